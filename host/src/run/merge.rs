//! Joins the shards of one run.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::RunError;
use super::output::{Output, pending_in};
use crate::files::{self, FileError, cannot};
use crate::outcome::{Comparison, Report, Shard};
use crate::text::quoted;

/// Also copies the shards' captures and pending goldens to `output`.
pub fn merge(paths: &[PathBuf], output: &Output) -> Result<Report, RunError> {
    let folder_of = |path: &Path| Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    let is_output = |path: &PathBuf| files::is_same_file(&folder_of(path), output.folder());
    if let Some(path) = paths.iter().find(|path| is_output(path)) {
        return Err(RunError::InOutput(path.clone()));
    }
    output.remove_reports(None)?;
    output.remove_attachments(&[])?;
    let mut shards =
        paths.iter().map(|path| Ok((path.as_path(), Report::load(path)?))).collect::<Result<Vec<_>, RunError>>()?;
    let order = check_shards(&shards).map_err(RunError::NotOneRun)?;
    shards.sort_by_key(|(_, report)| report.shard.as_ref().map(|shard| shard.index));

    let Some((_, first)) = shards.first() else { return Err(RunError::NothingMatched) };
    let (mut provenance, fail_on) = (first.provenance.clone(), first.fail_on);
    let baseline = first.comparison().map(|comparison| comparison.baseline.clone());
    let (mut scenarios, mut changes) = (Vec::new(), Vec::new());
    for (path, report) in shards {
        changes.extend(report.comparison().into_iter().flat_map(|comparison| comparison.scenarios.clone()));
        provenance.git_has_changes |= report.provenance.git_has_changes;
        for equipment in report.provenance.equipment {
            if !provenance.equipment.contains(&equipment) {
                provenance.equipment.push(equipment);
            }
        }
        for pending in pending_in(&folder_of(path))? {
            copy(&pending, &output.folder().join(pending.strip_prefix(folder_of(path)).unwrap_or(&pending)))?;
        }
        for mut scenario in report.scenarios {
            // Only the last part of the name is trusted.
            let source =
                scenario.capture.take().and_then(|name| Some(folder_of(path).join(Path::new(&name).file_name()?)));
            if let Some(source) = source.filter(|source| source.is_file()) {
                let target = output.capture_path(&scenario.name);
                copy(&source, &target)?;
                scenario.capture = target.file_name().map(|name| name.to_string_lossy().into_owned());
            }
            scenarios.push(scenario);
        }
    }
    scenarios.sort_by_cached_key(|scenario| order.iter().position(|name| *name == scenario.name));
    Ok(Report::new(provenance, scenarios, fail_on)
        .with_comparison(baseline.map(|baseline| Comparison::new(baseline, changes))))
}

fn copy(source: &Path, target: &Path) -> Result<(), FileError> {
    let mut source = File::open(source).map_err(cannot("read", source))?;
    files::write_with(target, |out| std::io::copy(&mut source, out).map(drop))
}

/// Gives the names of all the scenarios, in order.
fn check_shards(shards: &[(&Path, Report)]) -> Result<Vec<String>, String> {
    let Some((first_path, first)) = shards.first() else { return Ok(Vec::new()) };
    let shard_of = |path: &Path, report: &Report| {
        report.shard.clone().ok_or_else(|| format!("{} was not run with --shard", files::shown(path)))
    };
    let Shard { count, all_scenarios, .. } = shard_of(first_path, first)?;
    let mut indexes = std::collections::BTreeSet::new();
    for (path, report) in shards {
        let (shard, ours, theirs) = (shard_of(path, report)?, &first.provenance, &report.provenance);
        let differences = [
            ("count of shards", shard.count != count),
            ("list of scenarios", shard.all_scenarios != all_scenarios),
            ("label", ours.label != theirs.label),
            ("commit", ours.git_commit != theirs.git_commit),
            ("image", ours.image_sha256 != theirs.image_sha256),
            ("--fail-on", first.fail_on != report.fail_on),
            ("baseline", first.comparison().map(|one| &one.baseline) != report.comparison().map(|one| &one.baseline)),
        ];
        if let Some((what, _)) = differences.iter().find(|(_, differs)| *differs) {
            return Err(format!("{} has another {what} than {}", files::shown(path), files::shown(first_path)));
        }
        if !indexes.insert(shard.index) {
            return Err(format!("shard {}/{count} is repeated", shard.index));
        }
    }
    if let Some(missing) = (1..=count).find(|index| !indexes.contains(index)) {
        return Err(format!("shard {missing}/{count} is missing"));
    }
    let results_for = |name: &String| {
        shards.iter().flat_map(|(_, report)| &report.scenarios).filter(|scenario| scenario.name == *name).count()
    };
    match all_scenarios.iter().find(|name| results_for(name) != 1) {
        Some(name) => Err(format!("the scenario {} is missing or repeated", quoted(name))),
        None => Ok(all_scenarios),
    }
}

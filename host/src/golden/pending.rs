//! Goldens that wait to be accepted.

use std::path::{Path, PathBuf};

use super::{FOLDER, GoldenError, folder_of, read, stem_of, text};
use crate::files;
use crate::scenario::Scenario;

const ENDING: &str = ".snap.new";

pub struct Pending {
    source: PathBuf,
    pub golden: PathBuf,
    pub diff: String,
    pub is_new: bool,
}

impl Pending {
    fn open(source: PathBuf, folder: &Path) -> Result<Self, GoldenError> {
        let golden = folder.join(source.file_stem().unwrap_or_default());
        let new = read(&source)?
            .filter(|text| text::is_whole(text))
            .ok_or_else(|| GoldenError::Damaged(files::shown(&source)))?;
        let old = read(&golden)?;
        Ok(Self { diff: text::diff(old.as_deref().unwrap_or(""), &new), is_new: old.is_none(), source, golden })
    }

    /// The golden is whole at every moment, old or new. A CI job's output is left as it is.
    pub fn accept(&self) -> Result<(), GoldenError> {
        files::write(&self.golden, files::read_bytes(&self.source, super::MAX_GOLDEN_MEBIBYTES)?)?;
        Ok(files::remove(&super::pending_path(&self.golden))?)
    }
}

fn belongs_to(pending: &Path, scenario: &Scenario) -> bool {
    let name = pending.file_name().unwrap_or_default().to_string_lossy();
    let bench = name.strip_suffix(ENDING).and_then(|name| name.strip_prefix(&stem_of(scenario)));
    bench.is_some_and(|bench| bench.is_empty() || bench.strip_prefix('@').is_some_and(|bench| !bench.contains('@')))
}

/// Those that runs have left beside these scenarios, on any bench.
pub fn find_pending(scenarios: &[Scenario]) -> Result<Vec<Pending>, GoldenError> {
    let folders: std::collections::BTreeSet<PathBuf> =
        scenarios.iter().map(folder_of).filter(|folder| folder.is_dir()).collect();
    let mut found = Vec::new();
    for folder in folders {
        for path in files::find(&folder, ENDING)? {
            if scenarios
                .iter()
                .any(|scenario| belongs_to(&path, scenario) && path.parent() == Some(&folder_of(scenario)))
            {
                found.push(Pending::open(path, &folder)?);
            }
        }
    }
    Ok(found)
}

/// Whether `path` names goldens themselves, and not scenarios.
pub fn names_goldens(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name == FOLDER || name.ends_with(ENDING) || name.ends_with(".snap")
}

/// What is pending for one golden, named by either of its files, or for a folder of goldens.
pub fn find_pending_at(path: &Path) -> Result<Vec<Pending>, GoldenError> {
    let sources = match path.extension() {
        None => files::find(path, ENDING)?,
        Some(ending) if ending == "snap" => vec![super::pending_path(path)],
        Some(_) => vec![path.to_owned()],
    };
    let open = |source: PathBuf| {
        let folder = source.parent().unwrap_or(Path::new("")).to_owned();
        // A copy in a run's output would become a golden that no scenario reads.
        let is_in_place = files::absolute(&source).with_file_name("").ends_with(FOLDER);
        if is_in_place && source.is_file() {
            Pending::open(source, &folder)
        } else {
            Err(GoldenError::NotPending(files::shown(&source)))
        }
    };
    sources.into_iter().map(open).collect()
}

/// Where in a run's output the copy of a pending golden goes.
pub fn pending_copy_path(out: &Path, scenario_name: &str, pending: &Path) -> PathBuf {
    out.join("pending").join(files::safe_name(scenario_name)).join(pending.file_name().unwrap_or_default())
}

/// Those in a run's output, or in a folder of several. Where each goes is decided by the scenarios
/// here, never by a path in the output.
pub fn find_pending_in_output(
    output: &Path,
    scenarios: &[Scenario],
    must_take_all: bool,
) -> Result<Vec<Pending>, GoldenError> {
    let mut found = Vec::new();
    for path in files::find(output, ENDING)? {
        let is_owner = |scenario: &&Scenario| {
            belongs_to(&path, scenario) && path.ends_with(pending_copy_path(Path::new(""), &scenario.name, &path))
        };
        match scenarios.iter().find(is_owner) {
            Some(scenario) => found.push(Pending::open(path, &folder_of(scenario))?),
            None if must_take_all => return Err(GoldenError::Orphan(files::shown(&path))),
            None => {}
        }
    }
    Ok(found)
}

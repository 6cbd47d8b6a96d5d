//! Which scenarios a run is of.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::RunError;
use crate::files;
use crate::outcome::{ScenarioResult, Shard};
use crate::scenario::Scenario;

/// Other tools' files, which may lie in a folder of scenarios.
const NOT_SCENARIOS: [&str; 2] = ["benches.toml", "Cargo.toml"];

pub struct Selection {
    pub scenarios: Vec<Scenario>,
    pub shard: Option<Shard>,
    tags: Vec<String>,
}

/// Files, and all scenarios in and below folders. One bad file stops them all: a run that quietly
/// left it out would look complete.
pub fn load_all(paths: &[PathBuf]) -> Result<Vec<Scenario>, RunError> {
    let (mut scenarios, mut seen, mut names) = (Vec::new(), BTreeSet::new(), BTreeMap::new());
    for path in paths {
        let is_scenario = |path: &PathBuf| !NOT_SCENARIOS.iter().any(|name| path.ends_with(name));
        let found = if path.is_dir() {
            files::find(path, ".toml")?.into_iter().filter(is_scenario).collect()
        } else {
            vec![path.clone()]
        };
        for path in found.into_iter().filter(|path| seen.insert(files::absolute(path))) {
            let scenario = Scenario::load(&path)?;
            // Without regard to case, since the names become file names.
            if let Some(other) = names.insert(scenario.name.to_lowercase(), path.clone()) {
                return Err(RunError::SameName(files::shown(&other), files::shown(&path)));
            }
            scenarios.push(scenario);
        }
    }
    Ok(scenarios)
}

fn has_any(own: &[String], wanted: &[String]) -> bool {
    wanted.is_empty() || own.iter().any(|tag| wanted.iter().any(|wanted| wanted.eq_ignore_ascii_case(tag)))
}

impl Selection {
    /// Those with any of `tags`. `shard` is an index from 1, and a count.
    pub fn new(
        mut scenarios: Vec<Scenario>,
        tags: Vec<String>,
        shard: Option<(usize, usize)>,
    ) -> Result<Self, RunError> {
        scenarios.retain(|scenario| has_any(&scenario.tags, &tags));
        if scenarios.is_empty() {
            return Err(RunError::NothingMatched);
        }
        let shard = shard.map(|(index, count)| Shard {
            index,
            count,
            all_scenarios: scenarios.iter().map(|scenario| scenario.name.clone()).collect(),
        });
        if let Some(Shard { index, count, .. }) = shard {
            scenarios = scenarios.into_iter().skip(index - 1).step_by(count).collect();
        }
        Ok(Self { scenarios, shard, tags })
    }

    /// Whether a baseline's scenario is this run's to answer for. One that is gone falls to the first shard.
    pub fn covers(&self, old: &ScenarioResult) -> bool {
        let is_for_another_shard =
            self.shard.as_ref().is_some_and(|shard| shard.index > 1 || shard.all_scenarios.contains(&old.name));
        self.scenarios.iter().any(|scenario| scenario.name == old.name)
            || !is_for_another_shard && has_any(&old.tags, &self.tags)
    }
}

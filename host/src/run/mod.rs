//! Running scenarios on a bench, into an output folder.

mod merge;
mod output;
mod pipeline;
mod provenance;
mod select;

use std::path::PathBuf;
use std::time::Duration;

pub use merge::merge;
pub use output::{Output, REPORT_FILES};
#[cfg(test)]
pub use pipeline::judge;
pub use pipeline::{Failure, check_file};
pub use select::{Selection, load_all};

use crate::bench::{self, Bench, Image, Misuse, Pool, PoolError, Subject, Trouble};
use crate::capture::Progress;
use crate::config::ConfigError;
use crate::files::FileError;
use crate::golden::{self, GoldenError};
use crate::outcome::{Blame, Equipment, FailOn, Outcome, Report, ReportError, ScenarioResult, Verdict};
use crate::scenario::{Scenario, Source};

/// The bench of a scenario that takes a file.
pub const NO_BENCH: &str = "capture";

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Pool(#[from] PoolError),
    #[error(transparent)]
    Misuse(#[from] Misuse),
    #[error(transparent)]
    Report(#[from] ReportError),
    #[error("no scenario matched")]
    NothingMatched,
    #[error("{0} and {1} have the same name; give one of them another with `name`")]
    SameName(String, String),
    #[error("these reports are not the shards of one run: {0}")]
    NotOneRun(String),
    #[error("{} lies in the output folder, where it would be replaced", crate::files::shown(.0))]
    InOutput(PathBuf),
}

pub struct Options {
    pub bench: String,
    pub benches: Option<PathBuf>,
    pub image: Option<PathBuf>,
    pub expect_version: Option<String>,
    pub wait: Duration,
    pub retries: u32,
    pub label: Option<String>,
    pub fail_on: Option<FailOn>,
    pub progress: Progress,
}

/// Hears how a run is going.
pub trait Listener {
    fn waiting(&mut self, holders: &str);
    fn finished(&mut self, result: &ScenarioResult, failure: Option<&Failure>);
}

/// One lock is held over the flashing and every scenario.
pub fn run(
    selection: &Selection,
    options: &Options,
    output: &Output,
    listener: &mut dyn Listener,
) -> Result<Report, RunError> {
    let pool = Pool::find(&options.bench, options.benches.as_deref())?;
    let on_bench: Vec<&Scenario> =
        selection.scenarios.iter().filter(|scenario| !matches!(scenario.source, Source::File { .. })).collect();
    let (image, version) = (options.image.as_deref(), options.expect_version.as_deref());
    for member in &pool.members {
        member.check_subject(image, version, !on_bench.is_empty())?;
        on_bench.iter().try_for_each(|scenario| member.check_scenario(scenario))?;
    }
    let subject = Subject { image: image.map(Image::open).transpose()?, version: version.map(str::to_owned) };
    let mut provenance = provenance::gather(options.label.clone(), subject.image.as_ref());
    let holder = provenance::holder(&provenance);

    let acquired = (!on_bench.is_empty())
        .then(|| pool.acquire(&holder, options.wait, |holders| listener.waiting(holders)))
        .transpose();
    let (definition, _lock, mut ready) = match acquired {
        Ok(Some((definition, lock))) => (definition, Some(lock), Ok(())),
        Ok(None) => (&pool.members[0], None, Ok(())),
        Err(trouble) => (&pool.members[0], None, Err(trouble)),
    };
    let mut bench = definition.bench(&subject, &options.progress);
    let mut retried_flash = Vec::new();
    if !on_bench.is_empty() && ready.is_ok() {
        let has_steps = on_bench.iter().any(|scenario| !scenario.steps().is_empty());
        ready = with_retries(options.retries, &mut retried_flash, || bench.install(has_steps), |_| true);
    }
    let not_ready = ready.err().map(Failure::from);

    let mut runner = Runner {
        options,
        output,
        bench: &mut *bench,
        bench_name: &definition.name,
        pool_name: definition.pool.as_ref().unwrap_or(&definition.name),
    };
    let mut results = Vec::new();
    for scenario in &selection.scenarios {
        let (mut result, failure) = runner.run(scenario, not_ready.as_ref());
        if result.bench != NO_BENCH {
            result.retried.splice(..0, std::mem::take(&mut retried_flash));
        }
        listener.finished(
            &result,
            failure.as_ref().or(not_ready.as_ref()).filter(|_| result.outcome.judgement().is_none()),
        );
        results.push(result);
    }
    if !on_bench.is_empty() {
        provenance.equipment.push(Equipment { bench: definition.name.clone(), ..bench.equipment() });
        // A scenario that never reached the analyzer could not ask whether it is emulated.
        for (result, _) in results
            .iter_mut()
            .zip(&selection.scenarios)
            .filter(|(_, scenario)| !matches!(scenario.source, Source::File { .. }))
        {
            result.simulated = bench.is_simulated();
        }
    }
    let mut report = Report::new(provenance, results, options.fail_on);
    report.shard = selection.shard.clone();
    Ok(report)
}

/// Only trouble is tried again. A driver that fails one time in three has failed.
fn with_retries<T, E: ToString>(
    retries: u32,
    retried: &mut Vec<String>,
    mut attempt: impl FnMut() -> Result<T, E>,
    is_trouble: impl Fn(&E) -> bool,
) -> Result<T, E> {
    loop {
        match attempt() {
            Err(error)
                if is_trouble(&error) && retried.len() < retries as usize && bench::check_interrupt().is_ok() =>
            {
                retried.push(error.to_string())
            }
            result => return result,
        }
    }
}

struct Runner<'a> {
    options: &'a Options,
    output: &'a Output,
    bench: &'a mut dyn Bench,
    bench_name: &'a str,
    pool_name: &'a str,
}

impl Runner<'_> {
    fn run(&mut self, scenario: &Scenario, not_ready: Option<&Failure>) -> (ScenarioResult, Option<Failure>) {
        let is_file = matches!(scenario.source, Source::File { .. });
        let outcome = Outcome::not_run(Blame::Bench, not_ready.map_or(String::new(), ToString::to_string));
        let mut result =
            ScenarioResult::new(&scenario.name, if is_file { NO_BENCH } else { self.bench_name }, false, outcome);
        result.tags = scenario.tags.clone();
        let failure = match golden::forget_pending(scenario, self.pool_name) {
            Ok(()) if not_ready.is_some() && !is_file => None,
            Ok(()) => self.judge(scenario, &mut result).err(),
            Err(error) => Some(Trouble::from(error).into()),
        };
        if let Some(failure) = &failure {
            result.outcome = Outcome::not_run(failure.blame(), failure);
        }
        result.simulated = match &scenario.source {
            Source::File { simulated, .. } => {
                simulated.unwrap_or(result.outcome.judgement().is_some_and(|judged| judged.is_simulated))
            }
            _ => self.bench.is_simulated(),
        };
        (result, failure)
    }

    fn judge(&mut self, scenario: &Scenario, result: &mut ScenarioResult) -> Result<(), Failure> {
        let path = self.output.capture_path(&scenario.name);
        let attempt = || pipeline::judge(scenario, Some(&mut *self.bench), Some(&path), &self.options.progress);
        let is_trouble =
            |failure: &Failure| failure.blame() == Blame::Bench && !matches!(scenario.source, Source::File { .. });
        let judged = with_retries(self.options.retries, &mut result.retried, attempt, is_trouble);
        result.capture = path.file_name().filter(|_| path.exists()).map(|name| name.to_string_lossy().into_owned());
        let judgement = judged?;

        // What an analyzer that is too slow has seen must not become a golden.
        if judgement.verdict != Verdict::Error {
            let checked = golden::check(scenario, self.pool_name, &judgement)?;
            if let Some((path, contents)) = &checked.pending {
                self.output.keep_pending(&scenario.name, path, contents).map_err(GoldenError::from)?;
            }
            (result.golden, result.golden_diff) = (checked.status, checked.diff);
        }
        result.outcome = Outcome::Judged(Box::new(judgement));
        Ok(())
    }
}

//! `run`, and `accept` for the goldens that it leaves.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::json;

use super::args::{Accept, Run};
use super::console::{BAR_DELAY, Console, tell, tell_waiting, with_bar};
use super::exit::{Exit, Stop, advice_on};
use super::reports::publish;
use crate::golden::{self, Pending};
use crate::outcome::{FailOn, Report, ScenarioResult};
use crate::report::terminal;
use crate::run::{self, Failure, Listener, Options, Output, Selection};
use crate::scenario::Scenario;
use crate::text::counted;
use crate::{bench, compare, files};

struct Announcer<'a> {
    console: &'a mut Console,
    fail_on: Option<FailOn>,
    /// One piece of advice is enough for a run of scenarios with the same trouble.
    last_advice: Option<&'static str>,
}

impl Listener for Announcer<'_> {
    fn waiting(&mut self, holders: &str) {
        tell_waiting(holders);
    }

    fn finished(&mut self, result: &ScenarioResult, failure: Option<&Failure>) {
        self.console.step(&terminal::scenario(result, self.fail_on, self.console.look));
        if let Some(failure) = failure {
            tell(&terminal::error_in(&result.name, failure));
            let advice = advice_on(failure);
            if let Some(advice) = advice.filter(|_| std::mem::replace(&mut self.last_advice, advice) != advice) {
                tell(&format!("hint: {advice}\n"));
            }
        }
    }
}

fn load_scenarios(paths: &[PathBuf]) -> Result<Vec<Scenario>, Stop> {
    let is_new_project = paths == [PathBuf::from("scenarios")] && !paths[0].exists();
    run::load_all(paths)
        .map_err(|error| Stop::from(error).advising(is_new_project.then_some("`dotbench init` starts a project")))
}

pub fn run(args: Run, console: &mut Console) -> Result<Exit, Stop> {
    let output = Output::new(&args.out);
    let baseline = output.remove_reports(args.baseline.as_deref())?;
    let selection = Selection::new(load_scenarios(&args.paths)?, args.tag, args.shard)?;
    let mut baseline = baseline.as_deref().map(Report::load).transpose()?;
    output.remove_attachments(&selection.scenarios)?;

    let Run { bench, benches, image, expect_version, retries, label, fail_on, .. } = args;
    let wait = args.wait.duration();
    let report = with_bar("reading", BAR_DELAY, |progress| {
        let options = Options {
            bench,
            benches,
            image,
            expect_version,
            wait,
            retries,
            label,
            fail_on,
            progress: progress.clone(),
        };
        run::run(&selection, &options, &output, &mut Announcer { console, fail_on, last_advice: None })
    })?;

    if let Some(baseline) = &mut baseline {
        baseline.scenarios.retain(|old| selection.covers(old));
    }
    let comparison = baseline.map(|baseline| {
        compare::compare(&baseline, &report, &args.max_margin_loss).unwrap_or_else(|error| {
            let comparison = error.as_comparison(&baseline);
            Stop::from(error).tell();
            comparison
        })
    });
    let report = report.with_comparison(comparison);
    publish(&report, &[], &args.out, console)?;
    Ok(Exit::of(report.verdict(), &report))
}

fn find_pending(args: &Accept) -> Result<Vec<Pending>, Stop> {
    let everything = [PathBuf::from("scenarios")];
    let paths = if args.paths.is_empty() { &everything } else { args.paths.as_slice() };
    if let Some(output) = &args.from {
        return Ok(golden::find_pending_in_output(output, &load_scenarios(paths)?, args.paths.is_empty())?);
    }
    let (goldens, scenarios): (Vec<_>, Vec<_>) = paths.iter().cloned().partition(|path| golden::names_goldens(path));
    let mut pending = golden::find_pending(&load_scenarios(&scenarios)?)?;
    for path in &goldens {
        pending.extend(golden::find_pending_at(path)?);
    }
    // One may have been named by its scenario too.
    let mut seen = BTreeSet::new();
    pending.retain(|one| seen.insert(files::absolute(&one.golden)));
    Ok(pending)
}

pub fn accept(args: &Accept, console: &mut Console) -> Result<Exit, Stop> {
    // All are read before any is replaced, so that a damaged one stops them all.
    let pending = find_pending(args)?;
    for one in &pending {
        bench::check_interrupt()?;
        one.accept()?;
        let what = if one.is_new { "new golden" } else { "changed golden" };
        console.step(&format!("{what} {}\n{}\n", files::shown(&one.golden), terminal::diff(&one.diff)));
    }
    let accepted: Vec<_> = pending.iter().map(|one| one.golden.to_string_lossy()).collect();
    console.result(&json!({ "accepted": accepted }), |_| match accepted.len() {
        0 => "No golden is pending.\n".to_owned(),
        count => format!(
            "Accepted {}. A broken limit or a wrong picture still fails the next run.\n",
            counted(count, "golden")
        ),
    });
    Ok(Exit::Pass)
}

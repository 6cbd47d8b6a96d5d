//! The commands that take stored reports.

use std::path::{Path, PathBuf};

use super::args::{Compare, Reports};
use super::console::{Console, tell};
use super::exit::{Exit, Stop};
use crate::outcome::Report;
use crate::report::{self, History, Release, terminal};
use crate::run::{self, Output, REPORT_FILES, RunError};
use crate::{compare, files};

/// Writes the reports, and prints the conclusion.
pub fn publish(report: &Report, releases: &[Release], folder: &Path, console: &mut Console) -> Result<(), Stop> {
    report::write_all(report, releases, folder)?;
    console.result(report, |_| terminal::conclusion(report, releases, &folder.join("report.html")));
    Ok(())
}

/// Makes `report` fit to be written to another folder than its own.
fn move_into(folder: &Path, report: &mut Report, older: &[PathBuf]) -> Result<(), Stop> {
    if let Some(path) = older.iter().find(|path| files::is_same_file(path, &folder.join(REPORT_FILES[0]))) {
        return Err(RunError::InOutput(path.clone()).into());
    }
    for scenario in &mut report.scenarios {
        scenario.capture.take_if(|name| !folder.join(name).is_file());
    }
    Ok(())
}

pub fn compare(args: &Compare, console: &mut Console) -> Result<Exit, Stop> {
    let (old, mut new) = (Report::load(&args.old)?, Report::load(&args.new)?);
    let comparison = compare::compare(&old, &new, &args.max_margin_loss)?;
    new.fail_on = args.fail_on.or(new.fail_on);
    let mut report = new.with_comparison(Some(comparison.clone()));
    let verdict = comparison.verdict.gated(report.fail_on);
    console.result(&comparison, |_| terminal::comparison(&report, verdict));
    if let Some(folder) = &args.out {
        move_into(folder, &mut report, std::slice::from_ref(&args.old))?;
        report::write_all(&report, &[], folder)?;
    }
    Ok(Exit::of(verdict, &report))
}

pub fn merge(args: &Reports, console: &mut Console) -> Result<Exit, Stop> {
    let report = run::merge(&args.reports, &Output::new(&args.out))?;
    publish(&report, &[], &args.out, console)?;
    Ok(Exit::of(report.verdict(), &report))
}

/// It judges nothing, so its exit code only tells whether the pages were written.
pub fn report(args: &Reports, console: &mut Console) -> Result<Exit, Stop> {
    let (mut history, mut last) = (History::default(), None::<Report>);
    for path in &args.reports {
        let report = Report::load(path)?;
        if report.provenance.time.is_some() && last.is_some_and(|last| last.provenance.time > report.provenance.time) {
            tell(&format!(
                "warning: {} is older than the report before it; they are taken in the order given\n",
                files::shown(path)
            ));
        }
        history.add(&report).map_err(|error| Stop::input(format!("{}: {error}", files::shown(path))))?;
        last = Some(report);
    }
    let mut last = last.ok_or_else(|| Stop::input("no report was given"))?;
    move_into(&args.out, &mut last, &args.reports[..args.reports.len() - 1])?;
    publish(&last, &history.releases, &args.out, console)?;
    Ok(Exit::Pass)
}

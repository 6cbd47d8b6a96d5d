//! The commands that take one capture file.

use std::path::Path;

use super::args::{Check, Inspect};
use super::console::{BAR_DELAY, Console, with_bar};
use super::exit::{Exit, Stop};
use crate::capture::Capture;
use crate::case::{self, CaptureFile, Case, Origin};
use crate::output::{OutputError, ours};
use crate::record::{Blame, Policy, Report};
use crate::report::{html, terminal};
use crate::scenario::{DEFAULT_SETTLE, Scenario};
use crate::source::FileSource;
use crate::{files, gate, json, run};

pub fn check(args: Check, console: &mut Console) -> Result<Exit, Stop> {
    if let Some(page) = &args.html {
        if ours::is_in_the_way(page, ours::is_page) {
            return Err(OutputError::InTheWay(page.clone()).into());
        }
        // An earlier page must not outlive a check that ends in an error.
        files::remove(page)?;
    }
    let name = if args.capture.as_os_str() == "-" { "standard input".into() } else { args.capture.to_string_lossy() };
    let scenario = Scenario {
        allow: args.allow.iter().cloned().collect(),
        list_pictures: args.pictures.then(|| args.settle.unwrap_or(DEFAULT_SETTLE)),
        keeps_byte_times: args.opcodes,
        ..Scenario::bare(name.to_string(), case::load_part(&args.part, Path::new(""))?)
    };
    let file = CaptureFile { path: args.capture.clone(), reading: args.reading.clone(), from: args.from, to: args.to, simulated: None };
    let case = Case::without_file(scenario, Origin::File(Box::new(file.clone())));
    let (result, failure) = with_bar("reading", BAR_DELAY, |progress| run::judge_once(&case, &mut FileSource::new(&file, progress)));
    match failure {
        Some(failure) if failure.blame() == Blame::Input => return Err(failure.into()),
        Some(trouble) => drop(Stop::from(trouble).tell()),
        None => {}
    }

    let policy = Policy { fail_on: args.fail_on, ..Policy::default() };
    let report = gate::conclude(Report { provenance: run::provenance_now(), ..Report::of(vec![result], policy) });
    let result = &report.scenarios[0];
    if let Some(assessment) = result.assessment().filter(|_| !console.is_json) {
        console.print(&terminal::heading(&name, assessment));
        console.stream(|out| terminal::write_opcodes(out, assessment));
    }
    console.result(&json::of_check(&report), |look| match result.assessment() {
        Some(assessment) => terminal::check(&report, assessment, look),
        None => terminal::scenario(result, &report.by_scenario[0], look, false),
    });
    if let Some(page) = &args.html {
        files::write(page, html::render(&report, &[]))?;
    }
    Ok(report.exit)
}

pub fn inspect(args: &Inspect, console: &mut Console) -> Result<Exit, Stop> {
    let inspection = with_bar("reading", BAR_DELAY, |progress| Capture::open(&args.capture, args.sample_rate, progress)?.inspect())?;
    console.result(&inspection, |_| terminal::inspection(&inspection));
    Ok(Exit::Pass)
}

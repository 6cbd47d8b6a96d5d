//! The commands that take one capture file.

use serde::Serialize;

use super::args::{Check, Inspect};
use super::console::{BAR_DELAY, Console, with_bar};
use super::exit::{Exit, Stop};
use crate::analysis::channels::Wishes;
use crate::capture::Capture;
use crate::files;
use crate::outcome::{Judgement, Outcome, Provenance, Report, SCHEMA, ScenarioResult};
use crate::report::{html, terminal};
use crate::run::{self, NO_BENCH};
use crate::scenario::{DEFAULT_SETTLE, Reading, Scenario, Source};

#[derive(Serialize)]
struct Checked<'a> {
    schema: u32,
    #[serde(flatten)]
    judgement: &'a Judgement,
}

pub fn check(args: Check, console: &mut Console) -> Result<Exit, Stop> {
    let Check { capture, load, clock, data, reset, address, mux_clock, sample_rate, skew, from, to, .. } = args;
    if let Some(page) = &args.html {
        if files::is_same_file(page, &capture) {
            return Err(Stop::input("--html names the capture itself, which would be lost"));
        }
        // An earlier page must not outlive a check that ends in an error.
        html::remove_if_ours(page)?;
    }
    let reading =
        Reading { channels: Wishes { load, clock, data, reset, address, mux_clock }, sample_rate, skew, from, to };
    let source = Source::File { path: capture.clone(), reading: Box::new(reading), simulated: None };
    let mut scenario = Scenario::bare(capture.clone(), args.part, source);
    scenario.allow = args.allow.into_iter().collect();
    scenario.list_pictures = args.pictures.then(|| args.settle.unwrap_or(DEFAULT_SETTLE));

    let judgement = with_bar("reading", BAR_DELAY, |progress| run::check_file(&scenario, progress))?;
    let verdict = judgement.gated(args.fail_on);
    let name = if capture.as_os_str() == "-" { "standard input".into() } else { capture.to_string_lossy() };
    console.result(&Checked { schema: SCHEMA, judgement: &judgement }, |look| {
        terminal::check(&name, &judgement, verdict, args.opcodes, look)
    });
    if let Some(page) = &args.html {
        let result = ScenarioResult::new(&name, NO_BENCH, judgement.is_simulated, Outcome::Judged(Box::new(judgement)));
        files::write(page, html::render(&Report::new(Provenance::now(), vec![result], args.fail_on), &[]))?;
    }
    Ok(verdict.into())
}

pub fn inspect(args: &Inspect, console: &mut Console) -> Result<Exit, Stop> {
    let inspection =
        with_bar("reading", BAR_DELAY, |progress| Capture::open(&args.capture, args.sample_rate, progress)?.inspect())?;
    console.result(&inspection, |_| terminal::inspection(&inspection));
    Ok(Exit::Pass)
}

//! The one pipeline: from a bench or a file, through the analysis, to a judgement.

use std::path::Path;

use crate::analysis::{Analysis, MAX_PICTURES, Measurement, Setup, Status};
use crate::bench::file::Prepared;
use crate::bench::{self, Bench, BenchError, Consumer, Feed, Misuse, Trouble};
use crate::capture::{Progress, vcd};
use crate::files::{Draft, FileError, cannot};
use crate::golden::GoldenError;
use crate::outcome::{Blame, Judgement};
use crate::scenario::{self, Scenario, Source};
use crate::signal::{Event, Sink, line};
use crate::text::listed;

/// Why a scenario was not judged.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Trouble(#[from] Trouble),
    #[error(transparent)]
    Misuse(#[from] Misuse),
    #[error(transparent)]
    Golden(#[from] GoldenError),
}

impl From<BenchError> for Failure {
    fn from(error: BenchError) -> Self {
        match error {
            BenchError::Trouble(trouble) => trouble.into(),
            BenchError::Misuse(misuse) => misuse.into(),
        }
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::Trouble(error.into())
    }
}

impl Failure {
    pub fn blame(&self) -> Blame {
        match self {
            Self::Trouble(_) => Blame::Bench,
            Self::Golden(GoldenError::File(error)) if !error.is_about_input() => Blame::Bench,
            Self::Misuse(_) | Self::Golden(_) => Blame::Input,
        }
    }
}

struct Pipeline<'a> {
    scenario: &'a Scenario,
    begun: Option<(Feed, Analysis)>,
    copy: Option<vcd::Writer<Draft>>,
}

impl Consumer for Pipeline<'_> {
    fn begin(&mut self, feed: Feed) -> &mut dyn Sink {
        let mut setup = Setup::new(self.scenario.part.family, &feed.wiring, feed.precision);
        (setup.limits, setup.settle) = (self.scenario.limits.clone(), self.scenario.shortest_settle());
        if let Some(copy) = &mut self.copy {
            let lines = feed.wiring.lines().into_iter().map(|(name, line, _)| (name, line));
            let lines: Vec<_> = lines.chain(feed.has_marks.then(|| ("MARK".to_owned(), line::MARK))).collect();
            let Feed { precision, is_in_whole_ns, is_simulated, .. } = feed;
            copy.begin(&vcd::Heading { lines, sample_rate: precision.sample_rate, is_in_whole_ns, is_simulated });
        }
        self.begun = Some((feed, Analysis::new(setup)));
        self
    }
}

impl Sink for Pipeline<'_> {
    fn take(&mut self, events: &[Event]) {
        if let Some((_, analysis)) = &mut self.begun {
            analysis.take(events);
        }
        if let Some(copy) = &mut self.copy {
            copy.take(events);
        }
    }
}

pub fn check_file(scenario: &Scenario, progress: &Progress) -> Result<Judgement, Failure> {
    judge(scenario, None, None, progress)
}

/// `bench` is for a scenario that takes no file. The capture is written to `copy_to` as a VCD.
pub fn judge(
    scenario: &Scenario,
    bench: Option<&mut dyn Bench>,
    copy_to: Option<&Path>,
    progress: &Progress,
) -> Result<Judgement, Failure> {
    bench::check_interrupt()?;
    let copy = copy_to.map(Draft::create).transpose()?.map(vcd::Writer::for_a_run);
    let mut pipeline = Pipeline { scenario, begun: None, copy };
    let played = match (&scenario.source, bench) {
        (Source::File { path, reading, .. }, _) => Prepared::open(path, reading, scenario, progress)
            .and_then(|file| file.play(pipeline.begin(file.feed.clone())))
            .map_err(BenchError::from),
        (_, Some(bench)) => bench.run(scenario, &mut pipeline),
        (_, None) => Ok(()),
    };
    let Pipeline { begun, copy, .. } = pipeline;
    // A capture that the analyzer lost data from says so, and helps to find out why.
    let is_worth_keeping = matches!(played, Ok(()) | Err(BenchError::Trouble(Trouble::Lost { .. })));
    if let Some((copy, path)) = copy.zip(copy_to).filter(|_| is_worth_keeping) {
        copy.finish().map_err(cannot("write", path))?.keep()?;
    }
    played?;
    let (feed, analysis) = begun.ok_or_else(|| Misuse::Mismatch("this scenario needs a bench".into()))?;
    conclude(scenario, feed, analysis)
}

fn conclude(scenario: &Scenario, feed: Feed, analysis: Analysis) -> Result<Judgement, Failure> {
    let (observed, steps) = (analysis.finish(), scenario.steps().len());
    if let Some(at) = observed.lost_at {
        return Err(Trouble::Lost { at, cause: "the capture has a gap there" }.into());
    }
    if feed.has_marks && observed.mark_count != steps {
        return Err(Trouble::MarkCount { marks: observed.mark_count, steps }.into());
    }
    if observed.has_too_many_pictures {
        return Err(Misuse::Mismatch(format!(
            "too many settled pictures: the limit is {MAX_PICTURES}; judge a shorter stretch"
        ))
        .into());
    }
    let mut judgement = scenario::judge(scenario, observed, &feed.wiring, feed.precision.sample_rate);
    (judgement.notes, judgement.is_simulated) = (feed.notes, feed.is_simulated);
    if steps > 0 && !feed.has_marks {
        judgement
            .notes
            .push("The capture has no MARK channel, so only the final state was judged, and not each step.".into());
    }
    if let Some(rate) = feed.precision.sample_rate {
        judgement.notes.push(format!("Pulses shorter than one sample ({}) may have been missed.", rate.period()));
    }
    let is_blind = |(_, one): &(_, &Measurement)| {
        one.limit_ns.0 > 0 && one.uncertainty_ns >= Some(one.limit_ns) && one.status != Status::Fail
    };
    let blind: Vec<_> = judgement.timing.iter().filter(is_blind).map(|(parameter, _)| parameter).collect();
    if !blind.is_empty() {
        judgement.notes.push(format!(
            "{} could not fail at this sample rate and skew: the uncertainty is as large as the limit.",
            listed(blind)
        ));
    }
    Ok(judgement)
}

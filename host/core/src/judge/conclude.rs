//! The end of the judge's work: the checks on the whole capture, and the assessment.

use std::collections::BTreeSet;
use std::ops::Range;

use super::checker::{Checker, Stretch};
use super::steps::Steps;
use super::{Ending, Feed, Judge};
use crate::analysis::{
    Basis, Doubt, Finding, Measurement, Observed, Rule, Settled, Severity, Status, lasting,
};
use crate::assessment::{
    Assessment, Caveat, CaveatKind, DisplayResult, Exercised, Expectation, ExpectationStatus,
    SettledPicture,
};
use crate::display::{Bytes, Expected, Parameter};
use crate::scenario::{Action, Scenario};
use crate::text::{Open, listed, quoted};

/// A judge whose stream has ended.
struct Closing<'a> {
    scenario: &'a Scenario,
    feed: Feed,
    observed: Observed,
    checker: Checker,
    steps: Steps<'a>,
}

impl Judge<'_> {
    /// A stream that is complete must have a mark for each step, or none at all.
    pub fn finish(self, ending: &Ending) -> Assessment {
        let Self {
            scenario,
            feed,
            analysis,
            checker,
            steps,
            ..
        } = self;
        let has_reset = analysis.traffic().has_reset;
        let observed = if *ending == Ending::Complete {
            analysis.finish()
        } else {
            analysis.finish_early()
        };
        let mut closing = Closing {
            scenario,
            feed,
            observed,
            checker,
            steps,
        };
        let expected = match *ending {
            Ending::Complete => closing.judge_whole(),
            Ending::Hung(index, proof) => {
                closing.raise_hang(index, proof);
                None
            }
            Ending::CutShort => None,
        };
        closing.explain_wrong_picture();
        closing.excuse_silence(has_reset);
        if !closing.feed.has_true_times {
            closing.withdraw_timing();
        }
        closing.into_assessment(expected, *ending == Ending::Complete)
    }
}

impl Closing<'_> {
    /// Gives what was expected at the end, if any display differs from it.
    fn judge_whole(&mut self) -> Option<Vec<Expected>> {
        let Self {
            scenario,
            feed,
            observed,
            checker,
            steps,
        } = self;
        let bytes: Vec<&[Option<u8>]> = observed.bytes.iter().map(Vec::as_slice).collect();
        let end = &observed.end;
        let mut tables = Vec::new();
        let mut expected_of_only_step = None;
        match &scenario.steps[..] {
            _ if feed.has_marks => {}
            // The only step needs no mark, since it lasts as long as the capture.
            [_] => {
                steps.judge_next(checker, end.clone(), &bytes, &observed.pictures);
                steps.busy = Default::default();
                steps.random_bytes.fill(Vec::new());
                for result in &mut steps.results {
                    result.displays.clear();
                    expected_of_only_step = expected_of_only_step.or(result.expected.take());
                }
            }
            all => {
                steps.predict_unseen(checker, end.at);
                tables.extend(
                    all.last()
                        .and_then(|last| last.expect.as_deref())
                        .map(|table| (Some(all.len()), table)),
                );
            }
        }
        steps.check_findings(checker, end);
        // A team's own command may go on working after it has answered.
        if scenario
            .steps
            .last()
            .is_some_and(|step| step.action == Action::Other)
        {
            checker.prediction.apply(&Action::Other, None);
        }

        let busy = steps.busy + end.busy;
        let stretch = Stretch {
            step: None,
            start: None,
            end,
            busy,
            all_bytes: &bytes,
            all_pictures: &observed.pictures,
        };
        checker.end_steps(steps.judged);
        tables.push((None, &scenario.expect));
        let expected = checker.check_pictures(&stretch, checker.prediction.expected(), &tables);
        checker.check_traffic(&stretch, &scenario.expect, feed.has_true_times);
        for &rule in &scenario.expect.findings {
            let raised = observed.findings.count(rule) + checker.findings.count(rule);
            checker.require(rule, raised, None, &stretch.name(), end.at);
        }
        expected.or(expected_of_only_step)
    }

    fn raise_hang(&mut self, index: usize, proof: &str) {
        self.checker.findings.step = Some(index + 1);
        let text = self.scenario.steps.get(index).map_or("", |step| &step.text);
        self.checker
            .findings
            .raise(Rule::Hang, self.observed.end.at, || {
                format!(
                    "The driver never finished step {} ({}). {proof}",
                    index + 1,
                    quoted(text)
                )
            });
    }

    /// The waveform's own evidence is better than a guess from the picture, and is known only now.
    fn explain_wrong_picture(&mut self) {
        let cause = self
            .observed
            .likely_cause
            .as_deref()
            .or(self.checker.possible_cause);
        if let Some(cause) = cause.filter(|_| !self.checker.has_sure_cause) {
            self.checker.findings.explain(Rule::WrongPicture, cause);
        }
    }

    /// Withdraws `no-traffic` where the steps needed no byte, or another finding says why none came.
    fn excuse_silence(&mut self, has_reset: bool) {
        let are_all_predicted = !self.scenario.steps.is_empty()
            && self
                .scenario
                .steps
                .iter()
                .all(|step| !matches!(step.action, Action::Other | Action::Raw(_)));
        let reset_was_enough =
            has_reset && are_all_predicted && !self.checker.findings.has(Rule::WrongPicture);
        let refused_all = !self.scenario.steps.is_empty()
            && self.steps.refusals.len() == self.scenario.steps.len();
        if reset_was_enough || refused_all {
            self.observed.findings.remove(Rule::NoTraffic);
        }
    }

    fn withdraw_timing(&mut self) {
        for (&parameter, measurement) in &mut self.observed.timing {
            // A negative LOAD hold is about the order of two edges, which is true whatever their times.
            if parameter != Parameter::LoadHold {
                self.observed.findings.remove(Rule::Timing(parameter));
            }
            *measurement = Measurement::unmeasured(measurement.limit_ns);
        }
        self.observed.duty_cycle_percent = None;
    }

    /// The rules that are waived. One that a step expects is waived only if it came in no other step.
    fn allowed(&self, is_complete: bool) -> BTreeSet<Rule> {
        let mut allowed: BTreeSet<Rule> = self.scenario.allow.keys().copied().collect();
        for (&rule, &excused) in &self.checker.excused {
            if excused > 0 && excused >= self.observed.findings.count(rule) {
                allowed.insert(rule);
            }
        }
        // A table that could not be looked at may have expected the finding, which then proves nothing.
        for (step, table) in self.scenario.expects() {
            let was_looked_at = self
                .checker
                .is_met
                .contains_key(&(step, crate::scenario::ExpectKey::Findings));
            let was_reached = is_complete
                || !self.feed.has_marks
                || step.is_none_or(|step| step <= self.steps.judged + 1);
            if was_reached && !was_looked_at {
                allowed.extend(&table.findings);
            }
        }
        allowed
    }

    fn expectations(&self) -> Vec<Expectation> {
        let asked = self
            .scenario
            .expects()
            .flat_map(|(step, table)| table.keys().map(move |key| (step, key)));
        let with_status = |(step, key)| {
            let status = match self.checker.is_met.get(&(step, key)) {
                Some(true) => ExpectationStatus::Met,
                Some(false) => ExpectationStatus::Violated,
                None => ExpectationStatus::Unchecked,
            };
            Expectation {
                step,
                key: Open::Known(key),
                status,
            }
        };
        asked.map(with_status).collect()
    }

    /// The finding that something which was asked for could not be looked at.
    fn unchecked(&self, expectations: &[Expectation]) -> Option<Finding> {
        let describe = |one: &Expectation| match one.step {
            Some(step) => format!("{} of step {step}", one.key),
            None => format!("{} of the whole capture", one.key),
        };
        let unchecked = expectations
            .iter()
            .filter(|one| one.status == ExpectationStatus::Unchecked);
        let mut unchecked: Vec<String> = unchecked.map(describe).collect();
        if self.scenario.needs_marks && !self.feed.has_marks {
            unchecked.push("the picture after each step".into());
        }
        let cause = if self.feed.has_marks || self.scenario.steps.len() < 2 {
            "The bench's times are invented."
        } else {
            "The capture has no channel MARK, which must toggle after each step."
        };
        let message = format!("Could not check {}. {cause}", listed(&unchecked));
        (!unchecked.is_empty()).then(|| Finding::new(Rule::Unchecked, None, message))
    }

    /// The doubt about the sampling, if it could explain one of the errors.
    fn undersampled(&self) -> Option<&Doubt> {
        let Observed {
            findings, doubts, ..
        } = &self.observed;
        let is_error = |rule: &Rule| {
            findings
                .get(*rule)
                .is_some_and(|finding| finding.severity == Severity::Error)
        };
        let errors: Vec<Rule> = Rule::all().filter(is_error).collect();
        let rests_on = |basis| errors.iter().any(|rule| rule.basis() == basis);
        let lacks_something = rests_on(Basis::Expectations)
            || errors.contains(&Rule::LedLimit)
            || errors.contains(&Rule::MuxClock);
        let fits_a_missed_reset =
            errors.contains(&Rule::WrongPicture) && self.checker.fits_a_missed_reset;
        let explanations = [
            (
                &doubts.misread_bytes,
                rests_on(Basis::Bytes) || rests_on(Basis::Expectations),
            ),
            (&doubts.missed_frames, lacks_something),
            (&doubts.missed_reset, fits_a_missed_reset),
        ];
        explanations
            .into_iter()
            .find_map(|(doubt, explains)| doubt.as_ref().filter(|_| explains))
    }

    fn caveats(&self) -> Vec<Caveat> {
        let mut caveats = [self.feed.caveats.clone(), self.checker.caveats.clone()].concat();
        let mut add = |kind, message: &str| caveats.push(Caveat::new(kind, message));
        if !self.scenario.steps.is_empty() && !self.feed.has_marks {
            add(
                CaveatKind::NoMarks,
                "The capture has no MARK channel, so only the final state was judged, and not each step.",
            );
        }
        if !self.feed.has_true_times {
            add(
                CaveatKind::InventedTimes,
                "The bench's times are invented, so no timing was judged or compared.",
            );
            return caveats;
        }
        if let Some(rate) = self.feed.precision.sample_rate {
            add(
                CaveatKind::Sampled,
                &format!(
                    "Pulses shorter than one sample ({}) may have been missed.",
                    rate.period()
                ),
            );
        }
        let is_blind = |(_, one): &(_, &Measurement)| {
            one.limit_ns.0 > 0
                && one.uncertainty_ns >= Some(one.limit_ns)
                && one.status != Status::Fail
        };
        let blind: Vec<_> = self
            .observed
            .timing
            .iter()
            .filter(is_blind)
            .map(|(parameter, _)| parameter)
            .collect();
        if !blind.is_empty() {
            let cause = "could not fail at this sample rate and skew: the uncertainty is as large as the limit.";
            add(
                CaveatKind::CannotFail,
                &format!("{} {cause}", listed(blind)),
            );
        }
        caveats
    }

    fn exercised(&self, is_complete: bool) -> Exercised {
        let mut exercised = Exercised::default();
        // Without marks, all but the last of what the steps wrote may have gone unseen.
        let judged = if is_complete { self.steps.judged } else { 0 };
        exercised.add_steps(&self.scenario.steps[..judged]);
        for bytes in &self.observed.bytes {
            exercised.add_bytes(bytes, &self.scenario.part.family);
        }
        exercised
    }

    fn into_assessment(
        mut self,
        mut expected: Option<Vec<Expected>>,
        is_complete: bool,
    ) -> Assessment {
        let learns_font = self.scenario.learns_font && is_complete;
        let learnt_font =
            learns_font.then(|| super::learning::learn(&self.scenario.steps, &self.steps.results));
        if let Some(fault) = learnt_font
            .as_ref()
            .and_then(|learnt| learnt.fault.as_ref())
        {
            self.checker
                .findings
                .raise(Rule::WrongPicture, self.observed.end.at, || {
                    fault.message.clone()
                });
        }
        self.checker
            .findings
            .attach_waveforms(|at| self.observed.end.recent.around(at));
        self.observed
            .findings
            .absorb(std::mem::take(&mut self.checker.findings));
        let allowed = self.allowed(is_complete);
        let expectations = self.expectations();
        let unchecked = self.unchecked(&expectations).filter(|_| is_complete);
        let undersampled = self
            .undersampled()
            .map(|doubt| Finding::new(Rule::Undersampled, doubt.at, doubt.message.clone()));
        let caveats = self.caveats();
        let exercised = self.exercised(is_complete);
        let Self {
            scenario,
            feed,
            observed,
            checker,
            mut steps,
        } = self;

        // A bench may have more LOAD lines than a scenario uses. They are shown once they get a byte.
        let in_use = observed
            .bytes
            .iter()
            .rposition(|bytes| !bytes.is_empty())
            .map_or(0, |last| last + 1);
        let shown = scenario
            .displays
            .unwrap_or(feed.wiring.displays())
            .max(in_use);
        expected
            .iter_mut()
            .for_each(|expected| expected.truncate(shown));
        for step in &mut steps.results {
            step.displays.truncate(shown);
            step.expected
                .iter_mut()
                .for_each(|expected| expected.truncate(shown));
        }
        let mut displays = Vec::new();
        for (number, (load, bytes)) in feed
            .load_names()
            .into_iter()
            .zip(observed.bytes)
            .enumerate()
            .take(shown)
        {
            let count = bytes.len();
            let bytes = without(bytes, &steps.random_bytes[number]);
            let picture = *observed.end.displays[number].picture();
            displays.push(DisplayResult {
                load,
                bytes_left_out: count - bytes.0.len(),
                bytes,
                picture,
            });
        }
        let settled = |picture: &Settled| SettledPicture {
            at_ns: picture.since,
            lasted_ns: picture.lasted,
            displays: picture.displays.iter().take(shown).copied().collect(),
        };
        let mut findings = observed.findings.into_sorted();
        for finding in &mut findings {
            finding.allowed = finding
                .rule
                .known()
                .is_some_and(|rule| allowed.contains(&rule));
        }

        let mut assessment = Assessment {
            part: scenario.part.clone(),
            sample_rate_hz: feed.precision.sample_rate,
            lines: feed
                .wiring
                .lines()
                .into_iter()
                .map(|(line, _, channel)| (line, channel.clone()))
                .collect(),
            displays,
            timing: observed.timing,
            findings,
            caveats,
            expectations,
            allowed: allowed.into_iter().map(Open::Known).collect(),
            waiver_reasons: scenario
                .allow
                .iter()
                .filter_map(|(&rule, reason)| Some((Open::Known(rule), reason.clone()?)))
                .collect(),
            duty_cycle_percent: observed
                .duty_cycle_percent
                .filter(|_| scenario.part.family.states_duty_cycle),
            mux_clock_hz: observed.mux_clock_hz,
            volts: observed.electrical,
            steps: steps.results,
            expected,
            pictures: scenario.list_pictures.map(|settle| {
                lasting(&observed.pictures, settle)
                    .into_iter()
                    .map(settled)
                    .collect()
            }),
            missing_text: checker.missing_text,
            exercised,
            learnt_font,
            byte_times: observed.byte_times,
            doubt_about_bytes: observed
                .doubts
                .misread_bytes
                .or(observed.doubts.missed_frames),
        };
        for trouble in unchecked.into_iter().chain(undersampled) {
            assessment.add_finding(trouble);
        }
        assessment
    }
}

/// The bytes but for those in `gaps`, which are in order.
fn without(mut bytes: Vec<Option<u8>>, gaps: &[Range<usize>]) -> Bytes {
    for gap in gaps.iter().rev() {
        bytes.drain(gap.clone());
    }
    bytes.shrink_to_fit();
    Bytes(bytes)
}

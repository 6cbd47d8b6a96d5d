//! Holds what a capture showed against what its scenario expects.

use std::collections::{BTreeMap, BTreeSet};

use super::expect::{Expect, Rams};
use super::model::Model;
use super::{Action, Scenario, Step};
use crate::analysis::{Checkpoint, Findings, Observed, Rule, Settled, lasting};
use crate::display::{Control, Dots, Picture, Ram, hex};
use crate::outcome::{DisplayResult, Judgement, SettledPicture, State, StepResult, load_names};
use crate::signal::{SampleRate, Time, Wiring};
use crate::text::{counted, quoted};

/// With steps, `observed` has a mark for each of them, or none at all.
pub fn judge(
    scenario: &Scenario,
    mut observed: Observed,
    wiring: &Wiring<String>,
    sample_rate: Option<SampleRate>,
) -> Judgement {
    // A bench may have more LOAD lines than a scenario uses. They are shown once they get a byte.
    let in_use = observed.bytes.iter().rposition(|bytes| !bytes.is_empty()).map_or(0, |last| last + 1);
    let shown = scenario.displays.unwrap_or(wiring.displays()).max(in_use);
    let mut judge = Judge {
        findings: std::mem::take(&mut observed.findings),
        observed: &observed,
        model: Model::new(scenario.part.family, shown),
        loads: load_names(wiring).into_iter().take(shown).collect(),
        has_spare_outputs: scenario.displays.is_none() && !wiring.address.is_empty(),
        excused: BTreeMap::new(),
    };
    let steps = if observed.marks.is_empty() {
        judge.unseen_steps(scenario.steps())
    } else {
        judge.marked_steps(scenario.steps())
    };
    let expected = judge.whole(scenario);
    let allowed = judge.allowed(scenario);
    observed.findings = judge.findings;

    let settled = |picture: &Settled| SettledPicture {
        at_ns: picture.since,
        lasted_ns: picture.lasted,
        displays: picture.displays.iter().take(shown).map(State::of).collect(),
    };
    let pictures =
        scenario.list_pictures.map(|settle| lasting(&observed.pictures, settle).into_iter().map(settled).collect());
    let mut judgement = Judgement {
        steps,
        expected,
        pictures,
        ..Judgement::new(observed, scenario.part, wiring, sample_rate, allowed)
    };
    judgement.displays.truncate(shown);
    judgement
}

struct Judge<'a> {
    observed: &'a Observed,
    findings: Findings,
    model: Model,
    loads: Vec<String>,
    /// Whether some of the displays may be a decoder's outputs with nothing on them.
    has_spare_outputs: bool,
    /// For each rule, how many of its findings were in steps that expect it.
    excused: BTreeMap<Rule, u64>,
}

/// A step, or the whole capture.
struct Stretch<'a> {
    /// As in "In step 2 (`clear`)".
    name: String,
    start: Option<&'a Checkpoint>,
    end: &'a Checkpoint,
    busy: Time,
}

impl<'a> Judge<'a> {
    fn marked_steps(&mut self, steps: &[Step]) -> Vec<StepResult> {
        let marks = &self.observed.marks;
        let mut results = Vec::new();
        for (index, (step, end)) in steps.iter().zip(marks).enumerate() {
            let start = index.checked_sub(1).map(|before| &marks[before]);
            let stretch =
                Stretch { name: format!("step {} ({})", index + 1, quoted(&step.line)), start, end, busy: end.busy };
            let counts_before = self.findings.counts();
            self.model.apply(&step.action, Some(&end.displays));
            let expected = self.compare_states(&stretch, &[&step.expect]);
            self.check_traffic(&stretch, &step.expect);
            self.model.adopt(&end.displays);

            // What only the end of the capture raises belongs to the last step.
            let raised_by = if index + 1 == steps.len() { &self.observed.end } else { end };
            let counts_after = self.findings.counts();
            for &rule in &step.expect.findings {
                let count = |counts: &BTreeMap<Rule, u64>| counts.get(&rule).copied().unwrap_or(0);
                let on_the_wires =
                    count(&raised_by.finding_counts) - start.map_or(0, |start| count(&start.finding_counts));
                self.require(rule, on_the_wires + count(&counts_after) - count(&counts_before), &stretch);
            }

            let result = |(display, load): (usize, &String)| DisplayResult {
                load: load.clone(),
                bytes: hex(self.bytes(&stretch, display)),
                state: State::of(end.displays[display].picture()),
            };
            results.push(StepResult {
                line: step.line.clone(),
                displays: self.loads.iter().enumerate().map(result).collect(),
                expected,
            });
        }
        // A team's own command may go on working after it has answered.
        if steps.last().is_some_and(|step| step.action == Action::Other) {
            self.model.apply(&Action::Other, None);
        }
        results
    }

    fn unseen_steps(&mut self, steps: &[Step]) -> Vec<StepResult> {
        for step in steps {
            self.model.apply(&step.action, None);
            self.model.assume(&step.expect);
        }
        steps.iter().map(|step| StepResult { line: step.line.clone(), displays: Vec::new(), expected: None }).collect()
    }

    fn whole(&mut self, scenario: &Scenario) -> Option<Vec<State>> {
        let Observed { marks, end, .. } = self.observed;
        // The time between steps is the host's.
        let busy = marks.iter().fold(end.busy, |sum, mark| sum + mark.busy);
        let stretch = Stretch { name: "the capture".into(), start: None, end, busy };
        let unseen_steps = if marks.is_empty() { scenario.steps() } else { &[] };
        let overrides: Vec<&Expect> =
            unseen_steps.last().map(|step| &step.expect).into_iter().chain([&scenario.expect]).collect();
        let expected = self.compare_states(&stretch, &overrides);
        self.check_traffic(&stretch, &scenario.expect);

        let required: BTreeSet<Rule> = unseen_steps
            .iter()
            .flat_map(|step| &step.expect.findings)
            .chain(&scenario.expect.findings)
            .copied()
            .collect();
        for rule in required {
            self.require(rule, self.findings.counts().get(&rule).copied().unwrap_or(0), &stretch);
        }
        expected
    }

    /// A finding that a step expects is allowed in that step, and not in any other.
    fn allowed(&self, scenario: &Scenario) -> BTreeSet<Rule> {
        let is_excused = |(rule, count): &(Rule, u64)| self.excused.get(rule).is_some_and(|excused| excused >= count);
        self.findings
            .counts()
            .into_iter()
            .filter(is_excused)
            .map(|(rule, _)| rule)
            .chain(scenario.allow.iter().copied())
            .collect()
    }

    fn require(&mut self, rule: Rule, raised: u64, stretch: &Stretch<'_>) {
        *self.excused.entry(rule).or_default() += raised;
        if raised == 0 {
            self.findings.raise(Rule::MissingFinding, stretch.end.at, || {
                format!("{rule} was expected in {}, and was not raised.", stretch.name)
            });
        }
    }

    /// Gives the expected states if any display differs.
    fn compare_states(&mut self, stretch: &Stretch<'_>, overrides: &[&Expect]) -> Option<Vec<State>> {
        let mut expected: Vec<State> = self.model.pictures().iter().map(State::of).collect();
        overrides.iter().for_each(|expect| expect.override_in(&mut expected));
        let mut differs = false;
        for (display, expected) in expected.iter_mut().enumerate() {
            let picture = stretch.end.displays[display].picture();
            let seen = State::of(picture);
            if self.is_spare(display) && !expected.ram.iter().any(|row| row.contains('#')) {
                *expected = seen;
            } else if !seen.matches(expected) {
                differs = true;
                let message = || {
                    describe_mismatch(
                        stretch,
                        display,
                        self.loads.len(),
                        picture,
                        expected,
                        self.observed.likely_cause.as_deref(),
                    )
                };
                self.findings.raise(Rule::WrongPicture, stretch.end.at, message);
            }
        }
        differs.then_some(expected)
    }

    fn is_spare(&self, display: usize) -> bool {
        self.has_spare_outputs && self.observed.bytes[display].is_empty()
    }

    fn bytes(&self, stretch: &Stretch<'_>, display: usize) -> &'a [Option<u8>] {
        &self.observed.bytes[display]
            [stretch.start.map_or(0, |start| start.byte_counts[display])..stretch.end.byte_counts[display]]
    }

    fn check_traffic(&mut self, stretch: &Stretch<'_>, expect: &Expect) {
        let (name, at) = (&stretch.name, stretch.end.at);
        if let Some(expected) = &expect.bytes {
            let seen: Vec<Option<u8>> =
                expect.displays.clone().flat_map(|display| self.bytes(stretch, display)).copied().collect();
            let same = seen.iter().zip(expected).take_while(|&(seen, expected)| *seen == Some(*expected)).count();
            if same < seen.len().max(expected.len()) {
                let show = |text: String| if text.is_empty() { "no more".to_owned() } else { text };
                let (seen, expected) = (
                    show(hex(&seen[same..seen.len().min(same + 12)])),
                    show(hex(&expected[same..expected.len().min(same + 12)])),
                );
                self.findings.raise(Rule::WrongBytes, at, || {
                    format!(
                        "In {name}, after {} as expected, {expected} should follow, but {seen} did.",
                        counted(same, "byte")
                    )
                });
            }
        }
        if let Some(within) = expect.within.filter(|&within| stretch.busy > within) {
            self.findings.raise(Rule::TooSlow, at, || {
                format!("From first edge to last, {name} takes {}, but {within} is allowed.", stretch.busy)
            });
        }

        let pictures = lasting(
            &self.observed.pictures[stretch.start.map_or(0, |start| start.picture_count)..stretch.end.picture_count],
            expect.settle,
        );
        let mut rest = pictures.iter();
        if let Some(index) = expect.shows.iter().position(|(_, rams)| !rest.any(|picture| self.shows(picture, rams))) {
            let after = index
                .checked_sub(1)
                .map_or(String::new(), |before| format!(" after {}", quoted(&expect.shows[before].0)));
            let (text, count) = (quoted(&expect.shows[index].0), counted(pictures.len(), "settled picture"));
            self.findings.raise(Rule::MissingPicture, at, || {
                format!(
                    "{text} does not appear{after} among the {count} of {name}. A picture is settled if it lasts {}.",
                    expect.settle
                )
            });
        }
    }

    fn shows(&self, picture: &Settled, rams: &Rams) -> bool {
        rams.iter().all(|(display, ram)| {
            let seen = &picture.displays[*display];
            let is_visible = !matches!(seen.control, Some(Control::LampTest | Control::PowerDown));
            ram.admits(&seen.ram) && is_visible
                || self.is_spare(*display) && *ram == Ram::filled(ram.cells().len(), Dots::BLANK)
        })
    }
}

fn describe_mismatch(
    stretch: &Stretch<'_>,
    display: usize,
    displays: usize,
    picture: &Picture,
    expected: &State,
    cause: Option<&str>,
) -> String {
    let seen = State::of(picture);
    let wrong_dots = seen.wrong_dots(expected);
    let dots = (wrong_dots > 0).then(|| counted(wrong_dots, "wrong dot"));
    let control = (!seen.has_control_of(expected))
        .then(|| format!("{} where {} was expected", seen.control(), expected.expected_control()));
    let what = dots.into_iter().chain(control).collect::<Vec<_>>().join(", and ");
    let who = if displays > 1 { format!("display {display}") } else { "the display".into() };

    let mirrored = State::of(&Picture { ram: picture.ram.mirrored(), ..*picture });
    let has_no_bytes = stretch.end.byte_counts[display] == stretch.start.map_or(0, |start| start.byte_counts[display]);
    let cause = match cause {
        _ if wrong_dots > 0 && mirrored.wrong_dots(expected) == 0 => {
            "Likely cause: the columns are mirrored. D4 is the left one."
        }
        Some(cause) => cause,
        None if has_no_bytes => {
            "No byte reached it in that time. Does the driver return before its last edge is out, or use an RST line that is not captured?"
        }
        None => "",
    };
    format!("At the end of {}, {who} has {what}. {cause}", stretch.name).trim_end().to_owned()
}

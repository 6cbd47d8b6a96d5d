//! Certifies a Rust driver on simulated pins.

use std::fmt;

use dotbench_firmware::agent::{Agent, Step};

use super::{Bus, UnknownPart};
use crate::assessment::Assessment;
use crate::certify::{self, Generated, Request};
use crate::display::Part;
use crate::gate::{self, Concluded};
use crate::judge::{Ending, Feed, Judge};
use crate::record::{Blame, Coverage, Judged, NotJudged, Policy, Report, ScenarioResult, Verdict};
use crate::scenario::{Action, Answer, Lacks, Scenario};
use crate::signal::{Event, Sink, Time};
use crate::text::quoted;

/// The time between two steps, as a host would take it.
const BETWEEN_STEPS: Time = Time::from_ns(20_000);

/// Tests a driver against the whole datasheet, as `dotbench certify` does.
///
/// `make_driver` is called for each scenario with a new [`Bus`]. It gives a function that carries
/// out one [`Step`], or refuses it with a reason. `lacks` names the step words that the driver does
/// not offer, such as `"lamp-test"`. There are as many displays as it takes LOAD lines from the bus.
///
/// # Errors
///
/// If there is no such part.
///
/// ```
/// use dotbench::sim::{Step, certify};
///
/// // This driver does nothing at all.
/// let certificate = certify("SCDQ5541P", &["lamp-test"], |_bus| |_step: Step<'_>| Ok(()))?;
/// assert!(!certificate.passed());
/// assert!(certificate.failures()[0].contains("do = \"init\""), "{certificate}");
/// # Ok::<(), dotbench::sim::UnknownPart>(())
/// ```
pub fn certify<D>(
    part: &str,
    lacks: &[&str],
    make_driver: impl FnMut(&Bus) -> D,
) -> Result<Certificate, UnknownPart>
where
    D: FnMut(Step<'_>) -> Result<(), &'static str>,
{
    let part: Part = part.parse()?;
    let lacks: Lacks = lacks.iter().collect();
    let mut bench = SimulatedBench {
        make_driver,
        results: Vec::new(),
    };
    let bus = Bus::for_part(part.clone());
    drop((bench.make_driver)(&bus));
    let request = Request {
        displays: bus.displays(),
        ..Request::new(part, lacks.clone())
    };

    let mut failures = Vec::new();
    match request.check() {
        Ok(()) => {
            let certified = certify::certify(&request, &mut bench);
            failures.extend(
                certified
                    .failures
                    .iter()
                    .map(|failure| certify::failure_file(failure, request.part.name(), "font.txt")),
            );
        }
        Err(error) => bench.add_result(
            "certify",
            Judged::No(NotJudged {
                error,
                blame: Blame::Input,
            }),
        ),
    }
    let concluded = gate::conclude(Report::of(
        bench.results,
        Policy {
            lacks,
            ..Policy::default()
        },
    ));
    Ok(Certificate {
        concluded,
        failures,
    })
}

/// The result of [`certify()`]. It prints as the verdict, the coverage and each failure.
#[derive(Clone, Debug)]
pub struct Certificate {
    concluded: Concluded,
    failures: Vec<String>,
}

impl Certificate {
    /// Whether every scenario was judged, and no rule was broken.
    pub fn passed(&self) -> bool {
        self.concluded.verdict == Verdict::Pass
    }

    /// Whether the steps reached all that the part has and the driver does not lack.
    pub fn has_full_coverage(&self) -> bool {
        Coverage::of(&self.concluded)
            .rows()
            .iter()
            .all(|(_, tally)| tally.missing.is_empty())
    }

    /// For each distinct failure, the text of the shortest scenario file that was found to show it.
    pub fn failures(&self) -> &[String] {
        &self.failures
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "certification: {}", self.concluded.verdict)?;
        for (name, tally) in Coverage::of(&self.concluded).rows() {
            writeln!(f, "  {name}: {} of {}", tally.covered, tally.of)?;
        }
        for (name, reason) in self.concluded.reasons() {
            // A failure is told better by its own short scenario.
            if reason.verdict != Verdict::Fail {
                writeln!(f, "{}: {}", name.unwrap_or("certify"), reason.message)?;
            }
        }
        self.failures
            .iter()
            .try_for_each(|failure| write!(f, "\n{failure}"))
    }
}

struct SimulatedBench<M> {
    make_driver: M,
    results: Vec<ScenarioResult>,
}

impl<M, D> SimulatedBench<M>
where
    M: FnMut(&Bus) -> D,
    D: FnMut(Step<'_>) -> Result<(), &'static str>,
{
    fn add_result(&mut self, name: &str, judged: Judged) {
        self.results.push(ScenarioResult {
            name: name.to_owned(),
            simulated: true,
            judged,
            ..ScenarioResult::default()
        });
    }

    fn judge(&mut self, scenario: &Scenario) -> Result<Assessment, NotJudged> {
        let bus = Bus::for_part(scenario.part.clone());
        let mut driver = (self.make_driver)(&bus);
        let mut agent = Agent::new("");
        let wiring = bus.wiring(scenario.displays.unwrap_or(1));
        let mut judge = Judge::new(
            scenario,
            Feed {
                has_marks: true,
                ..Feed::exact(wiring)
            },
        );
        for (index, step) in scenario.steps.iter().enumerate() {
            bus.wires().wait(BETWEEN_STEPS);
            let mut said = String::new();
            for byte in step.text.bytes().chain([b'\n']) {
                // Writing to a string cannot fail.
                let _ = agent.receive(byte, &mut said, &mut driver);
            }
            let answer = Answer(said.trim().to_owned());
            if answer.is_not_understood() && step.action != Action::Invalid {
                let what = format!(
                    "the driver answered {} with {}",
                    quoted(&step.text),
                    quoted(&answer.0)
                );
                return Err(NotJudged {
                    error: format!(
                        "{what}; if it does not offer {}, name that in `lacks`",
                        quoted(step.word())
                    ),
                    blame: Blame::Bench,
                });
            }
            if !answer.is_ok() {
                judge.note_refusal(index, &answer.0);
            }
            let mut wires = bus.wires();
            wires.flush();
            judge.take(&std::mem::take(&mut wires.events));
            judge.take(&[Event::Mark { at: wires.now }]);
        }
        judge.take(&[Event::End {
            at: bus.wires().now,
        }]);
        Ok(judge.finish(&Ending::Complete))
    }
}

impl<M, D> certify::Bench for SimulatedBench<M>
where
    M: FnMut(&Bus) -> D,
    D: FnMut(Step<'_>) -> Result<(), &'static str>,
{
    fn run(&mut self, scenarios: &[Generated]) -> Vec<Option<Assessment>> {
        let mut assessments = Vec::new();
        for Generated { scenario, .. } in scenarios {
            let judged = self.judge(scenario);
            assessments.push(judged.as_ref().ok().cloned());
            self.add_result(
                &scenario.name,
                judged.map_or_else(Judged::No, |assessment| Judged::Yes(Box::new(assessment))),
            );
        }
        assessments
    }

    fn try_out(&mut self, scenario: &Scenario) -> Option<Assessment> {
        self.judge(scenario).ok()
    }
}

//! The result of a simulated run, for assertions and snapshots.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use crate::analysis::{Analysis, Precision, Setup};
use crate::display::{Control, Font, Part, Picture};
use crate::outcome::{Judgement, Verdict, explain_grouped};
use crate::signal::{Event, Sink, Time, Wiring};
use crate::text::trimmed;

/// What a driver did on a [`Bus`](super::Bus), judged by the same rules as `dotbench check`.
///
/// It prints as a short report that suits `insta::assert_snapshot!`, and serializes with the keys of
/// `dotbench check --json`.
///
/// ```
/// use dotbench::sim::{Bus, ReferenceDriver};
///
/// let bus = Bus::new("SCDQ5543Q")?;
/// let mut driver = ReferenceDriver::new(&bus);
/// driver.step("init")?;
/// driver.step("text 0 HI")?;
///
/// let outcome = bus.outcome();
/// assert!(outcome.passed() && outcome.rules().is_empty());
/// assert!(outcome.shows("HI") && !outcome.shows("H"));
/// assert!(outcome.bytes().starts_with("C0 F0 A0 11"));
/// assert_eq!(outcome.brightness_percent(), Some(100.0));
/// assert_eq!(outcome.min_ns("T_DS"), Some(125.0));
/// assert!(outcome.to_string().contains("##### ..#.. ..... ....."));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    judgement: Judgement,
    #[serde(skip)]
    pictures: Vec<Picture>,
}

impl Outcome {
    pub(super) fn judge(part: Part, wiring: &Wiring<String>, changes: &[Event], now: Time) -> Self {
        let mut analysis = Analysis::new(Setup::new(part.family, wiring, Precision::default()));
        analysis.take(changes);
        analysis.take(&[Event::End { at: now }]);
        let observed = analysis.finish();
        let pictures = observed.end.displays.iter().map(|display| *display.picture()).collect();
        Self { judgement: Judgement::new(observed, part, wiring, None, BTreeSet::new()), pictures }
    }

    /// Whether no rule was broken. Warnings do not count; [`Self::rules`] has those too.
    pub fn passed(&self) -> bool {
        self.judgement.verdict == Verdict::Pass
    }

    /// The names of the rules that were raised, errors first.
    pub fn rules(&self) -> Vec<&'static str> {
        self.judgement.findings.iter().map(|finding| finding.rule.name()).collect()
    }

    /// Whether the displays, left to right, show this text in the datasheet's font, and blanks after
    /// it. In lamp test or power down they show none.
    pub fn shows(&self, text: &str) -> bool {
        let mut characters = text.chars();
        let shows_its_part = |seen: &Picture| {
            let mut expected = seen.ram;
            for position in 0..expected.cells().len() {
                let Some(glyph) = Font::datasheet().glyph(characters.next().unwrap_or(' ')) else { return false };
                expected.put(position, Some(glyph));
            }
            expected == seen.ram && !matches!(seen.control, Some(Control::LampTest | Control::PowerDown))
        };
        self.pictures.iter().all(shows_its_part) && characters.next().is_none()
    }

    /// The bytes that the first display got, as in `"C0 F0"`.
    pub fn bytes(&self) -> &str {
        self.judgement.displays.first().map_or("", |display| &display.bytes)
    }

    /// The first display's brightness, if it has been set.
    pub fn brightness_percent(&self) -> Option<f64> {
        self.judgement.displays.first()?.state.brightness
    }

    /// The shortest interval of a timing parameter such as `"T_DS"`, if there was one.
    pub fn min_ns(&self, parameter: &str) -> Option<f64> {
        self.judgement.timing.get(&parameter.parse().ok()?)?.min_ns.map(Time::ns)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Judgement { verdict, part, displays, timing, findings, .. } = &self.judgement;
        writeln!(f, "{part}: {verdict}")?;
        for (number, display) in displays.iter().enumerate() {
            writeln!(f, "\ndisplay {number}: {}", display.state.control())?;
            display.state.ram.iter().try_for_each(|row| writeln!(f, "  {row}"))?;
            explain_grouped(&display.bytes, part)
                .try_for_each(|(bytes, meaning)| writeln!(f, "  {bytes:17}  {meaning}"))?;
        }
        writeln!(f)?;
        for (parameter, measurement) in timing {
            if let Some(min) = measurement.min_ns {
                writeln!(f, "{parameter:9} {:>8} ns  {}", trimmed(min.ns(), 3), measurement.status)?;
            }
        }
        findings
            .iter()
            .try_for_each(|finding| writeln!(f, "{} {}: {}", finding.severity, finding.rule, finding.message))
    }
}

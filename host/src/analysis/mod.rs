//! From the stream of events to frames, timings and findings. Edges pass through and are not kept.

mod cause;
#[cfg(feature = "cli")]
pub mod channels;
mod findings;
mod frames;
mod meter;
mod mux;
mod pictures;
mod receiver;
mod rule;
#[cfg(test)]
mod tests;
mod timing;
mod waveform;

use std::collections::BTreeMap;

pub use findings::{Finding, Findings};
pub use meter::{Measurement, Precision, Status};
pub use pictures::{MAX_PICTURES, Settled, lasting};
pub use rule::{Parameter, Rule, Severity};
pub use waveform::Trace;

use crate::display::{Control, Emulator, Family};
use crate::signal::{Event, Level, Levels, Sink, Time, Wiring, line};
use frames::Framer;
use mux::MuxClock;
use pictures::Gallery;

/// Marks past this many are counted, and nothing more is kept of them.
pub const MAX_STEPS: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Setup {
    pub family: &'static Family,
    pub precision: Precision,
    /// In place of the datasheet's.
    pub limits: BTreeMap<Parameter, Time>,
    /// Keep the pictures that last this long.
    pub settle: Option<Time>,
    displays: usize,
    address_lines: usize,
    has_mux_clock: bool,
}

impl Setup {
    pub fn new<C>(family: &'static Family, wiring: &Wiring<C>, precision: Precision) -> Self {
        let (displays, address_lines, has_mux_clock) =
            (wiring.displays(), wiring.address.len(), wiring.mux_clock.is_some());
        Self { family, precision, limits: BTreeMap::new(), settle: None, displays, address_lines, has_mux_clock }
    }

    fn limit(&self, parameter: Parameter) -> Time {
        self.limits.get(&parameter).copied().unwrap_or(parameter.limit(self.family))
    }
}

/// How things stood at the end of a step, or of the capture.
#[derive(Clone, Debug)]
pub struct Checkpoint {
    pub at: Time,
    pub displays: Vec<Emulator>,
    // These three count from the start of the capture.
    pub byte_counts: Vec<usize>,
    pub picture_count: usize,
    pub finding_counts: BTreeMap<Rule, u64>,
    /// From the first edge to the last since the checkpoint before.
    pub busy: Time,
}

/// All that a capture showed.
#[derive(Debug)]
pub struct Observed {
    /// For each display.
    pub bytes: Vec<Vec<Option<u8>>>,
    pub timing: BTreeMap<Parameter, Measurement>,
    pub findings: Findings,
    /// Why the bytes make no sense, if the waveform shows it.
    pub likely_cause: Option<String>,
    pub marks: Vec<Checkpoint>,
    pub mark_count: usize,
    pub end: Checkpoint,
    pub pictures: Vec<Settled>,
    pub has_too_many_pictures: bool,
    pub duty_cycle_percent: Option<f64>,
    pub mux_clock_hz: Option<f64>,
    /// If this is set, nothing else here can be trusted.
    pub lost_at: Option<Time>,
}

pub struct Analysis {
    setup: Setup,
    framer: Framer,
    mux_clock: Option<MuxClock>,
    gallery: Option<Gallery>,
    /// The lines that the framer sees, and their levels: `None` before the first instant.
    bus_lines: u32,
    bus: Option<Levels>,
    /// The levels before the decoder.
    pins: Levels,
    first_edge: Option<Time>,
    last_edge: Time,
    end: Time,
    marks: Vec<Checkpoint>,
    mark_count: usize,
    lost_at: Option<Time>,
}

impl Analysis {
    pub fn new(setup: Setup) -> Self {
        Self {
            framer: Framer::new(&setup),
            mux_clock: setup.has_mux_clock.then(|| MuxClock::new(setup.precision)),
            gallery: None,
            bus_lines: line::LOADS | line::CLOCK | line::DATA | if setup.family.has_reset { line::RESET } else { 0 },
            bus: None,
            pins: Levels::default(),
            first_edge: None,
            last_edge: Time::ZERO,
            end: Time::ZERO,
            marks: Vec::new(),
            mark_count: 0,
            lost_at: None,
            setup,
        }
    }

    #[inline(always)]
    fn change(&mut self, at: Time, pins: Levels) {
        let mut bus = Levels { high: pins.high & self.bus_lines, low: pins.low & self.bus_lines };
        if self.setup.address_lines > 0 {
            self.decode_address(at, pins, &mut bus);
        }
        match self.bus.replace(bus) {
            Some(old) if old != bus => {
                self.framer.change(at, old, bus);
                self.first_edge.get_or_insert(at);
                self.last_edge = at;
            }
            Some(_) => {}
            None => self.start(at, bus),
        }
        if self.framer.has_written {
            self.displays_changed(at);
        }
        if let Some(mux_clock) = &mut self.mux_clock
            && self.pins.rising(pins) & line::MUX_CLOCK != 0
        {
            mux_clock.rose(at, &mut self.framer.findings);
        }
        self.pins = pins;
    }

    #[cold]
    fn start(&mut self, at: Time, bus: Levels) {
        self.framer.start(at, bus);
        let pictures = || self.framer.receivers.iter().map(|receiver| *receiver.emulator.picture()).collect();
        self.gallery = self.setup.settle.map(|settle| Gallery::new(settle, at, pictures()));
    }

    /// Gives each display its own LOAD, as the decoder between them does.
    fn decode_address(&mut self, at: Time, pins: Levels, bus: &mut Levels) {
        let (load, address_lines) = (line::load(0), ((1 << self.setup.address_lines) - 1) << line::ADDRESS_SHIFT);
        if self.pins.low & pins.low & load != 0 && self.pins.changed(pins) & address_lines != 0 {
            self.framer.findings.raise(Rule::AddressChanged, at, || {
                format!("The decoder's address changes at {} while LOAD is low, which splits the frame between displays. Set the address first.", at.place())
            });
        }
        let has_address = (pins.high | pins.low) & address_lines == address_lines;
        match pins.get(load) {
            Level::High => bus.set(line::LOADS, Level::High),
            Level::Low if has_address => {
                bus.set(line::LOADS, Level::High);
                bus.set(line::load((pins.high & address_lines) as usize >> line::ADDRESS_SHIFT), Level::Low);
            }
            _ => bus.set(line::LOADS, Level::Undriven),
        }
    }

    #[inline]
    fn displays_changed(&mut self, at: Time) {
        self.framer.has_written = false;
        let Framer { receivers, findings, .. } = &mut self.framer;
        if let Some(gallery) = &mut self.gallery {
            gallery.show(at, receivers.iter().map(|receiver| receiver.emulator.picture()));
        }
        if let Some(mux_clock) = &mut self.mux_clock {
            let any_is_lit = receivers.iter().any(|receiver| receiver.emulator.is_lit());
            // A decoder's outputs that never get a byte have no display on them.
            let mut in_use = receivers.iter().filter(|receiver| !receiver.bytes.is_empty()).peekable();
            let all_are_down =
                in_use.peek().is_some() && in_use.all(|one| one.emulator.picture().control == Some(Control::PowerDown));
            mux_clock.displays_changed(at, any_is_lit, all_are_down, findings);
        }
    }

    fn checkpoint(&mut self, at: Time) -> Checkpoint {
        let Framer { receivers, findings, timing, .. } = &mut self.framer;
        timing.mark(at);
        for receiver in receivers.iter_mut() {
            receiver.report_overload(findings);
        }
        if let Some(gallery) = &mut self.gallery {
            gallery.end_step();
        }
        Checkpoint {
            at,
            displays: receivers.iter().map(|receiver| receiver.emulator).collect(),
            byte_counts: receivers.iter().map(|receiver| receiver.bytes.len()).collect(),
            picture_count: self.gallery.as_ref().map_or(0, |gallery| gallery.settled.len()),
            finding_counts: findings.counts(),
            busy: self.first_edge.take().map_or(Time::ZERO, |first| self.last_edge - first),
        }
    }

    pub fn finish(mut self) -> Observed {
        let at = self.end.max(self.last_edge);
        self.framer.finish(at);
        if let Some(mux_clock) = &self.mux_clock {
            mux_clock.check_wait(at, &mut self.framer.findings);
        }
        let end = self.checkpoint(at);
        let Framer { receivers, timing, mut findings, evidence, .. } = self.framer;
        let duty_cycle_percent = timing.duty_cycle_percent();
        let timing = timing.finish(&mut findings);
        let likely_cause = evidence.likely_cause(self.setup.family);
        if let Some(cause) = &likely_cause {
            // A warning repeats it only where no error has said it.
            let counts = findings.counts();
            let symptoms = cause::SYMPTOMS.into_iter().filter(|rule| counts.contains_key(rule));
            let gravest = symptoms.clone().map(Rule::severity).max();
            for rule in symptoms.filter(|&rule| Some(rule.severity()) == gravest || rule == Rule::UncertainBit) {
                findings.explain(rule, cause);
            }
        }
        Observed {
            bytes: receivers.into_iter().map(|receiver| receiver.bytes).collect(),
            timing,
            findings,
            likely_cause,
            marks: self.marks,
            mark_count: self.mark_count,
            end,
            has_too_many_pictures: self.gallery.as_ref().is_some_and(|gallery| gallery.is_overfull),
            pictures: self.gallery.map_or(Vec::new(), |gallery| gallery.settled),
            duty_cycle_percent,
            mux_clock_hz: self.mux_clock.and_then(|mux_clock| mux_clock.frequency_hz()),
            lost_at: self.lost_at,
        }
    }
}

impl Sink for Analysis {
    fn take(&mut self, events: &[Event]) {
        for event in events {
            match *event {
                Event::Change { at, levels } => self.change(at, levels),
                Event::Mark { at } => {
                    self.mark_count += 1;
                    if self.mark_count <= MAX_STEPS {
                        let checkpoint = self.checkpoint(at);
                        self.marks.push(checkpoint);
                    }
                }
                Event::Lost { at } => self.lost_at = self.lost_at.or(Some(at)),
                Event::End { at } => self.end = at,
            }
        }
    }
}

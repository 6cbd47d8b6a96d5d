//! The reference driver as the virtual bench needs it: a board with a serial port and pins.

use super::{Bus, Delays, Fault, ReferenceDriver};
use crate::display::Part;
use crate::signal::{Event, Time};

/// How the reference driver behaves on a [`VirtualBoard`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Behaviour {
    /// The times between its edges.
    pub delays: Delays,
    /// A mistake for it to make.
    pub fault: Option<Fault>,
    /// The most by which a delay is off, as a share of it, and the seed of that error.
    pub jitter: Option<(f64, u64)>,
}

/// The reference driver and its agent, on a bus of their own.
pub struct VirtualBoard {
    bus: Bus,
    driver: ReferenceDriver,
}

impl VirtualBoard {
    /// With address lines, the displays are behind a decoder.
    pub fn new(part: Part, displays: usize, address_lines: usize, behaviour: Behaviour) -> Self {
        let bus = Bus::for_part(part).with_pin_write_ns(1);
        bus.wires().jitter = behaviour
            .jitter
            .map(|(share, seed)| (share, fastrand::Rng::with_seed(seed)));
        let driver = ReferenceDriver::wired(
            &bus,
            displays,
            address_lines,
            behaviour.delays,
            behaviour.fault,
        );
        Self { bus, driver }
    }

    /// Gives the agent these bytes, and returns what it answers.
    pub fn receive(&mut self, bytes: &[u8]) -> String {
        self.driver.receive(bytes)
    }

    /// Lets time pass.
    pub fn wait(&mut self, time: Time) {
        self.bus.wires().wait(time);
    }

    /// Takes away the changes so far, and tells the time.
    pub fn drain(&mut self) -> (Vec<Event>, Time) {
        let mut wires = self.bus.wires();
        (std::mem::take(&mut wires.events), wires.now)
    }
}

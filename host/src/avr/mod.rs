//! AVR firmware, and the simulator that runs it. The simulator's own code is in `host/simulator`.

mod code_map;
mod firmware;
mod simulator;

pub use code_map::{CodeMap, DebugInfo};
pub use firmware::{Firmware, Mcu, is_firmware};
pub use simulator::{Outcome, Recording, Request, Simulator};

//! Test a Rust driver under `cargo test`, with no board.
//!
//! A [`Bus`] hands out `embedded-hal` pins, delays and SPI on one virtual clock. Give them to the
//! driver, call it, and ask the bus for the [`Outcome`].
//!
//! ```
//! use dotbench::sim::Bus;
//! use embedded_hal::{delay::DelayNs, digital::OutputPin};
//!
//! let bus = Bus::new("SCD5583A")?;
//! let (mut load, mut clock, mut data, mut delay) = (bus.load(), bus.clock(), bus.data(), bus.delay());
//! for byte in [0xC0_u8, 0xF0, 0xA0, 0x04, 0x2A, 0x5F, 0x71, 0x91] {
//!     load.set_low()?;
//!     for bit in 0..8 {
//!         data.set_state((byte >> bit & 1 == 1).into())?;
//!         delay.delay_ns(150);
//!         clock.set_high()?;
//!         delay.delay_ns(150);
//!         clock.set_low()?;
//!     }
//!     load.set_high()?;
//!     delay.delay_ns(700);
//! }
//! let outcome = bus.outcome();
//! assert!(outcome.passed() && outcome.shows("A"), "{outcome}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bus;
mod driver;
mod fault;
mod outcome;
mod reference;
mod spi;

pub use crate::display::UnknownPart;
pub use bus::{Bus, Delay, Pin};
pub use fault::{Fault, UnknownFault};
pub use outcome::Outcome;
pub use reference::{ReferenceDriver, StepRefused};
pub use spi::{Spi, SpiSettings, SpiWithLoad};

#[cfg(feature = "cli")]
pub(crate) use driver::Timing;

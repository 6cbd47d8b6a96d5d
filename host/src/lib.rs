//! A hardware-in-the-loop test bench for drivers of OSRAM's serial 5x5 LED displays.
//!
//! Most of it is used through the `dotbench` command. The library is [`sim`], for testing a Rust
//! driver under `cargo test`. With `default-features = false` the command is not built.

/// Test a Rust driver under `cargo test`, with no board.
///
/// [`certify`](sim::certify) tests it against the whole datasheet in one call.
///
/// For tests of your own, a [`Bus`](sim::Bus) hands out `embedded-hal` pins, delays and SPI on one virtual clock. Give them to the
/// driver, call it, and ask the bus for the [`Outcome`](sim::Outcome).
///
/// ```
/// use dotbench::sim::Bus;
/// use embedded_hal::{delay::DelayNs, digital::OutputPin};
///
/// let bus = Bus::new("SCD5583A")?;
/// let (mut load, mut clock, mut data, mut delay) = (bus.load(), bus.clock(), bus.data(), bus.delay());
/// for byte in [0xC0_u8, 0xF0, 0xA0, 0x04, 0x2A, 0x5F, 0x71, 0x91] {
///     load.set_low()?;
///     for bit in 0..8 {
///         data.set_state((byte >> bit & 1 == 1).into())?;
///         delay.delay_ns(150);
///         clock.set_high()?;
///         delay.delay_ns(150);
///         clock.set_low()?;
///     }
///     load.set_high()?;
///     delay.delay_ns(700);
/// }
/// let outcome = bus.outcome();
/// assert!(outcome.passed() && outcome.shows("A"), "{outcome}");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod sim {
    pub use dotbench_core::sim::{
        Bus, Certificate, Delay, Fault, Outcome, Pin, ReferenceDriver, Spi, SpiSettings,
        SpiWithLoad, Step, StepRefused, UnknownFault, UnknownPart, certify,
    };
}

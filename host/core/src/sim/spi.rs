//! SPI hardware, on the lines of a bus.

use std::convert::Infallible;

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{ErrorType, MODE_0, Mode, Operation, Phase, Polarity, SpiBus, SpiDevice};

use super::{Bus, Pin};
use crate::signal::{Time, line};

/// How the SPI peripheral is set up. Make it the same as on the board.
///
/// ```
/// use dotbench::sim::SpiSettings;
///
/// let settings = SpiSettings::new(2_000_000).lsb_first().mode(embedded_hal::spi::MODE_3);
/// assert_ne!(settings, SpiSettings::new(2_000_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpiSettings {
    frequency_hz: u32,
    mode: Mode,
    is_lsb_first: bool,
}

impl SpiSettings {
    /// Mode 0 with the most significant bit first, as most hardware starts. The display wants the other order.
    pub fn new(frequency_hz: u32) -> Self {
        Self {
            frequency_hz: frequency_hz.max(1),
            mode: MODE_0,
            is_lsb_first: false,
        }
    }

    /// Sends the least significant bit first.
    #[must_use]
    pub fn lsb_first(self) -> Self {
        Self {
            is_lsb_first: true,
            ..self
        }
    }

    /// Sets the clock's polarity and phase.
    #[must_use]
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }
}

/// An `SpiBus`. The display has no output, so whatever is read is 0.
///
/// As `embedded-hal` allows, and some hardware does, `write` returns before its last byte is out.
/// A driver must call `flush` before it raises LOAD.
///
/// ```
/// use dotbench::sim::{Bus, SpiSettings};
/// use embedded_hal::{digital::OutputPin, spi::SpiBus};
///
/// let bus = Bus::new("SCD5583A")?;
/// let (mut spi, mut load) = (bus.spi_bus(SpiSettings::new(1_000_000).lsb_first()), bus.load());
/// load.set_low()?;
/// spi.write(&[0xC0])?;
/// spi.flush()?;
/// load.set_high()?;
/// assert_eq!(bus.outcome().bytes(), "C0");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Spi {
    bus: Bus,
    settings: SpiSettings,
}

impl Spi {
    pub(super) fn new(bus: Bus, settings: SpiSettings) -> Self {
        bus.wires()
            .drive(line::CLOCK, settings.mode.polarity == Polarity::IdleHigh);
        Self { bus, settings }
    }

    /// Starts sending, and returns as the last byte begins.
    fn send(&self, bytes: impl IntoIterator<Item = u8>) {
        let SpiSettings {
            frequency_hz,
            mode,
            is_lsb_first,
        } = self.settings;
        let half_period = Time::nearest(0.5e12 / f64::from(frequency_hz));
        let idle = mode.polarity == Polarity::IdleHigh;
        let is_late = mode.phase == Phase::CaptureOnSecondTransition;
        let mut wires = self.bus.wires();
        wires.flush();
        let start_up = wires.pin_write;
        wires.wait(start_up);
        for byte in bytes {
            wires.flush();
            let byte = if is_lsb_first {
                byte
            } else {
                byte.reverse_bits()
            };
            let after = |half_periods: i64| Time(half_period.0 * half_periods);
            for bit in 0..8 {
                // In either phase DATA moves half a period before the edge on which it is to be read.
                wires.schedule(after(2 * bit), line::CLOCK, idle ^ is_late);
                wires.schedule(after(2 * bit), line::DATA, byte >> bit & 1 != 0);
                wires.schedule(after(2 * bit + 1), line::CLOCK, !idle ^ is_late);
            }
            wires.schedule(after(16), line::CLOCK, idle);
        }
    }
}

impl ErrorType for Spi {
    type Error = Infallible;
}

impl SpiBus for Spi {
    fn read(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        self.transfer(words, &[])
    }

    fn write(&mut self, words: &[u8]) -> Result<(), Infallible> {
        self.send(words.iter().copied());
        Ok(())
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Infallible> {
        read.fill(0);
        self.send(
            (0..read.len().max(write.len())).map(|index| write.get(index).copied().unwrap_or(0)),
        );
        self.flush()
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        self.send(words.iter_mut().map(std::mem::take));
        self.flush()
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        self.bus.wires().flush();
        Ok(())
    }
}

/// An `SpiDevice`, which holds LOAD low for each transaction and adds no time between two.
///
/// ```
/// use dotbench::sim::{Bus, SpiSettings};
/// use embedded_hal::spi::SpiDevice;
///
/// let bus = Bus::new("SCD5583A")?;
/// let mut spi = bus.spi_device(bus.load(), SpiSettings::new(1_000_000).lsb_first());
/// spi.write(&[0xC0])?;
/// spi.write(&[0xF0])?;
/// assert_eq!(bus.outcome().rules(), ["T_BL"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct SpiWithLoad {
    spi: Spi,
    load: Pin,
}

impl SpiWithLoad {
    pub(super) fn new(spi: Spi, load: Pin) -> Self {
        Self { spi, load }
    }
}

impl ErrorType for SpiWithLoad {
    type Error = Infallible;
}

impl SpiDevice for SpiWithLoad {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        self.load.set_low()?;
        for operation in operations {
            match operation {
                Operation::Read(words) => self.spi.read(words)?,
                Operation::Write(words) => self.spi.write(words)?,
                Operation::Transfer(read, write) => self.spi.transfer(read, write)?,
                Operation::TransferInPlace(words) => self.spi.transfer_in_place(words)?,
                Operation::DelayNs(ns) => self.spi.bus.wires().wait(Time::from_ns((*ns).into())),
            }
            self.spi.flush()?;
        }
        self.load.set_high()
    }
}

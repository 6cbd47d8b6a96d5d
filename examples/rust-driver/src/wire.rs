//! Two ways to put a byte on the display's pins.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;

const HALF_PERIOD_NS: u32 = 120;
const BETWEEN_LOADS_NS: u32 = 700;

/// A way to the display.
pub trait Wire {
    /// That of the pins or the bus.
    type Error;

    /// One byte under its own LOAD, and the pause after it.
    fn send(&mut self, byte: u8) -> Result<(), Self::Error>;
}

/// Any three pins. LOAD must start high, and the clock low.
#[allow(missing_docs)]
pub struct BitBang<P, D> {
    pub load: P,
    pub clock: P,
    pub data: P,
    pub delay: D,
}

impl<P: OutputPin, D: DelayNs> Wire for BitBang<P, D> {
    type Error = P::Error;

    fn send(&mut self, byte: u8) -> Result<(), P::Error> {
        self.load.set_low()?;
        for bit in 0..8 {
            self.data.set_state((byte >> bit & 1 == 1).into())?;
            self.delay.delay_ns(HALF_PERIOD_NS);
            self.clock.set_high()?;
            self.delay.delay_ns(HALF_PERIOD_NS);
            self.clock.set_low()?;
        }
        self.load.set_high()?;
        self.delay.delay_ns(BETWEEN_LOADS_NS);
        Ok(())
    }
}

/// SPI in mode 0, most significant bit first, at up to 5 MHz, with LOAD as its chip select.
#[allow(missing_docs)]
pub struct OverSpi<S, D> {
    pub spi: S,
    pub delay: D,
}

impl<S: SpiDevice, D: DelayNs> Wire for OverSpi<S, D> {
    type Error = S::Error;

    fn send(&mut self, byte: u8) -> Result<(), S::Error> {
        // The display wants the least significant bit first, which not all hardware can do.
        self.spi.write(&[byte.reverse_bits()])?;
        self.delay.delay_ns(BETWEEN_LOADS_NS);
        Ok(())
    }
}

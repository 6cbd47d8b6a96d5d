//! The traits of `embedded-hal-async`. The clock is virtual, so every future is ready at once.

use std::convert::Infallible;

use embedded_hal::{delay, spi};
use embedded_hal_async::delay::DelayNs;
use embedded_hal_async::spi::{Operation, SpiBus, SpiDevice};

use super::{Delay, Spi, SpiWithLoad};

impl DelayNs for Delay {
    async fn delay_ns(&mut self, ns: u32) {
        delay::DelayNs::delay_ns(self, ns);
    }
}

impl SpiBus for Spi {
    async fn read(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        spi::SpiBus::read(self, words)
    }

    async fn write(&mut self, words: &[u8]) -> Result<(), Infallible> {
        spi::SpiBus::write(self, words)
    }

    async fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Infallible> {
        spi::SpiBus::transfer(self, read, write)
    }

    async fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        spi::SpiBus::transfer_in_place(self, words)
    }

    async fn flush(&mut self) -> Result<(), Infallible> {
        spi::SpiBus::flush(self)
    }
}

impl SpiDevice for SpiWithLoad {
    async fn transaction(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Infallible> {
        spi::SpiDevice::transaction(self, operations)
    }
}

#[cfg(test)]
mod tests {
    use embedded_hal::digital::OutputPin;
    use rstest::rstest;

    use super::*;
    use crate::sim::{Bus, SpiSettings};

    fn bus() -> (Bus, SpiSettings) {
        (
            Bus::new("SCD5583A").unwrap(),
            SpiSettings::new(1_000_000).lsb_first(),
        )
    }

    #[rstest]
    #[case::flushed(true, "C0 F0")]
    #[case::not_flushed(false, "")]
    fn load_must_wait_for_the_last_bit(#[case] flushes: bool, #[case] bytes: &str) {
        let (bus, settings) = bus();
        let mut spi = bus.spi_bus(settings);
        for byte in [0xC0, 0xF0] {
            bus.load().set_low().unwrap();
            pollster::block_on(spi.write(&[byte])).unwrap();
            if flushes {
                pollster::block_on(spi.flush()).unwrap();
            }
            bus.load().set_high().unwrap();
            pollster::block_on(bus.delay().delay_us(10));
        }
        assert_eq!(
            (bus.outcome().passed(), bus.outcome().bytes()),
            (flushes, bytes)
        );
    }

    #[test]
    fn a_device_flushes_by_itself() {
        let (bus, settings) = bus();
        pollster::block_on(bus.spi_device(bus.load(), settings).write(&[0xF3])).unwrap();
        assert_eq!(bus.outcome().brightness_percent(), Some(27.0));
    }
}

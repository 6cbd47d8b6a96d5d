//! Changes the system clock, and with it the sample rate.

use dotbench_firmware::protocol::Speed;
use rp2040_hal::pac;

const CRYSTAL_MHZ: u16 = 12;
/// Values of VSEL (2.10.6). 200 MHz is certified at 1.15 V.
const VOLTS_1_10: u8 = 0b1011;
const VOLTS_1_15: u8 = 0b1100;
/// A millisecond at 125 MHz, for the regulator to settle.
const SETTLE_CYCLES: u32 = 125_000;

/// Leaves USB's clock and the timer as they are. Call it only while nothing is sampled.
pub fn set(speed: Speed) {
    match speed {
        Speed::Fast => {
            set_voltage(VOLTS_1_15);
            cortex_m::asm::delay(SETTLE_CYCLES);
            cortex_m::interrupt::free(|_| set_flash_divider(4));
            set_pll(1200, 1);
        }
        Speed::Usual => {
            set_pll(1500, 2);
            cortex_m::interrupt::free(|_| set_flash_divider(2));
            set_voltage(VOLTS_1_10);
        }
    }
}

fn set_voltage(vsel: u8) {
    // SAFETY: nothing else uses the regulator, and both values are within the chip's ratings.
    unsafe {
        pac::VREG_AND_CHIP_RESET::steal()
            .vreg()
            .modify(|_, w| w.vsel().bits(vsel))
    };
}

/// The clock becomes `vco_mhz` / 6 / `last_divider`. Meanwhile the chip runs from its crystal (2.18.3).
fn set_pll(vco_mhz: u16, last_divider: u8) {
    // SAFETY: the HAL has finished with both, and the values are those of the SDK.
    unsafe {
        let clocks = pac::CLOCKS::steal();
        let pll = pac::PLL_SYS::steal();
        clocks.clk_sys_ctrl().modify(|_, w| w.src().clk_ref());
        while clocks.clk_sys_selected().read().bits() != 0b01 {}

        pll.pwr().reset();
        pll.fbdiv_int()
            .write(|w| w.fbdiv_int().bits(vco_mhz / CRYSTAL_MHZ));
        pll.pwr()
            .modify(|_, w| w.pd().clear_bit().vcopd().clear_bit());
        while pll.cs().read().lock().bit_is_clear() {}
        pll.prim()
            .write(|w| w.postdiv1().bits(6).postdiv2().bits(last_divider));
        pll.pwr().modify(|_, w| w.postdivpd().clear_bit());

        clocks
            .clk_sys_ctrl()
            .modify(|_, w| w.src().clksrc_clk_sys_aux());
        while clocks.clk_sys_selected().read().bits() != 0b10 {}
    }
}

/// It runs from RAM, since the flash cannot be read while its interface is off (4.10.13).
#[unsafe(link_section = ".data.flash_divider")]
#[inline(never)]
fn set_flash_divider(divider: u32) {
    const ENABLE: *mut u32 = 0x1800_0008 as _;
    const DIVIDER: *mut u32 = 0x1800_0014 as _;
    const STATUS: *const u32 = 0x1800_0028 as _;
    // SAFETY: interrupts are off, and neither this code nor the DMA reads the flash.
    unsafe {
        while STATUS.read_volatile() & 1 != 0 {}
        ENABLE.write_volatile(0);
        DIVIDER.write_volatile(divider);
        ENABLE.write_volatile(1);
    }
}

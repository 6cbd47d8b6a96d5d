//! Flashing and resetting through a debug probe, and the analyzer's own image.

use std::io::Cursor;
use std::time::{Duration, Instant};

use probe_rs::flashing::{BinLoader, BinOptions, DownloadOptions, ElfLoader, HexLoader, Uf2Loader};
use probe_rs::probe::DebugProbeSelector;
use probe_rs::probe::list::Lister;
use probe_rs::{Permissions, Session};
use serde::Serialize;

use crate::serial::analyzer::{Identity, Link};
use crate::serial::port::{self, Port};
use crate::text::{listed, quoted};
use crate::trouble::{Trouble, check_interrupt};

/// Built by `bench-firmware/rp2040/build-image`. It is in the repository so that installing needs no cross compiler.
pub static ANALYZER_UF2: &[u8] = include_bytes!("../../firmware/analyzer.uf2");
const HALT_TIMEOUT: Duration = Duration::from_secs(1);

/// What an analyzer that runs [`ANALYZER_UF2`] gives as its build.
pub fn analyzer_build() -> String {
    const TAG: &str = "dotbench-build:";
    const HASH_DIGITS: usize = 16;
    // Each block of 512 bytes has 256 of the image after a header of 32.
    let image: Vec<u8> = ANALYZER_UF2
        .as_chunks::<512>()
        .0
        .iter()
        .flat_map(|block| &block[32..288])
        .copied()
        .collect();
    let build = memchr::memmem::find(&image, TAG.as_bytes())
        .and_then(|at| image.get(at..at + TAG.len() + HASH_DIGITS));
    String::from_utf8_lossy(build.unwrap_or_default()).into_owned()
}

#[derive(Debug, Serialize)]
pub struct ListedProbe {
    pub name: String,
    /// For `probe` in a bench, and `flash --probe`.
    pub selector: String,
}

pub fn list_probes() -> Vec<ListedProbe> {
    let describe = |probe: probe_rs::probe::DebugProbeInfo| {
        let serial = probe
            .serial_number
            .map_or(String::new(), |serial| format!(":{serial}"));
        ListedProbe {
            name: probe.identifier,
            selector: format!("{:04x}:{:04x}{serial}", probe.vendor_id, probe.product_id),
        }
    };
    Lister::new().list_all().into_iter().map(describe).collect()
}

/// probe-rs puts the useful part of an error in its sources.
fn failed<E: std::error::Error>(action: &str) -> impl FnOnce(E) -> Trouble {
    move |error| {
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
            error.source()
        });
        Trouble::Probe(format!(
            "could not {action}: {}",
            causes
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join(": ")
        ))
    }
}

/// Refuses to choose between probes: the wrong one is on somebody else's board.
pub fn attach(chip: &str, probe: Option<&str>) -> Result<Session, Trouble> {
    let selector = probe
        .map(str::parse::<DebugProbeSelector>)
        .transpose()
        .map_err(failed("be selected"))?;
    match &Lister::new().list(selector.as_ref())[..] {
        [] => Err(Trouble::Probe(
            probe.map_or("is not there".into(), |probe| {
                format!("{} is not there", quoted(probe))
            }),
        )),
        [only] => only
            .open()
            .map_err(failed("be opened"))?
            .attach(chip, Permissions::default())
            .map_err(failed("attach to the chip")),
        several => Err(Trouble::Probe(format!(
            "must be named with its serial number, since there are {}",
            listed(several)
        ))),
    }
}

/// Writes an ELF, Intel HEX, UF2 or raw image, told apart by content, and reads it back.
pub fn program(session: &mut Session, image: &[u8], is_dry_run: bool) -> Result<(), Trouble> {
    let mut loader = session.target().flash_loader();
    let file = &mut Cursor::new(image);
    let loaded = match image {
        [0x7F, b'E', b'L', b'F', ..] => {
            loader.load_image(session, file, ElfLoader(Default::default()), None)
        }
        [b'U', b'F', b'2', b'\n', ..] => loader.load_image(session, file, Uf2Loader, None),
        [b':', ..] => loader.load_image(session, file, HexLoader, None),
        _ => {
            let regions = session
                .target()
                .memory_map
                .iter()
                .filter_map(|region| region.as_nvm_region());
            let base_address = regions
                .filter(|flash| flash.is_boot_memory())
                .map(|flash| flash.range.start)
                .next();
            loader.load_image(
                session,
                file,
                BinLoader(BinOptions {
                    base_address,
                    skip: 0,
                }),
                None,
            )
        }
    };
    loaded.map_err(failed("load the image"))?;
    // Writing nothing would succeed, and leave the old firmware to be tested.
    if loader.data().all(|(_, bytes)| bytes.is_empty()) {
        return Err(Trouble::Probe(
            "could not load the image: there is nothing in it to flash".into(),
        ));
    }
    let mut options = DownloadOptions::default();
    (options.verify, options.dry_run) = (true, is_dry_run);
    loader
        .commit(session, options)
        .map_err(failed("flash the image"))
}

pub fn reset(session: &mut Session) -> Result<(), Trouble> {
    session
        .core(0)
        .and_then(|mut core| core.reset())
        .map_err(failed("reset the chip"))
}

pub fn reset_and_halt(session: &mut Session) -> Result<(), Trouble> {
    session
        .core(0)
        .and_then(|mut core| core.reset_and_halt(HALT_TIMEOUT))
        .map(drop)
        .map_err(failed("reset the chip"))
}

pub fn resume(session: &mut Session) -> Result<(), Trouble> {
    session
        .core(0)
        .and_then(|mut core| core.run())
        .map_err(failed("start the chip"))
}

/// Flashes the analyzer, and waits until it answers: an RP2040 can hang after a debugger's reset.
pub fn flash_analyzer(probe: Option<&str>, port: Option<&str>) -> Result<Identity, Trouble> {
    let mut session = attach("RP2040", probe)?;
    program(&mut session, ANALYZER_UF2, false)?;
    reset(&mut session)?;
    drop(session);
    wait_for_build(&analyzer_build(), port, Duration::from_secs(15))
}

/// Without a port, any analyzer that is not in use may be the one.
pub fn wait_for_build(
    build: &str,
    port: Option<&str>,
    patience: Duration,
) -> Result<Identity, Trouble> {
    let start = Instant::now();
    while start.elapsed() < patience {
        let listed = || {
            port::list()
                .into_iter()
                .filter(|port| port.is_analyzer)
                .map(|port| port.path)
                .collect()
        };
        for path in port.map_or_else(listed, |port| vec![port.to_owned()]) {
            match Link::open(
                &Port {
                    port: Some(path),
                    ..Port::default()
                },
                patience / 10,
            ) {
                Ok(link) if link.identity.build == build => return Ok(link.identity),
                _ => check_interrupt()?,
            }
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Err(Trouble::Probe(
        "has written the image, but no analyzer answers with it; unplug the Pico and plug it in again".into(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use probe_rs::integration::FakeProbe;

    fn fake_session(chip: &str) -> Result<Session, probe_rs::Error> {
        FakeProbe::with_mocked_core()
            .into_probe()
            .attach(chip, Permissions::default())
    }

    fn plan(image: &[u8]) -> Result<(), String> {
        program(&mut fake_session("RP2040").unwrap(), image, true)
            .map_err(|trouble| trouble.to_string())
    }

    #[test]
    fn each_kind_of_image_is_planned_for_the_rp2040() {
        assert_eq!(plan(ANALYZER_UF2), Ok(()));
        assert_eq!(
            plan(b":020000041000EA\n:0400000001020304F2\n:00000001FF\n"),
            Ok(())
        );
        assert_eq!(plan(&[1, 2, 3, 4]), Ok(()));
    }

    #[test]
    fn an_image_that_is_broken_empty_or_for_another_chip_is_refused() {
        assert!(
            plan(b"\x7FELF cut short")
                .unwrap_err()
                .contains("could not load the image")
        );
        assert!(
            plan(b":00000001FF\n")
                .unwrap_err()
                .contains("nothing in it")
        );
        assert!(
            plan(b":020000040800F2\n:0400000001020304F2\n:00000001FF\n")
                .unwrap_err()
                .contains("0x08000000")
        );
        assert!(fake_session("NO-SUCH-CHIP").is_err());
    }

    #[test]
    fn the_shipped_image_names_its_build() {
        let build = analyzer_build();
        assert!(
            build
                .strip_prefix("dotbench-build:")
                .unwrap()
                .bytes()
                .all(|byte| byte.is_ascii_hexdigit()),
            "{build}"
        );
    }
}

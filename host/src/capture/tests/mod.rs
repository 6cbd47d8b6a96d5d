//! Each format's traps, on files made here.

mod archives;
mod csv;
mod vcd;

use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::wave::{HI, Wave, seeded};

/// Each instant in nanoseconds, and a symbol for each channel.
type Instants = Vec<(u64, Vec<u8>)>;

fn open(bytes: impl AsRef<[u8]>) -> Result<Capture, String> {
    // `ci/fuzz` starts from the small files of these tests.
    if let Some(seeds) = std::env::var_os("DOTBENCH_SEEDS").filter(|_| bytes.as_ref().len() < 3000)
    {
        std::fs::write(
            Path::new(&seeds).join(crate::files::sha256_hex(bytes.as_ref())),
            &bytes,
        )
        .unwrap();
    }
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    Capture::open(file.path(), &Reading::default(), &Progress::default())
        .map_err(|error| error.to_string())
}

fn events(capture: &Capture) -> Vec<Event> {
    let mut events = Vec::new();
    capture
        .read(&Tap::in_order(0..capture.channels().len()), &mut events)
        .unwrap();
    events
}

fn instants(capture: &Capture) -> Instants {
    let symbols = |levels: Levels| {
        (0..capture.channels().len().min(32))
            .map(|bit| levels.get(1 << bit).symbol() as u8)
            .collect()
    };
    let instant = |event| {
        if let Event::Change { at, levels } = event {
            Some((at.ns().round() as u64, symbols(levels)))
        } else {
            None
        }
    };
    events(capture).into_iter().filter_map(instant).collect()
}

/// Such as "0:01 5:11".
fn spelled(capture: &Capture) -> String {
    instants(capture)
        .into_iter()
        .map(|(ns, levels)| format!("{ns}:{}", String::from_utf8(levels).unwrap()))
        .collect::<Vec<_>>()
        .join(" ")
}

fn names(capture: &Capture) -> Vec<&str> {
    capture
        .channels()
        .iter()
        .map(|channel| channel.name.as_str())
        .collect()
}

fn rate_hz(capture: &Capture) -> Option<f64> {
    capture.sampling().unwrap().rate().map(SampleRate::hz)
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    open(bytes)
        .and_then(|capture| capture.inspect().map_err(|error| error.to_string()))
        .map(drop)
        .unwrap_err()
}

fn hi() -> Wave {
    Wave::idle().send(HI)
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf_16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn text_is_read_however_it_was_saved() {
    for clean in [hi().vcd(), hi().csv(1e8)] {
        let variants = [
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace('\n', "\n\n").into_bytes(),
            clean.trim_end().into(),
            clean.to_uppercase().into_bytes(),
            format!("\u{FEFF}{clean}").into_bytes(),
            format!("Release 1.4, bench 2\n\n{clean}").into_bytes(),
            utf_16(&format!("\u{FEFF}{clean}"), u16::to_le_bytes),
            utf_16(&format!("\u{FEFF}{clean}"), u16::to_be_bytes),
            utf_16(&clean, u16::to_le_bytes),
            gzipped(clean.as_bytes()),
            gzipped(&utf_16(&clean, u16::to_be_bytes)),
        ];
        for (number, variant) in variants.iter().enumerate() {
            assert_eq!(
                instants(&open(variant).unwrap()),
                hi().instants(),
                "variant {number}"
            );
        }
    }
}

#[test]
fn what_is_no_capture_is_refused() {
    assert!(refusal(" \n").contains("empty"));
    assert!(refusal(b"\x7FELF\x01\x01\x01\0\0\0").contains("not a logic capture"));
    assert!(refusal("Dear all,\nhere is the capture.\n").contains("not a logic capture"));
    let whole = gzipped(hi().vcd().as_bytes());
    assert!(!refusal(&whole[..whole.len() - 30]).is_empty());
}

fn every_format(wave: &Wave) -> Vec<Vec<u8>> {
    vec![
        wave.vcd().into_bytes(),
        wave.csv(1e8).into_bytes(),
        archives::session(&wave.samples(1e8), 1, 1000),
    ]
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_format_gives_the_same_stream(changes in prop::collection::vec((1..300_u64, 0..4_usize, any::<bool>()), 1..300)) {
        let wave = changes.into_iter().fold(Wave::idle(), |wave, (ticks, line, is_high)| {
            let level = format!("{}={}", wave.names[line], u8::from(is_high));
            wave.after(ticks * 10, &level)
        });
        for file in every_format(&wave) {
            prop_assert_eq!(instants(&open(file).unwrap()), wave.instants());
        }
        let folder = archives::saleae_folder(&wave);
        prop_assert_eq!(instants(&Capture::open(folder.path(), &Reading::default(), &Progress::default()).unwrap()), wave.instants());
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_file_is_refused_or_read_in_order(format in 0..3_usize, damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6)) {
        let mut file = every_format(&Wave::idle().send("C0")).swap_remove(format);
        for (place, byte) in damage {
            let index = place.index(file.len());
            file[index] = if byte < 128 { byte } else { b"0123456789.,-e#\n"[usize::from(byte % 16)] };
        }
        crate::fuzz::capture_file(&file);
    }
}

//! What `ci/fuzz` feeds with its input, and the property tests with theirs. Each panics on a broken promise.

use std::io::Write;
use std::path::Path;

use dotbench_firmware::edges::Code;
use dotbench_firmware::frame::{self, Direction, MAX_FRAME_BYTES};
use dotbench_firmware::protocol::{Loss, Message, Response, Totals};

use crate::bench::BenchesFile;
use crate::capture::{Capture, Reading, Tap};
use crate::case::{CaptureFile, Case, Origin};
use crate::config::TomlFile;
use crate::display::{Font, Part};
use crate::scenario::{Lacks, Scenario};
use crate::serial::analyzer::{Decoder, default_pins};
use crate::signal::{Event, Progress, SampleRate, Sink, Time};
use crate::source::FileSource;

struct InOrder(Time);

impl Sink for InOrder {
    fn take(&mut self, events: &[Event]) {
        // A gap is told once its end is known, which may be after later changes.
        for at in events
            .iter()
            .filter(|event| !matches!(event, Event::Lost { .. }))
            .map(|event| event.at())
        {
            assert!(
                (std::mem::replace(&mut self.0, at)..=Time::MAX).contains(&at),
                "an event is out of order"
            );
        }
    }
}

/// Every reader, the choice of channels, and the analysis.
pub fn capture_file(bytes: &[u8]) {
    // These need the real binary, to start a second process of it. The tests of that binary fuzz them.
    if crate::capture::fst::starts(bytes) {
        return;
    }
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for the input");
    let Ok(capture) = Capture::open(file.path(), &Reading::default(), &Progress::default()) else {
        return;
    };
    let _ = capture.read(
        &Tap::in_order(0..capture.channels().len()),
        &mut InOrder(Time::ZERO),
    );
    let _ = capture.inspect();
    let file = CaptureFile {
        path: file.path().to_owned(),
        ..CaptureFile::default()
    };
    let scenario = Scenario::bare("fuzz".into(), "SCD558xA".parse().expect("a part"));
    let case = Case::without_file(scenario, Origin::File(Box::new(file.clone())));
    let _ = crate::run::judge_once(&case, &mut FileSource::new(&file, &Progress::default()));
}

/// Parts the names and the contents in the input of [`archive_members`].
pub const MEMBER_BORDER: &[u8] = b"\n====\n";

/// The readers of `.sr`, `.sal` and `.dsl`, past the checksums of their archive.
pub fn archive_members(bytes: &[u8]) {
    let borders = memchr::memmem::find_iter(bytes, MEMBER_BORDER);
    let mut start = 0;
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (number, end) in borders.enumerate() {
        let piece = &bytes[std::mem::replace(&mut start, end + MEMBER_BORDER.len())..end];
        let is_written = match number % 2 {
            0 => zip
                .start_file(String::from_utf8_lossy(piece), stored)
                .is_ok(),
            _ => zip.write_all(piece).is_ok(),
        };
        if !is_written {
            return;
        }
    }
    if let Ok(archive) = zip.finish() {
        capture_file(archive.get_ref());
    }
}

/// Scenarios with their steps, bench files, parts, fonts, C arrays, firmware and reports.
pub fn text_file(bytes: &[u8]) {
    let _ = crate::avr::Firmware::parse(bytes, None);
    let _ = crate::flash::check_whole(bytes);
    let _ = crate::avr::DebugInfo::of_elf(bytes);
    let text = crate::files::text_of(bytes);
    let _ = Font::parse(&text);
    let _ = Part::from_toml(&text);
    let _ = crate::c_font::find(&text, None, None);
    if let Ok(report) = serde_json::from_str(&text) {
        crate::report::render_all(&crate::gate::conclude(report), &[]);
    }
    let file = TomlFile::new(Path::new("no-such-folder/fuzz.toml"), text.into_owned());
    let _ = BenchesFile::parse(&file);
    // A font or a part may be a path, and the input must not choose which files are read.
    if !bytes
        .to_ascii_lowercase()
        .windows(4)
        .any(|word| word == b"font")
        && !bytes.contains(&b'/')
    {
        let _ = Case::parse_all(&file, &Lacks::default());
    }
}

/// The host's decoder: the bytes as they are, and then as the fields of sound frames, past the CRC.
pub fn wire(bytes: &[u8]) {
    let code = [Code::Plain, Code::Dense][bytes.len() % 2];
    let mut decoder = Decoder::new(1, &default_pins(), SampleRate::ONE_GHZ, code);
    let mut sink = InOrder(Time::ZERO);
    let fields = bytes
        .split(|&byte| byte == 0xFF)
        .filter_map(|piece| piece.split_first_chunk::<4>());
    let messages = fields.map(|(&[kind, small, digits, shift], coded)| {
        let samples = u64::from(digits) << (shift % 57);
        match kind % 5 {
            0 => Message::Heartbeat { samples },
            1 => Message::Mark {
                number: small.into(),
                samples,
            },
            2 => Message::End(Totals {
                samples,
                edges: small.into(),
                peak_buffer_percent: 0,
            }),
            3 => Message::Lost {
                at_sample: samples,
                cause: Loss::Overrun,
            },
            _ => Message::Edges {
                from_sample: samples,
                levels: small,
                coded,
            },
        }
    });
    let _ = decoder.take(bytes, &mut sink);
    for (message, sequence) in [Message::Started {
        sample_rate_hz: 1_000_000_000,
    }]
    .into_iter()
    .chain(messages)
    .zip(0..)
    {
        let buffer = &mut [0; MAX_FRAME_BYTES];
        let frame = frame::encode(
            Direction::ToHost,
            &Response {
                nonce: 1,
                sequence,
                message,
            },
            buffer,
        );
        if decoder.take(frame.unwrap_or_default(), &mut sink).is_err() {
            break;
        }
    }
}

//! sigrok's `.sr`: a zip archive of `metadata` and raw samples, whole or in numbered chunks.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};

use zip::ZipArchive;

use super::error::TOO_LATE;
use super::{Batcher, Channel, Extent, Header, Input, Opened, Problem, Reader, Tap, Timebase};
use crate::signal::{Levels, SampleRate};
use crate::text::quoted;

const MAX_METADATA_BYTES: u64 = 1 << 20;
const MAX_ENTRIES: usize = 100_000;
const MAX_SAMPLE_BYTES: u128 = 16 << 30;
const MAX_UNIT_BYTES: usize = 32;
const BLOCK_SAMPLES: usize = 64 * 1024;

struct Archive {
    input: Input,
    unit_bytes: usize,
    /// For each channel, its bit in a sample.
    bits: Vec<usize>,
    /// Indexes into the archive, in the order of time.
    chunks: Vec<usize>,
    sample_bytes: u64,
}

impl From<zip::result::ZipError> for Problem {
    fn from(error: zip::result::ZipError) -> Self {
        Self::Malformed(format!("the zip archive is damaged: {error}"))
    }
}

pub(super) fn open(input: Input) -> Result<Opened, Problem> {
    let mut zip = ZipArchive::new(BufReader::new(input.file()?))?;
    if zip.len() > MAX_ENTRIES {
        return Err(Problem::malformed(format!(
            "the archive has too many entries: the limit is {MAX_ENTRIES}"
        )));
    }
    let metadata = read_metadata(&mut zip)?;
    let bad = |key: &str| {
        Problem::malformed(format!(
            "metadata: {key} is {}",
            metadata.get(key).map_or("missing".into(), quoted)
        ))
    };
    let stem = metadata
        .get("capturefile")
        .ok_or_else(|| Problem::malformed("it has no logic channels: is it all analog?"))?;
    let unit_bytes = metadata.get("unitsize").and_then(|text| text.parse().ok());
    let unit_bytes = unit_bytes
        .filter(|bytes| (1..=MAX_UNIT_BYTES).contains(bytes))
        .ok_or_else(|| bad("unitsize"))?;
    let sample_rate = match metadata.get("samplerate").map(String::as_str) {
        None | Some("0" | "0 Hz") => None,
        Some(text) => Some(text.parse().map_err(|_| bad("samplerate"))?),
    };
    // A disabled probe has no key but keeps its bit, and a key may name a bit that samples do not have.
    let probe = |bit: usize| Some((bit, metadata.get(&format!("probe{}", bit + 1))?.clone()));
    let (bits, names): (Vec<usize>, Vec<String>) = (0..unit_bytes * 8).filter_map(probe).unzip();
    if bits.is_empty() {
        return Err(Problem::malformed(
            "it has no logic channels: is it all analog?",
        ));
    }

    let chunks = find_chunks(&zip, stem)?;
    let mut sample_bytes = 0;
    for &chunk in &chunks {
        sample_bytes += u128::from(zip.by_index_raw(chunk)?.size());
    }
    if sample_bytes > MAX_SAMPLE_BYTES {
        return Err(Problem::malformed(
            "the archive is too large: the limit is 16 GiB of samples",
        ));
    }
    if sample_bytes == 0 || !sample_bytes.is_multiple_of(unit_bytes as u128) {
        return Err(Problem::malformed(format!(
            "{sample_bytes} bytes are not one or more whole samples of {unit_bytes}"
        )));
    }
    let header = Header {
        format: "sigrok session",
        channels: Channel::all_named(names),
        sample_rate,
        timebase: Timebase::SampleNumbers,
        own: Default::default(),
    };
    Ok((
        header,
        Box::new(Archive {
            input,
            unit_bytes,
            bits,
            chunks,
            sample_bytes: sample_bytes as u64,
        }),
    ))
}

/// The keys of `[device 1]`.
fn read_metadata(
    zip: &mut ZipArchive<BufReader<&File>>,
) -> Result<BTreeMap<String, String>, Problem> {
    let mut read = |name: &str| -> Result<Option<String>, Problem> {
        let Some(index) = zip.index_for_name(name) else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        if zip
            .by_index(index)?
            .take(MAX_METADATA_BYTES + 1)
            .read_to_end(&mut bytes)? as u64
            > MAX_METADATA_BYTES
        {
            return Err(Problem::malformed(format!(
                "{name} is too large: the limit is 1 MiB"
            )));
        }
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    };
    let text = read("metadata")?.ok_or_else(|| {
        Problem::malformed("a zip archive with no `metadata` is not a sigrok session; export the capture as CSV or VCD")
    })?;
    if let Some(version) = read("version")?.filter(|version| !["1", "2"].contains(&version.trim()))
    {
        return Err(Problem::malformed(format!(
            "sigrok session version {} is not known; 1 and 2 are",
            quoted(version)
        )));
    }
    let lines = text
        .lines()
        .map(str::trim)
        .skip_while(|&line| line != "[device 1]")
        .skip(1);
    let pairs = lines
        .take_while(|line| !line.starts_with('['))
        .filter_map(|line| line.split_once('='));
    // Values are in GLib's key file syntax, where `\s` is a space.
    Ok(pairs
        .map(|(key, value)| (key.trim().to_owned(), value.trim().replace("\\s", " ")))
        .collect())
}

fn find_chunks(zip: &ZipArchive<BufReader<&File>>, stem: &str) -> Result<Vec<usize>, Problem> {
    if let Some(whole) = zip.index_for_name(stem) {
        return Ok(vec![whole]);
    }
    let prefix = format!("{stem}-");
    let is_chunk = |name: &str| {
        name.strip_prefix(&prefix)
            .is_some_and(|number| number.parse::<u32>().is_ok())
    };
    let count = zip
        .file_names()
        .filter(|name| name.as_ref().is_ok_and(|name| is_chunk(name)))
        .count();
    let find = |number| {
        let name = format!("{prefix}{number}");
        zip.index_for_name(&name).ok_or_else(|| {
            Problem::malformed(format!("the samples in {} are missing", quoted(&name)))
        })
    };
    (1..=count.max(1)).map(find).collect()
}

impl Reader for Archive {
    fn read(
        &self,
        taps: &[Tap],
        rate: SampleRate,
        out: &mut Batcher<'_>,
    ) -> Result<Extent, Problem> {
        let unit = self.unit_bytes;
        let end = rate
            .time_of(self.sample_bytes / unit as u64)
            .ok_or_else(|| Problem::malformed(TOO_LATE))?;
        let scanner = Scanner::new(self, taps, rate);
        let mut zip = ZipArchive::new(BufReader::with_capacity(1 << 16, self.input.file()?))?;
        self.input.progress.begin(self.sample_bytes);

        // The buffer starts with the last sample of the block before. A chunk may end inside a sample.
        let mut buffer = vec![0; unit * (1 + BLOCK_SAMPLES)];
        let (mut filled, mut next_sample) = (unit, 0);
        for &chunk in &self.chunks {
            let mut entry = zip.by_index(chunk)?;
            while out.is_wanted() {
                let length = entry.read(&mut buffer[filled..])?;
                if length == 0 {
                    break;
                }
                filled += length;
                self.input.progress.advance(length as u64);
                let samples = filled / unit - 1;
                if (next_sample + samples as u64) * unit as u64 > self.sample_bytes {
                    return Err(Problem::malformed(
                        "the zip archive is damaged: it holds more than it says",
                    ));
                }
                scanner.scan(&buffer[..(samples + 1) * unit], next_sample, out);
                buffer.copy_within(samples * unit..filled, 0);
                filled -= samples * unit;
                next_sample += samples as u64;
            }
        }
        Ok(Extent {
            end,
            ..Extent::default()
        })
    }
}

/// Finds the samples that differ from the one before, 64 bytes at a time.
struct Scanner {
    unit_bytes: usize,
    rate: SampleRate,
    lines: u32,
    /// For each byte of a sample that has a tap: its offset, and the lines that each value sets high.
    tables: Vec<(usize, [u32; 256])>,
    /// The tapped bits of eight bytes, or all bits where samples do not divide eight bytes.
    word_mask: u64,
}

impl Scanner {
    fn new(archive: &Archive, taps: &[Tap], rate: SampleRate) -> Self {
        let unit_bytes = archive.unit_bytes;
        let mut tables: BTreeMap<usize, [u32; 256]> = BTreeMap::new();
        let mut word_mask = if 8 % unit_bytes == 0 { 0 } else { u64::MAX };
        for tap in taps {
            let bit = archive.bits[tap.channel];
            for (value, high) in tables
                .entry(bit / 8)
                .or_insert([0; 256])
                .iter_mut()
                .enumerate()
            {
                *high |= if value >> (bit % 8) & 1 != 0 {
                    tap.line
                } else {
                    0
                };
            }
            word_mask |= (bit..64)
                .step_by(unit_bytes * 8)
                .fold(0, |mask, bit| mask | 1 << bit);
        }
        let lines = taps.iter().fold(0, |lines, tap| lines | tap.line);
        Self {
            unit_bytes,
            rate,
            lines,
            tables: tables.into_iter().collect(),
            word_mask,
        }
    }

    /// `block` is the sample before `first_sample`, then the samples to scan.
    fn scan(&self, block: &[u8], first_sample: u64, out: &mut Batcher<'_>) {
        let now = &block[self.unit_bytes..];
        // The usual layout gets a loop of its own, with no division and one table.
        match (self.unit_bytes, &self.tables[..]) {
            (1, [(_, table)]) => self.scan_with(block, first_sample, out, |at| {
                (at, table[usize::from(now[at])])
            }),
            (unit_bytes, tables) => self.scan_with(block, first_sample, out, |at| {
                let (sample, bytes) = (at / unit_bytes, &now[at - at % unit_bytes..]);
                (
                    sample,
                    tables.iter().fold(0, |high, (offset, table)| {
                        high | table[usize::from(bytes[*offset])]
                    }),
                )
            }),
        }
    }

    /// `sample_at` gives the sample that a byte belongs to, and the lines that are high in it.
    #[inline(always)]
    fn scan_with(
        &self,
        block: &[u8],
        first_sample: u64,
        out: &mut Batcher<'_>,
        sample_at: impl Fn(usize) -> (usize, u32),
    ) {
        let (before, now) = (
            &block[..block.len() - self.unit_bytes],
            &block[self.unit_bytes..],
        );
        let mut emit = |byte_offset: usize| {
            let (sample, high) = sample_at(byte_offset);
            // The end of the capture was checked to be in range.
            out.change(
                self.rate.time_in_range(first_sample + sample as u64),
                Levels {
                    high,
                    low: self.lines ^ high,
                },
            );
        };
        if first_sample == 0 && !now.is_empty() {
            emit(0);
        }
        let (groups_before, groups_now) = (before.as_chunks::<64>().0, now.as_chunks::<64>().0);
        for (index, (before, now)) in groups_before.iter().zip(groups_now).enumerate() {
            let mut changed = self.changed_bytes(before, now);
            while changed != 0 {
                emit(index * 64 + changed.trailing_zeros() as usize);
                changed &= changed - 1;
            }
        }
        (groups_now.len() * 64..now.len()).for_each(emit);
    }

    /// One bit for each byte.
    #[inline(always)]
    fn changed_bytes(&self, before: &[u8; 64], now: &[u8; 64]) -> u64 {
        const LOW_SEVEN: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        /// Multiplying by this brings the top bits of all eight bytes together in the top byte.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        let word =
            |bytes: &[u8; 64], index: usize| u64::from_le_bytes(bytes.as_chunks::<8>().0[index]);
        let differing: [u64; 8] =
            std::array::from_fn(|index| (word(before, index) ^ word(now, index)) & self.word_mask);
        if differing.iter().fold(0, |any, word| any | word) == 0 {
            return 0;
        }
        differing
            .into_iter()
            .enumerate()
            .fold(0, |changed, (index, differing)| {
                let top_bits = (((differing & LOW_SEVEN) + LOW_SEVEN) | differing) & !LOW_SEVEN;
                changed | top_bits.wrapping_mul(GATHER) >> 56 << (8 * index)
            })
    }
}

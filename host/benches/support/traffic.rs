//! Long captures of a bus at full speed.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// At 100 MS/s. Eight clocks at 5 MHz and the pause after them take 2.2 µs.
pub const SAMPLES_PER_BYTE: usize = 220;
pub const NAMES: [&str; 3] = ["LOAD", "SDCLK", "DATA"];

/// Dimmed, and then one character after another, each with rows at random.
pub fn traffic(count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let byte = |index: usize| match index % 6 {
        0 => 0xA0 + (index / 6 % 8) as u8,
        row => (row as u8 - 1) << 5 | random.u8(..32),
    };
    [0xC0, 0xF1]
        .into_iter()
        .chain((0..).map(byte))
        .take(count)
        .collect()
}

/// Each sample, with LOAD in bit 0, SDCLK in bit 1 and DATA in bit 2.
pub fn samples(bytes: &[u8]) -> impl Iterator<Item = u8> {
    let sample = |byte: u8, index: usize| match index {
        ..158 => u8::from((7..17).contains(&(index % 20))) << 1 | (byte >> (index / 20) & 1) << 2,
        _ => 1 | byte >> 7 << 2,
    };
    [1; 10].into_iter().chain(
        bytes
            .iter()
            .flat_map(move |&byte| (0..SAMPLES_PER_BYTE).map(move |index| sample(byte, index))),
    )
}

/// Each sample that differs from the one before: its number, its levels, and which of them changed.
pub fn changes(bytes: &[u8]) -> impl Iterator<Item = (usize, u8, u8)> {
    let mut before = !1;
    samples(bytes)
        .enumerate()
        .map(move |(number, now)| (number, now, now ^ std::mem::replace(&mut before, now)))
        .filter(|&(.., changed)| changed != 0)
}

/// A sigrok session that has the bytes `times` over.
pub fn write_session(path: &Path, bytes: &[u8], times: usize) -> io::Result<()> {
    let mut zip = zip::ZipWriter::new(
        File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .open(path)?,
    );
    let options = zip::write::SimpleFileOptions::default();
    zip.start_file("version", options)?;
    zip.write_all(b"2")?;
    zip.start_file("metadata", options)?;
    write!(
        zip,
        "[device 1]\ncapturefile=logic-1\ntotal probes=3\nsamplerate=100 MHz\nprobe1=LOAD\nprobe2=SDCLK\nprobe3=DATA\nunitsize=1\n"
    )?;
    // In chunks of 4 MiB, as sigrok writes them.
    let samples: Vec<u8> = samples(bytes).collect();
    let chunks = samples.len().div_ceil(4 << 20);
    for (chunk, number) in samples.chunks(4 << 20).zip(1..) {
        zip.start_file(format!("logic-1-{number}"), options)?;
        zip.write_all(chunk)?;
    }
    for index in chunks..chunks * times {
        zip.deep_copy_file(
            &format!("logic-1-{}", index % chunks + 1),
            &format!("logic-1-{}", index + 1),
        )?;
    }
    Ok(zip.finish().map(drop)?)
}

pub fn write_vcd(out: impl Write, bytes: &[u8]) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    writeln!(out, "$timescale 1ns $end")?;
    NAMES
        .iter()
        .zip('!'..)
        .try_for_each(|(name, id)| writeln!(out, "$var wire 1 {id} {name} $end"))?;
    writeln!(out, "$enddefinitions $end")?;
    for (number, levels, changed) in changes(bytes) {
        writeln!(out, "#{}", number * 10)?;
        (0..3)
            .zip('!'..)
            .filter(|(line, _)| changed >> line & 1 != 0)
            .try_for_each(|(line, id)| writeln!(out, "{}{id}", levels >> line & 1))?;
    }
    writeln!(out, "#{}", (bytes.len() + 1) * SAMPLES_PER_BYTE * 10)?;
    out.flush()
}

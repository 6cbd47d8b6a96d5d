//! Waveforms for tests, made with none of the product's code.

#![allow(dead_code)]

use std::collections::BTreeMap;
use std::fmt::Write;

/// In nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub load_setup: u64,
    pub setup: u64,
    pub high: u64,
    pub low: u64,
    pub load_hold: u64,
    pub between: u64,
}

pub const EASY: Pace = Pace {
    load_setup: 330,
    setup: 210,
    high: 250,
    low: 350,
    load_hold: 170,
    between: 1130,
};
/// 5 MHz, and a byte each 2250 ns.
pub const FULL_SPEED: Pace = Pace {
    load_setup: 100,
    setup: 100,
    high: 100,
    low: 100,
    load_hold: 50,
    between: 600,
};

/// Clear, full brightness, and "HI".
pub const HI: &str = "C0 F0 A0 11 31 5F 71 91 A1 0E 24 44 64 8E";

pub fn bytes_of(hex: &str) -> Vec<u8> {
    hex.split_whitespace()
        .map(|word| u8::from_str_radix(word, 16).unwrap())
        .collect()
}

#[derive(Clone, Debug)]
pub struct Wave {
    pub names: Vec<String>,
    pub now_ns: u64,
    pace: Pace,
    load: String,
    changes: BTreeMap<u64, Vec<(usize, u8)>>,
}

impl Wave {
    /// `start` gives every line and its level, as in "LOAD=1 SDCLK=0 DATA=z".
    pub fn starting(start: &str) -> Self {
        let names = start
            .split(' ')
            .map(|pair| pair[..pair.len() - 2].to_owned())
            .collect();
        Self {
            names,
            now_ns: 0,
            pace: EASY,
            load: "LOAD".into(),
            changes: BTreeMap::new(),
        }
        .set(start)
        .wait(1000)
    }

    pub fn idle() -> Self {
        Self::starting("LOAD=1 SDCLK=0 DATA=0 RST=1")
    }

    pub fn paced(self, pace: Pace) -> Self {
        Self { pace, ..self }
    }

    /// Which line the next bytes go under.
    pub fn to(self, load: &str) -> Self {
        Self {
            load: load.into(),
            ..self
        }
    }

    pub fn wait(self, ns: u64) -> Self {
        Self {
            now_ns: self.now_ns + ns,
            ..self
        }
    }

    pub fn set(mut self, levels: &str) -> Self {
        levels.split(' ').for_each(|pair| {
            self.put(
                self.now_ns,
                &pair[..pair.len() - 2],
                pair.as_bytes()[pair.len() - 1],
            )
        });
        self
    }

    /// Waits, and then sets.
    pub fn after(self, ns: u64, levels: &str) -> Self {
        self.wait(ns).set(levels)
    }

    fn put(&mut self, at_ns: u64, name: &str, level: u8) {
        let line = self.names.iter().position(|known| known == name).unwrap();
        self.changes.entry(at_ns).or_default().push((line, level));
    }

    /// Clocks out `bits` from the lowest, starting now with the first setup time, and ends at the last fall.
    pub fn clocks(mut self, count: u32, bits: u64) -> Self {
        let Pace {
            load_setup,
            setup,
            high,
            low,
            ..
        } = self.pace;
        let mut rise = self.now_ns + load_setup;
        for bit in 0..count {
            self.put(rise - setup, "DATA", b'0' + (bits >> bit & 1) as u8);
            self.put(rise, "SDCLK", b'1');
            self.put(rise + high, "SDCLK", b'0');
            (self.now_ns, rise) = (rise + high, rise + high + low);
        }
        self
    }

    pub fn frame(self, count: u32, bits: u64) -> Self {
        let (pace, load) = (self.pace, self.load.clone());
        self.set(&format!("{load}=0"))
            .clocks(count, bits)
            .after(pace.load_hold, &format!("{load}=1"))
            .wait(pace.between)
    }

    pub fn send(self, hex: &str) -> Self {
        bytes_of(hex)
            .into_iter()
            .fold(self, |wave, byte| wave.frame(8, byte.into()))
    }

    pub fn reset(self, low_ns: u64) -> Self {
        self.set("RST=0").after(low_ns, "RST=1").wait(1000)
    }

    /// Each instant at which a level differs, with all the levels.
    pub fn instants(&self) -> Vec<(u64, Vec<u8>)> {
        let (mut levels, mut instants) = (vec![b'z'; self.names.len()], Vec::new());
        for (&at_ns, changes) in &self.changes {
            changes
                .iter()
                .for_each(|&(line, level)| levels[line] = level);
            instants.push((at_ns, levels.clone()));
        }
        instants.dedup_by(|one, before| one.1 == before.1);
        instants
    }

    /// As an analyzer sees it: each sample that differs from the one before, by its number.
    pub fn sampled(&self, rate_hz: f64) -> Vec<(u64, Vec<u8>)> {
        let numbered = self
            .instants()
            .into_iter()
            .map(|(at_ns, levels)| ((at_ns as f64 * rate_hz / 1e9 - 1e-6).ceil() as u64, levels));
        numbered.collect::<BTreeMap<_, _>>().into_iter().collect()
    }

    /// One word for each sample, with the first line in bit 0.
    pub fn samples(&self, rate_hz: f64) -> Vec<u64> {
        let mut samples: Vec<u64> = Vec::new();
        for (number, levels) in self.sampled(rate_hz) {
            samples.resize(number as usize, samples.last().copied().unwrap_or(0));
            samples.push(
                levels
                    .iter()
                    .rev()
                    .fold(0, |word, &level| word << 1 | u64::from(level == b'1')),
            );
        }
        samples.resize(
            samples
                .len()
                .max((self.now_ns as f64 * rate_hz / 1e9) as usize),
            samples[samples.len() - 1],
        );
        samples
    }

    pub fn vcd(&self) -> String {
        let mut text = "$timescale 1ns $end\n$scope module top $end\n".to_owned();
        self.names
            .iter()
            .zip('!'..)
            .for_each(|(name, id)| writeln!(text, "$var wire 1 {id} {name} $end").unwrap());
        text += "$upscope $end\n$enddefinitions $end\n";
        let mut before = vec![0; self.names.len()];
        for (at_ns, levels) in self.instants() {
            writeln!(text, "#{at_ns}").unwrap();
            for ((&level, old), id) in levels.iter().zip(&before).zip('!'..) {
                if level != *old {
                    writeln!(text, "{}{id}", char::from(level)).unwrap();
                }
            }
            before = levels;
        }
        text + &format!("#{}\n", self.now_ns)
    }

    /// A row for each change. `time` spells a time in seconds, and `between` separates the cells.
    pub fn rows(&self, rate_hz: f64, between: &str, time: impl Fn(f64) -> String) -> String {
        let row = |(number, levels): (u64, Vec<u8>)| {
            let cells = levels
                .iter()
                .map(|&level| format!("{between}{}", char::from(level)));
            format!(
                "{}{}\n",
                time(number as f64 / rate_hz),
                cells.collect::<String>()
            )
        };
        self.sampled(rate_hz).into_iter().map(row).collect()
    }

    /// As Saleae's Logic 2 exports it.
    pub fn csv(&self, rate_hz: f64) -> String {
        format!(
            "Time [s],{}\n{}",
            self.names.join(","),
            self.rows(rate_hz, ",", |seconds| format!("{seconds:.9}"))
        )
    }
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2025);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

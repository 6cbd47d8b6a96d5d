//! Tells the lines apart by what they do, where their names say nothing.

use super::{ChannelError, Finder};
use crate::capture::{CHANNELS_PER_PASS, Channel, Tap};
use crate::signal::{Event, Levels, Sink, set_bits};

/// How much of a file is looked at to tell its channels by their behaviour.
const CHANGES_SAMPLED: usize = 200_000;

/// The start of a file, on its busiest channels.
pub(super) struct Behaviour<'a> {
    finder: Finder<'a>,
    /// By their bits in `levels`.
    wires: Vec<usize>,
    /// Those that are not known to be some line already.
    free: Vec<usize>,
    levels: Vec<Levels>,
}

impl Sink for Behaviour<'_> {
    fn take(&mut self, events: &[Event]) {
        self.levels.extend(
            events
                .iter()
                .filter_map(|event| if let Event::Change { levels, .. } = event { Some(levels) } else { None }),
        );
    }

    fn has_enough(&self) -> bool {
        self.levels.len() >= CHANGES_SAMPLED
    }
}

impl<'a> Behaviour<'a> {
    pub fn sample(finder: Finder<'a>, taken: &[usize]) -> Result<Self, ChannelError> {
        let is_free = |&(index, channel): &(usize, &Channel)| {
            channel.wire == index && !taken.contains(&index) && !channel.last_part.eq_ignore_ascii_case("MARK")
        };
        let mut free: Vec<usize> =
            finder.capture.channels().iter().enumerate().filter(is_free).map(|(index, _)| index).collect();
        let mut wires = taken.to_vec();
        wires.sort_unstable();
        wires.dedup();
        wires.truncate(CHANNELS_PER_PASS);
        if wires.len() + free.len() > CHANNELS_PER_PASS {
            let (edges, _) = finder.capture.count_edges()?;
            free.sort_by_key(|&wire| std::cmp::Reverse(edges[wire].rising + edges[wire].falling));
            free.truncate(CHANNELS_PER_PASS - wires.len());
        }
        wires.extend(&free);
        let taps = Tap::in_order(wires.iter().copied());
        let mut behaviour = Self { finder, wires, free, levels: Vec::new() };
        finder.capture.read(&taps, &mut behaviour)?;
        behaviour.levels.truncate(CHANGES_SAMPLED);
        Ok(behaviour)
    }

    fn bit(&self, wire: usize) -> u32 {
        self.wires.iter().position(|&one| one == wire).map_or(0, |bit| 1 << bit)
    }

    fn steps(&self) -> impl Iterator<Item = (Levels, Levels)> {
        self.levels.windows(2).map(|pair| (pair[0], pair[1]))
    }

    /// The only candidate. With none, any free channel might be it.
    fn only(&self, line: &str, candidates: Vec<usize>) -> Result<usize, ChannelError> {
        match &candidates[..] {
            [only] => Ok(*only),
            [] => Err(self.finder.ambiguous(
                line,
                self.free.iter().map(|&wire| self.finder.name(wire)).chain(self.free.is_empty().then(|| "none".into())),
            )),
            _ => Err(self.finder.ambiguous(line, candidates.iter().map(|&wire| self.finder.name(wire)))),
        }
    }

    /// For each whole low period of `load`, how often each channel rose in it.
    fn rises_in_frames(&self, load: usize) -> Vec<[u16; CHANNELS_PER_PASS]> {
        let (load, mut frames, mut rises) = (self.bit(load), Vec::new(), [0_u16; CHANNELS_PER_PASS]);
        for (old, new) in self.steps().filter(|(old, new)| (old.low | new.low) & load != 0) {
            set_bits(old.rising(new)).for_each(|bit| rises[bit] = rises[bit].saturating_add(1));
            if new.low & load == 0 {
                frames.push(std::mem::take(&mut rises));
            }
        }
        frames
    }

    /// LOAD is the channel whose low periods hold whole bytes of another's rises; or failing that,
    /// for a faulty driver, the same number of rises each time.
    pub fn load_and_clock(&self, load: Option<usize>, clock: Option<usize>) -> Result<(usize, usize), ChannelError> {
        if let Some(known) = load.zip(clock) {
            return Ok(known);
        }
        let choices = |known: Option<usize>| known.map_or(self.free.clone(), |wire| vec![wire]);
        let (mut whole_bytes, mut steady) = (Vec::new(), Vec::new());
        for load in choices(load) {
            let frames = self.rises_in_frames(load);
            for clock in choices(clock).into_iter().filter(|&clock| clock != load) {
                let bit = self.bit(clock).trailing_zeros() as usize % CHANNELS_PER_PASS;
                let counts: Vec<u16> = frames.iter().map(|rises| rises[bit]).filter(|&count| count > 0).collect();
                let how_many = |test: &dyn Fn(u16) -> bool| counts.iter().filter(|&&count| test(count)).count();
                let usual = counts.get(counts.len() / 2).copied().unwrap_or(0);
                if how_many(&|count| count % 8 == 0) * 5 > counts.len() * 3 {
                    whole_bytes.push((counts.len(), load, clock));
                } else if usual > 5 && how_many(&|count| count == usual) * 4 > counts.len() * 3 && counts.len() > 2 {
                    steady.push((counts.len(), load, clock));
                }
            }
        }
        // A line that is low throughout the traffic, such as an enable, makes one long frame of it all.
        let most_frames = whole_bytes.iter().chain(&steady).map(|&(frames, ..)| frames).max().unwrap_or(0);
        whole_bytes.retain(|&(frames, ..)| frames > 1 || most_frames == 1);
        let pairs = if whole_bytes.is_empty() { steady } else { whole_bytes };
        let distinct = |wires: &mut dyn Iterator<Item = usize>| {
            wires.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
        };
        let load = load.map_or_else(|| self.only("LOAD", distinct(&mut pairs.iter().map(|&(_, load, _)| load))), Ok)?;
        let clock =
            clock.map_or_else(|| self.only("SDCLK", distinct(&mut pairs.iter().map(|&(.., clock)| clock))), Ok)?;
        Ok((load, clock))
    }

    /// DATA changes inside frames, and not more often than the clock does.
    pub fn data(&self, load: usize, clock: usize) -> Result<usize, ChannelError> {
        let load_bit = self.bit(load);
        let changes = |wire| {
            self.steps().filter(|(old, new)| old.low & load_bit != 0 && old.changed(*new) & self.bit(wire) != 0).count()
        };
        let others: Vec<usize> = self.free.iter().copied().filter(|&wire| wire != load && wire != clock).collect();
        let clock_changes = changes(clock);
        let moving: Vec<usize> =
            others.iter().copied().filter(|&wire| (1..=clock_changes).contains(&changes(wire))).collect();
        self.only("DATA", if others.len() == 1 { others } else { moving })
    }

    /// RST is low before the first clock, and high at every one. Taking a line for it that is not
    /// would clear the RAM, so one that only pulses later has to be named.
    pub fn reset(&self, load: usize, clock: usize, data: usize) -> Result<Option<usize>, ChannelError> {
        let (load_bit, clock_bit) = (self.bit(load), self.bit(clock));
        let ever_low = self.levels.iter().fold(0, |low, levels| low | levels.low);
        let before_traffic =
            self.levels.iter().take_while(|levels| levels.low & load_bit == 0 || levels.high & clock_bit == 0);
        let low_at_first = before_traffic.fold(0, |low, levels| low | levels.low);
        // Another display's LOAD pulses too, but with clocks under it.
        let low_at_any_rise =
            self.steps().filter(|(old, new)| old.rising(*new) & clock_bit != 0).fold(0, |low, (_, new)| low | new.low);
        let is_candidate =
            |&wire: &usize| ![load, clock, data].contains(&wire) && ever_low & !low_at_any_rise & self.bit(wire) != 0;
        match &self.free.iter().copied().filter(is_candidate).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [only] if low_at_first & self.bit(*only) != 0 => Ok(Some(*only)),
            several => Err(self
                .finder
                .ambiguous("RST", several.iter().map(|&wire| self.finder.name(wire)).chain(["none".into()]))),
        }
    }
}

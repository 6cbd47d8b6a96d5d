//! Which channel is which line.

use super::line;

/// Which of a source's channels carries each of the display's lines.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Wiring<C> {
    /// One for each display, or the one that goes to a decoder.
    pub load: Vec<C>,
    pub clock: C,
    pub data: C,
    pub reset: Option<C>,
    /// The decoder's inputs, least significant first.
    pub address: Vec<C>,
    pub mux_clock: Option<C>,
}

#[derive(Debug, thiserror::Error)]
pub enum BadWiring {
    #[error("there must be 1 to {} LOAD lines", line::MAX_DISPLAYS)]
    Loads,
    #[error(
        "a decoder takes one LOAD and at most {} address lines",
        line::MAX_ADDRESS_LINES
    )]
    Decoder,
    #[error("{0} and {1} are the same channel")]
    Shared(String, String),
}

impl<C> Wiring<C> {
    pub fn displays(&self) -> usize {
        if self.address.is_empty() {
            self.load.len()
        } else {
            1 << self.address.len()
        }
    }

    /// Each line's usual name, its bit, and its channel.
    pub fn lines(&self) -> Vec<(String, u32, &C)> {
        let load_name = |n| {
            if self.load.len() == 1 {
                "LOAD".to_owned()
            } else {
                format!("LOAD{n}")
            }
        };
        let loads = self
            .load
            .iter()
            .enumerate()
            .map(|(n, channel)| (load_name(n), line::load(n), channel));
        let address = self
            .address
            .iter()
            .enumerate()
            .map(|(n, channel)| (format!("A{n}"), line::address(n), channel));
        let shared = [
            ("SDCLK", line::CLOCK, Some(&self.clock)),
            ("DATA", line::DATA, Some(&self.data)),
            ("RST", line::RESET, self.reset.as_ref()),
            ("MUXCLK", line::MUX_CLOCK, self.mux_clock.as_ref()),
        ];
        let shared = shared
            .into_iter()
            .filter_map(|(name, bit, channel)| Some((name.to_owned(), bit, channel?)));
        loads.chain(shared).chain(address).collect()
    }

    pub fn map<D>(&self, convert: impl Fn(&C) -> D) -> Wiring<D> {
        Wiring {
            load: self.load.iter().map(&convert).collect(),
            clock: convert(&self.clock),
            data: convert(&self.data),
            reset: self.reset.as_ref().map(&convert),
            address: self.address.iter().map(&convert).collect(),
            mux_clock: self.mux_clock.as_ref().map(&convert),
        }
    }

    /// Wiring from a user must pass this before anything else is asked of it.
    pub fn check(&self) -> Result<(), BadWiring>
    where
        C: PartialEq,
    {
        if !(1..=line::MAX_DISPLAYS).contains(&self.load.len()) {
            return Err(BadWiring::Loads);
        }
        if self.address.len() > line::MAX_ADDRESS_LINES
            || !self.address.is_empty() && self.load.len() > 1
        {
            return Err(BadWiring::Decoder);
        }
        let lines = self.lines();
        for (index, (name, _, channel)) in lines.iter().enumerate() {
            if let Some((other, ..)) = lines[..index].iter().find(|(_, _, other)| other == channel)
            {
                return Err(BadWiring::Shared(other.clone(), name.clone()));
            }
        }
        Ok(())
    }
}

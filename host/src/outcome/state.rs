//! What a display holds, or should hold, as reports spell it.

use serde::{Deserialize, Serialize, Serializer};

use crate::display::{Control, Picture};
use crate::signal::serialize_number;

/// `?` and `None` are unknown in what was seen, and anything in what was expected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub ram: [String; 5],
    #[serde(serialize_with = "percent")]
    pub brightness: Option<f64>,
    pub lamp_test: Option<bool>,
    pub power_down: Option<bool>,
}

fn percent<S: Serializer>(percent: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match percent {
        Some(percent) => serialize_number(*percent, serializer),
        None => serializer.serialize_none(),
    }
}

/// One place in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dot {
    Lit,
    Dark,
    Unknown,
    /// The space between two characters.
    Gap,
    WronglyLit,
    /// Dark or unknown, and not as expected.
    Missing,
}

impl State {
    pub fn of(picture: &Picture) -> Self {
        Self {
            ram: picture.ram.rows(),
            brightness: picture.control.map(Control::percent),
            lamp_test: picture.control.map(|control| control == Control::LampTest),
            power_down: picture.control.map(|control| control == Control::PowerDown),
        }
    }

    /// The RAM, with the dots that differ from `expected` marked.
    pub fn dots(&self, expected: Option<&Self>) -> [Vec<Dot>; 5] {
        std::array::from_fn(|row| {
            let expected = expected.map_or("", |expected| &expected.ram[row]).chars().chain(std::iter::repeat('?'));
            let dot = |(seen, expected)| match (seen, expected == '?' || expected == seen) {
                (' ', _) => Dot::Gap,
                ('#', true) => Dot::Lit,
                ('.', true) => Dot::Dark,
                (_, true) => Dot::Unknown,
                ('#', false) => Dot::WronglyLit,
                (_, false) => Dot::Missing,
            };
            self.ram[row].chars().zip(expected).map(dot).collect()
        })
    }

    /// The LEDs: lamp test and power down hide the RAM.
    pub fn leds(&self) -> [Vec<Dot>; 5] {
        let all = if self.lamp_test == Some(true) {
            Some(Dot::Lit)
        } else {
            (self.power_down == Some(true)).then_some(Dot::Dark)
        };
        self.dots(None).map(|row| row.into_iter().map(|dot| all.filter(|_| dot != Dot::Gap).unwrap_or(dot)).collect())
    }

    pub fn wrong_dots(&self, expected: &Self) -> usize {
        self.dots(Some(expected)).iter().flatten().filter(|dot| matches!(dot, Dot::WronglyLit | Dot::Missing)).count()
    }

    pub fn has_control_of(&self, expected: &Self) -> bool {
        fn admits<T: PartialEq>(expected: Option<T>, seen: Option<T>) -> bool {
            expected.is_none() || expected == seen
        }
        admits(expected.brightness, self.brightness)
            && admits(expected.lamp_test, self.lamp_test)
            && admits(expected.power_down, self.power_down)
    }

    pub fn matches(&self, expected: &Self) -> bool {
        self.wrong_dots(expected) == 0 && self.has_control_of(expected)
    }

    /// "brightness 53%", "lamp test", and so on.
    pub fn control(&self) -> String {
        match (self.lamp_test, self.power_down, self.brightness) {
            (Some(true), ..) => "lamp test".into(),
            (_, Some(true), _) => "power down".into(),
            (.., Some(percent)) => format!("brightness {percent}%"),
            (.., None) => "brightness unknown".into(),
        }
    }

    /// The same of an expected state, whose fields need not agree with each other.
    pub fn expected_control(&self) -> String {
        let flag =
            |name: &str, is_on: Option<bool>| is_on.map(|is_on| format!("{name} {}", if is_on { "on" } else { "off" }));
        let fields = [
            self.brightness.map(|percent| format!("brightness {percent}%")),
            flag("lamp test", self.lamp_test),
            flag("power down", self.power_down),
        ];
        match (self.brightness, self.lamp_test, self.power_down) {
            (None, None, None) => "any brightness".into(),
            (Some(1.0..), Some(false), Some(false))
            | (Some(53.0), Some(true), Some(false))
            | (Some(0.0), Some(false), Some(true)) => self.control(),
            _ => fields.into_iter().flatten().collect::<Vec<_>>().join(", "),
        }
    }
}

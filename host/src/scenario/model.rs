//! What the displays should hold after a step, worked out from what they held before it.

use super::Action;
use super::expect::Expect;
use crate::display::{Complaint, Control, Dots, Emulator, Family, Picture, Ram};

#[derive(Clone, Copy)]
struct Display {
    emulator: Emulator,
    /// The latest control word other than lamp test, and the latest that is a brightness.
    before_lamp_test: Option<Control>,
    last_brightness: Option<Control>,
}

/// In an expected picture, what is unknown may be anything.
pub struct Model {
    family: &'static Family,
    displays: Vec<Display>,
    selected: usize,
}

impl Model {
    pub fn new(family: &'static Family, displays: usize) -> Self {
        let display = Display { emulator: Emulator::new(family), before_lamp_test: None, last_brightness: None };
        Self { family, displays: vec![display; displays], selected: 0 }
    }

    pub fn pictures(&self) -> Vec<Picture> {
        self.displays.iter().map(|display| *display.emulator.picture()).collect()
    }

    /// Where a correct driver has a choice, `seen` tells which it made. Without it, any will do.
    pub fn apply(&mut self, action: &Action, seen: Option<&[Emulator]>) {
        if let Action::Display(display) = *action {
            self.selected = display;
        }
        let dots = |dots| Ram::filled(self.family.characters, dots);
        for (number, display) in self.displays.iter_mut().enumerate() {
            let seen = seen.map(|seen| *seen[number].picture());
            let mut picture = *display.emulator.picture();
            match (action, number == self.selected) {
                (Action::Reset, _) => picture = Picture { ram: dots(Dots::BLANK), control: Some(Control::FULL) },
                (Action::Other, _) => picture = Picture { ram: dots(Dots::UNKNOWN), control: None },
                // One driver starts all its displays at once, and another only the selected one.
                (Action::Init, false) if seen.is_none() => {
                    picture = Picture { ram: dots(Dots::UNKNOWN), control: None }
                }
                (Action::Init, false) if seen == Some(picture) => {}
                (Action::Init, _) => {
                    let chosen = seen.and_then(|seen| seen.control);
                    picture = Picture {
                        ram: dots(Dots::BLANK),
                        control: if chosen == Some(Control::LampTest) { Some(Control::FULL) } else { chosen },
                    };
                }
                (Action::Display(_) | Action::Version, _) | (_, false) => continue,
                (Action::Clear, _) => picture.ram = dots(Dots::BLANK),
                (Action::Brightness { level }, _) => picture.control = Some(Control::Brightness(*level)),
                (Action::PowerDown, _) => picture.control = Some(Control::PowerDown),
                (Action::LampTest(true), _) => picture.control = Some(Control::LampTest),
                (Action::LampTest(false), _) => picture.control = display.after_lamp_test(seen),
                (Action::Write { position, glyphs }, _) => {
                    (*position..).zip(glyphs).for_each(|(position, &glyph)| picture.ram.put(position, glyph))
                }
                (Action::Raw(bytes), _) => {
                    display.write(bytes, dots(Dots::UNKNOWN));
                    continue;
                }
            }
            display.emulator.assume(picture);
            display.remember_control();
        }
    }

    /// Goes on from what was really there, so that one mistake is reported once.
    pub fn adopt(&mut self, seen: &[Emulator]) {
        for (display, &emulator) in self.displays.iter_mut().zip(seen) {
            display.emulator = emulator;
            display.remember_control();
        }
    }

    /// The nearest thing to [`Self::adopt`] for a step whose end was not seen.
    pub fn assume(&mut self, expect: &Expect) {
        for (number, display) in self.displays.iter_mut().enumerate() {
            let mut picture = *display.emulator.picture();
            picture.ram =
                expect.rams.iter().find(|(display, _)| *display == number).map_or(picture.ram, |&(_, ram)| ram);
            let is_contradicted = |control: Control| {
                expect.brightness.is_some_and(|percent| percent != control.percent())
                    || expect.lamp_test == Some(control != Control::LampTest)
                    || expect.power_down == Some(control != Control::PowerDown)
            };
            picture.control.take_if(|control| expect.displays.contains(&number) && is_contradicted(*control));
            if picture != *display.emulator.picture() {
                display.emulator.assume(picture);
                display.remember_control();
            }
        }
    }
}

impl Display {
    fn remember_control(&mut self) {
        match self.emulator.picture().control {
            Some(Control::LampTest) => {}
            Some(Control::PowerDown) => self.before_lamp_test = Some(Control::PowerDown),
            brightness => (self.before_lamp_test, self.last_brightness) = (brightness, brightness),
        }
    }

    fn after_lamp_test(&self, seen: Option<Picture>) -> Option<Control> {
        let seen = seen.and_then(|seen| seen.control);
        match (self.before_lamp_test, self.last_brightness) {
            (Some(Control::Brightness(_)), _) => self.before_lamp_test,
            // From power down, a driver may go back to it, or wake at its last brightness.
            _ if seen.is_none() || seen == Some(Control::PowerDown) && self.before_lamp_test.is_some() => seen,
            (_, Some(brightness)) => Some(brightness),
            (_, None) => seen.filter(|control| matches!(control, Control::Brightness(_))).or(Some(Control::FULL)),
        }
    }

    fn write(&mut self, bytes: &[u8], unknown: Ram) {
        for &byte in bytes {
            if self.emulator.write(byte) == Err(Complaint::RowBeforeAddress) {
                self.emulator.assume(Picture { ram: unknown, ..*self.emulator.picture() });
            }
            self.remember_control();
        }
    }
}

//! Writes a certification's scenario. A step that the part or the driver lacks is simply left out.

use std::sync::Arc;

use super::Request;
use crate::display::{Font, PRINTABLE, hex};
use crate::scenario::{Scenario, Step, Writer};

/// The steps of one scenario, as they are written.
pub struct Script<'a> {
    pub request: &'a Request,
    pub writer: Writer<'a>,
    pub positions: usize,
}

impl<'a> Script<'a> {
    /// It starts by bringing every display to a known state.
    pub fn new(request: &'a Request, font: Option<&'a Font>) -> Self {
        let family = &request.part.family;
        let writer = Writer::new(family, request.displays, font, &request.lacks);
        let mut script = Self {
            request,
            writer,
            positions: family.characters,
        };
        for display in (0..request.displays).rev() {
            script.select(display);
            if !script.writer.offer("init") {
                script.add_all(["clear", "brightness 100"]);
            }
        }
        script
    }

    pub fn select(&mut self, display: usize) {
        if self.request.displays > 1 {
            self.writer.offer(&format!("display {display}"));
        }
    }

    /// Adds a step. If it would light too many LEDs, room is made for it first.
    pub fn add(&mut self, step: &str) {
        let word = step.split(' ').next().unwrap_or(step);
        if self.request.lacks.has(word) || self.writer.offer(step) || word == "reset" {
            return;
        }
        let is_write = matches!(word, "text" | "glyph");
        if !(is_write && self.writer.offer("brightness 53")) {
            self.blank();
        }
        self.writer.offer(step);
    }

    pub fn add_all<'s>(&mut self, steps: impl IntoIterator<Item = &'s str>) {
        steps.into_iter().for_each(|step| self.add(step));
    }

    /// Blanks the selected display by whatever means the driver has.
    pub fn blank(&mut self) {
        if self.writer.offer("clear")
            || self
                .writer
                .offer(&format!("text 0 {}", " ".repeat(self.positions)))
        {
            return;
        }
        for position in 0..self.positions {
            self.writer
                .offer(&format!("glyph {position} 00 00 00 00 00"));
        }
    }

    pub fn glyph(&mut self, position: usize, rows: [u8; 5]) {
        self.add(&format!(
            "glyph {} {}",
            position % self.positions,
            hex(&rows)
        ));
    }

    /// Writes `length` characters, from the printable one with index `first` on.
    pub fn text(&mut self, position: usize, length: usize, first: usize) {
        let text: String = PRINTABLE.cycle().skip(first).take(length).collect();
        self.add(&format!("text {} {text}", position % self.positions));
    }

    pub fn misuse(&mut self, step: &str) {
        if let Some(step) = Step::invalid(step)
            .ok()
            .filter(|step| !self.request.lacks.has(step.word()))
        {
            self.writer.push(step);
        }
    }

    /// Reports show the steps from `first` on as one entry.
    pub fn group_from(&mut self, first: usize, title: &str) {
        let title: Arc<str> = title.into();
        for step in &mut self.writer.steps[first..] {
            step.random_run = Some(title.clone());
        }
    }

    /// Ends any lamp test, since one that is left on would be held against the driver.
    fn end_lamp_tests(&mut self) {
        if self
            .writer
            .steps
            .iter()
            .any(|step| step.word() == "lamp-test")
        {
            for display in 0..self.request.displays {
                self.select(display);
                self.add_all(["lamp-test on", "lamp-test off"]);
            }
        }
    }

    pub fn into_scenario(mut self, name: &str) -> Scenario {
        self.end_lamp_tests();
        Scenario {
            displays: Some(self.request.displays),
            allow: self.request.allow.clone(),
            has_strict_load_hold: true,
            needs_marks: true,
            steps: self.writer.steps,
            ..Scenario::bare(name.to_owned(), self.request.part.clone())
        }
    }
}

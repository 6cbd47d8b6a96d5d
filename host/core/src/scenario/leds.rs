//! Keeps generated steps inside the part's limit on lit LEDs, so that a driver is never blamed for them.

use super::{Action, Cell};
use crate::display::{Family, Glyph};

const ALL_DOTS: Glyph = [0x1F; 5];

/// The most that any correct driver can have lit after the steps so far.
#[derive(Clone, Debug)]
pub struct LedBudget {
    most: u32,
    displays: Vec<Display>,
    selected: usize,
}

#[derive(Clone, Debug)]
struct Display {
    /// For each character, the dots that may be lit.
    cells: Vec<Glyph>,
    /// Lamp test and power down leave this as it is, since the driver may go back to the brightness.
    may_be_at_full: bool,
}

impl Display {
    fn lit(&self) -> u32 {
        self.cells
            .as_flattened()
            .iter()
            .map(|row| row.count_ones())
            .sum()
    }
}

/// A character of text may light any dot. So the steps are the same whatever the driver's font is.
fn may_light(cell: &Cell) -> Glyph {
    match cell.character {
        Some(' ') => cell.glyph.unwrap_or_default(),
        Some(_) => ALL_DOTS,
        None => cell.glyph.unwrap_or(ALL_DOTS),
    }
}

impl LedBudget {
    pub fn new(family: &Family, displays: usize) -> Self {
        let display = Display {
            cells: vec![[0; 5]; family.characters],
            may_be_at_full: true,
        };
        Self {
            most: family.max_lit_leds.unwrap_or(u32::MAX),
            displays: vec![display; displays],
            selected: 0,
        }
    }

    pub fn selected(&self) -> usize {
        self.selected
    }

    /// Whether no correct driver passes the limit in this step, not even half way through it.
    pub fn allows(&self, action: &Action) -> bool {
        let Some(display) = self.displays.get(self.selected) else {
            return false;
        };
        match action {
            // A driver may set full brightness before it clears, and on every display.
            Action::Init => self
                .displays
                .iter()
                .all(|display| display.lit() <= self.most),
            Action::Brightness { level: 0 } => display.lit() <= self.most,
            Action::Write { position, cells } if display.may_be_at_full => {
                let mut meanwhile = display.clone();
                for (old, new) in meanwhile.cells.iter_mut().skip(*position).zip(cells) {
                    *old = std::array::from_fn(|row| old[row] | may_light(new)[row]);
                }
                meanwhile.lit() <= self.most
            }
            _ => true,
        }
    }

    pub fn apply(&mut self, action: &Action) {
        if let Action::Display(display) = action {
            self.selected = *display;
        }
        for (number, display) in self.displays.iter_mut().enumerate() {
            let is_selected = number == self.selected;
            match action {
                Action::Reset | Action::Init => {
                    display.may_be_at_full = true;
                    if is_selected || *action == Action::Reset {
                        display.cells.fill([0; 5]);
                    }
                }
                Action::Raw(_) | Action::Other if is_selected => {
                    display.cells.fill(ALL_DOTS);
                    display.may_be_at_full = true;
                }
                Action::Invalid if is_selected => display.cells.fill(ALL_DOTS),
                Action::Clear if is_selected => display.cells.fill([0; 5]),
                Action::Brightness { level } if is_selected => display.may_be_at_full = *level == 0,
                Action::Write { position, cells } if is_selected => {
                    for (old, new) in display.cells.iter_mut().skip(*position).zip(cells) {
                        *old = may_light(new);
                    }
                }
                _ => {}
            }
        }
    }
}

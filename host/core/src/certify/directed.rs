//! The scenarios of a certification.

use super::script::Script;
use super::{Generated, Request};
use crate::display::{BRIGHTNESS_PERCENT, Font, PRINTABLE};
use crate::scenario::Scenario;

/// A little more than an 8-bit counter holds.
const ROUNDS_TO_WRAP: usize = 260;
const MOST_RANDOM_STEPS_IN_A_SCENARIO: usize = 1000;

/// Draws each printable character once, on a blank. With no font given, it is learnt from this.
pub fn glyphs(request: &Request, font: Option<&Font>) -> Option<Generated> {
    let mut script = Script::new(request, font);
    for index in 0..PRINTABLE.count() {
        if index > 0 && index % script.positions == 0 {
            script.blank();
        }
        script.text(index, 1, index);
    }
    let scenario = Scenario {
        learns_font: font.is_none(),
        ..script.into_scenario("glyphs")
    };
    (!request.lacks.has("text")).then_some(Generated {
        scenario,
        purpose: "Every printable character",
    })
}

/// One character in the datasheet's font.
pub fn one_character(request: &Request, character: char) -> Scenario {
    let mut script = Script::new(request, Some(Font::datasheet()));
    script.add(&format!("text 0 {character}"));
    script.into_scenario("font")
}

/// Every scenario but [`glyphs`]. With no font, any glyphs will do.
pub fn others(request: &Request, font: Option<&Font>) -> Vec<Generated> {
    type Write = fn(&mut Script<'_>);
    let directed: [(&str, &str, Write); 9] = [
        (
            "positions",
            "Every position, written by itself and out of order",
            positions,
        ),
        (
            "dots",
            "Every dot lit and cleared, and every value of every row",
            dots,
        ),
        (
            "levels",
            "Every brightness after every other, and back from lamp test and power down",
            levels,
        ),
        (
            "strings",
            "Short and full strings, with every character at every position",
            strings,
        ),
        ("pairs", "Every step after every other", pairs),
        (
            "repeats",
            "The same value again, after something has undone it",
            repeats,
        ),
        (
            "cascade",
            "Each display of the cascade, with the others left alone",
            cascade,
        ),
        (
            "misuse",
            "Positions past the end, and text that runs over it",
            misuse,
        ),
        (
            "endurance",
            "Each kind of write, often enough to wrap an 8-bit counter",
            endurance,
        ),
    ];
    let mut generated = Vec::new();
    for (name, purpose, write) in directed {
        let mut script = Script::new(request, font);
        let start = script.writer.steps.len();
        write(&mut script);
        if script.writer.steps.len() > start {
            generated.push(Generated {
                scenario: script.into_scenario(name),
                purpose,
            });
        }
    }
    for (index, first) in (0..request.random_steps)
        .step_by(MOST_RANDOM_STEPS_IN_A_SCENARIO)
        .enumerate()
    {
        let count = (request.random_steps - first).min(MOST_RANDOM_STEPS_IN_A_SCENARIO);
        let mut script = Script::new(request, font);
        let start = script.writer.steps.len();
        // The index goes into the high bits, so that no two seeds share a sequence.
        script
            .writer
            .add_random(count, request.seed ^ (index as u64).reverse_bits());
        script.group_from(start, &format!("{count} random steps"));
        let scenario = script.into_scenario(&format!("random-{}", index + 1));
        generated.push(Generated {
            scenario,
            purpose: "Seeded random steps, which often repeat a value",
        });
    }
    generated
}

fn positions(script: &mut Script<'_>) {
    let count = script.positions;
    let from_both_ends = (0..count).map(|index| {
        if index % 2 == 0 {
            count - 1 - index / 2
        } else {
            index / 2
        }
    });
    for position in from_both_ends.clone() {
        script.text(position, 1, 33 + position);
    }
    for position in from_both_ends {
        script.glyph(
            position,
            [position as u8 + 1, 0x10, 0, 1, 0x1E - position as u8],
        );
    }
}

fn dots(script: &mut Script<'_>) {
    for position in 0..script.positions {
        // One dot in each row, which comes to every column in turn.
        for shift in 0..5 {
            script.glyph(
                position,
                [0, 1, 2, 3, 4].map(|row| 0x10 >> ((row + shift) % 5)),
            );
        }
        script.glyph(position, [0x1F; 5]);
        script.glyph(position, [0; 5]);
    }
    for value in 0..32_u8 {
        script.glyph(
            value.into(),
            [0, 7, 13, 19, 26].map(|offset| (value + offset) % 32),
        );
    }
}

fn levels(script: &mut Script<'_>) {
    script.text(0, 1, 44);
    script.glyph(1, [0x11, 0, 4, 0, 0x11]);
    let brightness = |level: usize| {
        format!(
            "brightness {}",
            BRIGHTNESS_PERCENT[level % BRIGHTNESS_PERCENT.len()]
        )
    };
    // Seven is a prime, so each stride goes through every level.
    for stride in 1..7 {
        (0..7).for_each(|index| script.add(&brightness(index * stride)));
    }
    for level in 0..7 {
        let step = brightness(level);
        script.add_all([
            &step,
            "lamp-test on",
            "lamp-test off",
            "power-down",
            &step,
            "clear",
        ]);
    }
    let interruptions: [&[&str]; 8] = [
        &["init"],
        &["reset"],
        &["clear"],
        &["lamp-test on"],
        &["power-down"],
        &["lamp-test on", "brightness 40"],
        &[
            "lamp-test on",
            "text 0 L",
            "glyph 1 01 02 04 08 10",
            "clear",
        ],
        &[
            "power-down",
            "text 0 P",
            "glyph 1 10 08 04 02 01",
            "clear",
            "brightness 13",
        ],
    ];
    for interruption in interruptions {
        script.add("brightness 20");
        script.add_all(
            interruption
                .iter()
                .copied()
                .chain(["lamp-test on", "lamp-test off"]),
        );
    }
}

fn strings(script: &mut Script<'_>) {
    let count = script.positions;
    for first in 0..PRINTABLE.count() {
        script.text(0, count, first);
    }
    for length in 1..=count {
        script.text(0, length, 16 + length);
        script.text(count - length, length, 48 + length);
    }
    for text in [" ", "A ", " A", "AA", "%s", "\\n"] {
        script.text(0, count.min(3), 55);
        script.add(&format!("text 0 {text}"));
    }
}

const ONE_OF_EACH: [&str; 9] = [
    "init",
    "reset",
    "clear",
    "brightness 27",
    "text 0 Ab",
    "glyph 1 15 0A 15 0A 15",
    "lamp-test on",
    "lamp-test off",
    "power-down",
];

fn pairs(script: &mut Script<'_>) {
    for first in ONE_OF_EACH {
        for second in ONE_OF_EACH {
            script.add_all([first, second]);
        }
    }
}

fn repeats(script: &mut Script<'_>) {
    let at_the_end = format!("text {} Z", script.positions - 1);
    let values = [
        "text 0 A",
        &at_the_end,
        "glyph 0 1F 11 15 11 1F",
        "brightness 53",
        "brightness 100",
        "clear",
        "power-down",
        "lamp-test on",
    ];
    let interruptions: [&[&str]; 8] = [
        &["clear"],
        &["reset"],
        &["init"],
        &["lamp-test on"],
        &["power-down"],
        &["brightness 40"],
        &["text 0 B"],
        &["glyph 0 00 0E 0A 0E 00"],
    ];
    for value in values {
        script.add(value);
        for interruption in interruptions {
            script.add_all(interruption.iter().copied().chain([value]));
        }
    }
}

fn cascade(script: &mut Script<'_>) {
    let displays = script.request.displays;
    if displays == 1 {
        return;
    }
    // The same values go to every display, which a cache that they share would get wrong.
    let rounds: [&[&str]; 5] = [
        &["brightness 40", "text 0 Cc", "glyph 0 04 0E 1F 0E 04"],
        &["lamp-test on", "lamp-test off", "power-down"],
        &["brightness 13"],
        &["clear"],
        &["text 0 Cc"],
    ];
    for round in rounds {
        for display in 0..displays {
            script.select(display);
            script.add_all(round.iter().copied());
        }
    }
    for display in 0..displays {
        script.select(display);
        script.add(&format!(
            "brightness {}",
            BRIGHTNESS_PERCENT[1 + display % 6]
        ));
        script.text(0, script.positions, 17 + display);
    }
    for display in 0..displays {
        script.select(display);
        script.add_all(["lamp-test on", "lamp-test off"]);
    }
}

/// Each misuse starts from a blank display, and lights few dots even if the driver draws it somewhere.
fn misuse(script: &mut Script<'_>) {
    let count = script.positions;
    let mut steps = vec![
        format!("text {} AB", count - 1),
        format!("text {} ....", count.saturating_sub(2)),
    ];
    // Added to the first select byte, the last three reach other opcodes or wrap around.
    for position in [count, count + 1, 16, 32, 255] {
        steps.extend([
            format!("text {position} A"),
            format!("glyph {position} 01 02 04 08 10"),
        ]);
    }
    script.add("brightness 53");
    for step in steps {
        script.misuse(&step);
        script.blank();
        script.add_all(["text 0 A", "glyph 0 01 02 04 08 10", "brightness 53"]);
    }
    if !script.request.lacks.has("brightness") {
        script.misuse(&format!("text 0 {}", "Ab".repeat(count + 2)));
        script.add("text 0 A");
    }
}

fn endurance(script: &mut Script<'_>) {
    let start = script.writer.steps.len();
    let has_text = !script.request.lacks.has("text");
    // Without a way to dim, only as many characters are used as may be lit at once.
    let most_lit = script
        .request
        .part
        .family
        .max_lit_leds
        .filter(|_| script.request.lacks.has("brightness"));
    let positions = most_lit.map_or(script.positions, |leds| {
        (leds as usize / 25).clamp(1, script.positions)
    });
    for round in 0..ROUNDS_TO_WRAP {
        match has_text {
            true => script.text(round % positions, 1, 33 + round % 23),
            false => script.glyph(round % positions, [(round % 31) as u8 + 1; 5]),
        }
    }
    for round in 0..ROUNDS_TO_WRAP {
        script.glyph(
            round % positions,
            [1, 2, 3, 5, 7].map(|stride| (round * stride % 31) as u8 + 1),
        );
        script.add(&format!("brightness {}", BRIGHTNESS_PERCENT[1 + round % 6]));
        script.add("clear");
    }
    script.group_from(
        start,
        &format!("{} steps", script.writer.steps.len() - start),
    );
}

//! A new project's files, and the schemas that let an editor complete them.

use std::fmt::Write;

use serde_json::json;

use super::args::{AgentKind, FileKind, Init};
use super::console::Console;
use super::exit::{Exit, Stop};
use crate::bench::BenchesFile;
use crate::case::ScenarioFile;
use crate::display::Font;
use crate::files;

const SCENARIO: &str = "scenarios/hello.toml";
const GOLDEN: &str = "scenarios/snapshots/hello@virtual.snap";

pub fn schema(file: FileKind) -> String {
    // Draft 7 is the newest that the TOML editors read.
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    let schema = match file {
        FileKind::Scenario => generator.into_root_schema_for::<ScenarioFile>(),
        FileKind::Benches => generator.into_root_schema_for::<BenchesFile>(),
    };
    format!("{:#}\n", schema.as_value())
}

fn arduino_font() -> String {
    let mut text = "// The datasheet's font, from the space to the tilde: five rows each, with bit 4 at the left.\n#pragma once\n#include <Arduino.h>\n\n\
                    const uint8_t FONT_5X5[][5] PROGMEM = {\n"
        .to_owned();
    for character in ' '..='~' {
        let rows = Font::datasheet().glyph(character).unwrap_or_default().map(|row| format!("0x{row:02X}"));
        let _ = writeln!(text, "    {{{}}},  // {character:?}", rows.join(", "));
    }
    text + "};\n"
}

pub fn init(args: &Init, console: &mut Console) -> Result<Exit, Stop> {
    let mut contents = vec![
        (SCENARIO, include_str!("../../templates/init/hello.toml").to_owned()),
        (GOLDEN, include_str!("../../templates/init/snapshots/hello@virtual.snap").to_owned()),
        ("benches.toml", include_str!("../../templates/init/benches.toml").to_owned()),
        ("dotbench.toml", include_str!("../../templates/init/dotbench.toml").to_owned()),
        (".gitignore", "/reports/latest/\n*.snap.new\n".to_owned()),
        ("schemas/scenario.json", schema(FileKind::Scenario)),
        ("schemas/benches.json", schema(FileKind::Benches)),
    ];
    // A scenario of the user's own by that name gets no golden of ours.
    if std::fs::read_to_string(args.folder.join(SCENARIO)).is_ok_and(|own| own != contents[0].1) {
        contents.retain(|&(name, _)| name != GOLDEN);
    }
    if let Some(AgentKind::Arduino) = args.agent {
        contents.extend([
            ("agent/agent.ino", include_str!("../../templates/arduino/agent.ino").to_owned()),
            ("agent/DotbenchAgent.h", include_str!("../../templates/arduino/DotbenchAgent.h").to_owned()),
            ("agent/ExampleDriver.h", include_str!("../../templates/arduino/ExampleDriver.h").to_owned()),
            ("agent/Font5x5.h", arduino_font()),
        ]);
    }

    let (mut written, mut kept) = (Vec::new(), Vec::new());
    for (name, text) in contents {
        if files::write_new(&args.folder.join(name), text)? { &mut written } else { &mut kept }.push(name);
    }
    console.result(&json!({ "written": written, "kept": kept }), |_| {
        let lines = written
            .iter()
            .map(|name| format!("wrote {name}\n"))
            .chain(kept.iter().map(|name| format!("kept  {name}, which was there\n")));
        let agent = if args.agent.is_some() {
            "Call your library in the marked functions of agent/agent.ino, which also has the wiring.\n"
        } else {
            ""
        };
        format!("{}\n`dotbench run` tries the project on the virtual bench.\n{agent}", lines.collect::<String>())
    });
    Ok(Exit::Pass)
}

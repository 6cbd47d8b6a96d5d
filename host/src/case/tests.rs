use std::path::Path;

use proptest::prelude::*;
use rstest::rstest;

use super::*;
use crate::config::TomlFile;
use crate::wave::seeded;

fn parse(text: &str) -> Result<Scenario, String> {
    Scenario::parse(&TomlFile::new(Path::new("x.toml"), text.to_owned())).map_err(|error| error.to_string())
}

#[rstest]
#[case("tag = []", 2, "unknown key `tag`; did you mean `tags`?")]
#[case("[[step]]\ndo = 'init'\nexpect = { txet = 'A' }", 4, "did you mean `text`?")]
#[case("limits = { T_DS = 80 }", 2, "with its unit")]
#[case("limits = { T_DS = '30ns' }", 2, "only be stricter")]
#[case("limits = { T_XX = '80ns' }", 2, "unknown timing parameter")]
#[case("allow = ['undersampled']", 2, "cannot be allowed")]
#[case("allow = ['sloppy']", 2, "unknown rule")]
#[case("golden = 'some'", 2, "`full`, `pictures` or `none`")]
#[case("tolerance = '110%'", 2, "0% to 100%")]
#[case("schema = 2", 2, "from a newer dotbench")]
#[case("name = ''", 2, "1 to 200 characters")]
#[case("font = 'missing.txt'", 2, "cannot read missing.txt")]
#[case("[[step]]\ndo = 'reset'", 3, "has no RST pin")]
#[case("[[step]]\ndo = 'brightness 50'", 3, "there is no brightness `50`")]
#[case("[[step]]\ndo = 'text 2 ABC'", 3, "positions 0 to 3")]
#[case("[[step]]\ndo = 'text 0 ☃'", 3, "the font has no")]
#[case("[[step]]\ndo = 'glyph 0 1 2 3 4'", 3, "five rows")]
#[case("[[step]]\ndo = 'glyph 0 FF 2 3 4 5'", 3, "five columns")]
#[case("[[step]]\ndo = 'raw 100'", 3, "not a byte")]
#[case("[[step]]\ndo = 'display 16'", 3, "0 to 15")]
#[case("[[step]]\ndo = \"init\\nclear\"", 3, "one line")]
#[case("record = '5ms'\n[[step]]\ndo = 'init'", 2, "for a recording")]
#[case("[capture]\nfile = 'missing.vcd'", 3, "cannot read")]
#[case("[expect]\ntext = 'HELLO'", 3, "room for 4")]
#[case("[expect]\nram = ['#']", 3, "five rows")]
#[case("[expect]\nbrightness = 50", 3, "no such brightness")]
#[case("font = 'any'\n[expect]\nshows = ['A']", 4, "needs to know the glyphs")]
#[case("name = 'a'\nNAME = 'b'", 0, "given twice")]
fn an_error_points_at_its_line(#[case] rest: &str, #[case] line: usize, #[case] cause: &str) {
    let error = parse(&format!("part = 'SCDQ554x'\n{rest}")).unwrap_err();
    assert!(error.contains(cause) && (line == 0 || error.contains(&format!("x.toml:{line}"))), "{error}");
}

#[test]
fn steps_reach_the_agent_in_one_spelling() {
    let lines = [
        "INIT",
        "Brightness 6,6 %",
        "text 1  a ",
        "glyph 0 4 2e 55 64 84",
        "raw 0xc0, f0",
        "Lamp-Test ON",
        "Scroll Left",
    ];
    let text: String = lines.iter().map(|line| format!("[[Step]]\nDO = '{line}'\n")).collect();
    let scenario = parse(&format!("PART = 'scdq5542'\n{text}")).unwrap();
    let sent: Vec<&str> = scenario.steps().iter().map(|step| step.line.as_str()).collect();
    assert_eq!(
        sent,
        ["init", "brightness 6.6", "text 1  a ", "glyph 0 04 0E 15 04 04", "raw C0 F0", "lamp-test on", "Scroll Left"]
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn no_damage_to_a_file_makes_a_panic(place in any::<prop::sample::Index>(), removed in 0..4_usize, added in "[ -~é☃\n\t\0]{0,4}") {
        for sound in [include_str!("../../templates/init/hello.toml"), include_str!("../../templates/init/benches.toml")] {
            let at = place.index(sound.len() - removed);
            crate::fuzz::text_file(format!("{}{added}{}", &sound[..at], &sound[at + removed..]).as_bytes());
        }
    }

    #[test]
    fn a_step_that_is_taken_means_the_same_once_respelled(line in "(text|glyph|raw|brightness|display|lamp-test)( +([0-9A-Fa-f]{1,2}|on|6.6)){0,6}") {
        let family = "SCD5510xA".parse::<Part>().unwrap().family;
        if let Ok((action, respelled)) = action::parse(&line, family, Some(crate::display::Font::datasheet())) {
            prop_assert_eq!(action::parse(&respelled, family, Some(crate::display::Font::datasheet())), Ok((action, respelled)));
        }
    }
}

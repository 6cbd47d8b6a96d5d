//! What a scenario expects: what the emulator works out, and each `expect` key.

use rstest::rstest;

use crate::project::{Project, rules, scenario};
use crate::wave::{HI, Wave};

const FONT: &str = "I\n#####\n..#..\n..#..\n..#..\n#####\n";

#[rstest]
#[case::text("", &["init", "text 1 HI => text = ' HI'"], &[])]
#[case::text_is_padded("", &["init", "text 0 HI => text = 'H'"], &["wrong-picture"])]
#[case::a_middle_step("", &["init", "text 0 HI => text = 'HO'", "clear"], &["wrong-picture"])]
#[case::ram("part = 'SCDQ554x'", &["init", "raw A0 10 => ram = ['#???? ????? ????? ?????', '?????????? ?????.....', '????????????????????', '????????????????????', '....................']"], &[])]
#[case::wrong_ram("part = 'SCDQ554x'", &["init => ram = ['????????????????????', '????????????????????', '????????????????????', '????????????????????', '???????????????????#']"], &["wrong-picture"])]
#[case::brightness("", &["init => brightness = 53"], &["wrong-picture"])]
#[case::lamp_test("", &["init => lamp_test = true"], &["wrong-picture"])]
#[case::power_down("", &["init", "power-down => power_down = false"], &["wrong-picture"])]
#[case::lamp_test_in_power_down("", &["init", "power-down", "lamp-test on", "lamp-test off"], &[])]
#[case::bytes("", &["init => bytes = 'C0 F0'", "clear => bytes = 'C0'"], &[])]
#[case::too_few_bytes("", &["init => bytes = 'C0 F0 F0'"], &["wrong-bytes"])]
#[case::too_many_bytes("", &["init => bytes = 'C0'"], &["wrong-bytes"])]
#[case::within("", &["init", "clear => within = '3.4us'"], &[])]
#[case::not_within("", &["init", "clear => within = '3.3us'"], &["too-slow"])]
#[case::the_hosts_latency_is_not_the_drivers("expect = { within = '17us' }", &["init", "clear", "clear"], &[])]
#[case::a_finding("", &["init", "raw F7 => findings = ['undefined-opcode']"], &["undefined-opcode (allowed)"])]
#[case::a_missing_finding("", &["init => findings = ['T_DS']"], &["missing-finding"])]
#[case::a_finding_in_another_step("", &["init", "raw F7 => findings = ['undefined-opcode']", "raw F7"], &["undefined-opcode"])]
#[case::allow("allow = ['bad-address']", &["init", "raw A9"], &["bad-address (allowed)"])]
#[case::limits("limits = { T_DS = '140ns' }", &["init"], &["T_DS"])]
#[case::shows("expect = { shows = ['A', 'C'] }", &["init", "text 0 A", "text 0 B", "text 0 C"], &[])]
#[case::shows_in_order("expect = { shows = ['C', 'A'] }", &["init", "text 0 A", "text 0 C"], &["missing-picture"])]
#[case::shows_nothing_in_power_down("expect = { shows = ['A'] }", &["init", "power-down", "text 0 A"], &["missing-picture"])]
#[case::shows_only_what_settles("", &["init", "text 0 AB => shows = ['A']"], &["missing-picture"])]
#[case::settle("", &["init", "text 0 AB => shows = ['A', 'AB'], settle = '5us'"], &[])]
#[case::another_font("font = '../font.txt'", &["init", "text 0 I"], &["wrong-picture"])]
#[case::any_font("font = 'any'", &["init", "text 0 ☃"], &[])]
#[case::any_font_keeps_blanks("font = 'any'", &["init", "text 0 AB => text = 'A'"], &["wrong-picture"])]
#[case::another_display("", &["init", "display 1", "text 0 B => text = 'B'", "display 0 => text = ''"], &[])]
#[case::text_over_two_displays("expect = { text = '       AC' }", &["init", "text 7 A", "display 1", "text 0 B"], &["wrong-picture"])]
#[case::sixteen_displays("part = 'SCDQ554x'\nexpect = { text = '                                                               Z' }", &["init", "display 15", "text 3 Z"], &[])]
fn on_the_reference_driver(#[case] top: &str, #[case] steps: &[&str], #[case] expected: &[&str]) {
    let project = Project::with(&[
        (
            "scenarios/a.toml",
            &scenario(&format!("{top}\ngolden = 'none'"), steps),
        ),
        ("font.txt", FONT),
    ]);
    let ran = project.run("run --json");
    assert_eq!(rules(&ran.json()["scenarios"][0]), expected);
    ran.exits(
        expected
            .iter()
            .any(|rule| !rule.ends_with("(allowed)"))
            .into(),
    );
}

#[test]
fn a_capture_takes_the_place_of_steps() {
    let wave = Wave::starting("LOAD=1 LOAD1=1 SDCLK=0 DATA=0")
        .send(HI)
        .to("LOAD1")
        .send(HI);
    let text = "part = 'SCDQ554x'\n[capture]\nfile = '../a.vcd'\nload = ['LOAD', 'LOAD1']\nsample_rate = '100MHz'\nskew = '2ns'\n[expect]\ntext = 'HI  HI'";
    let project = Project::with(&[("scenarios/a.toml", text), ("a.vcd", &wave.vcd())]);
    project.settle("");
    assert!(project.has("scenarios/snapshots/a.snap"));
    assert_eq!(
        project.run("run --json").exits(0).json()["scenarios"][0]["timing"]["T_DS"]["uncertainty_ns"],
        12.005
    );
    project.edit("scenarios/a.toml", "HI  HI", "HI  HO");
    project.run("run").exits(1).says("expected, display 1");
}

#[test]
fn a_scenario_saved_by_notepad_means_the_same() {
    let text = format!(
        "\u{FEFF}{}",
        scenario(
            "GOLDEN = 'None'",
            &["init", "text 0 HI => Text = 'HI', within = '0,1ms'"]
        )
        .replace('\n', "\r\n")
    );
    let project = Project::new();
    project.write(
        "scenarios/A.TOML",
        text.trim_end()
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    project.run("run").exits(0).says("14 bytes");
}

#[test]
fn tags_choose_and_nothing_chosen_is_no_pass() {
    let tagged = |tags: &str| scenario(&format!("golden = 'none'\ntags = [{tags}]"), &["init"]);
    let project = Project::with(&[
        ("scenarios/a.toml", &tagged("'x'")),
        ("scenarios/deep/b.toml", &tagged("'y', 'z'")),
        ("scenarios/c.toml", &tagged("")),
    ]);
    project
        .run("run --tag x --tag Z")
        .exits(0)
        .says("2 of 3 scenarios");
    project
        .run("run --tag w")
        .exits(2)
        .says("no scenario matched");
    project
        .run("run --image scenarios/a.toml")
        .exits(2)
        .says("--image cannot be used");
    project
        .run("run --bench uno")
        .exits(2)
        .says("there is no bench or pool `uno`");
    project.write("scenarios/deep/a.toml", tagged(""));
    project.run("run").exits(2).says("have the same name");
}

//! What an assessment keeps of the steps and the displays, which is what a golden is made from.

use rstest::rstest;

use super::*;
use crate::display::hex;

/// Each kept step's number, text and bytes.
fn steps_of(trial: &Trial) -> Vec<String> {
    let describe = |step: &crate::assessment::StepResult| {
        let bytes = step
            .displays
            .first()
            .map_or(String::new(), |display| hex(&display.bytes.0));
        format!("{} {}: {bytes}", step.number, step.text)
    };
    trial.assess().steps.iter().map(describe).collect()
}

#[test]
fn each_random_run_is_kept_as_one_step_without_its_bytes() {
    let trial = trial(
        "init > C0 F0; text 0 H > $H; clear > C0; text 0 I > $I; brightness 53 > F1; clear > C0",
    )
    .with_random_run(1..3)
    .with_random_run(3..4)
    .with_random_run(5..6);
    assert_eq!(
        steps_of(&trial),
        [
            "1 init: C0 F0",
            "3 random: ",
            "4 random: ",
            "5 brightness 53: F1",
            "6 random: "
        ]
    );
    let display = &trial.assess().displays[0];
    assert_eq!(
        (hex(&display.bytes.0).as_str(), display.bytes_left_out),
        ("C0 F0 F1", 14)
    );
    assert_eq!(
        steps_of(&trial.unmarked()),
        [
            "1 init: ",
            "3 random: ",
            "4 random: ",
            "5 brightness 53: ",
            "6 random: "
        ]
    );
}

#[test]
fn the_first_wrong_random_steps_are_kept_and_all_are_counted() {
    let wrong_steps = "; text 0 H > $I".repeat(6);
    let trial =
        trial(&format!("init > C0 F0; clear > C0; !clear > {wrong_steps}")).with_random_run(1..9);
    let numbers: Vec<usize> = trial
        .assess()
        .steps
        .iter()
        .map(|step| step.number)
        .collect();
    assert_eq!(numbers, [1, 3, 4, 5, 6, 7, 9]);
    assert_eq!(trial.summary(), "fail refused@3 wrong-picture@4*6");
}

#[rstest]
#[case("init > C0 F0; clear > C0", 1)]
#[case("init > C0 F0; blink > LOAD1 C0", 2)]
#[case("init > C0 F0; blink > LOAD2 C0", 3)]
fn a_display_beyond_the_scenarios_is_kept_if_it_gets_a_byte(
    #[case] script: &str,
    #[case] kept: usize,
) {
    let mut trial = Trial {
        lines: "LOAD=1 LOAD1=1 LOAD2=1",
        ..trial(script)
    };
    trial.scenario.displays = Some(1);
    assert_eq!(trial.assess().displays.len(), kept);
}

#[test]
fn only_a_whole_run_counts_for_the_coverage_of_steps() {
    let whole = trial("init > C0 F0; text 0 H > $H; clear > C0");
    assert_eq!(whole.assess().exercised.glyphs, "H");
    assert_eq!(
        whole
            .ending_in(2, Ending::CutShort)
            .assess()
            .exercised
            .glyphs,
        ""
    );
}

#[test]
fn a_text_that_was_hidden_is_drawn_as_one_that_should_show() {
    let assessment = trial("blink > C0 FF $H pause : shows=H").assess();
    assert!(assessment.missing_text.unwrap().expected[0].must_show_ram);
}

#[test]
fn each_output_of_a_decoder_is_kept_under_its_address() {
    let assessment = trial("blink > C0 F0 A0=1 C0 F1")
        .behind_a_decoder()
        .assess();
    let kept: Vec<String> = assessment
        .displays
        .iter()
        .map(|display| format!("{}: {}", display.load, hex(&display.bytes.0)))
        .collect();
    assert_eq!(kept, ["LOAD@0: C0 F0", "LOAD@1: C0 F1"]);
}

#[test]
fn what_init_should_have_left_is_drawn_at_the_brightness_that_the_driver_chose() {
    let assessment = trial("init > C0 F3 01; version > ").assess();
    let expected = assessment.steps[0].expected.as_ref().unwrap()[0];
    assert_eq!(expected.describe_control(), "brightness 27%");
}

//! Which errors a slow analyzer may be blamed for, and what is said of its limits.

use rstest::rstest;

use super::*;

#[rstest]
#[case::an_extra_dot_is_no_missed_frame(10e6, "init > C0 F0; text 0 H > $I", "fail")]
#[case::a_sure_byte(10e6, "init > C0 F0 F7", "fail")]
#[case::clocks_may_be_missed(3e6, "init > C0 F0; text 0 H > $I", "error")]
#[case::whole_frames_may_be_missed(0.2e6, "init > C0 F0; text 0 H > $H", "error")]
fn a_slow_analyzer_is_blamed_only_for_what_it_could_cause(
    #[case] rate_hz: f64,
    #[case] script: &str,
    #[case] verdict: &str,
) {
    let summary = trial(script).sampled(rate_hz).summary();
    assert!(summary.starts_with(verdict), "{summary}");
}

/// At 1 MS/s a reset pulse fits between two samples, and a frame does not.
#[rstest]
#[case::dots_that_stay("text 0 H > $H; reset > ", "error")]
#[case::a_level_that_stays("brightness 53 > F1; reset > ", "error")]
#[case::a_dot_that_stays_at_the_right_level("brightness 53 > F1; text 0 H > $H 1F", "error")]
#[case::a_dot_that_is_missing("text 0 H > $H 01", "fail")]
#[case::a_letter_that_is_missing("~text 0 H > A0 00", "fail")]
#[case::a_wrong_level("brightness 53 > F2", "fail")]
#[case::and_then_a_sure_mistake("text 0 H > $H; reset > ; brightness 53 > F2", "fail")]
#[case::after_a_sure_mistake("text 0 H > $H; brightness 53 > F2; reset > ", "fail")]
#[case::a_wrong_byte("version > F7", "fail")]
#[case::a_missing_byte("clear > : bytes=C0", "fail")]
fn a_missed_reset_explains_only_what_it_would_have_undone(
    #[case] script: &str,
    #[case] verdict: &str,
) {
    let summary = trial(&format!("init > slow C0 F0; {script}"))
        .sampled(1e6)
        .summary();
    assert!(summary.starts_with(verdict), "{summary}");
}

/// At 500 kS/s a whole frame fits between two samples.
#[rstest]
#[case("clear > C0", "pass")]
#[case("clear > : bytes=C0", "error undersampled wrong-bytes@2")]
#[case("brightness 53 > ", "error undersampled wrong-picture@2")]
#[case("blink > $FULL", "error undersampled led-limit@2")]
#[case("version > F7", "fail undefined-opcode@2")]
#[case("!clear > ", "fail refused@2")]
fn a_missed_frame_explains_only_what_is_lacking(#[case] script: &str, #[case] summary: &str) {
    let full: String = (0..8)
        .map(|position| format!("A{position} 1F 3F 5F 7F 9F "))
        .collect();
    let script = format!("init > slow C0 F0; {}", script.replace("$FULL", &full));
    assert_eq!(trial(&script).sampled(0.5e6).summary(), summary);
}

#[test]
fn a_missed_power_down_explains_a_multiplex_clock_that_stops() {
    let trial = Trial {
        lines: "LOAD=1 MUX=0",
        ..trial("init > slow C0 F0; text 0 H > $H pause")
    };
    assert!(trial.summary().starts_with("fail mux-clock"));
    assert!(
        trial
            .sampled(0.5e6)
            .summary()
            .starts_with("error undersampled")
    );
}

/// DATA moves in the same sample as the clock, so any bit may be misread.
#[rstest]
#[case("text 0 H > $H", "marginal")]
#[case("text 0 H > $I", "error")]
#[case("version > F7", "error")]
#[case("!clear > ", "fail")]
fn a_misread_bit_explains_all_that_rests_on_the_bytes(#[case] script: &str, #[case] verdict: &str) {
    let summary = trial(&format!("init > abrupt C0 F0; {script}"))
        .sampled(10e6)
        .summary();
    assert!(summary.starts_with(verdict), "{summary}");
}

fn caveats_of(trial: &Trial) -> String {
    let caveats = trial.assess().caveats;
    listed(
        caveats
            .iter()
            .map(|caveat| serde_json::json!(caveat.kind).as_str().unwrap().to_owned()),
    )
}

#[test]
fn each_limit_of_the_capture_has_its_caveat() {
    let plain = trial("init > C0 F0; clear > C0");
    assert_eq!(caveats_of(&plain), "");
    assert_eq!(caveats_of(&plain.clone().unmarked()), "no-marks");
    assert_eq!(caveats_of(&plain.clone().sampled(100e6)), "sampled");
    assert_eq!(
        caveats_of(&plain.sampled(10e6).with_invented_times()),
        "invented-times"
    );
}

#[rstest]
#[case::under_the_uncertainty("init > C0 F0", 40e6, "T_DH could not fail")]
#[case::several("init > C0 F0", 20e6, "T_LDS, T_DS, T_DH could not fail")]
fn the_parameters_that_could_not_fail_are_named(
    #[case] script: &str,
    #[case] rate_hz: f64,
    #[case] start: &str,
) {
    let caveats = trial(script).sampled(rate_hz).assess().caveats;
    let caveat = caveats
        .iter()
        .find(|caveat| caveat.kind == CaveatKind::CannotFail)
        .unwrap();
    assert!(caveat.message.starts_with(start), "{}", caveat.message);
}

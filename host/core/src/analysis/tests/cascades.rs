use rstest::rstest;

use super::*;

fn bytes(assessment: &Assessment) -> Vec<String> {
    assessment
        .displays
        .iter()
        .map(|display| hex(&display.bytes.0))
        .collect()
}

fn two_loads() -> Wave {
    Wave::starting("LOAD=1 LOAD1=1 SDCLK=0 DATA=0")
}

fn decoder() -> Wave {
    Wave::starting("LOAD=1 SDCLK=0 DATA=0 A0=0 A1=0")
}

#[test]
fn each_load_is_a_display_with_its_own_pauses() {
    let hurried = two_loads().paced(Pace {
        between: 10,
        ..EASY
    });
    let assessment = judge(
        &hurried
            .send("C0")
            .to("LOAD1")
            .send("C0")
            .to("LOAD")
            .send("F1")
            .to("LOAD1")
            .send("F2"),
    );
    assert_eq!(
        (bytes(&assessment), rules(&assessment).as_str()),
        (["C0 F1", "C0 F2"].map(String::from).to_vec(), "")
    );
}

#[test]
fn a_byte_to_two_displays_at_once_counts_shared_intervals_once() {
    let assessment = judge(
        &two_loads()
            .set("LOAD=0 LOAD1=0")
            .clocks(8, 0xC0)
            .after(99, "LOAD=1 LOAD1=1"),
    );
    let count = |parameter| assessment.timing[&parameter].count;
    assert_eq!(
        (
            bytes(&assessment),
            count(Parameter::ClockPeriod),
            count(Parameter::LoadSetup)
        ),
        (["C0", "C0"].map(String::from).to_vec(), 7, 2)
    );
}

#[test]
fn a_floating_load_of_any_display_is_seen() {
    let assessment = judge(&two_loads().set("LOAD1=z").send("C0 F0"));
    assert_eq!(rules(&assessment), "floating-load*16");
    assert!(assessment.findings[0].message.contains("display 1"));
}

#[test]
fn a_decoder_sends_each_frame_to_its_address() {
    let assessment = judge(
        &decoder()
            .send("C0 F0")
            .set("A1=1")
            .wait(50)
            .send("C0 F2")
            .set("A0=1")
            .wait(50)
            .send("C0 F3"),
    );
    assert_eq!(
        (bytes(&assessment), rules(&assessment).as_str()),
        (
            ["C0 F0", "", "C0 F2", "C0 F3"].map(String::from).to_vec(),
            ""
        )
    );
}

#[rstest]
#[case::inside_the_frame(decoder().set("LOAD=0").clocks(8, 0xC0).after(99, "A1=1").after(3000, "LOAD=1"), true)]
#[case::with_its_start(decoder().set("LOAD=0 A1=1").clocks(8, 0xC0).after(99, "LOAD=1"), false)]
#[case::with_its_end(decoder().set("LOAD=0").clocks(8, 0xC0).after(99, "LOAD=1 A1=1"), false)]
fn an_address_must_not_change_in_a_frame(#[case] wave: Wave, #[case] is_raised: bool) {
    assert_eq!(rules(&judge(&wave)).contains("address-changed"), is_raised);
}

#[test]
fn an_undriven_address_reaches_no_display() {
    assert_eq!(
        rules(&judge(&decoder().set("A0=z").wait(9).send("C0"))),
        "no-traffic floating-load*8"
    );
}

/// The clock runs through the bytes, and on for `cycles`.
fn multiplexed(hex: &str, period_ns: u64, cycles: u64) -> Wave {
    let mut wave = Wave::starting("LOAD=1 SDCLK=0 DATA=0 MUX=0").send(hex);
    let end_ns = std::mem::replace(&mut wave.now_ns, 1) + period_ns * cycles;
    while wave.now_ns < end_ns {
        wave = wave
            .set("MUX=1")
            .after(period_ns / 2, "MUX=0")
            .wait(period_ns - period_ns / 2);
    }
    wave
}

#[rstest]
#[case::usual("C0 F0 1F", 5000, None)]
#[case::slowest("C0 F0 1F", 8333, None)]
#[case::too_slow("C0 F0 1F", 8334, Some(Severity::Error))]
#[case::too_slow_but_dark("C0 F0", 20_000, None)]
#[case::fastest_rated("C0 F0 1F", 2882, None)]
#[case::above_the_rating("C0 F0 1F", 2881, Some(Severity::Warning))]
#[case::one_megahertz("C0 F0 1F", 1000, Some(Severity::Warning))]
#[case::too_fast("C0 F0 1F", 999, Some(Severity::Error))]
#[case::too_fast_but_dark("C0 F0", 999, Some(Severity::Warning))]
#[case::running_in_power_down("C0 1F FF", 5000, Some(Severity::Warning))]
fn the_multiplex_clock(
    #[case] hex: &str,
    #[case] period_ns: u64,
    #[case] severity: Option<Severity>,
) {
    let assessment = judge(&multiplexed(hex, period_ns, 20));
    assert_eq!(
        assessment
            .findings
            .iter()
            .map(|one| (one.rule.known().unwrap(), one.severity))
            .next(),
        severity.map(|severity| (Rule::MuxClock, severity))
    );
    assert_eq!(
        assessment.mux_clock_hz,
        Some((1e9 / period_ns as f64).round())
    );
}

#[rstest]
#[case::at_the_end(multiplexed("C0 F0 1F", 5000, 20).wait(50_000), "mux-clock")]
#[case::before_going_dark(multiplexed("C0 F0 1F", 5000, 20).wait(50_000).send("C0"), "mux-clock")]
#[case::in_power_down(multiplexed("C0 F0 1F FF", 5000, 0).wait(50_000), "")]
fn a_multiplex_clock_that_stops(#[case] wave: Wave, #[case] expected: &str) {
    assert_eq!(rules(&judge(&wave)), expected);
}

#[test]
fn a_ninth_rise_with_the_load_of_a_later_display_does_not_count() {
    let assessment = judge(
        &two_loads()
            .set("LOAD1=0")
            .clocks(8, 0xC0)
            .after(300, "SDCLK=1 LOAD1=1"),
    );
    assert_eq!(
        (bytes(&assessment), rules(&assessment).as_str()),
        (["", "C0"].map(String::from).to_vec(), "not-initialised")
    );
}

#[test]
fn the_worst_case_shows_the_load_of_its_own_display() {
    let assessment = judge(
        &two_loads()
            .send("C0")
            .to("LOAD1")
            .paced(Pace { setup: 50, ..EASY })
            .send("F0"),
    );
    assert_eq!(
        assessment.timing[&Parameter::DataSetup]
            .worst_waveform
            .as_ref()
            .unwrap()
            .lines[0]
            .levels,
        "0:0"
    );
}

#[rstest]
#[case::before_it_runs(1)]
#[case::while_it_runs(5)]
fn a_pause_is_no_part_of_the_multiplex_clocks_frequency(#[case] cycles_before: u64) {
    let cycle = |wave: Wave, _| wave.set("MUX=1").after(2000, "MUX=0").wait(3000);
    let before = (0..cycles_before).fold(Wave::starting("LOAD=1 SDCLK=0 DATA=0 MUX=0"), cycle);
    let wave = (0..9).fold(before.wait(60_000), cycle);
    // One slow cycle is no pause.
    assert_eq!(
        judge(&cycle(wave.wait(40_000), 0)).mux_clock_hz,
        Some(((8 + cycles_before) as f64 * 1e9 / (80_000 + cycles_before * 5000) as f64).round())
    );
}

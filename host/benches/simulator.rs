//! The simulator's speed, as a ratio to a real 16 MHz chip. `ci/benchmark simulator` runs it.

#[path = "support/measure.rs"]
mod measure;

use std::process::Command;

use measure::measure;

const SKETCH: &str = "#include <avr/sleep.h>
void send(uint8_t value) { digitalWrite(10, LOW); shiftOut(11, 13, LSBFIRST, value); digitalWrite(10, HIGH); }
void setup() { digitalWrite(10, HIGH); pinMode(10, OUTPUT); pinMode(11, OUTPUT); pinMode(13, OUTPUT); send(0xC0); send(0xF1); }
void loop() { LOOP }";
const SIMULATED_SECONDS: f64 = 4.0;

fn main() {
    let loops = [
        ("in delay()", "delay(100);"),
        ("sending without a pause", "send(0xA0); send(0x15);"),
        ("asleep between timer ticks", "sleep_mode();"),
    ];
    for (what, body) in loops {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(
            folder.path().join("sketch.ino"),
            SKETCH.replace("LOOP", body),
        )
        .unwrap();
        let script = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/templates/arduino/build-sketch"
        );
        let built = Command::new("bash")
            .args([script, ".", "a.elf"])
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(built.status.success(), "{built:?}");
        let cost = measure(
            folder.path(),
            &format!("check a.elf --part SCDQ554x --record {SIMULATED_SECONDS}s"),
            &[0],
        );
        println!(
            "{what}: {:.2} times real time (target 1), in {:.0} MB",
            SIMULATED_SECONDS / cost.seconds,
            cost.megabytes
        );
    }
}

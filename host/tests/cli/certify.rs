//! `certify` and `font`. Drivers with state bugs are in `tests/certify`.

use dotbench::sim::Fault;
use rstest::rstest;

use crate::project::{Project, scenario};

#[rstest]
fn every_named_fault_is_caught_and_its_files_fail(
    #[values("SCDQ5541P", "SCD5583A", "SCD55104A", "SCDV5540")] part: &str,
) {
    // The SCDQ has no RST pin to be hasty with.
    for fault in
        Fault::all().filter(|&fault| fault != Fault::ShortReset || !part.starts_with("SCDQ"))
    {
        let project = Project::new();
        project.drive_with(&format!("fault = '{fault}'"));
        // The directed scenarios alone must find these.
        let report = project
            .run(&format!("certify --part {part} --random-steps 0 --json"))
            .exits(1)
            .json();
        let failures = report["certification"]["failures"].as_array().unwrap();
        assert!(!failures.is_empty(), "{fault}");
        for failure in failures {
            assert!(
                failure["steps"].as_array().unwrap().len() <= 6,
                "{fault}: {failure}"
            );
            project
                .run(&format!(
                    "run reports/latest/{} --out again",
                    failure["file"].as_str().unwrap()
                ))
                .exits(1);
        }
        project.drive_with("");
        project
            .run("run reports/latest/failures --out again")
            .exits(0);
    }
}

#[rstest]
#[case("--part SCD5583A", 3000)]
#[case("--part SCDQ5541P --displays 2 --font datasheet", 6000)]
#[case("--part SCD55104A --lacks lamp-test,reset,glyph --seed 5", 3000)]
fn a_sound_driver_passes_with_full_coverage(#[case] flags: &str, #[case] most_steps: u64) {
    let project = Project::new();
    let report = project
        .run(&format!("certify {flags} --fail-on warning --json"))
        .exits(0)
        .json();
    assert!(report["certification"]["steps"].as_u64().unwrap() <= most_steps);
    for (name, tally) in report["coverage"].as_object().unwrap() {
        // The text of one font cannot light every dot.
        if name != "dots" || !flags.contains("glyph") {
            assert_eq!(tally["covered"], tally["of"], "{name}: {tally}");
        }
    }
    assert!(
        !project
            .read("reports/latest/report.json")
            .contains("\"raw ")
    );
}

#[test]
fn a_seed_gives_the_same_steps_so_a_baseline_works() {
    let (project, certify) = (Project::new(), "certify --part SCD5583A --random-steps 60");
    project.run(&format!("{certify} --out old")).exits(0);
    project
        .run(&format!("{certify} --baseline old/report.json"))
        .exits(0);
    project.drive_with("timing = { setup = '70ns' }");
    project
        .run(&format!("{certify} --baseline old/report.json"))
        .exits(1)
        .says("T_DS regressed");
}

#[test]
fn a_font_is_made_from_a_report_or_a_c_array() {
    let project = Project::new();
    project
        .run("certify --part SCD5583A --random-steps 0")
        .exits(0);
    project
        .run("font reports/latest/report.json --out learnt.txt")
        .exits(0);
    assert_eq!(
        project.read("learnt.txt").lines().last(),
        project.read("reports/latest/font.txt").lines().last()
    );
    project.run("init --agent arduino").exits(0);
    project
        .run("font agent/Font5x5.h --out sketch.txt")
        .exits(0);
    for font in ["learnt.txt", "sketch.txt"] {
        project.write(
            "a.toml",
            scenario(
                &format!("golden = 'none'\nfont = '{font}'"),
                &["init", "text 0 Fig 4"],
            ),
        );
        project.run("run a.toml").exits(0);
    }
    project.write("empty.h", "int nothing;");
    project
        .run("font empty.h --out none.txt")
        .exits(2)
        .says("empty.h");
}

//! Goldens, and `accept`.

use rstest::rstest;

use crate::project::{Project, scenario};

const SCENARIO: &str = "scenarios/a.toml";
const GOLDEN: &str = "scenarios/snapshots/a@virtual.snap";
const PENDING: &str = "scenarios/snapshots/a@virtual.snap.new";

fn settled(top: &str) -> Project {
    let project = Project::with(&[(SCENARIO, &scenario(top, &["init", "text 0 HI", "clear"]))]);
    project.settle("");
    project
}

fn golden_status(project: &Project, code: i32) -> String {
    project.run("run --json").exits(code).json()["scenarios"][0]["golden"].as_str().unwrap().to_owned()
}

#[test]
fn a_missing_golden_fails_whatever_the_environment_says() {
    let project = Project::with(&[(SCENARIO, &scenario("", &["init", "text 0 HI", "raw A1 00"]))]);
    let forced = project
        .command("run")
        .envs([("CI", "true"), ("INSTA_FORCE_PASS", "1"), ("INSTA_UPDATE", "always")])
        .output()
        .unwrap();
    crate::project::Ran::from(forced).exits(1).says("The golden is missing");
    assert!(project.has(PENDING) && !project.has(GOLDEN));
    assert_eq!(golden_status(&project, 1), "new");

    project.run("accept").exits(0).says("new golden").says("+step 2: text 0 HI");
    assert_eq!((golden_status(&project, 0).as_str(), project.has(PENDING)), ("match", false));
    insta::assert_snapshot!(insta::Snapshot::from_file(&project.path(GOLDEN)).unwrap().as_text().unwrap());
    project.run("accept").exits(0).says("No golden is pending");
}

#[test]
fn it_is_steady_under_three_percent_of_jitter() {
    let project = settled("");
    for seed in 0..20 {
        project.drive_with(&format!("jitter = '3%'\nseed = {seed}"));
        assert_eq!(golden_status(&project, 0), "match");
    }
}

#[test]
fn a_changed_opcode_differs_though_the_picture_is_the_same() {
    let project = settled("");
    project.edit(GOLDEN, "  C0                 clear\n  F0", "  F0");
    assert_eq!(golden_status(&project, 1), "differs");
    project.run("run").says("+  C0                 clear");
}

#[test]
fn a_legal_but_much_shorter_setup_time_differs_and_the_diff_shows_only_that() {
    let project = settled("");
    project.drive_with("timing = { setup = '75ns' }");
    let result = &project.run("run --json").exits(1).json()["scenarios"][0];
    let changed: Vec<&str> =
        result["golden_diff"].as_str().unwrap().lines().filter(|line| line.starts_with(['+', '-'])).collect();
    assert_eq!(
        (&result["verdict"], changed),
        (
            &"pass".into(),
            vec!["-  T_DS       120 ns", "-  T_DH       280 ns", "+  T_DS       72 ns", "+  T_DH       336 ns"]
        )
    );

    project.drive_with("");
    assert_eq!((golden_status(&project, 0).as_str(), project.has(PENDING)), ("match", false));
}

#[rstest]
#[case::twice_the_uncertainty("", "T_DS       120", "T_DS       136", 0)]
#[case::past_that("", "T_DS       120", "T_DS       136.1", 1)]
#[case::ten_percent("", "T_SDCLK    408", "T_SDCLK    453", 0)]
#[case::past_ten_percent("", "T_SDCLK    408", "T_SDCLK    454", 1)]
#[case::longer_counts_too("", "T_SDCLK    408", "T_SDCLK    370", 1)]
#[case::its_own_tolerance("tolerance = '50%'", "T_SDCLK    408", "T_SDCLK    800", 0)]
#[case::was_not_measured("", "T_DS       120 ns", "T_DS       not measured", 1)]
#[case::a_dot("", "#...# .###.", "#...# .####", 1)]
#[case::windows_line_ends("", "\n", "\r\n", 0)]
#[case::a_newer_format("", "format 1", "format 2", 2)]
#[case::no_header("", "---\n", "", 2)]
fn an_edited_golden(#[case] top: &str, #[case] old: &str, #[case] new: &str, #[case] code: i32) {
    let project = settled(top);
    project.edit(GOLDEN, old, new);
    project.run("run").exits(code);
}

#[rstest]
fn accepting_excuses_nothing(#[values("short-setup", "mirrored-columns")] fault: &str) {
    let project = Project::with(&[(SCENARIO, &scenario("", &["init", "text 0 F"]))]);
    project.drive_with(&format!("fault = '{fault}'"));
    project.settle("");
    assert_eq!(golden_status(&project, 1), "match");
}

#[test]
fn a_golden_may_keep_only_the_pictures_or_nothing() {
    let golden = settled("golden = 'pictures'").read(GOLDEN);
    assert!(golden.contains("#...# .###.") && !golden.contains("C0"));
    let project = settled("golden = 'none'");
    assert_eq!((golden_status(&project, 0).as_str(), project.has("scenarios/snapshots")), ("none", false));
}

#[test]
fn a_pool_shares_one_golden() {
    let project = Project::with(&[
        (SCENARIO, &scenario("", &["init"])),
        (
            "benches.toml",
            "lock_dir = 'locks'\n[bench.one]\nkind = 'virtual'\npool = 'all'\n[bench.two]\nkind = 'virtual'\npool = 'all'",
        ),
    ]);
    project.settle("--bench all");
    assert!(project.has("scenarios/snapshots/a@all.snap"));
    project.run("run --bench two").exits(0);
}

#[test]
fn accept_takes_only_the_scenarios_that_are_named() {
    let project = Project::with(&[
        (SCENARIO, &scenario("", &["init"])),
        ("scenarios/ab.toml", &scenario("", &["init"])),
        ("scenarios/in/a.toml", &scenario("name = 'c'", &["init"])),
    ]);
    project.run("run").exits(1);
    assert_eq!(project.run("accept scenarios/a.toml --json").exits(0).json()["accepted"].as_array().unwrap().len(), 1);
    assert!(project.has(GOLDEN) && project.has("scenarios/snapshots/ab@virtual.snap.new"));
}

#[test]
fn goldens_come_back_from_a_ci_job() {
    let (runner, desk) = (settled(""), settled(""));
    runner.drive_with("timing = { setup = '75ns' }");
    runner.run("run --out job").exits(1);
    desk.copy_in(&runner.path("job"), "artifacts/job");
    let copy = "artifacts/job/pending/a/a@virtual.snap.new";
    let whole = desk.read(copy);

    desk.write(copy, &whole[..whole.len() - 9]);
    desk.run("accept --from artifacts").exits(2).says("damaged");
    desk.write(copy, &whole);
    desk.write("artifacts/job/pending/b/b@virtual.snap.new", &whole);
    desk.run("accept --from artifacts").exits(2).says("not among those given");
    desk.run("accept scenarios --from artifacts").exits(0).says("changed golden").says("+  T_DS       72 ns");
    assert_eq!(desk.read(GOLDEN), whole);
}

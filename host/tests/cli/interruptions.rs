//! Signals, full disks, closed pipes, and runs that meet.

use std::process::{Child, Stdio};

use rstest::rstest;

use crate::command_bench::{is_running, scripted};
use crate::project::{Project, Ran, scenario, wait_until};

const STEPS: [&str; 2] = ["init", "text 0 H"];
/// Holds the bench until there is a file `go`, or the test's folder is gone.
const GATED: &str = "echo $$ > started; until [ -e go ] || [ ! -e script ]; do sleep 0.02; done; cp good.vcd \"$2\"";

fn start(project: &Project, arguments: &str) -> Child {
    project
        .command(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn start_and_hold(project: &Project, arguments: &str) -> Child {
    let child = start(project, arguments);
    wait_until("the command started", || {
        project.has("started") && project.read("started").ends_with('\n')
    });
    child
}

fn signal(project: &Project, name: &str, child: Child) -> Ran {
    project
        .shell(&format!("kill -{name} {}", child.id()))
        .exits(0);
    child.wait_with_output().unwrap().into()
}

#[test]
fn two_runs_on_a_pool_of_one_take_turns() {
    let project = scripted(GATED, &STEPS);
    project.edit("benches.toml", "simulated = true", "pool = 'uno'");
    let first = start_and_hold(&project, "run --bench uno --label first --out 1");
    project
        .run("run --bench uno --wait 100ms --out 2")
        .exits(3)
        .says(&format!("held by pid {}", first.id()))
        .says("label first");

    let second = start(&project, "run --bench uno --out 2");
    project.write("go", "");
    for child in [first, second] {
        Ran::from(child.wait_with_output().unwrap()).exits(0);
    }
}

#[test]
fn a_pool_gives_its_free_member() {
    let project = scripted(GATED, &STEPS);
    project.edit(
        "benches.toml",
        "simulated = true",
        "pool = 'uno'\n[bench.z]\nkind = 'virtual'\npool = 'uno'",
    );
    let first = start_and_hold(&project, "run --bench uno --out 1");
    assert_eq!(
        project
            .run("run --bench uno --wait 0s --json")
            .exits(0)
            .json()["scenarios"][0]["bench"],
        "z"
    );
    signal(&project, "TERM", first).exits(3);
}

#[rstest]
fn a_killed_run_leaves_no_lock_and_no_old_report(#[values("INT", "TERM", "KILL")] name: &str) {
    let project = scripted("cp good.vcd \"$2\"", &STEPS);
    project.run("run").exits(0);
    project.write("script", GATED);
    let ran = signal(&project, name, start_and_hold(&project, "run"));
    if name == "KILL" {
        assert!(
            ["report.json", "report.html", "junit.xml", "summary.md"]
                .iter()
                .all(|file| !project.has(&format!("reports/latest/{file}")))
        );
    } else {
        ran.exits(3).says("interrupted");
        assert!(
            project
                .read("reports/latest/summary.md")
                .starts_with("## dotbench: ERROR")
        );
        wait_until("the command ended", || {
            !is_running(&project.read("started"))
        });
    }
    project.write("go", "");
    project.run("run --wait 0s").exits(0);
}

#[test]
fn bad_input_leaves_no_old_report_and_other_files_stay() {
    let project = Project::with(&[
        ("scenarios/a.toml", &scenario("golden = 'none'", &["init"])),
        ("reports/latest/mine.vcd", "mine"),
    ]);
    project.run("run").exits(0);
    project.write("scenarios/a.toml", "part = ");
    project.run("run").exits(2);
    assert!(!project.has("reports/latest/report.json") && project.has("reports/latest/mine.vcd"));
}

/// Forty goldens, with a change pending for each. Gives their old and new text.
fn many_pending() -> (Project, Vec<[String; 2]>) {
    let project = Project::new();
    (0..40).for_each(|number| {
        project.write(
            &format!("scenarios/{number}.toml"),
            scenario("", &["init", "text 0 HELLO", "clear"]),
        )
    });
    project.settle("");
    project.drive_with("timing = { setup = '70ns' }");
    project.run("run").exits(1);
    let texts = (0..40)
        .map(|number| {
            ["", ".new"].map(|ending| {
                project.read(&format!(
                    "scenarios/snapshots/{number}@virtual.snap{ending}"
                ))
            })
        })
        .collect();
    (project, texts)
}

fn assert_whole(project: &Project, texts: &[[String; 2]]) {
    for (number, either) in texts.iter().enumerate() {
        assert!(
            either.contains(&project.read(&format!("scenarios/snapshots/{number}@virtual.snap")))
        );
    }
}

#[rstest]
fn an_interrupted_accept_leaves_every_golden_whole(#[values("INT", "KILL")] name: &str) {
    let (project, texts) = many_pending();
    let child = start(&project, "accept");
    wait_until("the first was accepted", || {
        !project.has("scenarios/snapshots/0@virtual.snap.new")
    });
    signal(&project, name, child);
    assert_whole(&project, &texts);
    project.run("accept").exits(0);
    project.run("run").exits(0);
}

#[test]
fn a_full_disk_is_trouble_and_damages_nothing() {
    // With a limit on the size of files, a write fails part of the way through, as on a full disk.
    let limited = |blocks: u32, command: &str| {
        format!("trap '' XFSZ; ulimit -f {blocks}; dotbench {command}")
    };
    let (project, texts) = many_pending();
    project
        .shell(&limited(1, "accept"))
        .exits(3)
        .says("cannot write");
    assert_whole(&project, &texts);
    project.run("accept").exits(0);
    // The first stops at a capture, and the second at a report.
    for blocks in [1, 64] {
        project.run("run").exits(0);
        project
            .shell(&limited(blocks, "run"))
            .exits(3)
            .says("cannot write");
        assert_whole(&project, &texts);
        let left: Vec<_> = project
            .path("reports/latest")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        assert!(
            left.iter().all(
                |path| path.extension().is_some_and(|ending| ending == "vcd") || path.is_dir()
            ),
            "{left:?}"
        );
    }
    #[cfg(target_os = "linux")]
    project
        .shell("dotbench run --json > /dev/full")
        .exits(3)
        .says("cannot write the result");
}

#[rstest]
#[case("run", 1)]
#[case("run --json", 1)]
#[case("run --bench nothing", 2)]
#[case("completions bash", 0)]
fn a_closed_pipe_changes_no_exit_code(#[case] arguments: &str, #[case] code: i32) {
    let project = Project::with(&[("scenarios/a.toml", &scenario("", &["init"]))]);
    let (_, closed) = std::io::pipe().unwrap();
    assert_eq!(
        project
            .command(arguments)
            .stdout(closed.try_clone().unwrap())
            .stderr(closed)
            .status()
            .unwrap()
            .code(),
        Some(code)
    );
}

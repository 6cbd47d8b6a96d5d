//! Certification, and the jobs that must grow no faster than their input. `ci/benchmark scale` runs it.

#[path = "support/measure.rs"]
mod measure;
#[path = "support/traffic.rs"]
mod traffic;

use std::fs::{self, File};
use std::path::Path;

use measure::{Cost, measure};
use traffic::{traffic, write_session, write_vcd};

const PART: &str = "part = 'SCD5583A'\n";
const REPORT: &str = "reports/latest/report.json";

fn megabytes_of(path: &Path) -> f64 {
    fs::metadata(path).map_or(0.0, |file| file.len() as f64 / 1e6)
}

fn write_scenario(folder: &Path, name: &str, text: &str) {
    fs::create_dir_all(folder.join("scenarios")).unwrap();
    fs::write(
        folder.join(format!("scenarios/{name}.toml")),
        format!("{PART}{text}"),
    )
    .unwrap();
}

/// Each job is given an empty folder and its size. It gives its cost, and the file whose size matters.
type Job = fn(&Path, usize) -> (Cost, &'static str);

fn steps_on_sixteen_displays(folder: &Path, steps: usize) -> (Cost, &'static str) {
    let start = "[[step]]\ndo = 'display 15'\n[[step]]\ndo = 'init'\n";
    write_scenario(
        folder,
        "a",
        &format!("{start}[[step]]\ndo = 'text 0 AB'\nrepeat = {}", steps - 2),
    );
    measure(folder, "run", &[1]);
    measure(folder, "accept", &[0]);
    let cost = measure(folder, "run", &[0]);
    measure(folder, &format!("compare {REPORT} {REPORT}"), &[0]);
    (cost, REPORT)
}

fn rerun_of_capture_scenarios(folder: &Path, count: usize) -> (Cost, &'static str) {
    write_vcd(File::create(folder.join("a.vcd")).unwrap(), &traffic(14)).unwrap();
    for number in 0..count {
        write_scenario(
            folder,
            &number.to_string(),
            "golden = 'none'\n[capture]\nfile = '../a.vcd'",
        );
    }
    measure(folder, "run", &[0]);
    (measure(folder, "run", &[0]), "reports/latest/report.html")
}

fn one_large_session(folder: &Path, bytes: usize) -> (Cost, &'static str) {
    write_session(&folder.join("a.sr"), &traffic(10_000), bytes / 10_000).unwrap();
    write_scenario(folder, "a", "golden = 'none'\n[capture]\nfile = '../a.sr'");
    (measure(folder, "run", &[0]), "reports/latest/a.vcd")
}

fn opcodes(folder: &Path, bytes: usize) -> (Cost, &'static str) {
    write_session(&folder.join("a.sr"), &traffic(10_000), bytes / 10_000).unwrap();
    (
        measure(folder, "check a.sr --part SCD5583A --opcodes", &[0]),
        "a.sr",
    )
}

/// How many times as fast `--jobs 4` is, on command benches that wait half a second for each scenario.
fn speed_up_of_four_jobs(folder: &Path) -> f64 {
    write_vcd(File::create(folder.join("a.vcd")).unwrap(), &traffic(14)).unwrap();
    let member = |number| {
        format!(
            "[bench.b{number}]\nkind = 'command'\npool = 'p'\nrun = ['sh', '-c', 'sleep 0.5; cp a.vcd $0', '{{capture}}']\n"
        )
    };
    fs::write(
        folder.join("benches.toml"),
        (0..4).map(member).collect::<String>(),
    )
    .unwrap();
    for number in 0..16 {
        write_scenario(
            folder,
            &number.to_string(),
            "golden = 'none'\nrecord = '10us'",
        );
    }
    let seconds =
        |jobs: u32| measure(folder, &format!("run --bench p --jobs {jobs}"), &[0]).seconds;
    seconds(1) / seconds(4)
}

fn main() {
    let speed_up = speed_up_of_four_jobs(tempfile::tempdir().unwrap().path());
    println!("--jobs 4: {speed_up:.2} times as fast as one (target 3.5)");

    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let cost = measure(folder, "certify --part SCD5583A", &[0]);
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(REPORT)).unwrap()).unwrap();
    println!(
        "certify: {:.2} s (target 2), {} steps (target 3000)",
        cost.seconds, report["certification"]["steps"]
    );

    write_scenario(
        folder,
        "a",
        "golden = 'none'\nallow = ['lamp-test-left-on']\nstep = [{ do = 'init' }, { random = { steps = 100000 } }]",
    );
    let cost = measure(folder, "run", &[0]);
    let report_megabytes = megabytes_of(&folder.join(REPORT));
    println!(
        "100,000 random steps: {:.1} s, {:.1} MB (target 64), a report of {report_megabytes:.2} MB (target 2)",
        cost.seconds, cost.megabytes
    );

    let jobs: [(&str, Job, usize); 4] = [
        ("steps on 16 displays", steps_on_sixteen_displays, 7400),
        (
            "capture scenarios, run again",
            rerun_of_capture_scenarios,
            2000,
        ),
        ("bytes in a .sr scenario", one_large_session, 1_000_000),
        ("bytes with --opcodes", opcodes, 10_000_000),
    ];
    for (what, job, size) in jobs {
        let [small, large] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let (tenth, _) = job(small.path(), size / 10);
        let (cost, file) = job(large.path(), size);
        println!(
            "{size} {what}: {:.2} s, {:.1} times a tenth of them (target 12), {:.0} MB (target 128); {file} has {:.1} MB",
            cost.seconds,
            cost.seconds / tenth.seconds,
            cost.megabytes,
            megabytes_of(&large.path().join(file))
        );
    }
}

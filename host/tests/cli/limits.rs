//! Input past each stated limit is refused, within 512 MB of address space and 10 s of CPU time.

use std::io::Write;

use rstest::rstest;

use crate::project::Project;

const VCD: &str = "$timescale 1ns $end $var wire 1 ! A $end";
const PART: &str = "part = 'SCD5583A'\n";

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn session(metadata: &str, entries: usize) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("metadata", zip::write::SimpleFileOptions::default())
        .unwrap();
    write!(
        zip,
        "[device 1]\ncapturefile=logic-1\nunitsize=1\nprobe1=A\n{metadata}"
    )
    .unwrap();
    for number in 1..=entries {
        zip.start_file(
            format!("logic-1-{number}"),
            zip::write::SimpleFileOptions::default()
                .compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
        zip.write_all(&[0]).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// An archive whose directory says that each of its chunks holds 4 GB.
fn bomb() -> Vec<u8> {
    let mut file = session("", 5);
    let entries: Vec<usize> = memchr::memmem::find_iter(&file, b"PK\x01\x02")
        .skip(1)
        .collect();
    entries
        .iter()
        .for_each(|at| file[at + 24..at + 28].copy_from_slice(&4_000_000_000_u32.to_le_bytes()));
    file
}

#[rstest]
#[case::word("inspect", || format!("{VCD} $enddefinitions $end #{}", "1".repeat(3 << 20)).into(), "1 MiB")]
#[case::line("inspect", || format!("Time [s],A\n0,{}", " ".repeat(3 << 20)).into(), "1 MiB")]
#[case::channels("inspect", || numbered(300, |n| format!("$var wire 1024 {n} v{n} $end\n")).into(), "too many channels")]
#[case::long_names("inspect", || (numbered(250, |_| format!("$scope module {} $end ", "x".repeat(9000))) + "$var wire 1024 ! v $end").into(), "32 MiB of names")]
#[case::columns("inspect", || format!("Time [s]{}\n0{}\n", ",A".repeat(1024), ",0".repeat(1024)).into(), "too many columns")]
#[case::scopes("inspect", || "$scope module a $end ".repeat(257).into(), "nested too deeply")]
#[case::time("inspect", || "Time [s],A\n0,0\n1e30,1\n".into(), "too large")]
#[case::metadata("inspect", || session(&" ".repeat(2 << 20), 1), "1 MiB")]
#[case::entries("inspect", || session("", 100_001), "too many entries")]
#[case::samples("inspect", bomb, "16 GiB")]
#[case::scenario("run", || format!("{PART}{}", "#\n".repeat(2 << 20)).into(), "2 MiB")]
#[case::steps("run", || format!("{PART}{}", "[[step]]\ndo = 'init'\n".repeat(10_001)).into(), "too many steps")]
#[case::a_step("run", || format!("{PART}step = [{{ do = 'raw{}' }}]", " 00".repeat(90)).into(), "256 bytes")]
#[case::toml_nesting("run", || format!("{PART}tags = {}", "[".repeat(100_000)).into(), "input.toml:2")]
#[case::toml_keys("run", || format!("{PART}a{} = 1", ".a".repeat(100_000)).into(), "input.toml")]
#[case::toml_items("run", || format!("{PART}tags = [{}]", "1,".repeat(500_000)).into(), "input.toml:2")]
#[case::a_duration("run", || format!("{PART}record = '9999999999999h'").into(), "10 days")]
#[case::json_nesting("report --out out", || format!("{{\"schema\": 1, \"x\": {}", "[".repeat(100_000)).into(), "is not a report")]
#[case::each("run", || format!("{PART}step = [{{ do = 'init', each = {{ a = '1..5000', b = '1..5000' }} }}]").into(), "10000")]
#[case::repeat("run", || format!("{PART}step = [{{ do = 'init', repeat = 4000000000 }}]").into(), "10000")]
#[case::random("run", || format!("{PART}step = [{{ random = {{ steps = 250001 }} }}]").into(), "250000")]
fn past_a_limit(#[case] command: &str, #[case] input: fn() -> Vec<u8>, #[case] cause: &str) {
    let project = Project::new();
    project.write("input.toml", input());
    let ran = project
        .shell(&format!(
            "ulimit -v 500000; ulimit -t 10; dotbench {command} input.toml"
        ))
        .exits(2)
        .says(cause);
    assert!(ran.err.len() < 2000);
}

#[test]
fn a_benchs_name_cannot_leave_its_folder() {
    let benches = "lock_dir = 'in/locks'\n[bench.'../../x']\nkind = 'virtual'\npool = '../../../y'";
    let project = Project::with(&[
        (
            "in/scenarios/a.toml",
            &crate::project::scenario("", &["init"]),
        ),
        ("benches.toml", benches),
    ]);
    project
        .run("run in/scenarios --bench ../../x --out in/out")
        .exits(1);
    let files = project
        .shell(
            "find . -type f ! -path './in/out/*' ! -path './in/locks/*' ! -path './in/scenarios/snapshots/a@*' | sort",
        )
        .out;
    assert_eq!(files, "./benches.toml\n./in/scenarios/a.toml\n");
}

#[test]
fn a_report_past_its_limit_is_not_read() {
    let project = Project::new();
    std::fs::File::create(project.path("huge.json"))
        .unwrap()
        .set_len((1 << 30) + 1)
        .unwrap();
    project
        .shell("ulimit -v 500000; dotbench report huge.json --out out")
        .exits(2)
        .says("1 GiB");
}

//! The readers of VCD and FST, on what the HDL simulators really write.

use std::process::Command;

use rstest::rstest;

use crate::project::{Project, Ran};

#[rstest]
#[case::icarus("iverilog -o bench bench.v && vvp bench")]
#[case::verilator(
    "verilator --binary --trace -Wno-lint -MAKEFLAGS OPT_GLOBAL=-O0 --top bench bench.v && obj_dir/Vbench"
)]
#[case::icarus_as_fst("iverilog -o bench bench.v && vvp bench -fst")]
#[case::ghdl_as_fst("ghdl -a bench.vhd && ghdl --elab-run bench --fst=capture.vcd")]
#[case::ghdl("ghdl -a bench.vhd && ghdl --elab-run bench --vcd=capture.vcd")]
fn a_simulators_dump_is_read_by_names_and_by_bits_of_vectors(#[case] simulate: &str) {
    let project = Project::with(&[
        ("bench.v", include_str!("bench.v")),
        ("bench.vhd", include_str!("bench.vhd")),
    ]);
    Ran::from(
        Command::new("sh")
            .args(["-c", simulate])
            .current_dir(project.path(""))
            .output()
            .unwrap(),
    )
    .exits(0);
    for (flags, load) in [
        ("", "load"),
        (
            "--load portb[2] --clock portb[5] --data portb[3]",
            "portb[2]",
        ),
        (
            "--load ascending[5] --clock ascending[2] --data ascending[4]",
            "ascending[5]",
        ),
        (
            "--load offset[6] --clock offset[9] --data offset[7]",
            "offset[6]",
        ),
    ] {
        let result = project
            .run(&format!("check capture.vcd --part SCD558xA --json {flags}"))
            .exits(0)
            .json();
        assert_eq!(result["displays"][0]["bytes"], "C0 F0 A0 11 31", "{flags}");
        assert_eq!(result["timing"]["T_DS"]["min_ns"], 62.5, "{flags}");
        // Verilator makes one wire of the three vectors.
        let shown = result["displays"][0]["load"].as_str().unwrap();
        assert!(shown.to_lowercase().ends_with(load), "{shown} for {flags}");
    }
}

#[test]
fn a_stretch_that_an_fst_leaves_out_is_a_gap() {
    let bench =
        include_str!("bench.v").replace("$dumpvars;", "$dumpvars; #3000 $dumpoff; #3000 $dumpon;");
    let project = Project::with(&[("bench.v", &bench)]);
    project
        .shell("iverilog -o bench bench.v && vvp bench -fst")
        .exits(0);
    project.run("inspect capture.vcd").exits(0).says("FST");
    project
        .run("check capture.vcd --part SCD558xA")
        .exits(3)
        .says("gap");
}

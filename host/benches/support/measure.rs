//! Runs the release binary under GNU time.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

/// The quickest of three runs. The command must end with one of `codes`.
pub fn measure(folder: &Path, arguments: &str, codes: &[i32]) -> Cost {
    let binary =
        std::env::var("DOTBENCH").expect("ci/benchmark builds the release binary, and runs this");
    let once = |_| {
        let start = Instant::now();
        let mut command = Command::new("time");
        command
            .args(["-qf", "%M", "-o", "memory", &binary])
            .args(arguments.split(' '));
        let status = command
            .current_dir(folder)
            .stdout(Stdio::null())
            .status()
            .expect("GNU time");
        let seconds = start.elapsed().as_secs_f64();
        assert!(
            status.code().is_some_and(|code| codes.contains(&code)),
            "{arguments}: {status}"
        );
        let kibibytes: f64 = std::fs::read_to_string(folder.join("memory"))
            .unwrap()
            .trim()
            .parse()
            .unwrap();
        Cost {
            seconds,
            megabytes: kibibytes * 1024.0 / 1e6,
        }
    };
    (0..3)
        .map(once)
        .min_by(|one, other| one.seconds.total_cmp(&other.seconds))
        .unwrap()
}

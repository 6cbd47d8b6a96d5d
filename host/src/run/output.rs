//! A run's output folder. It may hold other files too, and only what dotbench wrote is ever removed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::capture::vcd;
use crate::files::{self, FileError, cannot, is_same_file};
use crate::golden::pending_copy_path;
use crate::scenario::{Scenario, Source};

/// `report.json` is written last and removed first, so where it is, the others are its own.
pub const REPORT_FILES: [&str; 4] = ["report.json", "junit.xml", "summary.md", "report.html"];

pub struct Output {
    folder: PathBuf,
}

impl Output {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned() }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Comes before anything that can fail, so that no earlier report is left looking like this
    /// run's. If the earlier one is the baseline, it is kept under another name, which this gives.
    pub fn remove_reports(&self, baseline: Option<&Path>) -> Result<Option<PathBuf>, FileError> {
        let (report, mut baseline) = (self.folder.join(REPORT_FILES[0]), baseline.map(Path::to_owned));
        if let Some(path) = baseline.as_mut().filter(|path| is_same_file(path, &report)) {
            *path = self.folder.join("baseline.json");
            fs::rename(&report, &path).map_err(cannot("write", path))?;
        }
        REPORT_FILES.iter().try_for_each(|name| files::remove(&self.folder.join(name)))?;
        Ok(baseline)
    }

    /// Removes an earlier run's pending goldens, and its captures but for those that `scenarios` take.
    pub fn remove_attachments(&self, scenarios: &[Scenario]) -> Result<(), FileError> {
        let is_input = |path: &Path| {
            scenarios
                .iter()
                .any(|scenario| matches!(&scenario.source, Source::File { path: own, .. } if is_same_file(own, path)))
        };
        for path in self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
            if path.extension().is_some_and(|ending| ending == "vcd") && vcd::is_from_a_run(&path) && !is_input(&path) {
                files::remove(&path)?;
            }
        }
        for path in pending_in(&self.folder)? {
            files::remove(&path)?;
            // Each fails, as it should, while there is anything else in the folder.
            path.ancestors().skip(1).take(2).for_each(|folder| drop(fs::remove_dir(folder)));
        }
        Ok(())
    }

    /// Never the path of a file that is there already.
    pub fn capture_path(&self, scenario_name: &str) -> PathBuf {
        let name = files::safe_name(scenario_name);
        let candidates = (1..1000).map(|number| {
            self.folder.join(if number == 1 { format!("{name}.vcd") } else { format!("{name}+{number}.vcd") })
        });
        candidates.into_iter().find(|path| !path.exists()).unwrap_or_else(|| self.folder.join(format!("{name}+.vcd")))
    }

    pub fn keep_pending(
        &self,
        scenario_name: &str,
        pending: &Path,
        contents: impl AsRef<[u8]>,
    ) -> Result<(), FileError> {
        files::write(&pending_copy_path(&self.folder, scenario_name, pending), contents)
    }
}

pub(super) fn pending_in(out: &Path) -> Result<Vec<PathBuf>, FileError> {
    let folder = out.join("pending");
    if folder.is_dir() { files::find(&folder, ".snap.new") } else { Ok(Vec::new()) }
}

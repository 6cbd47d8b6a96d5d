//! Goldens: what a scenario did when a person last reviewed it, in insta's format.
//!
//! insta reads them, but its macros cannot be used in a shipped binary: they call cargo, write
//! nothing under `CI=true`, and can be told by an environment variable to pass anything.

mod pending;
mod text;

use std::path::{Path, PathBuf};

pub use pending::{Pending, find_pending, find_pending_at, find_pending_in_output, names_goldens, pending_copy_path};

use crate::files::{self, FileError};
use crate::outcome::{Golden, Judgement};
use crate::scenario::{GoldenKind, Scenario, Source};

const FOLDER: &str = "snapshots";
const MAX_GOLDEN_MEBIBYTES: u64 = 64;

#[derive(Debug, thiserror::Error)]
pub enum GoldenError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("the golden {0} is damaged; restore it from version control, or delete it and accept a new one")]
    Damaged(String),
    #[error("the golden {file} has format {format}, from a newer dotbench; this one reads format {}", text::FORMAT)]
    Newer { file: String, format: u32 },
    #[error("{0} is pending for a scenario that is not among those given")]
    Orphan(String),
    #[error("{0} is not a pending golden in a `snapshots` folder")]
    NotPending(String),
}

pub struct Checked {
    pub status: Golden,
    pub diff: Option<String>,
    /// The file name and contents of the `.snap.new` that was left.
    pub pending: Option<(PathBuf, String)>,
}

fn folder_of(scenario: &Scenario) -> PathBuf {
    scenario.path.with_file_name(FOLDER)
}

fn stem_of(scenario: &Scenario) -> String {
    scenario.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `bench` is the pool's name, for a bench that is in one.
fn path_of(scenario: &Scenario, bench: &str) -> PathBuf {
    let bench = if matches!(scenario.source, Source::File { .. }) {
        String::new()
    } else {
        format!("@{}", files::safe_name(bench))
    };
    folder_of(scenario).join(format!("{}{bench}.snap", stem_of(scenario)))
}

fn pending_path(golden: &Path) -> PathBuf {
    golden.with_extension("snap.new")
}

/// So that what an earlier run left cannot be accepted for this one's.
pub fn forget_pending(scenario: &Scenario, bench: &str) -> Result<(), FileError> {
    let path = pending_path(&path_of(scenario, bench));
    if path.exists() { files::remove(&path) } else { Ok(()) }
}

/// Leaves a `.snap.new` if the golden differs or is missing.
pub fn check(scenario: &Scenario, bench: &str, judgement: &Judgement) -> Result<Checked, GoldenError> {
    if scenario.golden == GoldenKind::None {
        return Ok(Checked { status: Golden::None, diff: None, pending: None });
    }
    let (path, new) = (path_of(scenario, bench), text::render(judgement, scenario.golden));
    let (status, diff) = match read(&path)? {
        None => (Golden::New, None),
        Some(old) => match text::with_old_timings(&new, &old, judgement, scenario.tolerance) {
            same if same == old => return Ok(Checked { status: Golden::Match, diff: None, pending: None }),
            other => (Golden::Differs, Some(text::diff(&old, &other))),
        },
    };
    let source = files::safe_name(&stem_of(scenario));
    let (path, contents) = (pending_path(&path), format!("---\nsource: {source}.toml\n---\n{new}\n"));
    files::write(&path, &contents)?;
    Ok(Checked { status, diff, pending: Some((path, contents)) })
}

/// The text under the header, or `None` if there is no file.
fn read(path: &Path) -> Result<Option<String>, GoldenError> {
    if !path.try_exists().map_err(files::cannot("read", path))? {
        return Ok(None);
    }
    let damaged = || GoldenError::Damaged(files::shown(path));
    // insta would take any other file for one in its old format, and its header is YAML, which can be made to explode.
    let bytes = files::read_bytes(path, MAX_GOLDEN_MEBIBYTES)?;
    let header_length =
        memchr::memmem::find(&bytes, b"\n---").filter(|&length| length < 1024 && !bytes[..length].contains(&b'*'));
    if !(bytes.starts_with(b"---\n") || bytes.starts_with(b"---\r\n")) || header_length.is_none() {
        return Err(damaged());
    }
    drop(bytes);
    let snapshot = insta::Snapshot::from_file(path).map_err(|_| damaged())?;
    let text = snapshot.as_text().ok_or_else(damaged)?.to_string().trim().to_owned();
    match text::format_of(&text).ok_or_else(damaged)? {
        format if format > text::FORMAT => Err(GoldenError::Newer { file: files::shown(path), format }),
        _ => Ok(Some(text)),
    }
}

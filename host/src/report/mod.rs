//! Renderers. Each only reads an outcome, and keeps whatever text users gave as text.

mod history;
pub mod html;
mod junit;
mod markdown;
mod overview;
pub mod terminal;

use std::path::Path;

pub use history::{History, Release};

use crate::files::{self, FileError};
use crate::outcome::Report;
use crate::run::REPORT_FILES;

/// If one of the files cannot be written, none is left but a `report.json` that was there.
pub fn write_all(report: &Report, releases: &[Release], folder: &Path) -> Result<(), FileError> {
    let [json, junit, summary, page] = REPORT_FILES.map(|name| folder.join(name));
    let write = || {
        files::write(&page, html::render(report, releases))?;
        files::write(&summary, markdown::render(report, releases))?;
        files::write_with(&junit, |out| junit::render(report).serialize(out).map_err(std::io::Error::other))?;
        files::write_with(&json, |out| {
            serde_json::to_writer_pretty(&mut *out, report).map_err(Into::into).and_then(|()| writeln!(out))
        })
    };
    write().inspect_err(|_| [&junit, &summary, &page].into_iter().for_each(|path| drop(files::remove(path))))
}

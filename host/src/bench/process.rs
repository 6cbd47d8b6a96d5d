//! Runs a bench's command, and ends it with all its children if it takes too long.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

use super::config::Argv;
use super::{Trouble, check_interrupt};
use crate::text::{printable, quoted};

const OUTPUT_BYTES_SHOWN: u64 = 600;

pub struct Process {
    program: String,
    /// `None` once it has ended by itself.
    child: Option<Box<dyn ChildWrapper>>,
    output: File,
    started: Instant,
    timeout: Duration,
}

impl Process {
    /// `paths` has each placeholder with what replaces it.
    pub fn start(argv: &Argv, paths: &[(&str, &Path)], folder: &Path, timeout: Duration) -> Result<Self, Trouble> {
        let mut words = argv.0.iter().map(|word| fill_in(word, paths));
        let name = words.next().unwrap_or_default();
        let program = quoted(name.as_encoded_bytes());
        // Whether a relative path counts from the new working folder differs between systems.
        let name = if Path::new(&name).components().count() > 1 { folder.join(name).into() } else { name };
        let spawn = || -> io::Result<_> {
            // Into a file: nobody reads a pipe while the command runs, and a full one would stop it.
            let output = tempfile::tempfile()?;
            let mut command = std::process::Command::new(name);
            command
                .args(words)
                .current_dir(folder)
                .stdin(Stdio::null())
                .stdout(output.try_clone()?)
                .stderr(output.try_clone()?);
            let mut command = CommandWrap::from(command);
            #[cfg(unix)]
            command.wrap(process_wrap::std::ProcessGroup::leader());
            #[cfg(windows)]
            command.wrap(process_wrap::std::JobObject);
            Ok((command.spawn()?, output))
        };
        match spawn() {
            Ok((child, output)) => Ok(Self { program, child: Some(child), output, started: Instant::now(), timeout }),
            Err(error) => Err(Trouble::Command { program, what: format!("could not be started: {error}") }),
        }
    }

    /// Tells whether it has ended well.
    pub fn poll(&mut self) -> Result<bool, Trouble> {
        check_interrupt()?;
        let Some(child) = &mut self.child else { return Ok(true) };
        match child.try_wait() {
            Ok(Some(status)) if status.success() => {
                self.child = None;
                Ok(true)
            }
            Ok(Some(status)) => Err(self.trouble(&format!("failed ({status})"))),
            Ok(None) if self.started.elapsed() < self.timeout => Ok(false),
            Ok(None) => Err(self.trouble(&format!("timed out: it did not end within {:?}", self.timeout))),
            Err(error) => Err(self.trouble(&format!("could not be waited for: {error}"))),
        }
    }

    pub fn wait(&mut self) -> Result<(), Trouble> {
        while !self.poll()? {
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    }

    /// What happened, with the last that the command printed.
    pub fn trouble(&mut self, what: &str) -> Trouble {
        let mut last = Vec::new();
        let length = self.output.metadata().map_or(0, |metadata| metadata.len());
        let start = SeekFrom::Start(length.saturating_sub(OUTPUT_BYTES_SHOWN));
        let _ = self.output.seek(start).and_then(|_| (&self.output).take(OUTPUT_BYTES_SHOWN).read_to_end(&mut last));
        let last = String::from_utf8_lossy(&last).split_whitespace().collect::<Vec<_>>().join(" ");
        let what =
            if last.is_empty() { what.to_owned() } else { format!("{what}. It last printed: {}", printable(&last)) };
        Trouble::Command { program: self.program.clone(), what }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            let _ = child.kill();
        }
    }
}

/// In one pass, so that a path which holds a placeholder stays as it is.
fn fill_in(mut word: &str, paths: &[(&str, &Path)]) -> OsString {
    let mut filled = OsString::new();
    while let Some((at, name, path)) =
        paths.iter().filter_map(|&(name, path)| Some((word.find(name)?, name, path))).min()
    {
        filled.push(&word[..at]);
        filled.push(path);
        word = &word[at + name.len()..];
    }
    filled.push(word);
    filled
}

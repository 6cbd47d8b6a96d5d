//! The keys of a command bench. Their comments are what an editor shows.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::capture::Reading;
use crate::config::{At, ConfigError, Text, TomlFile};
use crate::process::Argv;
use crate::signal::Time;

/// A simulator, or another analyzer's program.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Command {
    /// Run in this file's folder, with {image}, {steps}, {capture} and {replies} replaced by paths.
    pub run: At<Argv>,
    /// The ending of {capture}: "vcd" unless given. The content decides how it is read.
    pub format: Option<At<String>>,
    #[serde(default)]
    pub simulated: bool,
    /// Set it if the capture's times only put the edges in order. No timing is then judged.
    #[serde(default)]
    pub invented_times: bool,
    /// 1m unless given.
    pub timeout: Option<Text<Time>>,
    #[serde(skip)]
    #[schemars(!skip, flatten)]
    pub reading: Reading,
}

impl Command {
    pub(super) fn check(&self, file: &TomlFile) -> Result<(), ConfigError> {
        match &self.format {
            _ if !self.run.uses("{capture}") => Err(file.error(
                &self.run,
                "this command must name {capture}, the file for it to write",
            )),
            Some(format)
                if format.len() > 16
                    || !format
                        .bytes()
                        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'.') =>
            {
                Err(file.error(
                    format,
                    "`format` is a file's ending, such as \"vcd\", \"csv\" or \"sr\"",
                ))
            }
            _ => Ok(()),
        }
    }
}

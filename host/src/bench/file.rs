//! Reads `benches.toml`. The comments on its fields are what an editor shows.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Spanned;
use toml::de::DeValue;

use super::{Avr, Board, Command, Definition, Labgrid, Virtual};
use crate::config::{ConfigError, OneOrMore, TomlFile};
use crate::process::Argv;
use crate::text::quoted;

const MAX_BENCH_NAME_CHARACTERS: usize = 100;
const KINDS: &str = "\"virtual\", \"avr\", \"board\", \"labgrid\" or \"command\"";

/// The benches that dotbench can run scenarios on.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BenchesFile {
    /// The version of this format: 1.
    #[serde(rename = "schema")]
    _schema: Option<u32>,
    /// Where the locks are. Share it between containers that share boards.
    lock_dir: Option<PathBuf>,
    /// Read one by one, since serde would lose the places of errors inside a tagged enum.
    #[serde(rename = "bench")]
    #[schemars(
        with = "Option<BTreeMap<String, Kind>>",
        description = "Each bench, by its name."
    )]
    _bench: Option<()>,
}

#[derive(Clone, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[schemars(inline, transform = add_common_keys)]
pub enum Kind {
    Virtual(Virtual),
    Avr(Box<Avr>),
    Board(Box<Board>),
    Labgrid(Box<Labgrid>),
    Command(Box<Command>),
}

/// The keys that every kind of bench has.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Common {
    /// `--bench POOL` takes any free member.
    pub pool: Option<String>,
    /// The step words that the driver does not offer. Scenarios that use one are left out.
    #[serde(deserialize_with = "OneOrMore::as_list")]
    #[schemars(with = "Vec<String>")]
    pub lacks: Vec<String>,
    /// Asks the agent what the driver lacks, before the run. That takes one more start. Only `avr` does so unless told.
    pub ask_lacks: Option<bool>,
    /// A command that turns the bench off and on. It is tried once after trouble.
    #[schemars(with = "Option<Vec<String>>")]
    pub power_cycle: Option<Argv>,
}

fn add_common_keys(schema: &mut schemars::Schema) {
    let common = schemars::schema_for!(Common);
    let common = common
        .get("properties")
        .and_then(|keys| keys.as_object())
        .cloned()
        .unwrap_or_default();
    for kind in schema
        .get_mut("oneOf")
        .and_then(|kinds| kinds.as_array_mut())
        .into_iter()
        .flatten()
    {
        if let Some(keys) = kind["properties"].as_object_mut() {
            keys.extend(common.clone());
        }
    }
}

impl BenchesFile {
    /// Gives the benches, and the folder for their locks if the file names one.
    pub fn parse(file: &TomlFile) -> Result<(Vec<Definition>, Option<PathBuf>), ConfigError> {
        let mut root = file.root()?.into_inner();
        let key = root
            .keys()
            .find(|key| key.get_ref().eq_ignore_ascii_case("bench"))
            .cloned();
        let benches = key.and_then(|key| root.remove(&key));
        let Self { lock_dir, .. } = file.deserialize(Spanned::new(0..0, DeValue::Table(root)))?;
        let folder = crate::files::absolute(&Path::new(".").join(file.folder()));

        let tables = match benches.map(|benches| (benches.span(), benches.into_inner())) {
            None => Default::default(),
            Some((_, DeValue::Table(tables))) => tables,
            Some((span, _)) => {
                return Err(file.error_at(span, "benches are tables, such as [bench.uno]"));
            }
        };
        let mut definitions = Vec::new();
        for (name, table) in tables {
            if !(1..=MAX_BENCH_NAME_CHARACTERS).contains(&name.get_ref().chars().count()) {
                return Err(file.error_at(
                    name.span(),
                    format!("a bench's name has 1 to {MAX_BENCH_NAME_CHARACTERS} characters"),
                ));
            }
            let (common, kind) = parse_bench(file, table)?;
            definitions.push(Definition {
                name: name.into_inner().into_owned(),
                common,
                kind,
                folder: folder.clone(),
            });
        }
        Ok((definitions, lock_dir.map(|lock_dir| folder.join(lock_dir))))
    }
}

fn parse_bench(
    file: &TomlFile,
    mut value: Spanned<DeValue<'_>>,
) -> Result<(Common, Kind), ConfigError> {
    let span = value.span();
    file.lower_keys(value.get_mut())?;
    let DeValue::Table(table) = value.get_mut() else {
        return Err(file.error_at(span, "a bench is a table"));
    };
    let keys: Vec<_> = table.keys().cloned().collect();
    let span_of = |name: &str| {
        keys.iter()
            .find(|key| key.get_ref() == name)
            .map_or(span.clone(), Spanned::span)
    };
    let bad = |name: &str, cause: &str| file.error_at(span_of(name), cause);
    let kind: String = file.deserialize(
        table
            .remove("kind")
            .ok_or_else(|| bad("kind", &format!("missing key `kind`: {KINDS}")))?,
    )?;

    let mut table = file.split(value)?;
    let common: Common = table.take()?;
    let kind = match kind.to_lowercase().as_str() {
        "virtual" => Kind::Virtual(table.rest()?),
        "avr" => Kind::Avr(table.rest()?),
        "board" => {
            let board: Box<Board> = table.rest()?;
            board.check(false, file, bad)?;
            Kind::Board(board)
        }
        "labgrid" => {
            let labgrid = Labgrid {
                lab: table.take()?,
                board: table.rest()?,
            };
            labgrid.board.check(true, file, bad)?;
            labgrid.check(bad)?;
            Kind::Labgrid(Box::new(labgrid))
        }
        "command" => {
            let reading = table.take()?;
            let command = Command {
                reading,
                ..table.rest()?
            };
            command.check(file)?;
            Kind::Command(Box::new(command))
        }
        _ => return Err(bad("kind", &format!("{} is not {KINDS}", quoted(kind)))),
    };
    Ok((common, kind))
}

//! From a scenario file to a scenario that has been checked.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use toml::Spanned;
use toml::de::DeValue;

use super::expect::{Context, Expect};
use super::file::{CaptureTable, ExpectTable, ScenarioFile};
use super::{Action, DEFAULT_SETTLE, GoldenKind, Reading, Scenario, Source, Step, action};
use crate::analysis::channels::Wishes;
use crate::analysis::{MAX_STEPS, Parameter};
use crate::config::{ConfigError, OneOrMore, TomlFile};
use crate::display::Font;
use crate::files;
use crate::signal::Time;
use crate::signal::line::{MAX_ADDRESS_LINES, MAX_DISPLAYS};

const DEFAULT_RECORD: Time = Time::from_ns(50_000_000);
const DEFAULT_START_TIMEOUT: Time = Time::from_ns(5_000_000_000);
const MAX_NAME_CHARACTERS: usize = 200;
const MAX_FONT_MEBIBYTES: u64 = 1;

impl Scenario {
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(&TomlFile::read(path)?)
    }

    pub fn parse(file: &TomlFile) -> Result<Self, ConfigError> {
        let root = file.root()?;
        let written: ScenarioFile = file.deserialize(Spanned::new(0..0, DeValue::Table(root.into_inner())))?;
        let family = written.part.0.family;
        let font = load_font(file, &written)?;

        let tables = written.step.as_deref().unwrap_or_default();
        if let Some(step) = tables.get(MAX_STEPS) {
            return Err(file.error(&step.line, format!("too many steps: the limit is {MAX_STEPS}")));
        }
        let parse = |line| action::parse(line, family, font.as_deref());
        let actions = tables
            .iter()
            .map(|step| parse(&step.line).map_err(|cause| file.error(&step.line, cause)))
            .collect::<Result<Vec<_>, _>>()?;
        let displays = count_displays(file, &written, &actions)?;

        let settle = written.settle.map_or(DEFAULT_SETTLE, |time| time.0);
        let resolve = |table: &Option<ExpectTable>, selected| {
            let context = Context { file, family, font: font.as_deref(), displays, selected, settle };
            Expect::resolve(table.as_ref().unwrap_or(&ExpectTable::default()), &context)
        };
        let (mut steps, mut selected) = (Vec::new(), 0);
        for (table, (action, line)) in tables.iter().zip(actions) {
            selected = if let Action::Display(display) = action { display } else { selected };
            steps.push(Step { line, action, expect: resolve(&table.expect, Some(selected))? });
        }

        let mut scenario = Self::bare(file.path().to_owned(), written.part.0, choose_source(file, &written, steps)?);
        if let Some(name) = &written.name {
            if !(1..=MAX_NAME_CHARACTERS).contains(&name.chars().count()) {
                return Err(file.error(name, format!("a name has 1 to {MAX_NAME_CHARACTERS} characters")));
            }
            scenario.name = name.to_string();
        }
        scenario.displays = (written.displays.is_some() || written.capture.is_none()).then_some(displays);
        scenario.tags = to_vec(&written.tags);
        scenario.allow = written.allow.iter().flatten().map(|rule| rule.0.0).collect();
        scenario.limits = stricter_limits(file, &written)?;
        scenario.golden = written.golden.map_or(scenario.golden, |kind| kind.0);
        scenario.tolerance = written.tolerance.map_or(scenario.tolerance, |share| share.0.0);
        scenario.expect = resolve(&written.expect, None)?;
        let wants_pictures =
            scenario.golden == GoldenKind::Pictures && tables.is_empty() || !scenario.expect.shows.is_empty();
        scenario.list_pictures = wants_pictures.then_some(scenario.expect.settle);
        Ok(scenario)
    }
}

fn to_vec(list: &Option<OneOrMore>) -> Vec<String> {
    list.as_ref().map_or(Vec::new(), OneOrMore::to_vec)
}

/// Gives `None` for "any".
fn load_font(file: &TomlFile, written: &ScenarioFile) -> Result<Option<Cow<'static, Font>>, ConfigError> {
    let Some(name) = &written.font else { return Ok(Some(Cow::Borrowed(Font::datasheet()))) };
    if name.eq_ignore_ascii_case("any") {
        return Ok(None);
    }
    let path = file.folder().join(&**name);
    let text = files::read_text(&path, MAX_FONT_MEBIBYTES).map_err(|error| file.error(name, error))?;
    let font = Font::parse(&text).map_err(|error| file.error(name, format!("{}: {error}", files::shown(&path))))?;
    Ok(Some(Cow::Owned(font)))
}

fn count_displays(file: &TomlFile, written: &ScenarioFile, actions: &[(Action, String)]) -> Result<usize, ConfigError> {
    let in_steps = actions
        .iter()
        .filter_map(|(action, _)| if let Action::Display(display) = action { Some(display + 1) } else { None });
    let in_steps = in_steps.max().unwrap_or(1);
    match (&written.displays, &written.capture) {
        (Some(count), _) if (in_steps..=MAX_DISPLAYS).contains(count) => Ok(**count),
        (Some(count), _) => {
            Err(file.error(count, format!("`displays` must be from {in_steps} to {MAX_DISPLAYS} here")))
        }
        (None, Some(capture)) => {
            let Wishes { load, address, .. } = reading(capture).channels;
            Ok(load.len().max(1 << address.len().min(MAX_ADDRESS_LINES)).min(MAX_DISPLAYS))
        }
        (None, None) => Ok(in_steps),
    }
}

fn choose_source(file: &TomlFile, written: &ScenarioFile, steps: Vec<Step>) -> Result<Source, ConfigError> {
    let recording_key = written.record.as_ref().or(written.start_timeout.as_ref());
    match (&written.capture, recording_key) {
        (None, _) if steps.is_empty() => Ok(Source::Recording {
            length: written.record.as_ref().map_or(DEFAULT_RECORD, |time| time.0),
            start_timeout: written.start_timeout.as_ref().map_or(DEFAULT_START_TIMEOUT, |time| time.0),
        }),
        (_, Some(key)) => Err(file.error(key, "this is for a recording: a scenario with no steps and no [capture]")),
        (None, None) => Ok(Source::Steps(steps)),
        (Some(capture), None) if !steps.is_empty() => {
            Err(file.error(&capture.file, "a scenario has steps or a [capture], not both"))
        }
        (Some(capture), None) => {
            let path = if file.folder() == "" { Path::new(".") } else { file.folder() }.join(&*capture.file);
            if let Err(error) = path.metadata() {
                return Err(file.error(&capture.file, files::cannot("read", &path)(error)));
            }
            Ok(Source::File { path, reading: Box::new(reading(capture)), simulated: capture.simulated })
        }
    }
}

fn reading(table: &CaptureTable) -> Reading {
    Reading {
        channels: Wishes {
            load: to_vec(&table.load),
            clock: table.clock.clone(),
            data: table.data.clone(),
            reset: table.reset.clone(),
            address: to_vec(&table.address)
                .iter()
                .flat_map(|names| names.split(','))
                .map(|name| name.trim().to_owned())
                .collect(),
            mux_clock: table.mux_clock.clone(),
        },
        sample_rate: table.sample_rate.map(|rate| rate.0),
        skew: table.skew.map_or(Time::ZERO, |time| time.0),
        from: table.from.map(|time| time.0),
        to: table.to.map(|time| time.0),
    }
}

/// A looser limit would pass what the datasheet fails, with no waiver to show for it.
fn stricter_limits(file: &TomlFile, written: &ScenarioFile) -> Result<BTreeMap<Parameter, Time>, ConfigError> {
    let limits =
        written.limits.iter().flatten().map(|(parameter, limit)| match parameter.0.limit(written.part.0.family) {
            least if limit.0 < least => Err(file.error(
                limit,
                format!(
                    "a limit can only be stricter than the datasheet's {least}; to waive {}, use `allow`",
                    parameter.0
                ),
            )),
            _ => Ok((parameter.0, limit.0)),
        });
    limits.collect()
}

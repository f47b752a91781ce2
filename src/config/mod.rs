//! YAML → a checked plan of cells and parts. Everything is checked here, before any work starts.

mod cells;
pub mod field;
pub mod layout;
mod parts;
pub mod published;
pub mod schema;
mod setting;
mod specs;
mod sweep;
#[cfg(test)]
mod tests;
mod yaml;

pub use cells::{Cell, Source};
pub use parts::Part;
pub use setting::Setting;
pub use specs::split_id;
pub use yaml::{parse_file, parse_value, to_yaml};

use crate::error::{Result, refuse};
use crate::models::keys::{Checked, Key, Kind, invalid, only_keys, shown};
use crate::models::{About, Model, ModelKind, Params, Spec, for_model};
use layout::{Figure, Table};
use published::Published;
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

pub const MAX_CELLS: usize = 10_000;
const MAX_SUMMARY_ROWS: usize = 1_000_000;
const MAX_PARTS: usize = 1_000_000;

/// The keys whose meaning does not depend on the model.
const PLAIN_KEYS: &[Key] = &[
    Key::new("name", Kind::Text, "the study's name; the file's if absent"),
    Key::new("title", Kind::Text, "a heading for the report"),
    Key::new("description", Kind::Text, "a paragraph for the report"),
    Key::new("seed", Kind::Count(0, i64::MAX), "the root of all random numbers").or("1"),
    Key::new("replicates", Kind::Count(1, 1_000_000_000), "the runs of each cell"),
    Key::new(
        "keep",
        Kind::Choice(&["all", "estimates"]),
        "`estimates` stores no snapshots or masks",
    )
    .or("\"all\""),
    Key::new(
        "observed",
        Kind::Mapping,
        "files to fit in place of simulating, and how to read them",
    ),
];

const OTHER_KEYS: &[&str] = &[
    "model",
    "parameters",
    "sweep",
    "observe",
    "masks",
    "estimators",
    "baseline",
    "published",
    "tables",
    "figures",
];

/// A checked config.
#[derive(Clone, Debug)]
pub struct Study {
    pub name: String,
    pub title: String,
    pub description: String,
    pub model: ModelKind,
    /// That of the stored runs, which may be older than the program's.
    pub simulator_version: u32,
    pub seed: u64,
    pub replicates: u64,
    /// Whether snapshots and masks are stored.
    pub keeps_all: bool,
    pub cells: Vec<Cell>,
    pub masks: Vec<Spec>,
    pub estimators: Vec<Spec>,
    /// The places of the baseline's mask and estimator.
    pub baseline: (usize, usize),
    pub published: Option<Published>,
    pub tables: Vec<Table>,
    pub figures: Vec<Figure>,
    /// The config with its settings applied, its lists expanded and its published values inside.
    /// It gives this same study when read again, from anywhere.
    pub resolved: Map<String, Value>,
}

/// What a YAML file holds.
pub enum Document {
    Study(Box<Study>),
    /// The configs of a pipeline, each with its path.
    Pipeline {
        name: String,
        studies: Vec<(PathBuf, Study)>,
    },
}

pub fn load(path: &Path, settings: &[Setting]) -> Result<Document> {
    from_text(&yaml::read_text(path)?, path, settings)
}

/// The same for text, as if it were the file at `path`.
pub fn from_text(text: &str, path: &Path, settings: &[Setting]) -> Result<Document> {
    let value = parse_value(text).map_err(|error| error.at(path.display()))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let Some((name, configs)) = pipeline(&value).map_err(|fault| located(fault, path))? else {
        return Ok(Document::Study(Box::new(study(value, path, settings)?)));
    };
    let mut studies: Vec<(PathBuf, Study)> = Vec::new();
    for config in configs {
        let config = tidied(&folder.join(config));
        let study = study(
            yaml::read(&config).map_err(|error| error.at(path.display()))?,
            &config,
            settings,
        )?;
        if let Some((other, _)) =
            studies.iter().find(|(_, other)| other.name.eq_ignore_ascii_case(&study.name))
        {
            refuse!(
                "{}: {} and {} are both named `{}`; rename one",
                path.display(),
                other.display(),
                config.display(),
                study.name
            );
        }
        studies.push((config, study));
    }
    Ok(Document::Pipeline { name: name.unwrap_or(stem.into()), studies })
}

/// The path without its detours through `..`, where that names the same file.
fn tidied(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match component {
            std::path::Component::ParentDir if tidy.file_name().is_some() && !tidy.is_symlink() => {
                _ = tidy.pop()
            }
            _ => tidy.push(component),
        }
    }
    tidy
}

fn located(fault: crate::models::keys::Invalid, path: &Path) -> crate::Error {
    crate::Error::from(fault).at(path.display())
}

const PIPELINE_KEYS: &[Key] = &[
    Key::new("name", Kind::Text, "the pipeline's name; the file's if absent"),
    Key::new("configs", Kind::List(&Kind::Text, 1000), "its configs, relative to this file")
        .required(),
];

/// The name and the configs, if the value is a pipeline: a bare list, or a mapping with `configs`.
fn pipeline(value: &Value) -> Checked<Option<(Option<String>, Vec<String>)>> {
    let params = match value {
        Value::Array(_) => Params::from_json(PIPELINE_KEYS, serde_json::json!({"configs": value}))?,
        Value::Object(map) if map.contains_key("configs") => Params::check(PIPELINE_KEYS, map)?,
        _ => return Ok(None),
    };
    Ok(Some((params.get("name").as_str().map(String::from), params.words("configs"))))
}

/// The study that a config describes; relative paths in it start at the folder of `path`.
pub fn study(value: Value, path: &Path, settings: &[Setting]) -> Result<Study> {
    let Value::Object(mut config) = value else {
        refuse!(
            "{}: a config is a mapping with keys such as `model` and `parameters`, not {}",
            path.display(),
            shown(&value)
        );
    };
    for setting in settings {
        setting.apply(&mut config).map_err(|error| error.at(path.display()))?;
    }
    if config.get("name").is_none_or(Value::is_null) {
        config.insert("name".into(), path.file_stem().unwrap_or_default().to_string_lossy().into());
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    published::embed(&mut config, folder).map_err(|error| error.at(path.display()))?;
    if let Some(Value::Object(observed)) = config.get_mut("observed") {
        let given = observed.get("folder").and_then(Value::as_str).unwrap_or(".");
        let folder = std::path::absolute(folder.join(given)).unwrap_or(folder.into());
        observed.insert("folder".into(), tidied(&folder).to_string_lossy().into());
    }
    Study::new(config).map_err(|fault| located(fault, path))
}

impl Study {
    pub fn new(config: Map<String, Value>) -> Checked<Self> {
        let allowed: Vec<&str> =
            PLAIN_KEYS.iter().map(|key| key.name).chain(OTHER_KEYS.iter().copied()).collect();
        only_keys(&config, &allowed)?;
        let names: Vec<&str> = ModelKind::ALL.iter().map(|kind| kind.about().name).collect();
        let given = config.get("model").unwrap_or(&Value::Null);
        let Some(model) =
            given.as_str().and_then(|name| ModelKind::named(&name.trim().to_lowercase()))
        else {
            let hint = crate::models::keys::near_miss(
                given.as_str().unwrap_or_default(),
                names.iter().copied(),
            );
            let problem = if given.is_null() {
                "missing".into()
            } else {
                format!("{} is unknown", shown(given))
            };
            return invalid("model", format!("{problem}; give one of {}{hint}", names.join(", ")));
        };
        for_model!(model, M => Self::of_model::<M>(model, config))
    }

    fn of_model<M: Model>(model: ModelKind, mut config: Map<String, Value>) -> Checked<Self> {
        let about = M::ABOUT;
        let mut plain = config.clone();
        plain.retain(|key, _| !OTHER_KEYS.contains(&key.as_str()));
        let plain = Params::check(PLAIN_KEYS, &plain)?;
        if !(1..=200).contains(&plain.word("name").trim().chars().count()) {
            return invalid("name", "give 1 to 200 characters");
        }
        let given = |key: &str| config.get(key).cloned().unwrap_or_default();
        let (masks, estimators) = (
            specs::masks(about, &given("masks"))?,
            specs::estimators(about, &given("estimators"))?,
        );
        for spec in &masks {
            M::mask(spec).map_err(|fault| fault.under(&format!("masks.{}", spec.name)))?;
        }
        let mut study = Self {
            name: plain.word("name").into(),
            title: plain.get("title").as_str().unwrap_or(plain.word("name")).into(),
            description: plain.word("description").into(),
            model,
            simulator_version: about.simulator_version,
            seed: plain.count("seed")? as u64,
            replicates: if plain.has("observed") { 1 } else { plain.count("replicates")? as u64 },
            keeps_all: plain.word("keep") == "all",
            cells: Vec::new(),
            baseline: specs::baseline(about, &given("baseline"), &masks, &estimators)
                .map_err(|f| f.under("baseline"))?,
            published: Published::new(about, &given("published"))
                .map_err(|fault| fault.under("published"))?,
            tables: layout::tables(about, &given("tables"))?,
            figures: layout::figures(about, &given("figures"), &masks)?,
            masks,
            estimators,
            resolved: Map::new(),
        };
        if plain.has("observed") {
            if let Some(key) =
                ["sweep", "observe", "replicates"].into_iter().find(|key| !given(key).is_null())
            {
                return invalid(key, "has no meaning beside `observed`; remove it");
            }
            cells::fixed_parameters(about, &config)?;
        } else {
            study.cells = cells::simulated::<M>(&study, &mut config)?;
            study.check_parts()?;
        }
        config.extend(plain.values().clone().into_iter().filter(|(_, value)| !value.is_null()));
        config.insert("masks".into(), specs::written(&study.masks, "kind"));
        config.insert("estimators".into(), specs::written(&study.estimators, "name"));
        Ok(Self { resolved: config, ..study })
    }

    pub fn about(&self) -> &'static About {
        self.model.about()
    }

    /// The latest correction to any of its estimators; 0 if none has had one.
    pub fn revision(&self) -> u32 {
        let revision = |spec| for_model!(self.model, M => M::revision(spec));
        self.estimators.iter().map(revision).max().unwrap_or(0)
    }

    /// The `observed` mapping. Such a study has no cells until [`Self::attach`] gives them.
    pub fn observed(&self) -> Option<&Map<String, Value>> {
        self.resolved.get("observed")?.as_object()
    }

    /// Makes each observed file or group a cell of one replicate.
    pub fn attach(&mut self, sources: &[Source]) -> Checked<()> {
        if sources.len() > MAX_CELLS {
            return invalid(
                "observed",
                format!("{} files and groups are over the limit of {MAX_CELLS}", sources.len()),
            );
        }
        self.check_rows(sources.len())?;
        let cell = |source| for_model!(self.model, M => cells::observed::<M>(self, source));
        self.cells = sources.iter().map(cell).collect::<Checked<_>>()?;
        Ok(())
    }

    /// `looks` are those of all the cells together.
    fn check_rows(&self, looks: usize) -> Checked<()> {
        let rows = looks.saturating_mul(self.masks.len() * self.estimators.len());
        if rows > MAX_SUMMARY_ROWS {
            return invalid(
                "",
                format!(
                    "cells × looks × masks × estimators is {rows}, over the limit of {MAX_SUMMARY_ROWS}; split the study"
                ),
            );
        }
        Ok(())
    }

    fn check_parts(&self) -> Checked<()> {
        match self.each_part().nth(MAX_PARTS) {
            Some(_) => invalid(
                "replicates",
                format!(
                    "the study would have over {MAX_PARTS} parts; take fewer replicates or cells"
                ),
            ),
            None => Ok(()),
        }
    }

    /// The place of the mask with this id, or of the only one of this kind.
    pub fn find_mask(&self, id: &str) -> Checked<usize> {
        specs::find(self.about().masks, "kind", &id.into(), &self.masks)
    }

    /// The parameters that differ between cells.
    pub fn swept(&self) -> Vec<&'static str> {
        let differs = |name: &&str| {
            self.cells.iter().any(|cell| cell.params.get(name) != self.cells[0].params.get(name))
        };
        self.about().parameters.iter().map(|key| key.name).filter(differs).collect()
    }

    /// A cell as the user knows it: its source, or its swept values.
    pub fn label(&self, cell: &Cell) -> String {
        Self::label_by(cell, &self.swept())
    }

    /// The label of every cell.
    pub fn labels(&self) -> Vec<String> {
        let swept = self.swept();
        self.cells.iter().map(|cell| Self::label_by(cell, &swept)).collect()
    }

    fn label_by(cell: &Cell, swept: &[&str]) -> String {
        if let Some(source) = &cell.source {
            return crate::text::printable(&source.name);
        }
        let value = |name: &&str| {
            format!("{name}={}", crate::text::shortened(&crate::text::plain(cell.params.get(name))))
        };
        let values: Vec<String> = swept.iter().map(value).collect();
        if values.is_empty() { format!("cell {}", cell.id) } else { values.join(", ") }
    }
}

//! A file or a text → the design of a study, or those of a pipeline.

use super::build::model_of;
use super::design::Design;
use super::overrides::Override;
use super::own::{self, FunctionName, Role};
use super::published;
use super::typed::for_model;
use super::values::{self, shown};
use super::yaml::{self, parse_value};
use crate::error::{Result, refuse};
use crate::models::Model;
use crate::settings::{Checked, Invalid, Rules, settings};
use serde_json::Value;
use std::path::{Path, PathBuf};

settings! {
    pub struct Pipeline {
        /// The pipeline's name; the file's if absent.
        name: Option<String> = None,
        /// Its configs, relative to this file.
        configs: Vec<String> [Rules::NONE.lists(&[1000])],
    }
}

/// What the caller does to a config as it is read.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub settings: Vec<Override>,
    pub functions: Vec<FunctionName>,
    /// Whether to keep the stored digests of commands' files, and not read those files again. A stage
    /// that runs no estimator does so.
    pub trusts_digests: bool,
}

/// What a YAML file holds.
pub enum Document {
    Study(Box<Design>),
    /// The configs of a pipeline, each with its path.
    Pipeline {
        name: String,
        studies: Vec<(PathBuf, Design)>,
    },
}

pub fn load(path: &Path, changes: &Changes) -> Result<Document> {
    from_text(&yaml::read_text(path)?, path, changes)
}

/// The same for text, as if it were the file at `path`.
pub fn from_text(text: &str, path: &Path, changes: &Changes) -> Result<Document> {
    let value = parse_value(text).map_err(|error| error.at(path.display()))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let Some(Pipeline { name, configs }) =
        pipeline(&value).map_err(|fault| located(fault, path))?
    else {
        return Ok(Document::Study(Box::new(design(value, path, changes)?)));
    };
    let mut studies: Vec<(PathBuf, Design)> = Vec::new();
    for config in configs {
        let config = tidied(&folder.join(config));
        let design = self::design(
            yaml::read(&config).map_err(|error| error.at(path.display()))?,
            &config,
            changes,
        )?;
        if let Some((other, _)) =
            studies.iter().find(|(_, other)| other.name.eq_ignore_ascii_case(&design.name))
        {
            refuse!(
                "{}: {} and {} are both named `{}`; rename one",
                path.display(),
                other.display(),
                config.display(),
                design.name
            );
        }
        studies.push((config, design));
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

fn located(fault: Invalid, path: &Path) -> crate::Error {
    crate::Error::from(fault).at(path.display())
}

/// A pipeline is a bare list, or a mapping with `configs`.
fn pipeline(value: &Value) -> Checked<Option<Pipeline>> {
    match value {
        Value::Array(_) => values::read(&serde_json::json!({"configs": value})).map(Some),
        Value::Object(map) if map.contains_key("configs") => values::read_map(map).map(Some),
        _ => Ok(None),
    }
}

/// The study that a config describes; relative paths in it start at the folder of `path`.
pub fn design(value: Value, path: &Path, changes: &Changes) -> Result<Design> {
    let Value::Object(mut config) = value else {
        refuse!(
            "{}: a config is a mapping with keys such as `model` and `parameters`, not {}",
            path.display(),
            shown(&value)
        );
    };
    for setting in &changes.settings {
        setting.apply(&mut config).map_err(|error| error.at(path.display()))?;
    }
    if config.get("name").is_none_or(Value::is_null) {
        config.insert("name".into(), path.file_stem().unwrap_or_default().to_string_lossy().into());
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    published::embed(&mut config, folder).map_err(|error| error.at(path.display()))?;
    let absolute =
        |given: &str| tidied(&std::path::absolute(folder.join(given)).unwrap_or(folder.into()));
    if let Some(Value::Object(observed)) = config.get_mut("observed") {
        let given = observed.get("folder").and_then(Value::as_str).unwrap_or(".");
        observed.insert("folder".into(), absolute(given).to_string_lossy().into());
    }
    for item in own::items(&mut config, Role::Forecaster) {
        if item.get("forecasts").is_some() {
            item["folder"] =
                absolute(item["folder"].as_str().unwrap_or(".")).to_string_lossy().into();
        }
    }
    let model = config.get("model").and_then(|name| model_of(name).ok());
    for function in &changes.functions {
        let defaults = match function.role {
            Role::Estimator => Vec::from_iter(
                model.map(|kind| for_model!(kind, M => M::default_estimator().to_string())),
            ),
            Role::Simulator => Vec::new(),
            Role::Forecaster => super::backtest::DEFAULT_FORECASTERS.map(String::from).into(),
        };
        own::add_function(&mut config, function, defaults);
    }
    own::seal(&mut config, absolute, !changes.trusts_digests)
        .map_err(|error| error.at(path.display()))?;
    Design::new(config).map_err(|fault| located(fault, path))
}

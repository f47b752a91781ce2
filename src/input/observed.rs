//! A config's `observed` mapping → the cells of its study. Its keys are the flags of `fit`.

use super::{Observation, Readable, Remarks, Ruler};
use crate::config::{Source, Study};
use crate::error::{Error, Result, refuse};
use crate::models::keys::only_keys;
use crate::models::{ModelKind, for_model};
use crate::store::codec::Codec;
use crate::text::plain;
use clap::{Args, Command, FromArgMatches};
use serde_json::{Map, Value};
use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const OWN_KEYS: [(&str, &str); 2] = [
    ("files", "paths or patterns such as plots/*.csv; a list within the list is one matrix a time"),
    ("folder", "where the paths start [default: the config's folder]"),
];

/// One observation for each cell, as its model's `Run`, and what to say of each.
pub type Attached = (Vec<Arc<dyn Any + Send + Sync>>, Vec<(String, Remarks)>);

fn command<M: Readable>() -> Command {
    M::Options::augment_args(Command::new("observed").no_binary_name(true).disable_help_flag(true))
}

fn keys_of<M: Readable>() -> Vec<(String, String)> {
    let flag =
        |arg: &clap::Arg| Some((arg.get_long()?.replace('-', "_"), arg.get_help()?.to_string()));
    OWN_KEYS
        .iter()
        .map(|(key, doc)| ((*key).into(), (*doc).into()))
        .chain(command::<M>().get_arguments().filter_map(flag))
        .collect()
}

/// The keys of `observed` for all models, with their descriptions.
pub fn keys() -> impl Iterator<Item = (String, String)> {
    ModelKind::ALL.iter().flat_map(|kind| for_model!(kind, M => keys_of::<M>()))
}

pub fn parse_options<M: Readable>(flags: impl IntoIterator<Item = String>) -> Result<M::Options> {
    let options = command::<M>()
        .try_get_matches_from(flags)
        .and_then(|matches| M::Options::from_arg_matches(&matches));
    options.map_err(|cause| {
        Error::Input(
            cause
                .to_string()
                .trim_start_matches("error: ")
                .split("\n\nUsage")
                .next()
                .unwrap_or_default()
                .trim()
                .into(),
        )
    })
}

fn flags(key: &str, value: &Value, folder: &Path) -> Vec<String> {
    let flag = format!("--{}", key.replace('_', "-"));
    match value {
        Value::Null | Value::Bool(false) => Vec::new(),
        Value::Bool(true) => vec![flag],
        Value::Array(items) => items.iter().flat_map(|item| flags(key, item, folder)).collect(),
        Value::Object(pairs) => {
            let each =
                |value: &Value| value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
            pairs
                .iter()
                .flat_map(|(name, values)| {
                    each(values)
                        .into_iter()
                        .map(|value| format!("{flag}={name}={}", plain(&value)))
                        .collect::<Vec<_>>()
                })
                .collect()
        }
        _ if key == "serial_interval" => {
            vec![format!("{flag}={}", folder.join(plain(value)).display())]
        }
        _ => vec![format!("{flag}={}", plain(value))],
    }
}

/// The files of each observation, in order of their names.
fn files(given: &Value, folder: &Path) -> Result<Vec<Vec<PathBuf>>> {
    let matches = |pattern: &Value| {
        let (pattern, mut found) = (plain(pattern), Vec::new());
        if folder.join(&pattern).exists() {
            found.push(folder.join(&pattern));
        } else if let Ok(paths) = glob::glob(
            &Path::new(&glob::Pattern::escape(&folder.to_string_lossy()))
                .join(&pattern)
                .to_string_lossy(),
        ) {
            found.extend(paths.flatten().filter(|path| path.is_file()));
        }
        if found.is_empty() {
            refuse!("files: nothing in {} matches `{pattern}`", folder.display());
        }
        Ok(found)
    };
    let mut observations = Vec::new();
    for entry in given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice) {
        match entry {
            Value::Null => refuse!(
                "files: missing; give a path, a pattern such as plots/*.csv, or a list of them"
            ),
            Value::Array(times) => {
                observations.push(times.iter().map(matches).collect::<Result<Vec<_>>>()?.concat())
            }
            pattern => observations.extend(matches(pattern)?.into_iter().map(|file| vec![file])),
        }
    }
    if observations.is_empty() || observations.iter().any(Vec::is_empty) {
        refuse!("files: a list is empty; give at least one file");
    }
    Ok(observations)
}

/// Reads the files of a study of observed data, and gives it its cells.
pub fn attach(study: &mut Study) -> Result<Attached> {
    let Some(observed) = study.observed().cloned() else { return Ok(Attached::default()) };
    for_model!(study.model, M => attach_as::<M>(study, observed))
        .map_err(|error| error.at("observed"))
}

fn attach_as<M: Readable + Codec>(
    study: &mut Study,
    mut observed: Map<String, Value>,
) -> Result<Attached> {
    let keys = keys_of::<M>();
    let keys: Vec<&str> = keys.iter().map(|(key, _)| key.as_str()).collect();
    only_keys(&observed, &keys)?;
    // What the estimators must know, such as a and b, may stand where it does in a simulation.
    let fixed =
        study.resolved.get("parameters").and_then(Value::as_object).cloned().unwrap_or_default();
    if let Some(name) =
        fixed.keys().find(|name| !keys.contains(&name.as_str()) || observed.contains_key(*name))
    {
        refuse!("parameters.{name} is given twice, or has no meaning for observed data; remove it");
    }
    observed.extend(fixed);
    let folder = PathBuf::from(plain(&observed.shift_remove("folder").unwrap_or_default()));
    let files = files(&observed.shift_remove("files").unwrap_or_default(), &folder)?;
    let options =
        parse_options::<M>(observed.iter().flat_map(|(key, value)| flags(key, value, &folder)))?;
    let (mut sources, mut attached, mut names) =
        (Vec::new(), Attached::default(), std::collections::HashSet::new());
    for paths in &files {
        let file = paths[0].strip_prefix(&folder).unwrap_or(&paths[0]).display();
        let read = M::read(paths, &options).map_err(|error| match error {
            Error::Input(message) if message.contains(" --") => Error::Input(format!("{message}\n(In a config, write --some-flag VALUE as `some_flag: VALUE` under `observed`.)")),
            other => other,
        });
        for Observation { group, params, run, observed_at, mut remarks, rulers } in read? {
            if rulers != [Ruler::SITES; 2] && study.masks.iter().any(|mask| mask.name == "box") {
                let [x, y] =
                    rulers.map(|Ruler { offset, spacing }| format!("{offset} + {spacing}·k"));
                remarks.warnings.push(format!(
                    "a `box` in a config counts sites, not the file's coordinates: site k lies at x = {x} and y = {y}"
                ));
            }
            let name = group.map_or_else(|| file.to_string(), |group| format!("{file}: {group}"));
            if !names.insert(name.clone()) {
                refuse!("files: {name} is listed twice; remove one");
            }
            let mut hasher = xxhash_rust::xxh3::Xxh3::new();
            hasher.update(Value::from(params.values().clone()).to_string().as_bytes());
            M::encode(&run, &[observed_at], &mut |_, cells| {
                cells.iter().for_each(|cell| cell.hash_into(&mut hasher));
                Ok(())
            })?;
            sources.push(Source {
                name: name.clone(),
                digest: format!("{:016x}", hasher.digest()),
                params: params.values().clone(),
                observed_at,
            });
            attached.0.push(Arc::new(run));
            attached.1.push((name, remarks));
        }
    }
    study.attach(&sources)?;
    Ok(attached)
}

//! A config's `observed` mapping → the cells of its study. Its keys are the flags of `fit`.

use super::data::Data;
use super::readable::{Observation, Readable};
use super::ruler::Ruler;
use crate::config::flags::FlagSet;
use crate::config::values::{only_keys, to_map};
use crate::config::{Design, ModelKind, ObservedSource, Typed, for_model, with_typed};
use crate::error::{Error, Result, refuse};
use crate::store::codec::Codec;
use crate::store::typed_row::{Columns, Datum};
use crate::text::plain;
use serde_json::{Map, Value};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const OWN_KEYS: [(&str, &str); 2] = [
    ("files", "paths or patterns such as plots/*.csv; a list within the list is one map a file"),
    ("folder", "where the paths start [default: the config's folder]"),
];

const HOW_TO_WRITE_FLAGS: &str =
    "(In a config, write --some-flag VALUE as `some_flag: VALUE` under `observed`.)";

fn keys_of<M: Readable>() -> Vec<(&'static str, &'static str)> {
    let flags = M::Reader::keys().into_iter().map(|(_, key)| (key.name, key.doc.as_str()));
    OWN_KEYS.into_iter().chain(flags).collect()
}

/// The keys of `observed` for all models, with their descriptions.
pub fn keys() -> impl Iterator<Item = (&'static str, &'static str)> {
    ModelKind::ALL.iter().flat_map(|kind| for_model!(kind, M => keys_of::<M>()))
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

/// One cell, as it was read.
struct Read<M: Readable> {
    source: ObservedSource,
    run: M::Run,
    note: String,
}

/// Reads the files of a study of observed data, and gives it its cells and their observations.
/// Gives a line for each on how it was read.
pub fn attach(study: &mut Design) -> Result<Vec<String>> {
    let Some(observed) = study.observed().cloned() else { return Ok(Vec::new()) };
    let fixed = study.resolved.get("parameters").and_then(Value::as_object).cloned();
    let has_box = study.masks.iter().any(|mask| mask.name == "box");
    let mut attach = || {
        let (sources, notes) = with_typed!(&mut study.typed, typed => {
            keep(typed, read_all(observed.clone(), fixed.clone().unwrap_or_default(), has_box)?)
        });
        study.attach(&sources)?;
        Ok(notes)
    };
    attach().map_err(|error: Error| error.at("observed"))
}

fn keep<M: Readable>(
    typed: &mut Typed<M>,
    cells: Vec<Read<M>>,
) -> (Vec<ObservedSource>, Vec<String>) {
    let mut described = (Vec::new(), Vec::new());
    for Read { source, run, note } in cells {
        typed.observations.push(Arc::new(run));
        described.extend([(source, note)]);
    }
    described
}

/// `fixed` is the config's `parameters`: what the estimators must know, such as a and b, may stand
/// where it does in a simulation.
fn read_all<M: Readable + Codec>(
    mut observed: Map<String, Value>,
    fixed: Map<String, Value>,
    has_box: bool,
) -> Result<Vec<Read<M>>> {
    let keys: Vec<&str> = keys_of::<M>().into_iter().map(|(key, _)| key).collect();
    only_keys(&observed, &keys)?;
    if let Some(name) =
        fixed.keys().find(|name| !keys.contains(&name.as_str()) || observed.contains_key(*name))
    {
        refuse!("parameters.{name} is given twice, or has no meaning for observed data; remove it");
    }
    observed.extend(fixed);
    let folder = PathBuf::from(plain(&observed.shift_remove("folder").unwrap_or_default()));
    let files = files(&observed.shift_remove("files").unwrap_or_default(), &folder)?;
    let mut reader = M::Reader::from_values(&observed)?;
    M::start_paths_at(&mut reader, &folder);
    let mut cells = Vec::new();
    let mut names = HashSet::new();
    for paths in &files {
        let file = paths[0].strip_prefix(&folder).unwrap_or(&paths[0]).display();
        let read = M::read_groups(&Data::paths(paths), &reader).and_then(|groups| {
            let (mut read, mut faults) = (Vec::new(), Vec::new());
            for (_, group) in groups {
                _ = group.map(|own| read.push(own)).map_err(|fault| faults.push(fault));
            }
            let Some(first) = read.first_mut() else {
                return faults.into_iter().next().map_or(Ok(read), Err);
            };
            faults.iter().for_each(|fault| {
                first.remarks.doubt("readable", format!("a group is left out: {fault}"))
            });
            Ok(read)
        });
        let read = read.map_err(|error| match error {
            Error::Input(message) => Error::Input(format!("{message}\n{HOW_TO_WRITE_FLAGS}")),
            other => other,
        });
        for Observation { group, params, run, observed_at, mut remarks, notation, .. } in read? {
            let name = group.map_or_else(|| file.to_string(), |group| format!("{file}: {group}"));
            if !names.insert(name.clone()) {
                refuse!("files: {name} is listed twice; remove one");
            }
            if has_box && notation.rulers.iter().any(|own| (own.offset, own.spacing) != (0.0, 1.0))
            {
                let [x, y] = notation
                    .rulers
                    .map(|Ruler { offset, spacing, .. }| format!("{offset} + {spacing}·k"));
                remarks.doubt("box-units", format!(
                    "a `box` in a config counts sites, not the file's coordinates: site k lies at x = {x} and y = {y}"
                ));
            }
            let params = to_map(&params);
            let note = format!("read {name}: {}", remarks.notes.join("; "));
            let digest = digest::<M>(&params, &run, observed_at)?;
            let source =
                ObservedSource { name, digest, params, observed_at, checks: remarks.checks };
            cells.push(Read { source, run, note });
        }
    }
    Ok(cells)
}

/// Of all that is stored of an observation.
fn digest<M: Codec>(params: &Map<String, Value>, run: &M::Run, observed_at: f64) -> Result<String> {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    let mut params = params.clone();
    params.retain(|name, value| !value.is_null() || !M::LATER_PARAMETERS.contains(&name.as_str()));
    hasher.update(&serde_json::to_vec(&params).unwrap_or_default());
    M::encode(run, &[observed_at], |_, state| {
        let mut column = 0;
        state.each_cell(&mut |cell| {
            if column < M::COLUMNS_IN_FORMAT_2 || !matches!(cell, Datum::Null) {
                cell.hash_into(&mut hasher);
            }
            column += 1;
        });
        Ok(())
    })?;
    Ok(format!("{:016x}", hasher.digest()))
}

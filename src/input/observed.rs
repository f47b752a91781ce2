//! A config's `observed` mapping → the cells of its study. Its keys are the flags of `fit`.

use super::data::Data;
use super::options::FileOptions;
use super::readable::{Observation, Readable};
use super::ruler::Ruler;
use super::run_file::{Layout, RunFile};
use super::runs::{GivenTruths, RUN_COLUMN, RunCell, Runs};
use crate::config::flags::{FlagSet, read_group};
use crate::config::truth::RunAndTruths;
use crate::config::values::{only_keys, to_map};
use crate::config::{
    Design, ModelKind, ObservedRuns, ObservedSource, Typed, for_model, with_typed,
};
use crate::error::{Error, Result, refuse};
use crate::store::codec::Codec;
use crate::store::typed_row::{Columns, Datum};
use crate::text::{counted, plain};
use serde_json::{Map, Value, json};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const OWN_KEYS: [(&str, &str); 4] = [
    ("files", "paths or patterns such as plots/*.csv; a list within the list is one map a file"),
    ("folder", "where the paths start [default: the config's folder]"),
    ("replicate", "the column that tells the runs of a group apart"),
    (
        "truth",
        "for each parameter, its true value or the column that has it, as in {theta: true_r}",
    ),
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
pub(super) fn files(given: &Value, folder: &Path) -> Result<Vec<Vec<PathBuf>>> {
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

/// The keys of `observed`, once they have been checked.
pub(super) struct Request {
    pub folder: PathBuf,
    /// The files of each observation.
    pub files: Vec<Vec<PathBuf>>,
    replicate: Option<String>,
    truth: Value,
    /// The keys that are flags of `fit`.
    pub flags: Map<String, Value>,
    /// Whether the study has a mask of the kind `box`.
    has_box: bool,
}

impl Request {
    /// What the estimators must know, such as a and b, may stand under `parameters`, as it does in a
    /// simulation.
    pub fn new<M: Readable>(design: &Design, observed: &Map<String, Value>) -> Result<Self> {
        let keys: Vec<&str> = keys_of::<M>().into_iter().map(|(key, _)| key).collect();
        only_keys(observed, &keys)?;
        let fixed = design.resolved.get("parameters").and_then(Value::as_object);
        let mut flags = observed.clone();
        for (name, value) in fixed.into_iter().flatten() {
            if !keys.contains(&name.as_str()) || flags.insert(name.clone(), value.clone()).is_some()
            {
                refuse!(
                    "parameters.{name} is given twice, or has no meaning for observed data; remove it"
                );
            }
        }
        let mut take = |key: &str| flags.shift_remove(key).unwrap_or_default();
        let folder = PathBuf::from(plain(&take("folder")));
        Ok(Self {
            files: files(&take("files"), &folder)?,
            replicate: Some(plain(&take("replicate"))).filter(|name| !name.is_empty()),
            truth: take("truth"),
            has_box: design.masks.iter().any(|mask| mask.name == "box"),
            folder,
            flags,
        })
    }

    pub fn reader<M: Readable>(&self, flags: &Map<String, Value>) -> Result<M::Reader> {
        let mut reader = M::Reader::from_values(flags)?;
        M::start_paths_at(&mut reader, &self.folder);
        Ok(reader)
    }

    /// A file or group, as the column `source` has it.
    pub fn name(&self, path: &Path, group: Option<&String>) -> String {
        let file = path.strip_prefix(&self.folder).unwrap_or(path).display();
        group.map_or_else(|| file.to_string(), |group| format!("{file}: {group}"))
    }

    /// The cell that begins with an observation, and a line on how that was read.
    fn describe<M: Readable + Codec>(
        &self,
        name: String,
        observation: &Observation<M>,
    ) -> Result<(ObservedSource, String)> {
        let Observation { params, run, observed_at, remarks, notation, .. } = observation;
        let mut remarks = remarks.clone();
        if self.has_box && notation.rulers.iter().any(|own| (own.offset, own.spacing) != (0.0, 1.0))
        {
            let [x, y] = notation
                .rulers
                .map(|Ruler { offset, spacing, .. }| format!("{offset} + {spacing}·k"));
            remarks.doubt("box-units", format!(
                "a `box` in a config counts sites, not the file's coordinates: site k lies at x = {x} and y = {y}"
            ));
        }
        let (params, observed_at) = (to_map(params), *observed_at);
        let note = format!("read {name}: {}", remarks.notes.join("; "));
        let mut digest = digest::<M>(&params, run, observed_at)?;
        if !self.truth.is_null() {
            digest = crate::stats::stream::digest(json!([digest, self.truth]).to_string());
        }
        let checks = remarks.checks;
        Ok((ObservedSource { name, digest, params, observed_at, checks, runs: None }, note))
    }
}

/// Adds to an error about a file how a config writes the flags that it names.
pub(super) fn in_config(error: Error) -> Error {
    match error {
        Error::Input(message) => Error::Input(format!("{message}\n{HOW_TO_WRITE_FLAGS}")),
        other => other,
    }
}

/// Each cell, with a line on how it was read.
type Described = Vec<(ObservedSource, String)>;

/// Reads the files of a study of observed data, and gives it its cells and their observations.
/// Gives a line for each on how it was read.
pub fn attach(study: &mut Design) -> Result<Vec<String>> {
    let Some(observed) = study.observed().cloned() else { return Ok(Vec::new()) };
    let mut attach = || {
        let request = &for_model!(study.model, M => Request::new::<M>(study, &observed)?);
        let described = with_typed!(&mut study.typed, typed => read(request, typed)?);
        let (sources, notes): (Vec<_>, Vec<_>) = described.into_iter().unzip();
        let mut names = HashSet::new();
        if let Some(twice) = sources.iter().find(|source| !names.insert(&source.name)) {
            refuse!("files: {} is listed twice; remove one", twice.name);
        }
        study.attach(&sources)?;
        Ok(notes)
    };
    attach().map_err(|error: Error| error.at("observed"))
}

fn read<M: Readable + Codec>(request: &Request, typed: &mut Typed<M>) -> Result<Described> {
    let truths = GivenTruths::parse(M::ESTIMANDS, &request.truth)?;
    if request.replicate.is_some() || !truths.columns.is_empty() {
        return read_runs(request, truths, typed);
    }
    let reader = request.reader::<M>(&request.flags)?;
    let (mut described, mut runs) = (Vec::new(), Vec::new());
    for paths in &request.files {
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
        for observation in read.map_err(in_config)? {
            let name = request.name(&paths[0], observation.group.as_ref());
            described.push(request.describe(name, &observation)?);
            runs.push(RunAndTruths { run: observation.run, truths: truths.numbers.clone() });
        }
    }
    typed.observations = Some(Arc::new(runs));
    Ok(described)
}

/// For tables whose columns tell runs apart, or hold truths. Only the first few runs of each cell are
/// read now, and the others when their turn comes.
fn read_runs<M: Readable + Codec>(
    request: &Request,
    truths: GivenTruths,
    typed: &mut Typed<M>,
) -> Result<Described> {
    let options: &FileOptions = &read_group(&request.flags)?;
    // The reader gets the rows that `where` has kept, without the columns that are named here.
    let mut flags = request.flags.clone();
    flags.shift_remove("where");
    flags.insert("by".into(), RUN_COLUMN.into());
    let is_numbered =
        |name: &str| flags.get(name).is_some_and(|value| plain(value).parse::<u8>().is_ok());
    let mut keys = M::Reader::keys().into_iter().map(|(_, key)| key);
    if let Some(key) = keys.find(|key| key.rules.placeholder == "COLUMN" && is_numbered(key.name)) {
        refuse!("{}: beside `replicate` or `truth`, give a column by its name", key.name);
    }
    let layout = &Layout {
        options,
        replicate: request.replicate.as_deref(),
        truths: truths.columns.iter().map(|(_, column)| column.as_str()).collect(),
    };
    let mut runs = Runs::<M> {
        reader: request.reader::<M>(&flags)?,
        options: read_group(&flags)?,
        truths: truths.clone(),
        cells: Vec::new(),
    };
    let mut described = Vec::new();
    for paths in &request.files {
        let [path] = &paths[..] else {
            refuse!("files: with `replicate`, or a column as `truth`, give all maps in one table")
        };
        let file =
            RunFile::read(path, layout).map_err(|error| error.at(request.name(path, None)))?;
        let file = Arc::new(file);
        for (index, group) in file.groups.iter().enumerate() {
            let name = request.name(path, group.name.as_ref());
            let mut cell =
                RunCell { name: name.clone(), file: file.clone(), group: index, shape: None };
            let (first, _) = runs.observe(&cell, 0).map_err(in_config)?.remove(0);
            let (mut source, mut note) = request.describe(name, &first)?;
            let sources = json!([source.digest, group.digest, file.names, flags]);
            source.digest = crate::stats::stream::digest(sources.to_string());
            if request.replicate.is_some() {
                let count = group.runs.len() as u64;
                source.runs = Some(ObservedRuns { count, rows: group.rows });
                note = format!(
                    "read {}: {}, of which the first has {}",
                    source.name,
                    counted(count, "run"),
                    first.remarks.notes.join("; ")
                );
            }
            cell.shape = Some((source.params.clone(), source.observed_at));
            runs.cells.push(cell);
            described.push((source, note));
        }
    }
    typed.observations = Some(Arc::new(runs));
    Ok(described)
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

//! A user's own code in a config: a command, or a function that the caller of a run provides.
//!
//! Estimators, simulators and forecasters have the same keys, or some of them: [`OwnKeys`].

use super::values::{self, only_keys, to_map};
use crate::error::{IoContext, Result, refuse};
use crate::models::About;
use crate::settings::{Checked, Key, Record, Rules, choice, invalid, settings};
use crate::text::shortened;
use serde_json::{Map, Value, json};
use std::io::Read;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::Xxh3;

choice! {
    /// The format of the tables that a command reads and writes.
    pub enum TableFormat {
        /// Parquet.
        Parquet = "parquet",
        /// CSV with a header.
        Csv = "csv",
    }
}

choice! {
    /// What a failure of the user's code does.
    pub enum OnError {
        /// It stops the run.
        Stop = "stop",
        /// It becomes a row with the status `error`.
        Record = "record",
    }
}

/// What the user's code stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Estimator,
    Simulator,
    Forecaster,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Estimator, Self::Simulator, Self::Forecaster];

    pub fn name(self) -> &'static str {
        ["estimator", "simulator", "forecaster"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.name() == name)
    }

    /// The key of a config that lists such code.
    fn section(self) -> &'static str {
        ["estimators", "simulator", "forecasters"][self as usize]
    }

    /// Those of [`OwnKeys`] that it takes.
    pub fn keys(self) -> Vec<Key> {
        let lacking: &[&str] = match self {
            Self::Estimator => &[],
            Self::Simulator => &["name", "level", "on_error", "edition"],
            Self::Forecaster => &["parameters", "level", "edition"],
        };
        OwnKeys::keys().iter().filter(|key| !lacking.contains(&key.name)).cloned().collect()
    }

    /// Code of this name, as messages begin.
    pub fn subject(self, name: &str) -> String {
        match self {
            Self::Simulator => "the simulator".into(),
            _ => format!("the {} `{name}`", self.name()),
        }
    }
}

settings! {
    /// Code of the user's own.
    pub struct OwnKeys {
        /// What the datasets and the report call it.
        name: String = String::new(),
        /// The program and its arguments. It gets two more: the table to read, and the table to write.
        command: Vec<String> [Rules::NONE.lists(&[1000])] = Vec::new(),
        /// The format of both tables.
        format: TableFormat = TableFormat::Parquet,
        /// Other files that its answers depend on, beside those that `command` names.
        files: Vec<String> [Rules::NONE.lists(&[1000])] = Vec::new(),
        /// What an estimator estimates; whatever it answers first, if absent. Or a simulator's own parameters.
        parameters: Vec<String> = Vec::new(),
        /// The confidence level that it is told.
        level: f64 [Rules::LEVEL] = 0.95,
        /// About how many seconds it takes for one observation, run or origin.
        cost: f64 [Rules::real(0.0, 1e6)] = 0.001,
        /// The most seconds that it may take for a batch.
        timeout: Option<f64> [Rules::real(0.001, 1e8)] = None,
        /// Whether a failure stops the run, as it does if this is absent, or is recorded.
        on_error: Option<OnError> = None,
        /// Where it runs, and where its paths start; the config's folder if absent.
        folder: Option<String> = None,
        /// Set by spreadlab: whether it is a function, which only the caller of a run can provide.
        function: bool = false,
        /// Set by spreadlab: a digest of its files or its code.
        digest: Option<String> = None,
        /// Set by spreadlab: how often a function's answers have changed while its digest has not.
        edition: Option<u64> = None,
    }
}

/// Refuses a name that would not serve in a column, a file's name or a message.
pub fn check_name(role: Role, name: &str) -> Checked<()> {
    if name.is_empty() {
        let problem = format!(
            "missing; say what to call the {}, as in {{name: mine, command: [python, mine.py]}}",
            role.name()
        );
        return invalid("name", problem);
    }
    let is_plain = |c: char| c.is_alphanumeric() || "-_.".contains(c);
    if !name.starts_with(char::is_alphabetic) || !name.chars().all(is_plain) || name.len() > 64 {
        let problem = format!(
            "`{}` is not allowed; give up to 64 letters, digits, `-`, `_` and `.`, a letter first",
            shortened(name)
        );
        return invalid("name", problem);
    }
    Ok(())
}

impl OwnKeys {
    pub fn read(role: Role, item: &Value) -> Checked<Self> {
        item.as_object().map(|map| only_keys(map, &values::names(&role.keys()))).transpose()?;
        let mut keys: Self = values::read(item)?;
        if role == Role::Simulator {
            keys.name = role.name().into();
        }
        check_name(role, &keys.name)?;
        if keys.command.is_empty() != keys.function {
            return invalid(
                "command",
                "give the program and its arguments, as in [python, mine.py]",
            );
        }
        Ok(keys)
    }

    /// As the manifest stores them.
    pub fn written(&self, role: Role) -> Value {
        let (mut keys, taken) = (to_map(self), values::names(&role.keys()));
        keys.retain(|name, value| {
            taken.contains(&name.as_str())
                && ![Value::Null, json!([]), json!(false)].contains(value)
        });
        keys.into()
    }

    /// For a simulator or a forecaster: a digest of what its answers depend on.
    pub fn version(&self) -> String {
        crate::stats::stream::digest(json!([self.command, self.format, self.digest]).to_string())
    }

    pub fn records_errors(&self) -> bool {
        self.on_error == Some(OnError::Record)
    }

    pub fn folder(&self) -> &Path {
        self.folder.as_deref().unwrap_or(".").as_ref()
    }

    /// Refuses to go on unless its files are as they were when the config was read.
    pub fn check_unchanged(&self) -> Result<()> {
        if self.digest.as_ref() != Some(&digest(self.folder(), &self.files)?) {
            refuse!("its files have changed since this run began; run it again");
        }
        Ok(())
    }
}

/// A user's estimator, checked against its model.
#[derive(Clone, Debug)]
pub struct OwnEstimator {
    pub keys: OwnKeys,
    /// Its index among all the estimators of its study.
    pub index: usize,
    /// What it estimates, in the model's order; empty if the config does not say.
    pub parameters: Vec<&'static str>,
    /// Changes with anything that may change its answers.
    pub version: String,
    /// For a function: the version that spreadlab 0.2 gave it, if it still gives the estimates that
    /// are stored under that.
    pub former_version: Option<String>,
    /// For a function: a replicate, in words, whose stored estimate it no longer gives.
    pub differs_at: Option<String>,
}

/// Whether an item of a list is code of the user's. A misspelt `command` counts too, so that
/// the error is about that key.
pub fn is_own(item: &Value) -> bool {
    let is_own_key = |key: &String| {
        key.starts_with("com") || ["cmd", "function", "format", "files"].contains(&key.as_str())
    };
    item.as_object().is_some_and(|keys| keys.keys().any(is_own_key))
}

/// A digest of what the answers depend on, and after a hyphen the edition, if there is one.
fn version(keys: &OwnKeys, parameters: &[&str]) -> String {
    let OwnKeys { command, format, level, digest, edition, .. } = keys;
    let sources = json!([command, format, parameters, level, digest]);
    let version = crate::stats::stream::digest(sources.to_string());
    edition.map_or(version.clone(), |edition| format!("{version}-{edition}"))
}

impl OwnEstimator {
    /// `None` if the item of `estimators` is a built-in one.
    pub fn read(about: &About, item: &Value, index: usize) -> Checked<Option<Self>> {
        if !is_own(item) {
            return Ok(None);
        }
        let keys = OwnKeys::read(Role::Estimator, item)?;
        let name = &keys.name;
        if about.estimators.iter().any(|built_in| built_in.name.eq_ignore_ascii_case(name)) {
            return invalid(
                "name",
                format!(
                    "`{name}` is a built-in estimator; call yours something else, such as my-{name}"
                ),
            );
        }
        if let Some(unknown) =
            keys.parameters.iter().find(|name| !about.estimands.contains(&name.as_str()))
        {
            return values::unknown(unknown, about.estimands)
                .map_err(|fault| fault.under("parameters"));
        }
        let parameters: Vec<_> = about
            .estimands
            .iter()
            .copied()
            .filter(|name| keys.parameters.iter().any(|given| given == name))
            .collect();
        let version = version(&keys, &parameters);
        Ok(Some(Self { keys, index, parameters, version, former_version: None, differs_at: None }))
    }

    /// The same estimator with another digest and edition.
    pub fn revised(&self, digest: Option<String>, edition: Option<u64>) -> Self {
        let keys = OwnKeys { digest, edition, ..self.keys.clone() };
        Self { version: version(&keys, &self.parameters), keys, ..self.clone() }
    }

    /// The edition of this estimator that has the given version, if any has.
    pub fn edition_with(&self, version: &str) -> Option<Self> {
        let edition = version.split_once('-').and_then(|(_, number)| number.parse().ok());
        Some(self.revised(self.keys.digest.clone(), edition))
            .filter(|edition| edition.version == version)
    }

    /// Whether estimates that were stored under this version may be used.
    pub fn accepts(&self, version: &str) -> bool {
        self.version == version || self.former_version.as_deref() == Some(version)
    }

    /// Its item of `estimators`, as the manifest stores it.
    pub fn written(&self) -> Value {
        self.keys.written(Role::Estimator)
    }
}

fn digest(folder: &Path, files: &[String]) -> Result<String> {
    let (mut hasher, mut buffer) = (Xxh3::new(), vec![0; 1 << 16]);
    for path in files.iter().map(|file| folder.join(file)) {
        if !path.is_file() {
            refuse!("files: {} is not a file; mend its path, or `folder`", path.display());
        }
        let mut file = std::fs::File::open(&path).doing("read", &path)?;
        while let length @ 1.. = file.read(&mut buffer).doing("read", &path)? {
            hasher.update(&buffer[..length]);
        }
        hasher.update(b"\0end of file\0");
    }
    Ok(format!("{:032x}", hasher.digest128()))
}

/// The words of a command that name files. An installed program is not among them, unless it is a script.
fn named_files(folder: &Path, command: &[String]) -> Vec<String> {
    let is_own_program = |word: &str| {
        let mut start = [0; 2];
        let is_script = std::fs::File::open(word)
            .is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
            && start == *b"#!";
        word.contains('/') && (Path::new(word).is_relative() || is_script)
    };
    let words =
        command.iter().enumerate().filter(|(index, word)| *index > 0 || is_own_program(word));
    // Also the value in `--file=mine.R`.
    let paths = words
        .flat_map(|(_, word)| [Some(word.as_str()), word.split_once('=').map(|(_, value)| value)])
        .flatten();
    paths.filter(|path| folder.join(path).is_file()).map(String::from).collect()
}

/// The items of a config's list for a role, whether they are the user's or not.
pub fn items(config: &mut Map<String, Value>, role: Role) -> &mut [Value] {
    match config.get_mut(role.section()) {
        Some(Value::Array(items)) => items,
        Some(single) => std::slice::from_mut(single),
        None => &mut [],
    }
}

/// Adds to each command in a config its absolute folder, the files that it names, and their digest.
/// `absolute` turns a folder of the config into an absolute one.
///
/// A stored config has a digest already. That is worked out again only if `renewed` is true and the
/// files still exist, which they may not in a study from another machine.
pub fn seal(
    config: &mut Map<String, Value>,
    absolute: impl Fn(&str) -> PathBuf,
    renewed: bool,
) -> Result<()> {
    Role::ALL
        .into_iter()
        .try_for_each(|role| seal_all(items(config, role), role, &absolute, renewed))
}

fn seal_all(
    items: &mut [Value],
    role: Role,
    absolute: &impl Fn(&str) -> PathBuf,
    renewed: bool,
) -> Result<()> {
    for item in items.iter_mut().filter(|item| item.get("command").is_some()) {
        // Checking the config says what is wrong with it.
        let Ok(OwnKeys { name, command, mut files, folder, digest: sealed, .. }) =
            values::read(item)
        else {
            continue;
        };
        let folder = absolute(folder.as_deref().unwrap_or("."));
        if sealed.is_some() && !(renewed && files.iter().all(|file| folder.join(file).is_file())) {
            continue;
        }
        let at = |error: crate::Error| match role {
            Role::Simulator => error.at(role.section()),
            _ => error.at(format_args!("{}: {}", role.section(), shortened(&name))),
        };
        if let [line] = &command[..]
            && line.contains(' ')
            && !folder.join(line).is_file()
        {
            let words: Vec<&str> = line.split_whitespace().collect();
            let problem = format!(
                "command: there is no shell, so give a list of words, as in [{}]",
                shortened(&words.join(", "))
            );
            return Err(at(crate::Error::Input(problem)));
        }
        files.extend(named_files(&folder, &command));
        files.sort();
        files.dedup();
        item["digest"] = digest(&folder, &files).map_err(at)?.into();
        item["folder"] = folder.to_string_lossy().into();
        if !files.is_empty() {
            item["files"] = files.into();
        }
    }
    Ok(())
}

/// A function that the caller of a run provides.
#[derive(Clone, Debug)]
pub struct FunctionName {
    pub role: Role,
    pub name: String,
    pub reached_by: ReachedBy,
}

#[derive(Clone, Debug)]
pub enum ReachedBy {
    /// A call within this process. The digest stands for the function's code.
    Call { digest: String },
    /// A command that reads and writes CSV in this folder, as the R package makes of a function.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program takes these"))]
    Command { words: Vec<String>, folder: String },
}

/// Makes the code of this name the caller's function. If the config has none of that name, it is added last.
/// A config whose list is empty first gets the `defaults`.
pub fn add_function(
    config: &mut Map<String, Value>,
    FunctionName { role, name, reached_by }: &FunctionName,
    defaults: Vec<String>,
) {
    let mut all = items(config, *role).to_vec();
    all.retain(|item| !item.is_null());
    if all.is_empty() {
        all.extend(defaults.into_iter().map(Value::from));
    }
    let is_it = |item: &Value| *role == Role::Simulator || item == name || item["name"] == *name;
    let index = all.iter().position(is_it).unwrap_or(all.len());
    let mut keys = all.get(index).and_then(Value::as_object).cloned().unwrap_or_default();
    keys.retain(|key, _| {
        !["command", "function", "digest", "folder", "edition", "forecasts", "lead", "target"]
            .contains(&key.as_str())
    });
    keys.extend((*role != Role::Simulator).then(|| ("name".into(), name.as_str().into())));
    match reached_by {
        ReachedBy::Call { digest } => {
            keys.shift_remove("files");
            keys.extend([("function".into(), true.into()), ("digest".into(), json!(digest))]);
        }
        ReachedBy::Command { words, folder } => keys.extend([
            ("command".into(), json!(words)),
            ("format".into(), "csv".into()),
            ("folder".into(), json!(folder)),
        ]),
    }
    all.splice(index..all.len().min(index + 1), [keys.into()]);
    let written = if *role == Role::Simulator { all.remove(0) } else { all.into() };
    config.insert(role.section().into(), written);
}

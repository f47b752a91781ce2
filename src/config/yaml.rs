//! The only user of serde_yaml: text → a plain tree of values, and `--set` on that tree.

use crate::error::{Error, Result, refuse};
use serde_json::{Map, Value};
use serde_yaml::Value as Yaml;
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 16 << 20;

/// The text of a config, or of a file that one names.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    if let Err(cause) =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
    {
        refuse!(
            "cannot read {}: {cause}. Check the path; `spreadlab init` lists the bundled configs",
            path.display()
        );
    }
    if bytes.len() as u64 > MAX_BYTES {
        refuse!("{} is over the limit of {} MiB for a config", path.display(), MAX_BYTES >> 20);
    }
    // Text pasted from a page or a word processor often has no-break spaces.
    Ok(crate::text::decode(&bytes, None).0.replace('\u{a0}', " "))
}

pub fn read(path: &Path) -> Result<Value> {
    parse_value(&read_text(path)?).map_err(|error| error.at(path.display()))
}

pub fn parse_value(text: &str) -> Result<Value> {
    let parsed =
        serde_yaml::from_str::<Yaml>(text).and_then(|mut yaml| yaml.apply_merge().map(|()| yaml));
    parsed.map(neutral).map_err(|cause| {
        let hint = match () {
            () if cause.to_string().contains("duplicate") => "; give each key once",
            () if text.lines().any(|line| line.trim_start_matches(' ').starts_with('\t')) => {
                "; indent with spaces, not tabs"
            }
            () => "",
        };
        Error::Input(format!("not valid YAML: {cause}{hint}"))
    })
}

/// Infinities and NaN become text, which no check takes for a number.
fn neutral(yaml: Yaml) -> Value {
    match yaml {
        Yaml::Null => Value::Null,
        Yaml::Bool(flag) => flag.into(),
        Yaml::Number(x) => match (x.as_i64(), x.as_f64().filter(|x| x.is_finite())) {
            (Some(whole), _) => whole.into(),
            (None, Some(real)) => real.into(),
            (None, None) => x.to_string().into(),
        },
        Yaml::String(text) => text.into(),
        Yaml::Sequence(items) => items.into_iter().map(neutral).collect(),
        Yaml::Mapping(map) => map
            .into_iter()
            .map(|(key, value)| (crate::text::plain(&neutral(key)), neutral(value)))
            .collect(),
        Yaml::Tagged(tagged) => neutral(tagged.value),
    }
}

/// One `--set KEY=VALUE`: a dotted key, and a value in YAML.
#[derive(Clone, Debug)]
pub struct Setting {
    pub text: String,
    path: Vec<String>,
    value: Value,
}

impl std::str::FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((key, value)) =
            text.split_once('=').filter(|(key, _)| !key.split('.').any(str::is_empty))
        else {
            refuse!("give KEY=VALUE, such as replicates=20 or parameters.events=5000");
        };
        let path = key.trim().split('.').map(String::from).collect();
        Ok(Self { text: text.into(), path, value: parse_value(value)? })
    }
}

impl Setting {
    /// An empty value removes the key. Fixing a parameter takes it out of the sweep, and sweeping
    /// one takes it out of the fixed parameters.
    pub fn apply(&self, config: &mut Map<String, Value>) -> Result<()> {
        if let [section, name, ..] = &self.path[..]
            && let Some(other) = [("parameters", "sweep"), ("sweep", "parameters")]
                .iter()
                .find(|pair| pair.0 == section)
            && let Some(Value::Object(other)) = config.get_mut(other.1)
        {
            other.shift_remove(name);
        }
        let mut root = Value::Object(std::mem::take(config));
        let done = set(&mut root, &self.path, &self.value);
        if let Value::Object(changed) = root {
            *config = changed;
        }
        done.map_err(|error| error.at(format_args!("--set {}", self.text)))
    }
}

fn set(place: &mut Value, path: &[String], value: &Value) -> Result<()> {
    let [key, rest @ ..] = path else {
        *place = value.clone();
        return Ok(());
    };
    if place.is_null() {
        *place = Map::new().into();
    }
    match place {
        Value::Object(map) if rest.is_empty() && value.is_null() => _ = map.shift_remove(key),
        Value::Object(map) => set(map.entry(key).or_insert(Value::Null), rest, value)?,
        Value::Array(items) => {
            match key.parse().ok().filter(|index: &usize| *index < items.len()) {
                Some(index) => set(&mut items[index], rest, value)?,
                None => {
                    refuse!("`{key}` must be a place in a list of {}, counted from 0", items.len())
                }
            }
        }
        other => refuse!("{other} has no key `{key}`; set the whole value"),
    }
    Ok(())
}

pub fn to_yaml(config: &Map<String, Value>) -> String {
    serde_yaml::to_string(config).unwrap_or_default()
}

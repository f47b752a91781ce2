//! `--set KEY=VALUE`: one change to a config.

use super::yaml::{MAX_DEPTH, parse_under};
use crate::error::{Error, Result, refuse};
use serde_json::{Map, Value};

/// One `--set KEY=VALUE`: a dotted key, and a value in YAML.
#[derive(Clone, Debug)]
pub struct Override {
    pub text: String,
    path: Vec<String>,
    value: Value,
}

impl std::str::FromStr for Override {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((key, value)) =
            text.split_once('=').filter(|(key, _)| !key.split('.').any(str::is_empty))
        else {
            refuse!(
                "--set {}: give KEY=VALUE, such as replicates=20 or parameters.events=5000",
                crate::text::shortened(text)
            );
        };
        let path: Vec<String> = key.trim().split('.').map(String::from).collect();
        let flag = format!("--set {}", crate::text::shortened(text));
        if path.len() > MAX_DEPTH {
            refuse!("{flag}: the key nests over the limit of {MAX_DEPTH} deep");
        }
        let value = parse_under(&path, value).map_err(|error| error.at(flag))?;
        Ok(Self { text: text.into(), path, value })
    }
}

impl Override {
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

fn set(target: &mut Value, path: &[String], value: &Value) -> Result<()> {
    let [key, rest @ ..] = path else {
        *target = value.clone();
        return Ok(());
    };
    if target.is_null() {
        *target = Map::new().into();
    }
    match target {
        Value::Object(map) if rest.is_empty() && value.is_null() => _ = map.shift_remove(key),
        Value::Object(map) => set(map.entry(key).or_insert(Value::Null), rest, value)?,
        Value::Array(items) => {
            match key.parse().ok().filter(|index: &usize| *index < items.len()) {
                Some(index) => set(&mut items[index], rest, value)?,
                None => {
                    refuse!(
                        "`{key}` must be a position in a list of {}, counted from 0",
                        items.len()
                    )
                }
            }
        }
        other => refuse!("{other} has no key `{key}`; set the whole value"),
    }
    Ok(())
}

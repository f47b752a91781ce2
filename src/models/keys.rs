//! Declarations of parameters and options. Checks, messages, columns and the JSON Schema all
//! follow from them.

use crate::error::Error;
use crate::lattice::MAX_COORDINATE;
use serde_json::{Map, Value};

/// A fault in the value of one key.
#[derive(Clone, Debug, PartialEq)]
pub struct Invalid {
    pub key: String,
    pub problem: String,
}

pub type Checked<T> = Result<T, Invalid>;

pub fn invalid<T>(key: impl Into<String>, problem: impl Into<String>) -> Checked<T> {
    Err(Invalid { key: key.into(), problem: problem.into() })
}

impl Invalid {
    /// The same fault, seen from the mapping or list above.
    pub fn under(self, parent: &str) -> Self {
        let joint = if self.key.is_empty() || self.key.starts_with('[') { "" } else { "." };
        Self { key: format!("{parent}{joint}{}", self.key), ..self }
    }
}

impl From<Invalid> for Error {
    fn from(Invalid { key, problem }: Invalid) -> Self {
        Self::Input(if key.is_empty() { problem } else { format!("{key}: {problem}") })
    }
}

/// The type and range of a value. Ranges include their ends.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Real(f64, f64),
    Count(i64, i64),
    Flag,
    Text,
    Choice(&'static [&'static str]),
    /// A list of that kind, of at most that length. A bare value is a list of one.
    List(&'static Kind, usize),
    Record(&'static [Key]),
    /// Any keys and values.
    Mapping,
}

/// A list of sites, each a list of coordinates.
pub const SITES: Kind =
    Kind::List(&Kind::List(&Kind::Count(-MAX_COORDINATE, MAX_COORDINATE), 3), 100_000);

pub const PROBABILITY: Kind = Kind::Real(0.0, 1.0);

pub const LEVEL: Key =
    Key::new("level", Kind::Real(0.01, 0.9999), "the interval's confidence level").or("0.95");

#[derive(Clone, Copy, Debug)]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub doc: &'static str,
    /// As JSON.
    pub default: Option<&'static str>,
    pub required: bool,
    /// False for a flag that only says what to record: it changes no draw.
    pub sets_law: bool,
}

impl Key {
    pub const fn new(name: &'static str, kind: Kind, doc: &'static str) -> Self {
        Self { name, kind, doc, default: None, required: false, sets_law: true }
    }

    pub const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }

    pub const fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub const fn recording(self) -> Self {
        Self { sets_law: false, ..self }
    }

    pub fn default_value(&self) -> Value {
        let parsed = self.default.and_then(|text| serde_json::from_str(text).ok());
        parsed.and_then(|value| self.kind.check(&value).ok()).unwrap_or(Value::Null)
    }
}

/// A number, however YAML spelt it: `40_000` reaches us as text.
pub fn number(value: &Value) -> Option<f64> {
    let parsed = |text: &str| text.trim().replace('_', "").parse().ok();
    value.as_f64().or_else(|| value.as_str().and_then(parsed)).filter(|x: &f64| x.is_finite())
}

fn whole_number(value: &Value) -> Option<i64> {
    let exact = value.as_i64().or_else(|| value.as_str()?.trim().replace('_', "").parse().ok());
    exact.or_else(|| {
        number(value).filter(|x| x.fract() == 0.0 && x.abs() < 9.2e18).map(|x| x as i64)
    })
}

/// A value, cut short enough for a message.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Null => "an empty value".into(),
        _ => crate::text::shortened(&value.to_string()),
    }
}

/// "; did you mean …?" if one of the `options` is a near miss for `word`.
pub fn near_miss<'a>(word: &str, options: impl IntoIterator<Item = &'a str>) -> String {
    let lower: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |option: &'a str| (strsim::jaro_winkler(&lower, &option.to_lowercase()), option);
    let best = options.into_iter().map(likeness).max_by(|a, b| a.0.total_cmp(&b.0));
    match best {
        Some((likeness, option)) if likeness > 0.8 => format!("; did you mean `{option}`?"),
        _ => String::new(),
    }
}

/// Refuses the first key of `map` that is not `allowed`.
pub fn only_keys(map: &Map<String, Value>, allowed: &[&str]) -> Checked<()> {
    match map.keys().find(|key| !allowed.contains(&key.as_str())) {
        None => Ok(()),
        Some(key) => {
            let list = if allowed.is_empty() { "none".into() } else { allowed.join(", ") };
            let hint = near_miss(key, allowed.iter().copied());
            invalid(key, format!("unknown key (allowed: {list}){hint}"))
        }
    }
}

/// Checks a mapping against its keys, and gives every key in order: a default, or null, if absent.
pub fn check_record(keys: &[Key], map: &Map<String, Value>) -> Checked<Map<String, Value>> {
    only_keys(map, &keys.iter().map(|key| key.name).collect::<Vec<_>>())?;
    let entry = |key: &Key| {
        let value = match map.get(key.name).filter(|value| !value.is_null()) {
            Some(value) => key.kind.check(value).map_err(|fault| fault.under(key.name))?,
            None if key.required => return missing(key),
            None => key.default_value(),
        };
        Ok((key.name.to_owned(), value))
    };
    keys.iter().map(entry).collect()
}

pub fn missing<T>(key: &Key) -> Checked<T> {
    invalid(key.name, format!("missing; give {} ({})", key.kind.describe(), key.doc))
}

impl Kind {
    pub fn describe(&self) -> String {
        match self {
            Self::Real(min, max) => format!("a number from {min} to {max}"),
            Self::Count(min, max) => format!("a whole number from {min} to {max}"),
            Self::Flag => "true or false".into(),
            Self::Text => "text".into(),
            Self::Mapping => "a mapping such as {key: value}".into(),
            Self::Choice(options) => format!("one of {}", options.join(", ")),
            Self::List(item, most) => {
                format!("a list of 1 to {most} items, each {}", item.describe())
            }
            Self::Record(keys) => {
                let names: Vec<_> = keys.iter().map(|key| key.name).collect();
                format!("a mapping with the keys {}", names.join(", "))
            }
        }
    }

    /// The value in its one canonical spelling.
    pub fn check(&self, value: &Value) -> Checked<Value> {
        let canonical = match (self, value) {
            // Adding 0 turns −0 into 0.
            (Self::Real(min, max), _) => {
                number(value).filter(|x| (min..=max).contains(&x)).map(|x| (x + 0.0).into())
            }
            (Self::Count(min, max), _) => {
                whole_number(value).filter(|n| (min..=max).contains(&n)).map(Value::from)
            }
            (Self::Flag, Value::Bool(_))
            | (Self::Text, Value::String(_))
            | (Self::Mapping, Value::Object(_)) => Some(value.clone()),
            (Self::Flag, Value::String(word)) => match word.to_lowercase().as_str() {
                "yes" | "on" | "true" => Some(true.into()),
                "no" | "off" | "false" => Some(false.into()),
                _ => None,
            },
            (Self::Text, Value::Number(_) | Value::Bool(_)) => Some(value.to_string().into()),
            (Self::Choice(options), Value::String(word)) => {
                options.iter().find(|o| o.eq_ignore_ascii_case(word.trim())).map(|o| (*o).into())
            }
            (Self::List(kind, most), Value::Array(items)) if (1..=*most).contains(&items.len()) => {
                let item = |(i, item)| kind.check(item).map_err(|f| f.under(&format!("[{i}]")));
                Some(items.iter().enumerate().map(item).collect::<Checked<_>>()?)
            }
            (Self::List(..), Value::Array(_)) => None,
            (Self::List(kind, _), _) => Some(vec![kind.check(value)?].into()),
            (Self::Record(keys), Value::Object(map)) => Some(check_record(keys, map)?.into()),
            _ => None,
        };
        canonical.ok_or_else(|| {
            let hint = match (self, value) {
                (Self::Choice(options), Value::String(word)) => {
                    near_miss(word, options.iter().copied())
                }
                _ => String::new(),
            };
            let problem =
                format!("{} is not allowed; give {}{hint}", shown(value), self.describe());
            Invalid { key: String::new(), problem }
        })
    }
}

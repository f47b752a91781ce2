//! Untyped values, as YAML and flags give them → the structs and enums of `settings`.
//!
//! A value is first checked against its declared kind and put in its canonical form, which gives
//! errors that say what is allowed. serde then only moves it into its type.

use crate::settings::{
    Checked, Invalid, Key, Kind, Record, Rules, Setting, SettingValue, Style, Variant, Variants,
    invalid,
};
use crate::text::{near_miss, shortened};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

impl SettingValue for Map<String, Value> {
    fn format(&self, _: Style) -> Option<String> {
        serde_json::to_string(self).ok()
    }
}

impl Setting for Map<String, Value> {
    fn kind(_: Rules) -> Kind {
        Kind::Mapping
    }
}

/// A number, however YAML spelt it: `40_000` reaches us as text.
pub fn number(value: &Value) -> Option<f64> {
    let parsed = |text: &str| text.trim().replace('_', "").parse().ok();
    value.as_f64().or_else(|| value.as_str().and_then(parsed)).filter(|x: &f64| x.is_finite())
}

fn whole_number(value: &Value) -> Option<i128> {
    let typed = || value.as_str()?.trim().replace('_', "").parse().ok();
    let real = || number(value).filter(|x| x.fract() == 0.0 && x.abs() < 9.2e18).map(|x| x as i128);
    value.as_number().and_then(serde_json::Number::as_i128).or_else(typed).or_else(real)
}

/// A value, cut short enough for a message.
pub fn shown(value: &Value) -> String {
    match value {
        Value::Null => "an empty value".into(),
        _ => shortened(&value.to_string()),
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

pub fn names(keys: &[Key]) -> Vec<&'static str> {
    keys.iter().map(|key| key.name).collect()
}

/// A key's default; null if it has none.
pub fn default_value(key: &Key) -> Value {
    let checked = |text: &String| check(&key.kind, &text.as_str().into()).ok();
    key.default.as_ref().and_then(checked).unwrap_or_default()
}

/// Checks a mapping against its keys, and gives every key in order: a default, or null, if absent.
pub fn check_record(keys: &[Key], map: &Map<String, Value>) -> Checked<Map<String, Value>> {
    only_keys(map, &names(keys))?;
    let entry = |key: &Key| {
        let value = match map.get(key.name).filter(|value| !value.is_null()) {
            Some(value) => check(&key.kind, value).map_err(|fault| fault.under(key.name))?,
            None if key.is_required => return key.missing(),
            None => default_value(key),
        };
        Ok((key.name.to_owned(), value))
    };
    keys.iter().map(entry).collect()
}

/// Checks a value against its kind, and gives it in its canonical form.
pub fn check(kind: &Kind, value: &Value) -> Checked<Value> {
    let canonical = match (kind, value) {
        // Adding 0 turns −0 into 0.
        (Kind::Real(min, max), _) => {
            number(value).filter(|x| (min..=max).contains(&x)).map(|x| (x + 0.0).into())
        }
        (Kind::Count(min, max), _) => whole_number(value)
            .filter(|n| (min..=max).contains(&n))
            .and_then(serde_json::Number::from_i128)
            .map(Value::Number),
        (Kind::Flag, Value::Bool(_))
        | (Kind::Text, Value::String(_))
        | (Kind::Mapping, Value::Object(_)) => Some(value.clone()),
        (Kind::Flag, Value::String(word)) => match word.to_lowercase().as_str() {
            "yes" | "on" | "true" => Some(true.into()),
            "no" | "off" | "false" => Some(false.into()),
            _ => None,
        },
        (Kind::Text, Value::Number(_) | Value::Bool(_)) => Some(value.to_string().into()),
        // YAML reads a word such as `4` as a number.
        (Kind::Choice(_), Value::Number(word)) => return check(kind, &word.to_string().into()),
        (Kind::Choice(options), Value::String(word)) => {
            let mut words = options.iter().map(|(word, _)| *word);
            let Some(found) = words.clone().find(|option| option.eq_ignore_ascii_case(word.trim()))
            else {
                let hint = near_miss(word, &mut words);
                return kind
                    .refuse(shown(value))
                    .map_err(|fault: Invalid| Invalid { problem: fault.problem + &hint, ..fault });
            };
            Some(found.into())
        }
        (Kind::List(kind, most), Value::Array(items)) if (1..=*most).contains(&items.len()) => {
            let item = |(i, item)| check(kind, item).map_err(|f| f.under(&format!("[{i}]")));
            Some(items.iter().enumerate().map(item).collect::<Checked<_>>()?)
        }
        (Kind::List(..), Value::Array(_)) => None,
        (Kind::List(kind, _), _) => Some(vec![check(kind, value)?].into()),
        (Kind::Record(keys), Value::Object(map)) => Some(check_record(keys, map)?.into()),
        _ => None,
    };
    canonical.map_or_else(|| kind.refuse(shown(value)), Ok)
}

/// Moves a checked value into its type.
pub fn into_type<T: DeserializeOwned>(value: Value) -> Checked<T> {
    serde_json::from_value(value).or_else(|cause| invalid("", cause.to_string()))
}

/// Checks a mapping, and leaves out its absent keys, so that serde gives them their defaults.
fn present(keys: &[Key], map: &Map<String, Value>) -> Checked<Value> {
    let mut checked = check_record(keys, map)?;
    checked.retain(|_, value| !value.is_null());
    Ok(checked.into())
}

pub fn read_map<T: Record + DeserializeOwned>(map: &Map<String, Value>) -> Checked<T> {
    into_type(present(T::keys(), map)?)
}

pub fn read<T: Record + DeserializeOwned>(value: &Value) -> Checked<T> {
    value.as_object().map_or_else(|| Kind::Record(T::keys()).refuse(shown(value)), read_map)
}

/// Every key of a struct of settings; null where it is absent.
pub fn to_map(settings: &(impl Record + Serialize)) -> Map<String, Value> {
    match serde_json::to_value(settings) {
        Ok(Value::Object(map)) => map,
        _ => Map::new(),
    }
}

/// The mask or estimator with this name, in any case.
pub fn find_variant(variants: &'static [Variant], name: &str) -> Checked<&'static Variant> {
    let names: Vec<&str> = variants.iter().map(|variant| variant.name).collect();
    let found = variants.iter().find(|variant| variant.name.eq_ignore_ascii_case(name.trim()));
    found.map_or_else(|| unknown(name, &names), Ok)
}

pub fn unknown<T>(text: &str, allowed: &[&str]) -> Checked<T> {
    let hint = near_miss(text, allowed.iter().copied());
    invalid("", format!("`{}` is unknown (allowed: {}){hint}", shortened(text), allowed.join(", ")))
}

pub fn read_variant<T: Variants>(name: &str, options: &Map<String, Value>) -> Checked<T> {
    let variant = find_variant(T::variants(), name)?;
    let options = present(variant.options, options)?;
    let options = if variant.options.is_empty() { Value::Null } else { options };
    into_type(json!({variant.name: options}))
}

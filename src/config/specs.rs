//! The lists of masks and estimators, and the baseline among them.

use super::sweep;
use super::typed::Typed;
use super::values::{find_variant, number, only_keys, read_variant, shown};
use super::yaml::parse_value;
use crate::models::{Model, with_ids};
use crate::settings::{Checked, Kind, Style, Variant, Variants, invalid};
use crate::text::near_miss;
use serde_json::{Map, Value};

pub const MAX_SPECS: usize = 1000;

/// The items of `masks` or `estimators`, each with its id. `tag` is the key that names an item.
///
/// `takes` is called first with each item, and the number of built-in ones before it. If it gives
/// true, the item is one of the user's, and is left out here.
pub fn list<T: Variants>(
    tag: &str,
    given: &Value,
    default: T,
    mut takes: impl FnMut(&Value, usize) -> Checked<bool>,
) -> Checked<Vec<(String, T)>> {
    let items = match given {
        Value::Null => return Ok(with_ids([default])),
        Value::Array(items) if items.is_empty() => {
            return invalid("", "is empty; list at least one, or remove the key");
        }
        Value::Array(items) => rejoined(items),
        single => vec![single.clone()],
    };
    let (mut specs, mut ids) = (Vec::new(), std::collections::HashSet::new());
    for (index, item) in items.iter().enumerate() {
        let path = format!("[{index}]");
        if takes(item, specs.len()).map_err(|fault| fault.under(&path))? {
            continue;
        }
        for spec in expand::<T>(tag, item).map_err(|fault| fault.under(&path))? {
            if !ids.insert(spec.id()) {
                return invalid(path, format!("{} is listed twice; remove one", spec.id()));
            }
            specs.push(spec);
        }
        if specs.len() > MAX_SPECS {
            return invalid(path, format!("the list is over the limit of {MAX_SPECS}"));
        }
    }
    Ok(with_ids(specs))
}

/// In `[peel(0.3,rule=nearest)]` YAML sees two items. This joins such pieces again.
pub fn rejoined(items: &[Value]) -> Vec<Value> {
    let mut joined: Vec<Value> = Vec::new();
    for item in items {
        match (joined.last_mut(), item) {
            (Some(Value::String(open)), Value::String(piece))
                if open.contains('(') && !open.ends_with(')') =>
            {
                open.extend([",", piece]);
            }
            _ => joined.push(item.clone()),
        }
    }
    joined
}

/// The name and the options in an id such as `peel(0.3,rule=nearest)`, or in a bare name.
pub fn split_id(
    variants: &'static [Variant],
    id: &str,
) -> Checked<(&'static str, Map<String, Value>)> {
    let (name, inside) = id.trim().split_once('(').unwrap_or((id, ""));
    let variant = find_variant(variants, name)?;
    let malformed = || {
        let id = crate::text::shortened(id);
        invalid(
            "",
            format!(
                "`{id}` is malformed; write options as in {}(key=value,key=value)",
                variant.name
            ),
        )
    };
    let inside = inside.trim_end_matches(')').replace('=', ": ");
    let Ok(Value::Array(items)) = parse_value(&format!("[{inside}]")) else {
        return malformed();
    };
    let mut options = Map::new();
    for (index, item) in items.into_iter().enumerate() {
        let pairs = match (item, variant.options.get(index).filter(|key| key.is_required)) {
            (Value::Object(pairs), _) => pairs,
            (value, Some(key)) => Map::from_iter([(key.name.to_owned(), value)]),
            (_, None) => return malformed(),
        };
        for (key, value) in pairs {
            if options.insert(key.clone(), value).is_some() {
                return invalid(key, "is given twice; keep one");
            }
        }
    }
    Ok((variant.name, options))
}

/// An id, or a mapping in which a list of values for an option stands for one item each.
fn expand<T: Variants>(tag: &str, item: &Value) -> Checked<Vec<T>> {
    let variants = T::variants();
    let (name, mut options) = match item {
        Value::String(id) => split_id(variants, id).map(|(name, options)| (Some(name), options))?,
        Value::Object(map) => (map.get(tag).and_then(Value::as_str), map.clone()),
        _ => (None, Map::new()),
    };
    let Some(name) = name else {
        let example = variants[0].name;
        return invalid(
            "",
            format!("{} has no `{tag}`; write `{example}` or {{{tag}: {example}}}", shown(item)),
        );
    };
    if item.is_object() {
        options.shift_remove(tag);
    }
    // A date that is given for an option such as `from` is moved to its twin, `from_date`.
    for twin in find_variant(variants, name)?.options {
        let Some(key) = twin.name.strip_suffix("_date") else { continue };
        if options.get(key).is_some_and(|given| given.is_string() && number(given).is_none()) {
            let date = options.shift_remove(key).unwrap_or_default();
            options.insert(twin.name.into(), date);
        }
    }
    let mut axes = Vec::new();
    for key in find_variant(variants, name)?
        .options
        .iter()
        .filter(|key| !matches!(key.kind, Kind::List(..)))
    {
        if let Some(given) = options.get(key.name).filter(|given| !given.is_null()) {
            axes.push((
                key.name.to_owned(),
                sweep::values(&key.kind, given).map_err(|fault| fault.under(key.name))?,
            ));
        }
    }
    let spec = |options: Map<String, Value>| read_variant(name, &options);
    sweep::combinations(&options, &axes, MAX_SPECS)?.into_iter().map(spec).collect()
}

/// The list as a config would give it, with nothing left to expand.
pub fn written<T: Variants>(items: &[(String, T)], tag: &str) -> Vec<Value> {
    let write = |(_, item): &(String, T)| {
        let all = serde_json::to_value(item).unwrap_or_default();
        let changed = item.options().changed(Style::Exact).into_iter();
        let options = changed.map(|(key, _)| (key.name, all[item.name()][key.name].clone()));
        [(tag, Value::from(item.name()))].into_iter().chain(options).collect::<Value>()
    };
    items.iter().map(write).collect()
}

/// The index of the item that `wanted` names: by its id, by its name if that is unique, or in full.
pub fn find<T: Variants>(tag: &str, wanted: &Value, among: &[(String, T)]) -> Checked<usize> {
    let wanted = match wanted {
        Value::Null => return Ok(0),
        Value::String(id) if !id.contains('(') => id.trim().to_lowercase(),
        full => expand::<T>(tag, full)?[0].id(),
    };
    let ids: Vec<String> = among.iter().map(|(id, _)| id.clone()).collect();
    let namesakes: Vec<usize> =
        (0..among.len()).filter(|index| among[*index].1.name() == wanted).collect();
    match (ids.iter().position(|id| *id == wanted), &namesakes[..]) {
        (Some(index), _) | (None, &[index]) => Ok(index),
        _ => {
            let hint = near_miss(&wanted, ids.iter().map(String::as_str));
            invalid(
                "",
                format!("`{wanted}` does not name one of {}{hint}", crate::text::some_of(&ids)),
            )
        }
    }
}

/// The indices of the baseline's mask and estimator.
pub fn baseline<M: Model>(given: &Value, typed: &Typed<M>) -> Checked<(usize, usize)> {
    match given {
        Value::Null => {}
        Value::Object(map) => only_keys(map, &["estimator", "mask"])?,
        _ => {
            return invalid(
                "",
                format!(
                    "{} is not allowed; give {{estimator: NAME}}, {{mask: NAME}} or both",
                    shown(given)
                ),
            );
        }
    }
    let wanted = &given["estimator"];
    let estimator =
        match typed.own_estimators.iter().find(|estimator| *wanted == estimator.keys.name) {
            Some(estimator) => estimator.index,
            None if wanted.is_null() => 0,
            None => {
                typed.built_in_indices[find("name", wanted, &typed.estimators)
                    .map_err(|fault| fault.under("estimator"))?]
            }
        };
    Ok((
        find("kind", &given["mask"], &typed.masks).map_err(|fault| fault.under("mask"))?,
        estimator,
    ))
}

//! A user's simulator in a config, and the parameters that it adds to its model's.

use super::field::COLUMNS;
use super::own::{OwnKeys, Role};
use super::typed::ModelKind;
use super::values::{names, number};
use crate::models::About;
use crate::settings::{Checked, Key, Kind, Rules, invalid};
use crate::text::shortened;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// The most parameters of a simulator's own.
const MAX_PARAMETERS: usize = 200;

#[derive(Clone, Debug)]
pub struct Simulator {
    pub keys: OwnKeys,
    /// Changes with anything that may change its runs.
    pub version: String,
    /// The model's parameters, and then its own.
    pub parameters: &'static [Key],
}

/// The mappings of a config that give values to parameters: `parameters`, and the items of `cells`.
fn fixed_values(config: &Map<String, Value>) -> impl Iterator<Item = &Map<String, Value>> {
    let cells = config.get("cells").and_then(Value::as_array).into_iter().flatten();
    config.get("parameters").into_iter().chain(cells).filter_map(Value::as_object)
}

/// The type that suits all the values which a config gives to a parameter: numbers, true or false,
/// text, or lists of one of those.
fn kind_of(values: &[&Value]) -> Kind {
    if values.iter().any(|value| value.is_array()) {
        let items = values.iter().flat_map(|value| match value {
            Value::Array(items) => items.iter().collect(),
            single => vec![*single],
        });
        Kind::List(Box::new(kind_of(&items.collect::<Vec<_>>())), usize::MAX)
    } else if values.iter().all(|value| number(value).is_some()) {
        Kind::Real(f64::MIN, f64::MAX)
    } else if values.iter().all(|value| value.is_boolean()) {
        Kind::Flag
    } else {
        Kind::Text
    }
}

fn kind_in(config: &Map<String, Value>, name: &str) -> Kind {
    let mut values: Vec<&Value> = fixed_values(config).filter_map(|map| map.get(name)).collect();
    match config.get("sweep").map(|sweep| &sweep[name]) {
        Some(Value::Array(swept)) => values.extend(swept),
        // A range has numbers.
        Some(Value::Object(_)) | None => {}
        Some(single) => values.push(single),
    }
    values.retain(|value| !value.is_null());
    kind_of(&values)
}

/// The model's parameters with more after them. Keys last as long as the process, so each different
/// list is made only once.
fn extended(about: &About, more: Vec<(&String, Kind)>) -> &'static [Key] {
    static MADE: Mutex<BTreeMap<String, &'static [Key]>> = Mutex::new(BTreeMap::new());
    let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
    made.entry(format!("{} {more:?}", about.name)).or_insert_with(|| {
        let key = |(name, kind): (&String, Kind)| Key {
            name: name.clone().leak(),
            kind,
            doc: "A parameter of the simulator".into(),
            default: None,
            is_required: false,
            rules: Rules::NONE,
        };
        about.parameters.iter().cloned().chain(more.into_iter().map(key)).collect::<Vec<_>>().leak()
    })
}

fn check_name(name: &str) -> Checked<()> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && name.len() <= 64;
    if !is_plain {
        let problem = format!(
            "`{}` is not allowed; give up to 64 letters, digits and `_`, a letter first",
            shortened(name)
        );
        return invalid("", problem);
    }
    // A column has one type in all studies, and to SQL its case does not count.
    let lower = name.to_lowercase();
    let has_it = |about: &About| names(about.parameters).contains(&lower.as_str());
    match ModelKind::ALL.iter().map(|kind| kind.about()).find(has_it) {
        Some(about) => invalid(
            "",
            format!(
                "`{name}` is a parameter of the model `{}`. List only the simulator's own, and give those other names, such as my_{name}",
                about.name
            ),
        ),
        None if name == "replicates" || name.starts_with("param_") || COLUMNS.contains(&name) => {
            invalid("", format!("`{name}` has another meaning; call it my_{name}, for instance"))
        }
        None => Ok(()),
    }
}

impl Simulator {
    /// `None` if the config has none.
    pub fn read(about: &About, config: &Map<String, Value>) -> Checked<Option<Self>> {
        let Some(given) = config.get("simulator").filter(|given| !given.is_null()) else {
            return Ok(None);
        };
        let mut keys = OwnKeys::read(Role::Simulator, given)?;
        if keys.function && keys.parameters.is_empty() {
            // A function needs no item in the config, so its parameters are those that the model lacks.
            let swept = config.get("sweep").and_then(Value::as_object);
            keys.parameters =
                fixed_values(config).chain(swept).flat_map(Map::keys).cloned().collect();
            keys.parameters.retain(|name| {
                name != "replicates" && !names(about.parameters).contains(&name.as_str())
            });
        }
        keys.parameters.sort();
        keys.parameters.dedup();
        if keys.parameters.len() > MAX_PARAMETERS {
            return invalid(
                "parameters",
                format!("the list is over the limit of {MAX_PARAMETERS}"),
            );
        }
        for name in &keys.parameters {
            check_name(name).map_err(|fault| fault.under("parameters"))?;
        }
        let more = keys.parameters.iter().map(|name| (name, kind_in(config, name))).collect();
        Ok(Some(Self { version: keys.version(), parameters: extended(about, more), keys }))
    }

    /// The parameters that are its own.
    pub fn own_parameters(&self) -> &'static [Key] {
        &self.parameters[self.parameters.len() - self.keys.parameters.len()..]
    }
}

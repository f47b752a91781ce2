//! Options that are the flags of `fit`, and with `_` for `-` the keys of a config's `observed`.

use super::values;
use crate::settings::{Checked, Key, Kind, Record};
use crate::text::plain;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

/// Several structs of settings, whose keys form one flat list. `flag_set!` declares one.
pub trait FlagSet: Sized {
    /// Each key, with the heading under which the help shows it.
    fn keys() -> Vec<(&'static str, &'static Key)>;

    /// Reads the values of its keys, and ignores any others.
    fn from_values(given: &Map<String, Value>) -> Checked<Self>;

    fn check_ranges(&self) -> Checked<()>;
}

/// Declares a [`FlagSet`]: a doc comment, then `"Heading" => field: Settings,` for each group.
macro_rules! flag_set {
    (
        $(#[$attribute:meta])* pub struct $name:ident {
            $($(#[$doc:meta])* $heading:literal => $field:ident: $type:ty,)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)+
        }

        const _: () = {
            use serde_json::{Map, Value};
            use $crate::settings::{Checked, Key, Record};

            impl $crate::config::flags::FlagSet for $name {
                fn keys() -> Vec<(&'static str, &'static Key)> {
                    let groups = [$(($heading, <$type>::keys())),+].into_iter();
                    groups.flat_map(|(heading, keys)| keys.iter().map(move |key| (heading, key))).collect()
                }

                fn from_values(given: &Map<String, Value>) -> Checked<Self> {
                    Ok(Self { $($field: $crate::config::flags::read_group(given)?,)+ })
                }

                fn check_ranges(&self) -> Checked<()> {
                    $(self.$field.check_ranges()?;)+
                    Ok(())
                }
            }
        };
    };
}

pub(crate) use flag_set;

/// The words that a value stands for, as if each were given with the flag. `false` is no flag at
/// all, and a mapping is `NAME=VALUE` for each of its values.
fn words(value: &Value) -> Vec<String> {
    match value {
        Value::Null | Value::Bool(false) => Vec::new(),
        Value::Array(items) => items.iter().flat_map(words).collect(),
        Value::Object(pairs) => {
            let of_pair = |(name, values): (&String, &Value)| {
                let values = values.as_array().map_or(std::slice::from_ref(values), Vec::as_slice);
                values.iter().map(|value| format!("{name}={}", plain(value))).collect::<Vec<_>>()
            };
            pairs.iter().flat_map(of_pair).collect()
        }
        _ => vec![plain(value)],
    }
}

pub fn read_group<T: Record + DeserializeOwned>(given: &Map<String, Value>) -> Checked<T> {
    let mut group = Map::new();
    for key in T::keys() {
        let words = given.get(key.name).map(words).unwrap_or_default();
        let value = match (&key.kind, &words[..]) {
            (_, []) => continue,
            (Kind::List(..), _) if key.rules.splits_at_commas => {
                words.iter().flat_map(|word| word.split(',')).collect()
            }
            (_, [word]) => word.as_str().into(),
            _ => words.into(),
        };
        group.insert(key.name.into(), value);
    }
    values::read_map(&group)
}

//! Structs of settings, and enums of such structs.

use super::invalid::Checked;
use super::key::{Key, Variant};
use super::setting::{SettingValue, Style};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

/// A struct declared by `settings!`.
pub trait Record {
    fn keys() -> &'static [Key]
    where
        Self: Sized;

    /// Each field with its key, in order.
    fn fields(&self) -> Vec<(&'static Key, &dyn SettingValue)>;

    /// Refuses the first field that is out of its range.
    fn check_ranges(&self) -> Checked<()> {
        let check = |(key, value): (&Key, &dyn SettingValue)| {
            value.check(&key.kind).map_err(|fault| fault.under(key.name))
        };
        self.fields().into_iter().try_for_each(check)
    }

    /// The fields that are neither absent nor at their default, as text.
    fn changed(&self, style: Style) -> Vec<(&'static Key, String)> {
        let text = |(key, value): (&'static Key, &dyn SettingValue)| {
            let is_default = key.default.is_some() && value.format(Style::Plain) == key.default;
            Some((key, value.format(style).filter(|_| !is_default)?))
        };
        self.fields().into_iter().filter_map(text).collect()
    }
}

/// The options of a variant that has none.
impl Record for () {
    fn keys() -> &'static [Key] {
        &[]
    }

    fn fields(&self) -> Vec<(&'static Key, &dyn SettingValue)> {
        Vec::new()
    }
}

/// An enum declared by `variants!`: the masks of a model, or its estimators.
pub trait Variants: Clone + Debug + Serialize + DeserializeOwned + Send + Sync + 'static {
    fn variants() -> &'static [Variant];
    fn name(&self) -> &'static str;
    fn options(&self) -> &dyn Record;

    /// A readable name that spells out every option but the defaults: `peel(0.3,rule=nearest)`.
    /// A required number needs no key.
    fn id(&self) -> String {
        let format_option = |(key, text): (&Key, String)| match key.kind {
            super::key::Kind::Real(..) if key.is_required => text,
            _ => format!("{}={text}", key.name),
        };
        let options: Vec<_> =
            self.options().changed(Style::Plain).into_iter().map(format_option).collect();
        match options.is_empty() {
            true => self.name().to_owned(),
            false => format!("{}({})", self.name(), options.join(",")),
        }
    }
}

//! Settings as Rust types that can describe themselves.
//!
//! Each macro here declares an ordinary struct or enum, and with it a list of [`Key`]s: the name,
//! type, range, default and description of every field. The checks, the config's keys, the flags,
//! the JSON Schema, the `param_*` columns and the ids all follow from that one declaration.

mod invalid;
mod key;
mod macros;
mod record;
mod setting;

pub use invalid::{Checked, Invalid, invalid};
pub use key::{Key, Kind, Rules, Variant};
pub(crate) use macros::{choice, required, settings, variants, with_options};
pub use record::{Record, Variants};
pub use setting::{Setting, SettingValue, Style};

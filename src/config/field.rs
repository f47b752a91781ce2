//! The names by which tables, figures and published values refer to columns of the summary.

use super::values::{number, unknown};
use crate::models::About;
use crate::settings::Checked;
use crate::stats::measures::MEASURES;
use crate::text::plain;
use serde_json::{Map, Value};

/// The descriptive columns that every model has.
pub const COLUMNS: [&str; 15] = [
    "observed_at",
    "mask",
    "mask_fraction",
    "mask_id",
    "estimator",
    "estimator_id",
    "interval",
    "level",
    "parameter",
    "truth",
    "source",
    "cell_id",
    "window_start",
    "window_end",
    "mean_mask_size",
];

/// What can be tabulated or drawn beside the measures; these have no Monte Carlo error.
const TALLIES: [&str; 6] =
    ["n_used", "n_failed", "n_flagged", "n_intervals", "mean_mask_size", "mean_mask_removed"];

/// A descriptive column, or the sum of one that is a list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub column: String,
    pub summed: bool,
}

impl Field {
    pub fn column(column: &str) -> Self {
        Self { column: column.into(), summed: false }
    }

    pub fn parameter(name: &str) -> Self {
        Self::column(&format!("param_{name}"))
    }

    /// `lambda`, `param_lambda`, `sum(initial)`, `observed_at` and so on.
    pub fn parse(about: &About, text: &str) -> Checked<Self> {
        let inner = text.strip_prefix("sum(").and_then(|rest| rest.strip_suffix(')'));
        let name = inner.unwrap_or(text).trim();
        let name = name.strip_prefix("param_").unwrap_or(name);
        let parameters = about.parameters.iter().map(|key| key.name);
        let field = if parameters.clone().any(|parameter| parameter == name) {
            Self::parameter(name)
        } else if COLUMNS.contains(&name) {
            Self::column(name)
        } else {
            return unknown(text, &parameters.chain(COLUMNS).collect::<Vec<_>>());
        };
        Ok(Self { summed: inner.is_some(), ..field })
    }

    pub fn name(&self) -> &str {
        self.column.strip_prefix("param_").unwrap_or(&self.column)
    }
}

pub fn measure_names() -> Vec<&'static str> {
    MEASURES.iter().map(|(name, _)| *name).chain(TALLIES).collect()
}

pub fn measure(text: &str) -> Checked<&'static str> {
    measure_names()
        .into_iter()
        .find(|name| *name == text)
        .map_or_else(|| unknown(text, &measure_names()), Ok)
}

/// The text by which values are compared: 1, 1.0 and "1" are alike.
pub fn canonical_text(value: &Value) -> String {
    number(value).map_or_else(|| plain(value).replace(' ', ""), |x| x.to_string())
}

/// Keeps the rows in which each field has one of its values, as [`canonical_text`] gives them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter(pub Vec<(Field, Vec<String>)>);

impl Filter {
    pub fn parse(about: &About, given: &Map<String, Value>) -> Checked<Self> {
        let condition = |(name, wanted): (&String, &Value)| {
            let mut values: Vec<String> =
                wanted.as_array().into_iter().flatten().map(canonical_text).collect();
            // A list may also be one value, of a parameter that is a list.
            values.push(canonical_text(wanted));
            Ok((Field::parse(about, name)?, values))
        };
        Ok(Self(given.iter().map(condition).collect::<Checked<_>>()?))
    }
}

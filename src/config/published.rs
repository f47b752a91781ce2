//! A file of published values, to be set beside ours. docs/configs.md gives its columns.

use super::field::{Field, measure_names, spelling, unknown};
use crate::error::Result;
use crate::models::keys::{Checked, Key, Kind, invalid};
use crate::models::{About, Params};
use serde_json::{Map, Value, json};
use std::path::Path;

pub const KEYS: &[Key] = &[
    Key::new("file", Kind::Text, "a CSV file of published values, relative to the config"),
    Key::new("csv", Kind::Text, "or the text of one"),
    Key::new("citation", Kind::Text, "where the values come from"),
];

const VALUE_COLUMNS: &[Key] = &[
    Key::new("quantity", Kind::Text, "a column of the estimates, or a measure of the summary")
        .required(),
    Key::new("published", Kind::Real(-1e18, 1e18), "the published value").required(),
    Key::new("runs", Kind::Real(1.0, 1e12), "the number of runs whose noise it carries").or("1"),
    Key::new("max_z", Kind::Real(0.0, 100.0), "the largest |z| that agrees").or("3"),
    Key::new("tolerance", Kind::Real(0.0, 1e18), "or the largest difference that agrees"),
];

/// What every replicate has, beside the model's own counts; ours is their mean.
const OF_ONE_RUN: [&str; 4] = ["estimate", "std_error", "ci_low", "ci_high"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// A column of the estimates.
    OfOneRun(&'static str),
    /// A column of the summary.
    Measure(&'static str),
    /// The statistic of the test of normality.
    ChiSquare,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::OfOneRun(name) | Self::Measure(name) => name,
            Self::ChiSquare => "chi_square",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// The spelling of its value for each of [`Published::fields`].
    pub key: Vec<String>,
    pub quantity: Quantity,
    pub value: f64,
    /// The value as it was printed.
    pub text: String,
    pub runs: f64,
    pub max_z: f64,
    pub tolerance: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Published {
    pub citation: String,
    /// The columns that pick a row of the summary.
    pub fields: Vec<Field>,
    pub entries: Vec<Entry>,
}

/// Replaces the file's name by its text, so that the resolved config needs no other file.
pub fn embed(config: &mut Map<String, Value>, folder: &Path) -> Result<()> {
    let Some(published) = config.get_mut("published") else { return Ok(()) };
    if published.is_string() {
        *published = json!({"file": published});
    }
    if let Some(map) = published.as_object_mut()
        && let Some(file) = map.shift_remove("file")
    {
        let path = folder.join(crate::text::plain(&file));
        map.insert(
            "csv".into(),
            super::yaml::read_text(&path).map_err(|error| error.at("published"))?.into(),
        );
    }
    Ok(())
}

impl Published {
    pub fn new(about: &About, given: &Value) -> Checked<Option<Self>> {
        if given.is_null() {
            return Ok(None);
        }
        let given = Params::from_json(KEYS, Kind::Record(KEYS).check(given)?)?;
        let mut reader = csv::ReaderBuilder::new()
            .trim(csv::Trim::All)
            .from_reader(given.word("csv").as_bytes());
        let header = reader.headers().cloned().unwrap_or_default();
        let is_value = |name: &str| VALUE_COLUMNS.iter().any(|key| key.name == name);
        let fields = header
            .iter()
            .filter(|name| !is_value(name))
            .map(|name| Field::parse(about, name))
            .collect::<Checked<_>>()?;
        let mut entries = Vec::new();
        for (record, line) in reader.records().zip(2..) {
            let record = record.or_else(|cause| invalid("", cause.to_string()))?;
            let (values, key): (Vec<_>, Vec<_>) =
                header.iter().zip(&record).partition(|(name, _)| is_value(name));
            let key = key.into_iter().map(|(_, text)| spelling(&text.into())).collect();
            let values = values.into_iter().filter(|(_, text)| !text.is_empty()).collect();
            entries.push(
                entry(about, key, values).map_err(|fault| fault.under(&format!("line {line}")))?,
            );
        }
        if entries.is_empty() {
            return invalid(
                "",
                "has no values; name a CSV file with a header and at least one row",
            );
        }
        Ok(Some(Self { citation: given.word("citation").into(), fields, entries }))
    }
}

fn entry(about: &About, key: Vec<String>, given: Value) -> Checked<Entry> {
    let text = crate::text::plain(&given["published"]);
    let values = Params::from_json(VALUE_COLUMNS, given)?;
    let of_one_run = OF_ONE_RUN.iter().chain(about.details).map(|name| Quantity::OfOneRun(name));
    let all: Vec<_> = of_one_run
        .chain(measure_names().into_iter().map(Quantity::Measure))
        .chain([Quantity::ChiSquare])
        .collect();
    let Some(&quantity) = all.iter().find(|quantity| quantity.name() == values.word("quantity"))
    else {
        return unknown(
            values.word("quantity"),
            all.iter().map(|quantity| quantity.name()).collect(),
        );
    };
    let (value, runs, max_z) =
        (values.real("published")?, values.real("runs")?, values.real("max_z")?);
    Ok(Entry { key, quantity, value, text, runs, max_z, tolerance: values.real("tolerance").ok() })
}

//! A file of published values, to be set beside ours. docs/configs.md gives its columns.

use super::field::{Field, canonical_text, measure_names};
use super::values::{self, unknown};
use crate::error::Result;
use crate::models::About;
use crate::settings::{Checked, Record, Rules, invalid, settings};
use serde_json::{Map, Value, json};
use std::path::Path;

settings! {
    /// The mapping `published`.
    pub struct PublishedKeys {
        /// A CSV file of published values, relative to the config.
        file: Option<String> = None,
        /// Or the text of one.
        csv: Option<String> = None,
        /// Where the values come from.
        citation: Option<String> = None,
    }
}

settings! {
    /// The columns of the file that do not pick a row of the summary.
    struct ValueColumns {
        /// A column of the estimates, or a measure of the summary.
        quantity: String,
        /// The published value.
        published: f64 [Rules::real(-1e18, 1e18)],
        /// The number of runs whose noise it carries.
        runs: f64 [Rules::real(1.0, 1e12)] = 1.0,
        /// The largest |z| that agrees.
        max_z: f64 [Rules::real(0.0, 100.0)] = 3.0,
        /// Or the largest difference that agrees.
        tolerance: Option<f64> [Rules::real(0.0, 1e18)] = None,
    }
}

/// Columns of the estimates that every model has. A published value of one is compared with our
/// mean of it over the replicates.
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
    /// Picks its row of the summary: the canonical text of a value for each of the file's fields.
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
        let given: PublishedKeys = values::read(given)?;
        let text = given.csv.unwrap_or_default();
        let mut reader =
            csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
        let header = reader.headers().cloned().unwrap_or_default();
        let is_value = |name: &str| ValueColumns::keys().iter().any(|key| key.name == name);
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
            let key = key.into_iter().map(|(_, text)| canonical_text(&text.into())).collect();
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
        Ok(Some(Self { citation: given.citation.unwrap_or_default(), fields, entries }))
    }
}

fn entry(about: &About, key: Vec<String>, given: Value) -> Checked<Entry> {
    let text = crate::text::plain(&given["published"]);
    let ValueColumns { quantity, published: value, runs, max_z, tolerance } = values::read(&given)?;
    let of_one_run = OF_ONE_RUN.iter().chain(about.details).map(|name| Quantity::OfOneRun(name));
    let all: Vec<_> = of_one_run
        .chain(measure_names().into_iter().map(Quantity::Measure))
        .chain([Quantity::ChiSquare])
        .collect();
    let Some(&quantity) = all.iter().find(|known| known.name() == quantity) else {
        return unknown(&quantity, &all.iter().map(|known| known.name()).collect::<Vec<_>>());
    };
    Ok(Entry { key, quantity, value, text, runs, max_z, tolerance })
}

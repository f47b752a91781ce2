//! The rows of `summary.parquet`, and how to pick, group and name them.

use crate::config::Design;
use crate::config::EstimatorLabel;
use crate::config::field::{Field, Filter, spelling};
use crate::error::Result;
use crate::stats::measures::MEASURES;
use crate::store::{Folder, Reader, Row};
use crate::text::grid::{Cell, significant};
use crate::text::plain;
use serde_json::Value;
use std::collections::HashMap;

pub struct Summary<'a> {
    pub study: &'a Design,
    pub rows: Vec<Row>,
    /// Fields that between them tell any two rows apart.
    pub keys: Vec<Field>,
}

pub fn value(row: &Row, field: &Field) -> Value {
    match row.value(&field.column) {
        Value::Array(items) if field.summed => {
            items.iter().filter_map(Value::as_f64).sum::<f64>().into()
        }
        value => value,
    }
}

pub fn key(row: &Row, fields: &[Field]) -> Vec<String> {
    fields.iter().map(|field| spelling(&value(row, field))).collect()
}

/// The rows by their values of the fields, in the order in which those first occur.
pub fn grouped<'r>(rows: &[&'r Row], fields: &[Field]) -> Vec<Vec<&'r Row>> {
    let (mut groups, mut places) = (Vec::<Vec<&Row>>::new(), HashMap::new());
    for row in rows {
        let place = *places.entry(key(row, fields)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(row);
    }
    groups
}

/// A parameter's symbol, or else its name.
pub fn symbol(name: &str) -> &str {
    match name {
        "lambda" => "λ",
        "gamma" => "γ",
        "theta" => "θ",
        "rho" => "ρ",
        other => other,
    }
}

pub fn measure_label(name: &str) -> &str {
    MEASURES.iter().find(|(own, _)| *own == name).map_or(name, |(_, label)| label)
}

/// A measure and its Monte Carlo standard error.
pub fn measured(row: &Row, measure: &str) -> (Option<f64>, Option<f64>) {
    (row.float(measure), row.float(&format!("{measure}_mcse")))
}

/// A row's value of a field, as a reader would have it.
pub fn shown(row: &Row, field: &Field) -> Cell {
    match value(row, field) {
        // A mask without a fraction goes by its kind.
        Value::Null if field.column == "mask_fraction" => {
            Cell::text(row.text("mask").unwrap_or_default())
        }
        Value::Null => Cell::text("none"),
        Value::Number(x) if field.column == "mean_mask_size" => {
            Cell::number(significant(x.as_f64().unwrap_or(0.0), 3))
        }
        number @ Value::Number(_) => Cell::number(plain(&number)),
        Value::String(name) if field.column == "parameter" => Cell::text(symbol(&name)),
        Value::String(name) => Cell::text(name),
        other => Cell::text(crate::text::shortened(&plain(&other))),
    }
}

impl<'a> Summary<'a> {
    pub fn read(study: &'a Design, folder: &Folder) -> Result<Self> {
        let (mut reader, mut rows) = (Reader::open(&folder.summary())?, Vec::new());
        while let Some(batch) = reader.next_batch()? {
            rows.extend(Row::all(batch));
        }
        let cell = if study.observed().is_some() {
            vec![Field::column("source")]
        } else {
            study.swept().into_iter().map(Field::parameter).collect()
        };
        let keys = cell
            .into_iter()
            .chain(["observed_at", "mask_id", "estimator_id", "parameter"].map(Field::column))
            .collect();
        Ok(Self { study, rows, keys })
    }

    pub fn select(&self, filter: &Filter) -> Vec<&Row> {
        let holds = |row: &Row, (field, wanted): &(Field, Vec<String>)| {
            let own = value(row, field);
            // A list also goes by the one number that a config may give for it: its total, or its side.
            let total =
                own.is_array().then(|| value(row, &Field { summed: true, ..field.clone() }));
            let side = own
                .as_array()
                .filter(|items| items.iter().all(|item| *item == items[0]))
                .and_then(|items| items.first().cloned());
            let short = if field.name() == "initial" { total } else { side };
            [Some(own), short].iter().flatten().any(|own| wanted.contains(&spelling(own)))
        };
        let passes = |row: &&Row| filter.0.iter().all(|condition| holds(row, condition));
        self.rows.iter().filter(passes).collect()
    }

    /// Whether a row is an observed estimate that shows its prior and not the data.
    pub fn is_prior_only(&self, row: &Row) -> bool {
        // An estimator with a prior flags no other estimates.
        let has_prior =
            |own: &EstimatorLabel| own.has_prior && Some(own.name) == row.text("estimator");
        self.study.observed().is_some()
            && row.int("n_flagged") > Some(0)
            && self.study.estimators.iter().any(has_prior)
    }

    /// The keys that must be added to `used` before no two of the rows are alike.
    pub fn telling_apart(&self, rows: &[&Row], used: &[Field]) -> Vec<Field> {
        let mut groups = grouped(rows, used);
        let mut splits = |field: &&Field| {
            if groups.len() == rows.len() {
                return false;
            }
            let finer: Vec<_> = groups
                .iter()
                .flat_map(|group| grouped(group, std::slice::from_ref(*field)))
                .collect();
            let before = std::mem::replace(&mut groups, finer).len();
            groups.len() > before
        };
        self.keys.iter().filter(|field| splits(field)).cloned().collect()
    }

    /// A field as a heading.
    pub fn label(&self, field: &Field) -> String {
        let name = match field.name() {
            "observed_at" => self.study.cells.first().map_or("steps", |cell| cell.unit),
            "mask_id" => "mask",
            "estimator_id" => "estimator",
            "mask_fraction" => "fraction",
            name => symbol(name),
        };
        match (field.summed, name) {
            (true, "initial") => "|x₀|".into(),
            (true, _) => format!("total {name}"),
            _ => name.replace('_', " "),
        }
    }

    /// A row's values of some fields, as in "λ = 2, peel(0.3)".
    pub fn describe(&self, row: &Row, fields: &[Field]) -> String {
        let one = |field: &Field| match field.name() {
            "mask_id" | "mask" | "estimator_id" | "estimator" | "source" => shown(row, field).text,
            "parameter" => format!("estimates of {}", shown(row, field).text),
            _ => format!("{} = {}", self.label(field), shown(row, field).text),
        };
        fields.iter().map(one).collect::<Vec<_>>().join(", ")
    }
}

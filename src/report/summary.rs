//! The rows of `summary.parquet`, and how to pick, group and name them.

use crate::config::Design;
use crate::config::EstimatorLabel;
use crate::config::field::{Field, Filter, canonical_text};
use crate::error::{Error, Result};
use crate::stats::measures::MEASURES;
use crate::store::inventory::Inventory;
use crate::store::{Folder, Reader, Row};
use crate::text::grid::{Cell, significant};
use crate::text::plain;
use arrow::array::BooleanArray;
use serde_json::Value;
use std::collections::HashMap;

/// The most rows that a table or a figure is made from.
pub const MAX_ROWS: usize = 30_000;

pub struct Summary<'a> {
    pub study: &'a Design,
    pub folder: &'a Folder,
    pub inventory: &'a Inventory,
    /// At most [`MAX_ROWS`].
    pub rows: Vec<Row>,
    /// The number of further rows that were asked for.
    pub left_out: usize,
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
    fields.iter().map(|field| canonical_text(&value(row, field))).collect()
}

/// The rows by their values of the fields, in the order in which those first occur.
pub fn grouped<'r>(rows: &[&'r Row], fields: &[Field]) -> Vec<Vec<&'r Row>> {
    let (mut groups, mut indices) = (Vec::<Vec<&Row>>::new(), HashMap::new());
    for row in rows {
        let index = *indices.entry(key(row, fields)).or_insert(groups.len());
        groups.resize_with(groups.len().max(index + 1), Vec::new);
        groups[index].push(row);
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
    MEASURES.iter().find(|(measure, _)| *measure == name).map_or(name, |(_, label)| label)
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

pub fn passes(row: &Row, filter: &Filter) -> bool {
    let holds = |(field, wanted): &(Field, Vec<String>)| {
        let found = value(row, field);
        // A list also goes by the one number that a config may give for it: its total, or its side.
        let total = found.is_array().then(|| value(row, &Field { summed: true, ..field.clone() }));
        let side = found
            .as_array()
            .filter(|items| items.iter().all(|item| *item == items[0]))
            .and_then(|items| items.first().cloned());
        let short = if field.name() == "initial" { total } else { side };
        [Some(found), short].iter().flatten().any(|value| wanted.contains(&canonical_text(value)))
    };
    filter.0.iter().all(holds)
}

impl<'a> Summary<'a> {
    /// The whole summary; of a large one, evenly spaced looks, as many as there is room for.
    pub fn read(study: &'a Design, folder: &'a Folder, inventory: &'a Inventory) -> Result<Self> {
        let cell = match study.observed() {
            Some(_) => vec![Field::column("source")],
            None => study.swept().into_iter().map(Field::parameter).collect(),
        };
        let others = ["observed_at", "mask_id", "window_end", "estimator_id", "parameter"];
        let keys = cell.into_iter().chain(others.map(Field::column)).collect();
        let blank = Self { study, folder, inventory, rows: Vec::new(), left_out: 0, keys };
        let total = Reader::open(&folder.summary())?.row_count();
        let spacing = total.div_ceil(MAX_ROWS);
        let is_kept = |row: &Row| {
            let looks = &study.cells[study.cell_index(row.text("cell_id")?)?].looks;
            let at = row.float("observed_at")?;
            Some((looks.len() - looks.partition_point(|look| *look <= at)).is_multiple_of(spacing))
        };
        let summary = blank.reread(|row| spacing <= 1 || is_kept(row) == Some(true))?;
        Ok(Self { left_out: total - summary.rows.len(), ..summary })
    }

    /// The first rows of the file that are wanted.
    pub fn reread(&self, is_wanted: impl Fn(&Row) -> bool) -> Result<Self> {
        let (mut rows, mut left_out) = (Vec::new(), 0);
        let mut reader = Reader::open(&self.folder.summary())?;
        while let Some(batch) = reader.next_batch()? {
            let mut room = MAX_ROWS - rows.len();
            let keep = |row: Row| {
                let wanted = is_wanted(&row);
                let kept = wanted && room > 0;
                room -= usize::from(kept);
                left_out += usize::from(wanted && !kept);
                Some(kept)
            };
            let kept: BooleanArray = Row::all(batch.clone()).map(keep).collect();
            let kept = arrow::compute::filter_record_batch(&batch, &kept);
            rows.extend(Row::all(
                kept.map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))?,
            ));
        }
        Ok(Self { rows, left_out, keys: self.keys.clone(), ..*self })
    }

    /// For the note of what is made from these rows.
    pub fn caveat(&self) -> String {
        match self.left_out {
            0 => String::new(),
            more => format!(
                " It is made from {} rows of the summary, and leaves out {more}; choose others with `where`.",
                self.rows.len()
            ),
        }
    }

    pub fn select(&self, filter: &Filter) -> Vec<&Row> {
        self.rows.iter().filter(|row| passes(row, filter)).collect()
    }

    /// Whether a row is an observed estimate that shows its prior and not the data.
    pub fn is_prior_only(&self, row: &Row) -> bool {
        // An estimator with a prior flags no other estimates.
        let has_prior = |estimator: &EstimatorLabel| {
            estimator.has_prior && Some(estimator.name.as_str()) == row.text("estimator")
        };
        !self.study.has_replicates()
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

//! Stored rows → the columns that the query takes.
//!
//! A *group* is a row of the summary. A file has a row for every group of a replicate in turn; here
//! the values are sorted by group, and within it by replicate.

use crate::config::{Cell, Design};
use crate::error::{Error, Result};
use crate::store::Row;
use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int64Type};
use polars::prelude::{
    BooleanChunked, Column, DataFrame, Float64Chunked, IdxCa, IdxSize, IntoColumn, NewChunkedArray,
};
use std::collections::HashMap;

/// The columns that the query takes as numbers.
pub const NUMBERS: [&str; 7] =
    ["estimate", "truth", "std_error", "ci_low", "ci_high", "mask_size", "mask_removed"];

pub fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("aggregation failed: {cause}"))
}

/// Whole replicates of one cell, as its files have them.
pub struct Slab {
    batches: Vec<RecordBatch>,
    pub rows: usize,
    /// For each group: the index of its baseline's group.
    baselines: Vec<Option<usize>>,
    /// For each group: the value that `rejection` tests.
    pub null_values: Vec<Option<f64>>,
    /// For each group: the truth of the cell's first replicate, or 0 if that has none.
    first_truths: Vec<f64>,
}

/// For each row of a replicate, the baseline's row at the same look and for the same estimand. If
/// the baseline's mask slides, that is the row of the same window.
fn baselines(design: &Design, rows: &[Row]) -> Vec<Option<usize>> {
    fn look_and_estimand(row: &Row) -> (Option<u64>, Option<&str>) {
        (row.float("observed_at").map(f64::to_bits), row.text("parameter"))
    }
    let window = |row: &Row| (row.int("window_start"), row.int("window_end"));
    let (mask, estimator) = design.baseline_ids();
    let is_baseline = |row: &Row| {
        row.text("mask_id") == Some(mask) && row.text("estimator_id") == Some(estimator)
    };
    let mut baseline_rows: HashMap<_, HashMap<_, usize>> = HashMap::new();
    for (group, row) in rows.iter().enumerate().filter(|(_, row)| is_baseline(row)) {
        baseline_rows.entry(look_and_estimand(row)).or_default().insert(window(row), group);
    }
    let baseline = |row: &Row| match baseline_rows.get(&look_and_estimand(row))? {
        windows if windows.len() == 1 => windows.values().next().copied(),
        windows => windows.get(&window(row)).copied(),
    };
    rows.iter().map(baseline).collect()
}

impl Slab {
    /// An empty slab. `first` has the key columns of one replicate of the cell, a row for each group.
    pub fn new(design: &Design, cell: &Cell, first: &RecordBatch) -> Self {
        let rows: Vec<Row> = Row::all(first.clone()).collect();
        let estimands = design.about().estimands;
        let nulls: Vec<_> =
            estimands.iter().map(|name| (*name, design.null_value(cell, name))).collect();
        let null_value =
            |row: &Row| nulls.iter().find(|(name, _)| Some(*name) == row.text("parameter"))?.1;
        Self {
            batches: Vec::new(),
            rows: 0,
            baselines: baselines(design, &rows),
            null_values: rows.iter().map(null_value).collect(),
            first_truths: rows.iter().map(|row| row.float("truth").unwrap_or(0.0)).collect(),
        }
    }

    pub fn groups(&self) -> usize {
        self.baselines.len()
    }

    pub fn replicates(&self) -> usize {
        self.rows / self.groups()
    }

    pub fn push(&mut self, batch: RecordBatch) {
        self.rows += batch.num_rows();
        self.batches.push(batch);
    }

    pub fn clear(&mut self) {
        self.batches.clear();
        self.rows = 0;
    }

    /// Appends the values of a column, sorted by group. `read` appends those of one batch.
    fn append_sorted<T: Copy>(
        &self,
        name: &str,
        read: impl Fn(&ArrayRef, &mut Vec<T>),
        sorted: &mut Vec<T>,
    ) {
        let mut values = Vec::with_capacity(self.rows);
        for column in self.batches.iter().filter_map(|batch| batch.column_by_name(name)) {
            read(column, &mut values);
        }
        let groups = self.groups();
        (0..groups).for_each(|group| sorted.extend(values.iter().skip(group).step_by(groups)));
    }

    /// A column of numbers, sorted by group.
    pub fn numbers(&self, name: &str) -> Vec<Option<f64>> {
        let mut values = Vec::with_capacity(self.rows);
        self.append_sorted(name, read_numbers, &mut values);
        values
    }

    /// Each row's truth less that of its group's first replicate, sorted by group.
    pub fn shifts(&self) -> Vec<Option<f64>> {
        let mut truths = self.numbers("truth");
        for (truths, first) in truths.chunks_mut(self.replicates().max(1)).zip(&self.first_truths) {
            truths.iter_mut().flatten().for_each(|truth| *truth -= first);
        }
        truths
    }
}

fn read_numbers(column: &ArrayRef, values: &mut Vec<Option<f64>>) {
    if let Some(floats) = column.as_primitive_opt::<Float64Type>() {
        values.extend(floats);
    } else if let Some(counts) = column.as_primitive_opt::<Int64Type>() {
        values.extend(counts.iter().map(|count| count.map(|count| count as f64)));
    }
}

fn read_is_ok(column: &ArrayRef, values: &mut Vec<bool>) {
    let statuses = column.as_string_opt::<i32>().into_iter().flatten();
    values.extend(statuses.map(|status| status == Some("ok")));
}

pub fn float_column(name: &str, values: impl Iterator<Item = Option<f64>>) -> Column {
    Float64Chunked::from_iter_options(name.into(), values).into_column()
}

/// The input of the query.
pub fn frame(slabs: &[Slab]) -> Result<DataFrame> {
    let height = slabs.iter().map(|slab| slab.rows).sum();
    let of_slabs = |name| float_column(name, slabs.iter().flat_map(|slab| slab.numbers(name)));
    let mut columns: Vec<Column> = NUMBERS.map(of_slabs).into();
    let (mut is_ok, mut baseline_row, mut null_value) = (vec![], vec![], vec![]);
    for slab in slabs {
        let (start, replicates) = (is_ok.len(), slab.replicates());
        slab.append_sorted("status", read_is_ok, &mut is_ok);
        for (baseline, null) in slab.baselines.iter().zip(&slab.null_values) {
            null_value.extend(std::iter::repeat_n(*null, replicates));
            let row = |replicate| {
                baseline.map(|baseline| (start + baseline * replicates + replicate) as IdxSize)
            };
            baseline_row.extend((0..replicates).map(row));
        }
    }
    columns.extend([
        float_column("shift", slabs.iter().flat_map(Slab::shifts)),
        float_column("null_value", null_value.into_iter()),
        BooleanChunked::from_slice("is_ok".into(), &is_ok).into_column(),
        IdxCa::from_slice_options("baseline_row".into(), &baseline_row).into_column(),
    ]);
    DataFrame::new(height, columns).map_err(failure)
}

//! Carries the estimates from their files to the query, a bounded batch at a time, and its answer
//! to the summary's columns.
//!
//! A *group* is a row of the summary. Each group's values reach polars in order of replicate, and
//! are cut at places that depend on its cell alone. So neither threads nor the other cells of the
//! study change the rounding of a sum.

use super::query;
use crate::config::{Design, Part};
use crate::error::{Error, Result};
use crate::store::{Dataset, Folder, Reader, Row, schema};
use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Float64Type, Int64Type, Schema};
use polars::prelude::{
    BooleanChunked, ChunkedArray, Column, DataFrame, Float64Chunked, IdxCa, IdxSize, IntoColumn,
    IntoLazy, NewChunkedArray,
};
use std::collections::HashMap;
use std::sync::Arc;

/// About this many rows of estimates go to polars at once.
const BATCH_ROWS: usize = 100_000;

/// The most groups that small cells together bring to one batch.
const BATCH_GROUPS: usize = 10_000;

/// The columns that the query takes as numbers.
const NUMBERS: [&str; 7] =
    ["estimate", "truth", "std_error", "ci_low", "ci_high", "mask_size", "mask_removed"];

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("aggregation failed: {cause}"))
}

/// Divides the parts among calls of [`summarise`]: a cell alone, or several small ones, as each
/// query has a fixed cost.
pub fn packs<'a>(study: &Design, parts: &'a [Part]) -> Vec<&'a [Part]> {
    let mut packs = Vec::new();
    let (mut start, mut end, mut groups) = (0, 0, 0);
    for cell in parts.chunk_by(|a, b| a.cell == b.cell) {
        // An estimator gives at most two parameters.
        let own =
            2 * study.cells[cell[0].cell].looks.len() * study.masks.len() * study.estimators.len();
        let is_full = (groups + own) as u64 * study.replicates > BATCH_ROWS as u64
            || groups + own > BATCH_GROUPS;
        if is_full && end > start {
            packs.push(&parts[start..end]);
            (start, groups) = (end, 0);
        }
        end += cell.len();
        groups += own;
    }
    packs.extend((end > start).then(|| &parts[start..end]));
    packs
}

/// Whole replicates of one cell, as its files have them: each is a row for every group in turn.
struct Slab {
    batches: Vec<RecordBatch>,
    rows: usize,
    /// For each group: that of the baseline, at the same look and for the same parameter.
    baselines: Vec<Option<usize>>,
}

impl Slab {
    /// `first` holds the first replicate.
    fn new(study: &Design, first: &RecordBatch) -> Self {
        let rows: Vec<Row> = Row::all(first.clone()).collect();
        let (mask, estimator) = study.baseline_ids();
        fn place(row: &Row) -> (Option<u64>, Option<&str>) {
            (row.float("observed_at").map(f64::to_bits), row.text("parameter"))
        }
        let is_baseline = |row: &Row| {
            row.text("mask_id") == Some(mask) && row.text("estimator_id") == Some(estimator)
        };
        let numbered = rows.iter().enumerate().filter(|(_, row)| is_baseline(row));
        let by_place: HashMap<_, _> = numbered.map(|(group, row)| (place(row), group)).collect();
        let baselines = rows.iter().map(|row| by_place.get(&place(row)).copied()).collect();
        Self { batches: Vec::new(), rows: 0, baselines }
    }

    fn replicates(&self) -> usize {
        self.rows / self.baselines.len()
    }

    /// The rows that it can still take.
    fn room(&self) -> usize {
        BATCH_ROWS.next_multiple_of(self.baselines.len()) - self.rows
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
        let groups = self.baselines.len();
        (0..groups).for_each(|group| sorted.extend(values.iter().skip(group).step_by(groups)));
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

/// The input of [`query::moments`].
fn frame(slabs: &[Slab]) -> Result<DataFrame> {
    let height = slabs.iter().map(|slab| slab.rows).sum();
    let mut columns: Vec<Column> = Vec::new();
    for name in NUMBERS {
        let mut values = Vec::with_capacity(height);
        slabs.iter().for_each(|slab| slab.append_sorted(name, read_numbers, &mut values));
        columns.push(Float64Chunked::from_slice_options(name.into(), &values).into_column());
    }
    let (mut is_ok, mut group, mut baseline_row) = (Vec::new(), Vec::new(), Vec::new());
    for slab in slabs {
        let (start, replicates) = (is_ok.len(), slab.replicates());
        slab.append_sorted("status", read_is_ok, &mut is_ok);
        for baseline in &slab.baselines {
            let number: IdxSize = group.last().map_or(0, |last| last + 1);
            group.extend(std::iter::repeat_n(number, replicates));
            let row =
                |replicate| baseline.map(|own| (start + own * replicates + replicate) as IdxSize);
            baseline_row.extend((0..replicates).map(row));
        }
    }
    // Told that the groups are sorted, polars sums slices, and hashes nothing.
    let mut group: IdxCa = ChunkedArray::from_vec("group".into(), group);
    group.set_sorted_flag(polars::series::IsSorted::Ascending);
    columns.extend([
        group.into_column(),
        BooleanChunked::from_slice("is_ok".into(), &is_ok).into_column(),
        IdxCa::from_slice_options("baseline_row".into(), &baseline_row).into_column(),
    ]);
    DataFrame::new(height, columns).map_err(failure)
}

/// The moments of the slabs, pooled with those of the earlier slabs of the same groups.
fn add_moments(earlier: Option<DataFrame>, slabs: &[Slab]) -> Result<polars::prelude::LazyFrame> {
    let moments = query::moments(frame(slabs)?.lazy());
    match earlier {
        Some(earlier) => {
            moments.collect().and_then(|more| query::pooled(earlier, more)).map_err(failure)
        }
        None => Ok(moments),
    }
}

/// The rows of the summary for one of [`packs`].
pub fn summarise(study: &Design, folder: &Folder, parts: &[Part]) -> Result<RecordBatch> {
    let keys = schema::summary_keys(&study.about());
    let key_names: Vec<&str> = keys.iter().map(|field| field.name().as_str()).collect();
    let (mut firsts, mut slabs, mut earlier) = (Vec::new(), Vec::<Slab>::new(), None);
    // Cells share a pack only if they are small.
    let is_one_cell = parts.iter().all(|part| part.cell == parts[0].cell);
    for (place, part) in parts.iter().enumerate() {
        folder.cancel.check()?;
        let reader = Reader::of_part(study, folder, part, Dataset::Estimates)?.select(&key_names);
        if place == 0 || parts[place - 1].cell != part.cell {
            firsts.push(reader.first_replicate()?);
            slabs.extend(firsts.last().map(|first| Slab::new(study, first)));
        }
        let mut reader = reader.select(&[&NUMBERS[..], &["status"]].concat());
        let last = slabs.len() - 1;
        while let Some(mut batch) = reader.next_batch()? {
            while batch.num_rows() > 0 {
                if is_one_cell && slabs[last].room() == 0 {
                    earlier = Some(add_moments(earlier, &slabs)?.collect().map_err(failure)?);
                    slabs[last].batches.clear();
                    slabs[last].rows = 0;
                }
                let room = if is_one_cell { slabs[last].room() } else { usize::MAX };
                let taken = batch.num_rows().min(room);
                slabs[last].batches.push(batch.slice(0, taken));
                slabs[last].rows += taken;
                batch = batch.slice(taken, batch.num_rows() - taken);
            }
        }
    }
    let measures = query::measures(add_moments(earlier, &slabs)?, study.replicates);
    summary_batch(study, &firsts, &measures.collect().map_err(failure)?)
}

/// The keys from the first replicate of each cell, beside the measures. What is not finite is null.
fn summary_batch(
    study: &Design,
    firsts: &[RecordBatch],
    measures: &DataFrame,
) -> Result<RecordBatch> {
    let key = |field: &Field| {
        let of_cells = firsts.iter().filter_map(|first| first.column_by_name(field.name()));
        let arrays: Vec<&dyn Array> = of_cells.map(AsRef::as_ref).collect();
        arrow::compute::concat(&arrays).map_err(failure)
    };
    let measure = |field: &Field| -> Result<ArrayRef> {
        let values = measures.column(field.name()).and_then(Column::f64).map_err(failure)?;
        let values = values.iter().map(|value| value.filter(|value| value.is_finite()));
        Ok(match field.data_type() {
            DataType::Int64 => {
                Arc::new(values.map(|n| n.map(|n| n as i64)).collect::<Int64Array>())
            }
            _ => Arc::new(values.collect::<Float64Array>()),
        })
    };
    let about = &study.about();
    let mut columns: Vec<ArrayRef> =
        schema::summary_keys(about).iter().map(key).collect::<Result<_>>()?;
    for field in schema::summary_measures() {
        columns.push(measure(&field)?);
    }
    for id in <[&str; 2]>::from(study.baseline_ids()) {
        columns.push(Arc::new(StringArray::from_iter_values(std::iter::repeat_n(
            id,
            measures.height(),
        ))));
    }
    RecordBatch::try_new(Arc::new(Schema::new(schema::summary(about))), columns).map_err(failure)
}

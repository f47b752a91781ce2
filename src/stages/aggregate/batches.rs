//! Carries the estimates from their files to the query, a bounded batch at a time.
//!
//! Each group's values reach polars in order of replicate, and are cut at rows that depend on its
//! cell alone. So neither threads, files nor the other cells change the rounding of a sum.

use super::moments::moments;
use super::query;
use super::second_pass::{Results, Spill};
use super::slab::{NUMBERS, Slab, failure, float_column, frame};
use crate::config::Design;
use crate::error::Result;
use crate::store::holdings::Holdings;
use crate::store::{Folder, Shelf, schema};
use arrow::array::RecordBatch;
use polars::prelude::{Column, DataFrame, IntoLazy};

/// About this many rows of estimates go to polars at once.
const BATCH_ROWS: usize = 100_000;

/// The most groups that small cells together bring to one batch.
const BATCH_GROUPS: u64 = 10_000;

/// Divides the cells among calls of [`measure`]: one alone, or several small ones, as each query has
/// a fixed cost.
pub fn packs<'a>(stored: &Holdings, cells: &'a [usize]) -> Vec<&'a [usize]> {
    let mut packs = Vec::new();
    let (mut start, mut groups, mut rows) = (0, 0, 0);
    for (end, cell) in cells.iter().enumerate() {
        let cell_groups = stored.of_cell(*cell).next().map_or(0, |piece| piece.rows_each);
        let cell_rows = cell_groups * stored.count(*cell);
        if end > start
            && (rows + cell_rows > BATCH_ROWS as u64 || groups + cell_groups > BATCH_GROUPS)
        {
            packs.push(&cells[start..end]);
            (start, groups, rows) = (end, 0, 0);
        }
        groups += cell_groups;
        rows += cell_rows;
    }
    packs.extend((start < cells.len()).then(|| &cells[start..]));
    packs
}

/// The measures of some cells.
pub struct Measured<'a> {
    pub cells: &'a [usize],
    /// For each cell, the keys of its groups.
    pub keys: Vec<RecordBatch>,
    /// A row for each of those groups.
    pub measures: DataFrame,
}

/// The moments of the slabs, pooled with those of the earlier slabs of the same groups.
fn add_moments(earlier: Option<DataFrame>, slabs: &[Slab]) -> Result<DataFrame> {
    let sizes = slabs.iter().flat_map(|slab| std::iter::repeat_n(slab.replicates(), slab.groups()));
    let quantities = query::quantities(frame(slabs)?.lazy()).collect().map_err(failure)?;
    let moments = moments(&quantities, &sizes.collect::<Vec<_>>()).map_err(failure)?;
    let Some(earlier) = earlier else { return Ok(moments) };
    query::pooled(earlier, moments).and_then(|both| both.collect()).map_err(failure)
}

/// Computes the measures of some cells, which must be one of the [`packs`].
pub fn measure<'a>(
    design: &Design,
    folder: &Folder,
    stored: &Holdings,
    cells: &'a [usize],
) -> Result<Measured<'a>> {
    let key_fields = schema::summary_keys();
    let mut key_shelf =
        Shelf::of_columns(folder, key_fields.iter().map(|field| field.name().as_str()));
    let mut shelf = Shelf::of_columns(folder, NUMBERS.into_iter().chain(["status"]));
    let scratch = folder.scratch();
    let (mut keys, mut slabs, mut spills, mut earlier) = (vec![], vec![], vec![], None);
    for &cell in cells {
        folder.cancel.check()?;
        let mut first = Vec::new();
        for piece in stored.of_cell(cell).take(1) {
            let start = piece.segment.replicates.start;
            key_shelf.each_batch(&piece.narrowed(start..start + 1), |batch| {
                first.push(batch);
                Ok(())
            })?;
        }
        let schema = first.first().ok_or_else(|| failure("a cell has no rows"))?.schema();
        let first = arrow::compute::concat_batches(&schema, &first).map_err(failure)?;
        let (mut slab, mut spill) =
            (Slab::new(design, &design.cells[cell], &first), Spill::new(&scratch));
        // Only a cell that is alone in its pack can fill a slab.
        let full = BATCH_ROWS.next_multiple_of(slab.groups());
        for piece in stored.of_cell(cell) {
            if piece.rows_each != slab.groups() as u64 {
                return Err(failure(format_args!(
                    "the replicates of {} have different numbers of estimates; list all that an estimator of your own estimates under its `parameters`",
                    design.label(&design.cells[cell])
                )));
            }
            shelf.each_batch(piece, |mut batch| {
                while batch.num_rows() > 0 {
                    if slab.rows == full {
                        folder.cancel.check()?;
                        earlier = Some(add_moments(earlier.take(), std::slice::from_ref(&slab))?);
                        spill.add(&slab)?;
                        slab.clear();
                    }
                    let taken = batch.num_rows().min(full - slab.rows);
                    slab.push(batch.slice(0, taken));
                    batch = batch.slice(taken, batch.num_rows() - taken);
                }
                Ok(())
            })?;
        }
        spill.add(&slab)?;
        keys.push(first);
        slabs.push(slab);
        spills.push(spill);
    }
    let moments = add_moments(earlier, &slabs)?;
    let numbers = |name: &str| -> Result<Vec<f64>> {
        let column = moments.column(name).and_then(Column::f64).map_err(failure)?;
        Ok(column.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
    };
    let (judged, aligned) = (numbers("aligned_count")?, numbers("aligned_mean")?);
    let centre = |(group, plain)| if judged[group] > 0.0 { aligned[group] } else { plain };
    let means: Vec<f64> = numbers("estimate_mean")?.into_iter().enumerate().map(centre).collect();
    let (mut results, mut start) = (Results::default(), 0);
    for (slab, spill) in slabs.iter().zip(spills) {
        spill.finish(&means[start..start + slab.groups()], &mut results)?;
        start += slab.groups();
    }
    let wanted = |(cell, slab): (&usize, &Slab)| {
        std::iter::repeat_n(Some(design.cells[*cell].replicates as f64), slab.groups())
    };
    let mut more = results.columns().to_vec();
    more.push(float_column("wanted", cells.iter().zip(&slabs).flat_map(wanted)));
    more.push(float_column(
        "null_value",
        slabs.iter().flat_map(|slab| slab.null_values.iter().copied()),
    ));
    let measures = moments.hstack(&more).and_then(|all| query::measures(all.lazy()).collect());
    Ok(Measured { cells, keys, measures: measures.map_err(failure)? })
}

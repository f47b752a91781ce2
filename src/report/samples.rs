//! The replicates behind rows of the summary, for what the summary does not hold.

use super::summary::Summary;
use crate::error::Result;
use crate::store::{Dataset, Row, Shelf};
use std::collections::{BTreeMap, HashMap};

/// Histograms and the test of normality use at most this many replicates, the first ones.
pub const MAX_SAMPLE: u64 = 100_000;

/// The columns that tell the rows of a replicate apart.
const KEYS: [&str; 5] = ["observed_at", "mask_id", "window_end", "estimator_id", "parameter"];

/// Calls `take` for each estimate in the first `most` replicates behind these rows of the summary.
/// It gets the index of the summary's row, and the estimate's row, which has only the `columns`.
pub fn each_estimate(
    summary: &Summary,
    rows: &[&Row],
    columns: &[&str],
    most: u64,
    mut take: impl FnMut(usize, &Row),
) -> Result<()> {
    let key = |row: &Row| KEYS.map(|name| row.value(name).to_string());
    let mut by_cell: BTreeMap<usize, HashMap<_, Vec<usize>>> = BTreeMap::new();
    for (index, row) in rows.iter().enumerate() {
        if let Some(cell) = row.text("cell_id").and_then(|id| summary.study.cell_index(id)) {
            by_cell.entry(cell).or_default().entry(key(row)).or_default().push(index);
        }
    }
    let mut keys = Shelf::of_columns(summary.folder, KEYS);
    let mut values = Shelf::of_columns(summary.folder, columns.iter().copied());
    for (cell, indices) in by_cell {
        let mut wanted_at: Vec<&[usize]> = Vec::new();
        for piece in summary.inventory.stored(Dataset::Estimates).of_cell(cell) {
            let replicates = piece.segment.replicates.start..piece.segment.replicates.end.min(most);
            if replicates.is_empty() {
                break;
            }
            if wanted_at.is_empty() {
                let first = keys.rows(piece, replicates.start)?;
                wanted_at.extend(
                    first.iter().map(|row| indices.get(&key(row)).map_or(&[][..], Vec::as_slice)),
                );
            }
            let mut wanted = wanted_at.iter().cycle();
            values.each_batch(&piece.narrowed(replicates), |batch| {
                for (row, indices) in Row::all(batch).zip(&mut wanted) {
                    indices.iter().for_each(|index| take(*index, &row));
                }
                Ok(())
            })?;
        }
    }
    Ok(())
}

/// The estimates behind each row.
pub fn estimates(summary: &Summary, rows: &[&Row]) -> Result<Vec<Vec<f64>>> {
    let mut samples = vec![Vec::new(); rows.len()];
    each_estimate(summary, rows, &["estimate"], MAX_SAMPLE, |index, row| {
        samples[index].extend(row.float("estimate"))
    })?;
    Ok(samples)
}

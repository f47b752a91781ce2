//! estimates → the summary, a cell at a time and in batches, so that memory stays bounded.

use super::moments::grouped_moments;
use crate::config::{Part, Study};
use crate::error::{Error, Result};
use crate::stats::measures::Evidence;
use crate::stats::moments::Moments;
use crate::store::columns::{Batch, Datum};
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::outdated::Moves;
use crate::store::spelled::to_csv;
use crate::store::{Dataset, Folder, Reader, Row, Stamp, Writer, disk, schema};
use crate::text::counted;
use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int64Type};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// About this many rows go to polars at once. The batches depend on nothing but the study, so
/// neither does the rounding of the sums.
const BATCH_ROWS: usize = 100_000;

/// Refuses an incomplete study, unless `partial`. Gives the replicates at hand in each part.
pub fn check_complete(study: &Study, inventory: &Inventory, partial: bool) -> Result<Vec<u64>> {
    let missing: Vec<usize> = (0..inventory.parts.len())
        .filter(|part| !inventory.has(*part, Dataset::Estimates))
        .collect();
    let used: Vec<u64> =
        inventory.stored.iter().map(|stored| stored[Dataset::Estimates as usize]).collect();
    if !missing.is_empty() && (!partial || used.iter().all(|count| *count == 0)) {
        let (count, named) =
            (counted(inventory.parts.len(), "part"), inventory.describe(study, &missing));
        let or_partial = if partial { "" } else { ", or add --partial to summarise what there is" };
        return Err(Error::Incomplete(format!(
            "the estimates of {} of {count} are missing:{named}\nFinish them with `spreadlab run` or `spreadlab submit`{or_partial}",
            missing.len()
        )));
    }
    Ok(used)
}

/// Writes `summary.parquet` and `summary.csv`, unless they are up to date.
pub fn aggregate(study: &Study, gate: &Gate, inventory: &Inventory, partial: bool) -> Result<()> {
    let folder = gate.folder;
    let used = check_complete(study, inventory, partial)?;
    let stamp = inventory.summary_stamp(study);
    let found = Stamp::read(&folder.summary(), true).ok().filter(|found| {
        (&found.fingerprint, found.revision) == (&stamp.fingerprint, stamp.revision)
    });
    match found {
        Some(found) if found.needs_reseal => {
            gate.land([Reader::open(&folder.summary())?.resealed(folder)])?;
        }
        Some(_) => {}
        None => {
            let present = inventory.parts.iter().zip(&used).filter(|(_, used)| **used > 0);
            let parts: Vec<Part> = present.map(|(part, _)| *part).collect();
            write_summary(study, gate, &parts, &stamp)?;
        }
    }
    if let (text, false) = summary_csv(folder)? {
        gate.land([folder.draft(&folder.summary_csv())?.holding(&text)])?;
    }
    folder.remove_outdated_summary()
}

/// What `summary.csv` must hold, which is `summary.parquet` as text, and whether it does.
pub fn summary_csv(folder: &Folder) -> Result<(Vec<u8>, bool)> {
    let (mut reader, mut text) = (Reader::open(&folder.summary())?, Vec::new());
    while let Some(batch) = reader.next_batch()? {
        text.extend(to_csv(&batch, text.is_empty()));
    }
    let holds = disk::read(&folder.summary_csv())?.is_some_and(|found| found == text);
    Ok((text, holds))
}

fn write_summary(study: &Study, gate: &Gate, parts: &[Part], stamp: &Stamp) -> Result<()> {
    let folder = gate.folder;
    let cells: Vec<&[Part]> = parts.chunk_by(|a, b| a.cell == b.cell).collect();
    let mut writer = Writer::new(folder, &folder.summary(), schema::summary(study.about()), stamp)?;
    for cells in cells.chunks(256) {
        for batch in side_by_side(cells, |parts| summarise(study, folder, parts)) {
            writer.append(&batch?)?;
        }
    }
    let draft = writer.close()?;
    // What was made from the old summary must not stand beside the new one.
    gate.check_open()?;
    let mut moves = Moves::default();
    moves.retire_report(folder)?;
    moves.make(&folder.summary_csv(), &folder.outdated().summary_csv())?;
    gate.land([Ok(draft)])
}

/// Maps on plain threads. A rayon thread that waits for polars' own pool starts on further items
/// meanwhile, and so would hold any number of cells in memory.
fn side_by_side<T: Sync, U: Send + Sync>(items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let (next, results) =
        (AtomicUsize::new(0), items.iter().map(|_| OnceLock::new()).collect::<Vec<_>>());
    let drain = || {
        for index in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|index| *index < items.len())
        {
            results[index].get_or_init(|| work(&items[index]));
        }
    };
    std::thread::scope(|scope| {
        (0..rayon::current_num_threads().min(items.len())).for_each(|_| _ = scope.spawn(drain))
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// One row of estimates, as far as the summary cares.
#[derive(Clone, Copy)]
struct Outcome {
    estimate: Option<f64>,
    std_error: Option<f64>,
    interval: Option<(f64, f64)>,
    ok: bool,
    mask_size: Option<i64>,
    mask_removed: Option<f64>,
}

const OUTCOME_COLUMNS: [&str; 7] =
    ["estimate", "std_error", "ci_low", "ci_high", "mask_removed", "mask_size", "status"];

fn outcomes(batch: &RecordBatch) -> Option<impl Iterator<Item = Outcome>> {
    let floats = |name| Some(batch.column_by_name(name)?.as_primitive_opt::<Float64Type>()?.iter());
    let (mut errors, mut lows, mut highs, mut removed) =
        (floats("std_error")?, floats("ci_low")?, floats("ci_high")?, floats("mask_removed")?);
    let mut sizes = batch.column_by_name("mask_size")?.as_primitive_opt::<Int64Type>()?.iter();
    let mut statuses = batch.column_by_name("status")?.as_string_opt::<i32>()?.iter();
    Some(floats("estimate")?.map(move |estimate| Outcome {
        estimate,
        std_error: errors.next().flatten(),
        interval: lows.next().flatten().zip(highs.next().flatten()),
        ok: statuses.next().flatten() == Some("ok"),
        mask_size: sizes.next().flatten(),
        mask_removed: removed.next().flatten(),
    }))
}

/// One row of the summary in the making.
#[derive(Clone)]
struct Group {
    /// Its first row of estimates.
    about: Row,
    truth: Option<f64>,
    /// The group of the baseline, at the same look and for the same parameter.
    baseline: Option<usize>,
    moments: [Moments; 9],
    flagged: u64,
    intervals: u64,
}

fn groups(study: &Study, rows: Vec<Row>) -> Vec<Group> {
    let (mask, estimator) =
        (study.masks[study.baseline.0].id(), study.estimators[study.baseline.1].id());
    let place = |row: &Row| {
        (row.float("observed_at").map(f64::to_bits), row.text("parameter").map(String::from))
    };
    let is_baseline = |row: &Row| {
        row.text("mask_id") == Some(&mask) && row.text("estimator_id") == Some(&estimator)
    };
    let baselines: std::collections::HashMap<_, _> = rows
        .iter()
        .enumerate()
        .filter(|(_, row)| is_baseline(row))
        .map(|(index, row)| (place(row), index))
        .collect();
    let group = |about: Row| Group {
        truth: about.float("truth"),
        baseline: baselines.get(&place(&about)).copied(),
        moments: Default::default(),
        flagged: 0,
        intervals: 0,
        about,
    };
    rows.into_iter().map(group).collect()
}

/// Adds whole replicates to their groups.
fn absorb(groups: &mut [Group], outcomes: &[Outcome]) -> Result<()> {
    let mut columns: [Vec<Option<f64>>; 9] =
        std::array::from_fn(|_| Vec::with_capacity(outcomes.len()));
    for replicate in outcomes.chunks_exact(groups.len()) {
        for (index, outcome) in replicate.iter().enumerate() {
            let squared_error = |at: usize| {
                replicate[at].estimate.zip(groups[at].truth).map(|(e, truth)| (e - truth).powi(2))
            };
            let pair = squared_error(index).zip(groups[index].baseline.and_then(squared_error));
            let covered = outcome
                .interval
                .zip(groups[index].truth)
                .map(|((low, high), truth)| f64::from(low <= truth && truth <= high));
            let values = [
                outcome.estimate,
                squared_error(index),
                outcome.std_error.map(|se| se * se),
                covered,
                outcome.estimate.and(outcome.mask_size).map(|size| size as f64),
                pair.map(|(ours, _)| ours),
                pair.map(|(_, baseline)| baseline),
                pair.map(|(ours, baseline)| ours - baseline),
                outcome.estimate.and(outcome.mask_removed),
            ];
            columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            groups[index].flagged += u64::from(outcome.estimate.is_some() && !outcome.ok);
            groups[index].intervals += u64::from(outcome.interval.is_some());
        }
    }
    let found = grouped_moments(&columns, groups.len())?;
    for (group, found) in groups.iter_mut().zip(found) {
        group.moments.iter_mut().zip(found).for_each(|(moments, more)| moments.merge(more));
    }
    Ok(())
}

/// The summary of one cell, from its parts.
fn summarise(study: &Study, folder: &Folder, parts: &[Part]) -> Result<RecordBatch> {
    let (mut found, mut pending, mut replicates) = (Vec::new(), Vec::new(), 0);
    for part in parts {
        let reader = Reader::of_part(study, folder, part, Dataset::Estimates)?;
        if found.is_empty() {
            found = groups(study, reader.first_replicate()?);
        }
        replicates += reader.stamp.replicates;
        let batch_rows = BATCH_ROWS.next_multiple_of(found.len());
        let mut reader = reader.select(&OUTCOME_COLUMNS);
        while let Some(batch) = reader.next_batch()? {
            pending
                .extend(outcomes(&batch).ok_or_else(|| reader.malformed("a column is missing"))?);
            while pending.len() >= batch_rows {
                absorb(&mut found, &pending[..batch_rows])?;
                pending.drain(..batch_rows);
            }
        }
    }
    if !pending.is_empty() {
        absorb(&mut found, &pending)?;
    }
    let copied = [schema::cell(study.about()), schema::group()].concat();
    let baseline = [study.masks[study.baseline.0].id(), study.estimators[study.baseline.1].id()];
    let mut batch = Batch::new(schema::summary(study.about()));
    for Group { about, truth, moments, flagged, intervals, .. } in found {
        let [estimate, squared_error, squared_se, covered, mask_size, ours, theirs, gap, removed] =
            moments;
        let evidence = Evidence {
            estimate,
            squared_error,
            squared_se,
            covered,
            mask_size,
            paired: [ours, theirs, gap],
        };
        batch.row();
        for field in &copied {
            batch.extend(&[Datum::Json(&about.value(field.name()))]);
        }
        let counts = [
            estimate.count,
            replicates - estimate.count,
            flagged,
            intervals,
            study.replicates.saturating_sub(replicates),
        ];
        batch.extend(&counts.map(Datum::from));
        for (value, error) in evidence.measures(truth) {
            batch.extend(&[value.into(), value.and(error).into()]);
        }
        batch.extend(&[
            mask_size.average().into(),
            removed.average().into(),
            baseline[0].as_str().into(),
            baseline[1].as_str().into(),
        ]);
    }
    batch.take()
}

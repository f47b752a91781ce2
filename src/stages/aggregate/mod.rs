//! estimates → the summary, or forecasts → their scores: when that is due, and its files.

mod batches;
mod moments;
mod query;
mod second_pass;
mod slab;
mod table;

pub use table::Stop;

use super::backtest::{self, Scores};
use crate::config::{Design, Segment};
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use crate::files::disk;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::outdated::Moves;
use crate::store::text_formats::to_csv;
use crate::store::{Dataset, Folder, Reader, Stamp, Writer, schema};
use crate::text::counted;
use arrow::array::RecordBatch;
use std::io::{Read, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use xxhash_rust::xxh3::Xxh3;

/// The summary is formatted and written this many rows at a time.
const ROW_GROUP: usize = 16_384;

/// Names replicates for a message: a line for each of the first few segments.
pub fn describe(design: &Design, segments: &[Segment]) -> String {
    let line = |Segment { cell, replicates }: &Segment| {
        let cell = &design.cells[*cell];
        format!(
            "\n  {} ({}; replicates {} to {})",
            cell.id,
            design.label(cell),
            replicates.start,
            replicates.end - 1
        )
    };
    let named: String = segments.iter().take(8).map(line).collect();
    if segments.len() > 8 { format!("{named}\n  and {} more", segments.len() - 8) } else { named }
}

/// Refuses an incomplete study, unless `partial`.
pub fn check_complete(design: &Design, inventory: &Inventory, partial: bool) -> Result<()> {
    let (parts, dataset) = (design.parts(), Dataset::summarised_by(design));
    let mut missing: Vec<_> = parts.iter().map(|part| inventory.gaps(part, dataset)).collect();
    missing.retain(|gaps| !gaps.is_empty());
    if !missing.is_empty() && (!partial || estimated_cells(design, inventory).is_empty()) {
        let or_partial = if partial { "" } else { ", or add --partial to summarise what there is" };
        return Err(Error::Incomplete(format!(
            "the {} of {} of {} are missing:{}\nFinish them with `spreadlab run` or `spreadlab submit`{or_partial}",
            dataset.name(),
            missing.len(),
            counted(parts.len(), "part"),
            describe(design, &missing.concat()),
        )));
    }
    Ok(())
}

fn estimated_cells(design: &Design, inventory: &Inventory) -> Vec<usize> {
    (0..design.cells.len())
        .filter(|cell| inventory.stored(Dataset::summarised_by(design)).count(*cell) > 0)
        .collect()
}

/// How each of these cells, which must have estimates, stands to its target precision.
pub fn stops(
    design: &Design,
    folder: &Folder,
    inventory: &Inventory,
    cells: &[usize],
) -> Result<Vec<Stop>> {
    let stored = inventory.stored(Dataset::Estimates);
    let of_pack =
        |cells: &&[usize]| table::stops(design, &batches::measure(design, folder, stored, cells)?);
    let stops: Result<Vec<_>> =
        parallel_map(&batches::packs(stored, cells), of_pack).into_iter().collect();
    Ok(stops?.concat())
}

/// Writes the summary as Parquet and as CSV, unless they are up to date.
pub fn aggregate(design: &Design, gate: &Gate, inventory: &Inventory, partial: bool) -> Result<()> {
    let folder = gate.folder;
    check_complete(design, inventory, partial)?;
    let stamp = inventory.summary_stamp(design);
    let found = Stamp::read(&folder.summary_of(design), true).ok().filter(|found| {
        (&found.fingerprint, found.revision) == (&stamp.fingerprint, stamp.revision)
            && (design.backtest.is_none() || folder.truth().exists())
    });
    match found {
        Some(found) if has_summary_csv(design, folder, &found)? => {}
        Some(_) => {
            let mut draft = folder.draft(&folder.summary_csv(design))?;
            summary_as_csv(design, folder, |text| append(&mut draft, text))?;
            gate.commit([Ok(draft)])?;
        }
        None => write_summary(design, gate, inventory, stamp)?,
    }
    folder.remove_outdated_summary()
}

fn append(draft: &mut Draft, text: &[u8]) -> Result<()> {
    draft.file.as_file_mut().write_all(text).doing("write", &draft.target)
}

/// Gives the summary as CSV, a piece at a time.
fn summary_as_csv(
    design: &Design,
    folder: &Folder,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let (mut reader, mut is_first) = (Reader::open(&folder.summary_of(design))?, true);
    while let Some(batch) = reader.next_batch()? {
        take(&to_csv(&batch, std::mem::take(&mut is_first)))?;
    }
    Ok(())
}

fn checksum(hasher: &Xxh3) -> String {
    format!("{:016x}", hasher.digest())
}

/// Whether the CSV file is the text of the summary that has this stamp.
pub fn has_summary_csv(design: &Design, folder: &Folder, stamp: &Stamp) -> Result<bool> {
    let path = folder.summary_csv(design);
    let Some(mut file) = disk::if_found(std::fs::File::open(&path)).doing("read", &path)? else {
        return Ok(false);
    };
    let (mut found, mut buffer) = (Xxh3::new(), vec![0; 1 << 18]);
    while let length @ 1.. = file.read(&mut buffer).doing("read", &path)? {
        found.update(&buffer[..length]);
    }
    if let Some(wanted) = &stamp.csv_checksum {
        return Ok(*wanted == checksum(&found));
    }
    let mut wanted = Xxh3::new();
    summary_as_csv(design, folder, |text| {
        wanted.update(text);
        Ok(())
    })?;
    Ok(wanted.digest() == found.digest())
}

fn write_summary(design: &Design, gate: &Gate, inventory: &Inventory, stamp: Stamp) -> Result<()> {
    let (folder, stored) = (gate.folder, inventory.stored(Dataset::Estimates));
    let mut writer =
        Writer::new(folder, &folder.summary_of(design), schema::summary(design), stamp)?;
    let (mut csv, mut hasher, mut is_first) =
        (folder.draft(&folder.summary_csv(design))?, Xxh3::new(), true);
    let threads = rayon::current_num_threads();
    let mut add = |batches: Vec<Result<RecordBatch>>| -> Result<()> {
        let mut slices = Vec::new();
        for batch in batches {
            let batch = batch?;
            let starts = (0..batch.num_rows()).step_by(ROW_GROUP);
            slices.extend(starts.map(|start| {
                (
                    batch.slice(start, ROW_GROUP.min(batch.num_rows() - start)),
                    std::mem::take(&mut is_first),
                )
            }));
        }
        for slices in slices.chunks(threads) {
            for text in parallel_map(slices, |(batch, is_first)| to_csv(batch, *is_first)) {
                hasher.update(&text);
                append(&mut csv, &text)?;
            }
            slices.iter().try_for_each(|(batch, _)| writer.append(batch))?;
        }
        Ok(())
    };
    let mut truth = None;
    if let Some(backtest) = &design.backtest {
        add(vec![Scores::of(backtest, folder, inventory)?.table(&design.name)])?;
        truth = Some(backtest::write_truth(backtest, folder, &writer.stamp));
    } else {
        let of_pack = |cells: &&[usize]| {
            table::rows(design, &batches::measure(design, folder, stored, cells)?)
        };
        for packs in batches::packs(stored, &estimated_cells(design, inventory)).chunks(threads) {
            add(parallel_map(packs, of_pack))?;
        }
    }
    writer.stamp.csv_checksum = Some(checksum(&hasher));
    let draft = writer.close()?;
    // What was made from the old summary must not stand beside the new one.
    gate.check_open()?;
    let mut moves = Moves::default();
    moves.retire_report(folder)?;
    moves.make(&folder.summary_csv(design), &folder.outdated().summary_csv(design))?;
    gate.commit(truth.into_iter().chain([Ok(draft), Ok(csv)]))
}

/// Maps in parallel, on plain threads. Rayon would not do: a thread of it that waits for polars
/// starts on further items meanwhile, so that any number of cells could be in memory at once.
fn parallel_map<T: Sync, U: Send + Sync>(items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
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

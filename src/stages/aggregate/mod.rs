//! estimates → the summary: when it is due, and its files.

mod batches;
mod query;

use crate::config::{Design, Part};
use crate::error::{Error, Result};
use crate::files::disk;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::outdated::Moves;
use crate::store::spelled::to_csv;
use crate::store::{Dataset, Folder, Reader, Stamp, Writer, schema};
use crate::text::counted;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Refuses an incomplete study, unless `partial`. Gives the replicates at hand in each part.
pub fn check_complete(study: &Design, inventory: &Inventory, partial: bool) -> Result<Vec<u64>> {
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
pub fn aggregate(study: &Design, gate: &Gate, inventory: &Inventory, partial: bool) -> Result<()> {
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

fn write_summary(study: &Design, gate: &Gate, parts: &[Part], stamp: &Stamp) -> Result<()> {
    let folder = gate.folder;
    let mut writer =
        Writer::new(folder, &folder.summary(), schema::summary(&study.about()), stamp)?;
    for packs in batches::packs(study, parts).chunks(2 * rayon::current_num_threads()) {
        for batch in parallel_map(packs, |parts| batches::summarise(study, folder, parts)) {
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

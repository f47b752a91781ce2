//! Computes a few of a function's stored estimates again, to see whether it still gives them.
//!
//! A digest of code cannot see all that a function depends on, such as a file that it reads.

use super::deferred::{Deferred, Waiting, is_asked};
use super::reuse::Found;
use super::supply::Supply;
use super::worker::Worker;
use crate::config::own::Own;
use crate::config::{Design, with_typed};
use crate::error::Result;
use crate::models::{Estimate, Slot};
use crate::own::{Calls, Function, Tabular};
use crate::store::codec::Codec;
use crate::store::holdings::Piece;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder};
use rayon::prelude::*;
use std::collections::HashMap;

/// In each cell, this many replicates are read. Of their observations, this many that have an
/// estimate are computed again, and this many that were declined.
const REPLICATES_READ: usize = 32;
const ANSWERED: usize = 4;
const DECLINED: usize = 1;

/// The relative difference that is put down to rounding, as by a sum in another order.
const TOLERANCE: f64 = 1e-12;

/// The stored rows of one observation, one for each parameter.
struct Sample<M: Codec> {
    replicate: u64,
    slot: Slot,
    /// The number of its place, if its mask slides; else 0.
    window: u64,
    rows: Vec<Found<M>>,
}

/// Names a replicate for which the function no longer gives what is stored under the version of
/// `own`, if one of those tried is such. `own` must be among the estimators of `design`.
pub fn spot_check(
    design: &Design,
    folder: &Folder,
    inventory: &Inventory,
    own: &Own,
    functions: &HashMap<String, Function>,
) -> Result<Option<String>> {
    let check_cell = |cell: usize| {
        folder.cancel.check()?;
        let calls = Calls::new(functions, folder, &|_| ());
        let changed = with_typed!(&design.typed, typed => {
            changed_replicate(Worker::new(design, typed, cell)?, folder, inventory, own, &calls)?
        });
        let label =
            |replicate| format!("replicate {replicate} of {}", design.label(&design.cells[cell]));
        Ok(changed.map(label))
    };
    let cells = (0..design.cells.len()).into_par_iter();
    cells.find_map_first(|cell| check_cell(cell).transpose()).transpose()
}

/// `most` indices below `length`, evenly spaced from the first to the last; all if there are no more.
fn evenly_spaced(length: usize, most: usize) -> impl Iterator<Item = usize> {
    let count = length.min(most);
    (0..count).map(move |step| step * (length - 1) / (count - 1).max(1))
}

/// Evenly spaced replicates among those that the pieces hold, each after its piece.
fn spread_over<'a>(pieces: &[&'a Piece]) -> Vec<(&'a Piece, u64)> {
    let total: u64 = pieces.iter().map(|piece| piece.segment.count()).sum();
    let mut indices = evenly_spaced(total as usize, REPLICATES_READ).peekable();
    let (mut chosen, mut passed) = (Vec::new(), 0);
    for piece in pieces {
        let end = passed + piece.segment.count() as usize;
        while let Some(index) = indices.next_if(|index| *index < end) {
            chosen.push((*piece, piece.segment.replicates.start + (index - passed) as u64));
        }
        passed = end;
    }
    chosen
}

/// The stored observations of some replicates of the worker's cell, by mask, look and window.
fn stored_samples<M: Codec>(
    worker: &Worker<M>,
    folder: &Folder,
    inventory: &Inventory,
    own: &Own,
) -> Vec<Sample<M>> {
    let pieces: Vec<&Piece> = inventory
        .usable(Dataset::Estimates)
        .flat_map(|holdings| holdings.of_cell(worker.index))
        .filter(|piece| piece.file.own_versions.get(&own.keys.name) == Some(&own.version))
        .collect();
    let mut supply = Supply::new(worker.design, folder, inventory);
    let mut samples = Vec::new();
    for (piece, replicate) in spread_over(&pieces) {
        let mut of_replicate: Vec<Sample<M>> = Vec::new();
        let rows = supply.estimates_in(worker, piece, replicate).into_iter();
        for row in rows.filter(|row| row.slot.estimator == own.place) {
            match of_replicate.last_mut().filter(|sample| sample.slot == row.slot) {
                Some(sample) if sample.rows[0].region == row.region => sample.rows.push(row),
                earlier => {
                    let window = earlier.map_or(0, |sample| sample.window + 1);
                    of_replicate.push(Sample {
                        replicate,
                        slot: row.slot,
                        window,
                        rows: vec![row],
                    });
                }
            }
        }
        samples.append(&mut of_replicate);
    }
    samples.retain(|sample| is_asked(&sample.rows[0].region));
    samples.sort_by_key(|sample| (sample.slot.mask, sample.slot.look, sample.window));
    samples
}

/// A replicate of the worker's cell for which the function's answer is not the stored one.
fn changed_replicate<M: Codec + Tabular>(
    worker: Worker<M>,
    folder: &Folder,
    inventory: &Inventory,
    own: &Own,
    calls: &Calls,
) -> Result<Option<u64>> {
    let (answered, declined): (Vec<_>, Vec<_>) = stored_samples(&worker, folder, inventory, own)
        .into_iter()
        .partition(|sample| has_estimate(&sample.rows));
    let chosen: Vec<&Sample<M>> = evenly_spaced(answered.len(), ANSWERED)
        .map(|index| &answered[index])
        .chain(evenly_spaced(declined.len(), DECLINED).map(|index| &declined[index]))
        .collect();
    let mut deferred = Deferred::new(std::slice::from_ref(own), Some(calls));
    for &&Sample { replicate, slot, window, .. } in &chosen {
        folder.cancel.check()?;
        // A damaged snapshot is for the run to mend.
        let run = match worker.fetch(folder, inventory, replicate) {
            Ok(run) => run,
            Err(_) => worker.produce(replicate..replicate + 1)?.remove(0),
        };
        let regions = worker.regions(&run);
        let job = worker.job(replicate, &run, &regions);
        deferred.request(&job, |other, number| (other, number) == (slot, window))?;
        deferred.wait(Waiting { worker: 0, replicate, found: Vec::new() });
    }
    let mut pairs = chosen.iter().zip(deferred.answer(&[worker])?);
    let changed = pairs.find(|(stored, fresh)| !agree(&stored.rows, &fresh.found));
    Ok(changed.map(|(stored, _)| stored.replicate))
}

fn has_estimate<M: Codec>(rows: &[Found<M>]) -> bool {
    rows.iter().any(|row| row.detailed.estimate.value.is_some())
}

/// Whether two answers for one observation are the same.
fn agree<M: Codec>(stored: &[Found<M>], fresh: &[Found<M>]) -> bool {
    let numbers = |Estimate { value, std_error, interval, .. }| {
        [value, std_error, interval.map(|(low, _)| low), interval.map(|(_, high)| high)]
    };
    let is_close = |pair: (Option<f64>, Option<f64>)| match pair {
        (Some(a), Some(b)) => a == b || (a - b).abs() < TOLERANCE * a.abs().min(b.abs()),
        (a, b) => a == b,
    };
    // A function that only declines does not say which parameters it has.
    let only_declines = !has_estimate(stored) && !has_estimate(fresh);
    let is_same = |(stored, fresh): (&Found<M>, &Found<M>)| {
        let (old, new) = (stored.detailed.estimate, fresh.detailed.estimate);
        (only_declines || old.parameter == new.parameter)
            && (old.status, &stored.status) == (new.status, &fresh.status)
            && numbers(old).into_iter().zip(numbers(new)).all(is_close)
    };
    (only_declines || stored.len() == fresh.len()) && stored.iter().zip(fresh).all(is_same)
}

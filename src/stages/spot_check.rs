//! Computes a few of a function's stored estimates again, to see whether it still gives them.
//!
//! A digest of code cannot see all that a function depends on, such as a file that it reads.

use super::pending::{Pending, PendingReplicate, is_asked};
use super::reuse::Estimated;
use super::supply::Supply;
use super::worker::Worker;
use crate::config::own::OwnEstimator;
use crate::config::truth::RunAndTruths;
use crate::config::{Design, with_typed};
use crate::error::Result;
use crate::models::{Estimate, Slot};
use crate::own::{Calls, Functions, Tabular};
use crate::store::codec::Codec;
use crate::store::holdings::Piece;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder};
use rayon::prelude::*;

/// The most replicates of a cell that are read, to choose observations from.
const REPLICATES_READ: usize = 32;

/// The most observations of a cell that are computed again: those with an estimate, and without.
const ANSWERED: usize = 4;
const DECLINED: usize = 1;

/// The relative difference that is put down to rounding, as by a sum in another order.
const TOLERANCE: f64 = 1e-12;

/// The stored rows of one observation, one for each parameter.
struct StoredAnswer<M: Codec> {
    replicate: u64,
    slot: Slot,
    /// The number of its window, if its mask is a sliding one; else 0.
    window: u64,
    rows: Vec<Estimated<M>>,
}

/// Calls a function again on a few observations of each cell, and compares with what is stored under
/// its version. Names the first replicate that differs, if any. It must be an estimator of `design`.
pub fn spot_check(
    design: &Design,
    folder: &Folder,
    inventory: &Inventory,
    function: &OwnEstimator,
    functions: &Functions,
) -> Result<Option<String>> {
    let check_cell = |cell: usize| {
        folder.cancel.check()?;
        let calls = Calls::new(functions, folder, &|_| ());
        let changed = with_typed!(&design.typed, typed => {
            changed_replicate(Worker::new(design, typed, cell)?, folder, inventory, function, &calls)?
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

/// Picks evenly spaced replicates from the pieces. Gives each with the piece that holds it.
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
fn stored_answers<M: Codec + Tabular>(
    worker: &Worker<M>,
    folder: &Folder,
    inventory: &Inventory,
    function: &OwnEstimator,
) -> Vec<StoredAnswer<M>> {
    let pieces: Vec<&Piece> = inventory
        .usable(Dataset::Estimates)
        .flat_map(|holdings| holdings.of_cell(worker.index))
        .filter(|piece| piece.file.own_versions.get(&function.keys.name) == Some(&function.version))
        .collect();
    let mut supply = Supply::new(worker.design, folder, inventory, None);
    let mut answers = Vec::new();
    for (piece, replicate) in spread_over(&pieces) {
        let mut of_replicate: Vec<StoredAnswer<M>> = Vec::new();
        let rows = supply.estimates_in(worker, piece, replicate).into_iter();
        for row in rows.filter(|row| row.slot.estimator == function.index) {
            match of_replicate.last_mut().filter(|answer| answer.slot == row.slot) {
                Some(answer) if answer.rows[0].region == row.region => answer.rows.push(row),
                earlier => {
                    let window = earlier.map_or(0, |answer| answer.window + 1);
                    of_replicate.push(StoredAnswer {
                        replicate,
                        slot: row.slot,
                        window,
                        rows: vec![row],
                    });
                }
            }
        }
        answers.append(&mut of_replicate);
    }
    answers.retain(|answer| is_asked(&answer.rows[0].region));
    answers.sort_by_key(|answer| (answer.slot.mask, answer.slot.look, answer.window));
    answers
}

/// A replicate of the worker's cell for which the function's answer is not the stored one.
fn changed_replicate<M: Codec + Tabular>(
    worker: Worker<M>,
    folder: &Folder,
    inventory: &Inventory,
    function: &OwnEstimator,
    calls: &Calls,
) -> Result<Option<u64>> {
    let (answered, declined): (Vec<_>, Vec<_>) =
        stored_answers(&worker, folder, inventory, function)
            .into_iter()
            .partition(|answer| has_estimate(&answer.rows));
    let chosen: Vec<&StoredAnswer<M>> = evenly_spaced(answered.len(), ANSWERED)
        .map(|index| &answered[index])
        .chain(evenly_spaced(declined.len(), DECLINED).map(|index| &declined[index]))
        .collect();
    let mut pending = Pending::new(std::slice::from_ref(function), Some(calls));
    for &&StoredAnswer { replicate, slot, window, .. } in &chosen {
        folder.cancel.check()?;
        // A damaged snapshot is for the run to mend.
        let run = match worker.fetch(folder, inventory, replicate) {
            Ok(run) => RunAndTruths::bare(run),
            Err(_) => worker.obtain(replicate..replicate + 1, Some(calls))?.remove(0),
        };
        let regions = worker.regions(&run.run);
        let job = worker.job(replicate, &run.run, &regions);
        pending.request(&worker, &run, &job, |other, number| (other, number) == (slot, window))?;
        pending.push(PendingReplicate { worker: &worker, replicate, rows: Vec::new() });
    }
    let mut pairs = chosen.iter().zip(pending.finish()?);
    let changed = pairs.find(|(stored, fresh)| !agree(&stored.rows, &fresh.rows));
    Ok(changed.map(|(stored, _)| stored.replicate))
}

fn has_estimate<M: Codec>(rows: &[Estimated<M>]) -> bool {
    rows.iter().any(|row| row.detailed.estimate.value.is_some())
}

/// Whether two answers for one observation are the same.
fn agree<M: Codec>(stored: &[Estimated<M>], fresh: &[Estimated<M>]) -> bool {
    let numbers = |Estimate { value, std_error, interval, .. }| {
        [value, std_error, interval.map(|(low, _)| low), interval.map(|(_, high)| high)]
    };
    let is_close = |pair: (Option<f64>, Option<f64>)| match pair {
        (Some(a), Some(b)) => a == b || (a - b).abs() < TOLERANCE * a.abs().min(b.abs()),
        (a, b) => a == b,
    };
    // A function that only declines does not say which parameters it has.
    let only_declines = !has_estimate(stored) && !has_estimate(fresh);
    let is_same = |(stored, fresh): (&Estimated<M>, &Estimated<M>)| {
        let (old, new) = (stored.detailed.estimate, fresh.detailed.estimate);
        (only_declines || old.parameter == new.parameter)
            && (old.status, &stored.status) == (new.status, &fresh.status)
            && numbers(old).into_iter().zip(numbers(new)).all(is_close)
    };
    (only_declines || stored.len() == fresh.len()) && stored.iter().zip(fresh).all(is_same)
}

//! Decides how many replicates the cells with a target precision need, from the stored estimates.
//!
//! Nothing records a decision. Replicates past a checkpoint are begun only once the cell has been
//! found short there, so the files tell which checkpoint it has reached.

use super::aggregate::{Stop, stops};
use crate::config::{Design, Segment};
use crate::error::Result;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Stamp};
use std::collections::BTreeSet;

/// Raises the replicates of each cell that has all it was to get, and is not yet precise enough.
/// If `scope` is given, only the shares that are true in it are looked at.
pub fn advance(
    design: &mut Design,
    folder: &Folder,
    inventory: &Inventory,
    scope: Option<&[bool]>,
) -> Result<()> {
    if !design.cells.iter().any(|cell| cell.rule.has_target()) {
        return Ok(());
    }
    for (cell, begun) in design.cells.iter_mut().zip(&inventory.begun) {
        cell.replicates = cell.replicates.max(cell.rule.checkpoint_from(*begun));
    }
    if Stamp::read(&folder.summary(), false)
        .is_ok_and(|stamp| stamp.summarises(design) && stamp.revision == design.revision())
    {
        return Ok(());
    }
    let mut shares = design.shares();
    if let Some(scope) = scope {
        let mut is_ours = scope.iter();
        shares.retain(|_| is_ours.next() == Some(&true));
    }
    // The cells of a share keep in step, so that an interruption leaves the same parts.
    let checkpoints: BTreeSet<u64> = design.cells.iter().map(|cell| cell.replicates).collect();
    for checkpoint in checkpoints {
        let has_reached = |segment: &Segment| {
            let replicates = 0..design.cells[segment.cell].replicates.min(checkpoint);
            inventory.stored(Dataset::Estimates).holds(&Segment { cell: segment.cell, replicates })
        };
        let is_due = |cell: &usize| {
            let cell = &design.cells[*cell];
            cell.replicates == checkpoint && checkpoint < cell.rule.max && !cell.has_stopped
        };
        let ready = shares.iter().filter(|share| {
            share.iter().any(|segment| is_due(&segment.cell)) && share.iter().all(has_reached)
        });
        let due: Vec<usize> = ready.flatten().map(|segment| segment.cell).filter(is_due).collect();
        for (cell, stop) in due.iter().zip(stops(design, folder, inventory, &due)?) {
            let cell = &mut design.cells[*cell];
            match stop {
                Stop::Short => cell.replicates = cell.rule.checkpoint_from(checkpoint + 1),
                Stop::Precise | Stop::Unmeasured => cell.has_stopped = true,
            }
        }
    }
    Ok(())
}

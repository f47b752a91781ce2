//! Decides how many replicates the cells with a target precision need, from the stored estimates.
//!
//! Nothing records a decision. Replicates past a checkpoint are begun only once the cell has been
//! found short there, so the files tell which checkpoint it has reached.

use super::aggregate::{Stop, stops};
use crate::config::{Design, Segment};
use crate::error::Result;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Stamp};
use std::borrow::Cow;
use std::collections::BTreeSet;

/// The design with the replicates that each cell is now known to need. A cell gets more once it has
/// all that it was to get, and is not yet precise enough.
///
/// For a shard, `shares` says by share whether it is the shard's. Only those cells are measured.
pub fn with_needed_replicates<'a>(
    design: Cow<'a, Design>,
    folder: &Folder,
    inventory: &Inventory,
    shares: Option<&[bool]>,
) -> Result<Cow<'a, Design>> {
    if !design.has_target() {
        return Ok(design);
    }
    let mut design = design.into_owned();
    for (cell, begun) in design.cells.iter_mut().zip(&inventory.begun) {
        cell.replicates = cell.replicates.max(cell.rule.checkpoint_from(*begun));
    }
    if Stamp::read(&folder.summary(), false)
        .is_ok_and(|stamp| stamp.summarises(&design) && stamp.revision == design.revision())
    {
        // The last run found every cell to be finished.
        return Ok(Cow::Owned(design));
    }
    let is_ours = |index: usize| shares.is_none_or(|is_ours| is_ours[index]);
    let ours = design.shares().into_iter().enumerate().filter(|(index, _)| is_ours(*index));
    let shares: Vec<Vec<Segment>> = ours.map(|(_, share)| share).collect();
    // A cell is measured only when all those of its share have reached the checkpoint. The next
    // parts are then the same, whether or not a run was interrupted.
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
        for (cell, stop) in due.iter().zip(stops(&design, folder, inventory, &due)?) {
            let cell = &mut design.cells[*cell];
            match stop {
                Stop::Short => cell.replicates = cell.rule.checkpoint_from(checkpoint + 1),
                Stop::Precise | Stop::Unmeasured => cell.has_stopped = true,
            }
        }
    }
    Ok(Cow::Owned(design))
}

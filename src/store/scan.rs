//! Takes the inventory of a folder: lists its files, reads their stamps, and judges each.
//! It changes nothing.

use super::condition::dropped_estimators;
use super::holdings::{Holdings, Piece};
use super::inventory::{Inventory, Misplaced};
use super::{
    Condition, Dataset, Folder, Location, Stamp, StampEntry, StoredFile, Unreadable, fingerprint,
    schema,
};
use crate::config::{Design, Part};
use crate::error::Result;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

/// How to take an inventory. Start from [`Scan::new`], and change the fields that differ.
pub struct Scan<'a> {
    /// The study against which the files are judged.
    pub design: &'a Design,
    pub folder: &'a Folder,
    /// The study in the folder's manifest.
    pub previous: Option<&'a Design>,
    /// If given, `outdated/` and `kept/` are scanned too. These studies may have written their files.
    pub earlier: Option<&'a [&'a Design]>,
    /// For a shard: by share, whether it is this shard's. Other shards' files are not opened.
    pub shares: Option<&'a [bool]>,
    /// The datasets that are about to be written. Their files count as outdated if they lack a
    /// column or a correction; elsewhere such files are still current.
    pub writes: &'a [Dataset],
    /// Whether to read every file whole, and check its checksum.
    pub verify: bool,
    /// Whether the estimates of a user's estimator that the study has dropped may be lost.
    pub overwrite: bool,
}

impl<'a> Scan<'a> {
    /// A scan of the footers in the datasets, and no more.
    pub fn new(design: &'a Design, folder: &'a Folder, previous: Option<&'a Design>) -> Self {
        Self {
            design,
            folder,
            previous,
            earlier: None,
            shares: None,
            writes: &[],
            verify: false,
            overwrite: false,
        }
    }

    pub fn inventory(&self) -> Result<Inventory> {
        let mut inventory = Inventory {
            datasets: Dataset::stored_by(self.design),
            begun: vec![0; self.design.cells.len()],
            ..Inventory::default()
        };
        let columns = Dataset::ALL.map(|dataset| schema::column_names(self.design, dataset));
        let mut of_other_shards = self.shares.map(|_| self.design.parts()).unwrap_or_default();
        of_other_shards.retain(|part| self.shares.is_some_and(|is_ours| !is_ours[part.share]));
        for (dataset, columns) in Dataset::ALL.into_iter().zip(&columns) {
            self.add_dataset(&mut inventory, dataset, columns, &of_other_shards)?;
        }
        if self.earlier.is_some() {
            for file in self.folder.waiting_files()? {
                let columns = &columns[file.dataset as usize];
                self.add_waiting_file(&mut inventory, file, columns)?;
            }
        }
        Ok(inventory)
    }

    /// Adds the files in a dataset's folder. `columns` are those that its files should have.
    fn add_dataset(
        &self,
        inventory: &mut Inventory,
        dataset: Dataset,
        columns: &[String],
        of_other_shards: &[Part],
    ) -> Result<()> {
        // A file's name ends with its fingerprint, so one with a planned name need not be opened.
        let planned = |part: &Part| Stamp::of_segments(self.design, &part.segments, dataset);
        let trusted: HashMap<String, Stamp> =
            of_other_shards.iter().map(planned).map(|stamp| (stamp.file_name(), stamp)).collect();
        let is_suspect = self.folder.suspects()?;
        let examine = |name: String| {
            let verdict = match trusted.get(&name) {
                Some(stamp) => {
                    Some((Condition::Current, Stamp { columns: columns.to_vec(), ..stamp.clone() }))
                }
                None => {
                    let verify = self.verify || is_suspect(dataset, &name);
                    self.examine(dataset, &name, &self.folder.file(dataset, &name), verify)?
                }
            };
            Ok(verdict.map(|(condition, stamp)| (name, condition, stamp)))
        };
        let files: Vec<_> =
            self.folder.list(dataset)?.into_par_iter().map(examine).collect::<Result<_>>()?;
        let mut files: Vec<_> = files.into_iter().flatten().collect();
        // Of two files that overlap, the larger stays.
        files.sort_by_cached_key(|(_, _, stamp)| {
            Reverse(stamp.cells.iter().map(|entry| entry.replicates).sum::<u64>())
        });
        for (name, mut condition, stamp) in files {
            let file = StoredFile::listed(dataset, &name, &stamp.fingerprint, Location::Dataset);
            let file = file.stamped(&stamp);
            if condition == Condition::Current {
                let is_stale = self.is_stale(dataset, &stamp, columns);
                if is_stale && self.writes.contains(&dataset) {
                    condition = Condition::Outdated;
                } else if self.add_current(inventory, &file, &stamp, is_stale) {
                    continue;
                } else {
                    condition = Condition::Repeated;
                }
            }
            self.add_other(inventory, file, condition, &stamp);
        }
        Ok(())
    }

    /// Adds a file of `outdated/` or `kept/`.
    fn add_waiting_file(
        &self,
        inventory: &mut Inventory,
        file: StoredFile,
        columns: &[String],
    ) -> Result<()> {
        let path = self.folder.path_of(&file);
        let Some((condition, stamp)) =
            self.examine(file.dataset, &file.name, &path, self.verify)?
        else {
            return Ok(());
        };
        let file = file.stamped(&stamp);
        // A stale file must not come back, or the dataset would have two schemas.
        if condition == Condition::Current
            && !self.is_stale(file.dataset, &stamp, columns)
            && self.add_current(inventory, &file, &stamp, false)
        {
            inventory.misplaced.push(Misplaced { file, condition, destination: Location::Dataset });
        } else {
            self.add_other(inventory, file, condition, &stamp);
        }
        Ok(())
    }

    /// Judges the file at `path`, whose name in its dataset is `name`. Also gives its stamp, which
    /// is blank if it has none. `None` if the file is gone.
    fn examine(
        &self,
        dataset: Dataset,
        name: &str,
        path: &Path,
        verify: bool,
    ) -> Result<Option<(Condition, Stamp)>> {
        let is_named_after_a_cell =
            name.split_once('-').is_some_and(|(id, _)| self.design.cell_index(id).is_some());
        let judge = |verify| match Stamp::read(path, verify) {
            Ok(stamp) => {
                Ok(Some((Condition::of(self.design, self.previous, dataset, name, &stamp), stamp)))
            }
            Err(Unreadable::Absent) => Ok(None),
            Err(Unreadable::Damaged(why)) if is_named_after_a_cell => {
                Ok(Some((Condition::Damaged(why), Stamp::default())))
            }
            Err(Unreadable::Damaged(_) | Unreadable::Foreign) => {
                Ok(Some((Condition::Foreign, Stamp::default())))
            }
            Err(Unreadable::Fatal(error)) => Err(error),
        };
        match judge(verify) {
            // Either would stop the run, so first make sure that the footer is not merely damaged.
            Err(_) | Ok(Some((Condition::Surplus(_), _))) => judge(true),
            verdict => verdict,
        }
    }

    /// Whether a file lacks a column, or a correction to an estimator, that this version has.
    fn is_stale(&self, dataset: Dataset, stamp: &Stamp, columns: &[String]) -> bool {
        let is_uncorrected =
            dataset == Dataset::Estimates && stamp.revision < self.design.revision();
        is_uncorrected || stamp.columns != columns
    }

    /// Adds a current file, unless others hold some of its replicates. Says whether it was added.
    fn add_current(
        &self,
        inventory: &mut Inventory,
        file: &Arc<StoredFile>,
        stamp: &Stamp,
        is_stale: bool,
    ) -> bool {
        let pieces = Piece::all(file, stamp, |entry| self.design.cell_index(&entry.cell_id));
        let stored = &mut inventory.stored[file.dataset as usize];
        if pieces.iter().any(|piece| stored.overlaps(&piece.segment)) {
            return false;
        }
        pieces.iter().for_each(|piece| stored.fill(piece));
        note_begun(inventory, &pieces);
        inventory.renewable += usize::from(is_stale || stamp.needs_reseal);
        inventory.unsealed.extend(stamp.needs_reseal.then(|| file.clone()));
        true
    }

    /// Adds a file that does not belong in its dataset: where it must go, and what it can still give.
    fn add_other(
        &self,
        inventory: &mut Inventory,
        file: Arc<StoredFile>,
        condition: Condition,
        stamp: &Stamp,
    ) {
        let destination = self.destination(&file, &condition, stamp);
        if !matches!(condition, Condition::Damaged(_) | Condition::Foreign) {
            let layers = &mut inventory.reusable[file.dataset as usize];
            for piece in Piece::all(&file, stamp, |entry| self.cell_with_same_runs(&file, entry)) {
                let free = layers.iter().position(|layer| !layer.overlaps(&piece.segment));
                let index = free.unwrap_or(layers.len());
                layers.resize_with(layers.len().max(index + 1), Holdings::default);
                layers[index].fill(&piece);
            }
            let pieces = Piece::all(&file, stamp, |entry| self.design.cell_index(&entry.cell_id));
            if destination != Location::Discarded {
                note_begun(inventory, &pieces);
            }
            inventory.replaceable.push(pieces);
        }
        if destination != file.location {
            inventory.misplaced.push(Misplaced { file, condition, destination });
        }
    }

    /// Where a file goes that does not belong in its dataset.
    fn destination(&self, file: &StoredFile, condition: &Condition, stamp: &Stamp) -> Location {
        let kept = if self.overwrite { Location::Discarded } else { Location::Kept };
        let has_dropped_estimates =
            || !dropped_estimators(self.design, stamp, &self.folder.path_of(file)).is_empty();
        match (file.location, condition) {
            (Location::Discarded, _) | (_, Condition::Surplus(_)) => Location::Discarded,
            (Location::Dataset, Condition::Damaged(_) | Condition::Foreign) => Location::SetAside,
            (Location::Kept, Condition::Damaged(_) | Condition::Foreign) => kept,
            _ if has_dropped_estimates() => kept,
            _ => Location::Outdated,
        }
    }

    /// The index of an entry's cell, if the study has that cell and would simulate the same runs.
    fn cell_with_same_runs(&self, file: &StoredFile, entry: &StampEntry) -> Option<usize> {
        let (design, cell) = (self.design, self.design.cell_index(&entry.cell_id)?);
        // Format 1 has no fingerprint of the runs alone. So the fingerprint of the rows is tried
        // with the masks and estimators of each study that may have written them.
        let mut writers = [&design].into_iter().chain(self.earlier.unwrap_or_default());
        let is_same = match entry.runs.as_str() {
            "" => writers.any(|writer| {
                entry.fingerprint == fingerprint::of_rows(design, cell, file.dataset, writer)
            }),
            runs => runs == fingerprint::of_runs(design, cell),
        };
        is_same.then_some(cell)
    }
}

fn note_begun(inventory: &mut Inventory, pieces: &[Piece]) {
    for Piece { segment, .. } in pieces {
        inventory.begun[segment.cell] = inventory.begun[segment.cell].max(segment.replicates.end);
    }
}

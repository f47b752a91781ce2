//! Hands a folder over to a config, so that its datasets hold only that config's files.
//!
//! The files of the datasets are only moved, so a handover can be undone. Any number of shards of one
//! config may do it at once, and after a kill the next run does whatever is left of it.

use super::plan::WorkPlan;
use crate::config::Design;
use crate::error::{IoContext, Result};
use crate::files::atomic::Draft;
use crate::files::disk;
use crate::store::gate::moved_on;
use crate::store::inventory::Misplaced;
use crate::store::outdated::Moves;
use crate::store::{Condition, Dataset, Folder, Location, Manifest, Scan, Stamp};

/// What a handover did.
#[derive(Debug, Default)]
pub struct Handover {
    moves: Moves,
    /// Whether it replaced a manifest, which is then in `outdated/`.
    replaced_manifest: bool,
    /// If it replaced a manifest: the number of files in the datasets when it ended.
    file_count: Option<usize>,
    /// A sentence for each file that was set aside.
    pub set_aside: Vec<String>,
    /// The number of files that went from the datasets to `outdated/`.
    pub outdated: usize,
    /// The number that went to `kept/`.
    pub kept: usize,
    /// The number that came back into the datasets.
    pub restored: usize,
}

impl Handover {
    /// Takes every file that is not current out of the datasets, writes the manifest, and brings
    /// back the outdated files that are current again. After a failure the folder is as it was.
    pub fn make(plan: &WorkPlan) -> Result<Self> {
        let mut handover = Self::default();
        match handover.carry_out(plan) {
            Ok(()) => Ok(handover),
            Err(error) => {
                _ = handover.undo(plan);
                Err(error)
            }
        }
    }

    fn carry_out(&mut self, plan: &WorkPlan) -> Result<()> {
        let (design, folder) = (&*plan.design, plan.folder);
        let ours = Manifest::of(design);
        let draft = (!plan.is_adopted).then(|| ours.draft(folder)).transpose()?;
        // Shards of one config may all do this at once, so the manifest may be ours by now.
        let is_expected = |found: &Manifest| {
            found.agrees_with(&ours)
                || plan.manifest.as_ref().is_some_and(|old| old.agrees_with(found))
        };
        if !Manifest::read(folder)?.as_ref().is_none_or(is_expected) {
            return Err(moved_on(folder));
        }
        let (returning, leaving): (Vec<_>, Vec<_>) =
            plan.inventory.misplaced.iter().partition(|file| file.destination == Location::Dataset);
        leaving.into_iter().try_for_each(|file| self.move_file(folder, file))?;
        if let Some(draft) = draft {
            self.retire_summary_and_report(design, folder)?;
            self.moves.sync()?;
            if plan.manifest.is_some() {
                back_up_manifest(folder)?;
                self.replaced_manifest = true;
            }
            draft.commit()?;
            self.clear_late_arrivals(plan)?;
        } else if plan.manifest.as_ref().is_some_and(Manifest::has_older_format) {
            // The new format number makes earlier versions refuse the folder. If it cannot be
            // written, the folder is read-only, and will get no file that they cannot read either.
            _ = ours.draft(folder).and_then(Draft::commit);
        }
        returning.into_iter().try_for_each(|file| self.move_file(folder, file))?;
        self.file_count = self.replaced_manifest.then(|| count_files(folder)).transpose()?;
        folder.remove_abandoned_drafts();
        self.moves.sync()
    }

    /// Moves a file to its destination, and counts it for the user.
    fn move_file(&mut self, folder: &Folder, misplaced: &Misplaced) -> Result<()> {
        let Misplaced { file, condition, destination } = misplaced;
        let (path, is_in_dataset) = (folder.path_of(file), file.location == Location::Dataset);
        // Another shard may have put a good file under this name since the scan.
        if is_in_dataset
            && Stamp::read(&path, file.fingerprint.is_empty())
                .is_ok_and(|now| now.fingerprint != file.fingerprint)
        {
            return Ok(());
        }
        let moved = self.moves.make(&path, &folder.path_at(*destination, file))?;
        match destination {
            Location::Dataset => self.restored += usize::from(moved),
            Location::Outdated | Location::Discarded => {
                self.outdated += usize::from(moved && is_in_dataset)
            }
            Location::Kept => self.kept += usize::from(moved),
            Location::SetAside => {
                folder.clear_suspicion(file.dataset, &file.name)?;
                let why = match condition {
                    Condition::Damaged(why) => format!("is damaged ({why})"),
                    _ => "is not part of this study".into(),
                };
                let (path, aside) = (path.display(), folder.set_aside());
                self.set_aside.push(format!("{path} {why}; moved to {}", aside.display()));
            }
        }
        Ok(())
    }

    /// Moves the report and the summary to `outdated/`. The summary stays if it is also that of the
    /// whole new study, as after a change of title.
    fn retire_summary_and_report(&mut self, design: &Design, folder: &Folder) -> Result<()> {
        if !Stamp::read(&folder.summary_of(design), false)
            .is_ok_and(|stamp| stamp.summarises(design))
        {
            for (from, to) in folder.summary_files().iter().zip(&folder.outdated().summary_files())
            {
                self.moves.make(from, to)?;
            }
        }
        self.moves.retire_report(folder)
    }

    /// Takes out the files that runs of the old config committed between our scan and the change of
    /// manifest. Once their drafts are recalled they can commit no more, so one scan finds them all.
    fn clear_late_arrivals(&mut self, plan: &WorkPlan) -> Result<()> {
        let (design, folder) = (&*plan.design, plan.folder);
        folder.recall_drafts()?;
        let Some(manifest) = &plan.manifest else { return Ok(()) };
        let previous = manifest.design(folder)?;
        let mut late = Scan::new(design, folder, Some(&previous)).inventory()?.misplaced;
        // `--overwrite` did not allow the loss of runs that came after the plan was made.
        for file in late.iter_mut().filter(|file| file.destination == Location::Discarded) {
            file.destination = Location::SetAside;
        }
        if !is_adopted(design, folder)? {
            return Err(moved_on(folder));
        }
        late.iter().try_for_each(|file| self.move_file(folder, file))?;
        self.retire_summary_and_report(design, folder)
    }

    /// Gives the folder back to its earlier config, unless another process has added to it or
    /// taken it meanwhile. Call it only if this process has committed no file.
    pub fn undo(self, plan: &WorkPlan) -> Result<()> {
        let (design, folder) = (&*plan.design, plan.folder);
        let earlier = folder.outdated().manifest();
        if self.replaced_manifest {
            if self.file_count.is_some() && self.file_count != Some(count_files(folder)?) {
                return Ok(());
            }
            if is_adopted(design, folder)? {
                disk::move_file(&earlier, &folder.manifest()).doing("move", &earlier)?;
                disk::sync_folder(&folder.root)?;
                folder.recall_drafts()?;
            } else if disk::read(&earlier)? == disk::read(&folder.manifest())? {
                disk::remove(&earlier)?;
            } else {
                return Ok(());
            }
        }
        self.moves.undo()?;
        folder.prune_outdated();
        Ok(())
    }
}

fn count_files(folder: &Folder) -> Result<usize> {
    Dataset::ALL.into_iter().map(|dataset| Ok(folder.list(dataset)?.len())).sum()
}

/// Whether the folder's manifest describes this study.
fn is_adopted(design: &Design, folder: &Folder) -> Result<bool> {
    Ok(Manifest::read(folder)?.is_some_and(|found| found.agrees_with(&Manifest::of(design))))
}

/// Copies the manifest to `outdated/`. It tries a hard link first, which works on a full disk.
fn back_up_manifest(folder: &Folder) -> Result<()> {
    let copy = folder.outdated().manifest();
    disk::create_folder(disk::parent(&copy))?;
    disk::remove(&copy)?;
    if std::fs::hard_link(folder.manifest(), &copy).is_ok() {
        return Ok(());
    }
    let bytes = disk::read(&folder.manifest())?.unwrap_or_default();
    folder.draft(&copy)?.holding(&bytes)?.commit()
}

//! Hands a folder over to a config. Files are only moved, never removed, so it can be undone.

use super::prepare::Plan;
use crate::config::Design;
use crate::error::{IoContext, Result};
use crate::files::atomic::Draft;
use crate::files::disk;
use crate::store::gate::moved_on;
use crate::store::inventory::{Finding, Inventory, ScanOptions};
use crate::store::outdated::{Fate, Moves, OutdatedFile};
use crate::store::{Condition, Dataset, Folder, Manifest, Stamp};

/// What a handover did.
#[derive(Debug, Default)]
pub struct Handover {
    moves: Moves,
    /// Whether it replaced a manifest, which is then in `outdated/`.
    replaced_manifest: bool,
    /// The number of files in the datasets at its end.
    files: Option<usize>,
    /// A sentence for each file that was set aside.
    pub set_aside: Vec<String>,
    /// The files of parts that went to `outdated/`, that went to `kept/`, and that came back.
    pub outdated: usize,
    pub kept: usize,
    pub restored: usize,
}

impl Handover {
    /// Takes every file that is not current out of the datasets, writes the manifest, and brings
    /// back the outdated files that are current again. After a failure the folder is as it was.
    pub fn make(design: &Design, folder: &Folder, plan: &Plan) -> Result<Self> {
        let mut handover = Self::default();
        match handover.carry_out(design, folder, plan) {
            Ok(()) => Ok(handover),
            Err(error) => {
                _ = handover.undo(design, folder);
                Err(error)
            }
        }
    }

    fn carry_out(&mut self, design: &Design, folder: &Folder, plan: &Plan) -> Result<()> {
        let ours = Manifest::of(design);
        let draft = (!plan.is_adopted).then(|| ours.draft(folder)).transpose()?;
        // Shards of one config may all do this at once, so the manifest may be ours by now.
        let is_expected = |found: &Manifest| {
            found.agrees_with(&ours) || plan.manifest.as_ref().is_some_and(|m| m.agrees_with(found))
        };
        if !Manifest::read(folder)?.as_ref().is_none_or(is_expected) {
            return Err(moved_on(folder));
        }
        self.clear_datasets(folder, &plan.inventory.findings)?;
        for (file, fate) in &plan.inventory.waiting.moving {
            let target = OutdatedFile { fate: *fate, ..file.clone() }.path(folder);
            let moved = self.moves.make(&file.path(folder), &target)?;
            self.kept += usize::from(moved && *fate == Fate::Kept);
        }
        if let Some(draft) = draft {
            self.retire_summary_and_report(design, folder)?;
            self.moves.sync()?;
            if plan.manifest.is_some() {
                keep_manifest(folder)?;
                self.replaced_manifest = true;
            }
            draft.commit()?;
            self.clear_late_arrivals(design, folder, plan)?;
        } else if plan.manifest.as_ref().is_some_and(Manifest::has_older_format) {
            // This tells earlier versions to keep off. A folder that cannot take it gets no newer file either.
            _ = ours.draft(folder).and_then(Draft::commit);
        }
        for file in &plan.inventory.waiting.restorable {
            let target = folder.file(file.dataset, &file.name);
            self.restored += usize::from(self.moves.make(&file.path(folder), &target)?);
        }
        self.files = self.replaced_manifest.then(|| count_files(folder)).transpose()?;
        folder.remove_abandoned_drafts();
        self.moves.sync()
    }

    fn clear_datasets(&mut self, folder: &Folder, found: &[Finding]) -> Result<()> {
        for Finding { dataset, name, condition, fingerprint, fate } in found {
            let path = folder.file(*dataset, name);
            // Another shard may have renewed it since the inventory.
            if Stamp::read(&path, fingerprint.is_empty())
                .is_ok_and(|now| now.fingerprint != *fingerprint)
            {
                continue;
            }
            let why = match condition {
                Condition::Damaged(why) => format!("is damaged ({why})"),
                Condition::Foreign => "is not part of this study".into(),
                Condition::Current
                | Condition::Outdated
                | Condition::Repeated
                | Condition::Surplus(_) => {
                    let file = OutdatedFile {
                        dataset: *dataset,
                        name: name.clone(),
                        fingerprint: fingerprint.clone(),
                        fate: *fate,
                    };
                    let count =
                        if *fate == Fate::Kept { &mut self.kept } else { &mut self.outdated };
                    *count += usize::from(self.moves.make(&path, &file.path(folder))?);
                    continue;
                }
            };
            self.moves.make(&path, &folder.place_aside(*dataset, name))?;
            folder.clear_suspicion(*dataset, name)?;
            let aside = folder.set_aside();
            self.set_aside.push(format!("{} {why}; moved to {}", path.display(), aside.display()));
        }
        Ok(())
    }

    /// A summary stays if it is also that of the whole new study, as after a change of title.
    fn retire_summary_and_report(&mut self, design: &Design, folder: &Folder) -> Result<()> {
        if !Stamp::read(&folder.summary(), false).is_ok_and(|stamp| stamp.summarises(design)) {
            self.moves.make(&folder.summary_csv(), &folder.outdated().summary_csv())?;
            self.moves.make(&folder.checks(), &folder.outdated().checks())?;
            self.moves.make(&folder.summary(), &folder.outdated().summary())?;
        }
        self.moves.retire_report(folder)
    }

    /// Runs of the old config may have landed files until the manifest changed. Once their drafts
    /// are recalled they can land no more, so one further look finds them all.
    fn clear_late_arrivals(&mut self, design: &Design, folder: &Folder, plan: &Plan) -> Result<()> {
        folder.recall_drafts()?;
        let Some(manifest) = &plan.manifest else { return Ok(()) };
        let previous = manifest.design(folder)?;
        let options = ScanOptions { previous: Some(&previous), ..ScanOptions::default() };
        let mut late = Inventory::take(design, folder, options)?.findings;
        // Nobody has allowed the loss of runs that were not there when the plan was made.
        for finding in &mut late {
            if matches!(finding.condition, Condition::Surplus(_)) {
                finding.condition = Condition::Foreign;
            }
        }
        if !is_adopted(design, folder)? {
            return Err(moved_on(folder));
        }
        self.clear_datasets(folder, &late)?;
        self.retire_summary_and_report(design, folder)
    }

    /// Gives the folder back to its earlier config, unless another process has added to it or
    /// taken it meanwhile. Call it only if this process has landed no file.
    pub fn undo(self, design: &Design, folder: &Folder) -> Result<()> {
        let earlier = folder.outdated().manifest();
        if self.replaced_manifest {
            if self.files.is_some() && self.files != Some(count_files(folder)?) {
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

fn is_adopted(design: &Design, folder: &Folder) -> Result<bool> {
    Ok(Manifest::read(folder)?.is_some_and(|found| found.agrees_with(&Manifest::of(design))))
}

/// Puts the manifest in `outdated/` too; by a link if possible, which a full disk still allows.
fn keep_manifest(folder: &Folder) -> Result<()> {
    let kept = folder.outdated().manifest();
    disk::create_folder(disk::parent(&kept))?;
    disk::remove(&kept)?;
    if std::fs::hard_link(folder.manifest(), &kept).is_ok() {
        return Ok(());
    }
    let bytes = disk::read(&folder.manifest())?.unwrap_or_default();
    folder.draft(&kept)?.holding(&bytes)?.commit()
}

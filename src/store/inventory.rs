//! What a folder holds of a study, as told by the files alone.

use super::outdated::OutdatedFile;
use super::{Dataset, Fault, Folder, Stamp};
use crate::config::{Design, Part};
use crate::error::Result;
use crate::text::plain;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// Up to date, with this many replicates. They may be fewer than its part now has.
    Current(u64),
    /// Made under another config, and reproducible from this one's runs.
    Outdated,
    /// It holds simulated data that the config would discard, for this reason.
    Surplus(String),
    Damaged(&'static str),
    /// It is not this study's.
    Foreign,
}

/// A file of a dataset that is not current.
#[derive(Clone, Debug)]
pub struct Finding {
    pub dataset: Dataset,
    pub name: String,
    pub condition: Condition,
    /// The part whose name it has, if any.
    pub part: Option<Part>,
    /// Empty if the file has no readable stamp.
    pub fingerprint: String,
}

pub struct Inventory {
    pub parts: Vec<Part>,
    /// For each part and dataset: the replicates that a current file holds.
    pub stored: Vec<[u64; 3]>,
    pub findings: Vec<Finding>,
    /// The datasets that the study keeps.
    pub datasets: &'static [Dataset],
    /// The parts whose estimates predate a correction. They can be read, but a run redoes them.
    pub uncorrected: BTreeSet<usize>,
    /// The current files, by part, that older readers cannot open until they are sealed again.
    pub unsealed: BTreeSet<(usize, Dataset)>,
    /// The place of each part, by the name of its files.
    places: HashMap<String, usize>,
}

/// How to take an inventory.
#[derive(Clone, Copy, Default)]
pub struct ScanOptions<'a> {
    /// The study that the folder's manifest describes.
    pub previous: Option<&'a Design>,
    /// If given, only the files of the parts that are true here, and of no part, are looked at.
    pub scope: Option<&'a [bool]>,
    /// Whether to check every checksum.
    pub verify: bool,
}

/// What the files in `outdated/` mean to a study.
#[derive(Default)]
pub struct Waiting {
    /// Those that are current again, and hold more than the datasets do.
    pub restorable: Vec<OutdatedFile>,
    /// Those with simulated data that the config would discard, each with the reason.
    pub surplus: Vec<(OutdatedFile, String)>,
}

impl Inventory {
    pub fn take(study: &Design, folder: &Folder, options: ScanOptions) -> Result<Self> {
        let parts = study.parts();
        let mut inventory = Self {
            stored: vec![[0; 3]; parts.len()],
            findings: Vec::new(),
            datasets: if study.keeps_all { &Dataset::ALL } else { &[Dataset::Estimates] },
            uncorrected: BTreeSet::new(),
            unsealed: BTreeSet::new(),
            places: parts.iter().enumerate().map(|(i, part)| (study.file_name(part), i)).collect(),
            parts,
        };
        let is_suspect = folder.suspects()?;
        for dataset in Dataset::ALL {
            let mut names = folder.list(dataset)?;
            names.retain(|name| inventory.is_in_scope(name, options));
            let examine = |name: &String| {
                let verify = options.verify || is_suspect(dataset, name);
                let path = folder.file(dataset, name);
                inventory.examine(study, ScanOptions { verify, ..options }, dataset, name, &path)
            };
            let verdicts: Vec<_> = names.par_iter().map(examine).collect::<Result<_>>()?;
            for (name, verdict) in names.into_iter().zip(verdicts) {
                match verdict {
                    Some((Condition::Current(_), stamp)) => {
                        inventory.record(study, dataset, &name, &stamp);
                    }
                    Some((condition, Stamp { fingerprint, .. })) => {
                        let part = inventory.part_named(&name).copied();
                        let finding = Finding { dataset, name, condition, part, fingerprint };
                        inventory.findings.push(finding);
                    }
                    None => {}
                }
            }
        }
        Ok(inventory)
    }

    /// Looks at `outdated/`, and counts the files that can be restored as stored.
    pub fn add_outdated(
        &mut self,
        study: &Design,
        folder: &Folder,
        options: ScanOptions,
    ) -> Result<Waiting> {
        let mut waiting = Waiting::default();
        for file in folder.outdated_files()? {
            if !self.is_in_scope(&file.name, options) {
                continue;
            }
            match self.examine(study, options, file.dataset, &file.name, &file.path(folder))? {
                Some((Condition::Current(replicates), stamp))
                    if replicates > self.stored[self.places[&file.name]][file.dataset as usize] =>
                {
                    self.record(study, file.dataset, &file.name, &stamp);
                    waiting.restorable.push(file);
                }
                Some((Condition::Surplus(reason), _)) if !file.discarded => {
                    waiting.surplus.push((file, reason));
                }
                _ => {}
            }
        }
        Ok(waiting)
    }

    fn part_named(&self, name: &str) -> Option<&Part> {
        self.places.get(name).map(|place| &self.parts[*place])
    }

    fn is_in_scope(&self, name: &str, options: ScanOptions) -> bool {
        self.places.get(name).zip(options.scope).is_none_or(|(place, scope)| scope[*place])
    }

    /// The condition of the file at `path`, were it called `name` in the dataset, and its stamp
    /// (a blank one if it has none). `None` if the file is gone.
    fn examine(
        &self,
        study: &Design,
        options: ScanOptions,
        dataset: Dataset,
        name: &str,
        path: &Path,
    ) -> Result<Option<(Condition, Stamp)>> {
        let part = self.part_named(name);
        let judge = |verify| match Stamp::read(path, verify) {
            Ok(stamp) => {
                Ok(Some((condition(study, options.previous, part, dataset, name, &stamp), stamp)))
            }
            Err(Fault::Absent) => Ok(None),
            Err(Fault::Damaged(why)) if part.is_some() => {
                Ok(Some((Condition::Damaged(why), Stamp::default())))
            }
            Err(Fault::Damaged(_) | Fault::Foreign) => {
                Ok(Some((Condition::Foreign, Stamp::default())))
            }
            Err(Fault::Fatal(error)) => Err(error),
        };
        match judge(options.verify) {
            // Before a footer's word stops a run, make sure that it is not merely damaged.
            Err(_) | Ok(Some((Condition::Surplus(_), _))) => judge(true),
            verdict => verdict,
        }
    }

    /// Notes a current file.
    fn record(&mut self, study: &Design, dataset: Dataset, name: &str, stamp: &Stamp) {
        let part = self.places[name];
        self.stored[part][dataset as usize] = stamp.replicates;
        if dataset == Dataset::Estimates && stamp.revision < study.revision() {
            self.uncorrected.insert(part);
        }
        if stamp.needs_reseal {
            self.unsealed.insert((part, dataset));
        }
    }

    /// Notes that a part's file has been written anew.
    pub fn record_written(&mut self, part: &Part, dataset: Dataset) {
        let place =
            self.parts.partition_point(|own| (own.cell, own.first) < (part.cell, part.first));
        self.stored[place][dataset as usize] = part.count;
        self.unsealed.remove(&(place, dataset));
        if dataset == Dataset::Estimates {
            self.uncorrected.remove(&place);
        }
    }

    /// The number of files that can be used, but that a run would renew.
    pub fn renewable(&self) -> usize {
        let uncorrected = self.uncorrected.iter().map(|part| (*part, Dataset::Estimates));
        self.unsealed.len() + uncorrected.filter(|file| !self.unsealed.contains(file)).count()
    }

    /// Whether a run would write this file.
    pub fn needs(&self, part: usize, dataset: Dataset) -> bool {
        !self.has(part, dataset)
            || (dataset == Dataset::Estimates && self.uncorrected.contains(&part))
    }

    /// The stamp of a summary of the estimates at hand.
    pub fn summary_stamp(&self, study: &Design) -> Stamp {
        let used: Vec<u64> =
            self.stored.iter().map(|stored| stored[Dataset::Estimates as usize]).collect();
        let revision = if self.uncorrected.is_empty() { study.revision() } else { 0 };
        Stamp { revision, ..Stamp::of_summary(study, &used) }
    }

    pub fn has(&self, part: usize, dataset: Dataset) -> bool {
        self.stored[part][dataset as usize] == self.parts[part].count
    }

    pub fn is_done(&self, part: usize) -> bool {
        self.datasets.iter().all(|dataset| self.has(part, *dataset))
    }

    /// The parts that lack a file in some dataset.
    pub fn unfinished(&self) -> Vec<usize> {
        (0..self.parts.len()).filter(|part| !self.is_done(*part)).collect()
    }

    /// Parts as the user knows them.
    pub fn describe(&self, study: &Design, parts: &[usize]) -> String {
        let name = |part: &Part| {
            let (cell, last) = (study.label(&study.cells[part.cell]), part.first + part.count - 1);
            format!("\n  {} ({cell}; replicates {} to {last})", study.file_name(part), part.first)
        };
        let named: String = parts.iter().take(8).map(|part| name(&self.parts[*part])).collect();
        if parts.len() > 8 { format!("{named}\n  and {} more", parts.len() - 8) } else { named }
    }
}

fn condition(
    study: &Design,
    previous: Option<&Design>,
    part: Option<&Part>,
    dataset: Dataset,
    name: &str,
    stamp: &Stamp,
) -> Condition {
    if stamp.dataset != dataset.name()
        || name != Part::file_name(&stamp.cell_id, stamp.first_replicate)
    {
        return Condition::Foreign;
    }
    if part.is_some_and(|part| stamp.serves(study, part, dataset)) {
        return Condition::Current(stamp.replicates);
    }
    let owns = |study: &Design| {
        study.seed == stamp.seed && study.cells.iter().any(|cell| cell.id == stamp.cell_id)
    };
    // With no manifest to say whose they are, all runs count as the folder's own.
    if !owns(study) && !previous.is_none_or(owns) {
        return Condition::Foreign;
    }
    match loss(study, previous, dataset, stamp) {
        Some(reason) if dataset != Dataset::Masks => Condition::Surplus(reason),
        _ => Condition::Outdated,
    }
}

/// What a stored file holds that the study would not.
fn loss(
    study: &Design,
    previous: Option<&Design>,
    dataset: Dataset,
    stamp: &Stamp,
) -> Option<String> {
    let differs = |what: &str, old: &dyn ToString, new: &dyn ToString| {
        let (old, new) = (old.to_string(), new.to_string());
        (old != new).then(|| format!("{what} is {old} in the folder and {new} now"))
    };
    let cell = study.cells.iter().find(|cell| cell.id == stamp.cell_id);
    differs("the model", &stamp.model, &study.about().name)
        .or_else(|| differs("the seed", &stamp.seed, &study.seed))
        .or_else(|| {
            differs("the simulator's version", &stamp.simulator_version, &study.simulator_version)
        })
        .or_else(|| {
            let source =
                previous?.cells.iter().find(|old| old.id == stamp.cell_id)?.source.as_ref()?;
            cell.is_none().then(|| format!("{} is no longer among the observed files", source.name))
        })
        .or_else(|| {
            let values = stamp
                .params
                .iter()
                .map(|(name, value)| format!("{name}={}", crate::text::shortened(&plain(value))));
            cell.is_none().then(|| {
                format!(
                    "the config has no cell {} ({})",
                    stamp.cell_id,
                    values.collect::<Vec<_>>().join(", ")
                )
            })
        })
        .or_else(|| {
            let more = stamp.first_replicate.saturating_add(stamp.replicates) > study.replicates;
            more.then(|| {
                format!("the folder has more replicates than the {} asked for", study.replicates)
            })
        })
        .or_else(|| {
            // Observed data can be read again, so a file that has changed loses nothing.
            let cell = cell.filter(|cell| cell.source.is_none())?;
            let look = stamp.looks.iter().find(|look| !cell.looks.contains(look));
            let recorded =
                stamp.params.keys().find(|name| cell.changed.iter().all(|key| key.name != *name));
            let look = look.map(|look| format!("the config has no look at {look}"));
            look.or(recorded.map(|name| format!("the config no longer records `{name}`")))
        })
        .or_else(|| {
            (dataset == Dataset::Snapshots && !study.keeps_all)
                .then(|| "`keep: estimates` stores no snapshots".into())
        })
        .or_else(|| {
            // Without snapshots, the estimates are all that is left of the runs.
            let ids = |study: &Design| [study.mask_ids(), study.estimator_ids()].concat();
            let (before, now) = (ids(previous.filter(|previous| !previous.keeps_all)?), ids(study));
            before
                .into_iter()
                .find(|id| !now.contains(id))
                .map(|id| format!("the config no longer has {id}, and no snapshots are kept"))
        })
}

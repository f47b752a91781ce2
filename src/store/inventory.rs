//! What a folder holds of a study, as told by the files alone.

use super::condition::{Condition, Indexed};
use super::holdings::{Holdings, Piece, StoredFile};
use super::outdated::{Fate, OutdatedFile, dropped_estimators};
use super::{Dataset, Entry, Fault, Folder, Stamp, fingerprint, schema};
use crate::config::{Design, Part, Segment};
use crate::error::Result;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

/// A file of a dataset that is not current.
#[derive(Clone, Debug)]
pub struct Finding {
    pub dataset: Dataset,
    pub name: String,
    pub condition: Condition,
    /// Empty if the file has no readable stamp.
    pub fingerprint: String,
    /// Has no meaning for a damaged or foreign file, which is set aside.
    pub fate: Fate,
}

/// What the files in `outdated/` and `kept/` mean to a study.
#[derive(Default)]
pub struct Waiting {
    /// Those that are current again, and that the datasets lack.
    pub restorable: Vec<OutdatedFile>,
    /// For each of those with simulated data that the config would discard, the reason.
    pub surplus: Vec<String>,
    /// Those whose fate changes, each with its new one.
    pub moving: Vec<(OutdatedFile, Fate)>,
}

#[derive(Default)]
pub struct Inventory {
    /// By dataset: the current files.
    stored: [Holdings; 3],
    /// By dataset: the others whose rows can be used again. They lie in layers, as several may hold
    /// a replicate, each with other masks or estimators.
    reusable: [Vec<Holdings>; 3],
    pub findings: Vec<Finding>,
    pub waiting: Waiting,
    /// Each file that is or will be in `outdated/` or `kept/`, as its pieces of the study's cells.
    pub replaceable: Vec<Vec<Piece>>,
    /// By cell: the end of the replicates that were ever begun and not given up.
    pub begun: Vec<u64>,
    /// The datasets that the study keeps.
    pub datasets: &'static [Dataset],
    /// The number of current files that a run would renew: the stale and the unsealed ones.
    pub renewable: usize,
    /// The current files that older readers cannot open until they are sealed again.
    pub unsealed: Vec<Arc<StoredFile>>,
}

/// How to take an inventory.
#[derive(Clone, Copy, Default)]
pub struct ScanOptions<'a> {
    /// The study that the folder's manifest describes.
    pub previous: Option<&'a Design>,
    /// If given, the files that wait are looked at too. They may be those of these studies.
    pub earlier: Option<&'a [&'a Design]>,
    /// If given, the files of the shares that are false here are taken on trust.
    pub scope: Option<&'a [bool]>,
    /// The datasets that are about to be written, whose stale files therefore count as outdated.
    pub renews: &'a [Dataset],
    /// Whether to check every checksum.
    pub verify: bool,
    /// Whether own estimates that the study no longer asks for may be lost.
    pub overwrite: bool,
}

/// The look at one dataset.
struct Scan<'a> {
    ours: &'a Indexed<'a>,
    previous: Option<&'a Indexed<'a>>,
    options: ScanOptions<'a>,
    dataset: Dataset,
    columns: Vec<String>,
}

impl Scan<'_> {
    /// The condition of the file at `path`, were it called `name` in the dataset, and its stamp
    /// (a blank one if it has none). `None` if the file is gone.
    fn examine(&self, name: &str, path: &Path, verify: bool) -> Result<Option<(Condition, Stamp)>> {
        let has_our_name =
            name.split_once('-').is_some_and(|(id, _)| self.ours.places.contains_key(id));
        let judge = |verify| match Stamp::read(path, verify) {
            Ok(stamp) => {
                Ok(Some((self.ours.condition(self.previous, self.dataset, name, &stamp), stamp)))
            }
            Err(Fault::Absent) => Ok(None),
            Err(Fault::Damaged(why)) if has_our_name => {
                Ok(Some((Condition::Damaged(why), Stamp::default())))
            }
            Err(Fault::Damaged(_) | Fault::Foreign) => {
                Ok(Some((Condition::Foreign, Stamp::default())))
            }
            Err(Fault::Fatal(error)) => Err(error),
        };
        match judge(verify) {
            // Before a footer's word stops a run, make sure that it is not merely damaged.
            Err(_) | Ok(Some((Condition::Surplus(_), _))) => judge(true),
            verdict => verdict,
        }
    }

    /// What is to become of the file at `path`, which is not current.
    fn fate(&self, condition: &Condition, stamp: &Stamp, path: &Path) -> Fate {
        match condition {
            Condition::Surplus(_) => Fate::Discarded,
            _ if dropped_estimators(self.ours.design, stamp, path).is_empty() => Fate::Replaced,
            _ if self.options.overwrite => Fate::Discarded,
            _ => Fate::Kept,
        }
    }

    /// Whether a file lacks a column or a correction.
    fn is_stale(&self, stamp: &Stamp) -> bool {
        let is_uncorrected =
            self.dataset == Dataset::Estimates && stamp.revision < self.ours.design.revision();
        is_uncorrected || stamp.columns != self.columns
    }

    /// The place of an entry's cell, if its rows come from the runs that the study has.
    fn place_if_same_runs(&self, entry: &Entry) -> Option<usize> {
        let (design, cell) = (self.ours.design, self.ours.place(entry)?);
        // Format 1 has no fingerprint of the runs alone, so the analysis must be guessed.
        let mut analyses = [&design].into_iter().chain(self.options.earlier.unwrap_or_default());
        let is_same = match entry.runs.as_str() {
            "" => analyses.any(|own| {
                entry.fingerprint == fingerprint::of_rows(design, cell, self.dataset, own)
            }),
            runs => runs == fingerprint::of_runs(design, cell),
        };
        is_same.then_some(cell)
    }
}

impl Inventory {
    pub fn take(design: &Design, folder: &Folder, options: ScanOptions) -> Result<Self> {
        let mut inventory = Self {
            datasets: if design.keeps_all { &Dataset::ALL } else { &[Dataset::Estimates] },
            begun: vec![0; design.cells.len()],
            ..Self::default()
        };
        let (ours, previous) = (Indexed::new(design), options.previous.map(Indexed::new));
        let scans = Dataset::ALL.map(|dataset| Scan {
            ours: &ours,
            previous: previous.as_ref(),
            options,
            dataset,
            columns: schema::column_names(design, dataset),
        });
        let mut of_others = options.scope.map(|_| design.parts()).unwrap_or_default();
        of_others.retain(|part| options.scope.is_some_and(|scope| !scope[part.share]));
        for scan in &scans {
            inventory.add_dataset(scan, folder, &of_others)?;
        }
        if options.earlier.is_some() {
            for file in folder.outdated_files()? {
                inventory.add_outdated(&scans[file.dataset as usize], folder, file)?;
            }
        }
        Ok(inventory)
    }

    fn add_dataset(&mut self, scan: &Scan, folder: &Folder, of_others: &[Part]) -> Result<()> {
        let (design, dataset) = (scan.ours.design, scan.dataset);
        // A name ends with the fingerprint of its file, so a shard need not open those of the others.
        let planned =
            of_others.iter().map(|part| Stamp::of_segments(design, &part.segments, dataset));
        let trusted: HashMap<String, Stamp> =
            planned.map(|stamp| (stamp.file_name(), stamp)).collect();
        let is_suspect = folder.suspects()?;
        let examine = |name: String| {
            let verdict = match trusted.get(&name) {
                Some(stamp) => Some((
                    Condition::Current,
                    Stamp { columns: scan.columns.clone(), ..stamp.clone() },
                )),
                None => scan.examine(
                    &name,
                    &folder.file(dataset, &name),
                    scan.options.verify || is_suspect(dataset, &name),
                )?,
            };
            Ok(verdict.map(|(condition, stamp)| (name, condition, stamp)))
        };
        let files: Vec<_> =
            folder.list(dataset)?.into_par_iter().map(examine).collect::<Result<_>>()?;
        let mut files: Vec<_> = files.into_iter().flatten().collect();
        // Of two files that overlap, the larger stays.
        files.sort_by_cached_key(|(_, _, stamp)| {
            Reverse(stamp.cells.iter().map(|own| own.replicates).sum::<u64>())
        });
        for (name, mut condition, stamp) in files {
            if condition == Condition::Current {
                condition = match scan.is_stale(&stamp) && scan.options.renews.contains(&dataset) {
                    true => Condition::Outdated,
                    false if self.add_current(scan, &stamp) => continue,
                    false => Condition::Repeated,
                };
            }
            if !matches!(condition, Condition::Foreign | Condition::Damaged(_)) {
                self.add_replaceable(scan, &stamp, matches!(condition, Condition::Surplus(_)));
            }
            self.findings.push(Finding {
                dataset,
                fate: scan.fate(&condition, &stamp, &folder.file(dataset, &name)),
                name,
                condition,
                fingerprint: stamp.fingerprint,
            });
        }
        Ok(())
    }

    fn add_outdated(&mut self, scan: &Scan, folder: &Folder, file: OutdatedFile) -> Result<()> {
        let path = file.path(folder);
        let Some((condition, stamp)) = scan.examine(&file.name, &path, scan.options.verify)? else {
            return Ok(());
        };
        // A stale file stays out, or the dataset would have two schemas.
        if condition == Condition::Current
            && !scan.is_stale(&stamp)
            && self.add_current(scan, &stamp)
        {
            self.waiting.restorable.push(file);
            return Ok(());
        }
        let is_unreadable = matches!(condition, Condition::Damaged(_) | Condition::Foreign);
        let fate = match file.fate {
            Fate::Discarded => Fate::Discarded,
            Fate::Kept if is_unreadable && !scan.options.overwrite => Fate::Kept,
            _ => scan.fate(&condition, &stamp, &path),
        };
        if !matches!(condition, Condition::Damaged(_)) {
            self.add_replaceable(scan, &stamp, fate == Fate::Discarded);
        }
        if fate != file.fate {
            if let Condition::Surplus(reason) = condition {
                self.waiting.surplus.push(reason);
            }
            self.waiting.moving.push((file, fate));
        }
        Ok(())
    }

    /// Notes a current file, unless others hold some of its replicates.
    fn add_current(&mut self, scan: &Scan, stamp: &Stamp) -> bool {
        let file = StoredFile::new(scan.dataset, stamp);
        let pieces = Piece::all(&file, stamp, |entry| scan.ours.place(entry));
        let stored = &mut self.stored[scan.dataset as usize];
        if pieces.iter().any(|piece| stored.overlaps(&piece.segment)) {
            return false;
        }
        pieces.iter().for_each(|piece| stored.fill(piece));
        self.note_begun(&pieces);
        self.renewable += usize::from(scan.is_stale(stamp) || stamp.needs_reseal);
        self.unsealed.extend(stamp.needs_reseal.then_some(file));
        true
    }

    fn add_replaceable(&mut self, scan: &Scan, stamp: &Stamp, is_given_up: bool) {
        let file = StoredFile::new(scan.dataset, stamp);
        for piece in Piece::all(&file, stamp, |entry| scan.place_if_same_runs(entry)) {
            let layers = &mut self.reusable[scan.dataset as usize];
            let free = layers.iter().position(|layer| !layer.overlaps(&piece.segment));
            let index = free.unwrap_or(layers.len());
            layers.resize_with(layers.len().max(index + 1), Holdings::default);
            layers[index].fill(&piece);
        }
        let pieces = Piece::all(&file, stamp, |entry| scan.ours.place(entry));
        if !is_given_up {
            self.note_begun(&pieces);
        }
        self.replaceable.push(pieces);
    }

    fn note_begun(&mut self, pieces: &[Piece]) {
        for Piece { segment, .. } in pieces {
            self.begun[segment.cell] = self.begun[segment.cell].max(segment.replicates.end);
        }
    }

    pub fn stored(&self, dataset: Dataset) -> &Holdings {
        &self.stored[dataset as usize]
    }

    /// The current files of a dataset, and then each layer of those that can be used again.
    pub fn usable(&self, dataset: Dataset) -> impl Iterator<Item = &Holdings> {
        [self.stored(dataset)].into_iter().chain(&self.reusable[dataset as usize])
    }

    /// The versions of an own estimator whose estimates are at hand, for runs that the study has.
    pub fn own_versions(&self, name: &str) -> BTreeSet<&str> {
        let pieces = self.usable(Dataset::Estimates).flat_map(Holdings::pieces);
        pieces.filter_map(|piece| piece.file.own_versions.get(name)).map(String::as_str).collect()
    }

    /// The files that are not current, but from which a replicate can be taken.
    pub fn reusable(
        &self,
        dataset: Dataset,
        cell: usize,
        replicate: u64,
    ) -> impl Iterator<Item = &Piece> {
        self.reusable[dataset as usize].iter().filter_map(move |layer| layer.find(cell, replicate))
    }

    /// What a dataset lacks of a part.
    pub fn gaps(&self, part: &Part, dataset: Dataset) -> Vec<Segment> {
        part.segments.iter().flat_map(|segment| self.stored(dataset).gaps(segment)).collect()
    }

    /// Whether every dataset has all that the study now wants.
    pub fn is_complete(&self, design: &Design) -> bool {
        let has_all = |dataset| {
            (0..design.cells.len()).all(|cell| self.stored(dataset).holds(&design.whole(cell)))
        };
        self.datasets.iter().copied().all(has_all)
    }

    /// The stamp of a summary of the estimates at hand.
    pub fn summary_stamp(&self, design: &Design) -> Stamp {
        let estimates = self.stored(Dataset::Estimates);
        let used: Vec<u64> = (0..design.cells.len()).map(|cell| estimates.count(cell)).collect();
        let pieces = (0..design.cells.len()).flat_map(|cell| estimates.of_cell(cell));
        let revision = pieces.map(|piece| piece.file.revision).fold(design.revision(), u32::min);
        Stamp { revision, ..Stamp::of_summary(design, &used) }
    }

    /// Whether a summary, of either format, is that of the whole study.
    pub fn is_summarised_by(&self, design: &Design, stamp: &Stamp) -> bool {
        let pieces =
            (0..design.cells.len()).flat_map(|cell| self.stored(Dataset::Estimates).of_cell(cell));
        let files: Vec<u64> = pieces.map(|piece| piece.segment.count()).collect();
        match stamp.format_version {
            1 => stamp.fingerprint == fingerprint::of_format_1_summary(design, &files),
            _ => stamp.summarises(design),
        }
    }
}

//! Works out what is left to do, and refuses what cannot be done. It changes neither the folder nor
//! the config.

use super::aggregate::describe;
use super::precision::with_needed_replicates;
use super::request::{RunRequest, Stage};
use crate::config::{Design, Part, Segment};
use crate::error::{Error, Result, refuse};
use crate::store::inventory::Inventory;
use crate::store::{Condition, Dataset, Folder, Manifest, Scan};
use crate::text::counted;
use std::borrow::Cow;
use std::collections::BTreeSet;

/// The most reasons that a refusal lists.
const LISTED_REASONS: usize = 8;

/// What a study's folder held at one moment, and what was then left to do.
pub struct WorkPlan<'a> {
    /// The study as it is to be run. Two things come from the folder and not from the config: the
    /// simulator's version, and the replicates of cells that have a target precision.
    pub design: Cow<'a, Design>,
    pub folder: &'a Folder,
    /// For a shard: by share, whether the share is this shard's to do.
    pub shares: Option<&'a [bool]>,
    pub inventory: Inventory,
    /// The datasets that are to be written.
    pub writes: Vec<Dataset>,
    /// The unfinished parts, without their finished replicates. A dataset holds each of their
    /// segments either whole or not at all.
    pub todo: Vec<Part>,
    /// The folder's manifest when the plan was made.
    pub manifest: Option<Manifest>,
    /// Whether that manifest describes this study already, so that the folder has been handed over.
    pub is_adopted: bool,
}

impl<'a> WorkPlan<'a> {
    pub fn new(request: &'a RunRequest) -> Result<Self> {
        let RunRequest { design, folder, stage, shares, overwrite } = request;
        let blank = Self::blank(Cow::Borrowed(design), folder);
        Self { shares: shares.as_deref(), ..blank }.scanned(*stage, *overwrite, false)
    }

    /// A plan for the same study from the folder as it is now. It allows no loss of runs. With
    /// `verify`, every file's checksum is checked.
    pub fn renewed(&self, stage: Stage, verify: bool) -> Result<Self> {
        let blank = Self::blank(self.design.clone(), self.folder);
        Self { shares: self.shares, ..blank }.scanned(stage, false, verify)
    }

    /// A plan that takes the folder to be empty, and has no part to do yet.
    pub(super) fn blank(design: Cow<'a, Design>, folder: &'a Folder) -> Self {
        Self {
            writes: Dataset::stored_by(&design).into(),
            design,
            folder,
            shares: None,
            inventory: Inventory::default(),
            todo: Vec::new(),
            manifest: None,
            is_adopted: false,
        }
    }

    /// Makes the plan for this one's design, folder and shares.
    fn scanned(self, stage: Stage, overwrite: bool, verify: bool) -> Result<Self> {
        let Self { mut design, folder, shares, .. } = self;
        let manifest = Manifest::read(folder)?;
        let previous = manifest.as_ref().map(|manifest| manifest.design(folder)).transpose()?;
        if let Some(previous) = &previous
            && !overwrite
            && previous.model == design.model
            && previous.simulator_version != design.simulator_version
        {
            design.to_mut().simulator_version = previous.simulator_version;
        }
        let is_adopted =
            manifest.as_ref().is_some_and(|manifest| manifest.agrees_with(&Manifest::of(&design)));
        let writes = written_datasets(&design, stage)?;
        let before_previous = outdated_design(folder);
        let earlier: Vec<&Design> = previous.iter().chain(&before_previous).collect();
        let scan = Scan {
            earlier: Some(&earlier),
            shares,
            writes: &writes,
            verify,
            overwrite,
            ..Scan::new(&design, folder, previous.as_ref())
        };
        let inventory = scan.inventory()?;
        if !overwrite {
            refuse_losses(folder, &inventory)?;
        }
        let design = with_needed_replicates(design, folder, &inventory, shares)?;
        let todo = Vec::new();
        let mut plan =
            Self { design, folder, shares, inventory, writes, todo, manifest, is_adopted };
        plan.todo = plan.parts().iter().filter_map(|part| plan.unfinished(part)).collect();
        if let Some(dataset) = stage.only_dataset() {
            plan.check_earlier_stages(dataset)?;
        }
        plan.check_simulator()?;
        Ok(plan)
    }

    /// The parts of the study, or of this shard, whether they are done or not.
    pub fn parts(&self) -> Vec<Part> {
        let mut parts = self.design.parts();
        parts.retain(|part| self.shares.is_none_or(|is_ours| is_ours[part.share]));
        parts
    }

    /// The replicates that are left to do, of all parts.
    pub fn segments(&self) -> impl Iterator<Item = &Segment> {
        self.todo.iter().flat_map(|part| &part.segments)
    }

    /// Whether these replicates are to be written to this dataset.
    pub(super) fn must_write(&self, dataset: Dataset, segment: &Segment) -> bool {
        self.writes.contains(&dataset) && !self.inventory.stored(dataset).holds(segment)
    }

    /// The replicates that the new file of an unfinished part will hold in a dataset. Segments that
    /// meet are joined.
    pub(super) fn contents(&self, part: &Part, dataset: Dataset) -> Vec<Segment> {
        let mut joined: Vec<Segment> = Vec::new();
        for segment in part.segments.iter().filter(|segment| self.must_write(dataset, segment)) {
            match joined.last_mut() {
                Some(last)
                    if last.cell == segment.cell
                        && last.replicates.end == segment.replicates.start =>
                {
                    last.replicates.end = segment.replicates.end;
                }
                _ => joined.push(segment.clone()),
            }
        }
        joined
    }

    /// The part without its finished replicates; `None` if it is done.
    fn unfinished(&self, part: &Part) -> Option<Part> {
        let mut segments = Vec::new();
        for whole in &part.segments {
            // Cut it wherever any dataset's gap begins or ends.
            let gaps =
                self.writes.iter().flat_map(|dataset| self.inventory.stored(*dataset).gaps(whole));
            let cuts: BTreeSet<u64> =
                gaps.flat_map(|gap| [gap.replicates.start, gap.replicates.end]).collect();
            for (start, end) in cuts.iter().zip(cuts.iter().skip(1)) {
                let segment = Segment { cell: whole.cell, replicates: *start..*end };
                if self.writes.iter().any(|dataset| self.must_write(*dataset, &segment)) {
                    segments.push(segment);
                }
            }
        }
        (!segments.is_empty()).then_some(Part { share: part.share, segments })
    }

    /// Refuses to write one dataset alone if the datasets before it lack its replicates.
    fn check_earlier_stages(&self, dataset: Dataset) -> Result<()> {
        let earlier = self.inventory.datasets.iter().zip(["simulate", "mask"]);
        for (&earlier, command) in earlier.filter(|(earlier, _)| **earlier < dataset) {
            let mut lacking: Vec<Vec<Segment>> =
                self.todo.iter().map(|part| self.inventory.gaps(part, earlier)).collect();
            lacking.retain(|gaps| !gaps.is_empty());
            if !lacking.is_empty() {
                return Err(Error::Incomplete(format!(
                    "{} are missing for {}:{}\nRun `spreadlab {command}` first, or `spreadlab run`",
                    earlier.name(),
                    counted(lacking.len(), "part"),
                    describe(&self.design, &lacking.concat()),
                )));
            }
        }
        Ok(())
    }

    /// Refuses to simulate for a study whose runs came from another version of the simulator.
    fn check_simulator(&self) -> Result<()> {
        let has_no_snapshot = |segment: &Segment| {
            let mut gaps = vec![segment.clone()];
            for holdings in self.inventory.usable(Dataset::Snapshots) {
                gaps = gaps.iter().flat_map(|gap| holdings.gaps(gap)).collect();
            }
            !gaps.is_empty()
        };
        let (stored, ours) = (self.design.simulator_version, self.design.about().simulator_version);
        if self.design.simulates_itself() && stored != ours && self.segments().any(has_no_snapshot)
        {
            refuse!(
                "{} was simulated by version {stored} of the simulator, and this is version {ours}, which draws other numbers. \
                 Its runs can be masked and estimated again, but not added to or replayed. Use another --out, or --overwrite to start afresh",
                self.folder.root.display(),
            );
        }
        Ok(())
    }
}

/// The study that the folder held before its last handover, while its manifest is in `outdated/`.
fn outdated_design(folder: &Folder) -> Option<Design> {
    let outdated = Some(folder.outdated()).filter(|outdated| outdated.manifest().exists())?;
    Manifest::read(&outdated).ok()??.design(&outdated).ok()
}

fn written_datasets(design: &Design, stage: Stage) -> Result<Vec<Dataset>> {
    let stored = Dataset::stored_by(design);
    Ok(match stage.only_dataset() {
        Some(dataset) if stored.contains(&dataset) => vec![dataset],
        Some(_) if design.backtest.is_some() => {
            refuse!("a backtest makes its forecasts in one stage; use `run`")
        }
        Some(dataset) => {
            refuse!("with `keep: estimates` no {} are stored; use `run`", dataset.name())
        }
        None if stage.writes_datasets() => stored.into(),
        None => Vec::new(),
    })
}

/// Refuses a config that would discard simulated data.
fn refuse_losses(folder: &Folder, inventory: &Inventory) -> Result<()> {
    let reasons = inventory.misplaced.iter().filter_map(|file| match &file.condition {
        Condition::Surplus(reason) => Some(format!("\n  {reason}")),
        _ => None,
    });
    let reasons: BTreeSet<String> = reasons.collect();
    if reasons.is_empty() {
        return Ok(());
    }
    let more = match reasons.len().saturating_sub(LISTED_REASONS) {
        0 => String::new(),
        more => format!("\n  and {more} more"),
    };
    Err(Error::WouldDiscard(format!(
        "this config would discard data in {}:{}{more}\nNothing was changed. Use another --out to keep both, or --overwrite to discard them",
        folder.root.display(),
        reasons.into_iter().take(LISTED_REASONS).collect::<String>(),
    )))
}

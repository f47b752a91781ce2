//! Runs the stages of a study or a pipeline.

use super::load::{Item, Work};
use super::runner::Source;
use super::{Dataset, Event, Outcome, Runner, Shard};
use crate::batch::ticket::Ticket;
use crate::error::{Error, Result, refuse};
use crate::files::{atomic, disk};
use crate::report::{self, IndexEntry};
use crate::stages::{self, Handover, Plan, aggregate, check_complete, reseal};
use crate::store::gate::{Gate, moved_on};
use crate::text::slug;
use std::io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
use std::path::PathBuf;

/// Which of the stages to run. Each does only what is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Simulate, mask, estimate, aggregate and report.
    #[default]
    All,
    /// Write `snapshots/`.
    Simulate,
    /// Read `snapshots/`, and write `masks/`.
    Mask,
    /// Read `snapshots/` and `masks/`, and write `estimates/`.
    Estimate,
    /// Read `estimates/`, and write the summary.
    Aggregate,
    /// Write the report, after aggregating if need be.
    Report,
}

impl Stage {
    /// What it does to the parts.
    fn of_parts(self) -> stages::Stage {
        match self {
            Self::All => stages::Stage::Through,
            Self::Simulate => stages::Stage::Only(Dataset::Snapshots),
            Self::Mask => stages::Stage::Only(Dataset::Masks),
            Self::Estimate => stages::Stage::Only(Dataset::Estimates),
            Self::Aggregate | Self::Report => stages::Stage::Reading,
        }
    }
}

/// How much of a study to run. The default is all of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The stage, or all of them.
    pub stage: Stage,
    /// Do only this share of the parts, and stop after estimating.
    pub shard: Option<Shard>,
    /// Summarise a study even if parts of it are missing.
    pub partial: bool,
    /// Refuse, with [`Error::FolderChanged`], if the folder holds another config.
    pub frozen: bool,
}

impl RunOptions {
    fn reports(&self) -> bool {
        self.shard.is_none() && matches!(self.stage, Stage::All | Stage::Report)
    }

    fn aggregates(&self) -> bool {
        self.reports() || self.stage == Stage::Aggregate
    }
}

/// What a run did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// One for the study, or one for each study of the pipeline.
    pub studies: Vec<Outcome>,
    /// The index page of a pipeline, if its reports were written.
    pub index: Option<PathBuf>,
}

impl Runner {
    /// Runs all the stages.
    pub fn run(&self) -> Result<Run> {
        self.run_with(&RunOptions::default())
    }

    /// Runs one stage, or one shard.
    ///
    /// A study that fails before any of its files has landed is left as it was, unless this is a
    /// shard, whose folder other shards are using.
    pub fn run_with(&self, options: &RunOptions) -> Result<Run> {
        let stage = options.stage.of_parts();
        if stage == stages::Stage::Reading && options.shard.is_some() {
            refuse!("--shard: a summary covers the whole study; remove the flag");
        }
        let mut work = self.load(stage)?;
        if let Some(shard) = options.shard {
            for (owners, item) in work.owners(shard.count).into_iter().zip(&mut work.items) {
                item.scope = Some(owners.into_iter().map(|owner| owner == shard.index).collect());
            }
        }
        for item in &mut work.items {
            self.check_functions(item, stage)?;
        }
        let plans = self.checked_plans(&mut work, options)?;
        let mut handovers = Vec::new();
        let studies = self.run_all(&mut work, plans, options, &mut handovers);
        if studies.is_err() && options.shard.is_none() {
            for (item, handover) in work.items.iter().zip(handovers) {
                _ = handover.map(|handover| handover.undo(&item.design, &item.folder));
            }
        }
        let studies = studies?;
        let index = match &work.pipeline {
            Some(name) if options.reports() => self.write_index(&work, name, &studies)?,
            _ => None,
        };
        Ok(Run { studies, index })
    }

    /// Every refusal, of every study, comes here, before any change.
    fn checked_plans(&self, work: &mut Work, options: &RunOptions) -> Result<Vec<Plan>> {
        let stage = options.stage.of_parts();
        // Read before the manifests, as `submit` withdraws it only after it has written those.
        let ticket = match &self.source {
            Source::Path(config) if options.frozen => Ticket::read(config)?,
            _ => Ticket::default(),
        };
        let mut plans = Vec::new();
        for item in &mut work.items {
            let plan = item.plan(stage, self.overwrite || ticket.overwrite, false);
            let is_expected = match &plan {
                Ok(plan) => plan.is_adopted || ticket.allows(plan.manifest.as_ref(), &item.design),
                Err(error) => !matches!(error, Error::WouldDiscard(_)),
            };
            if options.frozen && !is_expected {
                return Err(Error::FolderChanged(format!(
                    "the config of {}, or a file that it observes, has changed since this job was submitted. Nothing was done; submit again",
                    item.folder.root.display()
                )));
            }
            let plan = plan?;
            if stage == stages::Stage::Reading {
                check_complete(&item.design, &plan.inventory, options.partial)?;
            }
            plans.push(plan);
        }
        Ok(plans)
    }

    /// Leaves in `handovers`, for each study, the handover that may still be undone.
    fn run_all(
        &self,
        work: &mut Work,
        plans: Vec<Plan>,
        options: &RunOptions,
        handovers: &mut Vec<Option<Handover>>,
    ) -> Result<Vec<Outcome>> {
        // All folders first, so that `status` knows of the studies not yet begun.
        for (item, plan) in work.items.iter().zip(&plans) {
            handovers.push(Some(self.hand_over(item, plan)?));
        }
        let mut outcomes = Vec::new();
        for ((item, plan), handover) in work.items.iter_mut().zip(plans).zip(handovers) {
            // Other processes may have been at work while the earlier studies ran, and runs of an
            // earlier config until the handover.
            let is_fresh = outcomes.is_empty() && (plan.is_adopted || plan.manifest.is_none());
            let plan =
                if is_fresh { plan } else { self.replan(item, options.stage.of_parts(), false)? };
            let outcome = match self.run_one(item, plan, options, handover) {
                // A file that fails its checksum only shows when it is read. Then check them all.
                Err(Error::Failed(_))
                    if options.stage == Stage::All && item.folder.has_suspects() =>
                {
                    *handover = None;
                    let plan = self.replan(item, options.stage.of_parts(), true)?;
                    self.run_one(item, plan, options, handover)
                }
                outcome => outcome,
            }?;
            *handover = None;
            self.emit(Event::Finished(&outcome));
            outcomes.push(outcome);
        }
        Ok(outcomes)
    }

    /// Plans a study again, whose folder has been handed over to it.
    fn replan(&self, item: &mut Item, stage: stages::Stage, verify: bool) -> Result<Plan> {
        match item.plan(stage, false, verify) {
            Ok(plan) if plan.is_adopted => self.hand_over(item, &plan).map(|_| plan),
            Ok(_) | Err(Error::WouldDiscard(_)) => Err(moved_on(&item.folder)),
            Err(error) => Err(error),
        }
    }

    fn run_one(
        &self,
        item: &mut Item,
        plan: Plan,
        options: &RunOptions,
        handover: &mut Option<Handover>,
    ) -> Result<Outcome> {
        let folder = item.folder.clone();
        let gate = Gate::new(&item.design, &folder);
        let outcome = self.run_stages(item, &gate, plan, options);
        if gate.was_used() {
            *handover = None;
        }
        item.folder.prune_outdated();
        outcome
    }

    fn run_stages(
        &self,
        item: &mut Item,
        gate: &Gate,
        mut plan: Plan,
        options: &RunOptions,
    ) -> Result<Outcome> {
        let mut simulated = 0;
        if options.stage.of_parts() != stages::Stage::Reading {
            // A single stage has no further round, as that needs the stages before it.
            let is_alone = options.stage != Stage::All && item.design.keeps_all;
            let stage = if is_alone { stages::Stage::Reading } else { options.stage.of_parts() };
            let replan = |item: &mut Item| self.replan(item, stage, false);
            simulated = self.run_parts(item, gate, &mut plan, options.shard, &replan)?;
        }
        let Item { design, folder, .. } = &*item;
        let mut outcome = Outcome {
            name: design.name.clone(),
            folder: folder.root.clone(),
            datasets: plan.inventory.datasets.to_vec(),
            simulated,
            summary: None,
            report: None,
            tables: String::new(),
            checks: Vec::new(),
            comparison: String::new(),
        };
        match reseal(gate, &plan.inventory) {
            Err(Error::Io { cause, .. })
                if matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem) =>
            {
                self.warn(format!(
                    "{} is read-only, so its files keep the footers that polars 1.20 to 1.42 cannot read",
                    folder.root.display()
                ));
            }
            resealed => resealed?,
        }
        if options.shard.is_none() && plan.inventory.is_complete(design) {
            gate.check_open()?;
            folder.remove_outdated_parts()?;
        }
        outcome.checks = self.check_data(design, gate, &plan.inventory, options.aggregates())?;
        if options.aggregates() {
            aggregate(design, gate, &plan.inventory, options.partial)?;
            outcome.summary = Some(folder.summary());
            self.warn_of_missed_targets(design, folder)?;
        }
        if options.reports() {
            let record = report::report(design, gate, &plan.inventory, &outcome.checks)?;
            outcome.report = Some(folder.root.join("report.html"));
            outcome.tables = record.digest;
            outcome.comparison = record.outcome;
        }
        Ok(outcome)
    }

    fn write_index(&self, work: &Work, name: &str, studies: &[Outcome]) -> Result<Option<PathBuf>> {
        let entry = |(Item { design, .. }, outcome): (&Item, &Outcome)| IndexEntry {
            folder: slug(&design.name),
            title: design.title.clone(),
            description: design.description.clone(),
            outcome: outcome.comparison.clone(),
        };
        let entries: Vec<IndexEntry> = work.items.iter().zip(studies).map(entry).collect();
        let page = report::index(name, &entries)?;
        let path = work.out.join("index.html");
        match disk::read(&path)?.map(|old| String::from_utf8_lossy(&old).into_owned()) {
            Some(old) if old == page => {}
            Some(old) if !old.contains(r#"<meta name="generator" content="spreadlab">"#) => {
                self.warn(format!("{} is not ours, so no index was written", path.display()));
                return Ok(None);
            }
            _ => atomic::write(&path, page.as_bytes())?,
        }
        Ok(Some(path))
    }
}

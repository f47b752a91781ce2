//! One study's part in a run, from the handover of its folder to its report.

use super::{Event, Outcome, RunOptions, Runner, Shard, Stage};
use crate::config::Segment;
use crate::error::{Error, Result, fail};
use crate::own::Calls;
use crate::report;
use crate::stages::{Handover, WorkPlan, aggregate, execute, reseal};
use crate::store::SAVED_FUNCTIONS;
use crate::store::gate::{Gate, moved_on};
use crate::text::{counted, duration, some_of};
use std::io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// A study whose folder has been handed over. If this is dropped before the study has finished or
/// has committed a file, the folder goes back to its earlier config.
pub struct StudyRun<'a> {
    runner: &'a Runner,
    options: &'a RunOptions,
    /// The latest plan.
    plan: WorkPlan<'a>,
    gate: Gate<'a>,
    /// Absent once it is not to be undone.
    handover: Option<Handover>,
}

impl Drop for StudyRun<'_> {
    fn drop(&mut self) {
        if let Some(handover) = self.handover.take().filter(|_| !self.gate.was_used()) {
            _ = handover.undo(&self.plan);
        }
    }
}

impl<'a> StudyRun<'a> {
    /// Hands the folder over.
    pub fn begin(runner: &'a Runner, options: &'a RunOptions, plan: WorkPlan<'a>) -> Result<Self> {
        // A shard never undoes it, as other shards may be at work under the new config.
        let handover = Some(runner.hand_over(&plan)?).filter(|_| options.shard.is_none());
        Ok(Self { runner, options, gate: Gate::new(&plan.design, plan.folder), plan, handover })
    }

    /// Does all that the options ask for. `is_first` is false if earlier studies of a pipeline have
    /// run since this one was planned.
    pub fn finish(mut self, is_first: bool) -> Result<Outcome> {
        let (stage, folder) = (self.options.stage, self.plan.folder);
        // The plan may be out of date: other processes may have worked while earlier studies ran,
        // and runs of a replaced config until the handover.
        let has_replaced_config = !self.plan.is_adopted && self.plan.manifest.is_some();
        if !is_first || has_replaced_config {
            self.replan(stage, false)?;
        }
        let mut outcome = self.do_stages();
        // A wrong checksum shows only when its file is read. Then check them all, and start again.
        if matches!(outcome, Err(Error::Failed(_))) && stage == Stage::All && folder.has_suspects()
        {
            self.handover = None;
            outcome = self.replan(stage, true).and_then(|()| self.do_stages());
        }
        folder.prune_outdated();
        let outcome = outcome?;
        self.handover = None;
        self.runner.emit(Event::Finished(&outcome));
        Ok(outcome)
    }

    /// Replaces the plan with one from the folder as it is now. Fails if it has another config.
    fn replan(&mut self, stage: Stage, verify: bool) -> Result<()> {
        self.plan = match self.plan.renewed(stage, verify) {
            Ok(plan) if plan.is_adopted => plan,
            Ok(_) | Err(Error::WouldDiscard(_)) => return Err(moved_on(self.plan.folder)),
            Err(error) => return Err(error),
        };
        self.runner.hand_over(&self.plan).map(drop)
    }

    fn do_stages(&mut self) -> Result<Outcome> {
        let simulated =
            if self.options.stage.writes_datasets() { self.write_datasets()? } else { 0 };
        self.tidy()?;
        let Self { runner, options, plan, gate, .. } = &*self;
        let WorkPlan { design, folder, inventory, .. } = plan;
        let mut outcome = Outcome {
            name: design.name.clone(),
            folder: folder.root.clone(),
            datasets: inventory.datasets.to_vec(),
            simulated,
            summary: None,
            report: None,
            tables: String::new(),
            checks: runner.check_data(design, gate, inventory, options.aggregates())?,
            comparison: String::new(),
        };
        if options.aggregates() {
            aggregate(design, gate, inventory, options.partial)?;
            outcome.summary = Some(folder.summary_of(design));
            runner.warn_of_missed_targets(design, folder)?;
        }
        if options.reports() {
            let record = match &design.backtest {
                Some(backtest) => report::chart::backtest::write(
                    design,
                    backtest,
                    gate,
                    inventory,
                    &outcome.checks,
                )?,
                None => report::report(design, gate, inventory, &outcome.checks)?,
            };
            outcome.report = Some(folder.root.join("report.html"));
            outcome.tables = record.tables;
            outcome.comparison = record.outcome;
        }
        Ok(outcome)
    }

    /// Simulates, masks and estimates, round after round while cells are short of their target
    /// precision. Gives the number of replicates that were simulated.
    fn write_datasets(&mut self) -> Result<u64> {
        let (start, runner) = (Instant::now(), self.runner);
        let note = |text: &str| runner.note(text);
        let calls = &Calls::new(&runner.functions, self.plan.folder, &note);
        // A single stage does one round, as the next would need the stages before it. Planning for
        // `Aggregate` then scans the folder, and lists no more parts.
        let is_single = self.options.stage != Stage::All && self.plan.design.keeps_all;
        let next_stage = if is_single { Stage::Aggregate } else { self.options.stage };
        // A shard makes no summary, so it scans again only to see whether its cells need more.
        let scans_again = self.options.shard.is_none() || self.plan.design.has_target();
        let (mut simulated, mut parts_done) = (0, 0);
        loop {
            simulated += self.write_round(calls)?;
            parts_done += self.plan.todo.len();
            if self.plan.todo.is_empty() || !scans_again {
                break;
            }
            let written: Vec<Segment> = self.plan.segments().cloned().collect();
            self.replan(next_stage, false)?;
            if self.plan.todo.is_empty() {
                break;
            } else if self.plan.segments().eq(&written) {
                fail!(
                    "the files just written to {} are gone or damaged; check the disk, and run again",
                    self.plan.folder.root.display()
                );
            }
        }
        self.note_work(parts_done, simulated, start.elapsed().as_secs_f64());
        Ok(simulated)
    }

    /// Writes the plan's unfinished parts, and sends progress. Gives the replicates simulated.
    fn write_round(&self, calls: &Calls) -> Result<u64> {
        let design = &self.plan.design;
        let total = design.cost(self.plan.segments());
        let progress = |done: f64| self.runner.emit(Event::Progress { study: &design.name, done });
        let finished = Mutex::new(0.0);
        progress(0.0);
        let simulated = execute(&self.plan, &self.gate, calls, &|work| {
            let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
            *finished += work;
            // 1 is sent only once the files have been committed.
            progress((*finished / total).min(0.999));
        })?;
        progress(1.0);
        Ok(simulated)
    }

    /// Tells the user how much was done.
    fn note_work(&self, parts_done: usize, simulated: u64, seconds: f64) {
        let design = &self.plan.design;
        let parts = counted(self.plan.parts().len(), "part");
        let name = match self.options.shard {
            Some(Shard { index, count }) => format!("{}, shard {index}/{count}", design.name),
            None => design.name.clone(),
        };
        if parts_done > 0 {
            let (noun, verb) = match design.backtest {
                Some(_) => ("forecast", "made"),
                None if design.observed().is_some() => ("replicate", "read"),
                None => ("replicate", "simulated"),
            };
            return self.runner.note(format!(
                "{name}: {parts_done} of {parts} done in {} on {} ({} {verb})",
                duration(seconds),
                counted(rayon::current_num_threads(), "thread"),
                counted(simulated, noun),
            ));
        }
        self.runner.note(format!("{name}: nothing to do ({parts} up to date)"));
        let is_script = |file: &String| !file.contains(&format!("{SAVED_FUNCTIONS}/"));
        for (_, keys) in
            design.own_code().into_iter().filter(|(_, keys)| keys.files.iter().any(is_script))
        {
            self.runner.note(format!(
                "{}: only a change in {} redoes it; list any other file that it uses under `files`",
                keys.name,
                some_of(&keys.files)
            ));
        }
    }

    /// Renews old footers, and empties `outdated/` of the datasets' files if the study is complete.
    fn tidy(&self) -> Result<()> {
        let WorkPlan { design, folder, inventory, .. } = &self.plan;
        match reseal(&self.gate, inventory) {
            Err(Error::Io { cause, .. })
                if matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem) =>
            {
                self.runner.warn(format!(
                    "{} is read-only, so its files keep the footers that polars 1.20 to 1.42 cannot read",
                    folder.root.display()
                ));
            }
            resealed => resealed?,
        }
        if self.options.shard.is_none() && inventory.is_complete(design) {
            self.gate.check_open()?;
            folder.remove_outdated_parts()?;
        }
        Ok(())
    }
}

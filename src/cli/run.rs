//! `run`, and each stage by itself.

use super::args::StageArgs;
use super::output::{duration, note, print, warn};
use super::progress::{Progress, stop_on_signals};
use super::work::{Item, Work};
use crate::error::{Result, refuse};
use crate::report::{self, IndexEntry};
use crate::stages::{Plan, Stage, aggregate, execute};
use crate::store::atomic;
use crate::text::{counted, slug};
use std::time::Instant;

/// What follows the stages that work on parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finish {
    Nothing,
    Summary,
    Report,
}

pub fn run(args: &StageArgs, stage: Stage, finish: Finish) -> Result<()> {
    if stage == Stage::Reading && args.shard.is_some() {
        refuse!("--shard: a summary covers the whole study; remove the flag");
    }
    stop_on_signals();
    let (mut work, overwrite) = (Work::load(&args.target, stage)?, args.target.overwrite);
    if let Some(shard) = args.shard {
        for (owners, item) in work.owners(shard.count).into_iter().zip(&mut work.items) {
            item.scope = Some(owners.into_iter().map(|owner| owner == shard.index).collect());
        }
    }
    let finish = if args.shard.is_some() { Finish::Nothing } else { finish };
    if work.items.len() > 1 {
        // Every refusal comes before any work, and `status` knows of the studies not yet begun.
        let plans = work.plans(stage, overwrite)?;
        work.items
            .iter()
            .zip(&plans)
            .try_for_each(|(item, plan)| check(item, plan, args, stage))?;
        work.items.iter().zip(&plans).try_for_each(|(item, plan)| item.settle(plan))?;
    }
    let mut entries = Vec::new();
    for item in &mut work.items {
        // Planned at its turn, as other processes may have been at work meanwhile.
        let plan = item.plan(stage, overwrite, false)?;
        let outcome = match carry_out(item, plan, args, stage, finish) {
            // A file that fails its checksum only shows when it is read. Then check them all.
            Err(_) if stage == Stage::Through && item.folder.has_suspects() => {
                let plan = item.plan(stage, overwrite, true)?;
                carry_out(item, plan, args, stage, finish)
            }
            outcome => outcome,
        }?;
        let study = &item.study;
        entries.push(IndexEntry {
            folder: slug(&study.name),
            title: study.title.clone(),
            description: study.description.clone(),
            outcome,
        });
    }
    match &work.pipeline {
        Some(name) if finish == Finish::Report => {
            write_index(&work, &report::index(name, &entries)?)
        }
        _ => Ok(()),
    }
}

fn check(item: &Item, plan: &Plan, args: &StageArgs, stage: Stage) -> Result<()> {
    if args.frozen && !plan.settled {
        refuse!(
            "the config of {}, or a file that it observes, has changed since this job was submitted. Nothing was done; submit again",
            item.folder.root.display()
        );
    }
    if stage == Stage::Reading {
        crate::stages::check_complete(&item.study, &plan.inventory, args.partial)?;
    }
    Ok(())
}

/// Gives the report's sentence on the published values, if any.
fn carry_out(
    item: &Item,
    mut plan: Plan,
    args: &StageArgs,
    stage: Stage,
    finish: Finish,
) -> Result<String> {
    let (Item { study, folder, observations, scope }, start) = (item, Instant::now());
    check(item, &plan, args, stage)?;
    item.settle(&plan)?;
    if stage != Stage::Reading {
        let progress =
            Progress::new(&study.name, plan.tasks.iter().map(|task| study.cost(&task.part)).sum());
        execute(study, folder, observations, &plan.tasks, &|work| progress.advance(work))?;
        drop(progress);
        let ours = scope
            .as_ref()
            .map_or(plan.inventory.parts.len(), |scope| scope.iter().filter(|ours| **ours).count());
        let name = args.shard.map_or(study.name.clone(), |shard| {
            format!("{}, shard {}/{}", study.name, shard.index, shard.count)
        });
        let simulated: u64 = plan.tasks.iter().map(|task| task.part.count - task.stored_runs).sum();
        note(match plan.tasks.len() {
            0 => format!("{name}: nothing to do ({} up to date)", counted(ours, "part")),
            done => format!(
                "{name}: {done} of {} done in {} on {} ({} {})",
                counted(ours, "part"),
                duration(start.elapsed().as_secs_f64()),
                counted(rayon::current_num_threads(), "thread"),
                counted(simulated, "replicate"),
                if study.observed().is_some() { "read" } else { "simulated" },
            ),
        });
        plan.record_done();
    }
    if finish == Finish::Nothing {
        return Ok(String::new());
    }
    aggregate(study, folder, &plan.inventory, args.partial)?;
    if finish == Finish::Summary {
        return print(format!("Summary: {} and summary.csv\n", folder.summary().display()))
            .map(|()| String::new());
    }
    let record = report::report(study, folder, &plan.inventory)?;
    let datasets: Vec<String> =
        plan.inventory.datasets.iter().map(|dataset| format!("{}/", dataset.name())).collect();
    print(format!(
        "{}\nReport: {}\nBeside it: summary.csv, summary.parquet, figures/, tables/, {}\n\n",
        record.digest,
        folder.root.join("report.html").display(),
        datasets.join(", "),
    ))?;
    Ok(record.outcome)
}

fn write_index(work: &Work, page: &str) -> Result<()> {
    let path = work.out.join("index.html");
    match std::fs::read(&path).map(|old| String::from_utf8_lossy(&old).into_owned()) {
        Ok(old) if old == page => {}
        Ok(old) if !old.contains(r#"<meta name="generator" content="spreadlab">"#) => {
            warn(format!("{} is not ours, so no index was written", path.display()));
            return Ok(());
        }
        _ => atomic::write(&path, page.as_bytes())?,
    }
    print(format!("Index: {}\n", path.display()))
}

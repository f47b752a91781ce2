//! `plan`: what a config comes to, and what it will cost.

use super::args::Target;
use super::output::{duration, print};
use super::work::{Item, Work};
use crate::error::Result;
use crate::models::Spec;
use crate::report::grid::{Cell, Grid};
use crate::stages::{Plan, Stage, trial};
use crate::text::{counted, printable, some_of};
use indicatif::DecimalBytes;

/// A shard should run for about this long: enough to be worth scheduling, and little to lose.
const SHARD_SECONDS: f64 = 900.0;

/// The program with polars at work, and one thread's three writers.
const BASE_MEMORY: f64 = 80e6;
const THREAD_MEMORY: f64 = 50e6;

/// A replicate is held as itself, as a row, as a column and as a page.
const COPIES: f64 = 6.0;

pub fn plan(target: &Target) -> Result<()> {
    let mut work = Work::load(target, Stage::Through)?;
    for (plan, item) in work.plans(Stage::Through, target.overwrite)?.iter().zip(&work.items) {
        print(overview(item, plan))?;
        print(if plan.tasks.is_empty() {
            "Nothing is left to simulate or estimate.\n\n".into()
        } else {
            forecast(item, plan)?
        })?;
    }
    Ok(())
}

fn overview(Item { study, folder, .. }: &Item, plan: &Plan) -> String {
    let inventory = &plan.inventory;
    let mut tallies = vec![(0, 0); study.cells.len()];
    for (place, part) in inventory.parts.iter().enumerate() {
        tallies[part.cell] = (
            tallies[part.cell].0 + 1,
            tallies[part.cell].1 + usize::from(inventory.is_done(place)),
        );
    }
    let row = |(cell, (parts, done)): (&crate::config::Cell, (usize, usize))| {
        let label =
            Some(study.label(cell)).filter(|label| !label.ends_with(&cell.id)).unwrap_or_default();
        vec![
            Cell::text(&cell.id),
            Cell::text(label),
            Cell::number(cell.looks.len()),
            Cell::number(parts),
            Cell::number(done),
        ]
    };
    let cells = Grid::new(
        "",
        &["cell_id", "cell", "looks", "parts", "done"],
        study.cells.iter().zip(tallies).map(row).collect(),
    );
    let ids = |specs: &[Spec]| some_of(&specs.iter().map(Spec::id).collect::<Vec<_>>());
    format!(
        "{}: {}, {} of {}, in {}\nmasks: {}\nestimators: {}\n{}{} of {} done.\n",
        printable(&study.name),
        study.about().name,
        counted(study.cells.len(), "cell"),
        counted(study.replicates, "replicate"),
        folder.root.display(),
        ids(&study.masks),
        ids(&study.estimators),
        cells.pruned().shortened(30, "the study").terminal(),
        inventory.parts.len() - plan.tasks.len(),
        counted(inventory.parts.len(), "part"),
    )
}

fn forecast(item: &Item, plan: &Plan) -> Result<String> {
    let (cost, threads) =
        (trial(&item.study, &item.observations, &plan.tasks)?, rayon::current_num_threads());
    let memory = BASE_MEMORY
        + threads.min(plan.tasks.len()) as f64 * (THREAD_MEMORY + COPIES * cost.replicate_bytes);
    let shards = ((cost.cpu_seconds / SHARD_SECONDS.max(cost.longest_seconds)).ceil() as usize)
        .clamp(1, plan.tasks.len());
    Ok(format!(
        "From a short trial, the rest takes about:\n  CPU time  {} ({} here, on {})\n  memory    {}\n  disk      {} in {}\n\
         For Slurm: --shards {shards}, each about {} on one CPU.\n\n",
        duration(cost.cpu_seconds),
        duration((cost.cpu_seconds / threads as f64).max(cost.longest_seconds)),
        counted(threads, "thread"),
        DecimalBytes(memory as u64),
        DecimalBytes(cost.disk_bytes as u64),
        counted(plan.tasks.len() * plan.inventory.datasets.len(), "file"),
        duration((cost.cpu_seconds / shards as f64).max(cost.longest_seconds)),
    ))
}

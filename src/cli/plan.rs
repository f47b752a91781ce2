//! `plan`: what a config comes to, and what it will cost.

use super::output::print;
use super::target::Target;
use crate::Error;
use crate::study::{Cost, Plan, PlannedCell};
use crate::text::grid::{Cell, Grid};
use crate::text::{counted, duration, printable, some_of};
use indicatif::DecimalBytes;

pub fn plan(target: &Target) -> Result<(), Error> {
    for plan in target.runner()?.plan()? {
        print(overview(&plan))?;
        print(match &plan.cost {
            Some(cost) if plan.cells.iter().any(|cell| cell.replicates < cell.max_replicates) => {
                format!(
                    "The cells may need more replicates than are counted here.\n{}",
                    forecast(cost)
                )
            }
            Some(cost) => forecast(cost),
            None => "Nothing is left to simulate or estimate.\n\n".into(),
        })?;
    }
    Ok(())
}

fn between(least: u64, most: u64) -> String {
    if least == most { most.to_string() } else { format!("{least} to {most}") }
}

fn overview(plan: &Plan) -> String {
    let row = |cell: &PlannedCell| {
        let numbers = [cell.looks, cell.parts, cell.done].map(Cell::number);
        let replicates = Cell::number(between(cell.replicates, cell.max_replicates));
        [Cell::text(&cell.id), Cell::text(&cell.label), replicates]
            .into_iter()
            .chain(numbers)
            .collect()
    };
    let header = ["cell_id", "cell", "replicates", "looks", "parts", "done"];
    let cells = Grid::new("", &header, plan.cells.iter().map(row).collect());
    let least = plan.cells.iter().map(|cell| cell.replicates).min().unwrap_or(0);
    let most = plan.cells.iter().map(|cell| cell.max_replicates).max().unwrap_or(0);
    let (size, methods) = match plan.forecasters.len() {
        0 => (
            format!(
                "{} of {}",
                counted(plan.cells.len(), "cell"),
                counted(between(least, most), "replicate")
            ),
            format!("masks: {}\nestimators: {}", some_of(&plan.masks), some_of(&plan.estimators)),
        ),
        forecasters => (
            format!("a backtest from {}", counted(plan.cells.len() / forecasters, "origin")),
            format!("forecasters: {}", some_of(&plan.forecasters)),
        ),
    };
    format!(
        "{}: {}, {size}, in {}\n{methods}\n{}{} of {} done.\n",
        printable(&plan.name),
        plan.model,
        plan.folder.display(),
        cells.pruned().shortened(30, "the study").terminal(),
        plan.done,
        counted(plan.parts, "part"),
    )
}

fn forecast(cost: &Cost) -> String {
    format!(
        "From a short trial, the rest takes about:\n  CPU time  {} ({} here, on {})\n  memory    {}\n  disk      {} in {}\n\
         For Slurm: --shards {}, each about {} on one CPU.\n\n",
        duration(cost.cpu_seconds),
        duration(cost.seconds),
        counted(cost.threads, "thread"),
        DecimalBytes(cost.memory_bytes),
        DecimalBytes(cost.disk_bytes),
        counted(cost.files, "file"),
        cost.shards,
        duration(cost.shard_seconds),
    )
}

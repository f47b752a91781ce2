//! What a config comes to, and what it will cost.

use super::runner::Runner;
use crate::error::Result;
use crate::stages::{Stage, WorkPlan, trial};
use std::path::PathBuf;

/// A shard should run for about this long: enough to be worth scheduling, and little to lose.
const SHARD_SECONDS: f64 = 900.0;

/// The bytes that the program takes while polars works, and that each thread's three writers take.
const BASE_MEMORY: f64 = 80e6;
const THREAD_MEMORY: f64 = 50e6;

/// The measured seconds that aggregating takes for each row of the estimates.
const ESTIMATE_SECONDS: f64 = 4e-7;

/// For each row of the summary: the seconds that it and its share of the report take, its bytes on
/// disk, and its bytes in memory while its cell is aggregated.
const SUMMARY_SECONDS: f64 = 1.5e-5;
const SUMMARY_DISK: f64 = 900.0;
const SUMMARY_MEMORY: f64 = 2500.0;

/// The report holds a bounded number of rows, at about this many bytes.
const REPORT_MEMORY: f64 = 100e6;

/// While a replicate is written, memory holds about this many times its size on disk: as a run, as
/// rows, as Arrow columns and as Parquet pages.
const COPIES: f64 = 6.0;

/// A checked study, and what is left of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The study's name.
    pub name: String,
    /// Its model's name.
    pub model: String,
    /// Where its results go.
    pub folder: PathBuf,
    /// The ids of its masks.
    pub masks: Vec<String>,
    /// The ids of its estimators.
    pub estimators: Vec<String>,
    /// For a backtest, which has neither of those: the ids of its forecasters.
    pub forecasters: Vec<String>,
    /// Its parts, which are the units of work. Small cells share one.
    pub parts: usize,
    /// Those of them that are done.
    pub done: usize,
    /// Its cells.
    pub cells: Vec<PlannedCell>,
    /// What the rest will take; `None` if nothing is left to simulate or estimate.
    pub cost: Option<Cost>,
}

/// One combination of parameter values, or one observed file or group.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlannedCell {
    /// Its value in the `cell_id` column.
    pub id: String,
    /// Its swept values or its source; empty if it is the only cell.
    pub label: String,
    /// Its replicates; with a target precision, those that are known to be needed.
    pub replicates: u64,
    /// The most that it may come to.
    pub max_replicates: u64,
    /// The moments at which each replicate is observed.
    pub looks: usize,
    /// The parts that hold its replicates.
    pub parts: usize,
    /// Those of them that are done.
    pub done: usize,
}

/// Rough needs, from a short trial, with the summary and the report.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// The time on one CPU.
    pub cpu_seconds: f64,
    /// The threads that a run would use here.
    pub threads: usize,
    /// The time on those.
    pub seconds: f64,
    /// The peak memory on those.
    pub memory_bytes: u64,
    /// The room that the new files take.
    pub disk_bytes: u64,
    /// Their number.
    pub files: usize,
    /// A good number of shards for a cluster.
    pub shards: usize,
    /// The time of each such shard on one CPU.
    pub shard_seconds: f64,
}

impl Runner {
    /// Checks the config against its folder, and times a short trial. Nothing is changed.
    pub fn plan(&self) -> Result<Vec<Plan>> {
        self.load(Stage::All)?.plans()?.iter().map(describe).collect()
    }
}

fn describe(plan: &WorkPlan) -> Result<Plan> {
    let design = &plan.design;
    let planned = |(cell, label): (&crate::config::Cell, String)| PlannedCell {
        id: cell.id.clone(),
        label: if label.ends_with(&cell.id) { String::new() } else { label },
        replicates: cell.replicates,
        max_replicates: if cell.has_stopped { cell.replicates } else { cell.rule.max },
        looks: cell.looks.len(),
        parts: 0,
        done: 0,
    };
    let mut cells: Vec<PlannedCell> =
        design.cells.iter().zip(design.labels()).map(planned).collect();
    let parts = design.parts();
    for segment in parts.iter().flat_map(|part| &part.segments) {
        let mut datasets = plan.inventory.datasets.iter();
        cells[segment.cell].parts += 1;
        cells[segment.cell].done +=
            usize::from(datasets.all(|dataset| plan.inventory.stored(*dataset).holds(segment)));
    }
    Ok(Plan {
        name: design.name.clone(),
        model: design.about().name.into(),
        folder: plan.folder.root.clone(),
        masks: if design.backtest.is_some() { Vec::new() } else { design.mask_ids() },
        estimators: if design.backtest.is_some() { Vec::new() } else { design.estimator_ids() },
        forecasters: (design.backtest.iter().flat_map(|backtest| &backtest.forecasters))
            .map(|forecaster| forecaster.id())
            .collect(),
        parts: parts.len(),
        done: parts.len() - plan.todo.len(),
        cells,
        cost: (!plan.todo.is_empty()).then(|| cost(plan)).transpose()?,
    })
}

fn cost(plan: &WorkPlan) -> Result<Cost> {
    let tried = trial(plan)?;
    let parts = plan.todo.len();
    let threads = rayon::current_num_threads();
    let for_each_thread = THREAD_MEMORY + COPIES * tried.replicate_bytes;
    let shards = (tried.cpu_seconds / SHARD_SECONDS.max(tried.longest_seconds)).ceil() as usize;
    let shares: std::collections::HashSet<usize> =
        plan.todo.iter().map(|part| part.share).collect();
    let shards = shards.clamp(1, shares.len());
    let cells = &plan.design.cells;
    let rows = |cell: &crate::config::Cell| cell.estimates as f64 * tried.rows_per_estimate;
    let summary_rows: f64 = cells.iter().map(rows).sum();
    let estimate_rows: f64 = cells.iter().map(|cell| rows(cell) * cell.replicates as f64).sum();
    let summarising = ESTIMATE_SECONDS * estimate_rows + SUMMARY_SECONDS * summary_rows;
    let summary_memory = (SUMMARY_MEMORY * summary_rows).min(REPORT_MEMORY)
        + SUMMARY_MEMORY
            * cells.iter().map(rows).fold(0.0, f64::max)
            * threads.min(cells.len()) as f64;
    let seconds_over = |cpus: usize| (tried.cpu_seconds / cpus as f64).max(tried.longest_seconds);
    Ok(Cost {
        cpu_seconds: tried.cpu_seconds + summarising,
        threads,
        seconds: seconds_over(threads) + summarising / threads.min(cells.len()) as f64,
        memory_bytes: (BASE_MEMORY + summary_memory + threads.min(parts) as f64 * for_each_thread)
            as u64,
        disk_bytes: (tried.disk_bytes + SUMMARY_DISK * summary_rows) as u64,
        files: parts * plan.inventory.datasets.len(),
        shards,
        shard_seconds: seconds_over(shards),
    })
}

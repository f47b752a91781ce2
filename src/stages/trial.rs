//! Likely time, disk and memory, from a short trial of the real stages.

use super::part::{Task, Worker};
use crate::config::{Cell, Design, Part, Typed, with_typed};
use crate::error::{IoContext, Result};
use crate::models::Model;
use crate::store::{Dataset, Folder};
use std::time::Instant;

/// At most this many cells are tried, evenly spread over the order of their costs.
const CELLS_TRIED: usize = 8;

/// A replicate that is expected to take longer than this, in nanoseconds, is tried only up to a
/// first look of about this cost, and the result is scaled up.
const LONGEST: f64 = 5e8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub cpu_seconds: f64,
    /// Of the longest part.
    pub longest_seconds: f64,
    pub disk_bytes: f64,
    /// The size of the largest replicate's rows.
    pub replicate_bytes: f64,
}

/// What a cell was measured to take: for each replicate, and in bytes for each part beside that.
#[derive(Clone, Copy)]
struct Rate {
    cost: f64,
    seconds: f64,
    bytes: f64,
    overhead: f64,
}

/// The cost of the tasks, as if each did all its stages. Nothing is left on disk.
pub fn trial(study: &Design, tasks: &[Task]) -> Result<Cost> {
    let mut cells: Vec<usize> = tasks.iter().map(|task| task.part.cell).collect();
    cells.dedup();
    cells.sort_by(|a, b| study.cells[*a].cost.total_cmp(&study.cells[*b].cost));
    let scratch = tempfile::tempdir().doing("create a folder in", &std::env::temp_dir())?;
    let tried = cells.len().min(CELLS_TRIED);
    let mut rates = Vec::new();
    for cell in (0..tried).map(|index| cells[index * (cells.len() - 1) / (tried - 1).max(1)]) {
        rates.push((cell, measure(study, cell, &Folder::new(scratch.path()))?));
    }
    let mut total = Cost::default();
    for Task { part, .. } in tasks {
        let cost = study.cells[part.cell].cost;
        let gap = |(cell, rate): &(usize, Rate)| {
            ((rate.cost / cost).ln().abs(), cell.abs_diff(part.cell))
        };
        let Some((_, rate)) = rates
            .iter()
            .min_by(|a, b| gap(a).partial_cmp(&gap(b)).unwrap_or(std::cmp::Ordering::Equal))
        else {
            break;
        };
        let scale = cost / rate.cost;
        let seconds = rate.seconds * scale * part.count as f64;
        total.cpu_seconds += seconds;
        total.longest_seconds = total.longest_seconds.max(seconds);
        total.disk_bytes += rate.bytes * scale * part.count as f64 + rate.overhead;
        total.replicate_bytes = total.replicate_bytes.max(rate.bytes * scale);
    }
    Ok(total)
}

fn measure(study: &Design, cell: usize, scratch: &Folder) -> Result<Rate> {
    let cost = study.cells[cell].cost;
    let (study, share) = shortened(study, cell).unwrap_or((study.clone(), 1.0));
    let attempt = |count: u64| {
        let task = Task {
            part: Part { cell, first: 0, count },
            writes: if study.keeps_all { Dataset::ALL.into() } else { vec![Dataset::Estimates] },
            stored_runs: 0,
            stored_masks: false,
        };
        let start = Instant::now();
        let drafts = with_typed!(&study.typed, typed => Worker::new(&study, typed, cell)?.write(scratch, &task, &|_| ())?);
        let bytes: u64 = drafts
            .iter()
            .filter_map(|draft| draft.file.as_file().metadata().ok())
            .map(|found| found.len())
            .sum();
        Ok::<_, crate::Error>((start.elapsed().as_secs_f64(), bytes as f64))
    };
    let (seconds, bytes) = attempt(1)?;
    // Enough replicates that the cost of opening the files no longer shows.
    let (mut count, mut more_seconds, mut more_bytes) = (1, seconds, bytes);
    while more_seconds < 0.1 && count < study.replicates {
        count = (4 * count).min(study.replicates);
        (more_seconds, more_bytes) = attempt(count)?;
    }
    if count == 1 {
        return Ok(Rate { cost, seconds: seconds / share, bytes: bytes / share, overhead: 0.0 });
    }
    let each = (more_bytes - bytes).max(0.0) / (count - 1) as f64;
    Ok(Rate {
        cost,
        seconds: more_seconds / count as f64 / share,
        bytes: each / share,
        overhead: (bytes - each).max(0.0),
    })
}

/// For a long run: the study with this cell stopped early, and the share of the work that is left.
fn shortened(study: &Design, cell: usize) -> Option<(Design, f64)> {
    let full = study.cells[cell].cost;
    let mut short = Some(study.clone()).filter(|_| full > LONGEST)?;
    with_typed!(&mut short.typed, typed => halve(typed, cell, &mut short.cells[cell])?);
    let share = short.cells[cell].cost / full;
    Some((short, share))
}

/// Halves the run of the cell at this place until it is short enough. `None` if that does not help.
fn halve<M: Model>(typed: &mut Typed<M>, place: usize, cell: &mut Cell) -> Option<()> {
    let parameters = &mut typed.parameters[place];
    while cell.cost > LONGEST {
        let horizon = M::horizon(&M::process(parameters).ok()?);
        let end = if horizon.whole { (horizon.end / 2.0).floor() } else { horizon.end / 2.0 };
        if end <= 0.0 {
            break;
        }
        M::stop_at(parameters, end);
        cell.cost =
            Some(M::cost(&M::process(parameters).ok()?)).filter(|cost| *cost < cell.cost)?;
        cell.looks = vec![end];
    }
    Some(())
}

//! Likely time, disk and memory, from a short trial of the real stages.

use super::part;
use super::plan::WorkPlan;
use crate::config::{Cell, Design, Part, Segment, Typed, with_typed};
use crate::error::Result;
use crate::files::Cancel;
use crate::models::Model;
use crate::store::{Folder, Stamp};
use std::borrow::Cow;
use std::time::Instant;

/// At most this many cells are tried, evenly spread over the order of their costs.
const CELLS_TRIED: usize = 8;

/// A replicate that is expected to take longer than this, in nanoseconds, is tried only up to a
/// first look of about this cost, and the result is scaled up.
const LONGEST: f64 = 5e8;

/// The bytes of a row of estimates, of a run and of a target's quantiles, where they cannot be measured.
const GUESSED_ROW_BYTES: f64 = 40.0;
const GUESSED_RUN_BYTES: f64 = 1000.0;
const GUESSED_TARGET_BYTES: f64 = 100.0;

/// What the unfinished parts of a study will take, without its summary and report.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    pub cpu_seconds: f64,
    /// The seconds of the longest part.
    pub longest_seconds: f64,
    pub disk_bytes: f64,
    /// The size of the largest replicate's rows.
    pub replicate_bytes: f64,
    /// The mean number of estimands that an estimator gives.
    pub rows_per_estimate: f64,
}

/// What the trial of one cell measured.
#[derive(Clone, Copy)]
struct Rate {
    /// The cell's expected cost, by which the measurements are scaled to other cells.
    cost: f64,
    /// The time and the room for each replicate.
    seconds: f64,
    bytes: f64,
    /// The time and the room for each part, whatever its replicates.
    part_seconds: f64,
    part_bytes: f64,
    rows_per_estimate: f64,
}

/// Forecasts the plan's unfinished parts, as if each needed all its stages. Nothing is left on disk.
/// The user's code is not run, but taken at its `cost`.
pub fn trial(plan: &WorkPlan) -> Result<Forecast> {
    let design = &*plan.design;
    let mut cells: Vec<usize> = plan.segments().map(|segment| segment.cell).collect();
    cells.sort_unstable();
    cells.dedup();
    cells.sort_by(|a, b| design.cells[*a].cost.total_cmp(&design.cells[*b].cost));
    let cancel = Cancel::default();
    let (root, _removal) = cancel.temporary_folder()?;
    let scratch = Folder { cancel, ..Folder::new(root) };
    let tried = cells.len().min(CELLS_TRIED);
    let mut rates = Vec::new();
    for cell in (0..tried).map(|index| cells[index * (cells.len() - 1) / (tried - 1).max(1)]) {
        rates.push((cell, measure(design, cell, &scratch)?));
    }
    let rows_per_estimate = rates.first().map_or(1.0, |(_, rate)| rate.rows_per_estimate);
    let mut total = Forecast { rows_per_estimate, ..Forecast::default() };
    for part in &plan.todo {
        let mut seconds = 0.0;
        for (index, segment) in part.segments.iter().enumerate() {
            let cost = design.cells[segment.cell].cost;
            let gap = |(cell, rate): &(usize, Rate)| {
                ((rate.cost / cost).ln().abs(), cell.abs_diff(segment.cell))
            };
            let nearest = rates
                .iter()
                .min_by(|a, b| gap(a).partial_cmp(&gap(b)).unwrap_or(std::cmp::Ordering::Equal));
            let Some((_, rate)) = nearest else { break };
            let scale = cost / rate.cost;
            let files = if index == 0 { 1.0 } else { 0.0 };
            let observations = design.cells[segment.cell].estimates / design.estimators.len();
            let own_seconds: f64 = design
                .own_estimators()
                .iter()
                .map(|estimator| estimator.keys.cost * observations as f64)
                .sum();
            seconds += (rate.seconds * scale + own_seconds) * segment.count() as f64
                + files * rate.part_seconds;
            total.disk_bytes +=
                rate.bytes * scale * segment.count() as f64 + files * rate.part_bytes;
            total.replicate_bytes = total.replicate_bytes.max(rate.bytes * scale);
        }
        total.cpu_seconds += seconds;
        total.longest_seconds = total.longest_seconds.max(seconds);
    }
    Ok(total)
}

/// The rate of a cell of a user's simulator or of a backtest, neither of which is tried.
fn guessed(design: &Design, cell: &Cell) -> Rate {
    let observations = (cell.estimates / design.estimators.len()) as f64;
    let estimators = design.own_estimators().iter();
    // `trial` adds the user's estimators to every rate.
    let own_seconds: f64 = estimators.map(|estimator| estimator.keys.cost * observations).sum();
    Rate {
        cost: cell.cost,
        seconds: cell.cost / 1e9 - own_seconds,
        bytes: match &design.backtest {
            Some(backtest) => {
                let targets = backtest.history.locations.len() * backtest.horizons().count();
                GUESSED_TARGET_BYTES * targets as f64
            }
            None => GUESSED_ROW_BYTES * cell.estimates as f64 + GUESSED_RUN_BYTES,
        },
        part_seconds: 0.0,
        part_bytes: 0.0,
        rows_per_estimate: 1.0,
    }
}

fn measure(design: &Design, cell: usize, scratch: &Folder) -> Result<Rate> {
    let cost = design.cells[cell].cost;
    if design.simulator.is_some() || design.backtest.is_some() {
        return Ok(guessed(design, &design.cells[cell]));
    }
    let short = shortened(design, cell);
    let (design, share) = short.as_ref().map_or((design, 1.0), |(short, share)| (short, *share));
    let plan = &WorkPlan::blank(Cow::Borrowed(design), scratch);
    let attempt = |count: u64| {
        let part = Part { share: 0, segments: vec![Segment { cell, replicates: 0..count }] };
        let start = Instant::now();
        let drafts = with_typed!(&design.typed, typed => part::write(plan, typed, &part, None, &|_| ())?.drafts);
        let bytes: u64 = drafts
            .iter()
            .filter_map(|draft| draft.file.as_file().metadata().ok())
            .map(|found| found.len())
            .sum();
        let seconds = start.elapsed().as_secs_f64();
        let estimates = drafts.last().and_then(|draft| Stamp::read(draft.file.path(), false).ok());
        let rows = estimates.map_or(0, |stamp| stamp.cells[0].rows);
        Ok::<_, crate::Error>((seconds, bytes as f64, rows as f64))
    };
    let (seconds, bytes, rows) = attempt(1)?;
    let rows_per_estimate = (rows / design.cells[cell].estimates as f64).max(1.0);
    // Enough replicates that the cost of opening the files no longer shows.
    let (mut count, mut more_seconds, mut more_bytes) = (1, seconds, bytes);
    while more_seconds < 0.1 && count < design.cells[cell].replicates {
        count = (4 * count).min(design.cells[cell].replicates);
        (more_seconds, more_bytes, _) = attempt(count)?;
    }
    if count == 1 {
        return Ok(Rate {
            cost,
            seconds: seconds / share,
            bytes: bytes / share,
            part_seconds: 0.0,
            part_bytes: 0.0,
            rows_per_estimate,
        });
    }
    let each = (more_bytes - bytes).max(0.0) / (count - 1) as f64;
    // The first attempt also warms the caches, so the difference may be too small to trust.
    let seconds_each =
        ((more_seconds - seconds) / (count - 1) as f64).max(more_seconds / count as f64 / 4.0);
    Ok(Rate {
        cost,
        rows_per_estimate,
        seconds: seconds_each / share,
        part_seconds: (more_seconds - seconds_each * count as f64).max(0.0),
        bytes: each / share,
        part_bytes: (bytes - each).max(0.0),
    })
}

/// If the cell's runs are long: a design in which they stop early, and the share of the work that
/// such a run does.
fn shortened(design: &Design, cell: usize) -> Option<(Design, f64)> {
    let full = design.cells[cell].simulation_cost;
    let mut short = (full > LONGEST).then(|| design.clone())?;
    with_typed!(&mut short.typed, typed => halve(typed, cell, &mut short.cells[cell])?);
    let share = short.cells[cell].simulation_cost / full;
    Some((short, share))
}

/// Halves the run of the cell at `index` until it is short enough. `None` if that does not help.
fn halve<M: Model>(typed: &mut Typed<M>, index: usize, cell: &mut Cell) -> Option<()> {
    let parameters = &mut typed.parameters[index];
    while cell.simulation_cost > LONGEST {
        let horizon = M::horizon(&M::process(parameters).ok()?);
        let end = if horizon.whole { (horizon.end / 2.0).floor() } else { horizon.end / 2.0 };
        if end <= 0.0 {
            break;
        }
        M::stop_at(parameters, end);
        cell.simulation_cost = Some(M::cost(&M::process(parameters).ok()?))
            .filter(|cost| *cost < cell.simulation_cost)?;
        cell.looks = vec![end];
    }
    Some(())
}

//! Observations as the one long table that an own estimator reads.

mod hosts;

use super::columns::Fault;
use super::run_rows::{self, RunRows};
use crate::error::{Error, Result, refuse};
use crate::lattice::{BitGrid, Bounds};
use crate::models::branching::{self, Branching, Series};
use crate::models::contact::{self, Contact, Snapshot};
use crate::models::discrete_contact::{self, DiscreteContact, Maps, Sample, steps_of};
use crate::models::{Model, Region};
use arrow::array::{ArrayRef, Float64Array, Int32Array, Int64Array, RecordBatch};
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::Arc;

/// The most rows of one observation.
const MAX_ROWS: u64 = 50_000_000;

/// The table, as it is being filled. A model leaves empty the columns that it does not have.
#[derive(Default)]
pub struct Observations {
    id: Vec<i32>,
    seed: Vec<i32>,
    step: Vec<i32>,
    host: Vec<i32>,
    x: Vec<i32>,
    y: Vec<i32>,
    z: Vec<i32>,
    state: Vec<i32>,
    count: Vec<i64>,
    in_mask: Vec<i32>,
    imported: Vec<i64>,
    reported: Vec<i32>,
    report_steps: Vec<i32>,
    share: Vec<f64>,
    /// For hosts: their coordinates and covariates, by name.
    reals: Vec<(String, Vec<f64>)>,
    /// The row after the last of each observation.
    ends: Vec<usize>,
}

/// The finished table.
pub struct ObservationTable {
    table: RecordBatch,
    ends: Vec<usize>,
}

fn unbuilt(cause: arrow::error::ArrowError) -> Error {
    Error::Failed(format!("cannot build a table: {cause}"))
}

impl ObservationTable {
    /// The number of observations.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The table of some of the observations. Their ids count from 0.
    pub fn slice(&self, observations: Range<usize>) -> Result<RecordBatch> {
        let Some(before) = observations.start.checked_sub(1) else {
            return Ok(self.table.slice(0, self.ends[observations.end - 1]));
        };
        let (start, mut ids) = (self.ends[before], Vec::new());
        self.ends[observations].iter().zip(0..).for_each(|(end, id)| ids.resize(end - start, id));
        let mut columns = self.table.slice(start, ids.len()).columns().to_vec();
        columns[0] = Arc::new(Int32Array::from(ids));
        RecordBatch::try_new(self.table.schema(), columns).map_err(unbuilt)
    }
}

impl Observations {
    /// The number of observations so far.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn rows(&self) -> usize {
        self.in_mask.len()
    }

    /// Ends an observation, whose rows a model has added. Ids count from 0.
    pub fn end(&mut self, seed: u32) {
        self.id.resize(self.rows(), self.len() as i32);
        self.seed.resize(self.rows(), (seed >> 1) as i32);
        self.ends.push(self.rows());
    }

    /// Gives the rows so far that say nothing of their reports a whole report each.
    fn fill_reports(&mut self, rows: usize) {
        let is_step = |row: usize| i32::from(self.step[row] > 0);
        self.reported.extend((self.reported.len()..rows).map(is_step));
        self.report_steps.extend((self.report_steps.len()..rows).map(is_step));
        self.share.resize(rows, 1.0);
    }

    /// Says what was reported of the last series, whose rows begin at `start`: all that `smooth` is told.
    fn add_reports(&mut self, start: usize, series: &Series, last: usize) {
        self.fill_reports(start);
        let (published, rows) = (series.published(last), self.rows());
        self.reported.resize(rows, 0);
        self.report_steps.resize(rows, 0);
        self.share.resize(rows, 1.0);
        let row = |step: i64| start + series.order + step as usize - 1;
        for report in &published.reports {
            self.reported[row(report.first)..=row(report.last)].fill(1);
            self.report_steps[row(report.last)] = report.steps() as i32;
        }
        for (cell, share) in self.share[row(1)..].iter_mut().rev().zip(published.shares) {
            *cell = share;
        }
    }

    pub fn into_arrow(mut self) -> Result<ObservationTable> {
        if !self.reported.is_empty() {
            self.fill_reports(self.rows());
        }
        if !self.imported.is_empty() {
            self.imported.resize(self.rows(), 0);
        }
        let rows = self.rows();
        let real = |(name, mut values): (String, Vec<f64>)| {
            values.resize(rows, f64::NAN);
            let known = values.into_iter().map(|value| Some(value).filter(|value| !value.is_nan()));
            (name, Arc::new(Float64Array::from_iter(known)) as ArrayRef)
        };
        let small = |values: Vec<i32>| Arc::new(Int32Array::from(values)) as ArrayRef;
        let large = |values: Vec<i64>| Arc::new(Int64Array::from(values)) as ArrayRef;
        let columns = [
            ("id", small(self.id)),
            ("seed", small(self.seed)),
            ("step", small(self.step)),
            ("host", small(self.host)),
            ("x", small(self.x)),
            ("y", small(self.y)),
            ("z", small(self.z)),
            ("state", small(self.state)),
            ("count", large(self.count)),
            ("in_mask", small(self.in_mask)),
            ("imported", large(self.imported)),
            ("reported", small(self.reported)),
            ("report_steps", small(self.report_steps)),
            ("share", Arc::new(Float64Array::from(self.share))),
        ];
        let filled = columns.into_iter().filter(|(_, column)| !column.is_empty());
        let table = RecordBatch::try_from_iter(
            filled
                .map(|(name, column)| (name.to_owned(), column))
                .chain(self.reals.into_iter().map(real)),
        )
        .map_err(unbuilt)?;
        Ok(ObservationTable { table, ends: self.ends })
    }

    /// Adds values to a column of real numbers, for the rows that come next. Rows without any are null.
    fn add_reals(&mut self, name: &str, values: impl Iterator<Item = f64>) {
        let index = self.reals.iter().position(|(known, _)| known == name).unwrap_or_else(|| {
            self.reals.push((name.into(), Vec::new()));
            self.reals.len() - 1
        });
        self.reals[index].1.resize(self.in_mask.len(), f64::NAN);
        self.reals[index].1.extend(values);
    }

    /// Adds x and y for a line of sites.
    fn add_line(&mut self, bounds: Bounds, y: i64) {
        self.x.extend(bounds.origin[0] as i32..=bounds.last()[0] as i32);
        self.y.resize(self.x.len(), y as i32);
    }
}

fn check_rows(rows: u64) -> Result<()> {
    if rows > MAX_ROWS {
        refuse!(
            "an observation would take {rows} rows, over the limit of {MAX_ROWS} for an estimator of your own; make it smaller"
        );
    }
    Ok(())
}

/// One look at a run, under one mask.
pub struct MaskedLook<'a, M: Model> {
    pub known: &'a M::Known,
    pub run: &'a M::Run,
    /// The index of the look, and its time.
    pub look: (usize, f64),
    pub mask: &'a M::Mask,
}

/// What a model provides so that own estimators can be given its observations, and own simulators
/// can write them.
pub trait Tabular: Model {
    /// What an estimate is of, if it does not say.
    const MAIN_ESTIMAND: &'static str;

    /// Beside `id`, the columns that a user's simulator must write, and those that it may.
    const SIMULATED_COLUMNS: (&'static [&'static str], &'static [&'static str]);

    /// The run that a user's simulator has written. It has at least one row.
    fn run_from(
        parameters: &Self::Parameters,
        rows: &RunRows,
    ) -> std::result::Result<Self::Run, Fault>;

    /// About how many rows it writes for a run, which decides how many it is asked for at once.
    fn expected_rows(_parameters: &Self::Parameters) -> f64 {
        10_000.0
    }

    /// What built-in estimators are told, as a JSON object.
    fn told(known: &Self::Known) -> Value;

    /// The regions to estimate on: each window of a sliding mask, or else just the mask's `region`.
    fn windows(_view: &MaskedLook<Self>, region: &Region) -> Vec<Region> {
        vec![region.clone()]
    }

    /// Adds the rows of one observation, but for `id` and `seed`.
    fn tabulate(view: &MaskedLook<Self>, region: &Region, table: &mut Observations) -> Result<()>;
}

impl Tabular for Contact {
    const MAIN_ESTIMAND: &'static str = "lambda";

    const SIMULATED_COLUMNS: (&'static [&'static str], &'static [&'static str]) =
        (&["x", "state"], &["y", "z"]);

    fn run_from(
        parameters: &contact::Parameters,
        rows: &RunRows,
    ) -> std::result::Result<Vec<Snapshot>, Fault> {
        run_rows::snapshot(parameters, rows).map(|snapshot| vec![snapshot])
    }

    fn told((): &()) -> Value {
        json!({})
    }

    fn tabulate(view: &MaskedLook<Self>, region: &Region, table: &mut Observations) -> Result<()> {
        let snapshot: &Snapshot = &view.run[view.look.0];
        let contact::Snapshot { dimension, infected, .. } = snapshot;
        let mut frame = infected.bounds;
        for axis in 0..*dimension {
            frame.origin[axis] -= 1;
            frame.size[axis] += 2;
        }
        check_rows(frame.volume())?;
        let (mask, usable) = (
            region.runs().map(|runs| BitGrid::from_runs(infected.bounds, runs)),
            snapshot.usable(),
        );
        for z in frame.origin[2]..=frame.last()[2] {
            for y in frame.origin[1]..=frame.last()[1] {
                table.add_line(frame, y);
                for site in (frame.origin[0]..=frame.last()[0]).map(|x| [x, y, z]) {
                    let is_usable = usable
                        .as_ref()
                        .is_none_or(|usable| usable.get(site) || !usable.bounds.contains(site));
                    table.state.push(infected.get(site).into());
                    table.in_mask.push(
                        (is_usable && mask.as_ref().is_none_or(|mask| mask.get(site))).into(),
                    );
                }
            }
            table.z.resize(table.x.len(), z as i32);
        }
        Ok(())
    }
}

impl Tabular for DiscreteContact {
    const MAIN_ESTIMAND: &'static str = "lambda";

    const SIMULATED_COLUMNS: (&'static [&'static str], &'static [&'static str]) =
        (&["step", "x", "y", "state"], &[]);

    fn run_from(
        parameters: &discrete_contact::Parameters,
        rows: &RunRows,
    ) -> std::result::Result<Maps, Fault> {
        run_rows::maps(parameters, rows)
    }

    fn expected_rows(parameters: &discrete_contact::Parameters) -> f64 {
        let sites = parameters.size.as_ref().map_or(2500, |size| size.iter().product());
        sites as f64 * (parameters.steps.unwrap_or(0) + 1) as f64
    }

    fn told(boundary: &discrete_contact::Boundary) -> Value {
        json!({"boundary": boundary.name()})
    }

    fn windows(view: &MaskedLook<Self>, region: &Region) -> Vec<Region> {
        match view.mask {
            discrete_contact::Mask::Window(window) => {
                window.positions(view.look.1 as usize).collect()
            }
            _ => vec![region.clone()],
        }
    }

    fn tabulate(view: &MaskedLook<Self>, region: &Region, table: &mut Observations) -> Result<()> {
        let (maps, boundary, last): (&Maps, _, _) = (view.run, *view.known, view.look.1 as usize);
        let bounds = maps.bounds;
        check_rows(bounds.volume().saturating_mul(last as u64 + 1))?;
        let sites = &view.mask.sites(bounds, boundary);
        let sample = Sample { maps, boundary, sites, steps: steps_of(region, last), counted: None };
        let (mask, none, mut step) = (sample.mask(), BitGrid::empty(bounds), 0);
        maps.each_map_in(0..=last, |words| {
            let used = match step {
                0 if region.window().is_none() => &mask,
                _ if sample.steps.contains(&step) => &sample.used(&mask, step),
                _ => &none,
            };
            let lines =
                words.chunks_exact(bounds.stride()).zip(used.words.chunks_exact(bounds.stride()));
            for ((states, used), y) in lines.zip(bounds.origin[1]..) {
                let bit = |words: &[u64], x: usize| (words[x / 64] >> (x % 64) & 1) as i32;
                table.add_line(bounds, y);
                table.state.extend((0..bounds.size[0]).map(|x| bit(states, x)));
                table.in_mask.extend((0..bounds.size[0]).map(|x| bit(used, x)));
            }
            table.step.resize(table.x.len(), step as i32);
            step += 1;
        });
        Ok(())
    }
}

impl Tabular for Branching {
    const MAIN_ESTIMAND: &'static str = "theta";

    const SIMULATED_COLUMNS: (&'static [&'static str], &'static [&'static str]) =
        (&["step", "count"], &["imported", "reported", "report_steps", "share"]);

    fn run_from(
        parameters: &branching::Parameters,
        rows: &RunRows,
    ) -> std::result::Result<Series, Fault> {
        run_rows::series(parameters, rows)
    }

    fn expected_rows(parameters: &branching::Parameters) -> f64 {
        (parameters.a.as_ref().map_or(1, Vec::len) + parameters.steps.unwrap_or(0)) as f64
    }

    fn told(offspring: &branching::Offspring) -> Value {
        json!({"a": offspring.a, "b": offspring.b})
    }

    fn windows(view: &MaskedLook<Self>, region: &Region) -> Vec<Region> {
        let sliding = view.mask.sliding(&view.run.clock, view.look.1 as usize);
        sliding.map_or_else(|| vec![region.clone()], Iterator::collect)
    }

    fn tabulate(view: &MaskedLook<Self>, region: &Region, table: &mut Observations) -> Result<()> {
        let last = view.look.1 as usize;
        let series: &Series = &view.run.known_after(last);
        let (start, length, window) = (table.rows(), series.order + last, series.steps_of(region));
        table.step.extend(1 - series.order as i32..last as i32 + 1);
        table.count.extend_from_slice(&series.counts[..length]);
        table.in_mask.resize(start + length, 0);
        table.in_mask[start + series.order..][window].fill(1);
        if let Some(imported) = &series.imported {
            table.imported.resize(start, 0);
            table.imported.extend_from_slice(&imported[..length]);
        }
        if series.reports.is_some() {
            table.add_reports(start, series, last);
        }
        Ok(())
    }
}

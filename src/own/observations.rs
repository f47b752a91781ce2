//! Observations as the one long table that an own estimator reads.

use crate::error::{Error, Result, refuse};
use crate::lattice::{BitGrid, Bounds};
use crate::models::branching::{self, Branching, Series};
use crate::models::contact::{self, Contact, Snapshot};
use crate::models::discrete_contact::{self, DiscreteContact, Maps, Sample, steps_of};
use crate::models::{Model, Region};
use arrow::array::{ArrayRef, Int32Array, Int64Array, RecordBatch};
use serde_json::{Value, json};
use std::sync::Arc;

/// The most rows of one observation.
const MAX_ROWS: u64 = 50_000_000;

/// The table, as it is being filled. A model leaves empty the columns that it does not have.
#[derive(Default)]
pub struct Observations {
    id: Vec<i32>,
    seed: Vec<i32>,
    step: Vec<i32>,
    x: Vec<i32>,
    y: Vec<i32>,
    z: Vec<i32>,
    state: Vec<i32>,
    count: Vec<i64>,
    in_mask: Vec<i32>,
    imported: Vec<i64>,
    /// The observations so far.
    pub len: usize,
}

impl Observations {
    pub fn rows(&self) -> usize {
        self.in_mask.len()
    }

    /// Ends an observation, whose rows a model has added. Ids count from 0.
    pub fn end(&mut self, seed: u32) {
        self.id.resize(self.rows(), self.len as i32);
        self.seed.resize(self.rows(), (seed >> 1) as i32);
        self.len += 1;
    }

    pub fn into_arrow(mut self) -> Result<RecordBatch> {
        if !self.imported.is_empty() {
            self.imported.resize(self.rows(), 0);
        }
        let small = |values: Vec<i32>| Arc::new(Int32Array::from(values)) as ArrayRef;
        let large = |values: Vec<i64>| Arc::new(Int64Array::from(values)) as ArrayRef;
        let columns = [
            ("id", small(self.id)),
            ("seed", small(self.seed)),
            ("step", small(self.step)),
            ("x", small(self.x)),
            ("y", small(self.y)),
            ("z", small(self.z)),
            ("state", small(self.state)),
            ("count", large(self.count)),
            ("in_mask", small(self.in_mask)),
            ("imported", large(self.imported)),
        ];
        RecordBatch::try_from_iter(columns.into_iter().filter(|(_, column)| !column.is_empty()))
            .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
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

/// What a model provides so that own estimators can be given its observations.
pub trait Tabular: Model {
    /// What an estimate is of, if it does not say.
    const MAIN_ESTIMAND: &'static str;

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
        Ok(())
    }
}

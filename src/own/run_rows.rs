//! The rows that a user's simulator has written for one run → that run, for the models of counts
//! and of lattices.

use super::columns::Fault;
use crate::lattice::{BitGrid, Bounds, MAX_COORDINATE, Site};
use crate::models::branching::reports::{MAX_PERIOD, Report, Reports, WHOLE_SHARE};
use crate::models::branching::{self, Series};
use crate::models::contact::{self, Snapshot};
use crate::models::discrete_contact::{self, Maps};
use std::collections::HashMap;
use std::ops::RangeInclusive;

/// The largest count that the table's numbers hold exactly.
const MAX_COUNT: i64 = 1 << 53;

/// The rows of one run.
pub struct RunRows<'a> {
    /// The columns of the whole table, with NaN for an empty cell.
    pub columns: &'a HashMap<&'a str, Vec<f64>>,
    pub rows: &'a [usize],
}

impl RunRows<'_> {
    /// `None` if the table has no such column.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let column = self.columns.get(name)?;
        Some(self.rows.iter().map(|row| column[*row]).collect())
    }

    /// A column of whole numbers in a range. A cell that is empty, or a column that is absent, has
    /// the `default` if there is one.
    pub fn wholes(
        &self,
        name: &str,
        range: RangeInclusive<i64>,
        default: Option<i64>,
    ) -> Result<Vec<i64>, Fault> {
        let whole = |value: f64| match default {
            Some(default) if value.is_nan() => Ok(default),
            _ if value.fract() == 0.0 && range.contains(&(value as i64)) => Ok(value as i64),
            _ => Err(format!(
                "gave {} as a `{name}`; it must be a whole number from {} to {}",
                if value.is_nan() { "an empty cell".into() } else { value.to_string() },
                range.start(),
                range.end()
            )),
        };
        let values = self.numbers(name).unwrap_or_else(|| vec![f64::NAN; self.rows.len()]);
        values.into_iter().map(whole).collect()
    }

    fn sites(&self, dimension: usize) -> Result<Vec<Site>, Fault> {
        let along = |axis: usize| match axis < dimension {
            true => self.wholes(["x", "y", "z"][axis], -MAX_COORDINATE..=MAX_COORDINATE, None),
            false => self.wholes(["x", "y", "z"][axis], 0..=0, Some(0)),
        };
        let (x, y, z) = (along(0)?, along(1)?, along(2)?);
        Ok((0..self.rows.len()).map(|row| [x[row], y[row], z[row]]).collect())
    }
}

/// The reports that the columns `reported`, `report_steps` and `share` describe. `rows` has the row of
/// each step from step 1. `None` if every step has a whole report of its own.
fn reports(
    table: &RunRows,
    rows: &[usize],
    local: &[Option<i64>],
) -> Result<Option<Reports>, Fault> {
    let reported = table.wholes("reported", 0..=1, Some(1))?;
    let lengths = table.wholes("report_steps", 0..=MAX_PERIOD as i64, Some(1))?;
    let mut reports = Reports::default();
    for (index, &row) in rows.iter().enumerate() {
        let (last, length) = (index as i64 + 1, lengths[row]);
        if reported[row] == 0 || length == 0 || local[index].is_none() {
            continue;
        }
        let first = last - length + 1;
        if first <= reports.all.last().map_or(0, |before| before.last) {
            return Err(format!(
                "gave {length} as the `report_steps` of step {last}, which reaches into the report or the history before it"
            ));
        }
        let count = local[first as usize - 1..=index].iter().flatten().sum();
        reports.all.push(Report { first, last, count });
    }
    let shares = table.numbers("share").unwrap_or_default();
    for share in rows.iter().rev().filter_map(|row| shares.get(*row)) {
        if !(0.001..=1000.0).contains(share) {
            return Err(format!("gave {share} as a `share`; it must be from 0.001 to 1000"));
        }
        reports.shares.push((share * WHOLE_SHARE as f64).round() as i64);
    }
    while reports.shares.pop_if(|share| *share == WHOLE_SHARE).is_some() {}
    Ok((reports.all.len() < rows.len() || !reports.shares.is_empty()).then_some(reports))
}

/// The history is the last d rows before step 1, with zeros before them if there are fewer.
pub fn series(parameters: &branching::Parameters, table: &RunRows) -> Result<Series, Fault> {
    let (order, last) = (parameters.a.as_ref().map_or(1, Vec::len), parameters.steps.unwrap_or(0));
    let steps = table.wholes("step", -1_000_000..=last as i64, None)?;
    let mut rows: Vec<usize> = (0..steps.len()).collect();
    rows.sort_by_key(|row| steps[*row]);
    let first = steps[rows[0]].min(1);
    if !rows.iter().map(|row| steps[*row]).eq(first..=last as i64) {
        return Err(format!(
            "did not give each step from {first} to {last} once; a run that has died out goes on with counts of 0"
        ));
    }
    // An empty count is a report that never came.
    let counts = table.wholes("count", 0..=MAX_COUNT, Some(-1))?;
    let imported = table.wholes("imported", 0..=MAX_COUNT, Some(0))?;
    if counts.iter().zip(&imported).any(|(count, imported)| imported > count.max(&0)) {
        return Err("gave more `imported` cases than the `count`, which includes them".into());
    }
    let history = rows.len() - last;
    let in_order = |values: &[i64]| rows.iter().map(|row| values[*row].max(0)).collect::<Vec<_>>();
    let local = |row: &usize| (counts[*row] >= 0).then(|| counts[*row] - imported[*row]);
    let local: Vec<Option<i64>> = rows[history..].iter().map(local).collect();
    let mut series = Series::new(history, in_order(&counts));
    series.reports = reports(table, &rows[history..], &local)?;
    if table.columns.contains_key("imported") {
        let mut imported = in_order(&imported);
        imported[..history].fill(0);
        series.imported = Some(imported);
    }
    if let Some(reports) = &series.reports {
        let imported = rows[history..].iter().map(|row| imported[*row]);
        let spread =
            reports.spread(last).into_iter().zip(imported).map(|(local, more)| local + more);
        series.counts.splice(history.., spread);
    }
    Ok(series.with_order(order))
}

/// Healthy sites need no rows.
pub fn snapshot(parameters: &contact::Parameters, table: &RunRows) -> Result<Snapshot, Fault> {
    let states = table.wholes("state", 0..=1, None)?;
    let sites = table.sites(parameters.dimension)?.into_iter().zip(states);
    let infected: Vec<Site> =
        sites.filter(|(_, state)| *state == 1).map(|(site, _)| site).collect();
    match Bounds::around(infected.iter().copied()) {
        Some(bounds) if bounds.is_allowed() => Ok(Snapshot::observed(
            parameters.dimension,
            BitGrid::from_sites(bounds, infected),
            None,
        )),
        Some(_) => Err("gave infected sites that lie too far apart for one lattice".into()),
        None => Err("gave no infected site; a run that dies out must start again".into()),
    }
}

/// Every site needs a row at every step. The lowest x and y become 0.
pub fn maps(parameters: &discrete_contact::Parameters, table: &RunRows) -> Result<Maps, Fault> {
    let last = parameters.steps.unwrap_or(0);
    let steps = table.wholes("step", 0..=last as i64, None)?;
    let (states, sites) = (table.wholes("state", 0..=1, None)?, table.sites(2)?);
    let incomplete =
        || format!("did not give each site of a rectangle once at each step from 0 to {last}");
    let frame = Bounds::around(sites.iter().copied()).filter(Bounds::is_allowed);
    let frame = frame.filter(|frame| frame.volume() * (last as u64 + 1) == sites.len() as u64);
    let Bounds { origin, size: [width, height, _] } = frame.ok_or_else(incomplete)?;
    if let Some(size) = parameters.size.as_ref().filter(|size| **size != [width, height]) {
        return Err(format!("gave maps of {width} × {height}, but `size` is {size:?}"));
    }
    if parameters.boundary == discrete_contact::Boundary::Torus && width.min(height) < 3 {
        return Err(format!(
            "gave maps of {width} × {height}, but a torus needs sides of 3 or more"
        ));
    }
    let bounds = Bounds::plane(width, height);
    let mut maps = vec![BitGrid::empty(bounds); last + 1];
    let mut listed = maps.clone();
    for ((step, [x, y, _]), state) in steps.into_iter().zip(sites).zip(states) {
        let site = [x - origin[0], y - origin[1], 0];
        if listed[step as usize].get(site) {
            return Err(incomplete());
        }
        listed[step as usize].set(site, true);
        maps[step as usize].set(site, state == 1);
    }
    Ok(Maps::new(bounds, maps.into_iter().flat_map(|map| map.words).collect(), None))
}

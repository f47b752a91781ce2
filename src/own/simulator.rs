//! Asks a user's simulator for runs.

use super::calls::{Batch, Calls};
use super::columns::{Fault, numbers, require};
use super::observations::Tabular;
use super::run_rows::RunRows;
use crate::config::Cell;
use crate::config::own::Role;
use crate::config::simulator::Simulator;
use crate::config::truth::{RunAndTruths, Truths, constant};
use crate::error::{Error, Result};
use crate::stats::stream::Stream;
use arrow::array::{ArrayRef, Int32Array, RecordBatch};
use serde_json::{Map, Value};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// A batch is expected to have at most this many rows.
const BATCH_ROWS: f64 = 2e6;

/// The runs that are wanted of one cell.
pub struct Order<'a, M: Tabular> {
    pub simulator: &'a Simulator,
    pub cell: &'a Cell,
    /// The cell in words.
    pub label: &'a str,
    pub parameters: &'a M::Parameters,
    pub stream: Stream,
    pub replicates: Range<u64>,
}

/// A replicate's seed, below 2³¹. Each step here is one-to-one, so no two of a cell share a seed.
fn seed(cell: Stream, replicate: u64) -> i32 {
    const MASK: u64 = (1 << 31) - 1;
    let mut seed = replicate;
    for key in cell.words() {
        seed = seed.wrapping_add(key).wrapping_mul(0x2545_f491) & MASK;
        seed ^= seed >> 15;
    }
    seed as i32
}

/// Writes whole numbers with no decimal point, so that a program may use them as sizes.
fn plainly(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(plainly).collect(),
        _ => value
            .as_f64()
            .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
            .map_or_else(|| value.clone(), |number| (number as i64).into()),
    }
}

/// The values of a truth's column: one for the whole run, or one for each step from step 1.
fn truth_in(table: &RunRows, estimand: &str) -> std::result::Result<Option<Vec<f64>>, Fault> {
    let Some(values) = table.numbers(estimand) else { return Ok(None) };
    let Some(steps) = table.numbers("step") else {
        let only = constant(values.into_iter()).map(|only| Some(vec![only]));
        return only.ok_or_else(|| format!("gave several values of `{estimand}` within a run"));
    };
    let mut by_step: Vec<Option<f64>> = Vec::new();
    for (step, value) in steps.into_iter().zip(values).filter(|(step, _)| *step >= 1.0) {
        by_step.resize(by_step.len().max(step as usize), None);
        let earlier = by_step[step as usize - 1].replace(value);
        if constant(earlier.into_iter().chain([value])).is_none() {
            return Err(format!("gave several values of `{estimand}` at step {step}"));
        }
    }
    let by_step: Vec<f64> = by_step.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
    Ok(Some(constant(by_step.iter().copied()).map_or(by_step, |only| vec![only])))
}

impl<M: Tabular> Order<'_, M> {
    /// The cell's parameters that have a value, as JSON.
    fn told(&self) -> String {
        let own = &self.simulator.keys.parameters;
        let given = self.cell.params.iter().filter(|(_, value)| !value.is_null());
        let entry = |(name, value): (&String, &Value)| {
            (name.clone(), if own.contains(name) { plainly(value) } else { value.clone() })
        };
        Value::from(given.map(entry).collect::<Map<_, _>>()).to_string()
    }

    fn run(&self, rows: &RunRows) -> std::result::Result<RunAndTruths<M>, Fault> {
        let (run, mut truths) = (M::run_from(self.parameters, rows)?, Truths::default());
        for estimand in M::ESTIMANDS {
            let parameter = self.cell.param(estimand).as_f64().map(|value| vec![value]);
            if let Some(values) = truth_in(rows, estimand)?.or(parameter) {
                truths.set(estimand, values);
            }
        }
        Ok(RunAndTruths { run, truths })
    }

    /// The runs of these replicates, from the table that the simulator wrote for them.
    fn read(
        &self,
        table: &RecordBatch,
        is_text: bool,
        ids: Range<u64>,
    ) -> std::result::Result<Vec<RunAndTruths<M>>, Fault> {
        let (needed, optional) = M::SIMULATED_COLUMNS;
        let needed = [&["id"], needed].concat();
        require(table, &needed)?;
        let names = needed.iter().chain(optional).chain(M::ESTIMANDS).copied();
        let columns: HashMap<&str, Vec<f64>> = names
            .filter(|name| table.column_by_name(name).is_some())
            .map(|name| Ok((name, numbers(table, name, is_text)?)))
            .collect::<std::result::Result<_, Fault>>()?;
        let mut rows_of_runs = vec![Vec::new(); (ids.end - ids.start) as usize];
        for (row, id) in columns["id"].iter().enumerate() {
            if id.fract() != 0.0 || !(ids.start as f64..ids.end as f64).contains(id) {
                return Err(format!(
                    "gave the unknown id {id} in row {}; those of this batch are {} to {}",
                    row + 1,
                    ids.start,
                    ids.end - 1
                ));
            }
            rows_of_runs[(*id as u64 - ids.start) as usize].push(row);
        }
        let run = |(rows, id): (&Vec<usize>, u64)| match rows.is_empty() {
            true => Err(format!("gave no rows for the id {id}")),
            false => (self.run(&RunRows { columns: &columns, rows }))
                .map_err(|fault| format!("{fault} (in replicate {id})")),
        };
        rows_of_runs.iter().zip(ids).map(run).collect()
    }
}

impl Calls<'_> {
    /// The first of the runs, and as many of the next as make one batch.
    pub fn simulate<M: Tabular>(&self, order: &Order<M>) -> Result<Vec<RunAndTruths<M>>> {
        let Range { start, end } = order.replicates;
        let most = (BATCH_ROWS / M::expected_rows(order.parameters)).max(1.0) as u64;
        let ids = |items: Range<usize>| start + items.start as u64..start + items.end as u64;
        let table = |items: Range<usize>| {
            let column = |of: &dyn Fn(u64) -> i32| {
                Arc::new(Int32Array::from_iter_values(ids(items.clone()).map(of))) as ArrayRef
            };
            let columns =
                [("id", column(&|id| id as i32)), ("seed", column(&|id| seed(order.stream, id)))];
            RecordBatch::try_from_iter(columns)
                .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
        };
        let answers = self.answers(&Batch {
            role: Role::Simulator,
            keys: &order.simulator.keys,
            told: &order.told(),
            items: (end - start).min(most) as usize,
            table: &table,
            read: &|table, is_text, items| order.read(table, is_text, ids(items)),
            name_of: &|item| {
                let replicate = start + item as u64;
                (
                    format!("replicate {replicate} of {}", order.label),
                    format!("{}-{replicate}", order.cell.id),
                )
            },
        })?;
        Ok(answers.into_iter().flatten().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_replicates_of_a_cell_have_different_seeds() {
        // Among so many random numbers below 2³¹, about 58 pairs would be equal.
        let cell = Stream::root(1, "cell");
        let seeds: std::collections::HashSet<i32> = (0..500_000).map(|id| seed(cell, id)).collect();
        assert!(seeds.len() == 500_000 && seeds.iter().all(|seed| *seed >= 0));
    }
}

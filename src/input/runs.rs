//! Observed files with `replicate` or `truth`: the runs of each cell with their truths, a few at a time.

use super::data::{Data, Input};
use super::number::is_missing;
use super::options::{Decimal, FileOptions};
use super::readable::{Observation, Readable};
use super::run_file::{Entry, RunFile, RunGroup};
use super::sheet::Sheet;
use super::table::Table;
use crate::config::RunSource;
use crate::config::truth::{RunAndTruths, Truths, constant};
use crate::config::values::{number, only_keys, shown, to_map};
use crate::error::{Error, Result, refuse};
use crate::text::shortened;
use serde_json::{Map, Value};
use std::collections::HashMap;
use std::sync::Arc;

/// The column by which the model's reader is to tell the runs apart.
pub const RUN_COLUMN: &str = "spreadlab run";

/// The runs that are read together: at most so many, with about so many rows in all.
const BATCH_RUNS: u64 = 32;
const BATCH_ROWS: u64 = 200_000;

/// What the key `truth` says: for some estimands a number, and for others a column.
#[derive(Clone, Debug, Default)]
pub struct GivenTruths {
    pub numbers: Truths,
    pub columns: Vec<(&'static str, String)>,
}

impl GivenTruths {
    pub fn parse(estimands: &[&'static str], given: &Value) -> Result<Self> {
        let mut truths = Self::default();
        match given {
            Value::Null => {}
            Value::Object(map) => {
                only_keys(map, estimands).map_err(|fault| fault.under("truth"))?
            }
            _ => refuse!(
                "truth: {} is not allowed; give a number or a column for each parameter, as in {{{}: COLUMN}}",
                shown(given),
                estimands[0]
            ),
        }
        for estimand in estimands {
            match &given[*estimand] {
                Value::Null => {}
                value if let Some(number) = number(value) => {
                    truths.numbers.set(estimand, vec![number])
                }
                Value::String(column) => truths.columns.push((estimand, column.clone())),
                value => refuse!(
                    "truth.{estimand}: {} is not allowed; give a number, or the name of a column",
                    shown(value)
                ),
            }
        }
        Ok(truths)
    }
}

/// One group of a file.
pub struct RunCell {
    /// As the column `source` has it.
    pub name: String,
    pub file: Arc<RunFile>,
    /// Its index among the file's groups.
    pub group: usize,
    /// The parameters and the end of its first run, which the others must share. Absent until that is read.
    pub shape: Option<(Map<String, Value>, f64)>,
}

impl RunCell {
    pub fn group(&self) -> &RunGroup {
        &self.file.groups[self.group]
    }
}

pub struct Runs<M: Readable> {
    /// It has [`RUN_COLUMN`] as its `by`.
    pub reader: M::Reader,
    /// Its options for the file.
    pub options: FileOptions,
    pub truths: GivenTruths,
    pub cells: Vec<RunCell>,
}

impl<M: Readable> std::fmt::Debug for Runs<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_list().entries(self.cells.iter().map(|cell| &cell.name)).finish()
    }
}

/// What the reader is to call a run.
fn label(run: &Entry) -> &str {
    if run.label.is_empty() { "1" } else { &run.label }
}

impl<M: Readable> Runs<M> {
    /// The runs as one sheet for the model's reader; and by run and by column, the truth in each row.
    fn sheet(&self, file: &RunFile, runs: &[Entry]) -> Result<(Sheet, Vec<Vec<Vec<f64>>>)> {
        let mut sheet = file.blank.clone();
        file.names.iter().map(String::as_str).chain([RUN_COLUMN]).for_each(|name| sheet.push(name));
        sheet.end_row(1)?;
        sheet.has_names = true;
        let mut truths = vec![vec![Vec::new(); self.truths.columns.len()]; runs.len()];
        file.each_row(runs, |run, row| {
            let mut cells = row.cells();
            for ((_, name), values) in self.truths.columns.iter().zip(&mut truths[run]) {
                let cell = cells.next().unwrap_or_default();
                // A truth is too small to have a mark for thousands, so a comma is a decimal one.
                let value = cell.parse().ok().or_else(|| Decimal::Comma.real(cell));
                match value.filter(|value: &f64| value.is_finite()) {
                    Some(value) => values.push(value),
                    None if cell.is_empty() || is_missing(cell) => values.push(f64::NAN),
                    None => refuse!(
                        "line {}: `{name}` is `{}`, but a truth is a number, or empty where it is not known",
                        row.line,
                        shortened(cell)
                    ),
                }
            }
            cells.chain([label(&runs[run])]).for_each(|cell| sheet.push(cell));
            sheet.end_row(row.line.into())
        })?;
        Ok((sheet, truths))
    }

    /// A truth for each step, from one for each row.
    fn by_step(&self, table: &Table, run: &Observation<M>, values: &[f64]) -> Result<Vec<f64>> {
        let steps = M::steps_of_rows(table, &self.reader, run)?;
        if steps.len() != values.len() {
            refuse!("some of its rows are not data; remove them");
        }
        let mut by_step = vec![f64::NAN; run.observed_at as usize];
        for (row, (steps, value)) in steps.into_iter().zip(values).enumerate() {
            for step in steps.filter(|step| *step >= 1 && !value.is_nan()) {
                let Some(cell) = by_step.get_mut(step as usize - 1) else { break };
                if !cell.is_nan() && cell != value {
                    refuse!("{} gives it a second value at one time", table.place(row));
                }
                *cell = *value;
            }
        }
        Ok(by_step)
    }

    /// Reads the runs of a cell that are read together with this replicate, from that one on.
    pub fn observe(&self, cell: &RunCell, replicate: u64) -> Result<Vec<(Observation<M>, Truths)>> {
        let RunGroup { runs, rows, .. } = cell.group();
        // The batches have fixed bounds, so no reading can depend on how the work is divided.
        let size = (BATCH_ROWS * runs.len() as u64 / rows).clamp(1, BATCH_RUNS);
        let first = (replicate - replicate % size) as usize;
        let runs = &runs[first..runs.len().min(first + size as usize)];
        let (sheet, columns) =
            self.sheet(&cell.file, runs).map_err(|error| error.at(&cell.name))?;
        let data = Data(vec![Input::Cells { name: cell.name.clone(), sheet: sheet.clone() }]);
        let mut read: HashMap<_, _> = M::read_groups(&data, &self.reader)?.into_iter().collect();
        let tables = std::cell::LazyCell::new(|| {
            let groups = Table::new(&sheet, &[], &self.options).and_then(Table::groups);
            groups.unwrap_or_default().into_iter().collect::<HashMap<_, _>>()
        });
        let one = |(run, columns): (&Entry, Vec<Vec<f64>>)| {
            let key = Some(label(run).to_owned());
            let place = || match run.label.is_empty() {
                true => cell.name.clone(),
                false => format!("{}: run `{}`", cell.name, shortened(&run.label)),
            };
            let Some(observation) = read.remove(&key) else {
                refuse!("{}: has no rows of data", place())
            };
            // The reader took the runs for groups.
            let as_group = format!("{}: group `{}`", cell.name, shortened(label(run)));
            let observation = observation.map_err(|error| match error {
                Error::Input(message) => Error::Input(message.replace(&as_group, &place())),
                other => other,
            })?;
            let mut truths = self.truths.numbers.clone();
            for ((estimand, name), values) in self.truths.columns.iter().zip(columns) {
                let values = match (constant(values.iter().copied()), || tables.get(&key)) {
                    (Some(only), _) => Ok(vec![only]),
                    (None, table) if let Some(table) = table() => {
                        self.by_step(table, &observation, &values)
                    }
                    _ => Err(Error::Input("its rows have no times".into())),
                };
                let changes = |error: Error| {
                    error.at(format_args!("{}: `{name}` changes within the run", place()))
                };
                truths.set(estimand, values.map_err(changes)?);
            }
            if let Some((params, end)) = &cell.shape {
                if *end != observation.observed_at {
                    refuse!(
                        "{}: has {} steps to fit, but the first run has {end}. The runs of a group must be equally long: after an epidemic has died out, add rows of zeros",
                        place(),
                        observation.observed_at
                    );
                }
                if let Some((name, value)) = to_map(&observation.params)
                    .iter()
                    .find(|(name, value)| params[*name] != **value)
                {
                    refuse!(
                        "{}: its `{name}` is {}, but the first run's is {}; the runs of a group must be alike in that",
                        place(),
                        shown(value),
                        shown(&params[name])
                    );
                }
            }
            Ok((observation, truths))
        };
        runs.iter().zip(columns).skip(replicate as usize - first).map(one).collect()
    }
}

impl<M: Readable> RunSource<M> for Runs<M> {
    fn read_from(&self, cell: usize, replicate: u64) -> Result<Vec<RunAndTruths<M>>> {
        let runs = self.observe(&self.cells[cell], replicate)?.into_iter();
        Ok(runs.map(|(Observation { run, .. }, truths)| RunAndTruths { run, truths }).collect())
    }
}

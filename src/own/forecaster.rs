//! Asks a user's forecaster for its forecasts from one origin.
//!
//! A call is never for several origins, as the table of a later one would give an earlier one's
//! answers away.

use super::calls::{Batch, Calls};
use super::columns::{Fault, numbers, require, text, texts};
use crate::config::Cell;
use crate::config::backtest::{Backtest, Forecast, History, Origin, Standing};
use crate::config::own::{OwnKeys, Role};
use crate::error::{Error, Result};
use crate::models::branching::Offspring;
use crate::models::branching::predictions::HUB_LEVELS;
use crate::text::{shortened, some_of};
use arrow::array::{ArrayRef, Date32Array, Int32Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::Date32Type;
use serde_json::json;
use std::sync::Arc;

/// One origin, for one forecaster.
pub struct Assignment<'a> {
    pub backtest: &'a Backtest,
    pub keys: &'a OwnKeys,
    pub origin: &'a Origin,
    pub cell: &'a Cell,
    pub seed: i32,
    pub offspring: Option<&'a Offspring>,
    /// The counts as they were known then.
    pub standings: &'a [Standing],
}

fn instants(history: &History, values: impl Iterator<Item = i64>) -> ArrayRef {
    match history.is_dated {
        true => Arc::new(Date32Array::from_iter(
            values.map(|instant| history.date(instant).map(Date32Type::from_naive_date)),
        )),
        false => Arc::new(Int64Array::from_iter_values(values)),
    }
}

impl Assignment<'_> {
    fn told(&self) -> String {
        let Self { backtest, origin, offspring, .. } = self;
        let history = &backtest.history;
        let when = |instant: i64| {
            history.date(instant).map_or(json!(instant), |date| json!(date.to_string()))
        };
        let date = |horizon: i64| {
            origin
                .period
                .checked_add_signed(horizon as isize)
                .map(|period| when(history.periods[period]))
        };
        let mut told = json!({
            "origin": when(origin.instant),
            "horizons": backtest.horizons().collect::<Vec<_>>(),
            "dates": backtest.horizons().map(date).collect::<Vec<_>>(),
            "levels": HUB_LEVELS[..],
            "total": backtest.keys.total,
        });
        if let Some(Offspring { a, b }) = offspring {
            (told["a"], told["b"]) = (json!(a), json!(b));
        }
        told.to_string()
    }

    fn table(&self) -> Result<RecordBatch> {
        let (history, rows) = (&self.backtest.history, || self.standings.iter());
        let constant =
            |value: i32| Arc::new(Int32Array::from_value(value, rows().len())) as ArrayRef;
        let locations = rows().map(|row| &history.locations[row.location]);
        RecordBatch::try_from_iter([
            ("id", constant(0)),
            ("seed", constant(self.seed)),
            ("location", Arc::new(StringArray::from_iter_values(locations))),
            ("date", instants(history, rows().map(|row| row.date))),
            ("report_date", instants(history, rows().map(|row| row.report_date))),
            ("count", Arc::new(Int64Array::from_iter_values(rows().map(|row| row.count)))),
        ])
        .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
    }

    /// A row with no value, or for a horizon that was not asked for, is passed over.
    fn read(
        &self,
        table: &RecordBatch,
        is_text: bool,
    ) -> std::result::Result<Vec<Forecast>, Fault> {
        if table.num_rows() == 0 {
            return Ok(Vec::new());
        }
        require(table, &["location", "horizon", "level", "value"])?;
        let (history, column) = (&self.backtest.history, |name| numbers(table, name, is_text));
        let (horizons, levels, values) = (column("horizon")?, column("level")?, column("value")?);
        // A location that looks like a number may have been read as one.
        let names = texts(table, "location").or_else(|fault| {
            let numbers = column("location").map_err(|_| fault)?;
            Ok::<_, Fault>(StringArray::from_iter_values(numbers.iter().map(f64::to_string)))
        })?;
        let mut rows = Vec::new();
        for row in (0..table.num_rows()).filter(|row| !values[*row].is_nan()) {
            // `NA` is Namibia, and what R writes for it too.
            let name = text(&names, row).unwrap_or("NA");
            let Some(location) = history.location(name) else {
                return Err(format!(
                    "gave the location `{}` in row {}; the file has {}",
                    shortened(name),
                    row + 1,
                    some_of(&history.locations)
                ));
            };
            if horizons[row].fract() != 0.0 {
                return Err(format!("gave a `horizon` in row {} that is no whole number", row + 1));
            }
            if self.backtest.horizons().contains(&(horizons[row] as i64)) {
                rows.push((location, horizons[row] as i64, levels[row], values[row]));
            }
        }
        Forecast::gather(rows, history)
    }
}

impl Calls<'_> {
    /// `None` if it failed, and its failures are recorded.
    pub fn forecast(&self, assignment: &Assignment) -> Result<Option<Vec<Forecast>>> {
        if assignment.standings.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let origin = assignment.backtest.history.text(assignment.origin.instant);
        let answers = self.answers(&Batch {
            role: Role::Forecaster,
            keys: assignment.keys,
            told: &assignment.told(),
            items: 1,
            table: &|_| assignment.table(),
            read: &|table, is_text, _| assignment.read(table, is_text),
            name_of: &|_| (format!("the origin {origin}"), assignment.cell.id.clone()),
        })?;
        Ok(answers.into_iter().next().flatten())
    }
}

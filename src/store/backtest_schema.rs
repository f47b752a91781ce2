//! The columns of a backtest's files; docs/backtests.md explains them.

use super::typed_row::{Columns, Datum, columns};
use crate::config::backtest::History;
use arrow::datatypes::{DataType, Field};
use chrono::NaiveDate;

/// A date, or one of the file's whole numbers if it has no dates.
#[derive(Clone, Copy)]
pub enum When {
    Date(NaiveDate),
    Time(i64),
    Unknown,
}

impl When {
    pub fn of(history: &History, instant: i64) -> Self {
        history.date(instant).map_or(Self::Time(instant), Self::Date)
    }
}

impl Columns for When {
    /// [`fields`] changes the type for a file without dates.
    fn add_fields(name: &str, fields: &mut Vec<Field>) {
        NaiveDate::add_fields(name, fields);
    }

    fn each_cell(&self, take: &mut impl FnMut(Datum)) {
        take(match *self {
            Self::Date(date) => Datum::Date(date),
            Self::Time(time) => Datum::Int(time),
            Self::Unknown => Datum::Null,
        });
    }
}

/// The columns of `Row` in a backtest with this history.
pub fn fields<Row: Columns>(history: &History) -> Vec<Field> {
    let typed = |field: Field| match field.data_type() {
        DataType::Date32 if !history.is_dated => field.with_data_type(DataType::Int64),
        _ => field,
    };
    Row::fields().into_iter().map(typed).collect()
}

columns! {
    /// The first columns of `forecasts/`, which are those of its cell.
    pub struct ForecastCell<'a> {
        study: &'a str,
        cell_id: &'a str,
    }
}

columns! {
    /// The rest of a row of `forecasts/`. An origin at which the forecaster failed has one row, with
    /// the status `error` and no target.
    pub struct ForecastRow<'a> {
        forecaster: &'a str,
        origin: When,
        location: Option<&'a str>,
        horizon: Option<i64>,
        date: When,
        level: Option<f64>,
        value: Option<f64>,
        status: &'a str,
    }
}

columns! {
    /// A row of `truth.parquet`.
    pub struct TruthRow<'a> {
        location: &'a str,
        date: When,
        count: i64,
    }
}

columns! {
    /// A row of `scores.parquet`.
    pub struct ScoreRow<'a> {
        study: &'a str,
        forecaster: &'a str,
        horizon: Option<i64>,
        n: u64,
        wis: Option<f64>,
        log_wis: Option<f64>,
        relative_wis: Option<f64>,
        relative_log_wis: Option<f64>,
        coverage_50: Option<f64>,
        coverage_95: Option<f64>,
        spread: Option<f64>,
        too_high: Option<f64>,
        too_low: Option<f64>,
        log_spread: Option<f64>,
        log_too_high: Option<f64>,
        log_too_low: Option<f64>,
        relative_wis_se: Option<f64>,
        relative_wis_low: Option<f64>,
        relative_wis_high: Option<f64>,
        relative_log_wis_se: Option<f64>,
        relative_log_wis_low: Option<f64>,
        relative_log_wis_high: Option<f64>,
        n_shared: u64,
        n_origins: u64,
        n_failed: u64,
        baseline: &'a str,
    }
}

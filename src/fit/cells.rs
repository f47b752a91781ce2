//! Estimates as the cells of a table for people.

use crate::config::EstimatorLabel;
use crate::models::{Estimate, Status};
use crate::text::grid::{Cell, rounded_by, significant};

/// The digits of an estimate that its uncertainty leaves meaningful.
pub fn scale(estimate: &Estimate) -> Option<f64> {
    estimate.std_error.or(estimate.interval.map(|(low, high)| (high - low) / 4.0))
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

fn level_text(level: f64) -> String {
    format!("{}%", (level * 1e4).round() / 100.0)
}

/// Such as "95% interval".
pub fn interval_heading(level: f64) -> String {
    format!("{} interval", level_text(level))
}

/// The levels of the intervals in one table. A level that they share is in their heading; if they
/// differ, each has its own in a column beside it.
pub struct Levels {
    shared: Option<f64>,
}

impl Levels {
    pub fn of<'a>(estimators: impl IntoIterator<Item = &'a EstimatorLabel>) -> Self {
        let mut levels = estimators.into_iter().filter_map(|estimator| Some(estimator.interval?.1));
        Self { shared: levels.next().filter(|first| levels.all(|level| level == *first)) }
    }

    pub fn heading(&self) -> String {
        self.shared.map_or("interval".into(), interval_heading)
    }

    /// For the column `level`. It is empty if the level is shared, so the column can be pruned.
    pub fn cell(&self, estimator: &EstimatorLabel) -> Cell {
        let interval = estimator.interval.filter(|_| self.shared.is_none());
        Cell::number(interval.map_or(String::new(), |(_, level)| level_text(level)))
    }
}

pub fn interval_text(estimate: &Estimate) -> String {
    let end = |value: f64| rounded_by(value, scale(estimate));
    estimate.interval.map_or(String::new(), |(low, high)| format!("{} to {}", end(low), end(high)))
}

/// The estimate, its standard error, its interval, and its status unless that is `ok`.
pub fn result_cells(estimate: &Estimate) -> [Cell; 4] {
    let number = |value: Option<f64>| {
        Cell::number(value.map_or(String::new(), |value| rounded_by(value, scale(estimate))))
    };
    let status = if estimate.status == Status::Ok { "" } else { estimate.status.name() };
    [
        number(estimate.value),
        number(estimate.std_error),
        Cell::number(interval_text(estimate)),
        Cell::text(status),
    ]
}

pub fn p_text(p: f64) -> String {
    if p < 1e-4 { "p < 0.0001".into() } else { format!("p = {}", significant(p, 2)) }
}

pub fn count_cell(count: Option<u64>) -> Cell {
    Cell::number(count.map_or(String::new(), |count| count.to_string()))
}

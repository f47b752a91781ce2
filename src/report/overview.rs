//! For a study of many cells: how each estimator does over all of them, and where it does worst.

use super::summary::{Summary, grouped, measured, shown};
use crate::config::field::Field;
use crate::stats::median::Median;
use crate::store::Row;
use crate::text::grid::{Cell, Grid, significant};

/// A study with more cells than this has too many to show in one table.
pub const MANY_CELLS: usize = 24;

/// The most rows of each table.
const METHODS: usize = 40;
const WORST: usize = 15;

/// A measure is clearly off if it is this many Monte Carlo standard errors out. By chance 3 rows in
/// 1,000 lie further out.
const CLEAR: f64 = 3.0;

/// How far a row's bias is from 0, in its Monte Carlo errors.
fn bias_score(row: &Row) -> Option<f64> {
    Some((row.float("bias")? / row.float("bias_mcse")?).abs()).filter(|score| !score.is_nan())
}

/// How far its coverage falls short, in the Monte Carlo errors that it would have at its level.
fn shortfall_score(row: &Row) -> Option<f64> {
    let level = row.float("level")?;
    Some(
        (level - row.float("coverage")?)
            / (level * (1.0 - level) / row.float("n_intervals")?).sqrt(),
    )
}

fn by_method(summary: &Summary, rows: &[&Row]) -> Grid {
    let fields = ["mask_id", "estimator_id", "parameter"].map(Field::column);
    let line = |rows: &Vec<&Row>| {
        let values =
            |measure: &str| rows.iter().filter_map(|row| row.float(measure)).collect::<Vec<_>>();
        let number = |value: Option<f64>| {
            Cell::number(value.map(|value| significant(value, 3)).unwrap_or_default())
        };
        let median = |measure| number(Median::of(&mut values(measure)).map(|median| median.value));
        let clear = |score: fn(&Row) -> Option<f64>| {
            let scores: Vec<f64> = rows.iter().filter_map(|row| score(row)).collect();
            let count = scores.iter().filter(|score| **score > CLEAR).count();
            Cell::number(if scores.is_empty() { String::new() } else { count.to_string() })
        };
        let numbers = [
            Cell::number(rows.len()),
            median("bias"),
            clear(bias_score),
            median("rmse"),
            median("coverage"),
            number(values("coverage").into_iter().reduce(f64::min)),
            clear(shortfall_score),
        ];
        fields.iter().map(|field| shown(rows[0], field)).chain(numbers).collect()
    };
    let header = [
        "mask",
        "estimator",
        "parameter",
        "rows",
        "bias",
        "biased",
        "rmse",
        "coverage",
        "least",
        "short",
    ];
    let lines = grouped(rows, &fields).iter().take(METHODS).map(line).collect();
    Grid {
        // The name cannot clash, because no declared table has a plus in its name.
        name: "all+cells".into(),
        labels: fields.len(),
        printed_rows: None,
        note: format!(
            "Bias, rmse and coverage are medians over the rows. `least` is the lowest coverage. `biased` and `short` count the rows whose bias or lack of coverage is over {CLEAR} Monte Carlo errors.{}",
            summary.caveat()
        ),
        ..Grid::new(format!("Over all {} cells", summary.study.cells.len()), &header, lines)
    }
    .pruned()
}

fn worst(
    summary: &Summary,
    rows: &[&Row],
    name: &str,
    title: &str,
    score: fn(&Row) -> Option<f64>,
) -> Grid {
    let fields = summary.telling_apart(rows, &[]);
    let mut scored: Vec<(f64, &Row)> =
        rows.iter().filter_map(|row| Some((score(row)?, *row))).collect();
    scored.retain(|(score, _)| *score > CLEAR);
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let measures = ["bias", "rmse", "coverage", "n_used", "n_failed"];
    let line = |(_, row): &(f64, &Row)| {
        let numbers = measures
            .map(|name| measured(row, name))
            .map(|(value, error)| Cell::measured(value, error));
        fields.iter().map(|field| shown(row, field)).chain(numbers).collect()
    };
    Grid {
        name: name.into(),
        title: title.into(),
        header: fields
            .iter()
            .map(|field| summary.label(field))
            .chain(measures.map(String::from))
            .collect(),
        labels: fields.len(),
        printed_rows: None,
        rows: scored.iter().take(WORST).map(line).collect(),
        note: "The clearest cases first. Monte Carlo standard errors are in brackets.".into(),
    }
}

/// The tables of the overview. There are none for a study of few cells, or with no truth.
pub fn tables(summary: &Summary) -> Vec<Grid> {
    if summary.study.cells.len() <= MANY_CELLS || !summary.study.has_truth() {
        return Vec::new();
    }
    let rows: Vec<&Row> = summary.rows.iter().collect();
    let mut grids = vec![
        by_method(summary, &rows),
        worst(summary, &rows, "worst+bias", "Where the bias is clear", bias_score),
        worst(
            summary,
            &rows,
            "worst+coverage",
            "Where the intervals cover too seldom",
            shortfall_score,
        ),
    ];
    grids.retain(|grid| !grid.rows.is_empty());
    grids
}

//! The summary → the efficiency table, and the tables that a config declares.

use super::chart::MAX_PANELS;
use super::compare::Comparison;
use super::summary::{Summary, grouped, key, measured, shown};
use crate::check::Check;
use crate::config::field::Field;
use crate::config::layout::DeclaredTable;
use crate::store::Row;
use crate::text::grid::{Cell, Grid, significant};
use std::collections::HashMap;

const ERRORS: &str = "Monte Carlo standard errors are in brackets.";

fn cell(row: &Row, measure: &str) -> Cell {
    let (value, error) = measured(row, measure);
    Cell::measured(value, error)
}

/// A row for each of the first `most` rows of the summary; `brief` keeps it narrow for a terminal.
pub fn efficiency(summary: &Summary, most: usize, brief: bool) -> Grid {
    let study = summary.study;
    let rows: Vec<&Row> = summary.rows.iter().collect();
    let mut fields = summary.telling_apart(&rows, &[]);
    if fields.is_empty() {
        fields.push(Field::column("parameter"));
    }
    let compared = study.masks.len() * study.estimators.len() > 1;
    let troubled = |name: &str| rows.iter().any(|row| row.int(name) != Some(0));
    let measures = [
        ("mean", true),
        ("bias", !brief),
        ("empirical_se", true),
        ("mse", !brief || !compared),
        ("model_se", !brief || !study.has_replicates()),
        ("coverage", true),
        ("relative_efficiency", compared),
        ("sigma2", !brief),
        ("interval_width", !brief),
        ("rejection", !brief),
        (
            "n_used",
            !brief || study.cells.iter().any(|cell| cell.replicates != study.cells[0].replicates),
        ),
        ("n_failed", !brief || troubled("n_failed")),
        ("n_flagged", troubled("n_flagged")),
        ("n_missing", troubled("n_missing")),
        (
            "n_intervals",
            !brief
                || rows.iter().any(|row| {
                    row.float("coverage").is_some() && row.int("n_intervals") < row.int("n_used")
                }),
        ),
    ];
    let measures: Vec<&str> =
        measures.into_iter().filter(|(_, wanted)| *wanted).map(|(name, _)| name).collect();
    let line = |row: &&Row| {
        fields
            .iter()
            .map(|field| shown(row, field))
            .chain(measures.iter().map(|measure| cell(row, measure)))
            .collect()
    };
    let more = rows.len().saturating_sub(most) + summary.left_out;
    let mut note =
        if more > 0 { format!("{more} more rows are in summary.csv. ") } else { String::new() };
    if study.has_replicates() {
        note += ERRORS;
        let (mask, estimator) = study.baseline_ids();
        note.extend(compared.then(|| format!(" Efficiency is relative to {estimator} on {mask}.")));
    }
    let grid = Grid {
        name: "efficiency".into(),
        title: match study.has_replicates() {
            false => format!("{}: estimates from observed data", study.title),
            true => format!("{}: {} a cell", study.title, study.describe_replicates()),
        },
        header: fields
            .iter()
            .map(|field| summary.label(field))
            .chain(measures.iter().map(|name| (*name).into()))
            .collect(),
        labels: fields.len(),
        printed_rows: None,
        rows: rows.iter().take(most).map(line).collect(),
        note,
    };
    grid.pruned()
}

/// A grid for each panel. Whatever else tells rows apart is added to the rows' labels.
pub fn declared(
    summary: &Summary,
    table: &DeclaredTable,
    comparison: Option<&Comparison>,
) -> Vec<Grid> {
    let DeclaredTable { frame, columns, measures, .. } = table;
    let rows = summary.select(&frame.filter);
    let labels = [
        table.rows.clone(),
        summary.telling_apart(&rows, &[&table.rows[..], columns, &frame.panels].concat()),
    ]
    .concat();
    let mut printed: HashMap<(*const Row, &str), &str> = HashMap::new();
    for verdict in
        comparison.iter().filter(|_| table.published).flat_map(|comparison| &comparison.verdicts)
    {
        let measure = Some(verdict.entry.quantity.name())
            .filter(|name| *name != "estimate")
            .unwrap_or("mean");
        printed.extend(
            verdict
                .row
                .ok()
                .map(|row| ((std::ptr::from_ref(row), measure), verdict.entry.text.as_str())),
        );
    }
    let published = |row: &Row, measure: &'static str| {
        printed.get(&(std::ptr::from_ref(row), measure)).copied()
    };
    let panels = grouped(&rows, &frame.panels);
    let grid = |(index, rows): (usize, &Vec<&Row>)| {
        let mut heads: Vec<(Vec<&Row>, &str)> = grouped(rows, columns)
            .into_iter()
            .flat_map(|head| measures.iter().map(move |m| (head.clone(), *m)))
            .collect();
        let beside = heads
            .iter()
            .any(|(head, measure)| head.iter().any(|row| published(row, measure).is_some()));
        heads.retain(|(head, measure)| {
            !beside || head.iter().any(|row| published(row, measure).is_some())
        });
        let heading = |(head, measure): &(Vec<&Row>, &str)| {
            let values = columns.iter().map(|field| shown(head[0], field).text);
            values
                .chain((measures.len() > 1 || columns.is_empty()).then(|| (*measure).into()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let (head_keys, mut lines): (Vec<_>, _) =
            (heads.iter().map(|(head, _)| key(head[0], columns)).collect(), Vec::new());
        for line in grouped(rows, &labels) {
            let by_column: HashMap<_, &Row> =
                line.iter().map(|row| (key(row, columns), *row)).collect();
            let mut push = |tag: &str, fill: &dyn Fn(&Row, &'static str) -> Cell| {
                let cells = heads.iter().zip(&head_keys).map(|((_, measure), key)| {
                    by_column.get(key).map_or(Cell::number(""), |row| fill(row, measure))
                });
                lines.push(
                    labels
                        .iter()
                        .map(|field| shown(line[0], field))
                        .chain(beside.then(|| Cell::text(tag)))
                        .chain(cells)
                        .collect(),
                );
            };
            push("ours", &cell);
            if beside {
                push("published", &|row, measure| {
                    Cell::number(published(row, measure).unwrap_or_default())
                });
            }
        }
        let across =
            columns.iter().map(|field| summary.label(field)).collect::<Vec<_>>().join(" and ");
        let across = if columns.is_empty() {
            String::new()
        } else {
            format!("Columns: {across}. Cells: {}. ", measures.join(", "))
        };
        Grid {
            name: if panels.len() > 1 {
                format!("{}-{}", frame.name, index + 1)
            } else {
                frame.name.clone()
            },
            title: if frame.panels.is_empty() {
                frame.title.clone()
            } else {
                format!("{}: {}", frame.title, summary.describe(rows[0], &frame.panels))
            },
            header: labels
                .iter()
                .map(|field| summary.label(field))
                .chain(beside.then(|| "values".into()))
                .chain(heads.iter().map(heading))
                .collect(),
            labels: labels.len() + usize::from(beside),
            printed_rows: None,
            rows: lines,
            note: across
                + ERRORS
                + if panels.len() > MAX_PANELS {
                    " Further panels are left out; see summary.csv."
                } else {
                    ""
                },
        }
    };
    panels.iter().enumerate().take(MAX_PANELS).map(grid).collect()
}

/// The first `most` checks of the data, the failed ones first.
pub fn checks(checks: &[Check], most: usize) -> Grid {
    let number = |value: Option<f64>| match value {
        Some(value) if value.fract() != 0.0 => Cell::number(significant(value, 3)),
        value => Cell::measured(value, None),
    };
    let line = |check: &Check| {
        vec![
            Cell::text(check.source.as_deref().unwrap_or_default()),
            Cell::text(check.mask_id.as_deref().unwrap_or_default()),
            Cell::text(&check.check),
            Cell::text(if check.passed { "passed" } else { "failed" }),
            number(check.statistic),
            number(check.p_value),
        ]
    };
    let (passed, failed): (Vec<&Check>, Vec<&Check>) =
        checks.iter().partition(|check| check.passed);
    let rows = failed.into_iter().chain(passed).take(most).map(line).collect();
    let header = ["source", "mask", "check", "outcome", "statistic", "p_value"];
    Grid {
        // The name cannot clash, because no declared table has a plus in its name.
        name: "data+checks".into(),
        labels: 3,
        printed_rows: None,
        note: "Tests are at the 1% level. checks.json has every check, with its message.".into(),
        ..Grid::new("Checks of the data", &header, rows)
    }
    .pruned()
}

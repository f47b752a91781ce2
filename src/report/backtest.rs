//! The report of a backtest: who forecast best, by how much, and how sure that is.

use super::backtest_figures as figures;
use crate::check::Check;
use crate::config::Design;
use crate::config::backtest::Backtest;
use crate::error::Result;
use crate::report::chart::Chart;
use crate::report::page::{Opening, render_study};
use crate::report::{replace_report, report_files, tables};
use crate::stages::backtest::Scores;
use crate::stats::stream::digest;
use crate::store::Folder;
use crate::store::backtest_schema::ScoreRow;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::{Reader, ReportRecord};
use crate::text::grid::{Cell, Grid, significant};
use crate::text::{counted, some_of};

/// The most rows of a table.
const MOST_ROWS: usize = 2000;

pub struct Report {
    pub page: String,
    pub charts: Vec<(&'static str, Chart)>,
    pub grids: Vec<Grid>,
    /// What a terminal shows.
    pub text: String,
}

fn number(value: Option<f64>, digits: i32) -> Cell {
    Cell::number(value.map(|value| significant(value, digits)).unwrap_or_default())
}

fn share(value: Option<f64>, decimals: usize) -> Cell {
    Cell::number(value.map(|value| format!("{value:.decimals$}")).unwrap_or_default())
}

fn interval(low: Option<f64>, high: Option<f64>) -> String {
    low.zip(high)
        .map(|ends| match ends {
            (100.0.., _) => "over 100".into(),
            (low, 100.0..) => format!("{low:.2} to over 100"),
            (low, high) => format!("{low:.2} to {high:.2}"),
        })
        .unwrap_or_default()
}

/// A table of rows of the scores.
fn table(name: &str, title: String, rows: &[&ScoreRow], note: String) -> Grid {
    let line = |row: &&ScoreRow| {
        vec![
            Cell::text(row.forecaster),
            Cell::number(row.horizon.map(|horizon| horizon.to_string()).unwrap_or_default()),
            Cell::number(row.n),
            number(row.wis, 4),
            share(row.relative_wis, 3),
            Cell::number(interval(row.relative_wis_low, row.relative_wis_high)),
            share(row.relative_log_wis, 3),
            Cell::number(interval(row.relative_log_wis_low, row.relative_log_wis_high)),
            share(row.coverage_50, 2),
            share(row.coverage_95, 2),
        ]
    };
    let header = [
        "forecaster",
        "horizon",
        "n",
        "wis",
        "relative_wis",
        "interval",
        "relative_log_wis",
        "log_interval",
        "coverage_50",
        "coverage_95",
    ];
    let grid = Grid::new(title, &header, rows.iter().take(MOST_ROWS).map(line).collect());
    Grid { name: name.into(), labels: 2, note, ..grid }.pruned()
}

fn parts(ranked: &[&ScoreRow]) -> Grid {
    let line = |row: &&ScoreRow| {
        let numbers = [
            row.wis,
            row.spread,
            row.too_high,
            row.too_low,
            row.log_wis,
            row.log_spread,
            row.log_too_high,
            row.log_too_low,
        ];
        [Cell::text(row.forecaster)]
            .into_iter()
            .chain(numbers.map(|value| number(value, 3)))
            .collect()
    };
    let header = [
        "forecaster",
        "wis",
        "spread",
        "too_high",
        "too_low",
        "log_wis",
        "log_spread",
        "log_too_high",
        "log_too_low",
    ];
    let note = "A score is the sum of three parts: the width of the intervals, and the penalties for forecasts that were too high and too low.";
    let grid = Grid::new("What the scores are made of", &header, ranked.iter().map(line).collect());
    Grid { name: "parts".into(), labels: 1, note: note.into(), ..grid }.pruned()
}

/// Who did best, and whether that is more than chance.
fn verdict(ranked: &[&ScoreRow]) -> String {
    let (best, baseline) = (ranked[0], ranked[0].baseline);
    let is_other = |row: &&&ScoreRow| row.forecaster != baseline && row.relative_wis.is_some();
    let Some(other) = ranked.iter().find(is_other) else {
        return match best.wis {
            Some(wis) => format!(
                "`{}` has a weighted interval score of {}.",
                best.forecaster,
                significant(wis, 4)
            ),
            None => {
                "No forecast could be scored: none was made, or none has its outcome yet.".into()
            }
        };
    };
    let comparison =
        format!("{:.2} times the error of `{baseline}`", other.relative_wis.unwrap_or(1.0));
    let doubt = match other.relative_wis_low.zip(other.relative_wis_high) {
        None => ". There are too few origins to say whether that is chance".into(),
        Some((low, high)) => format!(
            " (95% interval {}){}",
            interval(Some(low), Some(high)),
            if (low..=high).contains(&1.0) {
                ", so these origins do not tell the two apart"
            } else {
                ""
            }
        ),
    };
    match best.forecaster == baseline {
        true => format!(
            "No forecaster beat `{baseline}`. The nearest, `{}`, had {comparison}{doubt}.",
            other.forecaster
        ),
        false => format!("`{}` did best, with {comparison}{doubt}.", other.forecaster),
    }
}

/// What a reader must know before comparing the rows.
fn caveats(scores: &Scores, rows: &[ScoreRow]) -> Vec<String> {
    let most = rows.iter().map(|row| row.n).max().unwrap_or(0);
    let mut caveats = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let name = row.forecaster;
        if row.n_failed > 0 {
            caveats.push(format!("`{name}` failed at {}.", counted(row.n_failed, "origin")));
        }
        if scores.lacking_levels[index] > 0 {
            let targets = counted(scores.lacking_levels[index], "target");
            caveats.push(format!(
                "`{name}` lacks some of the levels for {targets}, which are not scored."
            ));
        }
    }
    let fewer: Vec<String> =
        rows.iter().filter(|row| row.n < most).map(|row| format!("`{}`", row.forecaster)).collect();
    if !fewer.is_empty() {
        caveats.push(format!(
            "Not all have the same targets ({} lacking some), so compare their relative scores, and not their `wis`.",
            some_of(&fewer)
        ));
    }
    caveats
}

pub fn report(
    design: &Design,
    backtest: &Backtest,
    folder: &Folder,
    inventory: &Inventory,
    checks: &[Check],
) -> Result<Report> {
    let (scores, history) = (&Scores::of(backtest, folder, inventory)?, &backtest.history);
    let ids: Vec<String> = backtest.forecasters.iter().map(|forecaster| forecaster.id()).collect();
    let row = |forecaster: usize, horizon| {
        scores.row(forecaster, horizon, [&design.name, &ids[forecaster], &ids[0]])
    };
    let overall: Vec<ScoreRow> = (0..ids.len()).map(|forecaster| row(forecaster, None)).collect();
    let by_horizon: Vec<Vec<ScoreRow>> = (0..ids.len())
        .map(|forecaster| {
            backtest.horizons().map(|horizon| row(forecaster, Some(horizon))).collect()
        })
        .collect();
    let mut order: Vec<usize> = (0..ids.len()).collect();
    let rank = |index: &usize| {
        [overall[*index].relative_wis, overall[*index].wis].map(|score| score.unwrap_or(f64::MAX))
    };
    order.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
    let ranked: Vec<&ScoreRow> = order.iter().map(|index| &overall[*index]).collect();

    let origins = counted(history.origins.len(), "origin");
    let note = format!(
        "wis is the weighted interval score; lower is better. Relative scores are to {}, on the targets that both have, each with its 95% interval.",
        ids[0]
    );
    let ranking =
        table("ranking", format!("{}: {origins}, best first", design.title), &ranked, note.clone());
    let findings: Vec<String> =
        [verdict(&ranked)].into_iter().chain(caveats(scores, &overall)).collect();
    let text = format!("{}\n{}\n", ranking.terminal(), findings.join("\n"));
    let each_horizon: Vec<&ScoreRow> = order.iter().flat_map(|index| &by_horizon[*index]).collect();
    let mut grids =
        vec![ranking, parts(&ranked), table("horizons", "By horizon".into(), &each_horizon, note)];
    grids.extend((!checks.is_empty()).then(|| tables::checks(checks, MOST_ROWS)));

    let drawn = &figures::Drawn::new(scores, &ids, &order);
    let mut charts = vec![
        ("ranking", drawn.ranking(&overall)),
        ("horizons", drawn.by_horizon(&by_horizon)),
        ("over-time", drawn.over_time()),
        ("calibration", drawn.calibration(&overall)),
        ("forecasts", drawn.forecasts(folder, inventory)?),
    ];
    charts.retain(|(_, chart)| !chart.panels.is_empty());

    let ends = [history.origins.first(), history.origins.last()]
        .map(|origin| history.text(origin.map_or(0, |origin| origin.instant)));
    let (horizons, total) = (backtest.horizons(), backtest.keys.total);
    let levels: Vec<String> = scores.levels.iter().map(f64::to_string).collect();
    let facts = vec![
        ("origins", format!("{}, from {} to {}", history.origins.len(), ends[0], ends[1])),
        ("horizons", format!("{} to {} steps after each", horizons.start(), horizons.end())),
        (
            "targets",
            if total > 1 {
                format!("totals of {total} steps")
            } else {
                "the count of each step".into()
            },
        ),
        ("locations", some_of(&history.locations)),
        ("forecasters", ids.join(", ")),
        ("levels scored", levels.join(", ")),
        ("truth", "the latest count in the file".into()),
    ];
    let opening = &Opening {
        is_partial: !inventory.is_complete(design),
        outcome: "",
        findings: &findings,
        facts,
    };
    Ok(Report {
        page: render_study(design, opening, checks, &charts, &grids)?,
        charts,
        grids,
        text,
    })
}

/// Writes `report.html`, `figures/` and `tables/`, unless they are up to date.
pub fn write(
    design: &Design,
    backtest: &Backtest,
    gate: &Gate,
    inventory: &Inventory,
    checks: &[Check],
) -> Result<ReportRecord> {
    let folder = gate.folder;
    let scored = Reader::open(&folder.summary_of(design))?.stamp;
    let sources =
        (env!("CARGO_PKG_VERSION"), scored.fingerprint, scored.revision, &design.resolved, checks);
    let (fingerprint, record) =
        (digest(serde_json::json!(sources).to_string()), folder.report_record());
    if record.fingerprint == fingerprint
        && record.files.iter().all(|file| folder.root.join(file).exists())
    {
        return folder.remove_outdated_report().map(|()| record);
    }
    let Report { page, charts, grids, text } = report(design, backtest, folder, inventory, checks)?;
    let files = report_files(page, &charts, &grids);
    let names = files.iter().map(|(name, _)| name.clone()).collect();
    let record =
        ReportRecord { fingerprint, files: names, tables: text, ..ReportRecord::default() };
    replace_report(gate, &record, &files)?;
    Ok(record)
}

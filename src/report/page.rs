//! The HTML pages. Templates escape every value; only our own SVG is marked safe.

use super::chart::Chart;
use super::summary::Summary;
use crate::check::Check;
use crate::config::{Cell, Design};
use crate::error::{Error, Result};
use crate::own::shown;
use crate::store::{Folder, Reader, Row};
use crate::text::grid::Grid;
use crate::text::{counted, plain, shortened, some_of};
use minijinja::{Environment, HtmlEscape};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashSet};

/// A longer table starts folded.
const UNFOLDED_ROWS: usize = 40;

/// Escapes a message, and sets what it has between backticks as code.
fn with_code(text: &str) -> minijinja::Value {
    let parts: Vec<String> = text.split('`').map(|part| HtmlEscape(part).to_string()).collect();
    let html = match parts.len() % 2 {
        1 => parts.chunks(2).map(|pair| pair.join("<code>")).collect::<Vec<_>>().join("</code>"),
        _ => parts.join("`"),
    };
    minijinja::Value::from_safe_string(html)
}

pub(super) fn render(template: &'static str, context: &Value) -> Result<String> {
    let mut environment = Environment::new();
    environment.add_filter("code", with_code);
    let page = (|| {
        environment.add_template("style.html", include_str!("templates/style.html"))?;
        environment.add_template("table.html", include_str!("templates/table.html"))?;
        environment.add_template("figure.html", include_str!("templates/figure.html"))?;
        environment.add_template("block.html", include_str!("templates/block.html"))?;
        environment.add_template("page.html", template)?;
        environment.get_template("page.html")?.render(minijinja::value::Serde(context))
    })();
    page.map_err(|cause| Error::Failed(format!("cannot make the page: {cause}")))
}

/// Sums over the whole summary.
#[derive(Default)]
struct SummaryTotals {
    used: i64,
    failed: i64,
    flagged: i64,
    missing: i64,
    cells: usize,
    /// The cells with each value of `stopped_by`.
    stops: BTreeMap<String, usize>,
}

impl SummaryTotals {
    fn read(folder: &Folder) -> Result<Self> {
        let columns = ["cell_id", "n_used", "n_failed", "n_flagged", "n_missing", "stopped_by"];
        let mut reader = Reader::open(&folder.summary())?.select(&columns);
        let (mut totals, mut cell) = (Self::default(), String::new());
        while let Some(batch) = reader.next_batch()? {
            for row in Row::all(batch) {
                let count = |name| row.int(name).unwrap_or(0);
                totals.used += count("n_used");
                totals.failed += count("n_failed");
                totals.flagged += count("n_flagged");
                totals.missing += count("n_missing");
                if let Some(id) = row.text("cell_id").filter(|id| *id != cell) {
                    cell = id.into();
                    totals.cells += 1;
                    if let Some(reason) = row.text("stopped_by") {
                        *totals.stops.entry(reason.into()).or_default() += 1;
                    }
                }
            }
        }
        Ok(totals)
    }
}

pub(super) fn figure(name: &str, chart: &Chart) -> Value {
    let legend: Vec<Value> = chart
        .legend
        .iter()
        .map(|(swatch, name)| json!({"svg": swatch.svg(), "name": name}))
        .collect();
    json!({"name": name, "title": chart.title, "note": chart.note, "panels": chart.panel_svgs(), "legend": legend, "is_paired": chart.columns() == 2})
}

pub(super) fn table(grid: &Grid) -> Value {
    json!({"grid": grid, "numeric": grid.numeric_columns(), "folded": grid.rows.len() > UNFOLDED_ROWS})
}

/// The values that a parameter takes, and in how many cells if not in all. `None` if no cell has it.
fn parameter_values(cells: &[Cell], name: &str) -> Option<String> {
    let mut values: Vec<String> = cells.iter().map(|cell| plain(cell.param(name))).collect();
    values.retain(|value| !value.is_empty());
    let cells_with_it = values.len();
    // Two long lists may differ only in the part that is cut off.
    let mut seen = HashSet::new();
    let distinct = values.iter().filter(|value| seen.insert(*value));
    let listed = some_of(&distinct.map(|value| shortened(value)).collect::<Vec<_>>());
    match cells_with_it {
        0 => None,
        count if count == cells.len() => Some(listed),
        count => Some(format!("{listed} (in {count} of {} cells)", cells.len())),
    }
}

pub fn study(
    summary: &Summary,
    outcome: &str,
    checks: &[Check],
    charts: &[(&str, Chart)],
    grids: &[Grid],
) -> Result<String> {
    let study = summary.study;
    let mut facts =
        vec![("model", study.about().name.to_owned()), ("cells", study.cells.len().to_string())];
    if study.has_replicates() {
        let replicates = study.describe_replicates().replace(" replicates", "");
        facts.push(("replicates", format!("{replicates} a cell")));
    }
    if let Some(simulator) = &study.simulator {
        let keys = &simulator.keys;
        facts.push(("simulator", if keys.function { "a function".into() } else { shown(keys) }));
    }
    if study.observed().is_none() {
        facts.push(("seed", study.seed.to_string()));
        for key in study.about().parameters {
            facts.extend(parameter_values(&study.cells, key.name).map(|text| (key.name, text)));
        }
    }
    facts.extend([
        ("masks", study.mask_ids().join(", ")),
        ("estimators", study.estimator_ids().join(", ")),
    ]);
    let totals = SummaryTotals::read(summary.folder)?;
    facts.push((
        "estimates",
        format!("{} used, {} failed, {} flagged", totals.used, totals.failed, totals.flagged),
    ));
    if !totals.stops.is_empty() {
        let stop =
            |(reason, cells): (&String, &usize)| format!("{} by {reason}", counted(cells, "cell"));
        facts.push(("stopped", totals.stops.iter().map(stop).collect::<Vec<_>>().join(", ")));
    }
    let is_partial = totals.missing > 0 || totals.cells < study.cells.len();
    render_study(
        study,
        &Opening { is_partial, outcome, findings: &[], facts },
        checks,
        charts,
        grids,
    )
}

/// What a study's page says before its figures.
pub(super) struct Opening<'a> {
    pub is_partial: bool,
    /// How it compares with published values, if it has any.
    pub outcome: &'a str,
    pub findings: &'a [String],
    /// What was run, as names and values.
    pub facts: Vec<(&'a str, String)>,
}

pub(super) fn render_study(
    study: &Design,
    Opening { is_partial, outcome, findings, facts }: &Opening,
    checks: &[Check],
    charts: &[(&str, Chart)],
    grids: &[Grid],
) -> Result<String> {
    let failed: Vec<&Check> = checks.iter().filter(|check| !check.passed).collect();
    let context = json!({
        "title": study.title,
        "description": study.description,
        "partial": is_partial,
        "outcome": outcome,
        "findings": findings,
        "is_backtest": study.backtest.is_some(),
        "failed": failed[..failed.len().min(UNFOLDED_ROWS)],
        "more_failed": failed.len().saturating_sub(UNFOLDED_ROWS),
        "facts": facts,
        "figures": charts.iter().map(|(name, chart)| figure(name, chart)).collect::<Vec<_>>(),
        "tables": grids.iter().map(table).collect::<Vec<_>>(),
        "config": crate::config::to_yaml(&study.resolved),
        "version": env!("CARGO_PKG_VERSION"),
        "simulator": study.simulates_itself().then_some(study.simulator_version),
    });
    render(include_str!("templates/study.html"), &context)
}

/// A study on the index page of a pipeline.
#[derive(Serialize)]
pub struct IndexEntry {
    /// Its folder within the pipeline's.
    pub folder: String,
    pub title: String,
    pub description: String,
    pub outcome: String,
}

pub fn index(name: &str, entries: &[IndexEntry]) -> Result<String> {
    render(include_str!("templates/index.html"), &json!({"title": name, "studies": entries}))
}

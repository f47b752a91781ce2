//! The HTML pages. Templates escape every value; only our own SVG is marked safe.

use super::chart::Chart;
use super::summary::Summary;
use crate::check::Check;
use crate::error::{Error, Result};
use crate::text::grid::Grid;
use crate::text::{plain, some_of};
use minijinja::Environment;
use serde::Serialize;
use serde_json::{Value, json};

/// A longer table starts folded.
const UNFOLDED_ROWS: usize = 40;

fn render(template: &'static str, context: &Value) -> Result<String> {
    let mut environment = Environment::new();
    let page = (|| {
        environment.add_template("style.html", include_str!("templates/style.html"))?;
        environment.add_template("page.html", template)?;
        environment.get_template("page.html")?.render(minijinja::value::Serde(context))
    })();
    page.map_err(|cause| Error::Failed(format!("cannot make the page: {cause}")))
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
    if study.observed().is_none() {
        facts.extend([
            ("replicates", format!("{} a cell", study.replicates)),
            ("seed", study.seed.to_string()),
        ]);
        for key in study.about().parameters {
            let mut values: Vec<String> = Vec::new();
            for value in
                study.cells.iter().map(|cell| crate::text::shortened(&plain(cell.param(key.name))))
            {
                values.extend(
                    Some(value).filter(|value| !value.is_empty() && !values.contains(value)),
                );
            }
            facts.extend((!values.is_empty()).then(|| (key.name, some_of(&values))));
        }
    }
    facts.extend([
        ("masks", study.mask_ids().join(", ")),
        ("estimators", study.estimator_ids().join(", ")),
    ]);
    let total = |column: &str| summary.rows.iter().filter_map(|row| row.int(column)).sum::<i64>();
    facts.push((
        "estimates",
        format!(
            "{} used, {} failed, {} flagged",
            total("n_used"),
            total("n_failed"),
            total("n_flagged")
        ),
    ));
    let cells_summarised = super::summary::grouped(
        &summary.rows.iter().collect::<Vec<_>>(),
        &[crate::config::field::Field::column("cell_id")],
    )
    .len();
    let figure = |(name, chart): &(&str, Chart)| {
        let legend: Vec<Value> = chart
            .legend
            .iter()
            .map(|(swatch, name)| json!({"svg": swatch.svg(), "name": name}))
            .collect();
        json!({"name": name, "title": chart.title, "note": chart.note, "panels": chart.panel_svgs(), "legend": legend, "columns": chart.columns})
    };
    let table = |grid: &Grid| json!({"grid": grid, "numeric": grid.numeric_columns(), "folded": grid.rows.len() > UNFOLDED_ROWS});
    let failed: Vec<&Check> = checks.iter().filter(|check| !check.passed).collect();
    let context = json!({
        "title": study.title,
        "description": study.description,
        "partial": total("n_missing") > 0 || cells_summarised < study.cells.len(),
        "outcome": outcome,
        "failed": failed[..failed.len().min(UNFOLDED_ROWS)],
        "more_failed": failed.len().saturating_sub(UNFOLDED_ROWS),
        "facts": facts,
        "figures": charts.iter().map(figure).collect::<Vec<_>>(),
        "tables": grids.iter().map(table).collect::<Vec<_>>(),
        "config": crate::config::to_yaml(&study.resolved),
        "version": env!("CARGO_PKG_VERSION"),
        "simulator": study.simulator_version,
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

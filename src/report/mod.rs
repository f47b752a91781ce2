//! The summary → tables, figures and one self-contained page.

pub mod chart;
mod compare;
mod figures;
mod fit_page;
mod heat_map;
mod histogram;
pub mod host_map;
mod latex;
mod lines;
mod overview;
mod page;
pub mod picture;
mod samples;
mod summary;
mod tables;
mod zip;

pub use fit_page::{Block, FitPage};
pub use page::{IndexEntry, index};
pub use summary::symbol;

use crate::check::Check;
use crate::config::Design;
use crate::config::field::Filter;
use crate::error::Result;
use crate::stats::stream::digest;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::outdated::Moves;
use crate::store::{Reader, ReportRecord};
use crate::text::grid::Grid;
use chart::Chart;
use compare::Comparison;
use rayon::prelude::*;
use std::collections::HashSet;
use summary::{Summary, key, passes};

/// The most rows of a table in a terminal, and of the efficiency table in a file.
const PRINTED_ROWS: usize = 40;
const WRITTEN_ROWS: usize = 2000;

/// Writes `report.html`, `figures/` and `tables/`, unless they are up to date. Either way the
/// record holds the text to print.
pub fn report(
    study: &Design,
    gate: &Gate,
    inventory: &Inventory,
    checks: &[Check],
) -> Result<ReportRecord> {
    let folder = gate.folder;
    let summarised = Reader::open(&folder.summary())?.stamp;
    let sources = (
        env!("CARGO_PKG_VERSION"),
        summarised.fingerprint,
        summarised.revision,
        &study.resolved,
        checks,
    );
    let fingerprint = digest(serde_json::json!(sources).to_string());
    let record = folder.report_record();
    if record.fingerprint == fingerprint
        && record.files.iter().all(|file| folder.root.join(file).exists())
    {
        return folder.remove_outdated_report().map(|()| record);
    }
    let summary = Summary::read(study, folder, inventory)?;
    // If the summary is too large to hold, each table and figure reads only the rows that it asks
    // for.
    let is_large = summary.left_out > 0;
    let narrowed = |filter: &Filter| {
        (is_large && !filter.0.is_empty())
            .then(|| summary.reread(|row| passes(row, filter)))
            .transpose()
    };
    let named = study.published.as_ref().filter(|_| is_large).map(|published| {
        let keys: HashSet<_> = published.entries.iter().map(|entry| &entry.key).collect();
        summary.reread(|row| keys.contains(&key(row, &published.fields)))
    });
    let named = named.transpose()?;
    let compared = named.as_ref().unwrap_or(&summary);
    let comparison = study
        .published
        .as_ref()
        .map(|published| Comparison::new(compared, published))
        .transpose()?;
    let wanted =
        if study.figures.is_empty() { figures::defaults(&summary) } else { study.figures.clone() };
    let (mut declared, mut charts, mut remarks) = (Vec::<Grid>::new(), Vec::new(), String::new());
    let mut nothing_for = |name: &str| {
        remarks += &format!("`{name}` is left out, as no row of the summary has what it shows.\n")
    };
    for table in &study.tables {
        let filtered = narrowed(&table.frame.filter)?;
        let source = if table.published { compared } else { filtered.as_ref().unwrap_or(&summary) };
        let mut grids = tables::declared(source, table, comparison.as_ref());
        grids.iter_mut().for_each(|grid| grid.note += &source.caveat());
        if grids.is_empty() {
            nothing_for(&table.frame.name);
        }
        declared.extend(grids);
    }
    let mut printed: Vec<Grid> = declared
        .iter()
        .map(|grid| grid.shortened(PRINTED_ROWS, &format!("tables/{}.csv", grid.name)))
        .collect();
    if printed.is_empty() {
        printed.push(tables::efficiency(&summary, PRINTED_ROWS, true));
    }
    let overview = overview::tables(&summary);
    printed.extend(overview.first().filter(|_| declared.is_empty()).cloned());
    declared.extend(overview);
    for figure in &wanted {
        let filtered = narrowed(&figure.frame.filter)?;
        let source = filtered.as_ref().unwrap_or(&summary);
        let (mut chart, tests) = figures::draw(source, figure)?;
        chart.note += &source.caveat();
        let tests = tests.filter(|tests| !tests.rows.is_empty());
        printed.extend(tests.clone().filter(|_| !study.figures.is_empty()));
        declared.extend(tests);
        match chart.panels.is_empty() {
            false => charts.push((figure.frame.name.as_str(), chart)),
            true if !study.figures.is_empty() => nothing_for(&figure.frame.name),
            true => {}
        }
    }
    let mut text: Vec<String> = printed.iter().map(Grid::terminal).collect();
    if let Some(comparison) = &comparison {
        let grid = comparison
            .grid(&summary, comparison.verdicts.len() > 20)
            .shortened(20, "tables/comparison.csv");
        text.push(if grid.rows.is_empty() {
            format!("{}\n{}\n", crate::text::printable(&grid.title), grid.note)
        } else {
            grid.terminal()
        });
        declared.push(comparison.grid(&summary, false));
    }
    text.extend(Some(remarks).filter(|remarks| !remarks.is_empty()));
    declared.push(tables::efficiency(&summary, WRITTEN_ROWS, false));
    declared.extend((!checks.is_empty()).then(|| tables::checks(checks, WRITTEN_ROWS)));

    let outcome = comparison.as_ref().map(Comparison::outcome).unwrap_or_default();
    let page = page::study(&summary, &outcome, checks, &charts, &declared)?;
    let files = report_files(page, &charts, &declared);
    let record = ReportRecord {
        fingerprint,
        files: files.iter().map(|(name, _)| name.clone()).collect(),
        tables: text.join("\n"),
        outcome,
    };
    replace_report(gate, &record, &files)?;
    Ok(record)
}

/// The name and the contents of each file: the page, each figure, and each table in three forms.
fn report_files(page: String, charts: &[(&str, Chart)], grids: &[Grid]) -> Vec<(String, Vec<u8>)> {
    let mut files = vec![("report.html".to_owned(), page.into_bytes())];
    files.extend(
        charts
            .iter()
            .map(|(name, chart)| (format!("figures/{name}.svg"), chart.svg().into_bytes())),
    );
    for grid in grids {
        let forms = [
            ("md", grid.markdown().into_bytes()),
            ("tex", latex::table(grid).into_bytes()),
            ("csv", grid.csv()),
        ];
        files.extend(
            forms.map(|(extension, bytes)| (format!("tables/{}.{extension}", grid.name), bytes)),
        );
    }
    files
}

/// The old report waits in `outdated/` until the new one is whole.
fn replace_report(gate: &Gate, record: &ReportRecord, files: &[(String, Vec<u8>)]) -> Result<()> {
    let folder = gate.folder;
    let record = serde_json::to_vec(record).unwrap_or_default();
    let record = folder.draft(&folder.report_record_path())?.holding(&record)?;
    gate.check_open()?;
    Moves::default().retire_report(folder)?;
    // The record comes first, so that it lists whatever a killed run leaves behind.
    gate.commit([Ok(record)])?;
    let draft =
        |(name, bytes): &(String, Vec<u8>)| folder.draft(&folder.root.join(name))?.holding(bytes);
    let share = files.len().div_ceil(rayon::current_num_threads());
    files.par_chunks(share).try_for_each(|files| gate.commit(files.iter().map(draft)))?;
    folder.remove_outdated_report()
}

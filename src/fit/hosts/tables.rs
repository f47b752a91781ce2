//! The tables of a fit of hosts.

use super::evidence::Evidence;
use super::wording::Distances;
use crate::fit::cells::{Levels, percent, result_cells};
use crate::fit::rows::EstimateRow;
use crate::fit::spread::Spread;
use crate::input::Notation;
use crate::models::hosts::{Hosts, Ring};
use crate::report::symbol;
use crate::text::grid::{Cell, Grid};

/// The hosts that the table of risks names.
const SHOWN: usize = 5;

/// `None` if nothing has an estimate.
pub fn estimates(
    rows: &[EstimateRow<Hosts>],
    evidence: &Evidence,
    notation: &Notation,
) -> Option<Grid> {
    rows.iter().find_map(|row| row.found.estimate.value)?;
    let levels = Levels::of(rows.iter().map(|row| &*row.estimator));
    let is_several = rows.iter().any(|row| row.estimator.id != rows[0].estimator.id);
    let row = |EstimateRow { estimator, found, .. }: &EstimateRow<Hosts>| {
        let [value, error, interval, status] = result_cells(&found.estimate);
        let method = Cell::text(if is_several { &estimator.id } else { "" });
        vec![
            Cell::text(symbol(found.estimate.parameter)),
            method,
            value,
            error,
            interval,
            levels.cell(estimator),
            status,
        ]
    };
    let header =
        ["parameter", "estimator", "estimate", "std_error", &levels.heading(), "level", "status"];
    let unit = Distances::new(notation, evidence.unit).with_unit(evidence.unit);
    let mut note = format!(
        "An infected host at the distance d adds λ (d / {unit})^−exponent to the background rate."
    );
    if !notation.hosts.effects.is_empty() {
        note += " An effect is on the logarithm of the rate.";
    }
    if evidence.verdict() != Spread::Local {
        note += " As no local spread is shown, go by the intervals, and not by the estimates.";
    }
    let title = "Estimates for a typical host, per step";
    Some(Grid { note, ..Grid::new(title, &header, rows.iter().map(row).collect()).pruned() })
}

/// What culling within each distance of the known cases would cost, and what it would catch.
pub fn rings(evidence: &Evidence, notation: &Notation) -> Option<Grid> {
    let risks = &evidence.forecast.as_ref().filter(|_| !evidence.rings.is_empty())?.risks;
    let expected: f64 = risks.iter().map(|(_, risk)| risk).sum();
    let distances = Distances::new(notation, evidence.unit);
    let has_past = evidence.details.new_cases.is_some_and(|cases| cases > 0);
    let row = |ring: &Ring| {
        let cells = [
            distances.number(ring.radius),
            ring.healthy.to_string(),
            percent(ring.healthy as f64 / risks.len() as f64),
            format!("{:.1}", ring.expected_cases),
            percent(ring.expected_cases / expected),
            if has_past { percent(ring.past_share) } else { String::new() },
        ];
        cells.map(Cell::number).into()
    };
    let header = [
        &distances.heading("within"),
        "healthy hosts",
        "of all",
        "next cases",
        "of all",
        "of past cases",
    ];
    let title =
        "What a culling radius costs: the healthy hosts, and the next cases, near a known case";
    let note = "A radius is worth its cost only where it holds a far larger share of the next cases than of the healthy hosts.";
    Some(Grid {
        note: note.into(),
        ..Grid::new(title, &header, evidence.rings.iter().map(row).collect()).pruned()
    })
}

/// `None` unless some hosts are at a plainly higher risk than others.
pub fn highest_risks(evidence: &Evidence, notation: &Notation) -> Option<Grid> {
    let mut risks = evidence.forecast.as_ref()?.risks.clone();
    risks.sort_by(|a, b| b.1.total_cmp(&a.1));
    let least = risks.last().map(|(_, least)| *least).filter(|least| risks[0].1 > 1.5 * least)?;
    let row = |(host, risk): &(usize, f64)| {
        let [x, y] = notation.hosts.coordinates[*host].map(Cell::number);
        let id = notation.hosts.ids.as_ref().map_or("", |ids| &ids[*host]);
        vec![Cell::text(crate::text::shortened(id)), x, y, Cell::number(format!("{risk:.3}"))]
    };
    let [x, y] = if notation.hosts.are_degrees { ["longitude", "latitude"] } else { ["x", "y"] };
    let note = format!(
        "The least risk is {}%. --risk FILE.csv lists them all.",
        crate::text::grid::significant(100.0 * least, 2)
    );
    let title = "The highest risks of infection by the next survey";
    Some(Grid {
        note,
        ..Grid::new(title, &["host", x, y, "risk"], risks.iter().take(SHOWN).map(row).collect())
            .pruned()
    })
}

//! The estimates of a fit of counts, as a table for people.

use super::analysis::Analysis;
use crate::fit::cells::result_cells;
use crate::fit::fittable::Line;
use crate::models::Status;
use crate::models::branching::Branching;
use crate::report::symbol;
use crate::settings::Variants;
use crate::text::grid::{Cell, Grid, rounded_by, significant};

/// The most windows in the table.
const PRINTED_WINDOWS: usize = 2000;

/// `lines` are by window.
pub fn table(analysis: &Analysis, lines: &[Line<Branching>]) -> Grid {
    let windows = &analysis.windows.steps;
    let has_rho = lines.iter().any(|line| line.found.estimate.parameter == "rho");
    let mut rows = Vec::new();
    for (steps, lines) in
        windows.iter().zip(lines.chunks(lines.len() / windows.len())).take(PRINTED_WINDOWS)
    {
        let recommended = (!analysis.windows.sliding)
            .then(|| analysis.recommended(&analysis.terms.between(steps.clone())));
        for Line { estimator, found, .. } in lines {
            let estimate = found.estimate;
            let [value, error, interval, status] = result_cells(&estimate);
            let rho = (!has_rho && estimate.status != Status::PriorOnly)
                .then(|| analysis.offspring.growth_estimate(estimate));
            let rho = rho.and_then(|rho| Some(rounded_by(rho.value?, rho.std_error)));
            let is_quasi = estimator.interval.is_some_and(|(method, _)| method == "quasi-poisson");
            let advice = match &recommended {
                Some(_) if is_quasi && analysis.overdispersed() => "allows for the dispersion",
                Some(recommended) if recommended.name() == estimator.name => "recommended",
                _ => "",
            };
            rows.push(vec![
                Cell::text(analysis.label(steps)),
                Cell::text(&estimator.id),
                Cell::text(if has_rho {
                    symbol(estimate.parameter)
                        .replace("θ", super::latest::symbol(analysis.offspring))
                } else {
                    String::new()
                }),
                value,
                error,
                interval,
                Cell::number(rho.unwrap_or_default()),
                status,
                Cell::text(advice),
            ]);
        }
    }
    let name = super::latest::symbol(analysis.offspring);
    let value = if has_rho { "estimate" } else { name };
    let interval = analysis.estimation.interval_heading();
    let header =
        ["window", "estimator", "parameter", value, "std_error", &interval, "ρ", "status", ""];
    let critical = significant(analysis.offspring.critical_theta(), 4);
    let title = format!("Estimates of {name}; the epidemic grows above {name} = {critical}");
    let note = match windows.len().saturating_sub(PRINTED_WINDOWS) {
        0 => String::new(),
        more => format!("{more} more windows are in the output of --format csv."),
    };
    Grid { note, ..Grid::new(title, &header, rows) }.pruned()
}

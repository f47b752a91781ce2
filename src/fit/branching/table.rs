//! The tables of a fit of counts: its estimates, and its forecast.

use super::outlook::{Basis, FutureStep, Outlook};
use super::windows::window_label;
use super::{Evidence, Noise, wording};
use crate::fit::cells::{Levels, interval_heading, result_cells};
use crate::fit::rows::EstimateRow;
use crate::models::Status;
use crate::models::branching::forecast::PATHS;
use crate::models::branching::{Branching, Offspring};
use crate::settings::Variants;
use crate::text::counted;
use crate::text::grid::{Cell, Grid, rounded_by, significant};

/// The most rows of the table of estimates, and the most that sliding windows take in a terminal.
/// It keeps the latest.
const SHOWN_ROWS: usize = 2000;
const PRINTED_ROWS: usize = 30;

pub fn estimates(evidence: &Evidence) -> Grid {
    let Evidence { offspring, recommended, noise, .. } = evidence;
    let earlier = evidence.shown.len().saturating_sub(SHOWN_ROWS);
    let shown = &evidence.shown[earlier..];
    let name = wording::symbol(offspring);
    let levels = Levels::of(shown.iter().map(|row| &*row.estimator));
    let has_rho = shown.iter().any(|row| row.found.estimate.parameter == "rho");
    let is_overdispersed = matches!(noise, Noise::Poisson(Some(found)) if found.is_excessive());
    let cells = |EstimateRow { estimator, region, found, .. }: &EstimateRow<Branching>| {
        let [value, error, interval, status] = result_cells(&found.estimate);
        let rho = (!has_rho && found.estimate.status != Status::PriorOnly)
            .then(|| offspring.growth_estimate(found.estimate))
            .and_then(|rho| Some(rounded_by(rho.value?, rho.std_error)));
        let parameter = match found.estimate.parameter {
            _ if !has_rho => "",
            "rho" => "ρ",
            _ => name,
        };
        let window = region.window();
        let suited =
            recommended.iter().find(|(phase, _)| window.is_some_and(|window| window == *phase));
        let is_quasi = estimator.interval.is_some_and(|(method, _)| method == "quasi-poisson");
        let advice = match suited {
            Some(_) if is_quasi && is_overdispersed => "allows for the dispersion",
            Some((_, name)) if *name == estimator.name => "recommended",
            _ => "",
        };
        vec![
            Cell::text(window.map_or(String::new(), |window| window_label(&window))),
            Cell::text(&estimator.id),
            Cell::text(parameter),
            value,
            error,
            interval,
            levels.cell(estimator),
            Cell::number(rho.unwrap_or_default()),
            status,
            Cell::text(advice),
        ]
    };
    let (value, interval) = (if has_rho { "estimate" } else { name }, levels.heading());
    let header = [
        "window",
        "estimator",
        "parameter",
        value,
        "std_error",
        &interval,
        "level",
        "ρ",
        "status",
        "",
    ];
    let critical = significant(offspring.critical_theta(), 4);
    let title = format!("Estimates of {name}; the epidemic grows above {name} = {critical}");
    let note = match earlier {
        0 => String::new(),
        _ => format!("--format csv has {} before these.", counted(earlier, "more row")),
    };
    let printed_rows = evidence.windows.sliding.then_some(PRINTED_ROWS);
    Grid { note, printed_rows, ..Grid::new(title, &header, shown.iter().map(cells).collect()) }
        .pruned()
}

/// `None` if it is not to be shown.
pub fn forecast(outlook: &Outlook, offspring: &Offspring) -> Option<Grid> {
    let note = match &outlook.basis {
        Basis::CurvePrior => return None,
        Basis::Curve => format!(
            "Local cases as they would be reported, from {PATHS} paths on which the trend continues, with growing uncertainty."
        ),
        Basis::Process { trend, is_lengthened, dispersion, .. } => {
            let why = if *is_lengthened { ", as the last window does not measure it" } else { "" };
            let paths = trend.as_ref().map_or(
                "in which no case is left to infect".into(),
                |(estimator, window)| {
                    format!(
                        "each with its own θ drawn around the estimate by {} on {window}{why}",
                        estimator.id()
                    )
                },
            );
            let noise = match *dispersion > 1.0 {
                true => format!(
                    " Counts vary {} times as much as Poisson counts, which puts a median below the mean.",
                    significant(*dispersion, 3)
                ),
                false => String::new(),
            };
            format!("From {PATHS} paths, {paths}; no further imports.{noise}")
        }
    };
    let cells = |&FutureStep { step, median, interval: (low, high), ending }: &FutureStep| {
        let chance =
            |index: usize| ending.map_or(String::new(), |ending| format!("{:.3}", ending[index]));
        vec![
            Cell::text(outlook.clock.label(step)),
            Cell::number(median),
            Cell::number(format!("{low} to {high}")),
            Cell::number(chance(0)),
            Cell::number(chance(1)),
        ]
    };
    let extinct = format!("last {} counts all 0", offspring.last_lag());
    let header =
        ["when", "median cases", &interval_heading(outlook.level), &extinct, "no later case"];
    Some(
        Grid { note, ..Grid::new("Forecast", &header, outlook.steps.iter().map(cells).collect()) }
            .pruned(),
    )
}

//! The tables of a fit of counts: its estimates, its delays, its nowcast and its forecast.

use super::evidence::{Evidence, Noise};
use super::outlook::{Basis, Outlook, Target};
use super::windows::window_label;
use super::wording;
use crate::fit::cells::{Levels, interval_heading, percent, result_cells};
use crate::fit::rows::EstimateRow;
use crate::models::Status;
use crate::models::branching::Branching;
use crate::models::branching::forecast::PATHS;
use crate::settings::Variants;
use crate::text::counted;
use crate::text::grid::{Cell, Grid, rounded_by, significant};

/// The most rows of the table of estimates, and the most that sliding windows take in a terminal.
/// It keeps the latest.
const SHOWN_ROWS: usize = 2000;
const PRINTED_ROWS: usize = 30;
const PRINTED_NOWCASTS: usize = 10;

pub fn estimates(evidence: &Evidence) -> Grid {
    let Evidence { offspring, recommended, noise, .. } = evidence;
    let earlier = evidence.shown.len().saturating_sub(SHOWN_ROWS);
    let shown = &evidence.shown[earlier..];
    let name = evidence.symbol();
    let levels = Levels::of(shown.iter().map(|row| &*row.estimator));
    let has_rho = evidence.has_serial_interval
        && shown.iter().any(|row| row.found.estimate.parameter == "rho");
    let is_overdispersed = matches!(noise, Noise::Poisson(Some(found)) if found.is_excessive());
    let cells = |EstimateRow { estimator, region, found, .. }: &EstimateRow<Branching>| {
        let [value, error, interval, status] = result_cells(&found.estimate);
        let rho = (!has_rho
            && evidence.has_serial_interval
            && found.estimate.status != Status::PriorOnly)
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

/// The share of a count that is usually in after each delay, as the nowcast has learnt it.
pub fn delays(nowcast: &Outlook, evidence: &Evidence) -> Option<Grid> {
    let Basis::Nowcast { shares_by_delay, .. } = &nowcast.basis else { return None };
    let longest = shares_by_delay.len() - 1;
    let is_shown = |delay: &usize| {
        *delay <= 5 || *delay == longest || delay.is_multiple_of(7 * (1 + longest / 70))
    };
    let delays: Vec<usize> = (0..=longest).filter(is_shown).collect();
    let names: Vec<String> = delays.iter().map(usize::to_string).collect();
    let heading = format!("{}s later", wording::period_name(evidence));
    let header: Vec<&str> = [&heading].into_iter().chain(&names).map(String::as_str).collect();
    let shares = delays.iter().map(|delay| Cell::number(percent(shares_by_delay[*delay])));
    Some(Grid::new(
        "The delays of reports",
        &header,
        vec![[Cell::text("share in")].into_iter().chain(shares).collect()],
    ))
}

/// A nowcast or a forecast. `None` if it is not to be shown.
pub fn outlook(outlook: &Outlook, evidence: &Evidence) -> Option<Grid> {
    let note = match &outlook.basis {
        _ if outlook.targets.is_empty() => return None,
        Basis::Nowcast { has_short_history: true, .. } => "By the delays above. The errors are guessed.".into(),
        Basis::Nowcast { origins, has_falls, .. } => format!(
            "By the delays above, with the errors that it had at {}.{}",
            counted(origins, "past origin"),
            if *has_falls { " Counts are often corrected, so they may also fall." } else { "" }
        ),
        Basis::Learned { groups: 1 } => "By `learned`: from how these counts have changed before, with the errors that it had then.".into(),
        Basis::Learned { groups } => format!("By `learned`: from how the counts of {groups} groups have changed before, with the errors that it had then."),
        Basis::Flat => "By `flat`: the last count, with the errors that it has had before.".into(),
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
    let cells = |target: &Target| {
        let (low, high) = target.interval;
        let chance = |index: usize| {
            target.ending.map_or(String::new(), |ending| format!("{:.3}", ending[index]))
        };
        vec![
            Cell::text(wording::target_label(target, &outlook.clock)),
            Cell::number(target.reported.map_or(String::new(), |count| count.to_string())),
            Cell::number(target.median),
            Cell::number(format!("{low} to {high}")),
            Cell::number(chance(0)),
            Cell::number(chance(1)),
        ]
    };
    let extinct = format!("last {} counts all 0", evidence.offspring.last_lag());
    let header = [
        "when",
        "reported",
        "median cases",
        &interval_heading(outlook.level),
        &extinct,
        "no later case",
    ];
    let (title, printed_rows) = match outlook.basis {
        Basis::Nowcast { .. } => ("Nowcast", Some(PRINTED_NOWCASTS)),
        _ => ("Forecast", None),
    };
    Some(
        Grid {
            note,
            printed_rows,
            ..Grid::new(title, &header, outlook.targets.iter().map(cells).collect())
        }
        .pruned(),
    )
}

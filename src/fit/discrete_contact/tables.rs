//! The tables of a fit of maps.

use super::candidates::{CLOSE, Candidate, best};
use super::classes::{Classes, Outcomes, StepFit};
use crate::fit::cells::{Levels, count_cell, result_cells};
use crate::fit::rows::EstimateRow;
use crate::input::Notation;
use crate::models::discrete_contact::DiscreteContact;
use crate::report::symbol;
use crate::text::grid::{Cell, Grid};

/// The most surveys, and the most estimates, that a table shows.
const SHOWN_SURVEYS: usize = 40;
const SHOWN_ESTIMATES: usize = 2000;

fn change(notation: &Notation, first: usize, last: usize) -> String {
    format!("{} to {}", notation.label(first - 1), notation.label(last))
}

/// The surveys that bound the steps from a first to a last, if there are any.
pub fn surveys_of(notation: &Notation, steps: Option<(usize, usize)>) -> String {
    steps.map_or(String::new(), |(first, last)| change(notation, first, last))
}

pub fn estimates(rows: &[EstimateRow<DiscreteContact>], notation: &Notation) -> Grid {
    let levels = Levels::of(rows.iter().map(|row| &*row.estimator));
    let is_several = rows.iter().any(|row| row.estimator.id != rows[0].estimator.id);
    let row = |EstimateRow { estimator, region, found, .. }: &EstimateRow<DiscreteContact>| {
        let [value, error, interval, status] = result_cells(&found.estimate);
        let window = region.window().filter(|_| region.size != Some(0));
        let surveys = window.map_or(String::new(), |window| {
            change(notation, window.start as usize, window.end as usize)
        });
        let parameter = Cell::text(symbol(found.estimate.parameter));
        let method = Cell::text(if is_several { &estimator.id } else { "" });
        vec![
            Cell::text(surveys),
            parameter,
            method,
            value,
            error,
            interval,
            levels.cell(estimator),
            count_cell(found.details.informative_sites),
            status,
        ]
    };
    let header = [
        "surveys",
        "parameter",
        "estimator",
        "estimate",
        "std_error",
        &levels.heading(),
        "level",
        "informative sites",
        "status",
    ];
    let title = match rows.iter().any(|row| row.found.estimate.parameter == "background") {
        true => {
            "Estimates of γ (death), λ (seeding) and background (infection from outside), per step"
        }
        false => "Estimates of γ (death) and λ (seeding), per step",
    };
    Grid::new(title, &header, rows.iter().map(row).collect())
        .pruned()
        .shortened(SHOWN_ESTIMATES, "--format csv")
}

pub fn candidates(all: &[Candidate]) -> Option<Grid> {
    let best = best(all)?;
    let row = |candidate: &Candidate| {
        let excess = (candidate.criterion - best.criterion).max(0.0);
        let mark = match excess {
            _ if std::ptr::eq(candidate, best) => "best",
            ..=CLOSE => "close",
            _ => "",
        };
        vec![
            Cell::text(candidate.spread()),
            Cell::text(candidate.rates()),
            Cell::number(format!("{:.1}", candidate.parameters)),
            Cell::number(format!("{excess:.1}")),
            Cell::text(mark),
        ]
    };
    let header = ["spread", "rates", "parameters", "ΔCLIC", ""];
    let note = format!(
        "CLIC is AIC for a pseudo-likelihood: less is better, and within {CLOSE} is close. All have background, and take risk to be even over the plot."
    );
    Some(Grid {
        note,
        ..Grid::new("The candidates, on the same sites", &header, all.iter().map(row).collect())
            .pruned()
    })
}

pub fn surveys(steps: &[StepFit], notation: &Notation) -> Grid {
    let row = |step: &StepFit| {
        let (healthy, squares) = (step.healthy(), step.squares());
        let numbers = [
            healthy.sites.to_string(),
            healthy.occupied.to_string(),
            format!("{:.1}", healthy.expected),
            step.isolated_births.to_string(),
            if squares.is_empty() {
                "too few".into()
            } else {
                format!("{:.1}", squares.iter().sum::<f64>())
            },
            squares.len().to_string(),
        ];
        [Cell::text(change(notation, step.step, step.step))]
            .into_iter()
            .chain(numbers.map(Cell::number))
            .collect()
    };
    let header =
        ["surveys", "healthy", "new cases", "expected", "with no neighbour", "χ²", "groups"];
    let mut grid = Grid::new(
        "The fit, by survey",
        &header,
        steps.iter().take(SHOWN_SURVEYS).map(row).collect(),
    );
    if steps.len() > SHOWN_SURVEYS {
        grid.note = format!(
            "Only the first {SHOWN_SURVEYS} of {} are shown; the test has them all.",
            steps.len()
        );
    }
    grid
}

pub fn classes(classes: &Classes) -> Grid {
    let row = |((is_occupied, neighbours), outcomes): (&(bool, u8), &Outcomes)| {
        let numbers = [
            neighbours.to_string(),
            outcomes.sites.to_string(),
            outcomes.occupied.to_string(),
            format!("{:.1}", outcomes.expected),
            outcomes.residual().map_or(String::new(), |residual| format!("{residual:.1}")),
        ];
        [Cell::text(if *is_occupied { "occupied" } else { "empty" })]
            .into_iter()
            .chain(numbers.map(Cell::number))
            .collect()
    };
    // Where nobody recovers, occupied sites tell nothing.
    let has_deaths = classes
        .iter()
        .any(|((is_occupied, _), outcomes)| *is_occupied && outcomes.occupied < outcomes.sites);
    let rows = classes
        .iter()
        .filter(|((is_occupied, _), _)| has_deaths || !is_occupied)
        .map(row)
        .collect();
    Grid::new(
        "Occupied at the next step, by class",
        &["site", "neighbours", "sites", "observed", "expected", "residual"],
        rows,
    )
}

//! When not to trust the estimates from a series of counts.

use super::analysis::Analysis;
use super::trend::Trend;
use crate::check::Check;
use crate::fit::cells::{interval_text, p_text};
use crate::models::branching::Span;
use crate::models::branching::diagnostics::{Dispersion, LEAST_EXPOSURE};
use crate::text::grid::significant;
use crate::text::{counted, some_of};

/// `latest` is the trend of the last window.
pub fn all(analysis: &Analysis, latest: &Trend) -> Vec<Check> {
    let whole = &analysis.terms.between(analysis.windows.whole());
    let checks = [
        sourceless(analysis, whole),
        introductions(analysis, whole),
        exposure(analysis),
        start(analysis, whole),
    ];
    checks
        .into_iter()
        .chain(analysis.dispersion.map(|found| dispersion(analysis, found, latest)))
        .collect()
}

/// The total of the cases at some steps, and those steps in words.
fn tally(analysis: &Analysis, cases: impl Iterator<Item = (usize, f64)>) -> (f64, String) {
    let label = |(step, cases)| (analysis.series.clock.label(step as i64), cases);
    let (steps, cases): (Vec<String>, Vec<f64>) = cases.map(label).unzip();
    (cases.iter().fold(0.0, |total, cases| total + cases), some_of(&steps))
}

fn sourceless(analysis: &Analysis, whole: &Span) -> Check {
    let (cases, steps) = tally(analysis, whole.sourceless());
    let fault = (cases > 0.0).then(|| format!(
        "{} with no possible source in the earlier counts, at {steps}. Least squares and likelihood skip \
         those steps{}. If they came from outside, mark them with --imported",
        counted(cases, "case"),
        if analysis.offspring.is_renewal() { "; `posterior` counts them, as EpiEstim does" } else { "" },
    ));
    Check::unless("sourceless-cases", fault, "every case has a possible source")
        .with_statistic(cases)
}

fn introductions(analysis: &Analysis, whole: &Span) -> Check {
    let total_a = analysis.offspring.total_a();
    let faint = (whole.first_step..).zip(whole.terms);
    let faint = faint.filter(|(_, term)| term.a > 0.0 && term.is_introduction(total_a));
    let (cases, steps) = tally(analysis, faint.map(|(step, term)| (step, term.cases)));
    let fault = (cases > 0.0).then(|| format!(
        "{} when next to nobody was infectious, at {steps}. The verdict and the forecast take them to have come from outside, \
         but they inflate the estimates of their windows; to mend that, mark them with --imported",
        counted(cases, "case"),
    ));
    Check::unless("introductions", fault, "no case came when next to nobody was infectious")
        .with_statistic(cases)
}

fn exposure(analysis: &Analysis) -> Check {
    let windows = analysis.windows.steps.iter();
    let faint: Vec<_> = windows
        .filter(|steps| analysis.terms.between((*steps).clone()).exposure() < LEAST_EXPOSURE)
        .collect();
    let fault = faint.first().map(|first| format!(
        "in {}, from {} on, too few earlier cases were infectious to measure θ. Such estimates mean nothing, and are not drawn; \
         those of `posterior` show its prior, and have the status prior_only",
        counted(faint.len(), "window"),
        analysis.label(first),
    ));
    Check::unless("exposure", fault, "every window has enough exposure")
        .with_statistic(faint.len() as f64)
}

/// An outbreak's first count is small beside the next ones; a steady series began earlier.
fn start(Analysis { series, .. }: &Analysis, whole: &Span) -> Check {
    let warm_up = whole.terms.iter().take_while(|term| term.warming_up).count();
    let first = series.counts[series.order - 1];
    let later: f64 = whole.terms[..warm_up].iter().map(|term| term.cases).sum();
    let is_steady = warm_up > 0 && first >= 10 && 2.0 * first as f64 * warm_up as f64 >= later;
    let fault = is_steady.then(|| {
        let step = (whole.first_step + warm_up).min(series.steps()) as i64;
        let at = series.clock.window(step, step);
        let from = at.dates.map_or(at.start.to_string(), |(date, _)| date.to_string());
        format!(
            "the series opens with {first} cases, so it may begin mid-epidemic. Earlier cases are taken as 0, which makes θ too high at first; use --from {from}, or --history"
        )
    });
    Check::unless("mid-epidemic-start", fault, "the fit does not seem to begin mid-epidemic")
}

fn dispersion(analysis: &Analysis, found: Dispersion, latest: &Trend) -> Check {
    let fault = found.is_excessive().then(|| {
        let wider = match interval_text(&latest.theta) {
            text if text.is_empty() || !latest.is_measured() => String::new(),
            text => format!(", which for {} is {text}", analysis.label(&latest.steps)),
        };
        format!(
            "the counts vary {} times as much as Poisson counts, so the usual intervals are too narrow. \
             Use the quasi-Poisson interval (--interval quasi-poisson){wider}. If θ changes over time, try --breaks or --window",
            significant(found.ratio, 3),
        )
    });
    Check::unless("dispersion", fault, "the counts vary about as much as Poisson counts, or less")
        .with_statistic(found.ratio)
        .with_p_value(found.p_value())
}

pub fn dispersion_finding(found: Dispersion) -> String {
    format!(
        "Dispersion: {} on {} degrees of freedom (1 for Poisson counts; {}).",
        significant(found.ratio, 3),
        found.degrees,
        p_text(found.p_value())
    )
}

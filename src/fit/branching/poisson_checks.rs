//! Checks of what the estimators of the Poisson model assume. `count_checks.rs` has those for any estimator.

use super::analysis::Analysis;
use super::trend::Trend;
use crate::check::Check;
use crate::fit::cells::interval_text;
use crate::models::branching::Span;
use crate::models::branching::diagnostics::LEAST_EXPOSURE;
use crate::text::grid::significant;
use crate::text::{counted, some_of};
use std::ops::Range;

/// The checks of what the Poisson model's estimators assume, but for its dispersion. `headline` is
/// the window of the headline, if that is by one of them.
pub fn of_poisson_model(analysis: &Analysis, headline: Option<&Range<usize>>) -> Vec<Check> {
    let whole = &analysis.terms.between(analysis.windows.whole());
    vec![
        sourceless(analysis, whole),
        introductions(analysis, whole),
        exposure(analysis),
        start(analysis, headline),
    ]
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

/// If the fit seems to begin mid-epidemic: the first count, and the first step whose sources are all
/// in the file. An outbreak's first count is small beside the next ones; a series that opens high
/// began earlier.
pub fn warm_up_end(Analysis { series, offspring, windows, .. }: &Analysis) -> Option<(i64, usize)> {
    let opening = series.counts.iter().position(|count| *count > 0);
    let at = opening.filter(|at| *at > 0 && *at + 1 >= series.order)?;
    let (first, next) = (series.counts[at], series.counts.get(at + 1..at + 3)?);
    // Cases of the first step alone would cause far fewer than themselves in each of the next two.
    let is_sustained =
        next.iter().all(|count| 2 * *count.min(&(i64::MAX / 2)) >= first) && next[0] / 4 <= first;
    let warm = (at + offspring.reach()).saturating_sub(series.order).min(series.steps() - 1) + 1;
    let is_fitted = windows.whole().start + 1 < warm;
    (first >= 10 && is_sustained && is_fitted && offspring.reach() > 2).then_some((first, warm))
}

fn start(analysis: &Analysis, headline: Option<&Range<usize>>) -> Check {
    let warm_up = warm_up_end(analysis);
    let fault = warm_up.map(|(first, warm)| {
        let step = analysis.series.clock.window(warm as i64, warm as i64);
        let from = step.dates.map_or(step.start.to_string(), |(date, _)| date.to_string());
        format!(
            "the series opens with {first} cases, so it may begin mid-epidemic. Earlier cases are taken as 0, which makes θ too high at first; use --estimator smooth, --from {from}, or --history"
        )
    });
    let check =
        Check::unless("mid-epidemic-start", fault, "the fit does not seem to begin mid-epidemic");
    match warm_up.zip(headline) {
        Some(((_, warm), steps)) if steps.start + 1 < warm => check.with_caution(
            "If there were cases before the file's first row, that is too high: give --estimator smooth.",
        ),
        _ => check,
    }
}

/// Whether the counts vary more than Poisson counts. `None` if they are too few to tell.
pub fn dispersion(analysis: &Analysis) -> Option<Check> {
    let found = analysis.dispersion?;
    let fault = found.is_excessive().then(|| {
        let latest = Trend::new(analysis, analysis.windows.last().clone());
        let wider = match interval_text(&latest.found.estimate) {
            text if text.is_empty() || !latest.is_measured() => String::new(),
            text => format!(", which for {} is {text}", analysis.label(&latest.steps)),
        };
        format!(
            "the counts vary {} times as much as Poisson counts, so the usual intervals are too narrow. \
             Use --estimator smooth, or the quasi-Poisson interval (--interval quasi-poisson){wider}. If θ changes over time, try --breaks or --window",
            significant(found.ratio, 3),
        )
    });
    let fine = "the counts vary about as much as Poisson counts, or less";
    Some(
        Check::unless("dispersion", fault, fine)
            .with_statistic(found.ratio)
            .with_p_value(found.p_value()),
    )
}

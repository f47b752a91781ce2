//! The conditional least-squares estimators (3.11) and (3.12).

use super::diagnostics::Dispersion;
use super::estimator::{Estimator, Interval};
use super::series::{Span, Term};
use crate::models::{Estimate, Status};
use crate::stats::solve::crossing;

pub fn closed_form(span: &Span) -> f64 {
    span.sum(|term| term.cases - term.b) / span.sum(|term| term.a)
}

pub fn clse(estimator: &Estimator, span: &Span) -> Estimate {
    let (theta, exposure) = (closed_form(span), span.sum(|term| term.a));
    // With no cases, θ̂ is the least that it can be, and its variance means nothing.
    if span.informative().all(|term| term.cases == 0.0) {
        return Estimate::new("theta", theta, Status::Boundary);
    }
    let estimate = Estimate::new("theta", theta, Status::Ok);
    let observed_ratio = span.sum(|term| term.b) / exposure;
    let (variance, multiplier) = match estimator.interval {
        Interval::None => return estimate,
        Interval::Growth => (theta + observed_ratio, estimator.multiplier),
        Interval::QuasiPoisson => match Dispersion::of(span) {
            Some(found) => (
                found.ratio.max(1.0) * (theta + observed_ratio),
                estimator.quasi_multiplier(found.degrees),
            ),
            None => return estimate,
        },
        _ => (theta + expected_ratio(span, theta).unwrap_or(observed_ratio), estimator.multiplier),
    };
    let estimate = if variance > 0.0 {
        estimate.with_wald((variance / exposure).sqrt(), multiplier)
    } else {
        estimate
    };
    estimate.clipped(if theta >= 0.0 { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY)
}

/// v·b / v·a of Theorem 3.6, where v sums the expected states x₀M(θ)ᵏ⁻¹. `None` if x₀ exposes nothing.
fn expected_ratio(span: &Span, theta: f64) -> Option<f64> {
    if span.offspring.is_renewal() {
        return Some(0.0);
    }
    let mut state: Vec<f64> = span.history().iter().rev().map(|count| *count as f64).collect();
    let (mut along_a, mut along_b) = (0.0, 0.0);
    for _ in span.terms {
        let dot = |weights: &[f64]| weights.iter().zip(&state).map(|(w, x)| w * x).sum::<f64>();
        let (a, b) = (dot(&span.offspring.a), dot(&span.offspring.b));
        (along_a, along_b) = (along_a + a, along_b + b);
        state.rotate_right(1);
        state[0] = (a * theta + b).max(0.0);
        // Only the ratio matters, so scale down before anything overflows.
        if state[0] > 1e200 {
            state.iter_mut().chain([&mut along_a, &mut along_b]).for_each(|x| *x *= 1e-200);
        }
    }
    (along_a > 0.0).then(|| along_b / along_a)
}

/// The expected count given that the process goes on, and its derivative in θ.
pub fn expectation(term: &Term, theta: f64) -> (f64, f64) {
    let mean = term.mean(theta);
    if !term.last_chance {
        return (mean, term.a);
    }
    if mean < 1e-5 {
        return (1.0 + mean / 2.0 + mean * mean / 12.0, term.a * (0.5 + mean / 6.0));
    }
    let some = -libm::expm1(-mean);
    (mean / some, term.a * (some - mean * (1.0 - some)) / (some * some))
}

pub fn conditioned(estimator: &Estimator, span: &Span) -> Estimate {
    let (low, high) = estimator.bounds;
    // Half the slope of the sum of squares, negated. Conditioning only raises the expectation, so
    // the search starts from the plain estimate and nearly always goes down.
    let descent = |theta: f64| {
        span.sum(|term| {
            let (expected, slope) = expectation(term, theta);
            (term.cases - expected) * slope / term.a
        })
    };
    let start = closed_form(span).clamp(low, high);
    let theta = match span.informative().any(|term| term.last_chance) {
        false => start,
        true => {
            let (sign, limit) = if descent(start) > 0.0 { (-1.0, high) } else { (1.0, low) };
            crossing(|theta| sign * descent(theta), start, 0.05 * start + 1e-3, limit)
                .unwrap_or(limit)
        }
    };
    let estimate = estimator.found(theta);
    if estimator.interval == Interval::None {
        return estimate;
    }
    // Theorem 3.8, with f = e/√(a·X). The paper's form sums the state after the last step too.
    let extra =
        Some(&span.after).filter(|after| estimator.interval == Interval::Paper && after.a > 0.0);
    let (mut spread, mut information) = (0.0, 0.0);
    for term in span.informative().chain(extra) {
        let (expected, slope) = expectation(term, theta);
        information += slope * slope / term.a;
        spread += slope * slope / term.a * expected / term.a;
    }
    match spread > 0.0 {
        true => {
            estimate.with_wald(spread.sqrt() / information, estimator.multiplier).clipped(low, high)
        }
        false => estimate,
    }
}

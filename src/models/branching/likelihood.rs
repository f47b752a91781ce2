//! Maximum likelihood, plain and given survival, with profile intervals.

use super::diagnostics::Dispersion;
use super::estimator::{Estimator, Interval};
use super::series::{Span, Term};
use super::survival::Outlook;
use crate::models::{Estimate, Status};
use crate::stats::solve::{crossing, maximise, root};

/// Σ X log μ − μ over the informative steps.
struct Likelihood {
    /// The steps with cases; all those with b·X = 0 are merged in one.
    terms: Vec<Term>,
    exposure: f64,
}

impl Likelihood {
    fn new(span: &Span) -> Self {
        let cases = span.sum(|term| if term.b == 0.0 { term.cases } else { 0.0 });
        let merged = Term { cases, a: 1.0, b: 0.0, last_chance: false, warming_up: false };
        let terms = span.informative().filter(|term| term.b > 0.0).chain([&merged]);
        Self {
            terms: terms.filter(|term| term.cases > 0.0).copied().collect(),
            exposure: span.sum(|term| term.a),
        }
    }

    fn maximiser(&self, (low, high): (f64, f64)) -> f64 {
        let score = |theta: f64| {
            self.terms.iter().map(|t| t.cases * t.a / t.mean(theta)).sum::<f64>() - self.exposure
        };
        // Were b 0, the root would be here; b can only lower it.
        let most = self.terms.iter().map(|term| term.cases).sum::<f64>() / self.exposure;
        let theta = match self.terms.iter().any(|term| term.b > 0.0) {
            true => root(score, 0.0, 2.0 * most).unwrap_or(0.0),
            false => most,
        };
        theta.clamp(low, high)
    }

    /// The log-likelihood at `theta` less that at `base`. Taken as a difference from the start, it
    /// keeps its precision when counts pass 10¹⁵.
    fn gain(&self, base: f64, theta: f64) -> f64 {
        let change = theta - base;
        let term = |t: &Term| t.cases * libm::log1p((t.a * change / t.mean(base)).max(-1.0));
        self.terms.iter().map(term).sum::<f64>() - self.exposure * change
    }

    /// The standard error from the observed information; not finite with no cases.
    fn error(&self, theta: f64) -> f64 {
        self.terms
            .iter()
            .map(|t| t.cases * (t.a / t.mean(theta)).powi(2))
            .sum::<f64>()
            .sqrt()
            .recip()
    }

    /// The distance in θ over which the likelihood changes.
    fn scale(&self, theta: f64) -> f64 {
        Some(self.error(theta)).filter(|error| error.is_finite()).unwrap_or(self.exposure.recip())
    }
}

/// Adds the interval of all θ whose log-likelihood is within multiplier²/2 of that at `theta`.
fn profiled(
    estimator: &Estimator,
    theta: f64,
    multiplier: f64,
    scale: f64,
    log_likelihood: impl Fn(f64) -> f64,
) -> Estimate {
    let least = log_likelihood(theta) - multiplier * multiplier / 2.0;
    let end = |limit| {
        crossing(|x| least - log_likelihood(x), theta, 1.5 * multiplier * scale, limit)
            .unwrap_or(limit)
    };
    estimator.found(theta).with_interval(end(estimator.bounds.0), end(estimator.bounds.1))
}

pub fn mle(estimator: &Estimator, span: &Span) -> Estimate {
    let likelihood = Likelihood::new(span);
    let theta = likelihood.maximiser(estimator.bounds);
    let (inflation, multiplier) = match estimator.interval {
        Interval::None => return estimator.found(theta),
        Interval::QuasiPoisson => match Dispersion::of(span) {
            Some(found) => (found.ratio.max(1.0).sqrt(), estimator.quasi_multiplier(found.degrees)),
            None => return estimator.found(theta),
        },
        _ => (1.0, estimator.multiplier),
    };
    profiled(estimator, theta, inflation * multiplier, likelihood.scale(theta), |x| {
        likelihood.gain(theta, x)
    })
    .with_error(inflation * likelihood.error(theta))
}

/// Maximises the log-likelihood less log P(alive at the end | x₀).
pub fn survival_mle(estimator: &Estimator, span: &Span) -> Estimate {
    if !span.is_alive() {
        return Estimate::missing("theta", Status::Extinct);
    }
    let likelihood = Likelihood::new(span);
    let plain = likelihood.maximiser(estimator.bounds);
    let log_survival = |theta: f64| {
        Outlook::over(span.terms.len(), &span.offspring.means(theta)).log_survival(span.history())
    };
    // Cases from outside keep an epidemic alive by other means than the model's.
    if span.has_imports() || !log_survival(plain).is_finite() {
        return Estimate::missing("theta", Status::NotApplicable);
    }
    // With b = 0 both terms are infinite at θ = 0; their difference has a limit there.
    let objective = |theta: f64| {
        let theta = theta.max(1e-12 * plain);
        likelihood.gain(plain, theta) - log_survival(theta)
    };
    // Survival grows with θ, so the maximum is at most the plain one. It is at least where the
    // likelihood has lost more than conditioning could give back; search downwards for a bracket.
    let (low, scale) = (estimator.bounds.0, likelihood.scale(plain));
    let (mut upper, mut best, mut step) = (plain, (plain, objective(plain)), scale);
    let lower = loop {
        let next = (best.0 - step).max(low);
        let value = objective(next);
        if value <= best.1 || next == low {
            break next;
        }
        (upper, best, step) = (best.0, (next, value), 2.0 * step);
    };
    let (theta, top) = maximise(objective, lower, upper, 1e-7 * scale);
    // Near θ = 0 the objective is a difference of large terms, whose rounding can hide the edge.
    let theta = if theta - low < 1e-5 * scale { low } else { theta };
    if estimator.interval == Interval::None {
        return estimator.found(theta);
    }
    let h = (0.01 * scale).min(theta / 2.0);
    let curvature = (2.0 * top - objective(theta - h) - objective(theta + h)) / (h * h);
    profiled(estimator, theta, estimator.multiplier, scale, objective)
        .with_error(curvature.sqrt().recip())
}

//! The Poisson likelihood of a window.

use super::series::{Span, Term};
use crate::stats::solve::root;

/// Σ X log μ − μ over the informative steps.
pub struct Likelihood {
    /// The steps with cases; all those with b·X = 0 are merged in one.
    terms: Vec<Term>,
    exposure: f64,
}

impl Likelihood {
    pub fn new(span: &Span) -> Self {
        let cases = span.sum(|term| if term.b == 0.0 { term.cases } else { 0.0 });
        let merged = Term { cases, a: 1.0, b: 0.0, last_chance: false, warming_up: false };
        let terms = span.informative().filter(|term| term.b > 0.0).chain([&merged]);
        Self {
            terms: terms.filter(|term| term.cases > 0.0).copied().collect(),
            exposure: span.sum(|term| term.a),
        }
    }

    pub fn maximiser(&self, low: f64, high: f64) -> f64 {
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
    pub fn gain(&self, base: f64, theta: f64) -> f64 {
        let change = theta - base;
        let term = |t: &Term| t.cases * libm::log1p((t.a * change / t.mean(base)).max(-1.0));
        self.terms.iter().map(term).sum::<f64>() - self.exposure * change
    }

    /// The standard error from the observed information; not finite with no cases.
    pub fn error(&self, theta: f64) -> f64 {
        self.terms
            .iter()
            .map(|t| t.cases * (t.a / t.mean(theta)).powi(2))
            .sum::<f64>()
            .sqrt()
            .recip()
    }

    /// The distance in θ over which the likelihood changes.
    pub fn scale(&self, theta: f64) -> f64 {
        Some(self.error(theta)).filter(|error| error.is_finite()).unwrap_or(self.exposure.recip())
    }
}

//! Whether the model fits a series, and which estimator suits it.

use super::least_squares::closed_form;
use super::series::{Span, Term};
use crate::stats::quantile::chi_square_tail;

/// Pearson's statistic over its degrees of freedom: about 1 for Poisson counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dispersion {
    pub ratio: f64,
    pub degrees: f64,
}

impl Dispersion {
    /// At the least-squares estimate, on the informative steps after the warm-up: before that a
    /// mean can be nearly 0, and one step would swamp the sum. `None` with under two such steps, or
    /// with no cases.
    pub fn of(span: &Span) -> Option<Self> {
        let terms = span.informative().filter(|term| !term.warming_up);
        let sum = |of: &dyn Fn(&Term) -> f64| terms.clone().map(of).sum::<f64>();
        let (theta, degrees) = (
            (sum(&|term| term.cases - term.b) / sum(&|term| term.a)).max(0.0),
            sum(&|_| 1.0) - 1.0,
        );
        let pearson = sum(&|term| (term.cases - term.mean(theta)).powi(2) / term.mean(theta));
        (degrees >= 1.0 && pearson.is_finite() && pearson > 0.0)
            .then(|| Self { ratio: pearson / degrees, degrees })
    }

    /// One figure for several windows, each with its own θ.
    pub fn pooled(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        let add =
            |(sum, degrees), part: Self| (sum + part.ratio * part.degrees, degrees + part.degrees);
        let (sum, degrees) = parts.into_iter().fold((0.0, 0.0), add);
        (degrees > 0.0).then(|| Self { ratio: sum / degrees, degrees })
    }

    pub fn p_value(&self) -> f64 {
        chi_square_tail(self.ratio * self.degrees, self.degrees)
    }

    /// Significant at 1%, and large enough to widen an interval by a tenth.
    pub fn is_excessive(&self) -> bool {
        self.ratio > 1.2 && self.p_value() < 0.01
    }
}

/// Section 4.2 of the paper: `clse`, unless the counts are falling, still alive, and hold d − 1
/// zeros in a row.
pub fn recommended(span: &Span) -> &'static str {
    let falling = closed_form(span) < span.offspring.critical_theta();
    match falling && span.is_alive() && span.informative().any(|term| term.last_chance) {
        true => "conditioned-clse",
        false => "clse",
    }
}

//! Whether the model fits a series, and which estimator suits it.

pub use super::offspring::LEAST_EXPOSURE;
use super::series::{Span, Term};
use crate::stats::quantile::{chi_square_tail, normal_multiplier, student_multiplier};

/// Pearson's statistic divides by the expected count, so successive steps are taken together until
/// they expect this many cases. One case can then add about 8 to it, and no more.
const LEAST_EXPECTED: f64 = 0.1;

/// Pearson's statistic over its degrees of freedom: about 1 for Poisson counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dispersion {
    pub ratio: f64,
    pub degrees: f64,
}

impl Dispersion {
    /// At the least-squares estimate, on the informative steps after the warm-up, but for those
    /// whose cases must have come from outside. `None` with too few steps, cases or exposure.
    pub fn of(span: &Span) -> Option<Self> {
        let weight = span.offspring.total_a();
        let terms = span.informative().filter(|t| !t.warming_up && !t.is_introduction(weight));
        let sum = |of: &dyn Fn(&Term) -> f64| terms.clone().map(of).sum::<f64>();
        let exposure = sum(&|term| term.a);
        let theta = (sum(&|term| term.cases - term.b) / exposure).max(0.0);
        // The observed and expected cases of each group of steps.
        let mut groups: Vec<(f64, f64)> = Vec::new();
        for term in terms {
            match groups.last_mut().filter(|(_, expected)| *expected < LEAST_EXPECTED) {
                Some(group) => *group = (group.0 + term.cases, group.1 + term.mean(theta)),
                None => groups.push((term.cases, term.mean(theta))),
            }
        }
        if let Some(rest) = groups.pop_if(|(_, expected)| *expected < LEAST_EXPECTED) {
            let last = groups.last_mut()?;
            *last = (last.0 + rest.0, last.1 + rest.1);
        }
        let degrees = groups.len() as f64 - 1.0;
        let pearson: f64 = groups.iter().map(|(found, mean)| (found - mean).powi(2) / mean).sum();
        (degrees >= 1.0 && pearson > 0.0 && exposure >= LEAST_EXPOSURE * weight)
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

    /// The multiple of a standard error, scaled by this estimate, that gives an interval.
    pub fn multiplier(&self, level: f64) -> f64 {
        if self.degrees > 1e4 {
            normal_multiplier(level)
        } else {
            student_multiplier(level, self.degrees)
        }
    }

    /// Whether counts of that true dispersion could show this one, by a two-sided test at 1%.
    pub fn agrees_with(&self, ratio: f64) -> bool {
        let tail = chi_square_tail(self.ratio * self.degrees / ratio, self.degrees);
        (0.005..=0.995).contains(&tail)
    }

    /// Significant at 1%, and large enough to widen an interval by a tenth.
    pub fn is_excessive(&self) -> bool {
        self.ratio > 1.2 && self.p_value() < 0.01
    }
}

/// Section 4.2 of the paper: `clse` suits a window, unless the counts are falling, still alive, and
/// hold d − 1 zeros in a row. Then this is true, and `conditioned-clse` does.
pub fn needs_conditioning(span: &Span) -> bool {
    let falling = span.least_squares() < span.offspring.critical_theta();
    falling && span.is_alive() && span.informative().any(|term| term.last_chance)
}

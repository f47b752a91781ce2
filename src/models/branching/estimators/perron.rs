//! The estimator (3.7): the θ whose growth rate is the observed one.

use super::method::Estimator;
use crate::models::branching::offspring::weigh;
use crate::models::branching::parameters::{Phase, WEIGHTS};
use crate::models::branching::process::Process;
use crate::models::branching::series::Span;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Rules, choice, settings};
use crate::stats::moments::Moments;
use crate::stats::poisson::{MAX_MEAN, poisson};
use crate::stats::quantile::student_multiplier;
use crate::stats::stream::{Generator, Stream};

choice! {
    /// A method for the interval of [`Perron`].
    pub enum PerronInterval {
        /// No interval.
        None = "none",
        /// From the spread of the estimates over runs at θ̂.
        Bootstrap = "bootstrap",
    }
}

settings! {
    /// θ from the observed growth rate.
    pub struct Perron {
        /// The method for the interval.
        interval: PerronInterval = PerronInterval::None,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// The runs of `bootstrap`.
        runs: u64 [Rules::count(10, 100_000)] = 1000,
        /// Also estimate the growth rate.
        rho: bool = false,
        /// The weights of θ that it is told, in place of the true ones.
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// Likewise, the mean offspring apart from θ.
        b: Option<Vec<f64>> [WEIGHTS] = None,
    }
}

impl Method for Perron {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        let runs = if self.interval == PerronInterval::None { 0 } else { self.runs };
        (0.1 + runs as f64) * simulation
    }
}

impl Estimator for Perron {
    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, stream: &dyn Fn() -> Stream) -> Estimate {
        let of = |counts: &[i64]| {
            span.offspring.theta_for(observed_growth(counts, span.offspring.order(), span.imported))
        };
        let estimate = Estimate::new("theta", of(span.counts), Status::Ok);
        let Some(theta) = estimate.value.filter(|_| self.interval != PerronInterval::None) else {
            return estimate;
        };
        // A parametric bootstrap, from the same history and imports. If the data are alive at their
        // end, so are the runs: those that die early would swamp the variance.
        let phase = [Phase::new(theta.max(0.0), span.terms.len())];
        let alike =
            Process::plain(span.offspring.clone(), &phase, span.history().into()).surviving();
        let alike = alike.filter(|_| span.is_alive() && !span.has_imports());
        let (means, mut rng) = (span.offspring.means(theta.max(0.0)), stream().generator());
        let mut run = || match &alike {
            Some(process) => {
                process.simulate(span.terms.len(), &mut rng).ok().map(|series| series.counts)
            }
            None => replay(span, &means, &mut rng),
        };
        let again =
            (0..self.runs).filter_map(|_| Some(of(&run()?)).filter(|theta| theta.is_finite()));
        let again = Moments::of(again);
        let error = again.sd().filter(|sd| *sd > 0.0 && 2 * again.count >= self.runs);
        estimate.with_wald(
            error.unwrap_or(f64::NAN),
            student_multiplier(self.level, self.runs as f64 - 1.0),
        )
    }
}

/// ρ̃ = Σ‖X(k)‖ / Σ‖X(k − 1)‖, where imported cases do not count as growth.
fn observed_growth(counts: &[i64], order: usize, imported: Option<&[i64]>) -> f64 {
    let total = |counts: &[i64]| counts.iter().map(|count| i128::from(*count)).sum::<i128>();
    let (mut size, mut before, mut after) = (total(&counts[..order]), 0, 0);
    for (newest, oldest) in counts[order..].iter().zip(counts) {
        before += size;
        size += i128::from(newest - oldest);
        after += size;
    }
    (after - imported.map_or(0, total)) as f64 / before as f64
}

fn replay(span: &Span, means: &[f64], rng: &mut Generator) -> Option<Vec<i64>> {
    let mut counts = span.history().to_vec();
    for step in 0..span.terms.len() {
        let mean = Some(weigh(means, &counts)).filter(|mean| *mean <= MAX_MEAN)?;
        counts.push(poisson(rng, mean) + span.imported.map_or(0, |imported| imported[step]));
    }
    Some(counts)
}

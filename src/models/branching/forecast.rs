//! Forecasts that carry the uncertainty of θ, and the probability of extinction.
//!
//! Nothing here is stored, so the draws may come from `rand_distr`.

use super::offspring::{Offspring, weigh};
use crate::stats::poisson::MAX_MEAN;
use crate::stats::stream::{Generator, Stream};
use rand_distr::{Distribution, Gamma, Poisson};

pub const PATHS: usize = 10_000;

/// The forecast for one future step.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// The count on each path.
    pub counts: Vec<f64>,
    /// The share of paths that have died out for good by this step.
    pub extinct: f64,
    /// The probability of no case after this step. With a long serial interval it rises far sooner.
    pub quiet: f64,
}

pub struct Forecast<'a> {
    pub offspring: &'a Offspring,
    /// The last d counts.
    pub history: &'a [i64],
    /// Each path draws its θ from the gamma law with this mean and standard deviation.
    pub theta: f64,
    pub theta_sd: f64,
    /// The variance of a count over its mean; above 1 the counts are negative binomial.
    pub dispersion: f64,
}

/// A gamma draw by its mean and variance; the mean itself if either is 0.
fn gamma(rng: &mut Generator, mean: f64, variance: f64) -> f64 {
    match Gamma::new(mean * mean / variance, variance / mean) {
        Ok(law) if mean > 0.0 && variance > 0.0 => law.sample(rng),
        _ => mean.max(0.0),
    }
}

/// The mean offspring that a case of each age has yet to cause.
fn still_to_come(means: &[f64]) -> Vec<f64> {
    let mut tails = means.to_vec();
    (1..tails.len()).rev().for_each(|lag| tails[lag - 1] += tails[lag]);
    tails
}

impl Forecast<'_> {
    /// A count of mean μ has the generating function exp(−μ · rate(1 − s)).
    fn rate(&self, alive: f64) -> f64 {
        let extra = self.dispersion - 1.0;
        if extra > 0.0 { (extra * alive).ln_1p() / extra } else { alive }
    }

    /// Future imports are taken to be 0.
    pub fn run(&self, steps: usize, stream: Stream) -> Vec<Prediction> {
        let rng = &mut stream.generator();
        let mut counts = vec![Vec::with_capacity(PATHS); steps];
        let mut ends = vec![(0.0, 0.0); steps];
        // Cases older than the last lag with any weight can infect no more.
        let lags = self.offspring.last_lag();
        for _ in 0..PATHS {
            let means = self.offspring.means(gamma(rng, self.theta, self.theta_sd.powi(2)));
            let (mut path, to_come) = (self.history.to_vec(), still_to_come(&means));
            for step in 0..steps {
                let mean = weigh(&means, &path);
                let mean = gamma(rng, mean, mean * (self.dispersion - 1.0));
                // A path that outgrows the counts stays at the limit. Only its rank matters.
                let count = match mean < MAX_MEAN {
                    true => Poisson::new(mean).map_or(0.0, |law| law.sample(rng)),
                    false => MAX_MEAN,
                };
                counts[step].push(count);
                path.push(count as i64);
                ends[step].0 += f64::from(path.iter().rev().take(lags).all(|count| *count == 0));
                ends[step].1 += (-weigh(&to_come, &path) * self.rate(1.0)).exp();
            }
        }
        let predict = |(counts, (extinct, quiet)): (Vec<f64>, (f64, f64))| Prediction {
            counts,
            extinct: extinct / PATHS as f64,
            quiet: quiet / PATHS as f64,
        };
        counts.into_iter().zip(ends).map(predict).collect()
    }

    /// The probability that the epidemic ever dies out, averaged over θ.
    pub fn eventual_extinction(&self, stream: Stream) -> f64 {
        let rng = &mut stream.generator();
        let given = |theta: f64| {
            let means = self.offspring.means(theta);
            let total: f64 = means.iter().sum();
            let lasts = crate::stats::solve::root(
                |p| -(-total * self.rate(p)).exp_m1() / p - 1.0,
                1e-12,
                1.0,
            )
            .unwrap_or(0.0);
            (-weigh(&still_to_come(&means), self.history) * self.rate(lasts)).exp()
        };
        const DRAWS: u32 = 2000;
        (0..DRAWS).map(|_| given(gamma(rng, self.theta, self.theta_sd.powi(2)))).sum::<f64>()
            / f64::from(DRAWS)
    }
}

//! The mean offspring Ψ = aθ + b, and the growth rate that it implies.

use crate::models::{Estimate, Status};
use crate::settings::{Checked, invalid};
use crate::stats::solve::root;

pub const MAX_ORDER: usize = 1000;

/// With less exposure than this, in infectious cases, a window says next to nothing of θ. It is
/// also the rate of the default prior of `posterior`.
pub const LEAST_EXPOSURE: f64 = 0.2;

/// Both lists run over lags 1 to d.
#[derive(Clone, Debug, PartialEq)]
pub struct Offspring {
    pub a: Vec<f64>,
    pub b: Vec<f64>,
}

/// Σ weightⱼ · X(k − j), where `history` ends with X(k − 1).
pub fn weigh(weights: &[f64], history: &[i64]) -> f64 {
    weights.iter().zip(history.iter().rev()).map(|(weight, count)| weight * *count as f64).sum()
}

/// What [`weigh`] gives after each count from the dth on, where there are d weights. It adds one
/// lag at a time to all the sums, so that none waits for another.
pub fn weigh_all(weights: &[f64], counts: &[f64]) -> Vec<f64> {
    let order = weights.len();
    let mut sums = vec![0.0; counts.len() + 1 - order];
    for (block, sums) in sums.chunks_mut(1024).enumerate() {
        for (lag, weight) in weights.iter().enumerate() {
            let earlier = &counts[1024 * block + order - 1 - lag..];
            sums.iter_mut().zip(earlier).for_each(|(sum, count)| *sum += weight * count);
        }
    }
    sums
}

/// Σ weightⱼ · xʲ.
fn polynomial(weights: &[f64], x: f64) -> f64 {
    weights.iter().rev().fold(0.0, |sum, weight| (sum + weight) * x)
}

impl Offspring {
    pub fn new(a: Vec<f64>, b: Vec<f64>) -> Checked<Self> {
        if a.len() != b.len() {
            return invalid(
                "b",
                format!("has {} values, but a has {}; give one for each lag", b.len(), a.len()),
            );
        }
        if a.iter().all(|weight| *weight == 0.0) {
            return invalid("a", "is all zeros, so θ has no effect; make a weight positive");
        }
        Ok(Self { a, b })
    }

    /// The model in which θ is the factor by which cases grow from one step to the next.
    pub fn of_growth() -> Self {
        Self { a: vec![1.0], b: vec![0.0] }
    }

    pub fn order(&self) -> usize {
        self.a.len()
    }

    /// Whether b = 0: the renewal model, in which θ is the reproduction number if Σa = 1.
    pub fn is_renewal(&self) -> bool {
        self.b.iter().all(|weight| *weight == 0.0)
    }

    pub fn total_a(&self) -> f64 {
        self.a.iter().sum()
    }

    /// The first lags that hold 99% of a.
    pub fn reach(&self) -> usize {
        let mut left = 0.99 * self.total_a();
        self.a
            .iter()
            .take_while(|weight| {
                let more = left > 0.0;
                left -= **weight;
                more
            })
            .count()
    }

    pub fn means(&self, theta: f64) -> Vec<f64> {
        self.a.iter().zip(&self.b).map(|(a, b)| a * theta + b).collect()
    }

    /// The θ at which the growth rate is 1.
    pub fn critical_theta(&self) -> f64 {
        self.theta_for(1.0)
    }

    /// The last lag with any weight.
    pub fn last_lag(&self) -> usize {
        self.means(1.0).iter().rposition(|mean| *mean > 0.0).map_or(1, |last| last + 1)
    }

    /// The θ at which the growth rate is `rho`.
    pub fn theta_for(&self, rho: f64) -> f64 {
        if rho >= 1.0 {
            return (1.0 - polynomial(&self.b, rho.recip())) / polynomial(&self.a, rho.recip());
        }
        // Multiplied through by a power of ρ, so that nothing overflows as ρ falls to 0.
        let lags = self.last_lag();
        let scaled =
            |weights: &[f64]| weights[..lags].iter().fold(0.0, |sum, weight| sum * rho + weight);
        (rho.powi(lags as i32) - scaled(&self.b)) / scaled(&self.a)
    }

    /// The root ρ of Σ Ψⱼ ρ⁻ʲ = 1; `None` if some Ψⱼ is negative.
    pub fn growth_rate(&self, theta: f64) -> Option<f64> {
        let means = self.means(theta);
        let total: f64 = means.iter().sum();
        match () {
            () if means.iter().any(|mean| *mean < 0.0) => None,
            () if total == 0.0 => Some(0.0),
            () => root(
                |rho| 1.0 - polynomial(&means, rho.recip()),
                total.min(1.0) / 2.0,
                2.0 * total.max(1.0),
            ),
        }
    }

    /// An estimate of θ as one of ρ: the interval's ends are mapped, the error by the delta method.
    /// A θ so far below 0 that some Ψⱼ is negative has no growth rate, and is raised until none is.
    pub fn growth_estimate(&self, theta: Estimate) -> Estimate {
        let Some(value) = theta.value else { return Estimate { parameter: "rho", ..theta } };
        let floors = self.a.iter().zip(&self.b).filter(|(a, _)| **a > 0.0).map(|(a, b)| -b / a);
        let least = floors.fold(f64::NEG_INFINITY, f64::max) * (1.0 - 4.0 * f64::EPSILON);
        let rho = |theta: f64| self.growth_rate(theta.max(least)).unwrap_or(f64::NAN);
        let (growth, means) = (rho(value), self.means(value.max(least)));
        let status = if value < least { Status::Boundary } else { theta.status };
        let lagged: Vec<f64> =
            means.iter().zip(1..).map(|(mean, lag)| mean * f64::from(lag)).collect();
        let slope =
            growth * polynomial(&self.a, growth.recip()) / polynomial(&lagged, growth.recip());
        let (low, high) =
            theta.interval.map_or((f64::NAN, f64::NAN), |(low, high)| (rho(low), rho(high)));
        Estimate::new("rho", growth, status)
            .with_error(theta.std_error.map_or(f64::NAN, |error| error * slope))
            .with_interval(low, high)
    }
}

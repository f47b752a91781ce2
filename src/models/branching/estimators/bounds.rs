//! The range of θ that an estimator searches.

use crate::models::branching::parameters::THETA;
use crate::models::{Estimate, Status};
use crate::settings::{Checked, Rules, invalid};
use crate::stats::solve::crossing;

/// The rules for the option `bounds`.
pub const BOUNDS: Rules = THETA.lists(&[2]);

#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    pub fn check(option: &Option<Vec<f64>>) -> Checked<()> {
        match option.as_deref() {
            None => Ok(()),
            Some([low, high]) if low < high => Ok(()),
            Some(other) => {
                invalid("bounds", format!("{other:?} is not a range; give [least, greatest]"))
            }
        }
    }

    /// The range that the option gives, which must have passed [`Self::check`]. Without the option,
    /// the range is all θ from 0 up.
    pub fn of(option: &Option<Vec<f64>>) -> Self {
        match option.as_deref() {
            Some(&[low, high]) => Self { low, high },
            _ => Self { low: 0.0, high: f64::INFINITY },
        }
    }

    /// Turns the θ that a search found into an estimate.
    pub fn found(self, theta: f64) -> Estimate {
        let on_edge = theta == self.low || theta == self.high;
        Estimate::new("theta", theta, if on_edge { Status::Boundary } else { Status::Ok })
    }

    /// Turns `theta` into an estimate, with the interval of all θ whose log-likelihood is within
    /// multiplier²/2 of that at `theta`. `scale` is the distance in θ over which the likelihood
    /// changes.
    pub fn profiled(
        self,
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
        self.found(theta).with_interval(end(self.low), end(self.high))
    }
}

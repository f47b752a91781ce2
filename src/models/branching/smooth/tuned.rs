//! The curve at one tuning of its smoothness and noise.

use super::mode::Mode;
use super::problem::{Data, Point, Problem, exp};
use crate::models::branching::offspring::{Offspring, weigh_all};
use crate::stats::floats::Floats;
use std::rc::Rc;

/// Each vector has a value for each day.
pub struct TunedCurve {
    pub problem: Rc<Problem>,
    pub mode: Mode,
    /// The expected local cases, in a week's mean reporting; and those with the imported ones.
    pub local: Vec<f64>,
    pub infectious: Vec<f64>,
    /// a·X and b·X; 0 for the first d days.
    pub along_a: Vec<f64>,
    pub along_b: Vec<f64>,
    /// The band's inverse times the border: how z follows a change of ω. Empty unless that is fitted.
    pub response: Vec<Floats>,
}

impl TunedCurve {
    pub fn new(data: &Data, offspring: &Offspring, problem: Rc<Problem>, mode: Mode) -> Self {
        let Point { z, omega } = &mode.position.point;
        let mean_factor = omega.0[..7].iter().map(|omega| exp(*omega)).sum::<f64>() / 7.0;
        let local: Vec<f64> = z.iter().map(|z| exp(*z) * mean_factor).collect();
        let mut infectious = local.clone();
        let from_step_1 = infectious.iter_mut().skip((1 - data.first) as usize);
        from_step_1.zip(&data.imported).for_each(|(all, imported)| *all += *imported as f64);
        let along =
            |weights: &[f64]| [vec![0.0; weights.len()], weigh_all(weights, &infectious)].concat();
        let mut response = mode.factor.border.clone();
        if problem.fits_weekdays {
            mode.factor.band.backward(&mut response);
        }
        Self {
            along_a: along(&offspring.a),
            along_b: along(&offspring.b),
            problem,
            mode,
            local,
            infectious,
            response,
        }
    }

    /// The k of the reports, whose variance is μ + μ²/k.
    pub fn size(&self) -> f64 {
        libm::exp(self.mode.tuning.log_k)
    }
}

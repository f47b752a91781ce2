//! θ of a window of the curve, with its variance.
//!
//! The variance takes three recursions along the days, in which each day waits for the last. So eight
//! windows that begin on successive days go through them side by side, for the price of about one.

use super::tuned::TunedCurve;
use crate::models::branching::offspring::{LEAST_EXPOSURE, Offspring};
use crate::stats::banded::{Fading, Local};
use crate::stats::floats::Floats;
use crate::stats::simd::{Kernel, LANES, Lanes};

/// A window's influence on far days is cut off at this share of its peak, so time stays linear.
const CUT_OFF: f64 = 1e-4;

/// The epidemic's own noise on a day counts at least this many expected cases.
const LEAST_CASES: f64 = 0.1;

/// θ and its variance in each window; `None` if it is off the curve, or next to nobody was infectious.
pub type Thetas = [Option<(f64, f64)>; LANES];

/// Eight windows of one length, on a curve at one tuning.
pub struct Windows<'a> {
    pub curve: &'a TunedCurve,
    pub offspring: &'a Offspring,
    /// The day on which the first begins.
    pub start: usize,
    pub length: usize,
}

impl Kernel for Windows<'_> {
    type Output = Thetas;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Thetas {
        let order = self.offspring.order();
        let start = self.start.saturating_sub(order);
        let end = (self.start + self.length + LANES - 1).min(self.curve.local.len());
        let mut gradient = Local { start, values: vec![Floats::ZERO; end - start] };
        let thetas: [_; LANES] = std::array::from_fn(|lane| self.theta(lane, &mut gradient));
        let (of_reports, influence) = self.noise_of_reports(&gradient);
        let lasting = Floats(thetas.map(|theta| theta.unwrap_or(1.0).max(0.0)));
        let variances = of_reports
            + self.noise_of_nowcast(&influence)
            + self.noise_of_epidemic(lasting, &influence);
        std::array::from_fn(|lane| Some((thetas[lane]?, variances.0[lane])))
    }
}

impl Windows<'_> {
    /// θ = (ΣI − ΣB)/ΣA in one window. Its gradient in z is put in that window's lane.
    fn theta(&self, lane: usize, gradient: &mut Local) -> Option<f64> {
        let TunedCurve { local, along_a, along_b, .. } = self.curve;
        let (order, days) =
            (self.offspring.order(), self.start + lane..self.start + lane + self.length);
        let first = days.start.checked_sub(order).filter(|_| days.end <= local.len())?;
        let sum = |values: &[f64]| values[days.clone()].iter().sum::<f64>();
        let exposure =
            Some(sum(along_a)).filter(|sum| *sum >= LEAST_EXPOSURE * self.offspring.total_a())?;
        let theta = (sum(local) - sum(along_b)) / exposure;
        // A case's mean offspring at the lag that reaches `day` from `source`.
        let offspring = |source: usize, day: usize| match day.checked_sub(source + 1) {
            Some(lag) if lag < order => self.offspring.a[lag] * theta + self.offspring.b[lag],
            _ => 0.0,
        };
        // The mean offspring within the window of a case on `day`.
        let (mut caused, scale) = (0.0, exposure.recip());
        for day in (first..days.end).rev() {
            let inside = if day >= days.start { 1.0 } else { 0.0 };
            caused += offspring(day, days.end - 1) - offspring(day, days.start - 1);
            gradient.values[day - gradient.start].0[lane] = local[day] * (inside - caused) * scale;
        }
        Some(theta)
    }

    /// gᵀCg, and the z block of FCg: how the estimate follows each day's true log cases.
    #[inline(always)]
    fn noise_of_reports(&self, gradient: &Local) -> (Floats, Local) {
        let TunedCurve { mode, response, problem, .. } = self.curve;
        let (factor, means) = (&mode.factor, &mode.position.means);
        let half = factor.band.forward_local(gradient, CUT_OFF);
        let mut omega = [Floats::ZERO; 7];
        for (value, response) in gradient.values.iter().zip(response.iter().skip(gradient.start)) {
            for (omega, response) in omega.iter_mut().zip(&response.0) {
                *omega -= *value * *response;
            }
        }
        factor.corner.forward(&mut omega);
        let mut variance = Floats::ZERO;
        for value in half.values.iter().chain(&omega) {
            variance += *value * *value;
        }
        factor.corner.backward(&mut omega);
        let near = factor.band.backward_local(&half, CUT_OFF);
        let reports = &problem.reports;
        let reports = &reports[reports.partition_point(|(days, _)| days.end <= near.start)..];
        let reports = &reports[..reports.partition_point(|(days, _)| days.start < near.end())];
        let start = reports.first().map_or(near.start, |(days, _)| days.start);
        let end = reports.last().map_or(start, |(days, _)| days.end);
        let (mut values, inverse_size) =
            (vec![Floats::ZERO; end - start], self.curve.size().recip());
        for (days, _) in reports {
            let (mut mean, mut moved) = (0.0, Floats::ZERO);
            for day in days.clone() {
                // The change of the day's log mean along Cg.
                let mut change = near.at(day);
                if let Some(response) = response.get(day) {
                    change += omega[day % 7];
                    for (omega, response) in omega.iter().zip(&response.0) {
                        change -= *omega * *response;
                    }
                }
                mean += means[day];
                moved += change * means[day];
            }
            let weighted = moved * (mean + mean * mean * inverse_size).recip();
            for day in days.clone() {
                values[day - start] = weighted * means[day];
            }
        }
        (variance, Local { start, values })
    }

    /// The mean square of what the nowcast's past errors would do to the estimate, if they came again.
    #[inline(always)]
    fn noise_of_nowcast(&self, influence: &Local) -> Floats {
        let (all_errors, mut squares) = (&self.curve.problem.share_errors, Floats::ZERO);
        for errors in all_errors {
            let mut effect = Floats::ZERO;
            for (day, error) in (influence.start..self.curve.problem.days).rev().zip(errors) {
                effect += influence.at(day) * *error;
            }
            squares += effect * effect;
        }
        squares / all_errors.len().max(1) as f64
    }

    /// Σ h²/I, where h is the influence of a day's chance cases, with that of all their descendants.
    #[inline(always)]
    fn noise_of_epidemic(&self, theta: Floats, influence: &Local) -> Floats {
        let TunedCurve { local, along_a, along_b, problem, .. } = self.curve;
        let (order, weights) =
            (self.offspring.order(), self.offspring.a.iter().zip(&self.offspring.b));
        // The mean offspring, the longest lag first.
        let means: Vec<Floats> = weights.rev().map(|(a, b)| theta * *a + *b).collect();
        // h over the expected cases, for the days after the present one, the latest first.
        let mut later = Vec::with_capacity(2 * order + influence.values.len());
        later.resize(order, Floats::ZERO);
        let (mut variance, mut fading) = (Floats::ZERO, Fading::new(CUT_OFF.sqrt()));
        for day in (problem.reports[0].0.start..influence.end()).rev() {
            let mut inherited = Floats::ZERO;
            for (influence, mean) in later[later.len() - order..].iter().zip(&means) {
                inherited += *influence * *mean;
            }
            let h = influence.at(day) + inherited * local[day];
            variance += h * h * local[day].max(LEAST_CASES).recip();
            let expected =
                Floats::splat(f64::MIN_POSITIVE.sqrt()).max(theta * along_a[day] + along_b[day]);
            later.push(h * (Floats::splat(1.0) / expected));
            if fading.quiet_after(h) > order && day < influence.start {
                break;
            }
        }
        variance
    }
}

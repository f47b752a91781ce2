//! The mode by Fisher scoring, and the tuning that maximises Laplace's approximation of the evidence.

use super::problem::{Curvature, Point, Problem, Tuning};
use crate::stats::banded::Band;
use std::ops::RangeInclusive;

const LOG_TAU: RangeInclusive<f64> = 0.0..=20.0;
const LOG_K: RangeInclusive<f64> = -1.0..=14.0;

/// The search of the tuning ends with steps of this size.
const FINEST_STEP: f64 = 0.25;

/// The other tunings that the data allow lie on a lattice with this step, and have at most this
/// much less log evidence. This many stand for them all.
const LATTICE_STEP: f64 = 1.5;
const PLAUSIBLE_LOSS: f64 = 4.0;
const RIVALS: usize = 8;

/// Scoring ends when a step promises less gain than this.
const TOLERANCE: f64 = 1e-4;
const MOST_STEPS: usize = 60;

/// The Cholesky factor of the curvature, as [[band, 0], [borderᵀ, corner]].
pub struct Factor {
    pub band: Band,
    pub border: Vec<[f64; 7]>,
    pub corner: Band,
}

impl Factor {
    /// Also gives the gradient back.
    fn of(
        Curvature { gradient, band, mut border, mut corner }: Curvature,
        has_border: bool,
    ) -> Option<(Self, Point)> {
        let band = band.factor()?;
        if has_border {
            band.forward(&mut border);
            let mut products = [[0.0; 7]; 7];
            for own in &border {
                for (products, value) in products.iter_mut().zip(own) {
                    products.iter_mut().zip(own).for_each(|(sum, other)| *sum += value * other);
                }
            }
            for (row, products) in products.iter().enumerate() {
                (0..=row).for_each(|column| corner.add(row, column, -products[column]));
            }
        }
        Some((Self { band, border, corner: corner.factor()? }, gradient))
    }

    /// Applies the inverse of the factor's transpose.
    pub fn backward(&self, Point { mut z, mut omega }: Point) -> Point {
        self.corner.backward(omega.as_chunks_mut::<1>().0);
        for (z, border) in z.iter_mut().zip(&self.border) {
            *z -= border.iter().zip(omega).map(|(a, b)| a * b).sum::<f64>();
        }
        self.band.backward(z.as_chunks_mut::<1>().0);
        Point { z, omega }
    }

    /// Applies the inverse of the factor.
    pub fn forward(&self, Point { mut z, mut omega }: Point) -> Point {
        self.band.forward(z.as_chunks_mut::<1>().0);
        for (z, border) in z.iter().zip(&self.border) {
            omega.iter_mut().zip(border).for_each(|(omega, border)| *omega -= border * z);
        }
        self.corner.forward(omega.as_chunks_mut::<1>().0);
        Point { z, omega }
    }
}

pub struct Mode {
    pub tuning: Tuning,
    pub point: Point,
    pub factor: Factor,
    evidence: f64,
}

impl Mode {
    fn at(problem: &Problem, tuning: Tuning, mut point: Point) -> Option<Self> {
        let mut means = problem.means(&point);
        let mut value = problem.objective(&point, &means, tuning);
        for round in 1.. {
            let (factor, gradient) =
                Factor::of(problem.curvature(&point, &means, tuning), problem.fits_weekdays)?;
            let half = factor.forward(gradient);
            let promise = half.z.iter().chain(&half.omega).map(|own| own * own).sum::<f64>() / 2.0;
            let better = (promise > TOLERANCE && round < MOST_STEPS).then(|| {
                let step = factor.backward(half);
                // Far from the mode a full step would overshoot by many powers of e.
                let longest =
                    step.z.iter().chain(&step.omega).fold(0.0f64, |most, own| most.max(own.abs()));
                let lengths = std::iter::successors(Some((8.0 / longest).min(1.0)), |length| {
                    Some(length / 2.0)
                });
                lengths.take(20).find_map(|length| {
                    let z =
                        point.z.iter().zip(&step.z).map(|(z, step)| z + length * step).collect();
                    let next = Point {
                        z,
                        omega: std::array::from_fn(|day| {
                            point.omega[day] + length * step.omega[day]
                        }),
                    };
                    let means = problem.means(&next);
                    let gained = problem.objective(&next, &means, tuning);
                    (gained > value).then_some((next, means, gained))
                })
            });
            let Some(better) = better.flatten() else {
                let volume = factor.band.log_determinant() + factor.corner.log_determinant();
                let evidence = value + problem.normaliser(tuning) - volume / 2.0;
                return evidence.is_finite().then_some(Self { tuning, point, factor, evidence });
            };
            (point, means, value) = better;
        }
        None
    }

    /// Modes at the tunings that the data leave open, with weights that sum to 1. Few reports cannot
    /// tell a smooth curve with much noise from a rough one with little.
    pub fn rivals(&self, problem: &Problem) -> Vec<(f64, Self)> {
        let (mut found, mut tried) = (Vec::<Self>::new(), vec![(0, 0)]);
        let mut waiting = vec![((0, 0), self.point.clone())];
        while let Some(((along_tau, along_k), start)) = waiting.pop() {
            let tuning = Tuning {
                log_tau: self.tuning.log_tau + LATTICE_STEP * f64::from(along_tau),
                log_k: self.tuning.log_k + LATTICE_STEP * f64::from(along_k),
            };
            let is_allowed = LOG_TAU.contains(&tuning.log_tau) && LOG_K.contains(&tuning.log_k);
            let mode = is_allowed.then(|| Self::at(problem, tuning, start)).flatten();
            let Some(mode) = mode.filter(|mode| mode.evidence > self.evidence - PLAUSIBLE_LOSS)
            else {
                continue;
            };
            for next in [
                (along_tau - 1, along_k),
                (along_tau + 1, along_k),
                (along_tau, along_k - 1),
                (along_tau, along_k + 1),
            ] {
                if !tried.contains(&next) {
                    tried.push(next);
                    waiting.push((next, mode.point.clone()));
                }
            }
            found.push(mode);
        }
        // Systematic sampling, in order of smoothness.
        found.sort_by(|a, b| {
            a.tuning
                .log_tau
                .total_cmp(&b.tuning.log_tau)
                .then(a.tuning.log_k.total_cmp(&b.tuning.log_k))
        });
        let weight = |mode: &Self| libm::exp(mode.evidence - self.evidence);
        let (total, mut passed) = (found.iter().map(weight).sum::<f64>(), 0.0);
        let sampled = |mode: Self| {
            let before = (passed / total * RIVALS as f64).round();
            passed += weight(&mode);
            let picks = (passed / total * RIVALS as f64).round() - before;
            (picks > 0.0).then_some((picks / RIVALS as f64, mode))
        };
        found.into_iter().filter_map(sampled).collect()
    }

    /// The evidence may have several peaks in τ, so a coarse grid comes before the local search.
    pub fn best(problem: &Problem) -> Option<Self> {
        let mut best: Option<Self> = None;
        let (mut point, mut tried) = (problem.start(), Vec::new());
        for log_tau in [18.0, 14.0, 10.0, 6.0, 2.0] {
            for log_k in [1.0, 5.0] {
                tried.push(Tuning { log_tau, log_k });
                let Some(mode) = Self::at(problem, Tuning { log_tau, log_k }, point.clone()) else {
                    continue;
                };
                point = mode.point.clone();
                if best.as_ref().is_none_or(|best| mode.evidence > best.evidence) {
                    best = Some(mode);
                }
            }
        }
        let (mut best, mut step) = (best?, 2.0);
        while step >= FINEST_STEP {
            let before = best.tuning;
            for (along_tau, along_k) in [(0.0, step), (0.0, -step), (step, 0.0), (-step, 0.0)] {
                let tuning = Tuning {
                    log_tau: (best.tuning.log_tau + along_tau)
                        .clamp(*LOG_TAU.start(), *LOG_TAU.end()),
                    log_k: (best.tuning.log_k + along_k).clamp(*LOG_K.start(), *LOG_K.end()),
                };
                if !tried.contains(&tuning) {
                    tried.push(tuning);
                    let mode = Self::at(problem, tuning, best.point.clone());
                    best = mode.filter(|mode| mode.evidence > best.evidence + 1e-3).unwrap_or(best);
                }
            }
            step /= if best.tuning == before { 2.0 } else { 1.0 };
        }
        Some(best)
    }
}

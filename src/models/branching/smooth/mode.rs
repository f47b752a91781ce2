//! The mode by Fisher scoring, and the tuning that maximises Laplace's approximation of the evidence.

use super::factor::Factor;
use super::problem::{Point, Problem, Tuning};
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

/// With less gain than this to come, the evidence is known roughly: to within the root of that gain.
const ROUGH: f64 = 0.5;
const MOST_STEPS: usize = 60;

/// A point, and what each day adds to the mean of its report there.
#[derive(Clone)]
pub struct Position {
    pub point: Point,
    pub means: Vec<f64>,
}

impl Position {
    fn new(problem: &Problem, point: Point) -> Self {
        Self { means: problem.means(&point), point }
    }

    fn objective(&self, problem: &Problem, tuning: Tuning) -> f64 {
        problem.objective(&self.point, &self.means, tuning)
    }

    /// The first position along ever shorter parts of a step whose objective is above `value`.
    fn improved(
        &self,
        problem: &Problem,
        tuning: Tuning,
        step: &Point,
        value: f64,
    ) -> Option<(Self, f64)> {
        // Far from the mode a full step would overshoot by many powers of e.
        let longest = step.z.iter().chain(&step.omega.0).fold(0.0f64, |most, x| most.max(x.abs()));
        let first = (8.0 / longest).min(1.0);
        let lengths = std::iter::successors(Some(first), |length| Some(length / 2.0));
        lengths.take(20).find_map(|length| {
            let z = self.point.z.iter().zip(&step.z).map(|(z, step)| z + length * step).collect();
            let next =
                Self::new(problem, Point { z, omega: self.point.omega + step.omega * length });
            let gained = next.objective(problem, tuning);
            (gained > value).then_some((next, gained))
        })
    }
}

#[derive(Clone)]
pub struct Mode {
    pub tuning: Tuning,
    pub position: Position,
    pub factor: Factor,
    evidence: f64,
}

impl Mode {
    /// The mode at a tuning. It is left rough as soon as its evidence is clearly under `to_beat`.
    fn at(problem: &Problem, tuning: Tuning, start: &Position, to_beat: f64) -> Option<Self> {
        let mut position = start.clone();
        let mut value = position.objective(problem, tuning);
        for round in 1.. {
            let (factor, half) = Factor::at(problem, &position.point, &position.means, tuning)?;
            let promise = half.squared_length() / 2.0;
            let evidence = value + promise.min(ROUGH) + problem.normaliser(tuning)
                - factor.log_determinant() / 2.0;
            let is_beaten = promise < ROUGH && evidence + promise.sqrt() < to_beat;
            let better = (promise > TOLERANCE && round < MOST_STEPS && !is_beaten)
                .then(|| position.improved(problem, tuning, &factor.backward(half), value));
            let Some(better) = better.flatten() else {
                return evidence.is_finite().then_some(Self { tuning, position, factor, evidence });
            };
            (position, value) = better;
        }
        None
    }

    /// The same mode, no longer rough.
    fn refined(self, problem: &Problem) -> Self {
        Self::at(problem, self.tuning, &self.position, f64::NEG_INFINITY).unwrap_or(self)
    }

    /// Modes at the tunings that the data leave open, with weights that sum to 1. Few reports cannot
    /// tell a smooth curve with much noise from a rough one with little.
    pub fn rivals(&self, problem: &Problem) -> Vec<(f64, Self)> {
        let (mut found, mut tried) = (vec![self.clone()], vec![(0, 0)]);
        // The places on the lattice that are yet to be tried, each with the index of a neighbour.
        let mut waiting = Vec::new();
        let mut surround =
            |(along_tau, along_k): (i32, i32), index: usize, waiting: &mut Vec<_>| {
                for (tau_step, k_step) in [(-1, 0), (1, 0), (0, -1), (0, 1)] {
                    let next = (along_tau + tau_step, along_k + k_step);
                    if !tried.contains(&next) {
                        tried.push(next);
                        waiting.push((next, index));
                    }
                }
            };
        surround((0, 0), 0, &mut waiting);
        while let Some(((along_tau, along_k), neighbour)) = waiting.pop() {
            let tuning = Tuning {
                log_tau: self.tuning.log_tau + LATTICE_STEP * f64::from(along_tau),
                log_k: self.tuning.log_k + LATTICE_STEP * f64::from(along_k),
            };
            let is_allowed = LOG_TAU.contains(&tuning.log_tau) && LOG_K.contains(&tuning.log_k);
            let start = &found[neighbour].position;
            let mode =
                is_allowed.then(|| Self::at(problem, tuning, start, self.evidence)).flatten();
            if let Some(mode) = mode.filter(|mode| mode.evidence > self.evidence - PLAUSIBLE_LOSS) {
                surround((along_tau, along_k), found.len(), &mut waiting);
                found.push(mode);
            }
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
            (picks > 0.0).then(|| (picks / RIVALS as f64, mode.refined(problem)))
        };
        found.into_iter().filter_map(sampled).collect()
    }

    /// The evidence may have several peaks in τ, so a coarse grid comes before the local search.
    pub fn best(problem: &Problem) -> Option<Self> {
        let mut best: Option<Self> = None;
        let (mut start, mut tried) = (Position::new(problem, problem.start()), Vec::new());
        for log_tau in [18.0, 14.0, 10.0, 6.0, 2.0] {
            for log_k in [1.0, 5.0] {
                tried.push(Tuning { log_tau, log_k });
                let to_beat = best.as_ref().map_or(f64::NEG_INFINITY, |best| best.evidence);
                let Some(mode) = Self::at(problem, Tuning { log_tau, log_k }, &start, to_beat)
                else {
                    continue;
                };
                start = mode.position.clone();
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
                    let mode = Self::at(problem, tuning, &best.position, best.evidence);
                    best = mode.filter(|mode| mode.evidence > best.evidence + 1e-3).unwrap_or(best);
                }
            }
            step /= if best.tuning == before { 2.0 } else { 1.0 };
        }
        Some(best)
    }
}

//! The posterior mode for one kernel and one prior, and its evidence by Laplace's approximation.
//!
//! The hazard is written as exp(α + u(t) + f(s) + xβ) · (1 − π + π S), where S is ΣK over its mean.
//! So α is the overall level, and π the part of it that is local. The *odds* are log(π/(1 − π)).

use super::surface::Surface;
use crate::stats::cholesky::{Cholesky, Symmetric, add_scaled, dot};
use crate::stats::floats::log_of_product;
use std::ops::Range;

/// The deviations that the surface may have.
pub const ROUGHNESSES: [f64; 5] = [0.0, 0.25, 0.5, 1.0, 2.0];

/// The usual deviation of a survey's factor.
pub const SURVEY_DEVIATION: f64 = 0.7;

/// The weak normal priors, which only keep the mode finite: the mean and deviation of α, and the
/// deviations of the odds and of the effect of a standardised covariate.
const LEVEL_PRIOR: (f64, f64) = (-3.0, 5.0);
const ODDS_DEVIATION: f64 = 4.0;
const EFFECT_DEVIATION: f64 = 4.0;

/// The search ends when a step would raise the log posterior by less than this.
const TOLERANCE: f64 = 2e-4;

/// Hosts that were healthy before a step, and alike in all that the model knows of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trial {
    pub tile: u32,
    pub hosts: u32,
    /// Those that were infected after the step.
    pub cases: u32,
    /// Those that had been infected at the survey before, and the cases among them.
    pub recovered: u32,
    pub relapses: u32,
}

/// ΣK for each trial, over its mean.
pub struct Exposure {
    pub relative: Vec<f64>,
    pub mean: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    /// The deviation of the surface. At 0 there is none.
    pub roughness: f64,
    pub survey_deviation: f64,
}

/// Where each unknown lies in a vector of them all: the surveys' factors u, the level α, the
/// covariates' effects β, the weights of the surface's bumps, and last the odds.
#[derive(Clone, Debug)]
pub struct Unknowns {
    pub level: usize,
    pub effects: Range<usize>,
    pub weights: Range<usize>,
    /// `None` if nothing spreads.
    pub odds: Option<usize>,
}

impl Unknowns {
    pub fn count(&self) -> usize {
        self.weights.end + usize::from(self.odds.is_some())
    }

    /// π at a point.
    pub fn local_part(&self, point: &[f64]) -> f64 {
        self.odds.map_or(0.0, |odds| logistic(point[odds]))
    }
}

pub fn logistic(odds: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-odds))
}

/// The chance of infection under a hazard.
pub fn chance(hazard: f64) -> f64 {
    -libm::expm1(-hazard)
}

#[derive(Clone, Debug)]
pub struct Mode {
    pub prior: Prior,
    pub unknowns: Unknowns,
    pub point: Vec<f64>,
    /// The factor of the log posterior's curvature.
    pub curvature: Cholesky,
    /// The log evidence with the odds held at their best, and with them integrated out too.
    pub profile: f64,
    pub evidence: f64,
}

/// One value of the odds, on a grid over their posterior.
#[derive(Clone, Copy, Debug)]
pub struct OddsPoint {
    pub odds: f64,
    /// The weights of a grid sum to 1.
    pub weight: f64,
    /// The last standard normal number of the draw that moves the other unknowns to suit these odds.
    pub shift: f64,
}

/// The log posterior at a point, with the first and second derivatives of each trial's
/// log-likelihood in its log hazard. The second has its sign turned.
struct Evaluation {
    value: f64,
    scores: Vec<f64>,
    weights: Vec<f64>,
    /// The precision of the prior, times the point's distance from the prior's mean.
    pull: Vec<f64>,
}

/// The data, as the likelihood needs them.
pub struct Problem {
    pub surface: Surface,
    pub trials: Vec<Trial>,
    /// The trials of each step that has any.
    pub steps: Vec<Range<usize>>,
    /// Each standardised covariate, for each trial.
    pub covariates: Vec<Vec<f64>>,
}

impl Problem {
    pub fn total(&self, of: impl Fn(&Trial) -> u32) -> u64 {
        self.trials.iter().map(|trial| u64::from(of(trial))).sum()
    }

    /// From each trial's ΣK. `None` if no trial is exposed at all.
    pub fn exposure(&self, mut sums: Vec<f64>) -> Option<Exposure> {
        let weighted =
            self.trials.iter().zip(&sums).map(|(trial, sum)| f64::from(trial.hosts) * sum);
        let mean = weighted.sum::<f64>() / self.total(|trial| trial.hosts) as f64;
        sums.iter_mut().for_each(|sum| *sum /= mean);
        (mean > 0.0).then_some(Exposure { relative: sums, mean })
    }

    /// exp(α + u + f + xβ) for each trial.
    fn scales(&self, unknowns: &Unknowns, point: &[f64]) -> Vec<f64> {
        let tiles: Vec<f64> = match unknowns.weights.is_empty() {
            true => vec![1.0; self.surface.tiles()],
            false => self
                .surface
                .heights(&point[unknowns.weights.clone()])
                .into_iter()
                .map(libm::exp)
                .collect(),
        };
        let mut scales = Vec::with_capacity(self.trials.len());
        for (step, factor) in self.steps.iter().zip(point) {
            let level = libm::exp(point[unknowns.level] + factor);
            scales.extend(
                self.trials[step.clone()].iter().map(|trial| level * tiles[trial.tile as usize]),
            );
        }
        if !self.covariates.is_empty() {
            let mut sums = vec![0.0; scales.len()];
            for (values, effect) in self.covariates.iter().zip(&point[unknowns.effects.clone()]) {
                add_scaled(&mut sums, *effect, values);
            }
            scales.iter_mut().zip(sums).for_each(|(scale, sum)| *scale *= libm::exp(sum));
        }
        scales
    }

    /// The hazard of each trial.
    pub fn hazards(
        &self,
        unknowns: &Unknowns,
        point: &[f64],
        exposure: Option<&Exposure>,
    ) -> Vec<f64> {
        let (mut hazards, local) = (self.scales(unknowns, point), unknowns.local_part(point));
        for (hazard, exposure) in
            hazards.iter_mut().zip(exposure.map_or(&[][..], |found| &found.relative))
        {
            *hazard *= 1.0 - local + local * exposure;
        }
        hazards
    }

    /// Finds the mode by Newton's method, from another mode if one is given. With no exposure,
    /// nothing spreads. Returns `None` only if the arithmetic breaks down.
    pub fn mode(
        &self,
        exposure: Option<&Exposure>,
        prior: Prior,
        start: Option<&Mode>,
    ) -> Option<Mode> {
        let level = self.steps.len();
        let effects = level + 1..level + 1 + self.covariates.len();
        let knots = if prior.roughness > 0.0 { self.surface.knots() } else { 0 };
        let weights = effects.end..effects.end + knots;
        let unknowns = Unknowns { level, effects, odds: exposure.map(|_| weights.end), weights };
        let search = Search { problem: self, exposure, prior, unknowns };
        search.from(search.start(start))
    }

    /// The posterior of the odds, which is far from normal where π nears 0 or 1. It takes its shape
    /// from the log posterior with all else held at the mode, and its width from the curvature.
    pub fn odds_grid(&self, mode: &Mode, exposure: &Exposure) -> Vec<OddsPoint> {
        const POINTS_A_SIDE: i32 = 10;
        const DEVIATIONS_APART: f64 = 0.4;
        let Some(index) = mode.unknowns.odds else { return Vec::new() };
        let (row, best) = (mode.curvature.row(index), mode.point[index]);
        let widening = row[index] * row[index] / dot(row, row);
        let (mut cases, mut escapes) = (Vec::new(), [0.0; 2]);
        let scales = self.scales(&mode.unknowns, &mode.point);
        for ((trial, scale), exposure) in self.trials.iter().zip(scales).zip(&exposure.relative) {
            add_scaled(
                &mut escapes,
                f64::from(trial.hosts - trial.cases) * scale,
                &[1.0, *exposure],
            );
            cases.extend(
                (trial.cases > 0).then(|| (f64::from(trial.cases), [scale, scale * exposure])),
            );
        }
        let log_posterior = |odds: f64| {
            let mix =
                |[outside, local]: [f64; 2]| outside * logistic(-odds) + local * logistic(odds);
            let (outside, local) = (mix([1.0, 0.0]), mix([0.0, 1.0]));
            let of_case = |(count, [a, b]): &(f64, [f64; 2])| {
                count * libm::log(chance(a * outside + b * local))
            };
            cases.iter().map(of_case).sum::<f64>()
                - mix(escapes)
                - half_square(odds / ODDS_DEVIATION)
        };
        let (peak, local) = (log_posterior(best), logistic(best));
        let point = |step: i32| {
            let odds = best + DEVIATIONS_APART * f64::from(step) / row[index];
            // The hazard is linear in π, so the other unknowns follow π, and not the odds.
            let shift = row[index] * (logistic(odds) - local) / (local * (1.0 - local));
            OddsPoint { odds, weight: libm::exp(widening * (log_posterior(odds) - peak)), shift }
        };
        let mut grid: Vec<OddsPoint> = (-POINTS_A_SIDE..=POINTS_A_SIDE).map(point).collect();
        let total: f64 = grid.iter().map(|point| point.weight).sum();
        grid.iter_mut().for_each(|point| point.weight /= total);
        grid
    }
}

/// Unlike `powi`, this gives the same bits on every machine.
fn small_power(base: f64, exponent: u32) -> f64 {
    (1..exponent).fold(base, |power, _| power * base)
}

fn half_square(x: f64) -> f64 {
    x * x / 2.0
}

/// The search for one mode.
struct Search<'a> {
    problem: &'a Problem,
    exposure: Option<&'a Exposure>,
    prior: Prior,
    unknowns: Unknowns,
}

impl Search<'_> {
    fn start(&self, other: Option<&Mode>) -> Vec<f64> {
        let Self { problem, unknowns, .. } = self;
        let mut point = vec![0.0; unknowns.count()];
        let Some(other) = other else {
            let [cases, hosts] =
                [problem.total(|trial| trial.cases), problem.total(|trial| trial.hosts)];
            point[unknowns.level] = libm::log((cases as f64 + 0.5) / hosts as f64);
            return point;
        };
        let shared = unknowns.weights.end.min(other.unknowns.weights.end);
        point[..shared].copy_from_slice(&other.point[..shared]);
        if let (Some(odds), Some(others)) = (unknowns.odds, other.unknowns.odds) {
            point[odds] = other.point[others];
        }
        point
    }

    /// The unknowns that have a normal prior of their own, each with its mean and its deviation.
    fn independent_priors(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let Unknowns { level, effects, odds, .. } = self.unknowns.clone();
        let factors = (0..level).map(|step| (step, 0.0, self.prior.survey_deviation));
        factors
            .chain([(level, LEVEL_PRIOR.0, LEVEL_PRIOR.1)])
            .chain(effects.map(|effect| (effect, 0.0, EFFECT_DEVIATION)))
            .chain(odds.map(|odds| (odds, 0.0, ODDS_DEVIATION)))
    }

    fn evaluate(&self, point: &[f64]) -> Evaluation {
        let Self { problem, unknowns, prior, .. } = self;
        let (mut value, mut pull) = (0.0, vec![0.0; point.len()]);
        for (index, mean, deviation) in self.independent_priors() {
            pull[index] = (point[index] - mean) / (deviation * deviation);
            value -= half_square((point[index] - mean) / deviation);
        }
        if !unknowns.weights.is_empty() {
            let (weights, pull) =
                (&point[unknowns.weights.clone()], &mut pull[unknowns.weights.clone()]);
            let product = problem.surface.precision.times(weights);
            add_scaled(pull, (prior.roughness * prior.roughness).recip(), &product);
            value -= dot(pull, weights) / 2.0;
        }
        let mut weights = problem.hazards(unknowns, point, self.exposure);
        let (mut scores, mut chances) = (vec![0.0; weights.len()], Vec::new());
        for ((trial, weight), score) in problem.trials.iter().zip(&mut weights).zip(&mut scores) {
            let hazard = *weight;
            *weight = f64::from(trial.hosts - trial.cases) * hazard;
            *score = -*weight;
            value -= *weight;
            if trial.cases > 0 {
                let (cases, chance) = (f64::from(trial.cases), chance(hazard));
                let slope = hazard * (1.0 - chance) / chance;
                // One logarithm serves many chances, if their product cannot vanish.
                match trial.cases {
                    ..=8 if chance > 1e-20 => chances.push(small_power(chance, trial.cases)),
                    _ => value += cases * libm::log(chance),
                }
                *score += cases * slope;
                *weight += cases * slope * (slope + hazard - 1.0).max(0.0);
            }
        }
        value += log_of_product(chances.into_iter());
        Evaluation { value, scores, weights, pull }
    }

    /// For each bump in use, the sum of its height times a value for each of these trials.
    fn on_bumps(&self, trials: Range<usize>, values: &[f64]) -> Vec<f64> {
        match self.unknowns.weights.is_empty() {
            true => Vec::new(),
            false => self.problem.surface.sums(&self.by_tile(trials, values)),
        }
    }

    fn by_tile(&self, trials: Range<usize>, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.problem.surface.tiles()];
        for (trial, value) in self.problem.trials[trials.clone()].iter().zip(&values[trials]) {
            sums[trial.tile as usize] += value;
        }
        sums
    }

    /// The sum over the trials of a value times the slope of the log hazard in each unknown.
    /// `odds_slopes` has those slopes for the odds.
    fn along_unknowns(&self, values: &[f64], odds_slopes: &[f64]) -> Vec<f64> {
        let Self { problem, unknowns, .. } = self;
        let mut sums: Vec<f64> =
            problem.steps.iter().map(|step| values[step.clone()].iter().sum()).collect();
        sums.push(sums.iter().sum());
        sums.extend(problem.covariates.iter().map(|covariate| dot(covariate, values)));
        sums.extend(self.on_bumps(0..values.len(), values));
        sums.extend(unknowns.odds.map(|_| dot(odds_slopes, values)));
        sums
    }

    /// The gradient of the log posterior, and its curvature.
    fn derivatives(&self, point: &[f64], at: &Evaluation) -> (Vec<f64>, Symmetric) {
        let Self { problem, unknowns, prior, .. } = self;
        let Unknowns { level, weights: bumps, .. } = unknowns.clone();
        let local = unknowns.local_part(point);
        let odds_slope =
            |exposure: &f64| local * exposure / (1.0 - local + local * exposure) - local;
        let odds_slopes: Vec<f64> =
            self.exposure.map_or(&[][..], |found| &found.relative).iter().map(odds_slope).collect();
        let mut gradient = self.along_unknowns(&at.scores, &odds_slopes);
        add_scaled(&mut gradient, -1.0, &at.pull);

        let mut curvature = Symmetric::zeros(unknowns.count());
        for (index, step) in problem.steps.iter().enumerate() {
            let total: f64 = at.weights[step.clone()].iter().sum();
            curvature.row_mut(index)[index] = total;
            curvature.row_mut(level)[index] = total;
            curvature.row_mut(level)[level] += total;
            for (bump, sum) in bumps.clone().zip(self.on_bumps(step.clone(), &at.weights)) {
                curvature.row_mut(bump)[index] = sum;
                curvature.row_mut(bump)[level] += sum;
            }
        }
        let effects = unknowns.effects.clone().zip(&problem.covariates);
        for (index, slopes) in effects.chain(unknowns.odds.map(|odds| (odds, &odds_slopes))) {
            let weighted: Vec<f64> =
                slopes.iter().zip(&at.weights).map(|(slope, weight)| slope * weight).collect();
            for (other, sum) in self.along_unknowns(&weighted, &odds_slopes).into_iter().enumerate()
            {
                curvature.row_mut(index.max(other))[index.min(other)] = sum;
            }
        }
        if let Some(odds) = unknowns.odds {
            // The log hazard itself is curved in the odds. That counts where it shortens the step.
            let bend = |(score, slope): (&f64, &f64)| score * slope * (slope + 2.0 * local - 1.0);
            let total: f64 = at.scores.iter().zip(&odds_slopes).map(bend).sum();
            curvature.row_mut(odds)[odds] += total.max(0.0);
        }
        if !bumps.is_empty() {
            let by_tile = self.by_tile(0..at.weights.len(), &at.weights);
            problem.surface.add_products(&by_tile, &mut curvature, bumps.start);
            let scale = (prior.roughness * prior.roughness).recip();
            for (knot, bump) in bumps.clone().enumerate() {
                add_scaled(
                    &mut curvature.row_mut(bump)[bumps.start..],
                    scale,
                    problem.surface.precision.row(knot),
                );
            }
        }
        for (index, _, deviation) in self.independent_priors() {
            curvature.row_mut(index)[index] += (deviation * deviation).recip();
        }
        (gradient, curvature)
    }

    fn from(&self, mut point: Vec<f64>) -> Option<Mode> {
        const MOST_STEPS: usize = 100;
        /// No unknown moves further than this in one step.
        const LONGEST_STEP: f64 = 3.0;
        let mut here = self.evaluate(&point);
        for count in 1.. {
            let (gradient, curvature) = self.derivatives(&point, &here);
            let curvature = curvature.factor(self.unknowns.level)?;
            let step = curvature.solve(gradient.clone());
            let gain = dot(&gradient, &step) / 2.0;
            if gain < TOLERANCE {
                add_scaled(&mut point, 1.0, &step);
                return self.mode_at(point, here.value + gain, curvature);
            }
            let longest =
                step.iter().fold(LONGEST_STEP, |longest, change| change.abs().max(longest));
            let attempt = |halvings: u32| {
                let mut next = point.clone();
                add_scaled(&mut next, LONGEST_STEP / longest / f64::from(1 << halvings), &step);
                Some((self.evaluate(&next), next)).filter(|(there, _)| there.value > here.value)
            };
            match (0..20).find_map(attempt).filter(|_| count < MOST_STEPS) {
                Some(better) => (here, point) = better,
                None => return self.mode_at(point, here.value, curvature),
            }
        }
        None
    }

    fn mode_at(&self, point: Vec<f64>, value: f64, curvature: Cholesky) -> Option<Mode> {
        let Self { problem, unknowns, prior, .. } = self;
        let mut integrated = value
            - unknowns.level as f64 * libm::log(prior.survey_deviation)
            - curvature.log_determinant(unknowns.weights.end) / 2.0;
        if !unknowns.weights.is_empty() {
            integrated += problem.surface.log_determinant / 2.0
                - unknowns.weights.len() as f64 * libm::log(prior.roughness);
        }
        let (profile, evidence) = unknowns.odds.map_or((integrated, integrated), |odds| {
            let narrowing = libm::log(ODDS_DEVIATION * curvature.row(odds)[odds]);
            (integrated + half_square(point[odds] / ODDS_DEVIATION), integrated - narrowing)
        });
        let mode =
            Mode { prior: *prior, unknowns: unknowns.clone(), point, curvature, profile, evidence };
        evidence.is_finite().then_some(mode)
    }
}

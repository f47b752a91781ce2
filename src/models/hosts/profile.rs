//! The estimates and their intervals.
//!
//! The exponent's interval is that of its profile likelihood. The other intervals are quantiles of
//! the posterior, which is a mixture over exponents, roughnesses of the surface and odds.

use super::analysis::{Analysis, Scaling};
use super::curve::{Curve, refine};
use super::estimator::{Details, Kernel};
use super::exposure::kernel;
use super::likelihood::{Exposure, Mode, OddsPoint, logistic};
use super::masks::Selection;
use super::significance::{Anisotropy, LocalSpread, Modes, Relapses, TESTED_EXPONENT};
use super::surveys::Surveys;
use crate::models::{Estimate, Status};
use crate::stats::cholesky::dot;
use crate::stats::mixture::{Component, Mixture};
use crate::stats::quantile::normal_multiplier;

/// The exponents that are tried first, outwards from [`TESTED_EXPONENT`].
const FLATTER: [f64; 7] = [3.5, 3.0, 2.5, 2.0, 1.5, 1.0, 0.5];
const STEEPER: [f64; 3] = [5.0, 6.0, 7.0];

/// The search stops at an exponent whose log evidence is this far below the best.
const HOPELESS: f64 = 10.0;

/// A mode with less than this share of the best one's weight is left out of the mixture.
const LEAST_WEIGHT: f64 = 1e-3;

/// Priors that are even in the exponent, and in its logarithm. The flatter the kernel, the more it can
/// take over from the background, so each of these leans one way. An interval holds those of both.
const EXPONENT_PRIORS: [fn(f64) -> f64; 2] = [|_| 1.0, f64::recip];

/// A value with the ends of its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounded {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Bounded {
    /// Widens the interval, if need be, so that it holds the value.
    fn new(value: f64, (low, high): (f64, f64)) -> Self {
        Self { value, low: low.min(value), high: high.max(value) }
    }

    pub fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self { value: rising(self.value), low: rising(self.low), high: rising(self.high) }
    }
}

/// The fits at one exponent.
struct Slice {
    exponent: f64,
    exposure: Exposure,
    modes: Modes,
}

impl Slice {
    fn new(analysis: &Analysis, exponent: f64, start: &Mode) -> Option<Self> {
        let exposure = analysis.exposure(exponent)?;
        let modes = Modes::find(&analysis.problem, Some(&exposure), analysis.roughnesses(), start)?;
        Some(Self { exponent, exposure, modes })
    }

    fn point(&self) -> (f64, f64) {
        (self.exponent, self.modes.profile())
    }

    /// The slices that span the likely exponents, in ascending order.
    fn all(analysis: &Analysis, start: &Mode) -> Option<Vec<Self>> {
        let mut slices = vec![Self::new(analysis, TESTED_EXPONENT, start)?];
        for onward in [&FLATTER[..], &STEEPER] {
            let mut latest = 0;
            for exponent in onward {
                let best =
                    slices.iter().map(|slice| slice.modes.profile()).fold(f64::MIN, f64::max);
                if latest > 0 && slices[latest].modes.profile() < best - HOPELESS {
                    break;
                }
                slices.push(Self::new(analysis, *exponent, slices[latest].modes.best())?);
                latest = slices.len() - 1;
            }
        }
        slices.sort_by(|a, b| a.exponent.total_cmp(&b.exponent));
        refine(&mut slices, Self::point, |exponent, near| {
            Self::new(analysis, exponent, near.modes.best())
        })?;
        Some(slices)
    }
}

/// What the odds and the mode of one fit say of the quantities that are reported.
#[derive(Clone)]
struct Summary {
    weight: f64,
    exponent: f64,
    /// The means and deviations of normal laws.
    log_lambda: (f64, f64),
    log_background: (f64, f64),
    share: (f64, f64),
    effects: Vec<(f64, f64)>,
}

/// The summaries of a mode at each of these odds.
fn summaries(analysis: &Analysis, slice: &Slice, mode: &Mode, grid: &[OddsPoint]) -> Vec<Summary> {
    let (problem, unknowns) = (&analysis.problem, &mode.unknowns);
    // A sum of the unknowns is normal, given the odds.
    let law_of = |multiples: Vec<f64>| {
        let mean = dot(&multiples, &mode.point);
        let mut parts = mode.curvature.forward(multiples);
        let with_odds = parts.pop().unwrap_or(0.0);
        let deviation = dot(&parts, &parts).sqrt();
        move |point: &OddsPoint| (mean + with_odds * point.shift, deviation)
    };
    // The rates are those of a typical host in a typical step: u, f and x are at their means.
    let mut typical = vec![0.0; unknowns.count()];
    typical[..unknowns.level].fill(1.0 / unknowns.level as f64);
    typical[unknowns.level] = 1.0;
    typical[unknowns.weights.clone()]
        .copy_from_slice(&problem.surface.means[..unknowns.weights.len()]);
    let level = law_of(typical);
    let effect = |(index, scaling): (usize, &Scaling)| {
        let multiple = if scaling.varies { scaling.unit.recip() } else { 0.0 };
        law_of(
            (0..unknowns.count())
                .map(|other| if other == index { multiple } else { 0.0 })
                .collect(),
        )
    };
    let effects: Vec<_> = unknowns.effects.clone().zip(&analysis.scalings).map(effect).collect();
    let cases =
        problem.trials.iter().zip(&slice.exposure.relative).filter(|(trial, _)| trial.cases > 0);
    let cases: Vec<f64> = cases.map(|(_, exposure)| *exposure).collect();
    // Each point of the grid stands for the odds around it, which have this deviation.
    let blur = grid.get(1).map_or(0.0, |second| (second.odds - grid[0].odds) / 12f64.sqrt());
    let summary = |point: &OddsPoint| {
        let (local, (level, deviation)) = (logistic(point.odds), level(point));
        let (mut share, mut slope) = (0.0, 0.0);
        for exposure in &cases {
            let part = local * exposure / (1.0 - local + local * exposure);
            (share, slope) = (share + part, slope + part * (1.0 - part));
        }
        Summary {
            weight: point.weight,
            exponent: slice.exponent,
            log_lambda: (
                level + libm::log(local / slice.exposure.mean),
                libm::hypot(deviation, blur * (1.0 - local)),
            ),
            log_background: (
                level + libm::log(logistic(-point.odds)),
                libm::hypot(deviation, blur * local),
            ),
            share: (share / cases.len() as f64, blur * slope / cases.len() as f64),
            effects: effects.iter().map(|effect| effect(point)).collect(),
        }
    };
    grid.iter().map(summary).collect()
}

/// The posterior, as the summaries of every fit that has any weight.
fn posterior(analysis: &Analysis, slices: &[Slice]) -> Vec<Summary> {
    let best = slices
        .iter()
        .flat_map(|slice| &slice.modes.0)
        .map(|mode| mode.evidence)
        .fold(f64::MIN, f64::max);
    let mut all = Vec::new();
    for (index, slice) in slices.iter().enumerate() {
        let (before, after) =
            (&slices[index.saturating_sub(1)], &slices[(index + 1).min(slices.len() - 1)]);
        let width = if slices.len() > 1 { after.exponent - before.exponent } else { 1.0 };
        for mode in &slice.modes.0 {
            let weight = libm::exp(mode.evidence - best);
            if weight >= LEAST_WEIGHT {
                let mut grid = analysis.problem.odds_grid(mode, &slice.exposure);
                grid.iter_mut().for_each(|point| point.weight *= weight * width);
                all.extend(summaries(analysis, slice, mode, &grid));
            }
        }
    }
    all
}

/// The posterior of the quantity whose mean and deviation `law` gives.
fn mixture(
    posterior: &[Summary],
    prior: fn(f64) -> f64,
    law: impl Fn(&Summary) -> (f64, f64),
) -> Mixture {
    let component = |summary: &Summary| {
        let (mean, deviation) = law(summary);
        Component { weight: summary.weight * prior(summary.exponent), mean, deviation }
    };
    Mixture(posterior.iter().map(component).collect())
}

/// The fit over all exponents.
pub struct Profile<'a> {
    analysis: &'a Analysis<'a>,
    pub local_spread: LocalSpread,
    without_spread: Mode,
    exponent: Bounded,
    best: Slice,
    at_best: Summary,
    posterior: Vec<Summary>,
}

impl<'a> Profile<'a> {
    /// Fails with the reason why nothing can be estimated.
    pub fn new(analysis: &'a Analysis<'a>) -> Result<Self, Status> {
        let (local_spread, modes) = analysis.local_spread()?;
        Self::from_modes(analysis, local_spread, modes).ok_or(Status::Unidentifiable)
    }

    fn from_modes(
        analysis: &'a Analysis<'a>,
        local_spread: LocalSpread,
        [without_spread, start]: [Mode; 2],
    ) -> Option<Self> {
        let (exponent, best, posterior) = match analysis.options.exponent {
            Some(held) => {
                let best = Slice::new(analysis, held, &start)?;
                let posterior = posterior(analysis, std::slice::from_ref(&best));
                (Bounded::new(held, (held, held)), best, posterior)
            }
            None => {
                let slices = Slice::all(analysis, &start)?;
                let curve = Curve::through(&slices.iter().map(Slice::point).collect::<Vec<_>>());
                let exponent = Bounded::new(curve.peak().0, curve.interval(analysis.options.level));
                let near = slices.iter().find(|slice| slice.exponent >= exponent.value)?;
                let best = Slice::new(analysis, exponent.value, near.modes.best())?;
                (exponent, best, posterior(analysis, &slices))
            }
        };
        let mode = best.modes.best();
        let peak = OddsPoint { odds: mode.point[mode.unknowns.odds?], weight: 1.0, shift: 0.0 };
        let at_best = summaries(analysis, &best, mode, &[peak]).pop()?;
        Some(Self { analysis, local_spread, without_spread, exponent, best, at_best, posterior })
    }

    /// A quantity at the best fit with its interval, and its deviation.
    fn bounded(&self, law: impl Fn(&Summary) -> (f64, f64)) -> (Bounded, f64) {
        let mixtures = EXPONENT_PRIORS.map(|prior| mixture(&self.posterior, prior, &law));
        let [even, other] =
            mixtures.each_ref().map(|mixture| mixture.interval(self.analysis.options.level));
        let interval = (even.0.min(other.0), even.1.max(other.1));
        (Bounded::new(law(&self.at_best).0, interval), mixtures[0].deviation())
    }

    /// The estimates of λ, the background, the exponent unless it is held, the share, and each effect.
    pub fn estimates(&self) -> Vec<Estimate> {
        let level = self.analysis.options.level;
        let estimate = |name, (Bounded { value, low, high }, error): (Bounded, f64)| {
            Estimate::new(name, value, Status::Ok).with_error(error).with_interval(low, high)
        };
        let of_logarithm = |(bounded, error): (Bounded, f64)| {
            (bounded.map(libm::exp), error * libm::exp(bounded.value))
        };
        // The intervals of λ and the share reach 0 just where the test cannot rule out no spread.
        let may_be_none = self.local_spread.p_value() >= (1.0 - level) / 2.0;
        let of_spread = |(bounded, error): (Bounded, f64)| {
            let low = if may_be_none { 0.0 } else { bounded.low.max(f64::MIN_POSITIVE) };
            (Bounded { low, ..bounded }, error)
        };
        let mut all = vec![
            estimate("lambda", of_spread(of_logarithm(self.bounded(|summary| summary.log_lambda)))),
            estimate("background", of_logarithm(self.bounded(|summary| summary.log_background))),
        ];
        if self.analysis.options.exponent.is_none() {
            let Bounded { value, low, high } = self.exponent;
            let is_inside =
                FLATTER[FLATTER.len() - 1] < value && value < STEEPER[STEEPER.len() - 1];
            let error = (high - low) / (2.0 * normal_multiplier(level));
            let status = if is_inside { Status::Ok } else { Status::Boundary };
            all.push(Estimate { status, ..estimate("exponent", (self.exponent, error)) });
        }
        all.push(
            estimate("share", of_spread(self.bounded(|summary| summary.share))).clipped(0.0, 1.0),
        );
        let covariates = self.analysis.surveys.covariates.iter().zip(&self.analysis.scalings);
        all.extend(covariates.enumerate().map(
            |(index, (covariate, scaling))| match scaling.varies {
                true => {
                    estimate(covariate.parameter(), self.bounded(|summary| summary.effects[index]))
                }
                false => Estimate::missing(covariate.parameter(), Status::Unidentifiable),
            },
        ));
        all
    }

    /// λK: the hazard that one infected host adds to a typical host at this distance.
    pub fn hazard_at(&self, distance: f64) -> Bounded {
        let relative = distance / self.analysis.geometry.unit;
        let law = |Summary { log_lambda: (mean, deviation), exponent, .. }: &Summary| {
            (mean + libm::log(kernel(relative * relative, *exponent)), *deviation)
        };
        self.bounded(law).0.map(libm::exp)
    }

    /// The distances from their sources within which half, and nine tenths, of the local cases
    /// arose. The intervals are those that the ends of the exponent's interval give.
    pub fn reach(&self) -> Option<[Bounded; 2]> {
        let Analysis { problem, bands, geometry, .. } = self.analysis;
        let at = |exponent: f64| {
            let slice = Slice::new(self.analysis, exponent, self.best.modes.best())?;
            let mode = slice.modes.best();
            let local = mode.unknowns.local_part(&mode.point);
            let cases = (0..problem.trials.len()).filter(|trial| problem.trials[*trial].cases > 0);
            let chance = |trial: usize| {
                (trial, (1.0 - local + local * slice.exposure.relative[trial]).recip())
            };
            Some(
                bands
                    .reach(exponent, cases.map(chance), [0.5, 0.9])
                    .map(|distance| distance * geometry.unit),
            )
        };
        let (best, near, far) =
            (at(self.exponent.value)?, at(self.exponent.high)?, at(self.exponent.low)?);
        Some([0, 1].map(|index| Bounded::new(best[index], (near[index], far[index]))))
    }

    /// The most that the share can be, if spread falls with distance as steeply as the test takes it to.
    pub fn most_short_range_share(&self) -> Option<f64> {
        let slice = Slice::new(self.analysis, TESTED_EXPONENT, self.best.modes.best())?;
        let shares = mixture(&posterior(self.analysis, &[slice]), |_| 1.0, |summary| summary.share);
        Some(shares.interval(self.analysis.options.level).1.min(1.0))
    }

    pub fn anisotropy(&self) -> Option<Anisotropy> {
        let analysis = self.analysis;
        let sums = |stretch: f64| {
            analysis.stretched_bands(stretch, &analysis.exposed).sums(self.exponent.value)
        };
        Anisotropy::test(&analysis.problem, self.best.modes.best(), analysis.options.level, sums)
    }

    pub fn relapses(&self) -> Relapses {
        Relapses::count(&self.analysis.problem, self.best.modes.best(), &self.best.exposure)
    }

    /// Each host's risk by the surface alone, over that of a typical host, in the best fit with spread
    /// or without it. `None` if that fit needs no surface.
    pub fn surface(&self, with_spread: bool) -> Option<Vec<f64>> {
        let mode = if with_spread { self.best.modes.best() } else { &self.without_spread };
        let surface = &self.analysis.problem.surface;
        let weights = Some(&mode.point[mode.unknowns.weights.clone()])
            .filter(|weights| !weights.is_empty())?;
        let (heights, mean) = (surface.heights(weights), dot(weights, &surface.means));
        Some(self.analysis.tiles.iter().map(|tile| libm::exp(heights[*tile] - mean)).collect())
    }
}

impl Kernel {
    /// The estimates from the selected hosts and steps, or the reason that there are none.
    pub(crate) fn estimate(
        &self,
        surveys: &Surveys,
        selection: &Selection,
    ) -> (Vec<Estimate>, Details) {
        let missing = |status: Status| self.missing(surveys, status);
        match Analysis::new(surveys, selection, self) {
            Ok(analysis) => (
                Profile::new(&analysis).map_or_else(missing, |profile| profile.estimates()),
                analysis.details(),
            ),
            Err(status) => (missing(status), Details::default()),
        }
    }
}

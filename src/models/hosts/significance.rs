//! The tests: of local spread, of a direction, and of relapses.

use super::curve::{Curve, refine};
use super::likelihood::{Exposure, Mode, Prior, Problem, ROUGHNESSES, chance};
use crate::stats::quantile::chi_square_tail;
use statrs::function::beta::checked_beta_reg;

/// The exponent at which local spread is tested. A flatter kernel is more like a patch of risk.
pub const TESTED_EXPONENT: f64 = 4.0;

/// Spread may reach up to this many times as far along one axis as along the other.
const MOST_STRETCH: f64 = 3.0;

/// The modes of one kernel, for each roughness of the surface that has any weight.
pub struct Modes(pub Vec<Mode>);

impl Modes {
    /// Climbs over the `roughnesses` from that of `start`, and stops where the evidence has fallen
    /// well below the best.
    pub fn find(
        problem: &Problem,
        exposure: Option<&Exposure>,
        roughnesses: &[f64],
        start: &Mode,
    ) -> Option<Self> {
        const NEGLIGIBLE: f64 = 3.0;
        let first = roughnesses.iter().position(|roughness| *roughness == start.prior.roughness)?;
        let mut modes = Self(vec![problem.mode(exposure, start.prior, Some(start))?]);
        let smoother: Vec<f64> = roughnesses[..first].iter().rev().copied().collect();
        for onward in [&roughnesses[first + 1..], &smoother] {
            let mut latest = 0;
            for &roughness in onward {
                if modes.0[latest].profile < modes.best().profile - NEGLIGIBLE {
                    break;
                }
                let prior = Prior { roughness, ..start.prior };
                modes.0.push(problem.mode(exposure, prior, Some(&modes.0[latest]))?);
                latest = modes.0.len() - 1;
            }
        }
        Some(modes)
    }

    pub fn best(&self) -> &Mode {
        self.0
            .iter()
            .fold(&self.0[0], |best, mode| if mode.profile > best.profile { mode } else { best })
    }

    /// The log of the evidence summed over the roughnesses.
    pub fn profile(&self) -> f64 {
        let best = self.best().profile;
        best + libm::log(self.0.iter().map(|mode| libm::exp(mode.profile - best)).sum())
    }
}

/// Whether infection is likelier near infected hosts.
#[derive(Clone, Copy, Debug)]
pub struct LocalSpread {
    /// Twice the gain in evidence over no spread, where each side has its own surface of risk.
    pub statistic: f64,
    /// The same if risk is taken to be even.
    pub without_surface: f64,
}

impl LocalSpread {
    /// Makes the test, and also returns the best modes without spread and with it. `exposure` is that of
    /// [`TESTED_EXPONENT`], and `roughnesses` begins with 0, as [`ROUGHNESSES`] does.
    pub(super) fn test(
        problem: &Problem,
        exposure: &Exposure,
        roughnesses: &[f64],
        survey_deviation: f64,
    ) -> Option<(Self, [Mode; 2])> {
        let even =
            problem.mode(None, Prior { roughness: ROUGHNESSES[0], survey_deviation }, None)?;
        let without = Modes::find(problem, None, roughnesses, &even)?;
        let with = Modes::find(problem, Some(exposure), roughnesses, &even)?;
        let gain = |with: &Mode, without: &Mode| (2.0 * (with.profile - without.profile)).max(0.0);
        let test = Self {
            statistic: gain(with.best(), without.best()),
            without_surface: gain(&with.0[0], &without.0[0]),
        };
        Some((test, [without.best().clone(), with.best().clone()]))
    }

    /// No spread lies on the edge of λ's range, so the tail is half that of χ².
    fn p_of(statistic: f64) -> f64 {
        if statistic > 0.0 { chi_square_tail(statistic, 1.0) / 2.0 } else { 1.0 }
    }

    pub fn p_value(&self) -> f64 {
        Self::p_of(self.statistic)
    }

    pub fn p_value_without_surface(&self) -> f64 {
        Self::p_of(self.without_surface)
    }
}

/// Whether spread is alike along both axes.
#[derive(Clone, Copy, Debug)]
pub struct Anisotropy {
    /// How many times as far spread reaches along x as along y, and the interval of that.
    pub stretch: f64,
    pub interval: (f64, f64),
    /// Twice the gain in evidence over a stretch of 1.
    pub statistic: f64,
}

impl Anisotropy {
    /// `sums` gives each trial's ΣK for a stretch, and `even` is the mode for a stretch of 1.
    pub(super) fn test(
        problem: &Problem,
        even: &Mode,
        level: f64,
        sums: impl Fn(f64) -> Vec<f64>,
    ) -> Option<Self> {
        let at = |log_stretch: f64, start: &Mode| {
            let exposure = problem.exposure(sums(libm::exp(log_stretch)))?;
            Some((log_stretch, problem.mode(Some(&exposure), even.prior, Some(start))?))
        };
        let mut fits = vec![(0.0, even.clone())];
        for part in [0.5, 1.0] {
            let log_stretch = part * libm::log(MOST_STRETCH);
            fits.insert(0, at(-log_stretch, &fits[0].1)?);
            fits.push(at(log_stretch, &fits[fits.len() - 1].1)?);
        }
        let point = |(log_stretch, mode): &(f64, Mode)| (*log_stretch, mode.profile);
        refine(&mut fits, point, |log_stretch, (_, start)| at(log_stretch, start))?;
        let curve = Curve::through(&fits.iter().map(point).collect::<Vec<_>>());
        let ((best, peak), (low, high)) = (curve.peak(), curve.interval(level));
        Some(Self {
            stretch: libm::exp(best),
            interval: (libm::exp(low), libm::exp(high)),
            statistic: (2.0 * (peak - even.profile)).max(0.0),
        })
    }

    pub fn p_value(&self) -> f64 {
        chi_square_tail(self.statistic, 1.0)
    }

    /// Whether the data allow a stretch beyond those that are tried.
    pub fn is_at_limit(&self) -> bool {
        self.interval.1.max(self.interval.0.recip()) > 0.999 * MOST_STRETCH
    }
}

/// How many hosts were infected, then healthy, and then infected again.
#[derive(Clone, Copy, Debug)]
pub struct Relapses {
    /// The hosts that had just turned healthy, and were surveyed again.
    pub recovered: u64,
    pub observed: u64,
    /// The sum of their fitted risks.
    pub expected: f64,
}

impl Relapses {
    pub(super) fn count(problem: &Problem, mode: &Mode, exposure: &Exposure) -> Self {
        let hazards = problem.hazards(&mode.unknowns, &mode.point, Some(exposure));
        let of_trials = problem.trials.iter().zip(hazards).filter(|(trial, _)| trial.recovered > 0);
        Self {
            recovered: problem.total(|trial| trial.recovered),
            observed: problem.total(|trial| trial.relapses),
            expected: of_trials
                .map(|(trial, hazard)| f64::from(trial.recovered) * chance(hazard))
                .sum(),
        }
    }

    /// The chance of so many or more, if all had the mean risk. Risks that differ would vary less.
    pub fn p_value(&self) -> f64 {
        let (observed, recovered) = (self.observed as f64, self.recovered as f64);
        checked_beta_reg(observed, recovered - observed + 1.0, self.expected / recovered)
            .unwrap_or(1.0)
    }
}

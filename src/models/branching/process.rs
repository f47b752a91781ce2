//! Runs of the branching process: plain, or conditioned on survival with no rejection.

use super::delays::Delays;
use super::offspring::{Offspring, weigh};
use super::parameters::{MAX_STEPS, Parameters, Phase, Survival};
use super::reporting::{Reporting, gamma};
use super::series::Series;
use super::survival::{Outlook, exposure};
use crate::error::{Result, fail};
use crate::models::Window;
use crate::settings::{Checked, invalid, required};
use crate::stats::poisson::{MAX_MEAN, poisson, positive_poisson};
use crate::stats::poisson_batch::{BATCH, poisson_batch};
use crate::stats::simd::{Kernel, Lanes, Path};
use crate::stats::stream::{Generator, uniform};
use std::sync::OnceLock;

/// The most steps × order under `at-end`, which keeps a table of that many numbers.
const MAX_TABLE: usize = 20_000_000;

/// A phase with its mean offspring.
#[derive(Clone, Debug)]
struct Stretch {
    theta: f64,
    means: Vec<f64>,
    steps: usize,
}

#[derive(Clone, Debug)]
pub struct Process {
    pub(super) offspring: Offspring,
    phases: Vec<Stretch>,
    initial: Vec<i64>,
    survival: Survival,
    /// For `at-end`: u(0), u(1), …, u(n), one after the other.
    outlooks: OnceLock<Vec<f64>>,
    pub(super) reporting: Option<Reporting>,
    pub(super) delays: Option<Delays>,
    /// The k of a case's offspring, if that is negative binomial.
    pub(super) dispersion: Option<f64>,
    /// If θ varies from step to step: the logarithm of each step's expected a·X.
    exposures: Option<Vec<f64>>,
}

impl Process {
    pub fn new(parameters: &Parameters) -> Checked<Self> {
        let offspring = parameters.offspring()?;
        let varying = parameters.varying_theta()?;
        let phases = match &parameters.phases {
            _ if let Some(thetas) = &varying => {
                if thetas.len() * offspring.order() > MAX_TABLE {
                    return invalid(
                        "steps",
                        format!("with a θ that varies, steps × lags may be at most {MAX_TABLE}"),
                    );
                }
                thetas.iter().map(|theta| Phase::new(*theta, 1)).collect()
            }
            Some(_) if parameters.theta.is_some() => {
                return invalid("theta", "give `theta` or `phases`, not both");
            }
            Some(phases) => phases.clone(),
            None => vec![Phase::new(required!(parameters.theta)?, required!(parameters.steps)?)],
        };
        let initial: Vec<i64> =
            required!(parameters.initial)?.into_iter().map(|n| n as i64).collect();
        let order = offspring.order();
        if initial.len() != order {
            return invalid(
                "initial",
                format!(
                    "has {} counts; give {order}, one for each lag, or their total",
                    initial.len()
                ),
            );
        }
        let mut process = Self::plain(offspring, &phases, initial);
        process.survival = parameters.survival;
        process.reporting = Reporting::new(parameters)?;
        process.delays = Delays::new(parameters, process.steps())?;
        process.dispersion = parameters.offspring_dispersion;
        if process.dispersion.is_some() && process.survival != Survival::None {
            return invalid(
                "survival",
                "runs can be conditioned on survival only with Poisson offspring; remove this or `offspring_dispersion`",
            );
        }
        process.exposures = varying.map(|_| process.expected_exposures());
        let steps = process.steps();
        if steps > MAX_STEPS as usize {
            return invalid(
                "phases",
                format!("they last {steps} steps, over the limit of {MAX_STEPS}"),
            );
        }
        if process.survival == Survival::AtEnd && steps * order > MAX_TABLE {
            return invalid(
                "steps",
                format!("with `survival: at-end`, steps × lags may be at most {MAX_TABLE}"),
            );
        }
        if process.survival != Survival::None && process.initial.iter().all(|count| *count == 0) {
            return invalid(
                "initial",
                "is all zeros, so no run can survive; give at least one case",
            );
        }
        if process.survival == Survival::EachStep
            && process.phases.iter().any(|phase| phase.means[order - 1] == 0.0)
        {
            return invalid(
                "survival",
                "`each-step` needs offspring at the last lag, which alone carries a run on after zeros; remove the trailing zero weights, or raise theta",
            );
        }
        Ok(process)
    }

    /// Not conditioned on survival.
    pub(super) fn plain(offspring: Offspring, phases: &[Phase], initial: Vec<i64>) -> Self {
        let phase = |&Phase { theta, steps }: &Phase| Stretch {
            theta,
            means: offspring.means(theta),
            steps,
        };
        let phases = phases.iter().map(phase).collect();
        Self {
            offspring,
            phases,
            initial,
            survival: Survival::None,
            outlooks: OnceLock::new(),
            reporting: None,
            delays: None,
            dispersion: None,
            exposures: None,
        }
    }

    /// The same process given survival to its end, unless it is too long for that.
    pub(super) fn surviving(self) -> Option<Self> {
        (self.steps() * self.offspring.order() <= MAX_TABLE)
            .then_some(Self { survival: Survival::AtEnd, ..self })
    }

    pub fn steps(&self) -> usize {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    fn expected_exposures(&self) -> Vec<f64> {
        let mut state: Vec<f64> = self.initial.iter().rev().map(|count| *count as f64).collect();
        let mut log_scale = 0.0;
        let step = |means: &[f64]| {
            let dot = |weights: &[f64]| weights.iter().zip(&state).map(|(w, x)| w * x).sum::<f64>();
            let (exposure, next) = (libm::log(dot(&self.offspring.a)) + log_scale, dot(means));
            state.rotate_right(1);
            state[0] = next;
            // The state is kept near 1, so that it neither overflows nor vanishes.
            let largest = state.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            state.iter_mut().for_each(|count| *count /= largest);
            log_scale += libm::log(largest);
            exposure
        };
        self.means_by_step().map(step).collect()
    }

    /// The θ of a window. If θ varies from step to step, that is its mean weighted by the expected
    /// exposure; a window over phases of several values has none.
    pub fn theta_over(&self, window: Window) -> Option<f64> {
        if let Some(exposures) = &self.exposures {
            let steps =
                usize::try_from(window.start - 1).ok()?..usize::try_from(window.end).ok()?;
            let exposures = exposures.get(steps.clone())?;
            let largest = exposures.iter().copied().reduce(f64::max)?;
            let weights = exposures.iter().map(|exposure| libm::exp(exposure - largest));
            let weighted: f64 = weights
                .clone()
                .zip(&self.phases[steps])
                .map(|(weight, own)| weight * own.theta)
                .sum();
            return Some(weighted / weights.sum::<f64>()).filter(|theta| theta.is_finite());
        }
        let mut end = 0;
        let mut met = self.phases.iter().filter(|phase| {
            end += phase.steps as i64;
            window.start <= end && window.end > end - phase.steps as i64
        });
        let theta = met.next()?.theta;
        met.all(|phase| phase.theta == theta).then_some(theta)
    }

    fn means_by_step(&self) -> impl DoubleEndedIterator<Item = &[f64]> {
        self.phases
            .iter()
            .flat_map(|phase| std::iter::repeat_n(phase.means.as_slice(), phase.steps))
    }

    fn outlook(&self, steps_left: usize) -> &[f64] {
        let order = self.offspring.order();
        let table = self.outlooks.get_or_init(|| {
            let mut outlook = Outlook::at_the_end(order);
            let mut table = outlook.u.clone();
            for means in self.means_by_step().rev() {
                outlook.step_back(means);
                table.extend(&outlook.u);
            }
            table
        });
        &table[steps_left * order..][..order]
    }

    /// The first `steps` steps of a run.
    pub fn simulate(&self, steps: usize, rng: &mut Generator) -> Result<Series> {
        let (order, all_steps) = (self.offspring.order(), self.steps());
        let mut counts = Vec::with_capacity(order + steps);
        counts.extend(&self.initial);
        let mut infectiousness = Vec::new();
        for (means, step) in self.means_by_step().take(steps).zip(1..) {
            let mean = match self.dispersion {
                None => weigh(means, &counts),
                Some(shape) => {
                    let new = &counts[infectiousness.len()..];
                    infectiousness.extend(new.iter().map(|cases| infectious(rng, *cases, shape)));
                    means.iter().zip(infectiousness.iter().rev()).map(|(a, b)| a * b).sum()
                }
            };
            if mean > MAX_MEAN {
                fail!(
                    "the count at step {step} would be about {mean:.1e}, too large to hold (the limit is {MAX_MEAN:e}); lower theta or steps"
                );
            }
            let count = match self.survival {
                Survival::AtEnd => {
                    given_survival(rng, mean, self.outlook(all_steps - step), &counts)
                }
                Survival::EachStep if counts[step..].iter().all(|count| *count == 0) => {
                    (mean > 0.0).then(|| positive_poisson(rng, mean))
                }
                _ => Some(poisson(rng, mean)),
            };
            let Some(count) = count else {
                fail!(
                    "no run can survive past step {step}, as the cases so far have a mean offspring of 0; raise theta, or set `survival: none`"
                );
            };
            counts.push(count);
        }
        Ok(Series::new(order, counts))
    }

    /// Whether each count is Poisson, given those before it.
    fn is_plain(&self) -> bool {
        self.survival == Survival::None && self.dispersion.is_none()
    }

    /// How many runs [`Self::simulate_together`] does best with. Long ones would take much memory.
    pub fn lanes(&self) -> usize {
        if self.is_plain() && self.steps() <= 10_000 { BATCH } else { 1 }
    }

    /// The runs that [`Self::simulate`] gives for each generator; `None` if one of them would fail,
    /// or the counts are not Poisson.
    pub fn simulate_together(&self, steps: usize, rngs: [Generator; BATCH]) -> Option<Vec<Series>> {
        self.is_plain().then(|| Path::best().run(Together { process: self, steps, rngs }))?
    }
}

/// How infectious some cases are together. Each has a gamma factor with mean 1 and this shape, which
/// it keeps at all lags, so that its offspring is negative binomial (Lloyd-Smith et al. 2005).
fn infectious(rng: &mut Generator, cases: i64, shape: f64) -> f64 {
    if cases == 0 { 0.0 } else { cases as f64 * gamma(rng, cases as f64 * shape) }
}

/// Runs that take each step in turn. A run is one chain of roots and divisions, each waiting for the
/// last, so the processor can work on several at once.
struct Together<'a> {
    process: &'a Process,
    steps: usize,
    rngs: [Generator; BATCH],
}

impl Kernel for Together<'_> {
    type Output = Option<Vec<Series>>;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> Option<Vec<Series>> {
        let Process { initial, offspring, .. } = self.process;
        let mut counts: Vec<[i64; BATCH]> = Vec::with_capacity(initial.len() + self.steps);
        let mut floats: Vec<[f64; BATCH]> = Vec::with_capacity(counts.capacity());
        counts.extend(initial.iter().map(|count| [*count; BATCH]));
        floats.extend(initial.iter().map(|count| [*count as f64; BATCH]));
        for weights in self.process.means_by_step().take(self.steps) {
            // The same sums as `weigh`, in the same order.
            let mut means = [0.0; BATCH];
            for (weight, earlier) in weights.iter().zip(floats.iter().rev()) {
                for lane in 0..BATCH {
                    means[lane] += weight * earlier[lane];
                }
            }
            if means.iter().fold(false, |any, mean| any | (*mean > MAX_MEAN)) {
                return None;
            }
            let drawn = poisson_batch(&mut self.rngs, &means);
            counts.push(drawn);
            for lane in 0..BATCH {
                means[lane] = drawn[lane] as f64;
            }
            floats.push(means);
        }
        let of_lane =
            |lane| Series::new(offspring.order(), counts.iter().map(|step| step[lane]).collect());
        Some((0..BATCH).map(of_lane).collect())
    }
}

/// A count given survival. Its cases split into those whose line lasts to the end, Poisson with
/// mean `lasting`, and the rest; only the first kind must be positive, and only if no older line lasts.
fn given_survival(rng: &mut Generator, mean: f64, u: &[f64], history: &[i64]) -> Option<i64> {
    let (lasting, older) = (mean * -libm::expm1(-u[0]), exposure(&u[1..], history));
    if lasting + older == 0.0 {
        return None;
    }
    let some_last = libm::expm1(-lasting) / libm::expm1(-(older + lasting));
    let founders = if uniform(rng) < some_last { positive_poisson(rng, lasting) } else { 0 };
    Some(founders + poisson(rng, mean - lasting))
}

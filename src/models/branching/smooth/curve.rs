//! The fitted curve: θ of any window with its variance, and forecasts.

use super::mode::Mode;
use super::problem::{Data, Point, Problem, exp};
use crate::models::branching::offspring::{LEAST_EXPOSURE, Offspring, weigh_all};
use crate::stats::banded::Local;
use crate::stats::stream::Generator;
use rand::RngExt;
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// A window's influence on far days is cut off at this share of its peak, so time stays linear.
const CUT_OFF: f64 = 1e-5;

/// The epidemic's own noise on a day counts at least this many expected cases.
const LEAST_CASES: f64 = 0.1;

/// Each vector has a value for each day from the step `first`.
pub struct Curve {
    first: i64,
    order: usize,
    problem: Rc<Problem>,
    mode: Mode,
    /// The curves at other tunings, with their weights.
    rivals: Vec<(f64, Curve)>,
    /// The expected local cases, in a week's mean reporting; and those with the imported ones.
    local: Vec<f64>,
    infectious: Vec<f64>,
    /// a·X and b·X; 0 for the first d days.
    along_a: Vec<f64>,
    along_b: Vec<f64>,
    /// What each day adds to the mean of its report.
    means: Vec<f64>,
    /// The band's inverse times the border: how z follows a change of ω.
    response: Vec<[f64; 7]>,
}

impl Curve {
    /// `None` unless there are two reports and a case.
    pub fn fit(data: Data, offspring: &Offspring) -> Option<Self> {
        if data.reports.len() < 2 || data.reports.iter().all(|report| report.count == 0) {
            return None;
        }
        let problem = Rc::new(Problem::new(&data));
        let best = Mode::best(&problem)?;
        let of_mode = |mode| Self::of_mode(&data, offspring, problem.clone(), mode);
        let rivals = best
            .rivals(&problem)
            .into_iter()
            .map(|(weight, mode)| (weight, of_mode(mode)))
            .collect();
        Some(Self { rivals, ..of_mode(best) })
    }

    fn of_mode(data: &Data, offspring: &Offspring, problem: Rc<Problem>, mode: Mode) -> Self {
        let mean_factor = mode.point.omega.iter().map(|omega| exp(*omega)).sum::<f64>() / 7.0;
        let local: Vec<f64> = mode.point.z.iter().map(|z| exp(*z) * mean_factor).collect();
        let mut infectious = local.clone();
        let from_step_1 = infectious.iter_mut().skip((1 - data.first) as usize);
        from_step_1.zip(&data.imported).for_each(|(own, imported)| *own += *imported as f64);
        let along =
            |weights: &[f64]| [vec![0.0; weights.len()], weigh_all(weights, &infectious)].concat();
        let mut response = mode.factor.border.clone();
        mode.factor.band.backward(&mut response);
        Self {
            rivals: Vec::new(),
            first: data.first,
            order: offspring.order(),
            along_a: along(&offspring.a),
            along_b: along(&offspring.b),
            means: problem.means(&mode.point),
            problem,
            mode,
            local,
            infectious,
            response,
        }
    }

    fn day(&self, step: i64) -> usize {
        (step - self.first) as usize
    }

    /// The expected local cases of a step, without its weekday's factor.
    pub fn expected(&self, step: i64) -> f64 {
        self.local[self.day(step)]
    }

    /// The expected infectious cases of the d steps before a window, and then of its own.
    pub fn infectious(&self, steps: RangeInclusive<i64>) -> Vec<f64> {
        self.infectious[self.day(*steps.start()) - self.order..=self.day(*steps.end())].to_vec()
    }

    /// The k of the reports, whose variance is μ + μ²/k.
    pub fn size(&self) -> f64 {
        libm::exp(self.mode.tuning.log_k)
    }

    /// The least and the greatest weekday factor, if they were fitted.
    pub fn weekday_range(&self) -> Option<(f64, f64)> {
        let factors = self.mode.point.omega.map(exp);
        let mean = factors.iter().sum::<f64>() / 7.0;
        let range = factors.iter().fold((f64::INFINITY, 0.0f64), |(low, high), own| {
            (low.min(own / mean), high.max(own / mean))
        });
        self.problem.fits_weekdays.then_some(range)
    }

    /// θ = (ΣI − ΣB)/ΣA over these steps, and its mean squared error over the tunings that the data
    /// allow. `None` if next to nobody was infectious.
    pub fn theta(&self, offspring: &Offspring, steps: RangeInclusive<i64>) -> Option<(f64, f64)> {
        let (theta, own_variance) = self.theta_at_tuning(offspring, steps.clone())?;
        let error = |(weight, rival): &(f64, Self)| {
            let found = (rival.mode.tuning != self.mode.tuning)
                .then(|| rival.theta_at_tuning(offspring, steps.clone()));
            weight
                * found
                    .flatten()
                    .map_or(own_variance, |(other, variance)| variance + (other - theta).powi(2))
        };
        Some((theta, self.rivals.iter().map(error).sum::<f64>().max(own_variance)))
    }

    fn theta_at_tuning(
        &self,
        offspring: &Offspring,
        steps: RangeInclusive<i64>,
    ) -> Option<(f64, f64)> {
        let days = self.day(*steps.start())..self.day(*steps.end()) + 1;
        let sum = |values: &[f64]| values[days.clone()].iter().sum::<f64>();
        let exposure =
            Some(sum(&self.along_a)).filter(|sum| *sum >= LEAST_EXPOSURE * offspring.total_a())?;
        let theta = (sum(&self.local) - sum(&self.along_b)) / exposure;
        let means = offspring.means(theta);
        let derivative = |day: usize| {
            let lags = days.start.saturating_sub(day + 1)..(days.end - 1 - day).min(self.order);
            let caused: f64 = means.get(lags).map_or(0.0, |means| means.iter().sum());
            self.local[day] * (f64::from(u8::from(days.contains(&day))) - caused) / exposure
        };
        let start = days.start - self.order;
        let gradient = Local { start, values: (start..days.end).map(derivative).collect() };
        let (of_reports, influence) = self.noise_of_reports(&gradient);
        let of_nowcast = self.noise_of_nowcast(&influence);
        let of_epidemic = self.noise_of_epidemic(offspring, theta.max(0.0), influence);
        Some((theta, of_reports + of_nowcast + of_epidemic))
    }

    /// The mean square of what the nowcast's past errors would do to the estimate, if they came again.
    fn noise_of_nowcast(&self, influence: &Local) -> f64 {
        let errors = &self.problem.share_errors;
        let effect = |errors: &Vec<f64>| {
            let days = (0..self.problem.days).rev();
            days.zip(errors).map(|(day, error)| influence.at(day) * error).sum::<f64>()
        };
        errors.iter().map(|errors| effect(errors).powi(2)).sum::<f64>() / errors.len().max(1) as f64
    }

    /// How each of those errors would move the last two z.
    fn shifts_by_nowcast(&self) -> Vec<[f64; 2]> {
        let (days, size, factor) = (self.problem.days, self.size(), &self.mode.factor);
        let shift = |errors: &Vec<f64>| {
            let mut score = Point { z: vec![0.0; days], omega: [0.0; 7] };
            let reports = self.problem.reports.iter().rev();
            for (report, _) in reports.take_while(|(report, _)| report.end + errors.len() > days) {
                let mean: f64 = self.means[report.clone()].iter().sum();
                let pull = errors[days - report.end] / (1.0 + mean / size);
                for day in report.clone() {
                    score.z[day] += self.means[day] * pull;
                    score.omega[day % 7] +=
                        if self.problem.fits_weekdays { self.means[day] * pull } else { 0.0 };
                }
            }
            let z = factor.backward(factor.forward(score)).z;
            [z[days - 2], z[days - 1]]
        };
        self.problem.share_errors.iter().map(shift).collect()
    }

    /// The mean of a report over these steps, with its weekdays' factors, and the variance of its logarithm.
    pub(super) fn predict(&self, steps: RangeInclusive<i64>) -> (f64, f64) {
        let Point { z, omega } = &self.mode.point;
        let days = self.day(*steps.start())..self.day(*steps.end()) + 1;
        let means: Vec<f64> = days.clone().map(|day| exp(z[day] + omega[day % 7])).collect();
        let mean: f64 = means.iter().sum();
        let mut gradient = Point { z: vec![0.0; z.len()], omega: [0.0; 7] };
        for (day, part) in days.zip(means) {
            gradient.z[day] = part / mean;
            gradient.omega[day % 7] += if self.problem.fits_weekdays { part / mean } else { 0.0 };
        }
        let half = self.mode.factor.forward(gradient);
        (mean, half.z.iter().chain(&half.omega).map(|value| value * value).sum())
    }

    /// gᵀCg, and the z block of FCg: how the estimate follows each day's true log cases.
    fn noise_of_reports(&self, gradient: &Local) -> (f64, Local) {
        let factor = &self.mode.factor;
        let half = factor.band.forward_local(gradient, CUT_OFF);
        let mut omega = [0.0; 7];
        for (value, response) in gradient.values.iter().zip(&self.response[gradient.start..]) {
            omega.iter_mut().zip(response).for_each(|(omega, response)| *omega -= value * response);
        }
        factor.corner.forward(omega.as_chunks_mut::<1>().0);
        let variance = half.values.iter().chain(&omega).map(|value| value * value).sum();
        factor.corner.backward(omega.as_chunks_mut::<1>().0);
        let near = factor.band.backward_local(&half, CUT_OFF);
        // The change of a day's log mean along Cg.
        let change = |day: usize| {
            near.at(day) + omega[day % 7]
                - self.response[day].iter().zip(omega).map(|(a, b)| a * b).sum::<f64>()
        };
        let reports = &self.problem.reports;
        let reports = &reports[reports.partition_point(|(days, _)| days.end <= near.start)..];
        let reports = &reports[..reports.partition_point(|(days, _)| days.start < near.end())];
        let start = reports.first().map_or(near.start, |(days, _)| days.start);
        let (mut values, size) = (Vec::new(), self.size());
        for (days, _) in reports {
            let mean: f64 = self.means[days.clone()].iter().sum();
            let moved: f64 = days.clone().map(|day| self.means[day] * change(day)).sum();
            values.resize(days.start - start, 0.0);
            values.extend(
                days.clone().map(|day| self.means[day] * moved / (mean + mean * mean / size)),
            );
        }
        (variance, Local { start, values })
    }

    /// Σ h²/I, where h is the influence of a day's chance cases, with that of all their descendants.
    fn noise_of_epidemic(&self, offspring: &Offspring, theta: f64, influence: Local) -> f64 {
        let means = offspring.means(theta);
        let first_day = self.problem.reports[0].0.start;
        // h over the expected cases, for the days after the present one, latest first.
        let mut later: Vec<f64> = Vec::new();
        let (mut variance, mut peak, mut quiet) = (0.0, 0.0f64, 0);
        for day in (first_day..influence.end()).rev() {
            let inherited: f64 = later.iter().rev().zip(&means).map(|(own, mean)| own * mean).sum();
            let h = influence.at(day) + self.local[day] * inherited;
            variance += h * h / self.local[day].max(LEAST_CASES);
            later.push(
                h / (theta * self.along_a[day] + self.along_b[day]).max(f64::MIN_POSITIVE.sqrt()),
            );
            peak = peak.max(h.abs());
            quiet = if h.abs() <= CUT_OFF.sqrt() * peak { quiet + 1 } else { 0 };
            if day < influence.start && quiet > self.order {
                break;
            }
        }
        variance
    }

    /// For each of `steps` further steps, `paths` draws of its report.
    pub fn forecast(&self, steps: usize, paths: usize, rng: &mut Generator) -> Vec<Vec<f64>> {
        let Mode { point, factor, tuning, .. } = &self.mode;
        let days = self.problem.days;
        // The last two z and ω depend on only these nine of the normal numbers behind a draw.
        let unit = |place: usize| {
            let mut unit = Point { z: vec![0.0; days], omega: [0.0; 7] };
            *(if place < 2 { &mut unit.z[days - 2 + place] } else { &mut unit.omega[place - 2] }) =
                1.0;
            let Point { z, omega } = factor.backward(unit);
            ([z[days - 2], z[days - 1]], omega)
        };
        let units: Vec<_> = (0..if self.problem.fits_weekdays { 9 } else { 2 }).map(unit).collect();
        let (bend, noise) =
            (libm::exp(-tuning.log_tau / 2.0), Gamma::new(self.size(), self.size().recip()));
        let mut draws = vec![Vec::with_capacity(paths); steps];
        let shifts = self.shifts_by_nowcast();
        for path in 0..paths {
            let (mut z, mut omega) = ([point.z[days - 2], point.z[days - 1]], point.omega);
            // Each past error serves in turn, with either sign.
            if let Some(shift) = shifts.get(path / 2 % shifts.len().max(1)) {
                let sign = if path % 2 == 0 { 1.0 } else { -1.0 };
                z = [z[0] + sign * shift[0], z[1] + sign * shift[1]];
            }
            for (along_z, along_omega) in &units {
                let normal: f64 = rng.sample(StandardNormal);
                let along = along_z.iter().chain(along_omega);
                z.iter_mut()
                    .chain(&mut omega)
                    .zip(along)
                    .for_each(|(own, along)| *own += normal * along);
            }
            for (day, draws) in (days..).zip(&mut draws) {
                z = [z[1], 2.0 * z[1] - z[0] + bend * rng.sample::<f64, _>(StandardNormal)];
                let mean = exp(z[1] + omega[day % 7]) * noise.map_or(1.0, |law| law.sample(rng));
                draws.push(Poisson::new(mean).map_or(mean.round(), |law| law.sample(rng)));
            }
        }
        draws
    }
}

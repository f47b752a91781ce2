//! The fitted curve, with θ over all the tunings that the data allow, and forecasts.

use super::mode::{Mode, Position};
use super::problem::{Data, Point, Problem, exp};
use super::tuned::TunedCurve;
use super::windows::{Thetas, Windows};
use crate::models::branching::offspring::Offspring;
use crate::stats::simd::{LANES, Path};
use crate::stats::stream::Generator;
use rand::RngExt;
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};
use std::cell::Cell;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// A smooth curve of expected cases.
pub struct Curve {
    /// The step of its first day.
    first: i64,
    order: usize,
    best: TunedCurve,
    /// The curves at other tunings, with their weights.
    rivals: Vec<(f64, TunedCurve)>,
    /// The first day and the length of the latest eight windows that were worked out, and their θ.
    latest: Cell<Option<([usize; 2], Thetas)>>,
}

impl Curve {
    /// `None` unless there are two reports and a case.
    pub fn fit(data: Data, offspring: &Offspring) -> Option<Self> {
        if data.reports.len() < 2 || data.reports.iter().all(|report| report.count == 0) {
            return None;
        }
        let problem = Rc::new(Problem::new(&data));
        let best = Mode::best(&problem)?;
        let tuned = |mode| TunedCurve::new(&data, offspring, problem.clone(), mode);
        let rivals =
            best.rivals(&problem).into_iter().map(|(weight, mode)| (weight, tuned(mode))).collect();
        Some(Self {
            first: data.first,
            order: offspring.order(),
            best: tuned(best),
            rivals,
            latest: Cell::default(),
        })
    }

    fn day(&self, step: i64) -> usize {
        (step - self.first) as usize
    }

    /// The expected local cases of a step, without its weekday's factor.
    pub fn expected(&self, step: i64) -> f64 {
        self.best.local[self.day(step)]
    }

    /// The expected infectious cases of the d steps before a window, and then of its own.
    pub fn infectious(&self, steps: RangeInclusive<i64>) -> Vec<f64> {
        self.best.infectious[self.day(*steps.start()) - self.order..=self.day(*steps.end())]
            .to_vec()
    }

    /// The k of the reports, whose variance is μ + μ²/k.
    pub fn size(&self) -> f64 {
        self.best.size()
    }

    /// The least and the greatest weekday factor, if they were fitted.
    pub fn weekday_range(&self) -> Option<(f64, f64)> {
        let factors = &self.best.mode.position.point.omega.0.map(exp)[..7];
        let mean = factors.iter().sum::<f64>() / 7.0;
        let range = factors.iter().fold((f64::INFINITY, 0.0f64), |(low, high), factor| {
            (low.min(factor / mean), high.max(factor / mean))
        });
        self.best.problem.fits_weekdays.then_some(range)
    }

    /// θ = (ΣI − ΣB)/ΣA over these steps, and its mean squared error over the tunings that the data
    /// allow. `None` if next to nobody was infectious.
    pub fn theta(&self, offspring: &Offspring, steps: RangeInclusive<i64>) -> Option<(f64, f64)> {
        let (first, last) = (self.day(*steps.start()), self.day(*steps.end()));
        // A window always has the same seven beside it, so its digits do not depend on what else is asked.
        let wanted = [first - first % LANES, last + 1 - first];
        let known = self.latest.get().filter(|(windows, _)| *windows == wanted);
        let thetas = known.map_or_else(|| self.thetas(offspring, wanted), |(_, thetas)| thetas);
        self.latest.set(Some((wanted, thetas)));
        thetas[first % LANES]
    }

    fn thetas(&self, offspring: &Offspring, [start, length]: [usize; 2]) -> Thetas {
        let at_tuning = |curve| Path::best().run(Windows { curve, offspring, start, length });
        let (best, mut errors) = (at_tuning(&self.best), [0.0; LANES]);
        for (weight, rival) in &self.rivals {
            let others =
                if rival.mode.tuning == self.best.mode.tuning { best } else { at_tuning(rival) };
            for ((error, best), other) in errors.iter_mut().zip(best).zip(others) {
                if let Some(((theta, _), (other, variance))) = best.zip(other.or(best)) {
                    *error += weight * (variance + (other - theta).powi(2));
                }
            }
        }
        std::array::from_fn(|lane| {
            best[lane].map(|(theta, variance)| (theta, errors[lane].max(variance)))
        })
    }

    /// How each of the nowcast's past errors would move the last two z.
    fn shifts_by_nowcast(&self) -> Vec<[f64; 2]> {
        let (days, size, factor) = (self.best.problem.days, self.size(), &self.best.mode.factor);
        let means = &self.best.mode.position.means;
        let shift = |errors: &Vec<f64>| {
            let mut score = Point::zeros(days);
            let reports = self.best.problem.reports.iter().rev();
            for (report, _) in reports.take_while(|(report, _)| report.end + errors.len() > days) {
                let mean: f64 = means[report.clone()].iter().sum();
                let pull = errors[days - report.end] / (1.0 + mean / size);
                for day in report.clone() {
                    score.z[day] += means[day] * pull;
                    score.omega.0[day % 7] +=
                        if self.best.problem.fits_weekdays { means[day] * pull } else { 0.0 };
                }
            }
            let z = factor.backward(factor.forward(score)).z;
            [z[days - 2], z[days - 1]]
        };
        self.best.problem.share_errors.iter().map(shift).collect()
    }

    /// The mean of a report over these steps, with its weekdays' factors, and the variance of its logarithm.
    pub(super) fn predict(&self, steps: RangeInclusive<i64>) -> (f64, f64) {
        let point = &self.best.mode.position.point;
        let days = self.day(*steps.start())..self.day(*steps.end()) + 1;
        let means: Vec<f64> = days.clone().map(|day| exp(point.log_mean(day))).collect();
        let mean: f64 = means.iter().sum();
        let mut gradient = Point::zeros(point.z.len());
        for (day, part) in days.zip(means) {
            gradient.z[day] = part / mean;
            gradient.omega.0[day % 7] +=
                if self.best.problem.fits_weekdays { part / mean } else { 0.0 };
        }
        (mean, self.best.mode.factor.forward(gradient).squared_length())
    }

    /// For each of `steps` further steps, `paths` draws of its report.
    pub fn forecast(&self, steps: usize, paths: usize, rng: &mut Generator) -> Vec<Vec<f64>> {
        let Mode { position: Position { point, .. }, factor, tuning, .. } = &self.best.mode;
        let days = self.best.problem.days;
        // The last two z and ω depend on only these nine of the normal numbers behind a draw.
        let unit = |place: usize| {
            let mut unit = Point::zeros(days);
            *(if place < 2 {
                &mut unit.z[days - 2 + place]
            } else {
                &mut unit.omega.0[place - 2]
            }) = 1.0;
            let Point { z, omega } = factor.backward(unit);
            ([z[days - 2], z[days - 1]], omega.0)
        };
        let units: Vec<_> =
            (0..if self.best.problem.fits_weekdays { 9 } else { 2 }).map(unit).collect();
        let (bend, noise) =
            (libm::exp(-tuning.log_tau / 2.0), Gamma::new(self.size(), self.size().recip()));
        let mut draws = vec![Vec::with_capacity(paths); steps];
        let shifts = self.shifts_by_nowcast();
        for path in 0..paths {
            let (mut z, mut omega) = ([point.z[days - 2], point.z[days - 1]], point.omega.0);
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
                    .for_each(|(value, along)| *value += normal * along);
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

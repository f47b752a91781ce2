//! Simulated reporting: the true counts of a run → what an agency would publish. Step 1 is a Monday.

use super::parameters::Parameters;
use super::reports::{Report, Reports};
use super::series::Series;
use crate::settings::{Checked, invalid};
use crate::stats::poisson::{MAX_MEAN, poisson};
use crate::stats::stream::{Generator, uniform};

#[derive(Clone, Debug)]
pub struct Reporting {
    /// `None` if a step's cases are reported as they are.
    factors: Option<[f64; 7]>,
    noise: Option<f64>,
    /// By weekday: whether a report comes out.
    is_due: [bool; 7],
    missing: f64,
}

/// A gamma draw with mean 1, by the method of Marsaglia & Tsang (2000).
pub(super) fn gamma(rng: &mut Generator, shape: f64) -> f64 {
    if shape < 1.0 {
        return gamma(rng, shape + 1.0) * (shape + 1.0) / shape
            * libm::pow(uniform(rng), shape.recip());
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let normal = (-2.0 * libm::log(uniform(rng))).sqrt()
            * libm::cos(std::f64::consts::TAU * uniform(rng));
        let root = 1.0 + normal / (9.0 * d).sqrt();
        let cube = root * root * root;
        if root > 0.0
            && libm::log(uniform(rng)) < normal * normal / 2.0 + d * (1.0 - cube + libm::log(cube))
        {
            return d * cube / shape;
        }
    }
}

impl Reporting {
    /// `None` if the counts are reported exactly.
    pub fn new(parameters: &Parameters) -> Checked<Option<Self>> {
        let Parameters { weekday_factors, report_noise, report_days, report_missing, .. } =
            parameters;
        let factors = match weekday_factors.as_deref().map(<[f64; 7]>::try_from) {
            Some(Err(_)) => return invalid("weekday_factors", "give seven factors, from Monday"),
            Some(Ok(factors)) => Some(factors),
            None => report_noise.map(|_| [1.0; 7]),
        };
        let is_due = std::array::from_fn(|day| {
            report_days.as_ref().is_none_or(|days| days.contains(&(day + 1)))
        });
        let is_exact = factors.is_none() && report_days.is_none() && report_missing.is_none();
        Ok((!is_exact).then_some(Self {
            factors,
            noise: *report_noise,
            is_due,
            missing: report_missing.unwrap_or(0.0),
        }))
    }

    pub fn publish(&self, mut series: Series, rng: &mut Generator) -> Series {
        let (mut reports, mut first, mut count) = (Reports::default(), 1, 0i64);
        for (cases, last) in series.counts[series.order..].iter().zip(1i64..) {
            let weekday = (last - 1) as usize % 7;
            let seen = self.factors.map_or(*cases, |factors| {
                let mean = *cases as f64
                    * factors[weekday]
                    * self.noise.map_or(1.0, |shape| gamma(rng, shape));
                poisson(rng, mean.min(MAX_MEAN))
            });
            count = count.saturating_add(seen).min(MAX_MEAN as i64);
            if self.is_due[weekday] {
                reports.all.extend((uniform(rng) >= self.missing).then_some(Report {
                    first,
                    last,
                    count,
                }));
                (first, count) = (last + 1, 0);
            }
        }
        let spread = reports.spread(series.steps());
        series.counts[series.order..].copy_from_slice(&spread);
        Series { reports: Some(reports), ..series }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::moments::Moments;
    use crate::stats::stream::Stream;
    use crate::testing::assert_z;

    #[test]
    fn reports_have_the_stated_means_variances_periods_and_gaps() {
        for shape in [0.5, 50.0] {
            let parameters = Parameters {
                weekday_factors: Some(vec![2.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.25]),
                report_noise: Some(shape),
                report_days: Some(vec![1, 7]),
                report_missing: Some(0.25),
                ..Parameters::default()
            };
            let reporting = Reporting::new(&parameters).unwrap().unwrap();
            let series = reporting.publish(
                Series::new(1, vec![100; 280_001]),
                &mut Stream::root(1, "reports").generator(),
            );
            let all = series.reports.unwrap().all;
            assert_z(all.len() as f64, 60_000.0, (80_000.0f64 * 0.1875).sqrt());
            let of_length = |length| {
                Moments::of(
                    all.iter()
                        .filter(|own| own.last - own.first + 1 == length)
                        .map(|own| own.count as f64),
                )
            };
            let (mondays, rest) = (of_length(1), of_length(6));
            assert_z(mondays.mean, 200.0, mondays.sem().unwrap());
            assert_z(rest.mean, 475.0, rest.sem().unwrap());
            // A gamma law has an excess kurtosis of 6/shape.
            let variance = 200.0 + 40_000.0 / shape;
            assert_z(
                mondays.variance().unwrap(),
                variance,
                variance * ((2.0 + 6.0 / shape) / 30_000.0).sqrt(),
            );
            assert_eq!(
                series.counts[1..].iter().sum::<i64>(),
                all.iter().map(|own| own.count).sum::<i64>()
            );
        }
    }
}

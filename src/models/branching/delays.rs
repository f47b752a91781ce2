//! Simulated late reports: each case is reported some steps after its own.

use super::nowcast::{MAX_CELLS, MAX_DELAY, Triangle};
use super::parameters::Parameters;
use super::reporting::gamma;
use super::reports::{Report, Reports};
use super::serial_interval::leading_weights;
use super::series::Series;
use crate::settings::{Checked, invalid};
use crate::stats::stream::{Generator, Stream, uniform};

/// The delays end where this share of the cases is left. Those are reported with the last.
const TAIL: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Delays {
    /// By delay: the chance that a case is reported then, if it has not been before.
    hazards: Vec<f64>,
    /// The shape of the gamma factor on each step's rate of reporting, if that varies.
    pace_shape: Option<f64>,
}

/// An exact binomial draw. The middle one of n uniform numbers is beta, and those on either side of
/// it are uniform again, so each round halves n (Devroye 1986, chapter X).
fn binomial(rng: &mut Generator, mut trials: i64, mut chance: f64) -> i64 {
    let mut successes = 0;
    while trials > 16 {
        let rank = (trials + 1) / 2;
        let [below, above] =
            [rank, trials + 1 - rank].map(|shape| shape as f64 * gamma(rng, shape as f64));
        let middle = below / (below + above);
        if middle < chance {
            (successes, trials) = (successes + rank, trials - rank);
            chance = (chance - middle) / (1.0 - middle);
        } else {
            (trials, chance) = (rank - 1, chance / middle);
        }
    }
    successes + (0..trials).filter(|_| uniform(rng) < chance).count() as i64
}

impl Delays {
    /// `None` if every case is reported at once.
    pub fn new(parameters: &Parameters, steps: usize) -> Checked<Option<Self>> {
        let &Parameters { report_delay_mean, report_delay_sd, report_delay_variation, .. } =
            parameters;
        let Some(mean) = report_delay_mean else {
            return match report_delay_sd.or(report_delay_variation) {
                Some(_) => {
                    invalid("report_delay_mean", "is missing; the other settings of delays need it")
                }
                None => Ok(None),
            };
        };
        if parameters.report_days.is_some() || parameters.report_missing.is_some() {
            return invalid(
                "report_delay_mean",
                "needs a report for each step; remove `report_days` and `report_missing`",
            );
        }
        // A gamma delay, shared between the two nearest steps. The weight of lag 1 is that of delay 0.
        let weights = leading_weights(mean + 1.0, report_delay_sd.unwrap_or(mean), MAX_DELAY + 1);
        let (mut hazards, mut left) = (Vec::new(), 1.0);
        for weight in weights {
            if left - weight < TAIL {
                hazards.push(1.0);
                if steps * hazards.len() > MAX_CELLS {
                    return invalid(
                        "steps",
                        format!("steps × delays may be at most {MAX_CELLS}; give fewer steps"),
                    );
                }
                let pace_shape = report_delay_variation.map(|variation| variation.powi(-2));
                return Ok(Some(Self { hazards, pace_shape }));
            }
            hazards.push(weight / left);
            left -= weight;
        }
        invalid(
            "report_delay_mean",
            format!("these delays reach past {MAX_DELAY} steps; give shorter ones"),
        )
    }

    pub fn longest(&self) -> usize {
        self.hazards.len() - 1
    }

    /// The series as it is known at its last step. The draws for a step do not depend on how many follow it.
    pub fn apply(&self, mut series: Series, stream: Stream) -> Series {
        let (steps, max_delay) = (series.steps(), self.longest());
        let rng = &mut stream.named("pace").generator();
        let paces: Vec<f64> = (0..steps + max_delay)
            .map(|_| self.pace_shape.map_or(1.0, |shape| gamma(rng, shape)))
            .collect();
        let (rng, mut totals) = (&mut stream.named("cases").generator(), Vec::new());
        for (step, &cases) in series.counts[series.order..].iter().enumerate() {
            let mut waiting = cases;
            for (hazard, pace) in self.hazards.iter().zip(&paces[step..]) {
                let chance = if *hazard < 1.0 { 1.0 - libm::pow(1.0 - hazard, *pace) } else { 1.0 };
                waiting -= binomial(rng, waiting, chance);
                totals.push(cases - waiting);
            }
        }
        let ends = (1..=steps as i64).collect();
        let triangle =
            Triangle { ends, max_delay, origin: steps + max_delay, is_daily: true, totals }
                .until(steps);
        let report = |(period, step): (usize, i64)| {
            Some(Report { first: step, last: step, count: triangle.latest(period)?.1 as i64 })
        };
        let all = (0..steps).zip(1..).filter_map(report).collect();
        let reports = Reports { all, shares: Vec::new(), triangle: Some(triangle) };
        series.counts[series.order..].copy_from_slice(&reports.spread(steps));
        Series { reports: Some(reports), ..series }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::moments::Moments;
    use crate::testing::{assert_close, assert_z};

    #[test]
    fn binomial_draws_have_their_mean_and_variance() {
        let rng = &mut Stream::root(1, "binomial").generator();
        for (trials, chance) in [(9, 0.5), (17, 0.2), (1000, 0.004), (1_000_000_000, 0.7)] {
            let draws = Moments::of((0..20_000).map(|_| binomial(rng, trials, chance) as f64));
            let variance = trials as f64 * chance * (1.0 - chance);
            assert_z(draws.mean, trials as f64 * chance, (variance / 20_000.0).sqrt());
            // No law here has an excess kurtosis above 0.25.
            assert_z(draws.variance().unwrap(), variance, variance * (2.25f64 / 20_000.0).sqrt());
        }
    }

    #[test]
    fn delays_keep_every_case_and_have_the_stated_mean() {
        let parameters = Parameters {
            report_delay_mean: Some(3.5),
            report_delay_sd: Some(2.0),
            ..Parameters::default()
        };
        let delays = Delays::new(&parameters, 100).unwrap().unwrap();
        let series = delays.apply(Series::new(1, vec![100_000_000; 101]), Stream::root(1, ""));
        let triangle = series.triangle().unwrap();
        assert_eq!(triangle.latest(0), Some((delays.longest(), 1e8)));
        assert_eq!(triangle.latest(99).unwrap().0, 0);
        let mean: f64 =
            (0..delays.longest()).map(|delay| 1.0 - triangle.total(0, delay).unwrap() / 1e8).sum();
        // The cut tail shortens it by about 0.002, and chance moves it by 0.0002.
        assert_close(mean, 3.5, 0.005);
    }
}

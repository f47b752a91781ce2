use super::regression::{FEATURES, Row, fit};
use super::spread::shape;
use super::{History, Horizons, Quantiles, Spacing, flat, learned, most_ahead};
use libm::{cos, exp, log, sin};
use std::f64::consts::TAU;

const LEVELS: [f64; 7] = [0.01, 0.025, 0.25, 0.5, 0.75, 0.975, 0.99];
const LOW: usize = 1;
const MEDIAN: usize = 3;
const HIGH: usize = 5;

type Forecaster = fn(&History, &Horizons) -> Option<Quantiles>;
const BOTH: [Forecaster; 2] = [alone, flat];

fn alone(history: &History, horizons: &Horizons) -> Option<Quantiles> {
    learned(std::slice::from_ref(history), horizons).remove(0)
}

fn history(counts: impl IntoIterator<Item = f64>) -> History {
    History { first: 0, counts: counts.into_iter().map(Some).collect(), errors: Vec::new() }
}

fn weekly(ahead: usize) -> Horizons<'static> {
    Horizons { spacing: Spacing::Weekly, ahead, total: 1, levels: &LEVELS }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected.abs(), "{value} is not {expected}");
}

/// Seeded draws from Knuth's linear congruential generator.
struct Draws(u64);

impl Draws {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((self.0 >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * log(self.uniform())).sqrt() * cos(TAU * self.uniform())
    }

    fn poisson(&mut self, mean: f64) -> f64 {
        let mut time = 0.0;
        let arrivals = std::iter::repeat_with(|| {
            time -= log(self.uniform());
            time
        });
        arrivals.take_while(|time| *time < mean).count() as f64
    }

    /// Large counts whose logarithm is a random walk.
    fn walk(&mut self, periods: usize, deviation: f64) -> Vec<f64> {
        let mut count = 1e6;
        let step = |_| {
            count *= exp(deviation * self.normal());
            count
        };
        (0..periods).map(step).collect()
    }
}

#[test]
fn the_regression_recovers_a_plane_despite_outliers() {
    let mut draws = Draws(1);
    let row = |index: usize| {
        let features: [f64; FEATURES] = std::array::from_fn(|_| draws.normal());
        let outlier = if index.is_multiple_of(20) { 1000.0 } else { 0.0 };
        Row { features, response: 0.5 * features[0] - 0.3 * features[7] + outlier }
    };
    let rows: Vec<Row> = (0..2000).map(row).collect();
    for (index, coefficient) in fit(&rows.iter().collect::<Vec<_>>()).iter().enumerate() {
        let expected = [(0, 0.5), (7, -0.3)].iter().find(|pair| pair.0 == index).map(|pair| pair.1);
        // Least squares would be off by about 5. The penalty alone costs 0.5/2000.
        assert!((coefficient - expected.unwrap_or(0.0)).abs() < 0.002, "{index}: {coefficient}");
    }
}

#[test]
fn with_no_past_errors_the_shape_is_lomax() {
    // P(|error| > x) = (1 + x/4)^−4, which is 1/16 at x = 4.
    let quantiles = shape(&mut [], 0.0, &[1.0 / 32.0, 0.5, 31.0 / 32.0]);
    assert_eq!(quantiles, [-4.0, 0.0, 4.0]);
}

#[test]
fn flat_has_the_quantiles_of_a_normal_random_walk() {
    let mut draws = Draws(2);
    let mut count = 0.0;
    let steps = (0..1200).map(|_| {
        count += 1000.0 * draws.normal();
        count
    });
    let mut counts: Vec<f64> = steps.collect();
    // It ends low, so that the guess of a change in proportion to the count plays little part.
    let lowest = counts.iter().copied().fold(0.0, f64::min);
    counts.iter_mut().for_each(|count| *count -= lowest);
    let last = counts[1199];
    let forecast = flat(&history(counts), &weekly(2)).unwrap();
    for (lead, quantiles) in [1.0f64, 2.0].iter().zip(forecast) {
        assert_near(quantiles[MEDIAN], last, 1e-12);
        // The sample quantile's error is 3–4%; the guess and the assumed shape add up to 10%.
        assert_near(quantiles[HIGH] - last, 1960.0 * lead.sqrt(), 0.15);
    }
}

#[test]
fn learned_has_the_quantiles_of_a_random_walk_of_logarithms() {
    let mut draws = Draws(3);
    let groups: Vec<History> = (0..20).map(|_| history(draws.walk(400, 0.1))).collect();
    let forecasts = learned(&groups, &weekly(4));
    for (ahead, lead) in [(0, 1.0f64), (3, 4.0)] {
        let width = |forecast: &Option<Quantiles>| {
            let quantiles = &forecast.as_ref().unwrap()[ahead];
            log(quantiles[HIGH] / quantiles[LOW])
        };
        // The sizes' mean has an error of 3–5%, and the guess and the assumed shape add up to 10%.
        assert_near(forecasts.iter().map(width).sum::<f64>() / 20.0, 0.392 * lead.sqrt(), 0.15);
    }
}

#[test]
fn learned_follows_steady_growth_and_a_season() {
    let growing = |week: u32| 1000.0 * exp(0.1 * f64::from(week));
    let forecast = alone(&history((0..39).map(growing)), &weekly(1)).unwrap();
    // No change would be 10% short. The penalty and the short history hold back about a third.
    assert_near(forecast[0][MEDIAN], growing(39), 0.05);

    let wave = |week: u32| 1000.0 * exp(2.0 * sin(TAU * f64::from(week) / 52.1775));
    let forecast = alone(&history((0..274).map(wave)), &weekly(10)).unwrap();
    // The history ends near a peak. The same caution holds back about a third of the fall that follows.
    let share = (forecast[9][MEDIAN] / wave(273)).ln() / (wave(283) / wave(273)).ln();
    assert!((0.6..1.0).contains(&share), "{share}");
}

#[test]
fn weekdays_and_totals_of_a_repeated_week_are_kept() {
    let week = [9000.0, 7000.0, 6000.0, 5000.0, 4000.0, 1000.0, 0.0];
    let counts = history(week.into_iter().cycle().take(87));
    for forecaster in BOTH {
        let days = Horizons { spacing: Spacing::Daily, ..weekly(10) };
        for (quantiles, day) in forecaster(&counts, &days).unwrap().iter().zip(87..) {
            // Half a case is added to each day of a week, which moves no count by more than that.
            assert!((quantiles[MEDIAN] - week[day % 7]).abs() < 1.0, "{day}: {quantiles:?}");
        }
        let totals = forecaster(&counts, &Horizons { total: 7, ..days }).unwrap();
        totals.iter().for_each(|quantiles| assert_near(quantiles[MEDIAN], 32_000.0, 1e-4));
        // Six days of the first total are known, and they add up to 27,000.
        assert!(totals[0][0] > 27_000.0);
    }
}

#[test]
fn unknown_counts_at_the_end_lengthen_the_lead() {
    let known = history(Draws(4).walk(60, 0.1));
    let mut late = known.clone();
    late.counts.extend([None; 3]);
    for forecaster in BOTH {
        let further = forecaster(&known, &weekly(5)).unwrap();
        assert_eq!(forecaster(&late, &weekly(2)).unwrap(), further[3..]);
    }
}

#[test]
fn a_nowcast_adds_its_own_error() {
    let exact = history([1e6; 200]);
    let errors = [0.1, -0.1].map(|error| vec![error; 5]).to_vec();
    let nowcast = History { errors, ..exact.clone() };
    for forecaster in BOTH {
        let upper = |history| forecaster(history, &weekly(1)).unwrap()[0][HIGH] / 1e6;
        assert!(upper(&exact) < 1.01);
        // 1.96 deviations give 1.196 on the scale of counts, and 1.217 on that of logarithms.
        assert_near(upper(&nowcast), 1.206, 0.01);
    }
}

#[test]
fn short_histories_and_small_counts_are_covered() {
    let mut draws = Draws(5);
    for (weeks, mean) in [(4, 0.0), (12, 0.0), (12, 0.3), (12, 4.0), (80, 0.3), (80, 4.0)] {
        let mut covered = [0; 2];
        for _ in 0..300 {
            let mut counts = draws.walk(weeks + 4, 0.2);
            if mean > 0.0 {
                counts.fill_with(|| draws.poisson(mean));
            }
            let (past, truth) = (history(counts[..weeks].to_vec()), counts[weeks + 3]);
            for (forecaster, covered) in BOTH.iter().zip(&mut covered) {
                let quantiles = &forecaster(&past, &weekly(4)).unwrap()[3];
                let interval = quantiles[LOW].round()..=quantiles[HIGH].round();
                *covered += usize::from(interval.contains(&truth));
            }
        }
        // 95% of 300 is 285, with a standard deviation of 3.8; this allows four of those.
        assert!(covered.iter().all(|covered| *covered >= 270), "{weeks}, {mean}: {covered:?}");
    }
}

#[test]
fn zeros_stay_near_zero_and_a_last_spike_is_doubted() {
    for forecaster in BOTH {
        let zeros = &forecaster(&history([0.0; 60]), &weekly(4)).unwrap()[3];
        assert_eq!(zeros.iter().map(|value| value.round()).collect::<Vec<_>>()[..5], [0.0; 5]);
        assert!((1.0..5.0).contains(&zeros[6]), "{zeros:?}");
    }
    let spike = history([100.0; 60].into_iter().chain([3000.0]));
    let quantiles = &alone(&spike, &weekly(1)).unwrap()[0];
    assert!(quantiles[0] < 300.0 && quantiles[HIGH] > 3000.0, "{quantiles:?}");
}

/// Histories of many lengths, starts and ends, each awkward in its own way.
fn awkward_groups() -> Vec<History> {
    let mut draws = Draws(6);
    let spike = |at: usize| history((0..90).map(|index| if index == at { 1e9 } else { 0.0 }));
    let mut groups = vec![history([0.0; 90]), history([7.0; 50]), spike(0), spike(45), spike(89)];
    groups.push(history([1.8e19; 70]));
    groups.push(history((0..400).map(|_| draws.poisson(0.1))));
    groups.push(history((0..90).map(|_| exp(40.0 * draws.uniform()))));
    let mut gaps = history(draws.walk(150, 0.3));
    [0..9, 30..100, 146..150].into_iter().for_each(|gap| gaps.counts[gap].fill(None));
    let errors = vec![vec![f64::INFINITY, f64::NAN], vec![f64::NEG_INFINITY; 200], Vec::new()];
    groups.extend([gaps, History { first: -20, errors, ..history(draws.walk(110, 0.3)) }]);
    groups.extend([i64::MIN, i64::MAX - 59].map(|first| History { first, ..history([3.0; 60]) }));
    groups
}

#[test]
fn awkward_histories_give_finite_ordered_quantiles() {
    let groups = awkward_groups();
    for spacing in [Spacing::Daily, Spacing::Weekly, Spacing::Other] {
        for total in [1, 7, 45] {
            let horizons = Horizons { spacing, total, ..weekly(20) };
            let mut forecasts = learned(&groups, &horizons);
            for forecaster in BOTH {
                forecasts.extend(groups.iter().map(|group| forecaster(group, &horizons)));
            }
            for forecast in forecasts.into_iter().map(Option::unwrap) {
                assert_eq!(forecast.len(), 20);
                for quantiles in forecast {
                    let sane = quantiles[0] >= 0.0 && quantiles[6].is_finite();
                    assert!(sane && quantiles.is_sorted(), "{spacing:?}, {total}: {quantiles:?}");
                }
            }
        }
    }
}

#[test]
fn the_order_of_groups_and_silent_groups_do_not_matter() {
    let mut groups = awkward_groups();
    let forward = learned(&groups, &weekly(4));
    groups.push(history([0.0; 90]));
    groups.reverse();
    let backward = learned(&groups, &weekly(4));
    for (one, other) in forward.iter().zip(backward.iter().rev()) {
        let [one, other] = [one, other].map(|forecast| forecast.as_ref().unwrap().concat());
        // Only the order of the sums differs.
        one.iter().zip(other).for_each(|(one, other)| assert_near(1.0 + one, 1.0 + other, 1e-8));
    }
}

#[test]
fn a_group_learns_from_others_but_only_up_to_its_own_end() {
    let mut draws = Draws(7);
    let (short, mut long) = (history(draws.walk(60, 0.1)), history(draws.walk(90, 0.1)));
    // A gap across the end must not be filled from the counts after it.
    long.counts[58..63].fill(None);
    let with_later = learned(&[short.clone(), long.clone()], &weekly(4)).remove(0);
    long.counts.truncate(60);
    assert_eq!(with_later, learned(&[short.clone(), long], &weekly(4))[0]);
    assert_ne!(with_later, alone(&short, &weekly(4)));
}

#[test]
fn too_little_or_too_far_gives_no_forecast() {
    let (long, limit) = (history([5.0; 100]), most_ahead(Spacing::Weekly));
    let mut stale = long.clone();
    stale.counts.extend(vec![None; limit + 1]);
    let unknown = History { counts: vec![None; 50], ..long.clone() };
    for forecaster in BOTH {
        for history in [&history([]), &history([5.0]), &unknown, &stale] {
            assert_eq!(forecaster(history, &weekly(1)), None);
        }
        assert!(forecaster(&long, &weekly(limit)).is_some());
        assert_eq!(forecaster(&long, &weekly(limit + 1)), None);
        assert_eq!(forecaster(&history([5.0; 12]), &weekly(13)), None);
        for total in [0, 102, usize::MAX] {
            assert_eq!(forecaster(&long, &Horizons { total, ..weekly(1) }), None);
        }
    }
}

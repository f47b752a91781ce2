use super::*;
use crate::stats::poisson::poisson;
use crate::stats::stream::Stream;
use crate::testing::assert_close;

/// The triangle in which `added(period, delay)` is reported with each delay, up to the last period.
fn triangle(
    periods: usize,
    max_delay: usize,
    is_daily: bool,
    mut added: impl FnMut(usize, usize) -> i64,
) -> Triangle {
    let mut totals = Vec::new();
    for period in 0..periods {
        let mut total = 0;
        totals.extend((0..=max_delay).map(|delay| {
            total += added(period, delay);
            total
        }));
    }
    let ends = (1..=periods as i64).collect();
    Triangle { ends, max_delay, origin: periods + max_delay, is_daily, totals }
}

#[test]
fn fixed_delays_give_the_final_counts_of_a_growing_epidemic() {
    let count = |period: usize| 1e6 * 1.03f64.powi(period as i32);
    // The second has a correction of a tenth, downwards.
    for (weights, has_falls) in [([0.2, 0.4, 0.3, 0.1], false), ([0.5, 0.6, -0.1, 0.0], true)] {
        let whole = triangle(80, 3, true, |period, delay| (count(period) * weights[delay]) as i64);
        let nowcast = Nowcast::of(&whole.until(80));
        assert_eq!((nowcast.open_periods(), nowcast.has_falls), (76..80, has_falls));
        // Counts of a million leave a rounding error of 10⁻⁶ each.
        for period in 76..80 {
            assert_close(nowcast.counts_of(period).unwrap().1 / count(period), 1.0, 1e-4);
        }
        assert_close(nowcast.share(79), weights[0], 1e-4);
        assert_close(nowcast.shares_by_delay[1], weights[0] + weights[1], 1e-4);
    }
}

#[test]
fn a_weekday_with_no_late_reports_is_learnt() {
    // Half is in at once, and half a day later; but what is due on the origins 6, 13, … comes a day after.
    let added = |period: usize, delay: usize| match (delay, (period + 1) % 7 == 6) {
        (0, _) | (1, false) | (2, true) => 100_000,
        _ => 0,
    };
    let whole = triangle(140, 2, true, added);
    for periods in 133..140 {
        let nowcast = Nowcast::of(&whole.until(periods));
        // The ladder's four rounds and its extra case leave under 1%; with no weekdays it is 40% off.
        for period in periods - 2..periods {
            assert_close(nowcast.counts_of(period).unwrap().1, 200_000.0, 2_000.0);
        }
    }
}

#[test]
fn intervals_cover_where_delays_vary_and_where_counts_fall() {
    for (is_daily, corrections) in [(true, 0.0), (false, 0.0), (false, 60.0)] {
        let rng = &mut Stream::root(1, "nowcast").generator();
        let whole = triangle(1100, 4, is_daily, |period, delay| {
            let level = 400.0 * (1.5 + (period as f64 / 20.0).sin());
            let noise = poisson(rng, 25.0) as f64 / 25.0;
            let fall = if delay > 0 { poisson(rng, corrections * level / 600.0) } else { 0 };
            poisson(rng, level * [0.4, 0.3, 0.15, 0.1, 0.05][delay] * noise) - fall
        });
        let is_covered = |periods: &usize| {
            let nowcast = Nowcast::of(&whole.until(*periods));
            assert_eq!(nowcast.has_falls, corrections > 0.0);
            let last = periods - 1;
            let law = nowcast.total(
                last - 1..=last,
                whole.total(last, 0).unwrap() + whole.total(last - 1, 1).unwrap(),
            );
            let truth = whole.total(last, 4).unwrap() + whole.total(last - 1, 4).unwrap();
            (law.quantile(0.05)..=law.quantile(0.95)).contains(&truth)
        };
        // 1,000 origins, whose overlap leaves a standard error of about 0.015. Errors that are learnt
        // from a few dozen origins may be out by as much again.
        let coverage = (100..1100).filter(is_covered).count() as f64 / 1000.0;
        assert_close(coverage, 0.9, 0.06);
    }
}

#[test]
fn a_short_history_is_known_as_such_and_is_wide() {
    let whole = triangle(12, 3, true, |_, _| 100);
    let nowcast = Nowcast::of(&whole.until(12));
    assert!(nowcast.has_short_history());
    let law = nowcast.total(11..=11, 100.0);
    assert!(law.quantile(0.025) < 200.0 && law.quantile(0.975) > 800.0, "{law:?}");
    assert!(!Nowcast::of(&triangle(17, 3, true, |_, _| 100).until(17)).has_short_history());
}

#[test]
fn a_version_after_a_gap_teaches_nothing_of_delays() {
    let mut whole = triangle(60, 2, false, |_, delay| [600, 300, 100][delay] * 1000).until(60);
    for period in 0..60 {
        for delay in (0..=2).filter(|delay| (40..50).contains(&(period + delay))) {
            whole.totals[3 * period + delay] = Triangle::UNKNOWN;
        }
    }
    assert_close(Nowcast::of(&whole).counts_of(59).unwrap().1, 1e6, 10.0);
}

#[test]
fn small_counts_and_a_lasting_fall_are_no_pause() {
    let rng = &mut Stream::root(1, "pauses").generator();
    for mean in [0.3, 2.0, 6.0, 50.0] {
        let whole = triangle(2000, 1, true, |_, _| poisson(rng, mean));
        let mut seen = whole.clone();
        assert_eq!(seen.forget_pauses(), None);
        assert_eq!(seen, whole, "{mean}");
    }
    let fallen = triangle(60, 1, false, |period, _| if period < 30 { 1000 } else { 10 });
    let began = [32, 45].map(|periods| fallen.until(periods).forget_pauses());
    assert_eq!(began, [Some(31), None]);
}

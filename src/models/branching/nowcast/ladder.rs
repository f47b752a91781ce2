//! The chain ladder: what each delay adds to a count, as a share of the count so far.
//!
//! With N the count after the delay j − 1, the delay j is expected to add (N + ½)·a(j)·b. For daily
//! counts, b depends on the weekday of the report and on the band of j. It follows Wolffram et al.
//! (2023), with the weekdays added.

use super::triangle::Triangle;

/// It lets a count of 0 grow.
pub const OFFSET: f64 = 0.5;

/// a and b are found in turn, this many times.
const ROUNDS: usize = 4;

const BANDS: usize = 4;

fn band(delay: usize) -> usize {
    match delay {
        ..=1 => 0,
        2 => 1,
        3..=6 => 2,
        _ => 3,
    }
}

/// Sums over the past, by delay and by the weekday of the report. Older reports weigh less.
#[derive(Clone)]
struct Sums {
    /// What a weight is multiplied by from one origin to the next.
    decay: f64,
    added: Vec<[f64; 7]>,
    /// Of N + ½.
    bases: Vec<[f64; 7]>,
}

impl Sums {
    fn new(max_delay: usize, half_life: f64) -> Self {
        let zeros = vec![[0.0; 7]; max_delay + 1];
        Self { decay: libm::exp2(-half_life.recip()), added: zeros.clone(), bases: zeros }
    }

    /// a, given b.
    fn growths(&self, factors: &[[f64; 7]; BANDS]) -> Vec<f64> {
        let growth = |delay: usize| {
            let bases = self.bases[delay].iter().zip(factors[band(delay)]);
            let base: f64 = bases.map(|(base, factor)| base * factor).sum();
            if base > 0.0 { self.added[delay].iter().sum::<f64>() / base } else { 0.0 }
        };
        (0..self.added.len()).map(growth).collect()
    }

    /// b, given a. A case more in both sums keeps it near 1 where there are few. Counts that fall
    /// say nothing of weekdays.
    fn factors(&self, growths: &[f64]) -> [[f64; 7]; BANDS] {
        let (mut found, mut expected) = ([[1.0; 7]; BANDS], [[1.0; 7]; BANDS]);
        for (delay, growth) in growths.iter().enumerate().filter(|(_, growth)| **growth > 0.0) {
            for weekday in 0..7 {
                found[band(delay)][weekday] += self.added[delay][weekday].max(0.0);
                expected[band(delay)][weekday] += growth * self.bases[delay][weekday];
            }
        }
        std::array::from_fn(|band| {
            std::array::from_fn(|day| found[band][day] / expected[band][day])
        })
    }
}

/// Goes through the origins in order, and can give the ladder as it was at each.
pub struct Learner<'a> {
    triangle: &'a Triangle,
    /// The weekdays are learnt from the long memory, and a from the short one.
    long: Sums,
    short: Sums,
    /// The origins that have been taken in.
    seen: usize,
}

impl<'a> Learner<'a> {
    /// `half_life` is that of the long memory, in periods. The short one's is half of it.
    pub fn new(triangle: &'a Triangle, half_life: f64) -> Self {
        let [long, short] =
            [half_life, half_life / 2.0].map(|life| Sums::new(triangle.max_delay, life));
        Self { triangle, long, short, seen: 0 }
    }

    fn take_in(&mut self, origin: usize) {
        let weekday = if self.triangle.is_daily { origin % 7 } else { 0 };
        for sums in [&mut self.long, &mut self.short] {
            let decay = sums.decay;
            sums.added.iter_mut().chain(&mut sums.bases).flatten().for_each(|sum| *sum *= decay);
            for delay in 1..=self.triangle.max_delay.min(origin) {
                let total = |delay: usize, period: usize| self.triangle.total(period, delay);
                if let Some((before, after)) =
                    total(delay - 1, origin - delay).zip(total(delay, origin - delay))
                {
                    sums.added[delay][weekday] += after - before;
                    sums.bases[delay][weekday] += before + OFFSET;
                }
            }
        }
    }

    /// The ladder that the reports up to this origin give. Origins must be asked for in order.
    pub fn at(&mut self, origin: usize) -> Ladder {
        (self.seen..=origin).for_each(|origin| self.take_in(origin));
        self.seen = self.seen.max(origin + 1);
        let mut factors = [[1.0; 7]; BANDS];
        for _ in 0..if self.triangle.is_daily { ROUNDS } else { 0 } {
            factors = self.long.factors(&self.long.growths(&factors));
        }
        Ladder { growths: self.short.growths(&factors), factors }
    }
}

pub struct Ladder {
    /// a, by delay.
    growths: Vec<f64>,
    /// b, by band and by the weekday of the report.
    factors: [[f64; 7]; BANDS],
}

impl Ladder {
    /// The count that a period is expected to have after the delay `to`, if it had `count` after `from`.
    pub fn carry(&self, period: usize, count: f64, from: usize, to: usize) -> f64 {
        (from + 1..=to).fold(count, |count, delay| {
            let factor = self.factors[band(delay)][(period + delay) % 7];
            (count + (count + OFFSET) * self.growths[delay] * factor).max(0.0)
        })
    }

    /// The share of a count that is in after each delay, on an average weekday, if its first report
    /// has this many cases.
    pub fn shares(&self, first: f64) -> Vec<f64> {
        let total = |delay: usize| (0..7).map(|period| self.carry(period, first, 0, delay)).sum();
        let totals: Vec<f64> = (0..self.growths.len()).map(total).collect();
        let in_the_end = totals[totals.len() - 1];
        totals.iter().map(|total| if in_the_end > 0.0 { total / in_the_end } else { 1.0 }).collect()
    }
}

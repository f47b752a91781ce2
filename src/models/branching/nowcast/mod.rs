//! The nowcast: what the latest counts will be once their late reports are in.
//!
//! A [`Triangle`] has the counts as they stood after each delay. A chain ladder (`ladder.rs`) learns from
//! it what is still to come. The nowcast's errors are learnt from its own past: it is made again as
//! it would have been at earlier origins, and set against what has been reported since.
//! docs/methods.md has the formulas.

mod ladder;
mod pauses;
#[cfg(test)]
mod tests;
mod triangle;

pub use triangle::{MAX_CELLS, MAX_DELAY, Triangle};

use crate::stats::moments::Moments;
use crate::stats::quantile::{negative_binomial_quantile, normal_quantile, student_multiplier};
use ladder::{Learner, OFFSET};
use std::ops::RangeInclusive;

/// How far back the nowcast looks, in periods.
struct Memory {
    /// Of the weight of a report in the ladder.
    half_life: f64,
    /// The past origins whose errors are used.
    origins: usize,
    /// The error of an origin has mostly shown itself this many periods later.
    settling: usize,
}

const DAILY: Memory = Memory { half_life: 42.0, origins: 60, settling: 7 };
const COARSER: Memory = Memory { half_life: 24.0, origins: 26, settling: 3 };

/// With fewer settled origins than this, the errors cannot be learnt.
pub const LEAST_ORIGINS: usize = 10;

/// They are then taken to be this share of what is still to come, and this share of the latest
/// count, for delays that nobody has seen yet.
const GUESSED_ERROR: f64 = 0.7;
const GUESSED_UNSEEN: f64 = 0.25;

/// If more than this share of the changes to counts are falls, the errors are two-sided.
const FALLING_SHARE: f64 = 0.01;

/// A two-sided error grows with the count to this power: faster than Poisson noise, and more slowly
/// than a fixed share of it.
const ERROR_POWER: f64 = 0.75;

/// What one period's count was at a past origin, and what it has become.
#[derive(Clone, Copy)]
struct Outcome {
    then: f64,
    /// What it was expected to be by now.
    expected: f64,
    now: f64,
}

/// A nowcast that was made at an earlier origin.
struct PastNowcast {
    /// The periods since then.
    age: usize,
    /// By the distance of their period from that origin.
    outcomes: Vec<Option<Outcome>>,
}

impl PastNowcast {
    /// The sum of the outcomes at some distances, if they are all known.
    fn sum(&self, distances: &RangeInclusive<usize>) -> Option<Outcome> {
        let mut sum = Outcome { then: 0.0, expected: 0.0, now: 0.0 };
        let within = *distances.start()..=(*distances.end()).min(self.outcomes.len() - 1);
        for distance in within {
            let Outcome { then, expected, now } = self.outcomes[distance]?;
            sum = Outcome {
                then: sum.then + then,
                expected: sum.expected + expected,
                now: sum.now + now,
            };
        }
        Some(sum)
    }
}

/// The law of a count, or of a total of counts, once its reports are in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FinalCount {
    /// What is in so far, and a negative binomial number more.
    Rising { reported: f64, to_come: f64, size: f64 },
    /// Student's t, for counts that may also fall.
    TwoSided { mean: f64, scale: f64, degrees: f64 },
    /// A normal law of log(1 + count), for a period of which nothing has been reported.
    Unreported { centre: f64, scale: f64 },
}

impl FinalCount {
    /// A whole number.
    pub fn quantile(&self, level: f64) -> f64 {
        match *self {
            Self::Rising { reported, to_come, size } => {
                reported + negative_binomial_quantile(to_come, size, level)
            }
            Self::TwoSided { mean, scale, degrees } => {
                let multiplier = student_multiplier((2.0 * level - 1.0).abs(), degrees);
                (mean + scale * multiplier.copysign(level - 0.5)).round().max(0.0)
            }
            Self::Unreported { centre, scale } => {
                libm::expm1(centre + scale * normal_quantile(level)).round().max(0.0)
            }
        }
    }
}

pub struct Nowcast {
    /// The latest that has a version of the counts. Periods after it are unknown.
    origin: usize,
    periods: usize,
    /// By the distance of a period from the origin: its count now, and the count expected in the end.
    counts: Vec<Option<(f64, f64)>>,
    /// The latest first.
    past: Vec<PastNowcast>,
    memory: &'static Memory,
    /// Whether counts are often corrected downwards.
    pub has_falls: bool,
    /// The share of a count that is usually in after each delay.
    pub shares_by_delay: Vec<f64>,
}

impl Nowcast {
    pub fn of(triangle: &Triangle) -> Self {
        let &Triangle { origin, max_delay, .. } = triangle;
        let memory = if triangle.is_daily { &DAILY } else { &COARSER };
        // The count at an origin of the period that lies this far before it.
        let standing = |origin: usize, distance: usize| {
            let period = origin.checked_sub(distance)?;
            Some((period, triangle.total(period, distance)?))
        };
        let has_version =
            |origin: &usize| (0..=max_delay).any(|distance| standing(*origin, distance).is_some());
        let origin = match origin < triangle.periods() + max_delay {
            true => (0..=origin).rev().find(has_version).unwrap_or(origin),
            false => origin,
        };
        let mut earlier: Vec<usize> = (0..origin)
            .rev()
            .filter(has_version)
            .take(memory.origins + memory.settling - 1)
            .collect();
        earlier.reverse();

        let mut learner = Learner::new(triangle, memory.half_life);
        let mut past = Vec::new();
        for &then in &earlier {
            let ladder = learner.at(then);
            let outcome = |distance: usize| {
                let (period, count) = standing(then, distance)?;
                let (delay, now) = triangle.latest(period)?;
                Some(Outcome {
                    then: count,
                    expected: ladder.carry(period, count, distance, delay),
                    now,
                })
            };
            past.push(PastNowcast {
                age: origin - then,
                outcomes: (0..=max_delay).map(outcome).collect(),
            });
        }
        past.reverse();

        let ladder = learner.at(origin);
        let count = |distance: usize| {
            let (period, count) = standing(origin, distance)?;
            Some((count, ladder.carry(period, count, distance, max_delay)))
        };
        let (mut rises, mut falls) = (0.0, 0.0);
        for &then in earlier.iter().chain([&origin]) {
            for (delay, (period, count)) in
                (1..=max_delay).filter_map(|delay| Some((delay, standing(then, delay)?)))
            {
                let change = count - triangle.total(period, delay - 1).unwrap_or(count);
                *(if change < 0.0 { &mut falls } else { &mut rises }) += change.abs();
            }
        }
        let first_counts = Moments::of(earlier.iter().filter_map(|then| {
            (0..=max_delay).find_map(|distance| Some(standing(*then, distance)?.1))
        }));
        Self {
            origin,
            periods: triangle.periods(),
            counts: (0..=max_delay).map(count).collect(),
            past,
            memory,
            has_falls: falls > FALLING_SHARE * (rises + falls),
            shares_by_delay: ladder.shares(first_counts.mean),
        }
    }

    fn settled(&self) -> impl Iterator<Item = &PastNowcast> {
        self.past.iter().filter(|past| past.age >= self.memory.settling).take(self.memory.origins)
    }

    /// The past origins from which its errors are learnt.
    pub fn settled_origins(&self) -> usize {
        self.settled().count()
    }

    /// Whether its errors are only guessed.
    pub fn has_short_history(&self) -> bool {
        self.settled_origins() < LEAST_ORIGINS
    }

    /// The periods that are within the longest delay of the origin.
    pub fn open_periods(&self) -> std::ops::Range<usize> {
        (self.origin + 1).saturating_sub(self.counts.len()).min(self.periods)..self.periods
    }

    /// A period's count now, and the count expected in the end. `None` unless it is open, and known.
    pub fn counts_of(&self, period: usize) -> Option<(f64, f64)> {
        *self.counts.get(self.origin.checked_sub(period)?)?
    }

    /// The share of a period's count that is in so far. It is above 1 if the count is expected to fall.
    pub fn share(&self, period: usize) -> f64 {
        self.counts_of(period)
            .map_or(1.0, |(now, in_the_end)| (now + OFFSET) / (in_the_end + OFFSET))
    }

    /// The guessed error of a period's count, for a history that is too short.
    fn guessed_error(&self, period: usize) -> f64 {
        let Some((now, in_the_end)) = self.counts_of(period) else { return 0.0 };
        let unseen = GUESSED_UNSEEN * (in_the_end + 1.0) / (self.periods - period) as f64;
        GUESSED_ERROR * (in_the_end - now).abs() + unseen
    }

    /// Its errors at past origins, as logarithms of the count now over the count then expected by now.
    /// Each has a value for every open period, the newest first, as if that error had come again today.
    pub fn past_errors(&self) -> Vec<Vec<f64>> {
        let open = || self.open_periods().rev();
        if self.has_short_history() {
            let error = |period: usize| {
                let expected = self.counts_of(period).map_or(0.0, |(_, in_the_end)| in_the_end);
                libm::log1p(self.guessed_error(period) / (expected + OFFSET))
            };
            return vec![
                open().map(error).collect(),
                open().map(|period| -error(period)).collect(),
            ];
        }
        let errors = |past: &PastNowcast| {
            let error = |period: usize| {
                let outcome = self.origin.checked_sub(period).and_then(|back| past.outcomes[back]);
                outcome.map_or(0.0, |Outcome { expected, now, .. }| {
                    libm::log((now + OFFSET) / (expected + OFFSET))
                })
            };
            open().map(error).collect()
        };
        self.settled().map(errors).collect()
    }

    /// The law of the total of some periods, the last of which is open. `reported` is their total now.
    pub fn total(&self, periods: RangeInclusive<usize>, reported: f64) -> FinalCount {
        let counts = periods.clone().filter_map(|period| self.counts_of(period));
        let to_come: f64 = counts.map(|(now, in_the_end)| in_the_end - now).sum();
        let mean = reported + to_come;
        let distances = self.origin - periods.end()..=self.origin - periods.start();
        let settled: Vec<Outcome> =
            self.settled().filter_map(|past| past.sum(&distances)).collect();
        if settled.len() < LEAST_ORIGINS {
            let error: f64 = periods.map(|period| self.guessed_error(period)).sum();
            return match self.has_falls || to_come < error {
                true => FinalCount::TwoSided { mean, scale: error, degrees: 4.0 },
                false => FinalCount::Rising { reported, to_come, size: (to_come / error).powi(2) },
            };
        }
        if self.has_falls {
            // Only the open periods can change, so only they set the scale.
            let open: f64 = periods.filter_map(|period| Some(self.counts_of(period)?.1)).sum();
            let scale_of = |count: f64| libm::pow(count + 1.0, ERROR_POWER);
            let squares = settled
                .iter()
                .map(|past| ((past.now - past.expected) / scale_of(past.expected)).powi(2));
            let scale = scale_of(open) * (squares.sum::<f64>() / settled.len() as f64).sqrt();
            // The errors of neighbouring origins are alike, and now and then one is very large.
            let degrees = (settled.len() as f64 / 3.0).min(8.0);
            return FinalCount::TwoSided { mean, scale, degrees };
        }
        // Every origin counts here, however recent: each is judged on what was due since.
        let (mut excess, mut weight) = (0.0, 0.0);
        for past in
            self.past.iter().take(self.memory.origins).filter_map(|past| past.sum(&distances))
        {
            let (came, due) = (past.now - past.then, (past.expected - past.then).max(0.0));
            excess += ((came - due).powi(2) - due) / (due + 1.0);
            weight += due * due / (due + 1.0);
        }
        // A size of 10⁴ is as good as Poisson, and one under 0.1 would put nearly all the law at 0.
        let size = if excess > 0.0 { (weight / excess).clamp(0.1, 1e4) } else { 1e4 };
        FinalCount::Rising { reported, to_come: to_come.max(0.0), size }
    }
}

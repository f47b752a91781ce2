//! `clse` for eight runs at once. Its sums are chains in which each step waits for the last, so eight
//! cost little more than one. Each run gets the very digits that it would get alone.

use super::clse::{Clse, ClseInterval, RESCALE_ABOVE, Sums};
use super::method::Details;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::series::Series;
use crate::models::{Detailed, Estimate, Status};
use crate::stats::floats::Floats;
use crate::stats::simd::{Kernel, LANES, Lanes};
use std::ops::Range;

/// The counts of up to eight series of one length, step by step. Further lanes are 0.
pub fn side_by_side(runs: &[&Series]) -> Vec<Floats> {
    let mut counts = vec![Floats::ZERO; runs[0].counts.len()];
    for (lane, run) in runs.iter().enumerate() {
        counts.iter_mut().zip(&run.counts).for_each(|(all, count)| all.0[lane] = *count as f64);
    }
    counts
}

/// One window of eight series with exact counts and no imported cases.
pub struct ClseTogether<'a> {
    /// Its interval must not be quasi-Poisson.
    pub clse: &'a Clse,
    pub offspring: &'a Offspring,
    pub counts: &'a [Floats],
    /// The window's steps, counted from 0. It must not be empty.
    pub steps: Range<usize>,
}

/// Σ weightⱼ · X(k − j), where `history` ends with X(k − 1).
#[inline(always)]
fn weigh(weights: &[f64], history: &[Floats]) -> Floats {
    let mut sum = Floats::ZERO;
    for (weight, counts) in weights.iter().zip(history.iter().rev()) {
        sum += *counts * *weight;
    }
    sum
}

impl Kernel for ClseTogether<'_> {
    type Output = [Detailed<Details>; LANES];

    #[inline(always)]
    fn run<L: Lanes>(self) -> Self::Output {
        let order = self.offspring.order();
        let [mut excess, mut exposure, mut offset, mut cases, mut informative, mut sourceless] =
            [Floats::ZERO; 6];
        for counts in self.counts[self.steps.start..order + self.steps.end].windows(order + 1) {
            let (history, count) = (&counts[..order], counts[order]);
            let (a, b) = (weigh(&self.offspring.a, history), weigh(&self.offspring.b, history));
            let if_exposed = |value| a.zip(value, |a, value| if a > 0.0 { value } else { 0.0 });
            excess += if_exposed(count - b);
            exposure += a;
            offset += if_exposed(b);
            cases += if_exposed(count);
            informative += if_exposed(Floats::splat(1.0));
            sourceless +=
                (a + b).zip(count, |sources, count| if sources == 0.0 { count } else { 0.0 });
        }
        let needs_ratio = self.clse.interval == ClseInterval::Wald && !self.offspring.is_renewal();
        let [along_a, along_b] = match needs_ratio {
            true => self.expected_sums(excess / exposure),
            false => [Floats::splat(1.0), Floats::ZERO],
        };
        std::array::from_fn(|lane| {
            let [excess, exposure, offset, cases, informative, sourceless, along_a, along_b] =
                [excess, exposure, offset, cases, informative, sourceless, along_a, along_b]
                    .map(|all| all.0[lane]);
            let sums = Sums { excess, exposure, offset, has_cases: cases > 0.0 };
            let expected_ratio = |_| (along_a > 0.0).then(|| along_b / along_a);
            Detailed {
                estimate: match informative > 0.0 {
                    true => self.clse.of_sums(sums, expected_ratio, || None),
                    false => Estimate::missing("theta", Status::NoExposure),
                },
                details: Details {
                    informative_steps: Some(informative as u64),
                    sourceless_cases: Some(sourceless as u64),
                },
            }
        })
    }
}

impl ClseTogether<'_> {
    /// v·a and v·b of Theorem 3.6, each lane to a scale of its own.
    #[inline(always)]
    fn expected_sums(&self, theta: Floats) -> [Floats; 2] {
        let order = self.offspring.order();
        let mut expected = Vec::with_capacity(order + self.steps.len());
        expected.extend_from_slice(&self.counts[self.steps.start..][..order]);
        let (mut along_a, mut along_b) = (Floats::ZERO, Floats::ZERO);
        for step in 0..self.steps.len() {
            let state = &expected[step..];
            let (a, b) = (weigh(&self.offspring.a, state), weigh(&self.offspring.b, state));
            (along_a, along_b) = (along_a + a, along_b + b);
            let next = Floats::ZERO.max(a * theta + b);
            expected.push(next);
            if next.exceeds(Floats::splat(RESCALE_ABOVE)) {
                let scale =
                    Floats(next.0.map(|count| if count > RESCALE_ABOVE { 1e-200 } else { 1.0 }));
                expected[step + 1..].iter_mut().for_each(|counts| *counts = *counts * scale);
                (along_a, along_b) = (along_a * scale, along_b * scale);
            }
        }
        [along_a, along_b]
    }
}

#[cfg(test)]
mod tests {
    use super::super::method::Estimator;
    use super::*;
    use crate::models::branching::series::Terms;
    use crate::stats::simd::Path;
    use crate::stats::stream::{Stream, uniform};

    #[test]
    fn every_lane_has_the_digits_of_its_run_alone() {
        let stream = Stream::root(1, "together");
        let (mut rng, mut statuses) = (stream.generator(), Vec::new());
        for round in 0..600 {
            let mut below = |end: usize| (uniform(&mut rng) * end as f64) as usize;
            let (order, steps) = (1 + below(5), 1 + below([6, 2000][round % 2]));
            let mut weights = |scale: f64| (0..order).map(|_| scale * below(3) as f64).collect();
            let Ok(offspring) = Offspring::new(weights(0.3), weights([0.0, 0.1, 0.1][round % 3]))
            else {
                continue;
            };
            // Many zeros give every status, and a last count that is huge makes the expected ones overflow.
            let mut run = |lane: usize| {
                let mut counts: Vec<i64> =
                    (0..order + steps).map(|_| (below(3) / 2 * below(9)) as i64).collect();
                counts[order + steps - 1] += if lane == 0 { 1_000_000 } else { 0 };
                Series::new(order, counts)
            };
            let runs: Vec<Series> = (0..7).map(&mut run).collect();
            let counts = &side_by_side(&runs.iter().collect::<Vec<_>>());
            let steps = below(steps)..steps;
            let interval =
                [ClseInterval::Wald, ClseInterval::Growth, ClseInterval::None][round % 5 % 3];
            let clse = &Clse { interval, ..Clse::default() };
            for path in Path::available() {
                let together = path.run(ClseTogether {
                    clse,
                    offspring: &offspring,
                    counts,
                    steps: steps.clone(),
                });
                for (run, found) in runs.iter().zip(together) {
                    let terms = Terms::new(&offspring, run);
                    let alone = clse.estimate(&terms.between(steps.clone()), &|| stream);
                    assert_eq!(format!("{found:?}"), format!("{alone:?}"));
                    statuses.push(alone.estimate.status);
                }
            }
        }
        for status in [Status::Ok, Status::Boundary, Status::NoExposure] {
            assert!(statuses.contains(&status), "{status:?}");
        }
    }
}

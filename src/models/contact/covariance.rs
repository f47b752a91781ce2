//! The `covariance` standard error, from formula (5.21) of Fiocco & van Zwet (1999).
//!
//! With Y = ξ − λ̂k at each site of the mask, Var λ̂ = Σ Y(x)Y(y) / k², over the pairs at most a
//! given distance apart along every axis. As the Y sum to 0, the sum is too small by the share of
//! all pairs that it covers; dividing by one less that share mends this.

use super::tally::{Counts, Tally, Totals};
use crate::lattice::{Run, Runs};

/// The largest mask: the method keeps two numbers for each site.
const MAX_SITES: u64 = 1 << 27;

/// One line of the mask, with running totals of Y and of its sites over its whole span.
struct Line {
    zy: (i32, i32),
    first: i64,
    totals: Vec<[f64; 2]>,
}

impl Line {
    fn new(tally: &Tally, runs: &[Run], lambda: f64) -> Self {
        let (first, mut totals, mut total) = (runs[0].first, vec![[0.0; 2]], [0.0; 2]);
        for run in runs {
            totals.resize(run.first.abs_diff(first) as usize + 1, total);
            for bit in (tally.first_bit(run)..).take(run.sites() as usize) {
                let Counts { n, k } = tally.before(bit + 1) - tally.before(bit);
                total = [total[0] + n as f64 - lambda * k as f64, total[1] + 1.0];
                totals.push(total);
            }
        }
        Self { zy: (runs[0].z, runs[0].y), first: first.into(), totals }
    }

    /// The totals from `low` to `high`.
    fn between(&self, low: i64, high: i64) -> [f64; 2] {
        let at =
            |x: i64| self.totals[(x - self.first).clamp(0, self.totals.len() as i64 - 1) as usize];
        let (before, after) = (at(low), at(high + 1));
        [after[0] - before[0], after[1] - before[1]]
    }
}

pub fn covariance_error(tally: &Tally, runs: &Runs, counts: Counts, distance: i32) -> Option<f64> {
    let lambda = counts.ratio().filter(|_| runs.size() <= MAX_SITES)?;
    let lines: Vec<Line> = runs.lines().map(|line| Line::new(tally, line, lambda)).collect();
    let (mut products, mut pairs, reach) = (0.0, 0.0, i64::from(distance));
    for (index, line) in lines.iter().enumerate() {
        let (z, y) = line.zy;
        let later =
            lines[index..].iter().take_while(|other| other.zy <= (z + distance, y + distance));
        let near = later.take(if tally.snapshot.dimension == 3 {
            usize::MAX
        } else {
            1 + distance as usize
        });
        for other in near.filter(|other| (other.zy.1 - y).abs() <= distance) {
            let both_ways = if other.zy == line.zy { 1.0 } else { 2.0 };
            for (x, site) in (line.first..).zip(line.totals.windows(2)) {
                let around = other.between(x - reach, x + reach);
                products += both_ways * (site[1][0] - site[0][0]) * around[0];
                pairs += both_ways * (site[1][1] - site[0][1]) * around[1];
            }
        }
    }
    let uncovered = 1.0 - pairs / (runs.size() as f64).powi(2);
    (products > 0.0 && uncovered > 0.0).then(|| (products / uncovered).sqrt() / counts.k as f64)
}

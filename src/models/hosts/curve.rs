//! A log-likelihood in one parameter, known at a few points: its peak, and its interval.

use crate::stats::quantile::normal_multiplier;

/// Cubics through the points, as a fine table of (x, value).
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    /// `points` are in ascending order of x, and there is at least one.
    pub fn through(points: &[(f64, f64)]) -> Self {
        const PARTS: u32 = 200;
        let mut table = Vec::new();
        for (index, pair) in points.windows(2).enumerate() {
            let first = index.saturating_sub(1).min(points.len().saturating_sub(4));
            let near = &points[first..points.len().min(first + 4)];
            let at = |part: u32| {
                pair[0].0 + (pair[1].0 - pair[0].0) * f64::from(part) / f64::from(PARTS)
            };
            table.extend((0..PARTS).map(at).map(|x| (x, polynomial(near, x))));
        }
        table.extend(points.last());
        Self(table)
    }

    /// The highest point.
    pub fn peak(&self) -> (f64, f64) {
        self.0.iter().fold(self.0[0], |best, point| if point.1 > best.1 { *point } else { best })
    }

    /// The least and the greatest x that a likelihood ratio test at this level would accept.
    pub fn interval(&self, level: f64) -> (f64, f64) {
        let (z, (best, peak)) = (normal_multiplier(level), self.peak());
        let accepted = self.0.iter().filter(|(_, value)| *value >= peak - z * z / 2.0);
        accepted.fold((best, best), |(low, high), (x, _)| (low.min(*x), high.max(*x)))
    }
}

/// Lagrange's polynomial through the points, at x.
fn polynomial(points: &[(f64, f64)], x: f64) -> f64 {
    let term = |(at, value): &(f64, f64)| {
        let others = points.iter().filter(|(other, _)| other != at);
        others.fold(*value, |term, (other, _)| term * (x - other) / (at - other))
    };
    points.iter().map(term).sum()
}

/// Adds points halfway between those around the peak, until it is known well enough for a [`Curve`].
/// `evaluate` gets the new x and the better of its two neighbours, and `point` gives an item's x and value.
pub fn refine<T>(
    items: &mut Vec<T>,
    point: impl Fn(&T) -> (f64, f64),
    mut evaluate: impl FnMut(f64, &T) -> Option<T>,
) -> Option<()> {
    /// The peak is known once this many points are within this much of the best.
    const ENOUGH: usize = 4;
    const NEAR: f64 = 4.0;
    for _ in 0..8 {
        let best = items.iter().map(|item| point(item).1).fold(f64::MIN, f64::max);
        let is_near = |item: &T| point(item).1 > best - NEAR;
        if items.iter().filter(|item| is_near(item)).count() >= ENOUGH {
            break;
        }
        for index in (1..items.len()).rev() {
            let [left, right] = [&items[index - 1], &items[index]];
            let better = if point(left).1 > point(right).1 { left } else { right };
            if is_near(better) {
                let middle = evaluate(point(left).0.midpoint(point(right).0), better)?;
                items.insert(index, middle);
            }
        }
    }
    Some(())
}

//! Peeling: removing the outer layers of a convex set.

use super::Convex;

crate::settings::choice! {
    /// How a fraction becomes a whole number of layers.
    pub enum Rule {
        /// The first depth that removes at least the fraction.
        AtLeast = "at-least",
        /// The depth whose removed share is closest to it; ties go to the shallower.
        Nearest = "nearest",
    }
}

impl Convex {
    /// Writes the set less every site that has a nearest neighbour outside it.
    fn erode(&self, dimension: usize, into: &mut Self) {
        let [_, height, depth] = self.bounds.size;
        let lines = height * depth;
        for line in 0..lines {
            (into.low[line], into.high[line]) = (self.low[line] + 1, self.high[line] - 1);
        }
        for (step, block) in [(1, height), (height, lines)].into_iter().take(dimension - 1) {
            for start in (0..lines).step_by(block) {
                let range = start..start + block;
                tighten(&mut into.low[range.clone()], &self.low[range.clone()], step, 1, i32::max);
                tighten(&mut into.high[range.clone()], &self.high[range], step, 0, i32::min);
            }
        }
    }

    /// Peels once for all the fractions, each in [0, 1]. Fractions that come to the same depth
    /// share one call of `keep`.
    pub fn peel<T: Clone>(
        &self,
        dimension: usize,
        targets: &[(f64, Rule)],
        keep: impl Fn(&Self) -> T,
    ) -> Vec<T> {
        let total = self.size();
        let (mut outer, mut inner, mut removed) = (self.clone(), self.clone(), 0);
        let mut chosen: Vec<Option<T>> = vec![None; targets.len()];
        while chosen.iter().any(Option::is_none) {
            outer.erode(dimension, &mut inner);
            let removed_next = total - inner.size();
            let mut kept = None;
            for (slot, &(fraction, rule)) in chosen.iter_mut().zip(targets) {
                let twice = removed + if rule == Rule::Nearest { removed_next } else { removed };
                // There is only one rounded division, so that 3 sites of 10 reach the fraction 0.3.
                let reached = removed == total || twice as f64 / (2 * total) as f64 >= fraction;
                if slot.is_none() && reached {
                    *slot = Some(kept.get_or_insert_with(|| keep(&outer)).clone());
                }
            }
            std::mem::swap(&mut outer, &mut inner);
            removed = removed_next;
        }
        chosen.into_iter().flatten().collect()
    }
}

/// Tightens one end of each line, using the ends of the lines that are `step` before and after it.
/// The outermost lines get `empty`, as their neighbours lie outside the box.
fn tighten(ends: &mut [i32], old: &[i32], step: usize, empty: i32, pick: impl Fn(i32, i32) -> i32) {
    let lines = ends.len();
    let later = old.get(2 * step..).unwrap_or_default();
    for ((end, before), after) in ends[step..].iter_mut().zip(old).zip(later) {
        *end = pick(*end, pick(*before, *after));
    }
    ends[..step].fill(empty);
    ends[lines - step..].fill(empty);
}

//! Origins at which reporting paused, as on a holiday or a weekend.
//!
//! A file may show such an origin as reports of 0, or nearly. Taken at their word, they would make the newest
//! counts 0, and teach the nowcast that a 0 may grow into thousands.

use super::triangle::Triangle;

/// An origin is a pause if it brings at most this share of the usual cases, which must be at least
/// so many. Chance would do that less than once in a million times.
const PAUSE_SHARE: f64 = 0.05;
const LEAST_CASES: f64 = 20.0;

/// A pause is usual if there were more than this many among the last eight origins like it.
const MOST_UNUSUAL: usize = 2;

impl Triangle {
    /// The cases that an origin added or took back, with delays from `shortest` on. `None` if it
    /// has no version of the counts.
    fn changed_at(&self, origin: usize, shortest: usize) -> Option<f64> {
        let change = |delay: usize| {
            let period = origin - delay;
            let before = (0..delay).rev().find_map(|earlier| self.total(period, earlier));
            Some((self.total(period, delay)? - before.unwrap_or(0.0)).abs())
        };
        (shortest..=self.max_delay.min(origin)).filter_map(change).reduce(|sum, more| sum + more)
    }

    /// Whether each origin is a pause. That depends on no later origin.
    fn pauses(&self) -> Vec<bool> {
        // A trickle that goes on for longer than this is the new level.
        let longest_trickle = if self.is_daily { 6 } else { 3 };
        let mut active: Vec<usize> = Vec::new();
        let is_pause = |origin: usize| {
            let Some(cases) = self.changed_at(origin, 0) else { return false };
            // After the last period, the shortest delays have nothing left to report.
            let shortest = (origin + 1).saturating_sub(self.periods());
            // What is usual is the median of the last three origins that brought cases and were no pause.
            let is_pause = active.last_chunk::<3>().is_some_and(|last| {
                let mut earlier = last.map(|then| self.changed_at(then, shortest).unwrap_or(0.0));
                earlier.sort_by(f64::total_cmp);
                earlier[1] >= LEAST_CASES
                    && cases <= PAUSE_SHARE * earlier[1]
                    && (cases == 0.0 || origin - last[2] <= longest_trickle)
            });
            active.extend((!is_pause && cases > 0.0).then_some(origin));
            is_pause
        };
        (0..=self.origin.min(self.periods() + self.max_delay)).map(is_pause).collect()
    }

    /// Makes unknown what the pauses only seem to say, and gives the first origin of the pause that
    /// still lasts, if one does. Nothing is known of the periods from there on.
    ///
    /// A period's count is unknown until the first origin that is no pause. An unusual pause also
    /// loses its version of the older counts. A usual one keeps it, as the ladder learns weekdays.
    pub fn forget_pauses(&mut self) -> Option<usize> {
        let (pauses, cycle) = (self.pauses(), if self.is_daily { 7 } else { 1 });
        let (mut began, mut is_unusual) = (None, false);
        for (origin, is_pause) in pauses.iter().enumerate() {
            if !is_pause {
                (began, is_unusual) = (None, false);
                continue;
            }
            let first = *began.get_or_insert(origin);
            let alike = pauses[..origin].iter().rev().skip(cycle - 1).step_by(cycle).take(8);
            is_unusual |= alike.filter(|is_pause| **is_pause).count() <= MOST_UNUSUAL;
            let oldest = origin.saturating_sub(self.max_delay);
            let oldest = if is_unusual { oldest } else { oldest.max(first) };
            for period in oldest..self.periods().min(origin + 1) {
                self.totals[period * (self.max_delay + 1) + origin - period] = Self::UNKNOWN;
            }
        }
        began
    }
}

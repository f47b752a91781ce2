//! The `split` standard error: the scatter of estimates over compact parts of the mask.

use super::snapshot::Snapshot;
use super::tally::{Counts, Tally, Totals};
use crate::lattice::{Bounds, Runs};
use crate::stats::moments::Moments;
use crate::stats::simd::{Kernel, Lanes, Path};

/// The standard error and the number of parts behind it.
pub fn split_error(tally: &Tally, runs: &Runs, side: u64) -> Option<(f64, u64)> {
    let (side, parts) = usable_side(tally, runs, side)?;
    Some((Moments::of(parts.into_iter().filter_map(Counts::ratio)).sem()?, side * side))
}

/// Returns `side`, or the next smaller side with which every part has an estimate, together with
/// those parts.
pub fn usable_side(tally: &Tally, runs: &Runs, side: u64) -> Option<(u64, Vec<Counts>)> {
    let mut cuts = (2..=side).rev().map(|side| (side, cut(tally, tally.snapshot, runs, side)));
    cuts.find(|(_, parts)| parts.iter().all(|part| part.k > 0))
}

/// The totals of each of `side`² parts.
pub fn cut(totals: &impl Totals, snapshot: &Snapshot, runs: &Runs, side: u64) -> Vec<Counts> {
    let (bands, pieces) = if snapshot.dimension == 1 { (1, side * side) } else { (side, side) };
    Path::best().run(Cut { totals, bounds: &snapshot.infected.bounds, runs, bands, pieces })
}

/// A line of L sites, after B others, is in band ⌊bands·(B + L/2)/|C|⌋; its i-th site is in piece
/// ⌊pieces·(i + ½)/L⌋.
struct Cut<'a, T> {
    totals: &'a T,
    bounds: &'a Bounds,
    runs: &'a Runs,
    bands: u64,
    pieces: u64,
}

impl<T: Totals> Kernel for Cut<'_, T> {
    type Output = Vec<Counts>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Vec<Counts> {
        let Self { totals, bounds, runs, bands, pieces } = self;
        let mut parts = vec![Counts::default(); (bands * pieces) as usize];
        let mut earlier = 0;
        for line in runs.lines() {
            let length: u64 = line.iter().map(|run| run.sites()).sum();
            let band = bands * (2 * earlier + length) / (2 * runs.size());
            earlier += length;
            let (mut piece, mut done) = (0, 0);
            for run in line {
                let (mut bit, run_end) = (bounds.bit(run.start()), done + run.sites());
                let mut before = totals.before(bit);
                while done < run_end {
                    let piece_end = (2 * (piece + 1) * length + pieces - 1) / (2 * pieces);
                    let end = piece_end.min(run_end);
                    (bit, done) = (bit + (end - done) as usize, end);
                    let after = totals.before(bit);
                    parts[(band * pieces + piece) as usize] += after - before;
                    before = after;
                    piece += u64::from(end == piece_end);
                }
            }
        }
        parts
    }
}

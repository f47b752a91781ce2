//! The `split` standard error: the scatter of estimates over compact parts of the mask.

use super::tally::{Counts, Tally};
use crate::lattice::Runs;
use crate::stats::moments::Moments;
use crate::stats::simd::{Kernel, Lanes, Path};

/// The standard error and the number of parts behind it: `side`² of them, or the next smaller
/// square with which every part has an estimate.
pub fn split_error(tally: &Tally, runs: &Runs, side: u64) -> Option<(f64, u64)> {
    (2..=side).rev().find_map(|side| {
        let (bands, pieces) =
            if tally.snapshot.dimension == 1 { (1, side * side) } else { (side, side) };
        let parts = Path::best().run(Cut { tally, runs, bands, pieces });
        let estimates: Option<Vec<f64>> = parts.into_iter().map(Counts::ratio).collect();
        Some((Moments::of(estimates?).sem()?, side * side))
    })
}

/// A line of L sites, after B others, is in band ⌊bands·(B + L/2)/|C|⌋; its i-th site is in piece
/// ⌊pieces·(i + ½)/L⌋.
struct Cut<'a> {
    tally: &'a Tally<'a>,
    runs: &'a Runs,
    bands: u64,
    pieces: u64,
}

impl Kernel for Cut<'_> {
    type Output = Vec<Counts>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Vec<Counts> {
        let Self { tally, runs, bands, pieces } = self;
        let mut parts = vec![Counts::default(); (bands * pieces) as usize];
        let mut earlier = 0;
        for line in runs.lines() {
            let length: u64 = line.iter().map(|run| run.sites()).sum();
            let band = bands * (2 * earlier + length) / (2 * runs.size());
            earlier += length;
            let (mut piece, mut done) = (0, 0);
            for run in line {
                let (mut place, run_end) = (tally.place(run), done + run.sites());
                let mut before = tally.before(place);
                while done < run_end {
                    let piece_end = (2 * (piece + 1) * length + pieces - 1) / (2 * pieces);
                    let end = piece_end.min(run_end);
                    (place, done) = (place + (end - done) as usize, end);
                    let after = tally.before(place);
                    parts[(band * pieces + piece) as usize] += after - before;
                    before = after;
                    piece += u64::from(end == piece_end);
                }
            }
        }
        parts
    }
}

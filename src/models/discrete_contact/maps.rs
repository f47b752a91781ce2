//! Successive maps of one plot.

use super::process::Process;
use crate::lattice::{BitGrid, Bounds};
use crate::stats::simd::Path;
use crate::stats::stream::Stream;
use std::ops::RangeInclusive;

/// Whether the maps at times 0 to `steps` take at most 1 GiB.
pub fn fits_in_memory(bounds: Bounds, steps: usize) -> bool {
    bounds.words().saturating_mul(steps + 1) <= 1 << 27
}

/// A run larger than this many words is not held in memory, but simulated again when it is needed.
const HOLD_WORDS: usize = 1 << 25;

#[derive(Clone, Debug)]
enum MapStorage {
    /// The words of each map in turn.
    Held(Vec<u64>),
    Replayed(Box<Process>, Stream),
}

#[derive(Clone, Debug)]
pub struct Maps {
    pub bounds: Bounds,
    /// One less than the number of maps.
    pub steps: usize,
    source: MapStorage,
    /// The surveyed cells of each map in turn, if some were not.
    pub surveyed: Option<Vec<u64>>,
}

impl Maps {
    /// `words` holds at least one whole map.
    pub fn new(bounds: Bounds, words: Vec<u64>, surveyed: Option<Vec<u64>>) -> Self {
        Self {
            bounds,
            steps: words.len() / bounds.words() - 1,
            source: MapStorage::Held(words),
            surveyed,
        }
    }

    pub fn simulate(process: &Process, steps: usize, stream: Stream, path: Path) -> Self {
        let (bounds, words) = (process.bounds, process.bounds.words().saturating_mul(steps + 1));
        if words > HOLD_WORDS {
            let source = MapStorage::Replayed(Box::new(process.clone()), stream);
            return Self { bounds, steps, source, surveyed: None };
        }
        let mut held = Vec::with_capacity(words);
        process.each_map(steps, stream, path, |map| held.extend_from_slice(map));
        Self::new(bounds, held, None)
    }

    /// Calls `visit` with the words of each map in turn.
    pub fn each_map(&self, visit: impl FnMut(&[u64])) {
        self.each_map_in(0..=self.steps, visit);
    }

    /// Calls `visit` with the words of each map at these times.
    pub fn each_map_in(&self, times: RangeInclusive<usize>, mut visit: impl FnMut(&[u64])) {
        let (first, last) = times.into_inner();
        match &self.source {
            MapStorage::Held(words) => {
                words.chunks_exact(self.bounds.words()).take(last + 1).skip(first).for_each(visit)
            }
            MapStorage::Replayed(process, stream) => {
                let mut time = 0;
                process.each_map(last.min(self.steps), *stream, Path::best(), |map| {
                    if time >= first {
                        visit(map);
                    }
                    time += 1;
                })
            }
        }
    }

    /// The maps at these times, as a run of their own.
    pub fn between(&self, times: RangeInclusive<usize>) -> Self {
        let mut words = Vec::new();
        self.each_map_in(times.clone(), |map| words.extend_from_slice(map));
        let surveyed = times.map(|time| self.surveyed_at(time)).collect::<Option<Vec<_>>>();
        Self::new(self.bounds, words, surveyed.map(|maps| maps.concat()))
    }

    /// The map at a time; an empty one past the end.
    pub fn map(&self, time: usize) -> BitGrid {
        let mut grid = BitGrid::empty(self.bounds);
        self.each_map_in(time..=time, |words| grid.words.copy_from_slice(words));
        grid
    }

    pub fn surveyed_at(&self, time: usize) -> Option<&[u64]> {
        self.surveyed.as_ref()?.chunks_exact(self.bounds.words()).nth(time)
    }
}

//! Parts: the units of work. A part is some replicates of one cell, or those of several small cells.
//!
//! The bounds follow from the config and a model of cost, so every shard finds the same ones. Files
//! say for themselves which replicates they hold, so other bounds leave a stored study valid.

use super::design::Design;
use std::ops::Range;

/// A study is cut into about this many parts, if their cost then lies within [`PART_COST`].
const USUAL_PARTS: f64 = 64.0;

/// In nanoseconds: enough to be worth a file, and little to lose in a kill.
const PART_COST: Range<f64> = 1e8..4e9;

/// The least cost of a part that starts a program, which may itself take a second.
const COMMAND_PART_COST: f64 = 1e9;

/// A huge study gets costlier parts than `PART_COST` allows, so as to have about this many at most.
const MOST_PARTS: f64 = 100_000.0;

/// What each further cell of a part costs, in nanoseconds.
const CELL_COST: f64 = 1e5;

/// Successive replicates of one cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// The index of the cell in the design.
    pub cell: usize,
    pub replicates: Range<u64>,
}

impl Segment {
    pub fn count(&self) -> u64 {
        self.replicates.end - self.replicates.start
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The index of its share. Shards are given whole shares, so this decides which one does it.
    pub share: usize,
    pub segments: Vec<Segment>,
}

impl Design {
    /// What each part should cost, if all of them together cost `total`.
    fn part_cost(&self, total: f64) -> f64 {
        let starts_programs = self.own_code().iter().any(|(_, keys)| !keys.function);
        let least = if starts_programs { COMMAND_PART_COST } else { PART_COST.start };
        (total / USUAL_PARTS).clamp(least, PART_COST.end).max(total / MOST_PARTS)
    }

    /// The expected work, in nanoseconds.
    pub fn cost<'a>(&self, segments: impl IntoIterator<Item = &'a Segment>) -> f64 {
        segments
            .into_iter()
            .map(|segment| self.cells[segment.cell].cost * segment.count() as f64)
            .sum()
    }

    /// Groups successive segments into bundles that cost about `wanted`. A segment that costs more
    /// is a bundle by itself.
    fn bundled(&self, segments: Vec<Segment>, wanted: f64) -> Vec<Vec<Segment>> {
        let (mut bundles, mut filled) = (Vec::<Vec<Segment>>::new(), 0.0);
        for segment in segments {
            let cost = CELL_COST + self.cost([&segment]);
            match bundles.last_mut().filter(|_| filled < wanted && cost <= wanted) {
                Some(bundle) => {
                    bundle.push(segment);
                    filled += cost;
                }
                None => {
                    bundles.push(vec![segment]);
                    filled = cost;
                }
            }
        }
        bundles
    }

    /// As [`Self::bundled`], but a segment that costs more than `wanted` is cut into equal pieces.
    fn packed(&self, segments: Vec<Segment>, wanted: f64) -> Vec<Vec<Segment>> {
        let cut = |bundle: Vec<Segment>| {
            let [segment] = &bundle[..] else { return vec![bundle] };
            let pieces = ((self.cost([segment]) / wanted).ceil() as u64).clamp(1, segment.count());
            let bound = |piece: u64| segment.replicates.start + segment.count() * piece / pieces;
            let piece = |piece| {
                vec![Segment { cell: segment.cell, replicates: bound(piece)..bound(piece + 1) }]
            };
            (0..pieces).map(piece).collect()
        };
        self.bundled(segments, wanted).into_iter().flat_map(cut).collect()
    }

    /// The replicates that a cell adds in this round, from one checkpoint to the next. `None` if it
    /// has fewer rounds; a cell with no target precision has just round 0.
    fn round(&self, cell: usize, round: usize) -> Option<Segment> {
        let mut bounds = [0].into_iter().chain(self.cells[cell].rule.checkpoints()).skip(round);
        Some(Segment { cell, replicates: bounds.next()?..bounds.next()? })
    }

    fn round_of_all(&self, round: usize) -> Vec<Segment> {
        (0..self.cells.len()).filter_map(|cell| self.round(cell, round)).collect()
    }

    fn may_grow(&self, segment: &Segment) -> bool {
        self.cells[segment.cell].rule.has_target()
    }

    /// The shares, which are what shards divide among them. Each is given by its first round.
    ///
    /// Usually a share is one part. But a cell with a target precision has all its rounds in one
    /// share, so that one shard can decide when it stops.
    pub fn shares(&self) -> Vec<Vec<Segment>> {
        let first = self.round_of_all(0);
        let wanted = self.part_cost(self.cost(&first));
        let (growing, fixed) = first.into_iter().partition(|segment| self.may_grow(segment));
        [self.packed(fixed, wanted), self.bundled(growing, wanted)].concat()
    }

    /// The parts that hold the replicates now wanted of each cell.
    pub fn parts(&self) -> Vec<Part> {
        let rounds = (0..).map(|round| self.round_of_all(round)).take_while(|all| !all.is_empty());
        let costs: Vec<f64> = rounds.map(|all| self.part_cost(self.cost(&all))).collect();
        let mut parts = Vec::new();
        for (share, first) in self.shares().into_iter().enumerate() {
            if !self.may_grow(&first[0]) {
                parts.push(Part { share, segments: first });
                continue;
            }
            for (round, wanted) in costs.iter().enumerate() {
                let segments = first.iter().filter_map(|segment| self.round(segment.cell, round));
                let is_wanted = |segment: &Segment| {
                    segment.replicates.end <= self.cells[segment.cell].replicates
                };
                let packs = self.packed(segments.filter(is_wanted).collect(), *wanted);
                parts.extend(packs.into_iter().map(|segments| Part { share, segments }));
            }
        }
        parts
    }

    /// All the replicates now wanted of a cell.
    pub fn whole(&self, cell: usize) -> Segment {
        Segment { cell, replicates: 0..self.cells[cell].replicates }
    }
}

//! What an estimator sees of a run: some of its sites, over some of its steps.

use super::census::Census;
use super::field::PaddedMap;
use super::maps::Maps;
use super::masks::Mask;
use super::parameters::Boundary;
use crate::lattice::BitGrid;
use crate::models::Region;
use std::borrow::Cow;
use std::ops::RangeInclusive;

#[derive(Clone)]
pub struct Sample<'a> {
    pub maps: &'a Maps,
    pub boundary: Boundary,
    pub sites: &'a Region,
    /// Step k is the change from map k − 1 to map k.
    pub steps: RangeInclusive<usize>,
    /// The sample's census, if that has been taken already.
    pub counted: Option<&'a Census>,
}

/// One step, site by site.
pub struct Step {
    pub before: PaddedMap,
    pub after: PaddedMap,
    /// The sites of the sample that were surveyed both times, and whose four nearest neighbours
    /// were surveyed the first time.
    pub used: PaddedMap,
}

impl Sample<'_> {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty() || self.sites.size == Some(0)
    }

    /// The same sites at one step.
    pub fn at_step(&self, step: usize) -> Self {
        Self { steps: step..=step, counted: None, ..*self }
    }

    /// The sample's census. It counts the dependent pairs of sites too if `pairs` is set.
    pub fn census(&self, pairs: bool) -> Cow<'_, Census> {
        Cow::Owned(match self.counted {
            Some(census) => return Cow::Borrowed(census),
            None if self.is_empty() => Census { mask_is_empty: true, ..Census::default() },
            None if self.steps == (1..=self.maps.steps) => {
                Census::of(self.maps, self.boundary, self.sites, pairs)
            }
            None => {
                let maps = self.maps.between(self.steps.start() - 1..=*self.steps.end());
                Census::of(&maps, self.boundary, self.sites, pairs)
            }
        })
    }

    /// The sites of the sample.
    pub fn mask(&self) -> BitGrid {
        let bounds = self.maps.bounds;
        self.sites.runs().map_or(BitGrid::full(bounds), |runs| BitGrid::from_runs(bounds, runs))
    }

    /// Those of [`Self::mask`] whose change at this step can be used.
    pub fn used(&self, mask: &BitGrid, step: usize) -> BitGrid {
        let mut used = mask.clone();
        self.maps.comparable(step, self.boundary).inspect(|known| used.intersect(known));
        used
    }

    /// Calls `visit` with each step, in which `before` has this margin.
    pub fn each_step(&self, margin: usize, mut visit: impl FnMut(&Step)) {
        if self.is_empty() {
            return;
        }
        let bounds = self.maps.bounds;
        let field =
            |words: &[u64], margin: usize| PaddedMap::new(bounds, words, margin, self.boundary);
        let mask = self.mask();
        let (mut before, mut time) = (None, self.steps.start() - 1);
        self.maps.each_map_in(time..=*self.steps.end(), |map| {
            if let Some(before) = before.replace(field(map, margin)) {
                let used = self.used(&mask, time);
                visit(&Step { before, after: field(map, 0), used: field(&used.words, 0) });
            }
            time += 1;
        });
    }
}

impl Maps {
    /// The sites that were seen to be filled at this step; and those of them whose four nearest
    /// neighbours were all known to be empty.
    pub fn births(&self, step: usize, boundary: Boundary) -> [BitGrid; 2] {
        let (before, mut born) = (self.map(step - 1), self.map(step));
        let was_seen = self.surveyed_at(step - 1);
        for (index, word) in born.words.iter_mut().enumerate() {
            *word &= !before.words[index] & was_seen.map_or(u64::MAX, |seen| seen[index]);
        }
        let field = PaddedMap::new(self.bounds, &before.words, 1, boundary);
        let mut isolated = born.clone();
        for (y, words) in isolated.words.chunks_exact_mut(self.bounds.stride()).enumerate() {
            for (x, count) in
                field.count(y, &[[1, 0], [-1, 0], [0, 1], [0, -1]]).into_iter().enumerate()
            {
                words[x / 64] &= !(u64::from(count > 0) << (x % 64));
            }
        }
        if let Some(known) = self.comparable(step, boundary) {
            isolated.intersect(&known);
        }
        if let Some(inner) = Mask::All.sites(self.bounds, boundary).runs() {
            isolated.intersect(&BitGrid::from_runs(self.bounds, inner));
        }
        [born, isolated]
    }
}

//! The hot loop: exact simulation by attempts, each in constant time and without a branch.
//!
//! Two methods give the same law. With n infected sites:
//!
//! - *Push*: pick an infected site; it recovers with probability 1/(1 + 2dλ), or else infects a
//!   random neighbour. At high λ most attempts hit a site that is infected already.
//! - *Pull*: also list the h healthy sites that are, or ever were, next to the infection. With
//!   probability n/(n + 2dλh) an infected site recovers; or else a listed healthy site looks at a
//!   random neighbour and catches what that has. At low λ most attempts find a healthy neighbour.
//!
//! Both keep one list, the infected sites first, so that an event is a swap. An attempt takes two
//! random words: the first picks the direction and the site, the second the kind of attempt.

use super::arena::{Arena, FRESH, INFECTED, LISTED, RIM};
use crate::error::Result;
use crate::lattice::{Bounds, Site};
use crate::stats::simd::{Kernel, Lanes, Path};
use crate::stats::stream::{Generator, Stream, threshold, uniform, unit};
use crate::stats::wide::WideState;
use std::hint::select_unpredictable as select;

/// Attempts whose random words are drawn at once.
const BLOCK: usize = 256;

/// Pull from this λ up, in 1, 2 and 3 dimensions. The draws depend on it.
const PULL_FROM: [f64; 3] = [2.0, 0.9, 1.0];

/// When [`Chain::advance`] returns, extinction apart.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Events(u64),
    Time(f64),
    /// This many sites are infected.
    Size(usize),
}

pub struct Chain {
    pub arena: Arena,
    pub events: u64,
    directions: usize,
    /// 2dλ.
    pressure: f64,
    pull: bool,
    /// The infected sites, then (for pull) the listed healthy ones, then room to grow.
    list: Vec<u32>,
    infected: usize,
    listed: usize,
    path: Path,
    rng: WideState,
    words: [[u64; 2]; BLOCK],
    used: usize,
    /// Waiting times have a stream of their own, which only runs stopped by time draw from.
    clock: Generator,
    /// The time of the next attempt, once drawn.
    due: Option<f64>,
}

impl Chain {
    pub fn new(
        dimension: usize,
        lambda: f64,
        start: Bounds,
        ages: bool,
        stream: Stream,
        path: Path,
    ) -> Result<Self> {
        Ok(Self {
            arena: Arena::new(dimension, Arena::first_bounds(dimension, start), ages)?,
            events: 0,
            directions: 2 * dimension,
            pressure: 2.0 * dimension as f64 * lambda,
            pull: lambda >= PULL_FROM[dimension - 1],
            list: Vec::new(),
            infected: 0,
            listed: 0,
            path,
            rng: WideState::new(stream.named("attempts")),
            words: [[0; 2]; BLOCK],
            used: BLOCK,
            clock: stream.named("clock").generator(),
            due: None,
        })
    }

    /// Starts afresh from `sites`, which lie within the `start` of [`Self::new`]. The random
    /// streams go on.
    pub fn restart(&mut self, sites: &[Site]) {
        for site in &self.list[..self.listed] {
            self.arena.cells[*site as usize] = 0;
        }
        (self.events, self.due, self.infected, self.listed) = (0, None, sites.len(), sites.len());
        self.reserve(sites.len() * (1 + self.directions));
        for (slot, site) in self.list.iter_mut().zip(sites) {
            *slot = self.arena.index(*site);
            self.arena.cells[*slot as usize] = INFECTED | if self.pull { LISTED } else { 0 };
            if let Some(stamp) = self.arena.stamps.get_mut(*slot as usize) {
                *stamp = 0;
            }
        }
        for slot in 0..if self.pull { sites.len() } else { 0 } {
            self.enlist_around(self.list[slot]);
        }
    }

    fn reserve(&mut self, length: usize) {
        if self.list.len() < length {
            self.list.resize(length + length / 2, 0);
        }
    }

    fn enlist_around(&mut self, site: u32) {
        let Arena { cells, offsets, .. } = &mut self.arena;
        self.listed = enlist(cells, &mut self.list, self.listed, site, &offsets[..self.directions]);
    }

    fn waiting_time(&mut self, infected: usize, listed: usize) -> f64 {
        let sources = if self.pull { listed - infected } else { infected };
        -libm::log(uniform(&mut self.clock)) / (infected as f64 + self.pressure * sources as f64)
    }

    /// Runs to the goal, and says whether the infection is still alive.
    pub fn advance(&mut self, goal: Goal) -> Result<bool> {
        if matches!(goal, Goal::Time(_)) && self.due.is_none() {
            self.due = Some(self.waiting_time(self.infected, self.listed));
        }
        while self.infected > 0 {
            // An attempt is at most one event, so this many cannot overshoot.
            let attempts = match goal {
                Goal::Events(events) => (events - self.events).min(BLOCK as u64) as usize,
                Goal::Size(size) => size.saturating_sub(self.infected),
                Goal::Time(time) => usize::from(self.due.is_some_and(|due| due <= time)),
            };
            if attempts == 0 {
                return Ok(true);
            }
            if self.used == BLOCK {
                self.rng.fill(self.path, self.words.as_flattened_mut());
                self.used = 0;
            }
            self.reserve(self.listed + 1 + BLOCK * self.directions);
            let (before, attempts) = (self.used, attempts.min(BLOCK - self.used));
            if let Some(slot) = self.path.run(Burst(self, attempts)) {
                self.arena.grow(self.list[slot], &mut self.list[..self.listed])?;
                if self.pull {
                    self.enlist_around(self.list[slot]);
                }
            }
            if let Some(due) = self.due.filter(|_| self.used > before) {
                self.due = Some(due + self.waiting_time(self.infected, self.listed));
            }
        }
        Ok(false)
    }

    /// Makes push attempts until they run out or the infection dies. If one meets the rim, leaves
    /// it unmade and gives its site's place in the list.
    #[inline(always)]
    fn push<const DIRECTIONS: usize, const AGES: bool>(
        &mut self,
        attempts: usize,
    ) -> Option<usize> {
        let Arena { cells, stamps, offsets, .. } = &mut self.arena;
        let (cells, list, offsets) = (cells.as_mut_slice(), self.list.as_mut_slice(), *offsets);
        let recovery = threshold(1.0 / (1.0 + self.pressure));
        let (mut n, mut events, mut at_rim) = (self.infected, self.events, None);
        let mut words = self.words[self.used..self.used + attempts].iter();
        let mut unmade = 0;
        for &[place, kind] in &mut words {
            let (direction, place) = scale(place, DIRECTIONS);
            let recovers = kind < recovery;
            let (slot, _) = scale(place, n);
            let site = list[slot];
            let target = site.wrapping_add(select(recovers, 0, offsets[direction]));
            let cell = &mut cells[target as usize];
            if *cell == RIM {
                (at_rim, unmade) = (Some(slot), 1);
                break;
            }
            let births = usize::from(*cell ^ INFECTED);
            *cell = u8::from(!recovers);
            list[slot] = select(recovers, list[n - 1], site);
            list[n] = target;
            n = n - usize::from(recovers) + births;
            events += (births + usize::from(recovers)) as u64;
            if AGES && births == 1 {
                stamps[target as usize] = events;
            }
            if n == 0 {
                break;
            }
        }
        self.used += attempts - words.len() - unmade;
        (self.infected, self.listed, self.events) = (n, n, events);
        at_rim
    }

    /// Makes pull attempts likewise. If one infects a site next to the rim, gives that site's place
    /// in the list, with its neighbours still to be listed.
    #[inline(always)]
    fn pull<const DIRECTIONS: usize, const AGES: bool>(
        &mut self,
        attempts: usize,
    ) -> Option<usize> {
        let Arena { cells, stamps, offsets, .. } = &mut self.arena;
        let (cells, list, offsets) = (cells.as_mut_slice(), self.list.as_mut_slice(), *offsets);
        let (mut n, mut listed, mut events) = (self.infected, self.listed, self.events);
        let (pressure, mut at_rim) = (self.pressure, None);
        let mut words = self.words[self.used..self.used + attempts].iter();
        for &[place, kind] in &mut words {
            let (direction, place) = scale(place, DIRECTIONS);
            let (u, healthy) = (unit(kind), listed - n);
            let recovers = u * pressure * (healthy as i64 as f64) < (1.0 - u) * (n as i64 as f64);
            let (patient, candidate) = (scale(place, n).0, n + scale(place, healthy).0);
            let neighbour = list[candidate].wrapping_add(offsets[direction]);
            let birth = cells[neighbour as usize] & u8::from(!recovers);
            // The chosen site moves to the border of the two groups whether or not it changes, so
            // that no address waits for the neighbour's state.
            let (from, to) = (select(recovers, patient, candidate), n - usize::from(recovers));
            let site = list[from];
            list.swap(from, to);
            let cell = cells[site as usize];
            cells[site as usize] = cell & !(INFECTED | (birth * FRESH)) | birth;
            n = to + usize::from(birth);
            events += u64::from(birth + u8::from(recovers));
            if AGES && birth == 1 {
                stamps[site as usize] = events;
            }
            if cell & (birth * FRESH) != 0 {
                let mut around = 0;
                for offset in &offsets[..DIRECTIONS] {
                    around |= cells[site.wrapping_add(*offset) as usize];
                }
                if around & RIM != 0 {
                    at_rim = Some(to);
                    break;
                }
                listed = enlist(cells, list, listed, site, &offsets[..DIRECTIONS]);
            }
            if n == 0 {
                break;
            }
        }
        self.used += attempts - words.len();
        (self.infected, self.listed, self.events) = (n, listed, events);
        at_rim
    }

    #[inline(always)]
    fn burst<const DIRECTIONS: usize>(&mut self, attempts: usize) -> Option<usize> {
        match (self.pull, self.arena.stamps.is_empty()) {
            (true, true) => self.pull::<DIRECTIONS, false>(attempts),
            (true, false) => self.pull::<DIRECTIONS, true>(attempts),
            (false, true) => self.push::<DIRECTIONS, false>(attempts),
            (false, false) => self.push::<DIRECTIONS, true>(attempts),
        }
    }
}

/// A run of attempts. It uses no lanes, but gains from the newer scalar instructions.
struct Burst<'a>(&'a mut Chain, usize);

impl Kernel for Burst<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Option<usize> {
        match self.0.directions {
            2 => self.0.burst::<2>(self.1),
            4 => self.0.burst::<4>(self.1),
            _ => self.0.burst::<6>(self.1),
        }
    }
}

/// A uniform choice among `count`, and what is left of the word's randomness.
#[inline(always)]
fn scale(word: u64, count: usize) -> (usize, u64) {
    let product = u128::from(word) * count as u128;
    ((product >> 64) as usize, product as u64)
}

/// Lists the neighbours of `site` that are not listed yet, and gives the new length of the list.
#[inline(always)]
fn enlist(
    cells: &mut [u8],
    list: &mut [u32],
    mut listed: usize,
    site: u32,
    offsets: &[u32],
) -> usize {
    for offset in offsets {
        let neighbour = site.wrapping_add(*offset);
        let cell = &mut cells[neighbour as usize];
        let new = *cell == 0;
        *cell |= u8::from(new) * (LISTED | FRESH);
        list[listed] = neighbour;
        listed += usize::from(new);
    }
    listed
}

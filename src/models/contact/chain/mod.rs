//! The hot loop: exact simulation by attempts, each in constant time and without a branch.
//!
//! Two methods give the same law:
//!
//! - *Push*: pick an infected site; it recovers with probability 1/(1 + 2dλ), or else infects a
//!   random neighbour. At high λ most attempts hit a site that is infected already.
//! - *Pull*: also list the healthy sites that are, or ever were, next to the infection. An infected
//!   site recovers at rate 1; a listed healthy one looks at a random neighbour at rate 2dλ, and
//!   catches what that has. At low λ most attempts find a healthy neighbour.
//!
//! Both keep one list, the infected sites first, so that an event is a swap. Both pick among a few
//! more slots than there are sites, and do nothing at a spare one. That leaves the law alone, and
//! lets the processor begin an attempt before it knows how the last one ended.
//!
//! An attempt takes two random words: the first picks the direction and the slot, the second the
//! kind of attempt.
//!
//! # Why the loops stay within bounds
//!
//! They index without checks. All that this rests on is private to this module.
//!
//! - Cells: every entry of the list, spare ones too, is a site off the rim, so it and its
//!   neighbours are in the box. A site is written to the list only once it is known to be off the
//!   rim, and `reserve` and `grow` fill the rest with the centre.
//! - The list: pull picks among slots that are all listed, and the list never gets shorter. Push
//!   picks among at most n + n/32 + 2, and `advance` reserves more than a block of births can need.

mod arena;
mod unchecked;

use crate::error::Result;
use crate::lattice::{BitGrid, Bounds, Site};
use crate::stats::simd::{Kernel, Lanes, Path};
use crate::stats::stream::{Generator, Stream, threshold, uniform};
use crate::stats::wide::WideState;
use arena::{Arena, FRESH, INFECTED, LISTED, RIM};
use std::hint::select_unpredictable as select;
use unchecked::Unchecked;

/// Attempts whose random words are drawn at once.
const BLOCK: usize = 256;

/// Pull from this λ up, in 1, 2 and 3 dimensions. The draws depend on it.
const PULL_FROM: [f64; 3] = [2.0, 1.2, 1.0];

/// The point at which [`Chain::advance`] returns, unless the infection dies out first.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Events(u64),
    Time(f64),
    /// This many sites are infected.
    Size(usize),
}

/// The numbers of slots of the list that attempts pick among. They are renewed when, and only when,
/// the number of infected sites leaves `least..=infected`, so they do not depend on when the run is
/// observed or on where a block of random words ends.
#[derive(Clone, Copy, Default)]
struct Slots {
    infected: usize,
    /// The slots for healthy sites, which only pull uses.
    healthy: usize,
    least: usize,
    /// The attempts in a unit of time, and the share that are recoveries, as a binary fraction.
    rate: f64,
    recovery: u64,
}

impl Slots {
    /// `pressure` is 2dλ.
    #[inline(always)]
    fn new(pull: bool, pressure: f64, n: usize, listed: usize) -> Self {
        let spare =
            if pull { ((listed - n) / 32 + 4).min(listed - n) } else { n / 32 + 2 }.min(n / 2);
        let (infected, healthy) = (n + spare, listed - n + spare);
        let sources = if pull { healthy as f64 / infected as f64 } else { 1.0 };
        let (rate, recovery) = (
            infected as f64 * (1.0 + pressure * sources),
            threshold(1.0 / (1.0 + pressure * sources)),
        );
        Self { infected, healthy, least: (n - spare).max(1), rate, recovery }
    }
}

/// The times of the attempts. Waiting times have a separate random stream, which only runs that are
/// stopped by time draw from.
struct AttemptClock {
    rng: Generator,
    /// The time of the next attempt, and the time of the goal, which is `None` if the goal is not a
    /// time.
    due: f64,
    until: Option<f64>,
}

impl AttemptClock {
    /// Draws the time of the next attempt, and says whether that is past the goal.
    #[inline(always)]
    fn tick(&mut self, rate: f64) -> bool {
        let Some(until) = self.until else { return false };
        self.due -= libm::log(uniform(&mut self.rng)) / rate;
        self.due > until
    }
}

pub struct Chain {
    arena: Arena,
    events: u64,
    directions: usize,
    pressure: f64,
    pull: bool,
    /// The infected sites, then (for pull) the listed healthy ones, then any sites off the rim.
    list: Vec<u32>,
    infected: usize,
    listed: usize,
    slots: Slots,
    path: Path,
    rng: WideState,
    words: [[u64; 2]; BLOCK],
    used: usize,
    clock: AttemptClock,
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
            slots: Slots::default(),
            path,
            rng: WideState::new(stream.named("attempts")),
            words: [[0; 2]; BLOCK],
            used: BLOCK,
            clock: AttemptClock { rng: stream.named("clock").generator(), due: 0.0, until: None },
        })
    }

    /// Whether there is room for a chain that starts within `start`.
    pub fn has_room_for(dimension: usize, start: Bounds) -> bool {
        Arena::first_bounds(dimension, start).is_allowed()
    }

    /// The events since the last restart.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// The infected sites in their smallest box, if there are any.
    pub fn infected(&self) -> Option<BitGrid> {
        self.arena.infected()
    }

    /// The events since an infected site caught the infection. The chain must keep ages.
    pub fn age(&self, site: Site) -> u64 {
        self.events - self.arena.stamps[self.arena.index(site) as usize]
    }

    /// Starts afresh from `sites`, which lie within the `start` of [`Self::new`], on the way to a
    /// goal like `stop`. The random streams go on.
    pub fn restart(&mut self, sites: &[Site], stop: Goal) {
        for site in &self.list[..self.listed] {
            self.arena.cells[*site as usize] = 0;
        }
        (self.events, self.infected, self.listed) = (0, sites.len(), sites.len());
        self.reserve(sites.len() * (1 + self.directions) + 1);
        for (slot, site) in self.list.iter_mut().zip(sites) {
            *slot = self.arena.index(*site);
            assert!(self.arena.cells[*slot as usize] != RIM, "a first site lies on the rim");
            self.arena.cells[*slot as usize] = INFECTED | if self.pull { LISTED } else { 0 };
            if let Some(stamp) = self.arena.stamps.get_mut(*slot as usize) {
                *stamp = 0;
            }
        }
        for slot in 0..if self.pull { sites.len() } else { 0 } {
            self.enlist_around(self.list[slot]);
        }
        self.slots = Slots::new(self.pull, self.pressure, self.infected, self.listed);
        (self.clock.due, self.clock.until) =
            (0.0, if let Goal::Time(time) = stop { Some(time) } else { None });
        self.clock.tick(self.slots.rate);
    }

    fn reserve(&mut self, length: usize) {
        if self.list.len() < length {
            self.list.resize(length + length / 2, self.arena.centre());
        }
    }

    fn enlist_around(&mut self, site: u32) {
        let Arena { cells, offsets, .. } = &mut self.arena;
        self.listed = enlist(cells, &mut self.list, self.listed, site, &offsets[..self.directions]);
    }

    /// Runs to the goal, and says whether the infection is still alive.
    pub fn advance(&mut self, goal: Goal) -> Result<bool> {
        while self.infected > 0 {
            // An attempt is at most one event, so this many cannot overshoot.
            let attempts = match goal {
                Goal::Events(events) => (events - self.events).min(BLOCK as u64) as usize,
                Goal::Size(size) => size.saturating_sub(self.infected),
                Goal::Time(time) => {
                    self.clock.until = Some(time);
                    if self.clock.due <= time { BLOCK } else { 0 }
                }
            };
            if attempts == 0 {
                return Ok(true);
            }
            if self.used == BLOCK {
                self.rng.fill(self.path, self.words.as_flattened_mut());
                self.used = 0;
            }
            self.reserve(self.listed + self.listed / 8 + BLOCK * (self.directions + 1));
            let attempts = attempts.min(BLOCK - self.used);
            if let Some(slot) = self.path.run(Burst(self, attempts)) {
                self.grow(slot)?;
            }
        }
        Ok(false)
    }

    /// Moves the rim away from the site in this slot of the list, and completes what had to wait
    /// for that.
    fn grow(&mut self, slot: usize) -> Result<()> {
        self.arena.grow(self.list[slot], &mut self.list[..self.listed])?;
        self.list[self.listed..].fill(self.arena.centre());
        if self.pull {
            self.enlist_around(self.list[slot]);
            self.slots.least = self.slots.least.max(self.listed - self.slots.healthy);
            if !(self.slots.least..=self.slots.infected).contains(&self.infected) {
                self.slots = Slots::new(true, self.pressure, self.infected, self.listed);
            }
            self.clock.tick(self.slots.rate);
        }
        Ok(())
    }

    /// Makes push attempts until they run out, the infection dies or the time is up. An attempt
    /// that meets the rim is left unmade, and its slot is returned. `EXTRAS` turns on ages and
    /// times.
    #[inline(always)]
    fn push<const DIRECTIONS: usize, const EXTRAS: bool>(
        &mut self,
        attempts: usize,
    ) -> Option<usize> {
        let Arena { cells, stamps, offsets, .. } = &mut self.arena;
        // SAFETY: see the top of this file.
        let (mut cells, mut list) =
            unsafe { (Unchecked::new(cells), Unchecked::new(&mut self.list)) };
        let offsets = *offsets;
        let (mut n, mut events, mut slots, mut at_rim) =
            (self.infected, self.events, self.slots, None);
        let mut words = self.words[self.used..self.used + attempts].iter();
        for &[word, kind] in &mut words {
            let (direction, word) = scale(word, DIRECTIONS);
            let (slot, recovers) = (scale(word, slots.infected).0, kind < slots.recovery);
            let site = list[slot];
            let target = site.wrapping_add(select(recovers, 0, offsets[direction]));
            let cell = &mut cells[target as usize];
            if *cell == RIM {
                at_rim = Some(slot);
                break;
            }
            let real = slot < n;
            let (birth, recovery) = (u8::from(real) & !*cell, real & recovers);
            *cell ^= birth | u8::from(recovery);
            list[slot] = select(recovery, list[n - 1], site);
            list[n] = target;
            n = n - usize::from(recovery) + usize::from(birth);
            events += u64::from(birth | u8::from(recovery));
            if EXTRAS && birth == 1 && !stamps.is_empty() {
                stamps[target as usize] = events;
            }
            if n < slots.least || n > slots.infected {
                if n == 0 {
                    break;
                }
                slots = Slots::new(false, self.pressure, n, n);
            }
            if EXTRAS && self.clock.tick(slots.rate) {
                break;
            }
        }
        self.used += attempts - words.len() - usize::from(at_rim.is_some());
        (self.infected, self.listed, self.events, self.slots) = (n, n, events, slots);
        at_rim
    }

    /// Makes pull attempts until they run out, the infection dies or the time is up. If one infects
    /// a site next to the rim, that site's slot is returned, and its neighbours are still to be
    /// listed.
    #[inline(always)]
    fn pull<const DIRECTIONS: usize, const EXTRAS: bool>(
        &mut self,
        attempts: usize,
    ) -> Option<usize> {
        let Arena { cells, stamps, offsets, .. } = &mut self.arena;
        // SAFETY: see the top of this file.
        let (mut cells, mut list) =
            unsafe { (Unchecked::new(cells), Unchecked::new(&mut self.list)) };
        let offsets = *offsets;
        let (mut n, mut listed, mut events) = (self.infected, self.listed, self.events);
        let (mut slots, mut at_rim) = (self.slots, None);
        let mut words = self.words[self.used..self.used + attempts].iter();
        for &[word, kind] in &mut words {
            let (direction, word) = scale(word, DIRECTIONS);
            let recovers = kind < slots.recovery;
            // Infected slots count from the list's start, and healthy ones from its end.
            let (pick, _) = scale(word, select(recovers, slots.infected, slots.healthy));
            let slot = select(recovers, pick, listed.wrapping_sub(1 + pick));
            let (site, recovery, looks) =
                (list[slot], recovers & (slot < n), !recovers & (slot >= n));
            let birth = cells[site.wrapping_add(offsets[direction]) as usize] & u8::from(looks);
            // A site that looks moves to the border of the two groups whether or not it catches
            // anything, so that no address waits for its neighbour's state.
            let border = n - usize::from(recovery);
            let other = select(recovery | looks, border, slot);
            (list[slot], list[other]) = (list[other], site);
            let cell = cells[site as usize];
            cells[site as usize] = cell ^ (birth | u8::from(recovery));
            n = border + usize::from(birth);
            events += u64::from(birth | u8::from(recovery));
            if EXTRAS && birth == 1 && !stamps.is_empty() {
                stamps[site as usize] = events;
            }
            if cell & (birth * FRESH) != 0 {
                cells[site as usize] = LISTED | INFECTED;
                let mut around = 0;
                for offset in &offsets[..DIRECTIONS] {
                    around |= cells[site.wrapping_add(*offset) as usize];
                }
                if around & RIM != 0 {
                    at_rim = Some(border);
                    break;
                }
                listed =
                    enlist(cells.checked(), list.checked(), listed, site, &offsets[..DIRECTIONS]);
                slots.least = slots.least.max(listed - slots.healthy);
            }
            if n < slots.least || n > slots.infected {
                if n == 0 {
                    break;
                }
                slots = Slots::new(true, self.pressure, n, listed);
            }
            if EXTRAS && self.clock.tick(slots.rate) {
                break;
            }
        }
        self.used += attempts - words.len();
        (self.infected, self.listed, self.events, self.slots) = (n, listed, events, slots);
        at_rim
    }

    #[inline(always)]
    fn burst<const DIRECTIONS: usize>(&mut self, attempts: usize) -> Option<usize> {
        match (self.pull, self.arena.stamps.is_empty() && self.clock.until.is_none()) {
            (true, true) => self.pull::<DIRECTIONS, false>(attempts),
            (true, false) => self.pull::<DIRECTIONS, true>(attempts),
            (false, true) => self.push::<DIRECTIONS, false>(attempts),
            (false, false) => self.push::<DIRECTIONS, true>(attempts),
        }
    }
}

/// A run of attempts. It uses no vector lanes, but gains from the newer scalar instructions.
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

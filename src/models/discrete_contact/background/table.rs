//! The sufficient statistics: sites, by their state and their occupied neighbours in each ring.

use crate::models::discrete_contact::field::PaddedMap;
use crate::models::discrete_contact::neighbourhood::Neighbours;
use crate::models::discrete_contact::sample::Sample;
use foldhash::fast::FixedState;
use std::collections::HashMap;

/// With at most this many possible classes, sites are counted in an array.
const MOST_DENSE: usize = 1 << 20;

/// Sites that have one probability of being occupied next.
#[derive(Clone, Debug)]
pub struct Class {
    pub is_occupied: bool,
    /// The number of occupied neighbours in each ring.
    pub neighbours: Vec<u8>,
    pub sites: u64,
    pub occupied_next: u64,
}

impl Class {
    pub fn empty_next(&self) -> u64 {
        self.sites - self.occupied_next
    }

    /// Whether only infection from outside can fill its sites.
    pub fn is_isolated(&self) -> bool {
        !self.is_occupied && self.neighbours.iter().all(|count| *count == 0)
    }
}

/// A class as its state, and a number with a digit for each ring. A radius of 10 just fits.
pub type Key = (bool, u128);

#[derive(Clone, Debug)]
pub struct ClassTable {
    pub neighbours: Neighbours,
    /// The classes, in the order in which they were met.
    pub classes: Vec<Class>,
    keys: Vec<Key>,
    indices: HashMap<Key, usize, FixedState>,
}

impl ClassTable {
    pub fn empty(neighbours: &Neighbours) -> Self {
        let neighbours = neighbours.clone();
        Self { neighbours, classes: Vec::new(), keys: Vec::new(), indices: HashMap::default() }
    }

    pub fn of(sample: &Sample, neighbours: &Neighbours) -> Self {
        let mut table = Self::empty(neighbours);
        let [width, height, _] = sample.maps.bounds.size;
        let mut bases = neighbours.rings.iter().map(|ring| ring.offsets.len() + 1);
        let possible = bases.try_fold(2, usize::checked_mul);
        if let Some(possible) = possible.filter(|count| *count <= MOST_DENSE.min(width * height)) {
            table.count_densely(sample, possible);
            return table;
        }
        sample.each_step(neighbours.reach, |step| {
            for y in 0..sample.maps.bounds.size[1] {
                let outcomes = step.used.line(y, [0, 0]).iter().zip(step.after.line(y, [0, 0]));
                for (key, (used, next)) in table.keys_of(&step.before, y).into_iter().zip(outcomes)
                {
                    if *used == 1 {
                        table.add(key, 1, u64::from(*next));
                    }
                }
            }
        });
        table
    }

    /// Counts in an array with a place for each of the `possible` classes, which is faster than
    /// looking each site up. A class's place is twice its key's digits, plus its state.
    fn count_densely(&mut self, sample: &Sample, possible: usize) {
        let (mut tallies, mut met) = (vec![[0u64; 2]; possible], Vec::new());
        let mut places = vec![0u32; sample.maps.bounds.size[0]];
        sample.each_step(self.neighbours.reach, |step| {
            for y in 0..sample.maps.bounds.size[1] {
                places.fill(0);
                let mut append = |base: usize, digits: &[u8]| {
                    for (place, digit) in places.iter_mut().zip(digits) {
                        *place = *place * base as u32 + u32::from(*digit);
                    }
                };
                for ring in &self.neighbours.rings {
                    append(ring.offsets.len() + 1, &step.before.count(y, &ring.offsets));
                }
                append(2, step.before.line(y, [0, 0]));
                let outcomes = step.used.line(y, [0, 0]).iter().zip(step.after.line(y, [0, 0]));
                for (place, (used, next)) in places.iter().zip(outcomes) {
                    let [sites, occupied_next] = &mut tallies[*place as usize];
                    if *sites == 0 && *used == 1 {
                        met.push(*place);
                    }
                    *sites += u64::from(*used);
                    *occupied_next += u64::from(used & next);
                }
            }
        });
        for place in met {
            let [sites, occupied_next] = tallies[place as usize];
            self.add((place % 2 == 1, u128::from(place / 2)), sites, occupied_next);
        }
    }

    /// Adds the sites of a table of the same neighbourhood.
    pub fn absorb(&mut self, other: &Self) {
        for (key, class) in other.keys.iter().zip(&other.classes) {
            self.add(*key, class.sites, class.occupied_next);
        }
    }

    /// The class of each site of a line.
    pub fn keys_of(&self, field: &PaddedMap, y: usize) -> Vec<Key> {
        let mut keys: Vec<Key> =
            field.line(y, [0, 0]).iter().map(|state| (*state == 1, 0)).collect();
        for ring in &self.neighbours.rings {
            let base = u128::from(ring.offsets.len() as u64 + 1);
            for ((_, digits), count) in keys.iter_mut().zip(field.count(y, &ring.offsets)) {
                *digits = *digits * base + u128::from(count);
            }
        }
        keys
    }

    /// The index of a class in [`Self::classes`], if it has sites.
    pub fn index_of(&self, key: Key) -> Option<usize> {
        self.indices.get(&key).copied()
    }

    #[inline]
    fn add(&mut self, key: Key, sites: u64, occupied_next: u64) {
        let index = self.index_of(key).unwrap_or_else(|| self.insert(key));
        self.classes[index].sites += sites;
        self.classes[index].occupied_next += occupied_next;
    }

    fn insert(&mut self, key: Key) -> usize {
        let (is_occupied, mut rest) = key;
        let mut neighbours = vec![0; self.neighbours.rings.len()];
        for (count, ring) in neighbours.iter_mut().zip(&self.neighbours.rings).rev() {
            let base = ring.offsets.len() as u128 + 1;
            (*count, rest) = ((rest % base) as u8, rest / base);
        }
        self.indices.insert(key, self.classes.len());
        self.keys.push(key);
        self.classes.push(Class { is_occupied, neighbours, sites: 0, occupied_next: 0 });
        self.classes.len() - 1
    }

    pub fn sum(&self, of: impl Fn(&Class) -> u64) -> u64 {
        self.classes.iter().map(of).sum()
    }

    /// The empty sites that were occupied next.
    pub fn births(&self) -> u64 {
        self.sum(|class| if class.is_occupied { 0 } else { class.occupied_next })
    }

    /// The births on sites that had no occupied neighbour.
    pub fn isolated_births(&self) -> u64 {
        self.sum(|class| if class.is_isolated() { class.occupied_next } else { 0 })
    }

    /// Whether there were occupied sites, and all stayed so.
    pub fn lacks_deaths(&self) -> bool {
        let mut occupied = self.classes.iter().filter(|class| class.is_occupied).peekable();
        occupied.peek().is_some() && occupied.all(|class| class.empty_next() == 0)
    }
}

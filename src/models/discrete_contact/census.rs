//! The sufficient statistics of the estimator and of its variance, counted with bit operations.

use super::maps::Maps;
use super::parameters::Boundary;
use super::plane::Layout;
use crate::lattice::BitGrid;
use crate::models::Region;
use crate::stats::simd::{Kernel, LANES, Lanes, Path};

/// The informative classes (x, m): a site's state, and its occupied neighbours.
pub const CLASSES: [(i32, i32); 9] =
    [(1, 0), (0, 1), (1, 1), (0, 2), (1, 2), (0, 3), (1, 3), (0, 4), (1, 4)];

/// P(empty next) for a class.
pub fn empty_next([gamma, lambda]: [f64; 2], (x, m): (i32, i32)) -> f64 {
    gamma.powi(x) * (1.0 - lambda + gamma * lambda).powi(m)
}

/// How two sites depend on each other: as neighbours, or by 1 or 2 occupied common neighbours.
pub const LINKS: usize = 3;

/// Counts over all the steps so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// By class: the sites, and those of them that were occupied next.
    pub sites: [u64; 9],
    pub occupied: [u64; 9],
    /// Births on empty sites with no occupied neighbour.
    pub impossible: u64,
    /// Dependent pairs of sites, each once, by link and by their two classes. Absent if not asked
    /// for, or on a torus with a side under 5, where pairs are linked in more ways than one.
    pub pairs: Option<[[[u64; 9]; 9]; LINKS]>,
    pub mask_is_empty: bool,
    /// Whether the latest map is empty, and no site was occupied when it was last surveyed.
    pub extinct: bool,
}

impl Census {
    /// The census of all the steps.
    pub fn of(maps: &Maps, boundary: Boundary, region: &Region, pairs: bool) -> Self {
        let (mut whole, regions) = (Self::default(), std::slice::from_ref(region));
        at_looks(maps, boundary, regions, pairs, &[maps.steps as f64], Path::best(), |_, all| {
            whole = all[0].clone();
        });
        whole
    }
}

/// Counts each step once, and calls `visit` at each look with the census of every region.
pub fn at_looks(
    maps: &Maps,
    boundary: Boundary,
    regions: &[Region],
    pairs: bool,
    looks: &[f64],
    path: Path,
    mut visit: impl FnMut(usize, &[Census]),
) {
    let layout = &Layout::new(maps.bounds, boundary);
    let pairs = pairs
        && (boundary == Boundary::Open || maps.bounds.size[..2].iter().all(|side| *side >= 5));
    let mut counters: Vec<Counter> =
        regions.iter().map(|region| Counter::new(layout, maps, region, pairs)).collect();
    let (mut before, mut after) = (layout.buffer(), layout.buffer());
    let mut known = maps.surveyed.is_some().then(|| layout.buffer());
    let mut codes = Codes(std::array::from_fn(|_| {
        std::array::from_fn(|_| if pairs { layout.buffer() } else { Vec::new() })
    }));
    // The sites that were occupied when they were last surveyed, where some go unsurveyed.
    let mut last_seen = vec![0; maps.surveyed_at(0).map_or(0, <[u64]>::len)];
    let (mut time, mut look) = (0, 0);
    maps.each_map(|map| {
        std::mem::swap(&mut before, &mut after);
        layout.copy_in(map, &mut after);
        if time > 0 {
            if let (Some(known), Some(old), Some(new)) =
                (&mut known, maps.surveyed_at(time - 1), maps.surveyed_at(time))
            {
                path.run(Known { layout, old, new, known });
            }
            for counter in &mut counters {
                let known = known.as_deref().unwrap_or(&layout.sites);
                path.run(Count {
                    layout,
                    before: &before,
                    after: &after,
                    known,
                    codes: &mut codes,
                    counter,
                });
            }
        }
        let surveyed = maps.surveyed_at(time).unwrap_or_default();
        for ((seen, surveyed), now) in last_seen.iter_mut().zip(surveyed).zip(map) {
            *seen = *seen & !surveyed | now;
        }
        if looks.get(look) == Some(&(time as f64)) {
            let extinct = map.iter().chain(&last_seen).all(|word| *word == 0);
            visit(
                look,
                &counters.iter().map(|counter| counter.census(extinct)).collect::<Vec<_>>(),
            );
            look += 1;
        }
        time += 1;
    });
}

/// A count kept lane by lane, and summed only at a look.
type Tally = [u64; LANES];

struct Counter {
    mask: Vec<u64>,
    sites: [Tally; 9],
    occupied: [Tally; 9],
    impossible: Tally,
    pairs: Option<Box<[[[Tally; 9]; 9]; LINKS]>>,
    mask_is_empty: bool,
}

impl Counter {
    fn new(layout: &Layout, maps: &Maps, region: &Region, pairs: bool) -> Self {
        let mut mask = layout.buffer();
        if let Some(runs) = region.runs() {
            mask[layout.start..layout.end]
                .copy_from_slice(&BitGrid::from_runs(maps.bounds, runs).words);
        }
        Self {
            mask,
            sites: Default::default(),
            occupied: Default::default(),
            impossible: Default::default(),
            pairs: pairs.then(Box::default),
            mask_is_empty: region.size == Some(0),
        }
    }

    fn census(&self, extinct: bool) -> Census {
        let sum = |tally: Tally| tally.iter().sum();
        Census {
            sites: self.sites.map(sum),
            occupied: self.occupied.map(sum),
            impossible: sum(self.impossible),
            pairs: self.pairs.as_ref().map(|links| links.map(|link| link.map(|row| row.map(sum)))),
            mask_is_empty: self.mask_is_empty,
            extinct,
        }
    }
}

impl Maps {
    /// If some cells were not surveyed: the sites whose change at this step can be used.
    pub(super) fn comparable(&self, step: usize, boundary: Boundary) -> Option<BitGrid> {
        let (old, new) = (self.surveyed_at(step - 1)?, self.surveyed_at(step)?);
        let layout = &Layout::new(self.bounds, boundary);
        let mut known = layout.buffer();
        Path::best().run(Known { layout, old, new, known: &mut known });
        Some(BitGrid { bounds: self.bounds, words: known[layout.start..layout.end].to_vec() })
    }
}

/// Marks the sites surveyed at both times whose neighbours were all surveyed at the first.
struct Known<'a> {
    layout: &'a Layout,
    old: &'a [u64],
    new: &'a [u64],
    known: &'a mut [u64],
}

impl Kernel for Known<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let (mut old, mut new) = (self.layout.buffer(), self.layout.buffer());
        self.layout.copy_in(self.old, &mut old);
        self.layout.copy_in(self.new, &mut new);
        for at in self.layout.vectors() {
            let [_, _, four] = self.layout.neighbours::<L>(&old, at);
            (four & L::load(&old, at) & L::load(&new, at)).store(self.known, at);
        }
    }
}

/// Five bit planes each for a site's neighbour along −x, the site itself, and its neighbour along
/// +x. Four planes give the class (x, then the digits of m), and are 0 outside the mask. The fifth
/// is the plain state.
struct Codes([[Vec<u64>; 5]; 3]);

const WEST: usize = 0;
const HERE: usize = 1;
const EAST: usize = 2;
const STATE: usize = 4;

/// Vectors whose pairs are counted together, so that each count is stored once for all of them.
const CHUNK: usize = LANES;

/// Adds one step to a counter.
struct Count<'a> {
    layout: &'a Layout,
    before: &'a [u64],
    after: &'a [u64],
    known: &'a [u64],
    codes: &'a mut Codes,
    counter: &'a mut Counter,
}

#[inline(always)]
fn add<L: Lanes>(tally: &mut Tally, count: L) {
    *tally = L::new(*tally).plus(count).words();
}

/// The sites of each of [`CLASSES`].
#[inline(always)]
fn classes<L: Lanes>(x: L, ones: L, twos: L, four: L) -> [L; 9] {
    let (one, two, three) = (ones & !twos, twos & !ones, ones & twos);
    let alone = x & !(ones | twos | four);
    [alone, one & !x, one & x, two & !x, two & x, three & !x, three & x, four & !x, four & x]
}

impl Kernel for Count<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { layout, before, after, known, codes: Codes(codes), counter } = self;
        for at in layout.vectors() {
            let used = L::load(&counter.mask, at) & L::load(known, at);
            let (state, next) = (L::load(before, at), L::load(after, at));
            let [ones, twos, four] = layout.neighbours::<L>(before, at);
            let code = [state & used, ones & used, twos & used, four & used, state];
            for (class, sites) in
                classes(code[0], code[1], code[2], code[3]).into_iter().enumerate()
            {
                add(&mut counter.sites[class], sites.count_ones());
                add(&mut counter.occupied[class], (sites & next).count_ones());
            }
            add(
                &mut counter.impossible,
                (used & next & !(state | ones | twos | four)).count_ones(),
            );
            if counter.pairs.is_some() {
                for (plane, word) in codes[HERE].iter_mut().zip(code) {
                    word.store(plane, at);
                }
            }
        }
        let Some(pairs) = &mut counter.pairs else { return };
        let [west, here, east] = codes;
        for ((west, here), east) in west.iter_mut().zip(here).zip(east) {
            for at in layout.vectors() {
                let [left, right] = layout.beside::<L>(here, at);
                left.store(west, at);
                right.store(east, at);
            }
            for plane in [west, here, east] {
                layout.fill_halo(plane);
            }
        }
        count_pairs::<L>(layout, codes, pairs);
    }
}

#[inline(always)]
fn count_pairs<L: Lanes>(
    layout: &Layout,
    codes: &[[Vec<u64>; 5]; 3],
    pairs: &mut [[[Tally; 9]; 9]; LINKS],
) {
    let [neighbours, one_common, two_common] = pairs;
    let blank = [[L::splat(0); CHUNK]; 9];
    let (mut here, mut first, mut second) = (blank, blank, blank);
    for at in (layout.start..layout.end).step_by(CHUNK * LANES) {
        let (above, below) = (at - layout.stride, at + layout.stride);
        let (sites, state) = (chunk::<L>(&layout.sites, at), chunk::<L>(&codes[HERE][STATE], at));
        let state_below = chunk::<L>(&codes[HERE][STATE], below);
        decode(&codes[HERE], at, &sites, &mut here);
        for (side, start) in [(EAST, at), (HERE, below)] {
            decode(&codes[side], start, &sites, &mut second);
            cross::<L, 0>(&here, &second, neighbours);
        }
        // Two apart in a line: the site between them is the common neighbour.
        let mut between = sites;
        for v in 0..CHUNK {
            between[v] = sites[v] & state[v];
        }
        for [(side, start), (other, other_start)] in
            [[(WEST, at), (EAST, at)], [(HERE, above), (HERE, below)]]
        {
            decode(&codes[side], start, &between, &mut first);
            decode(&codes[other], other_start, &between, &mut second);
            cross::<L, 1>(&first, &second, one_common);
        }
        // Diagonal: the sites beside and below are the common neighbours.
        for side in [WEST, EAST] {
            let (mut one, mut both) = (chunk::<L>(&codes[side][STATE], at), state_below);
            for v in 0..CHUNK {
                (one[v], both[v]) = (one[v] ^ both[v], one[v] & both[v]);
            }
            decode(&codes[side], below, &one, &mut second);
            cross::<L, 2>(&here, &second, one_common);
            decode(&codes[side], below, &both, &mut second);
            cross::<L, 3>(&here, &second, two_common);
        }
    }
}

#[inline(always)]
fn chunk<L: Lanes>(plane: &[u64], at: usize) -> [L; CHUNK] {
    let (mut vectors, words) = ([L::splat(0); CHUNK], &plane[at..at + CHUNK * LANES]);
    for (v, vector) in vectors.iter_mut().enumerate() {
        *vector = L::load(words, v * LANES);
    }
    vectors
}

/// The sites of each class in a chunk, among the `wanted`.
#[inline(always)]
fn decode<L: Lanes>(
    code: &[Vec<u64>; 5],
    at: usize,
    wanted: &[L; CHUNK],
    into: &mut [[L; CHUNK]; 9],
) {
    let span = at..at + CHUNK * LANES;
    let [x, ones, twos, four] =
        [&code[0][span.clone()], &code[1][span.clone()], &code[2][span.clone()], &code[3][span]];
    for (v, &wanted) in wanted.iter().enumerate() {
        let at = v * LANES;
        let sites = classes(
            L::load(x, at) & wanted,
            L::load(ones, at) & wanted,
            L::load(twos, at) & wanted,
            L::load(four, at) & wanted,
        );
        for (class, sites) in into.iter_mut().zip(sites) {
            class[v] = sites;
        }
    }
}

/// For each arrangement (neighbours; in line; diagonal with one, and with two, occupied common
/// neighbours) and each class: the classes, as bits, that can form a dependent pair with it.
const PARTNERS: [[u16; 9]; 4] = {
    let mut partners = [[0; 9]; 4];
    let mut pair = 0;
    while pair < 81 {
        let ((x, m), (y, n)) = (CLASSES[pair / 9], CLASSES[pair % 9]);
        let possible = [
            x + y > 0 && y <= m && m <= 3 + y && x <= n && n <= 3 + x,
            m >= 1 && n >= 1,
            m >= 1 && m <= 3 && n >= 1 && n <= 3,
            m >= 2 && n >= 2,
        ];
        let mut arrangement = 0;
        while arrangement < 4 {
            partners[arrangement][pair / 9] |= (possible[arrangement] as u16) << (pair % 9);
            arrangement += 1;
        }
        pair += 1;
    }
    partners
};

#[inline(always)]
fn cross<L: Lanes, const ARRANGEMENT: usize>(
    a: &[[L; CHUNK]; 9],
    b: &[[L; CHUNK]; 9],
    tallies: &mut [[Tally; 9]; 9],
) {
    for ((a, tallies), mut partners) in a.iter().zip(tallies).zip(PARTNERS[ARRANGEMENT]) {
        let a = *a;
        while partners != 0 {
            let partner = partners.trailing_zeros() as usize;
            let mut count = L::splat(0);
            for (a, b) in a.iter().zip(&b[partner]) {
                count = count.plus((*a & *b).count_ones());
            }
            add(&mut tallies[partner], count);
            partners &= partners - 1;
        }
    }
}

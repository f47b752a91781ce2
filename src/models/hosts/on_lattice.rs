//! The tests of this model, on the maps of the discrete contact process.
//!
//! A lattice may have millions of sites. So the kernel is cut at 3 sites, and the sites of a tile
//! that have about the same neighbours are one trial. On a small lattice a tile is a single site.

use super::exposure::kernel;
use super::likelihood::{Problem, ROUGHNESSES, SURVEY_DEVIATION, Trial};
use super::significance::{Anisotropy, LocalSpread, Relapses, TESTED_EXPONENT};
use super::surface::Surface;
use crate::models::discrete_contact::{Boundary, Maps, PaddedMap};
use std::ops::{Range, RangeInclusive};

const REACH: usize = 3;

/// The offsets within [`REACH`], without their signs. The first two are the nearest neighbours.
const OFFSETS: [[i64; 2]; 10] =
    [[1, 0], [0, 1], [1, 1], [2, 0], [0, 2], [2, 1], [1, 2], [2, 2], [3, 0], [0, 3]];

/// Sites are alike if they have as many infected neighbours along x (0 to 2) and along y, and the
/// rest of their ΣK rounds to the same one of this many levels.
const LEVELS: usize = 12;
const KINDS: usize = 3 * 3 * LEVELS;

/// Of a long series, only so many steps are used that they give about this many trials.
const TRIALS: usize = 250_000;
const STEPS: (usize, usize) = (8, 200);

/// K at each of the [`OFFSETS`], if spread reaches `stretch` times as far along x as along y.
fn kernels(stretch: f64) -> [f64; OFFSETS.len()] {
    OFFSETS
        .map(|[x, y]| kernel((x * x) as f64 / stretch + (y * y) as f64 * stretch, TESTED_EXPONENT))
}

#[derive(Clone, Copy, Debug)]
pub struct LatticeTests {
    pub local_spread: LocalSpread,
    pub anisotropy: Option<Anisotropy>,
    pub relapses: Relapses,
    /// The number of steps that the tests rest on, if it is not all.
    pub steps_used: Option<usize>,
}

/// Gathers the trials of the sites within a box.
struct Tally<'a> {
    maps: &'a Maps,
    boundary: Boundary,
    sites: [Range<usize>; 2],
    problem: Problem,
    /// For each trial, the infected sites at each of the [`OFFSETS`], summed over its hosts.
    neighbours: Vec<[f32; OFFSETS.len()]>,
}

impl Tally<'_> {
    fn add_step(&mut self, step: usize) {
        let (maps, first) = (self.maps, self.problem.trials.len());
        let [before, after] = [step - 1, step].map(|time| maps.map(time).words);
        let earlier = (step > 1).then(|| maps.map(step - 2).words);
        let surveyed = [step - 1, step].map(|time| maps.surveyed_at(time));
        let padded = PaddedMap::new(maps.bounds, &before, REACH, self.boundary);
        let signed = OFFSETS.map(|[x, y]| {
            let mut offsets = vec![[x, y], [-x, y], [x, -y], [-x, -y]];
            offsets.sort_unstable();
            offsets.dedup();
            offsets
        });
        let (kernels, surface) = (kernels(1.0), &self.problem.surface);
        let mut trial_of = vec![u32::MAX; surface.tiles() * KINDS];
        let mut tiles: Vec<usize> = Vec::new();
        for y in self.sites[1].clone() {
            let tile_of = |x: usize| surface.tile_of([x as f64, y as f64]);
            if tiles.first() != Some(&tile_of(self.sites[0].start)) {
                tiles = self.sites[0].clone().map(tile_of).collect();
            }
            let counts = signed.each_ref().map(|offsets| padded.count(y, offsets));
            for (x, tile) in self.sites[0].clone().zip(&tiles) {
                let is_set =
                    |words: &[u64]| words[y * maps.bounds.stride() + x / 64] >> (x % 64) & 1 == 1;
                if is_set(&before) || !surveyed.iter().flatten().all(|words| is_set(words)) {
                    continue;
                }
                let counts = counts.each_ref().map(|counts| counts[x]);
                let rest: f64 =
                    (2..OFFSETS.len()).map(|at| f64::from(counts[at]) * kernels[at]).sum();
                let kind = usize::from(3 * counts[0] + counts[1]) * LEVELS
                    + (8.0 * rest.sqrt() + 0.5) as usize;
                let index = &mut trial_of[tile * KINDS + kind];
                if *index == u32::MAX {
                    *index = self.problem.trials.len() as u32;
                    self.problem.trials.push(Trial { tile: *tile as u32, ..Trial::default() });
                    self.neighbours.push([0.0; OFFSETS.len()]);
                }
                let (is_case, has_recovered) =
                    (is_set(&after), earlier.as_deref().is_some_and(is_set));
                let trial = &mut self.problem.trials[*index as usize];
                trial.hosts += 1;
                trial.cases += u32::from(is_case);
                trial.recovered += u32::from(has_recovered);
                trial.relapses += u32::from(has_recovered && is_case);
                let sums = &mut self.neighbours[*index as usize];
                sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += f32::from(count));
            }
        }
        let trials = first..self.problem.trials.len();
        self.problem.steps.extend(Some(trials).filter(|trials| !trials.is_empty()));
    }

    /// The mean ΣK of each trial's sites.
    fn sums(&self, stretch: f64) -> Vec<f64> {
        let kernels = kernels(stretch);
        let mean = |(trial, counts): (&Trial, &[f32; OFFSETS.len()])| {
            let sum: f64 =
                counts.iter().zip(kernels).map(|(count, kernel)| f64::from(*count) * kernel).sum();
            sum / f64::from(trial.hosts)
        };
        self.problem.trials.iter().zip(&self.neighbours).map(mean).collect()
    }
}

/// A surface over a box of sites. Of a large box it is shown only enough sites to reach every tile.
fn surface_over(sites: &[Range<usize>; 2]) -> Option<Surface> {
    let [width, height] = [sites[0].len(), sites[1].len()];
    let stride = ((width * height).isqrt() / 200).max(width.max(height) / 1000).max(1);
    let along = |axis: usize| {
        sites[axis].clone().step_by(stride).chain((stride > 1).then(|| sites[axis].end - 1))
    };
    let places: Vec<_> =
        along(1).flat_map(|y| along(0).map(move |x| [x as f64, y as f64])).collect();
    Surface::over(&places, width * height)
}

impl LatticeTests {
    /// Tests these steps, on the sites within these ranges of x and y, which count from 0. Returns
    /// `None` unless some exposed sites fell ill and some did not.
    pub fn of(
        maps: &Maps,
        boundary: Boundary,
        sites: [Range<usize>; 2],
        steps: RangeInclusive<usize>,
        level: f64,
    ) -> Option<Self> {
        let volume = Some(sites[0].len() * sites[1].len()).filter(|volume| *volume > 0)?;
        let surface = surface_over(&sites)?;
        let problem =
            Problem { surface, trials: Vec::new(), steps: Vec::new(), covariates: Vec::new() };
        let mut tally = Tally { maps, boundary, sites, problem, neighbours: Vec::new() };
        let all = steps.clone().count();
        let most = (TRIALS / volume).clamp(STEPS.0, STEPS.1);
        let used: Vec<usize> = steps.step_by(all.div_ceil(most).max(1)).collect();
        used.iter().for_each(|step| tally.add_step(*step));
        let problem = &tally.problem;
        let cases = problem.total(|trial| trial.cases);
        if cases == 0 || cases == problem.total(|trial| trial.hosts) {
            return None;
        }
        let exposure = problem.exposure(tally.sums(1.0))?;
        let (local_spread, [_, mode]) =
            LocalSpread::test(problem, &exposure, &ROUGHNESSES, SURVEY_DEVIATION)?;
        Some(Self {
            local_spread,
            anisotropy: Anisotropy::test(problem, &mode, level, |stretch| tally.sums(stretch)),
            relapses: Relapses::count(problem, &mode, &exposure),
            steps_used: (used.len() < all).then_some(used.len()),
        })
    }
}

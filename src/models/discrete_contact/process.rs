//! The law of the discrete contact process, and a run of it, map by map.

use super::field::PaddedMap;
use super::neighbourhood::{Neighbourhood, Neighbours};
use super::parameters::{Boundary, Parameters};
use super::plane::Layout;
use super::step::{Odds, Seed, Thin};
use crate::lattice::{BitGrid, Bounds, MAX_VOLUME, Site};
use crate::models::sites::initial_sites;
use crate::settings::{Checked, invalid, required};
use crate::stats::simd::Path;
use crate::stats::stream::{Generator, Stream, uniform};
use crate::stats::wide::WideState;

#[derive(Clone, Debug)]
pub struct Process {
    pub(super) gamma: f64,
    pub(super) lambda: f64,
    pub(super) background: f64,
    pub(super) neighbourhood: Neighbourhood,
    pub(super) neighbours: Neighbours,
    pub(super) bounds: Bounds,
    pub(super) boundary: Boundary,
    pub(super) steps: usize,
    /// The given start; if there is none, each site is occupied with probability `density`.
    initial: Option<Vec<Site>>,
    density: f64,
}

impl Process {
    pub fn new(parameters: &Parameters) -> Checked<Self> {
        let boundary = parameters.checked_boundary()?;
        let size = required!(parameters.size)?;
        let bounds = Bounds::plane(size[0], size[size.len() - 1]);
        if !bounds.is_allowed() {
            return invalid("size", format!("{size:?} is over the limit of {MAX_VOLUME} sites"));
        }
        let initial =
            parameters.initial.as_ref().map(|listed| initial_sites(listed, 2)).transpose()?;
        if let Some([x, y, _]) = initial.iter().flatten().find(|site| !bounds.contains(**site)) {
            let problem =
                format!("[{x}, {y}] lies outside the lattice of {size:?}, which is counted from 0");
            return invalid("initial", problem);
        }
        let neighbourhood = parameters.neighbourhood.unwrap_or(Neighbourhood::Four);
        let neighbours = Neighbours::new(neighbourhood, parameters.exponent, parameters.radius)?;
        let least = neighbours.least_torus();
        if boundary == Boundary::Torus && size.iter().any(|side| *side < least) {
            let problem = format!(
                "on a torus of {size:?} seeds would go all the way round; give sides of {least} or more, a smaller radius, or an open boundary"
            );
            return invalid("size", problem);
        }
        Ok(Self {
            background: parameters.background.unwrap_or(0.0),
            neighbourhood,
            neighbours,
            gamma: required!(parameters.gamma)?,
            lambda: required!(parameters.lambda)?,
            steps: required!(parameters.steps)?,
            density: parameters.initial_density.unwrap_or(1.0),
            bounds,
            boundary,
            initial,
        })
    }

    /// Calls `visit` with the words of the maps at times 0 to `steps`.
    pub(super) fn each_map(
        &self,
        steps: usize,
        stream: Stream,
        path: Path,
        mut visit: impl FnMut(&[u64]),
    ) {
        let layout = &Layout::new(self.bounds, self.boundary);
        let (mut map, mut survivors) = (layout.buffer(), layout.buffer());
        let rng = &mut WideState::new(stream.named("steps"));
        if let Some(sites) = &self.initial {
            let grid = BitGrid::from_sites(self.bounds, sites.iter().copied());
            map[layout.start..layout.end].copy_from_slice(&grid.words);
        } else {
            let odds = &Odds::new([self.density]);
            path.run(Thin { layout, odds, from: &layout.sites, into: &mut map, rng });
            // Clear the words past the end, because `Thin` would take them for more sites.
            map[layout.end..].fill(0);
        }
        // 1 − (1 − λ)ᵐ, in a form that loses nothing for a small λ.
        let mut reached = 0.0;
        let seeded = [(); 4].map(|()| {
            reached += self.lambda * (1.0 - reached);
            reached
        });
        let seeding = &Odds::new(seeded);
        let with_background = (self.background > 0.0).then(|| {
            let [one, two, three, four] = seeded;
            Odds::new(
                [one, two, three, four, 0.0]
                    .map(|near| self.background + (1.0 - self.background) * near),
            )
        });
        let diagonal = (self.neighbourhood == Neighbourhood::Eight).then_some(seeding);
        let mut far_rng =
            (self.neighbourhood == Neighbourhood::Power).then(|| stream.named("seeds").generator());
        let survival = &Odds::new([1.0 - self.gamma]);
        let sites = layout.start..layout.end;
        visit(&map[sites.clone()]);
        for _ in 0..steps {
            path.run(Thin { layout, odds: survival, from: &map, into: &mut survivors, rng });
            let (survivors, into) = (&survivors, &mut map);
            match (&mut far_rng, &with_background) {
                (Some(rng), _) => {
                    self.seed_by_site(&survivors[sites.clone()], &mut into[sites.clone()], rng)
                }
                (None, Some(odds)) => {
                    path.run(Seed { layout, odds, diagonal, survivors, into, rng })
                }
                (None, None) => {
                    path.run(Seed { layout, odds: seeding, diagonal, survivors, into, rng })
                }
            }
            visit(&map[sites.clone()]);
        }
    }

    /// For any neighbourhood: one draw for each site, in order.
    fn seed_by_site(&self, survivors: &[u64], into: &mut [u64], rng: &mut Generator) {
        let field = PaddedMap::new(self.bounds, survivors, self.neighbours.reach, self.boundary);
        into.copy_from_slice(survivors);
        for (y, words) in into.chunks_exact_mut(self.bounds.stride()).enumerate() {
            for (x, unseeded) in
                field.unseeded(y, &self.neighbours, self.lambda).into_iter().enumerate()
            {
                let is_filled = uniform(rng) > (1.0 - self.background) * unseeded;
                words[x / 64] |= u64::from(is_filled) << (x % 64);
            }
        }
    }
}

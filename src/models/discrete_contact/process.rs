//! The law of the discrete contact process, and a run of it, map by map.

use super::parameters::{Boundary, Parameters};
use super::plane::Layout;
use super::step::{Odds, Seed, Thin};
use crate::lattice::{BitGrid, Bounds, MAX_VOLUME, Site};
use crate::models::sites::initial_sites;
use crate::settings::{Checked, invalid, required};
use crate::stats::simd::Path;
use crate::stats::stream::Stream;
use crate::stats::wide::WideState;

#[derive(Clone, Debug)]
pub struct Process {
    pub(super) gamma: f64,
    pub(super) lambda: f64,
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
        Ok(Self {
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
            // `Thin` takes whatever lies past the end for more sites.
            map[layout.end..].fill(0);
        }
        // 1 − (1 − λ)ᵐ, in a form that loses nothing for a small λ.
        let mut reached = 0.0;
        let seeding = &Odds::new([(); 4].map(|()| {
            reached += self.lambda * (1.0 - reached);
            reached
        }));
        let survival = &Odds::new([1.0 - self.gamma]);
        visit(&map[layout.start..layout.end]);
        for _ in 0..steps {
            path.run(Thin { layout, odds: survival, from: &map, into: &mut survivors, rng });
            path.run(Seed { layout, odds: seeding, survivors: &survivors, into: &mut map, rng });
            visit(&map[layout.start..layout.end]);
        }
    }
}

//! What the public models share.

use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds, MAX_VOLUME};
use crate::models::{Estimate, Job, Model, Region, law};
use crate::settings::{Record, Variants};
use crate::stats::stream::Stream;

/// A checked process, with the random streams that a study would give it.
pub struct Law<M: Model> {
    pub parameters: M::Parameters,
    process: M::Process,
    text: String,
}

impl<M: Model> Law<M> {
    pub fn new(mut parameters: M::Parameters) -> Result<Self> {
        parameters.check_ranges()?;
        M::resolve(&mut parameters)?;
        Ok(Self { process: M::process(&parameters)?, text: law::<M>(&parameters), parameters })
    }

    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<M::Run> {
        let looks = [M::horizon(&self.process).end];
        M::simulate(&self.process, &looks, Stream::root(seed, &self.text).numbered(replicate))
    }
}

impl<M: Model> std::fmt::Debug for Law<M> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.parameters.fmt(formatter)
    }
}

pub fn check_mask<M: Model>(mask: &M::Mask) -> Result<()> {
    Ok(mask.options().check_ranges().and_then(|()| M::check_mask(mask))?)
}

pub fn check_estimator<M: Model>(estimator: &M::Estimator, known: &M::Known) -> Result<()> {
    Ok(estimator.options().check_ranges().and_then(|()| M::check_estimator(estimator, known))?)
}

/// An observation under one mask.
pub struct Sample<'a, M: Model> {
    pub known: &'a M::Known,
    pub run: &'a M::Run,
    pub look: f64,
    /// The mask and its id. Only an estimator that simulates needs the id.
    pub mask: (String, M::Mask),
    pub region: Region,
}

impl<M: Model> Sample<'_, M> {
    /// The estimates of a checked estimator, given with its id. They are those of `spreadlab fit`
    /// with this seed.
    pub fn estimate(self, estimator: &(String, M::Estimator), seed: u64) -> Vec<Estimate> {
        let job = Job::<M> {
            known: self.known,
            run: self.run,
            looks: &[self.look],
            masks: &[self.mask],
            regions: &[vec![self.region]],
            estimators: std::slice::from_ref(estimator),
            stream: Stream::of_fit(seed),
        };
        let mut estimates = Vec::new();
        M::estimate(&job, &mut |_, _, found| estimates.push(found.estimate));
        estimates
    }
}

/// The infected and the surveyed sites of a plot whose cells run along x first.
pub fn grids(size: &[usize], cells: &[Option<bool>]) -> Result<(BitGrid, BitGrid)> {
    let volume = size.iter().try_fold(1usize, |volume, side| volume.checked_mul(*side));
    if !(1..=3).contains(&size.len()) || cells.is_empty() || volume != Some(cells.len()) {
        refuse!(
            "give 1 to 3 sides, and a cell for each site; {size:?} does not fit {} cells",
            cells.len()
        );
    }
    let [width, height, depth] = [0, 1, 2].map(|axis| size.get(axis).copied().unwrap_or(1));
    let bounds = Bounds { origin: [0; 3], size: [width, height, depth] };
    if !bounds.is_allowed() {
        refuse!("a plot of {size:?} is over the limit of {MAX_VOLUME} sites");
    }
    let grid = |wanted: fn(Option<bool>) -> bool| {
        let chosen = cells.iter().enumerate().filter(|(_, cell)| wanted(**cell));
        let site = |index: usize| [index % width, index / width % height, index / width / height];
        BitGrid::from_sites(bounds, chosen.map(|(index, _)| site(index).map(|at| at as i64)))
    };
    Ok((grid(|cell| cell == Some(true)), grid(|cell| cell.is_some())))
}

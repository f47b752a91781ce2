//! What the stages know of a model.

use super::estimate::{Detailed, Details};
use super::region::Region;
use crate::error::Result;
use crate::settings::{Checked, Key, Record, Style, Variant, Variants};
use crate::stats::stream::Stream;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

/// The most bytes that one replicate may take. It is held in memory whole, at all its looks, which
/// are the times at which it is observed.
pub const MAX_REPLICATE_BYTES: f64 = (1 << 30) as f64;

/// A model as plain data, for the code that needs none of its types.
#[derive(Clone, Copy, Debug)]
pub struct About {
    pub name: &'static str,
    pub simulator_version: u32,
    pub parameters: &'static [Key],
    pub masks: &'static [Variant],
    pub estimators: &'static [Variant],
    /// The names of the counts behind an estimate.
    pub details: &'static [&'static str],
    pub derived: &'static [&'static str],
    pub estimands: &'static [&'static str],
}

/// Where a run stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Horizon {
    pub end: f64,
    /// The name of the parameter that says where a run stops. It is also the unit of the looks.
    pub unit: &'static str,
    /// Whether looks are whole numbers.
    pub whole: bool,
}

/// What every estimator says of itself, whatever its model.
pub trait Method {
    /// The name of its method for intervals, which is `none` if it gives none, and their level.
    fn interval(&self) -> (&'static str, f64);

    /// The number of the latest correction that changed the estimator's rows, so that rows stored
    /// before it are redone. Corrections are numbered from 1 across the estimators of a model.
    fn revision(&self) -> u32 {
        0
    }

    /// About how many nanoseconds an estimate takes, if simulating the data that it sees takes
    /// `simulation` nanoseconds. See [`Model::cost`].
    fn cost(&self, simulation: f64) -> f64 {
        0.2 * simulation
    }

    /// Whether the estimates can have the status `prior_only`. If so, their only other status is
    /// `ok`.
    fn has_prior(&self) -> bool {
        false
    }
}

/// One replicate, ready for its estimators.
pub struct Job<'a, M: Model> {
    pub known: &'a M::Known,
    pub run: &'a M::Run,
    pub looks: &'a [f64],
    /// The masks, each with its id.
    pub masks: &'a [(String, M::Mask)],
    /// The regions of the masks, indexed by look and then by mask.
    pub regions: &'a [Vec<Region>],
    /// The estimators, each with its id.
    pub estimators: &'a [(String, M::Estimator)],
    pub stream: Stream,
}

/// Each mask or estimator with its id.
pub fn with_ids<T: Variants>(items: impl IntoIterator<Item = T>) -> Vec<(String, T)> {
    items.into_iter().map(|item| (item.id(), item)).collect()
}

/// A look, a mask and an estimator, by their indices in a [`Job`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub look: usize,
    pub mask: usize,
    pub estimator: usize,
}

/// Takes an estimate, with its slot and its region.
pub type Emit<'a, D> = dyn FnMut(Slot, &Region, Detailed<D>) + 'a;

/// The estimates of one run, each with its slot.
pub type SlotEstimates<D> = Vec<(Slot, Detailed<D>)>;

impl<M: Model> Job<'_, M> {
    /// The slots of one look, in the order of their rows.
    pub fn slots(&self, look: usize) -> impl Iterator<Item = Slot> + use<M> {
        let estimators = self.estimators.len();
        (0..self.masks.len()).flat_map(move |mask| {
            (0..estimators).map(move |estimator| Slot { look, mask, estimator })
        })
    }

    /// The random stream of an estimator that simulates. It does not depend on which other looks,
    /// masks and estimators there are.
    pub fn stream_for(&self, slot: Slot) -> Stream {
        let (mask, estimator) = (&self.masks[slot.mask].0, &self.estimators[slot.estimator].0);
        self.stream.named(mask).named(estimator).numbered(self.looks[slot.look].to_bits())
    }
}

/// The canonical text of a process's law, from which cell ids and random streams derive. The
/// parameters must have been through [`Model::resolve`]. docs/reproducibility.md fixes the text.
pub fn law<M: Model>(parameters: &M::Parameters) -> String {
    let mut entries = parameters.changed(Style::Exact);
    entries.retain(|(key, _)| key.rules.sets_law);
    entries.sort_by_key(|(key, _)| key.name);
    let lines = entries.iter().map(|(key, value)| format!("{}={value}\n", key.name));
    format!("{}\n{}", M::NAME, lines.collect::<String>())
}

pub trait Model: Copy + Debug + Send + Sync + 'static {
    const NAME: &'static str;
    /// The version of the simulator. Any change to the draws must raise it.
    const SIMULATOR_VERSION: u32;
    /// The names of the values of [`Self::derived`].
    const DERIVED: &'static [&'static str] = &[];
    /// Every value that the `parameter` column can have in a simulation.
    const ESTIMANDS: &'static [&'static str];

    /// Whether a run that ends later also shows every earlier look, as a series of counts does.
    const SHOWS_EARLIER_LOOKS: bool = false;

    /// What a config says of the process. Observed data have only some of them.
    type Parameters: Record + Clone + Debug + Default + Serialize + DeserializeOwned + Send + Sync;
    type Mask: Variants;
    type Estimator: Variants;
    /// The counts behind an estimate.
    type Details: Details;
    /// The law of a simulation.
    type Process: Send + Sync;
    /// What estimators are told beside the data.
    type Known: Send + Sync;
    /// One replicate, at all its looks.
    type Run: Clone + Debug + Send + Sync + 'static;

    fn about() -> About {
        About {
            name: Self::NAME,
            simulator_version: Self::SIMULATOR_VERSION,
            parameters: Self::Parameters::keys(),
            masks: Self::Mask::variants(),
            estimators: Self::Estimator::variants(),
            details: Self::Details::NAMES,
            derived: Self::DERIVED,
            estimands: Self::ESTIMANDS,
        }
    }

    /// The estimand of this name, if the model has one.
    fn estimand(name: &str) -> Option<&'static str> {
        Self::ESTIMANDS.iter().copied().find(|estimand| *estimand == name)
    }

    /// The recommended mask.
    fn default_mask() -> Self::Mask;
    /// The recommended estimator.
    fn default_estimator() -> Self::Estimator;

    /// Rewrites parameters that can be given in several forms in one form, so that equal laws are
    /// one cell. Each parameter must already be within its range.
    fn resolve(parameters: &mut Self::Parameters) -> Checked<()>;
    fn process(parameters: &Self::Parameters) -> Checked<Self::Process>;
    fn known(parameters: &Self::Parameters) -> Checked<Self::Known>;

    /// The share that a mask is asked to remove, if it takes one.
    fn fraction(_mask: &Self::Mask) -> Option<f64> {
        None
    }

    /// Refuses options of a mask that contradict one another.
    fn check_mask(_mask: &Self::Mask) -> Checked<()> {
        Ok(())
    }

    /// Refuses a mask that can select nothing from this process.
    fn check_mask_on(_process: &Self::Process, _mask: &Self::Mask) -> Checked<()> {
        Ok(())
    }

    fn method(estimator: &Self::Estimator) -> &dyn Method;

    /// Refuses options of an estimator that contradict one another, or what is known.
    fn check_estimator(estimator: &Self::Estimator, known: &Self::Known) -> Checked<()>;

    fn horizon(process: &Self::Process) -> Horizon;

    /// Where the runs of a user's simulator stop. It needs only the parameters that say so.
    fn stated_horizon(parameters: &Self::Parameters) -> Checked<Horizon> {
        Self::process(parameters).map(|process| Self::horizon(&process))
    }

    /// Makes the run stop at `end`, in the unit of its horizon.
    fn stop_at(parameters: &mut Self::Parameters, end: f64);

    /// About how many nanoseconds it takes to simulate a replicate. This decides how replicates are
    /// divided into parts. All shards must agree on that, so it uses exact arithmetic only. Stored
    /// studies do not depend on it.
    fn cost(process: &Self::Process) -> f64;

    /// Returns how many regions a mask is estimated on at a look, and how much time each covers.
    fn extent(_mask: &Self::Mask, look: f64) -> (f64, f64) {
        (1.0, look)
    }

    /// The value of an estimand that divides dying out from spreading, if it has a known one.
    fn critical(
        _parameters: &Self::Parameters,
        _known: &Self::Known,
        _estimand: &str,
    ) -> Option<f64> {
        None
    }

    /// Refuses a replicate that is too large to hold at these looks, or to store if it is `stored`.
    fn check_size(process: &Self::Process, looks: &[f64], stored: bool) -> Checked<()>;

    /// Quantities that follow from what is known, such as a critical value.
    fn derived(_known: &Self::Known) -> Vec<f64> {
        Vec::new()
    }

    /// Simulates one replicate. `looks` are in ascending order, and end at the horizon or before
    /// it.
    fn simulate(process: &Self::Process, looks: &[f64], stream: Stream) -> Result<Self::Run>;

    /// How many replicates [`Self::simulate_many`] should be given at once.
    fn lanes(_process: &Self::Process) -> usize {
        1
    }

    /// The same runs as [`Self::simulate`] gives for each stream, in less time if the model can.
    fn simulate_many(
        process: &Self::Process,
        looks: &[f64],
        streams: &[Stream],
    ) -> Vec<Result<Self::Run>> {
        streams.iter().map(|stream| Self::simulate(process, looks, *stream)).collect()
    }

    /// The region of each mask at each look.
    fn regions(
        known: &Self::Known,
        run: &Self::Run,
        looks: &[f64],
        masks: &[(String, Self::Mask)],
    ) -> Vec<Vec<Region>>;

    /// Emits the estimates of each slot, in the order of [`Job::slots`]. Each comes with its
    /// region, which is the mask's unless the mask slides.
    fn estimate(job: &Job<Self>, emit: &mut Emit<Self::Details>);

    /// What [`Self::estimate`] would emit for each of some runs from one call of
    /// [`Self::simulate_many`], if the model has a faster way. `job` is that of the first run, and the
    /// estimates of all must be on its regions.
    fn estimate_together(
        _job: &Job<Self>,
        _runs: &[&Self::Run],
    ) -> Option<Vec<SlotEstimates<Self::Details>>> {
        None
    }

    /// The steps of a region at the time `look`, counted from 1, each with how much infection it was
    /// exposed to. They weigh a truth that changes from step to step. A model without steps has none.
    fn exposures(
        _known: &Self::Known,
        _run: &Self::Run,
        _look: f64,
        _region: &Region,
    ) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// The truth of an estimand that a user has not given, if it follows from those that are `given`.
    fn implied_truth(
        _known: &Self::Known,
        _estimand: &str,
        _given: &dyn Fn(&str) -> Option<f64>,
    ) -> Option<f64> {
        None
    }

    fn truth(process: &Self::Process, region: &Region, parameter: &str) -> Option<f64>;

    /// The truth in one run at the time `look`. It is [`Self::truth`], unless it differs between runs.
    fn truth_in_run(
        process: &Self::Process,
        _run: &Self::Run,
        _look: f64,
        region: &Region,
        parameter: &str,
    ) -> Option<f64> {
        Self::truth(process, region, parameter)
    }
}

//! The mathematics: each model's process, masks and estimators. No files, no Arrow, no YAML.

pub mod branching;
pub mod contact;
pub mod discrete_contact;
mod estimate;
pub mod keys;
mod params;
mod region;

pub use estimate::{Estimate, Status};
pub use params::{Params, Spec, Variant};
pub use region::{Region, Shape, Window};

use crate::error::Result;
use crate::stats::stream::Stream;
use keys::{Checked, Key};

/// A replicate is held whole, at all its looks.
const MAX_REPLICATE_BYTES: f64 = (1 << 30) as f64;

/// Declares the list of models, as [`ModelKind`] and the macro `for_model!`.
macro_rules! models {
    ($($variant:ident => $module:ident),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ModelKind { $($variant),+ }

        impl ModelKind {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
        }

        /// Evaluates `$body` with `$M` naming the type of the model `$kind`.
        macro_rules! for_model {
            ($kind:expr, $M:ident => $body:expr) => {
                match $kind {
                    $($crate::models::ModelKind::$variant => {
                        type $M = $crate::models::$module::$variant;
                        $body
                    })+
                }
            };
        }
        pub(crate) use for_model;
    };
}

models!(Contact => contact, DiscreteContact => discrete_contact, Branching => branching);

impl ModelKind {
    pub fn about(self) -> &'static About {
        for_model!(self, M => M::ABOUT)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.about().name == name)
    }
}

/// What configs, datasets and reports need to know of a model.
pub struct About {
    pub name: &'static str,
    /// Raised by any change to the draws.
    pub simulator_version: u32,
    pub parameters: &'static [Key],
    pub masks: &'static [Variant],
    pub estimators: &'static [Variant],
    /// The recommended mask and estimator, as JSON in the form that a config gives them.
    pub default_mask: &'static str,
    pub default_estimator: &'static str,
    /// The names of [`Estimate::details`].
    pub details: &'static [&'static str],
    /// The names of [`Model::derived`].
    pub derived: &'static [&'static str],
}

/// Where a run stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Horizon {
    pub end: f64,
    /// The parameter that says so, which is also the unit of the looks.
    pub unit: &'static str,
    /// Whether looks are whole numbers.
    pub whole: bool,
}

/// One replicate, ready for its estimators.
pub struct Job<'a, M: Model> {
    pub known: &'a M::Known,
    pub run: &'a M::Run,
    pub looks: &'a [f64],
    pub masks: &'a [(String, M::Mask)],
    /// By look, then by mask.
    pub regions: &'a [Vec<Region>],
    pub estimators: &'a [(String, M::Estimator)],
    pub stream: Stream,
}

/// A look, a mask and an estimator, by their places in a [`Job`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub look: usize,
    pub mask: usize,
    pub estimator: usize,
}

impl<M: Model> Job<'_, M> {
    /// The slots of one look, in the order of their rows.
    pub fn slots(&self, look: usize) -> impl Iterator<Item = Slot> + use<M> {
        let estimators = self.estimators.len();
        (0..self.masks.len()).flat_map(move |mask| {
            (0..estimators).map(move |estimator| Slot { look, mask, estimator })
        })
    }

    /// The stream of an estimator that simulates. Other looks, masks and estimators leave it alone.
    pub fn stream_for(&self, slot: Slot) -> Stream {
        let (mask, estimator) = (&self.masks[slot.mask].0, &self.estimators[slot.estimator].0);
        self.stream.named(mask).named(estimator).numbered(self.looks[slot.look].to_bits())
    }
}

pub trait Model: Sized + 'static {
    const ABOUT: &'static About;

    /// The law of a simulation.
    type Process: Send + Sync;
    /// What estimators are told beside the data.
    type Known: Send + Sync;
    /// One replicate, at all its looks.
    type Run: Clone + Send + Sync + 'static;
    type Mask: Send + Sync;
    type Estimator: Send + Sync;

    /// Rewrites parameters that have several spellings in one, so that equal laws are one cell.
    fn resolve(params: &mut Params) -> Checked<()>;
    fn process(params: &Params) -> Checked<Self::Process>;
    fn known(params: &Params) -> Checked<Self::Known>;
    fn mask(spec: &Spec) -> Checked<Self::Mask>;
    fn estimator(spec: &Spec, known: &Self::Known) -> Checked<Self::Estimator>;

    /// Each mask with its id.
    fn masks(specs: &[Spec]) -> Checked<Vec<(String, Self::Mask)>> {
        specs.iter().map(|spec| Ok((spec.id(), Self::mask(spec)?))).collect()
    }

    /// Each estimator with its id.
    fn estimators(specs: &[Spec], known: &Self::Known) -> Checked<Vec<(String, Self::Estimator)>> {
        specs.iter().map(|spec| Ok((spec.id(), Self::estimator(spec, known)?))).collect()
    }

    /// The latest correction that changed this estimator's rows, so that stored ones are redone.
    /// Corrections are numbered from 1 across the model's estimators.
    fn revision(_estimator: &Spec) -> u32 {
        0
    }

    /// Refuses a mask that can select nothing from this process.
    fn check_mask(_process: &Self::Process, _mask: &Self::Mask) -> Checked<()> {
        Ok(())
    }

    fn horizon(process: &Self::Process) -> Horizon;

    /// About how many nanoseconds a replicate takes. It sets the bounds of parts, so it belongs to
    /// the file format: it uses exact arithmetic only, and must never change.
    fn cost(process: &Self::Process) -> f64;

    /// Refuses a replicate that is too large to hold at these looks, or to store if it is `stored`.
    fn check_size(_process: &Self::Process, _looks: &[f64], _stored: bool) -> Checked<()> {
        Ok(())
    }

    /// Quantities that follow from what is known, such as a critical value.
    fn derived(_known: &Self::Known) -> Vec<f64> {
        Vec::new()
    }

    /// `looks` rise, and end at the horizon or before it.
    fn simulate(process: &Self::Process, looks: &[f64], stream: Stream) -> Result<Self::Run>;

    /// The region of each mask at each look.
    fn regions(
        known: &Self::Known,
        run: &Self::Run,
        looks: &[f64],
        masks: &[(String, Self::Mask)],
    ) -> Vec<Vec<Region>>;

    /// Emits one estimate for each slot and parameter, in the order of [`Job::slots`].
    fn estimate(job: &Job<Self>, emit: &mut dyn FnMut(Slot, Estimate));

    fn truth(process: &Self::Process, region: &Region, parameter: &str) -> Option<f64>;
}

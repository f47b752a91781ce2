//! The list of models, and the way from a design's plain data to its model's types.

use super::own::OwnEstimator;
use super::truth::RunAndTruths;
use crate::error::Result;
use crate::models::{About, Model};
use std::sync::Arc;

/// The runs of a study of observed files.
pub trait RunSource<M: Model>: std::fmt::Debug + Send + Sync {
    /// A replicate of a cell, and as many of the next as are read together with it.
    fn read_from(&self, cell: usize, replicate: u64) -> Result<Vec<RunAndTruths<M>>>;
}

/// One run for each cell.
impl<M: Model> RunSource<M> for Vec<RunAndTruths<M>> {
    fn read_from(&self, cell: usize, _: u64) -> Result<Vec<RunAndTruths<M>>> {
        Ok(vec![self[cell].clone()])
    }
}

/// The settings of a design, in the types of its model.
#[derive(Clone, Debug)]
pub struct Typed<M: Model> {
    /// One for each cell.
    pub parameters: Vec<M::Parameters>,
    /// Present if the cells are observed files that have just been read.
    pub observations: Option<Arc<dyn RunSource<M>>>,
    /// Each with its id.
    pub masks: Vec<(String, M::Mask)>,
    /// The built-in estimators, each with its id.
    pub estimators: Vec<(String, M::Estimator)>,
    /// The index of each of those among all the estimators of the study.
    pub built_in_indices: Vec<usize>,
    /// The user's estimators.
    pub own_estimators: Vec<OwnEstimator>,
}

impl<M: Model> Typed<M> {
    pub fn estimator_count(&self) -> usize {
        self.estimators.len() + self.own_estimators.len()
    }

    /// One item for each estimator, in the study's order: `built_in` has those of the built-in ones,
    /// and `of_own` makes those of the user's.
    pub fn merged<T>(&self, mut built_in: Vec<T>, of_own: impl Fn(&OwnEstimator) -> T) -> Vec<T> {
        self.own_estimators
            .iter()
            .for_each(|estimator| built_in.insert(estimator.index, of_own(estimator)));
        built_in
    }
}

/// Declares the list of models, as [`ModelKind`], [`AnyTyped`], and a macro to open each.
macro_rules! models {
    ($($variant:ident => $module:ident),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ModelKind { $($variant),+ }

        impl ModelKind {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
        }

        #[derive(Clone, Debug)]
        pub enum AnyTyped { $($variant(Typed<crate::models::$module::$variant>)),+ }

        $(impl From<Typed<crate::models::$module::$variant>> for AnyTyped {
            fn from(typed: Typed<crate::models::$module::$variant>) -> Self {
                Self::$variant(typed)
            }
        })+

        $(/// From a mapping in YAML or JSON, as under `parameters` in a config.
        impl std::str::FromStr for crate::models::$module::Parameters {
            type Err = crate::Error;

            fn from_str(text: &str) -> Result<Self> {
                Ok(super::values::read(&super::yaml::parse_value(text)?)?)
            }
        })+

        /// Evaluates `$body` with `$M` naming the type of the model `$kind`.
        macro_rules! for_model {
            ($kind:expr, $M:ident => $body:expr) => {
                match $kind {
                    $($crate::config::ModelKind::$variant => {
                        type $M = $crate::models::$module::$variant;
                        $body
                    })+
                }
            };
        }

        /// Evaluates `$body` with `$typed` bound to the [`Typed`] within an [`AnyTyped`].
        macro_rules! with_typed {
            ($any:expr, $typed:ident => $body:expr) => {
                match $any {
                    $($crate::config::AnyTyped::$variant($typed) => $body,)+
                }
            };
        }

        pub(crate) use {for_model, with_typed};
    };
}

models!(Contact => contact, DiscreteContact => discrete_contact, Branching => branching, Hosts => hosts);

impl ModelKind {
    pub fn about(self) -> About {
        for_model!(self, M => M::about())
    }
}

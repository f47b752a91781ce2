//! The list of models, and the way from a design's plain data to its model's types.

use crate::models::{About, Model};
use std::sync::Arc;

/// The settings of a design, in the types of its model.
#[derive(Clone, Debug)]
pub struct Typed<M: Model> {
    /// One for each cell.
    pub parameters: Vec<M::Parameters>,
    /// One for each cell, if they are observed files that have just been read; else none.
    pub observations: Vec<Arc<M::Run>>,
    /// Each with its id.
    pub masks: Vec<(String, M::Mask)>,
    pub estimators: Vec<(String, M::Estimator)>,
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

models!(Contact => contact, DiscreteContact => discrete_contact, Branching => branching);

impl ModelKind {
    pub fn about(self) -> About {
        for_model!(self, M => M::about())
    }
}

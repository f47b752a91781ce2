//! Fit your own data: the same masks, estimators and columns as in a study, with checks of whether
//! the model suits them.
//!
//! [`Contact`], [`DiscreteContact`] and [`Branching`] hold the options of `spreadlab fit`, each
//! under the name of its flag.
//!
//! ```
//! use spreadlab::arrow::array::{ArrayRef, Int64Array, RecordBatch};
//! use spreadlab::fit::{Branching, Data, Fit};
//! use std::sync::Arc;
//!
//! let cases: ArrayRef = Arc::new(Int64Array::from(vec![2, 3, 5, 8, 12, 17, 22, 31, 40, 57]));
//! let table = RecordBatch::try_from_iter([("cases", cases)])?;
//!
//! let mut options = Branching::default();
//! options.offspring.si_mean = Some(2.6);
//! options.offspring.si_sd = Some(1.5);
//! options.windows.window = Some(7);
//! let answer = options.fit(&Data::arrow("outbreak", [table]))?; // or Data::path("cases.csv")
//!
//! assert!(answer.estimates().all(|r| r.value.unwrap() > 1.0));
//! assert!(answer.checks().iter().any(|check| check.check == "dispersion" && check.passed));
//! println!("{}", answer.text());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod branching;
mod cells;
mod contact;
mod discrete_contact;
mod estimation;
mod fittable;
mod flag;
mod models;

pub use crate::check::Check;
pub use crate::input::Data;
pub use crate::input::options::*;
pub use answer::Answer;
pub use branching::WindowOptions;
pub use contact::SnapshotMaskOptions;
pub use discrete_contact::MapMaskOptions;
pub use estimation::EstimationOptions;
pub(crate) use fittable::Fittable;
pub use flag::{Flag, FlagValues};
pub use models::{Branching, Contact, DiscreteContact, Fit};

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

// # A tour, for those who change this module
//
// A fit decides first, and words its decisions afterwards. No decision reads a sentence.
//
// 1. **Read.** `models.rs` has each model's options. Its `Fit::fit` has `input/` turn the file into
//    an `Observation` for each group, and parses `--estimator`, once, into a `Choice`.
// 2. **Decide.** Each observation, with those options, is a `Task`. The model's `Fittable::fit`
//    turns it into a `Fitted`: the rows for scripts, a `Headline` (one estimate with its estimator,
//    level, window and direction), the checks of the data, and the model's own `Evidence`.
//    The estimator of the headline is called the *leader*. It need not be that of the rows: scripts
//    rely on those, so they keep their estimator even where the data fail it.
// 3. **Word.** `Fittable::wording`, `tables` and `chart` are functions of the `Fitted`.
//    `groups.rs` arranges them as blocks, from which come the text and the page; `rows.rs` makes
//    Arrow of the rows; `messages.rs` picks the notes and warnings. `Answer` is the public face of these.
//
// ## Where a new check of the data goes
//
// - A doubt about how a *file* was read goes in `input/`, through `Remarks::doubt`.
// - A check of whether the data suit a *model* is a function in that model's `checks.rs` here (for
//   maps, beside what it tests), which returns a `Check`. The mathematics that it needs goes in `models/`.
//   Add it to `Fitted::checks` in the model's `fit`, and to its `Fittable::check` for studies of observed
//   files. If it concerns only an estimator that does not lead, it goes in `Fitted::other_checks`.
//
// A failed check is a warning, and is on the page and in `--checks`, with no more work. If it could
// reverse the answer, `Check::with_caution` puts a sentence in the headline too. Last, add it to the
// table of checks in docs/fit.md.

mod answer;
mod branching;
mod cells;
mod contact;
mod discrete_contact;
mod estimation;
mod fittable;
mod flag;
mod groups;
mod headline;
mod messages;
mod models;
mod rows;

pub use crate::check::Check;
pub use crate::input::Data;
pub use crate::input::options::*;
pub use answer::Answer;
pub use branching::{Forecaster, WindowOptions};
pub use contact::SnapshotMaskOptions;
pub use discrete_contact::MapMaskOptions;
pub use estimation::EstimationOptions;
pub(crate) use fittable::Fittable;
pub use flag::{Flag, FlagValues};
#[cfg(feature = "cli")]
pub(crate) use messages::Beside;
pub use models::{Branching, Contact, DiscreteContact, Fit};

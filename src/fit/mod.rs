//! Fit your own data: the same masks, estimators and columns as in a study, with checks of whether
//! the model suits them.
//!
//! [`Contact`], [`DiscreteContact`], [`Hosts`] and [`Branching`] hold the options of `spreadlab fit`,
//! each under the name of its flag.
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
// A fit decides first, and words its decisions afterwards. No decision reads a sentence. Only a
// check is worded where it is made, so that its condition and its advice stand together.
//
// 1. **Read.** `models.rs` has each model's options. Its `Fit::fit` has `input/` turn the file into
//    an `Observation` for each group, and parses `--estimator`, once, into a `Choice`.
// 2. **Decide.** Each observation, with those options, is a `Task`. The model's `Fittable::fit`
//    turns it into a `Fitted`: the rows for scripts, a `Headline` (no words, but one estimate
//    with its estimator, level, window and direction), the checks of the data, and the model's own `Evidence`.
//    The estimator of the headline is called the *leader*. It need not be that of the rows: scripts
//    rely on those, so they keep their estimator even where the data fail it.
// 3. **Word.** `Fittable::wording`, `tables` and `chart` are functions of the `Fitted`.
//    `groups.rs` arranges them as blocks, from which come the text and the page; `rows.rs` makes
//    Arrow of the rows; `messages.rs` picks the notes and warnings. `Answer` is the public face of these.
//
// ## Where a new check of the data goes
//
// - If the cure is a flag that reads the *file* another way, such as `--cumulative`, it is a doubt in
//   `input/`: `Remarks::doubt`, or `Remarks::grave_doubt` if it could reverse the answer.
// - If the data are read rightly but may not suit the *model*, it is a function that returns a `Check`,
//   with its mathematics in `models/`. Add it to one list, which serves both `fit` and studies:
//   - counts, whatever the estimator: `all` in `branching/count_checks.rs`;
//   - counts, for the Poisson model's estimators only: `of_poisson_model` in `branching/poisson_checks.rs`;
//   - maps: the list in `MapFit::fit`, in `discrete_contact/mod.rs`;
//   - a snapshot: `contact/checks.rs`.
//
// A failed check in `Fitted::checks` is a warning, and is on the page and in `--checks`, with no more
// work. If it could reverse the answer, `Check::with_caution` puts a sentence on the answer's first
// line, or in its group's row. That does not change the verdict: only `Headline::direction` does.
// Last, add it to the table of checks in docs/fit.md. Scripts read its name, so that stays for good.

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
mod hosts;
mod messages;
mod models;
mod rows;
mod spread;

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
pub use hosts::HostMaskOptions;
#[cfg(feature = "cli")]
pub(crate) use messages::Beside;
pub use models::{Branching, Contact, DiscreteContact, Fit, Hosts};

//! Users' own estimators, simulators and forecasters: the tables that they are given, the call, and
//! the tables that they answer.
//!
//! [`Calls`] gives a table to a function, or starts a command on it. If a batch fails, it finds the
//! item at fault by halving the batch.
//!
//! - For an estimator, a model adds a batch of observations to [`Observations`], and [`Calls::ask`]
//!   checks what comes back into [`Answers`].
//! - [`Calls::simulate`] gives a simulator seeds, and the model makes a run of the rows of each.
//! - [`Calls::forecast`] gives a forecaster the counts as they were known at one origin.

mod answers;
mod calls;
mod columns;
mod command;
mod estimator;
mod forecaster;
mod observations;
mod process;
mod run_rows;
mod simulator;
mod watchdog;

pub use answers::OwnAnswer;
pub use calls::{Calls, Function, Functions, Raised};
pub use command::shown;
pub use estimator::Question;
pub use forecaster::Assignment;
pub use observations::{MaskedLook, Observations, Tabular};
pub use simulator::Order;

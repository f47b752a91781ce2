//! Users' own estimators: the table that they are given, the call, and the table that they answer.
//!
//! A model adds a batch of observations to [`Observations`]. [`Calls::ask`] gives that table to a
//! function, or starts a command on it, and checks what comes back into [`Answers`].

mod answers;
mod calls;
mod command;
mod observations;
mod process;
mod watchdog;

pub use answers::{Answers, OwnAnswer};
pub use calls::{Calls, Function, Question};
pub use command::shown;
pub use observations::{MaskedLook, Observations, Tabular};

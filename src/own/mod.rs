//! Users' own estimators: the table that they are given, the call, and the table that they answer.

mod answers;
mod calls;
mod command;
mod observations;
mod process;
mod watchdog;

pub use answers::{Answer, Answers};
pub use calls::{Calls, Function, Question};
pub use command::shown;
pub use observations::{Observations, Tabular, View};

//! What a run tells its caller while it works.

use super::Outcome;

/// Something that happened during a call of a [`Runner`](super::Runner). The wording of the texts
/// may change between versions.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What was read or done.
    Note(&'a str),
    /// Something that the user should look into.
    Warning(&'a str),
    /// How far the simulating, masking and estimating of a study have come. It is sent often, from
    /// any thread: first with `done` at 0, and last, if all goes well, with `done` at 1.
    #[non_exhaustive]
    Progress {
        /// The study's name.
        study: &'a str,
        /// The share of the expected work, from 0 to 1.
        done: f64,
    },
    /// A study has been through all the stages that were asked for.
    Finished(&'a Outcome),
}

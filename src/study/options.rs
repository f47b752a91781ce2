//! How much of a study to run.

use super::{Shard, Stage};

/// How much of a study to run. The default is all of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The stage, or all of them.
    pub stage: Stage,
    /// Do only this shard's parts, and stop after estimating.
    pub shard: Option<Shard>,
    /// Summarise a study even if parts of it are missing.
    pub partial: bool,
    /// Refuse, with [`Error::FolderChanged`](crate::Error::FolderChanged), if the folder holds another config.
    pub frozen: bool,
}

impl RunOptions {
    pub(super) fn reports(&self) -> bool {
        self.shard.is_none() && matches!(self.stage, Stage::All | Stage::Report)
    }

    pub(super) fn aggregates(&self) -> bool {
        self.reports() || self.stage == Stage::Aggregate
    }
}

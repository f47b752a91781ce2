//! What the user asks to be done for one study.

use crate::config::Design;
use crate::store::{Dataset, Folder};

/// Which of the stages to run. Each does only what is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Simulate, mask, estimate, aggregate and report.
    #[default]
    All,
    /// Write `snapshots/`.
    Simulate,
    /// Read `snapshots/`, and write `masks/`.
    Mask,
    /// Read `snapshots/` and `masks/`, and write `estimates/`.
    Estimate,
    /// Read `estimates/`, and write the summary.
    Aggregate,
    /// Write the report, after aggregating if need be.
    Report,
}

impl Stage {
    /// Whether it writes any of the three datasets.
    pub(crate) fn writes_datasets(self) -> bool {
        !matches!(self, Self::Aggregate | Self::Report)
    }

    /// The dataset that it writes, if it writes just one.
    pub(super) fn only_dataset(self) -> Option<Dataset> {
        match self {
            Self::Simulate => Some(Dataset::Snapshots),
            Self::Mask => Some(Dataset::Masks),
            Self::Estimate => Some(Dataset::Estimates),
            Self::All | Self::Aggregate | Self::Report => None,
        }
    }
}

/// One study's config, with its folder and the user's flags. Planning and running only read it.
pub struct RunRequest {
    pub design: Design,
    pub folder: Folder,
    pub stage: Stage,
    /// For a shard: by share, whether the share is this shard's to do.
    pub shares: Option<Vec<bool>>,
    /// Whether stored runs that the config no longer has may be lost.
    pub overwrite: bool,
}

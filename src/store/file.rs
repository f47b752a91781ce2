//! A Parquet file of a dataset, and the folders that it can be in.

use super::{Dataset, Stamp};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Where in a study's folder a file of a dataset is. Users' globs see only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In `snapshots/`, `masks/` or `estimates/`.
    Dataset,
    /// In `outdated/`, until new files hold its replicates.
    Outdated,
    /// The same, but `--overwrite` has allowed the loss of what the new files will not hold.
    Discarded,
    /// In `kept/`, as it has estimates of a user's estimator that no new file will hold.
    Kept,
    /// In `set-aside/`, as it is damaged or belongs to another study. No run reads it again.
    SetAside,
}

#[derive(Debug)]
pub struct StoredFile {
    pub dataset: Dataset,
    /// The name that it has, or had, in its dataset.
    pub name: String,
    /// Empty if it is in its dataset and has no readable stamp.
    pub fingerprint: String,
    /// Where it was found. A handover may have moved it since.
    pub location: Location,
    /// The latest correction to a built-in estimator that its estimates include.
    pub revision: u32,
    /// The version of each user's estimator whose estimates it holds, by name.
    pub own_versions: BTreeMap<String, String>,
    /// Whether this process has found its checksum right.
    pub(super) is_verified: AtomicBool,
}

impl StoredFile {
    /// A file that has been listed, but not opened.
    pub fn listed(dataset: Dataset, name: &str, fingerprint: &str, location: Location) -> Self {
        Self {
            dataset,
            name: name.into(),
            fingerprint: fingerprint.into(),
            location,
            revision: 0,
            own_versions: BTreeMap::new(),
            is_verified: false.into(),
        }
    }

    /// The same file, with what its stamp says of its estimators.
    pub fn stamped(self, stamp: &Stamp) -> Arc<Self> {
        Arc::new(Self {
            revision: stamp.revision,
            own_versions: stamp.own_versions.clone(),
            ..self
        })
    }
}

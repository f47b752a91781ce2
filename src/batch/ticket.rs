//! The ticket that lets a job take over a folder before `submit` has handed it over.
//!
//! `submit` changes a folder only once sbatch has accepted a job, and that job may start first. So
//! a ticket lies beside the frozen config for that moment, and names the one change that it allows.

use crate::config::Design;
use crate::error::Result;
use crate::files::disk;
use crate::store::Manifest;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Default, Serialize, Deserialize)]
pub struct Ticket {
    /// For each folder that is to change: the digest of the manifest that it had, if any, and that of
    /// the one that it is to get.
    changes: Vec<(Option<String>, String)>,
    /// Whether `submit` was given `--overwrite`.
    pub overwrite: bool,
}

fn change(from: Option<&Manifest>, to: &Design) -> (Option<String>, String) {
    (from.map(Manifest::digest), Manifest::of(to).digest())
}

impl Ticket {
    pub fn new<'a>(
        changes: impl Iterator<Item = (Option<&'a Manifest>, &'a Design)>,
        overwrite: bool,
    ) -> Self {
        Self { changes: changes.map(|(from, to)| change(from, to)).collect(), overwrite }
    }

    pub fn path(config: &Path) -> PathBuf {
        config.with_extension("ticket")
    }

    /// The ticket of a frozen config; one that allows nothing if it has none.
    pub fn read(config: &Path) -> Result<Self> {
        let bytes = disk::read(&Self::path(config))?.unwrap_or_default();
        Ok(serde_json::from_slice(&bytes).unwrap_or_default())
    }

    pub fn text(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub fn allows(&self, from: Option<&Manifest>, to: &Design) -> bool {
        self.changes.contains(&change(from, to))
    }
}

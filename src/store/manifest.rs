//! `manifest.json`: what a folder is meant to hold. It keeps no record of progress.

use super::version::{FORMAT_VERSION, newer_format};
use super::{Dataset, Folder, Stamp};
use crate::config::backtest::History;
use crate::config::{Design, ObservedSource};
use crate::error::{Error, Result, refuse};
use crate::files::atomic::Draft;
use crate::files::disk;
use crate::settings::Checked;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    format_version: u32,
    program_version: String,
    pub simulator_version: u32,
    pub config: Map<String, Value>,
    /// The cells of a study of observed files.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sources: Vec<ObservedSource>,
    /// What the files of a backtest came to, from which its cells follow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    history: Option<History>,
}

impl Manifest {
    pub fn of(design: &Design) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            simulator_version: design.simulator_version,
            config: design.resolved.clone(),
            sources: match design.backtest {
                Some(_) => Vec::new(),
                None => design.cells.iter().filter_map(|cell| cell.source.clone()).collect(),
            },
            history: design.backtest.as_ref().map(|backtest| History::clone(&backtest.history)),
        }
    }

    pub fn has_older_format(&self) -> bool {
        self.format_version < FORMAT_VERSION
    }

    /// Whether both describe the same study, whichever program wrote them.
    pub fn agrees_with(&self, other: &Self) -> bool {
        (self.simulator_version, &self.config, &self.sources, &self.history)
            == (other.simulator_version, &other.config, &other.sources, &other.history)
    }

    /// `None` for a folder that is free to become a study. One that holds anything else is refused.
    pub fn read(folder: &Folder) -> Result<Option<Self>> {
        if folder.root.is_file() {
            refuse!("{} is a file; give a study's folder", folder.root.display());
        }
        // Another shard may be starting in this folder, and writes the manifest before any other
        // file. So listing the folder first never finds that shard's files without their manifest.
        let unexpected = folder.unexpected_entry()?;
        let path = folder.manifest();
        let Some(bytes) = disk::read(&path)? else {
            return match unexpected {
                Some(name) if !holds_parts(folder)? => refuse!(
                    "{} is not a study: it has no manifest.json, and holds `{name}`. Nothing was changed; give an empty or new folder",
                    folder.root.display()
                ),
                _ => Ok(None),
            };
        };
        let value: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if let Some(version) =
            value["format_version"].as_u64().filter(|version| *version > FORMAT_VERSION.into())
        {
            return Err(newer_format(&path, version));
        }
        serde_json::from_value(value).map(Some).map_err(|_| {
            Error::Input(format!(
                "{} is damaged, or is not spreadlab's. Nothing was changed. If this is a study, remove that file and run its config again",
                path.display()
            ))
        })
    }

    /// A digest that is equal for manifests that describe the same study.
    pub fn digest(&self) -> String {
        let identity = (self.simulator_version, &self.config, &self.sources);
        let mut bytes = serde_json::to_vec(&identity).unwrap_or_default();
        bytes.extend(self.history.iter().flat_map(serde_json::to_vec).flatten());
        crate::stats::stream::digest(bytes)
    }

    pub fn draft(&self, folder: &Folder) -> Result<Draft> {
        let text = serde_json::to_string_pretty(self).unwrap_or_default() + "\n";
        folder.draft(&folder.manifest())?.holding(text.as_bytes())
    }

    /// Gives a study of observed files the cells that are recorded here.
    pub fn attach_to(&self, design: &mut Design) -> Checked<()> {
        match &self.history {
            Some(history) => design.attach_history(history.clone().into()),
            None if design.observed().is_some() => design.attach(&self.sources)?,
            None => {}
        }
        Ok(())
    }

    /// The study that it describes. `folder` is only named in errors.
    pub fn design(&self, folder: &Folder) -> Result<Design> {
        let design = Design::new(self.config.clone()).and_then(|mut design| {
            design.simulator_version = self.simulator_version;
            self.attach_to(&mut design)?;
            Ok(design)
        });
        design.map_err(|fault| Error::from(fault).at(folder.manifest().display()))
    }

    /// The study in a folder.
    pub fn open(folder: &Folder) -> Result<Design> {
        match Self::read(folder)? {
            Some(manifest) => manifest.design(folder),
            None => refuse!(
                "{} has no manifest.json; give the folder of a study, such as results/quickstart",
                folder.root.display()
            ),
        }
    }
}

/// Whether this is a study that has lost its manifest.
fn holds_parts(folder: &Folder) -> Result<bool> {
    for dataset in Dataset::ALL {
        if folder
            .list(dataset)?
            .iter()
            .any(|name| Stamp::read(&folder.file(dataset, name), false).is_ok())
        {
            return Ok(true);
        }
    }
    Ok(!folder.waiting_files()?.is_empty())
}

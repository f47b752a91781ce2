//! What a stored file means to a study.

use super::{Dataset, Entry, Stamp, fingerprint};
use crate::config::Design;
use crate::text::{plain, shortened};
use std::collections::HashMap;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// The study wants all its rows as they are.
    Current,
    /// Made under another config or version, and reproducible from this one's runs.
    Outdated,
    /// Other files hold some of its replicates, as after folders were merged.
    Repeated,
    /// It holds simulated data that the config would discard, for this reason.
    Surplus(String),
    Damaged(&'static str),
    /// It is not this study's.
    Foreign,
}

/// A study, with the place of each cell by its id.
pub struct Indexed<'a> {
    pub design: &'a Design,
    pub places: HashMap<&'a str, usize>,
}

impl<'a> Indexed<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self { design, places: design.places() }
    }

    pub fn place(&self, entry: &Entry) -> Option<usize> {
        self.places.get(entry.cell_id.as_str()).copied()
    }

    fn owns(&self, stamp: &Stamp) -> bool {
        self.design.seed == stamp.seed
            && stamp.cells.iter().any(|entry| self.place(entry).is_some())
    }

    fn wants(&self, dataset: Dataset, entry: &Entry) -> bool {
        let design = self.design;
        self.place(entry).is_some_and(|cell| {
            entry.range().end <= design.cells[cell].rule.max
                && entry.fingerprint == fingerprint::of_rows(design, cell, dataset, design)
        })
    }

    /// `previous` is the study that the folder's manifest describes.
    pub fn condition(
        &self,
        previous: Option<&Self>,
        dataset: Dataset,
        name: &str,
        stamp: &Stamp,
    ) -> Condition {
        if stamp.dataset != dataset.name() || name != stamp.file_name() {
            return Condition::Foreign;
        }
        let is_kept = self.design.keeps_all || dataset == Dataset::Estimates;
        if is_kept && stamp.cells.iter().all(|entry| self.wants(dataset, entry)) {
            return Condition::Current;
        }
        // With no manifest to say whose they are, all runs count as the folder's own.
        if !self.owns(stamp) && previous.is_some_and(|previous| !previous.owns(stamp)) {
            return Condition::Foreign;
        }
        match self.loss(previous, dataset, stamp) {
            Some(reason) if dataset != Dataset::Masks => Condition::Surplus(reason),
            _ => Condition::Outdated,
        }
    }

    /// What a stored file holds that the study would not.
    fn loss(&self, previous: Option<&Self>, dataset: Dataset, stamp: &Stamp) -> Option<String> {
        let design = self.design;
        let differs = |what: &str, old: &dyn ToString, new: &dyn ToString| {
            let (old, new) = (old.to_string(), new.to_string());
            (old != new).then(|| format!("{what} is {old} in the folder and {new} now"))
        };
        differs("the model", &stamp.model, &design.about().name)
            .or_else(|| differs("the seed", &stamp.seed, &design.seed))
            .or_else(|| {
                differs(
                    "the simulator's version",
                    &stamp.simulator_version,
                    &design.simulator_version,
                )
            })
            .or_else(|| stamp.cells.iter().find_map(|entry| self.loss_of_cell(previous, entry)))
            .or_else(|| {
                (dataset == Dataset::Snapshots && !design.keeps_all)
                    .then(|| "`keep: estimates` stores no snapshots".into())
            })
            .or_else(|| {
                // Without snapshots, the estimates are all that is left of the runs.
                let ids = |design: &Design| [design.mask_ids(), design.estimator_ids()].concat();
                let previous = previous.filter(|previous| !previous.design.keeps_all)?;
                let now = ids(design);
                let dropped = ids(previous.design).into_iter().find(|id| !now.contains(id))?;
                Some(format!("the config no longer has {dropped}, and no snapshots are kept"))
            })
    }

    fn loss_of_cell(&self, previous: Option<&Self>, entry: &Entry) -> Option<String> {
        let Some(cell) = self.place(entry).map(|place| &self.design.cells[place]) else {
            let source =
                previous.and_then(|own| own.design.cells[own.place(entry)?].source.as_ref());
            let values = entry
                .params
                .iter()
                .map(|(name, value)| format!("{name}={}", shortened(&plain(value))));
            return Some(match source {
                Some(source) => format!("{} is no longer among the observed files", source.name),
                None => format!(
                    "the config has no cell {} ({})",
                    entry.cell_id,
                    values.collect::<Vec<_>>().join(", ")
                ),
            });
        };
        if entry.range().end > cell.rule.max {
            return Some(format!(
                "the folder has more replicates than the {} asked for",
                cell.rule.max
            ));
        }
        // Observed data can be read again, so a file that has changed loses nothing.
        if cell.source.is_some() {
            return None;
        }
        let is_lost = |look: &&f64| cell.looks.binary_search_by(|own| own.total_cmp(look)).is_err();
        let look = entry
            .looks
            .iter()
            .find(is_lost)
            .map(|look| format!("the config has no look at {look}"));
        let recorded =
            entry.params.keys().find(|name| cell.changed.iter().all(|key| key.name != *name));
        look.or(recorded.map(|name| format!("the config no longer records `{name}`")))
    }
}

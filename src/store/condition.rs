//! Judges one stored file against a study's design, by the file's stamp.

use super::{Dataset, Reader, Stamp, StampEntry, fingerprint};
use crate::config::Design;
use crate::error::Result;
use crate::text::{plain, shortened};
use arrow::array::AsArray;
use std::collections::BTreeSet;
use std::path::Path;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// The study wants all its rows as they are.
    Current,
    /// Another config or version made it, and this study can make its runs again.
    Outdated,
    /// It is current, but other files hold some of its replicates, as after folders were merged.
    Repeated,
    /// It holds simulated data that this study would discard. The text says which.
    Surplus(String),
    /// It is truncated or corrupt. The text says how.
    Damaged(&'static str),
    /// It is not this study's.
    Foreign,
}

impl Condition {
    /// Judges the file that is called `name` in `dataset`. `previous` is the study in the folder's
    /// manifest, which differs from `design` if the config has changed.
    pub(super) fn of(
        design: &Design,
        previous: Option<&Design>,
        dataset: Dataset,
        name: &str,
        stamp: &Stamp,
    ) -> Self {
        if stamp.dataset != dataset.name() || name != stamp.file_name() {
            return Self::Foreign;
        }
        if Dataset::stored_by(design).contains(&dataset)
            && stamp.cells.iter().all(|entry| is_wanted(design, dataset, entry))
        {
            return Self::Current;
        }
        // With no manifest to say whose they are, all runs count as the folder's.
        if !belongs_to(design, stamp) && previous.is_some_and(|old| !belongs_to(old, stamp)) {
            return Self::Foreign;
        }
        match loss(design, previous, dataset, stamp) {
            Some(reason) if dataset != Dataset::Masks => Self::Surplus(reason),
            _ => Self::Outdated,
        }
    }
}

/// Whether the file has the study's seed, and one of its cells.
fn belongs_to(design: &Design, stamp: &Stamp) -> bool {
    design.seed == stamp.seed
        && stamp.cells.iter().any(|entry| design.cell_index(&entry.cell_id).is_some())
}

/// Whether the study would write exactly these rows.
fn is_wanted(design: &Design, dataset: Dataset, entry: &StampEntry) -> bool {
    design.cell_index(&entry.cell_id).is_some_and(|cell| {
        entry.range().end <= design.cells[cell].rule.max
            && entry.fingerprint == fingerprint::of_rows(design, cell, dataset, design)
    })
}

/// Says what would be lost if the study replaced this file; `None` if nothing would.
fn loss(
    design: &Design,
    previous: Option<&Design>,
    dataset: Dataset,
    stamp: &Stamp,
) -> Option<String> {
    let differs = |what: &str, old: &dyn ToString, new: &dyn ToString| {
        let (old, new) = (old.to_string(), new.to_string());
        (old != new).then(|| format!("{what} is {old} in the folder and {new} now"))
    };
    differs("the model", &stamp.model, &design.about().name)
        .or_else(|| differs("the seed", &stamp.seed, &design.seed))
        .or_else(|| {
            differs("the simulator's version", &stamp.simulator_version, &design.simulator_version)
        })
        .or_else(|| {
            let (stored, now) = stamp.own_simulator.as_ref().zip(design.simulator.as_ref())?;
            (*stored != now.version).then(|| {
                "the simulator has changed: its code, `command`, `format` or one of its `files`"
                    .into()
            })
        })
        .or_else(|| stamp.cells.iter().find_map(|entry| loss_of_cell(design, previous, entry)))
        .or_else(|| {
            (dataset == Dataset::Snapshots && !design.keeps_all)
                .then(|| "`keep: estimates` stores no snapshots".into())
        })
        .or_else(|| {
            // Without snapshots, the estimates are all that is left of the runs.
            let ids = |design: &Design| [design.mask_ids(), design.estimator_ids()].concat();
            let previous = previous.filter(|previous| !previous.keeps_all)?;
            let now = ids(design);
            let dropped = ids(previous).into_iter().find(|id| !now.contains(id))?;
            Some(format!("the config no longer has {dropped}, and no snapshots are kept"))
        })
}

/// Says what would be lost of one cell's replicates in a file.
fn loss_of_cell(design: &Design, previous: Option<&Design>, entry: &StampEntry) -> Option<String> {
    let Some(cell) = design.cell_index(&entry.cell_id).map(|index| &design.cells[index]) else {
        let source =
            previous.and_then(|old| old.cells[old.cell_index(&entry.cell_id)?].source.as_ref());
        let values =
            entry.params.iter().map(|(name, value)| format!("{name}={}", shortened(&plain(value))));
        return Some(match source {
            Some(source) if previous.is_some_and(|old| old.backtest.is_some()) => {
                format!("the config no longer has the forecasts of {}", source.name)
            }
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
    let is_lost =
        |stored: &&f64| cell.looks.binary_search_by(|look| look.total_cmp(stored)).is_err();
    let look =
        entry.looks.iter().find(is_lost).map(|look| format!("the config has no look at {look}"));
    let recorded =
        entry.params.keys().find(|name| cell.changed.iter().all(|key| key.name != *name));
    look.or(recorded.map(|name| format!("the config no longer records `{name}`")))
}

/// The names of the user's estimators whose estimates would be lost with the file at `path`,
/// because the study lacks the estimator, or one of the masks on which it was run.
pub fn dropped_estimators<'a>(design: &Design, stamp: &'a Stamp, path: &Path) -> Vec<&'a str> {
    // A file that cannot be read just now is not given up.
    let lacks_mask = std::cell::LazyCell::new(|| has_other_mask(design, path).unwrap_or(true));
    let is_dropped = |(name, version): &(&String, &String)| {
        let estimator =
            design.own_estimators().iter().find(|estimator| estimator.keys.name == **name);
        estimator.is_none_or(|estimator| estimator.accepts(version) && *lacks_mask)
    };
    stamp.own_versions.iter().filter(is_dropped).map(|(name, _)| name.as_str()).collect()
}

/// Whether a file of estimates has a mask that the study lacks.
fn has_other_mask(design: &Design, path: &Path) -> Result<bool> {
    let wanted: BTreeSet<&str> = design.masks.iter().map(|mask| mask.id.as_str()).collect();
    let mut reader = Reader::open(path)?.select(&["mask_id"]);
    while let Some(batch) = reader.next_batch()? {
        let ids = batch.columns().iter().filter_map(|column| column.as_string_opt::<i32>());
        if ids.flatten().flatten().any(|id| !wanted.contains(id)) {
            return Ok(true);
        }
    }
    Ok(false)
}

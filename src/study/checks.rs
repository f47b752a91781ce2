//! The checks of a study of observed files: each model's `Fittable::check`, on each of its masks.

use super::runner::Runner;
use crate::check::Check;
use crate::config::{Design, Typed, with_typed};
use crate::error::{Error, Result};
use crate::files::disk;
use crate::fit::Fittable;
use crate::input::{Observation, Remarks};
use crate::stages::Worker;
use crate::store::codec::Codec;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder};
use crate::text::some_of;
use rayon::prelude::*;
use std::collections::HashMap;

/// The most failed checks that are sent as warnings.
const TOLD: usize = 20;

/// The checks in a folder; none if it has no such file.
pub fn stored(folder: &Folder) -> Result<Vec<Check>> {
    let Some(bytes) = disk::read(&folder.checks())? else { return Ok(Vec::new()) };
    serde_json::from_slice(&bytes).map_err(|cause| {
        let path = folder.checks();
        Error::Failed(format!(
            "{} is damaged ({cause}); `spreadlab run` writes it again",
            path.display()
        ))
    })
}

/// Checks every cell's data under every mask. `None` if the files were not read in this run, and
/// the study stores no snapshots of them.
fn make<M: Fittable + Codec>(
    design: &Design,
    typed: &Typed<M>,
    folder: &Folder,
    inventory: &Inventory,
) -> Result<Option<Vec<Check>>> {
    if typed.observations.is_none() && !design.keeps_all {
        return Ok(None);
    }
    let of_cell = |index: usize| {
        let Some(source) = &design.cells[index].source else { return Ok(Vec::new()) };
        // Among many runs some fail any check, and the summary says how much that matters.
        if source.runs.is_some() {
            return Ok(source
                .checks
                .iter()
                .map(|check| check.clone().of_source(&source.name))
                .collect());
        }
        let run = match &typed.observations {
            Some(observations) => observations.read_from(index, 0)?.remove(0).run,
            None if inventory.stored(Dataset::Snapshots).holds(&design.whole(index)) => {
                Worker::new(design, typed, index)?.fetch(folder, inventory, 0)?
            }
            None => return Ok(Vec::new()),
        };
        let params = typed.parameters[index].clone();
        let observation =
            Observation::new(None, params, source.observed_at, run, Remarks::default());
        let mut checks = source.checks.clone();
        for (id, mask) in &typed.masks {
            checks.extend(M::check(&observation, mask)?.into_iter().map(|check| check.on_mask(id)));
        }
        Ok(checks.into_iter().map(|check| check.of_source(&source.name)).collect())
    };
    let by_cell: Vec<Vec<Check>> =
        (0..design.cells.len()).into_par_iter().map(of_cell).collect::<Result<_>>()?;
    Ok(Some(by_cell.concat()))
}

impl Runner {
    /// Brings `checks.json` up to date, and warns of the checks that failed.
    ///
    /// The checks are made when the run `aggregates`. A study with `keep: estimates` may no longer
    /// have its data by then, so it is checked by any run that has read the files.
    pub(super) fn check_data(
        &self,
        design: &Design,
        gate: &Gate,
        inventory: &Inventory,
        aggregates: bool,
    ) -> Result<Vec<Check>> {
        let folder = gate.folder;
        let checks = if design.observed().is_none() {
            Vec::new()
        } else if let Some(backtest) = &design.backtest {
            backtest.history.checks.clone()
        } else if !aggregates && design.keeps_all {
            let sources = design.cells.iter().filter_map(|cell| cell.source.as_ref());
            let named = sources.flat_map(|source| {
                source.checks.iter().map(|check| check.clone().of_source(&source.name))
            });
            named.collect()
        } else if let Some(checks) =
            with_typed!(&design.typed, typed => make(design, typed, folder, inventory)?)
        {
            let text = Check::to_json(&checks);
            if disk::read(&folder.checks())?.is_none_or(|found| found != text.as_bytes()) {
                gate.commit([folder.draft(&folder.checks())?.holding(text.as_bytes())])?;
            }
            checks
        } else {
            stored(folder)?
        };
        // Several sources and masks may fail a check in the same words.
        let (mut failed, mut places) = (Vec::<(&Check, Vec<String>)>::new(), HashMap::new());
        for check in checks.iter().filter(|check| !check.passed) {
            let place = *places.entry(&check.message).or_insert(failed.len());
            failed.extend((place == failed.len()).then(|| (check, Vec::new())));
            failed[place].1.extend(check.source.clone());
        }
        for (Check { mask_id, message, .. }, sources) in failed.iter_mut().take(TOLD) {
            sources.dedup();
            let sources = (!sources.is_empty()).then(|| some_of(sources));
            let mask = mask_id.clone().filter(|_| design.masks.len() > 1);
            let subject: Vec<String> = sources.into_iter().chain(mask).collect();
            self.warn(format!("{}: {message}", subject.join(", ")));
        }
        if failed.len() > TOLD {
            self.warn(format!(
                "{} more checks failed; the report and checks.json list them",
                failed.len() - TOLD
            ));
        }
        Ok(checks)
    }
}

//! Works out what is left to do, and refuses what cannot be done. Nothing here changes a file.

use super::part::Task;
use crate::config::Design;
use crate::error::{Error, Result, refuse};
use crate::store::inventory::{Condition, Finding, Inventory, ScanOptions, Waiting};
use crate::store::{Dataset, Folder, Manifest};
use crate::text::counted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Only the stage that writes this dataset, from the files of the stages before.
    Only(Dataset),
    /// Simulate, mask and estimate.
    Through,
    /// None of them: the estimates are about to be read.
    Reading,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub stage: Stage,
    /// If given, only the parts that are true here.
    pub scope: Option<&'a [bool]>,
    pub overwrite: bool,
    /// Whether to check every checksum, and not only the footers.
    pub verify: bool,
}

pub struct Plan {
    pub inventory: Inventory,
    pub tasks: Vec<Task>,
    pub waiting: Waiting,
    /// The folder's manifest when the plan was made.
    pub manifest: Option<Manifest>,
    /// Whether that describes this study already.
    pub is_adopted: bool,
}

/// Changes nothing on disk. The study takes the simulator version of the folder's runs.
pub fn prepare(study: &mut Design, folder: &Folder, request: Request) -> Result<Plan> {
    let manifest = Manifest::read(folder)?;
    let previous = manifest.as_ref().map(|manifest| manifest.study(folder)).transpose()?;
    if let Some(previous) =
        previous.as_ref().filter(|previous| previous.model == study.model && !request.overwrite)
    {
        study.simulator_version = previous.simulator_version;
    }
    let is_adopted =
        manifest.as_ref().is_some_and(|manifest| manifest.agrees_with(&Manifest::of(study)));
    // After a change of config any file may be outdated, whichever shard it belongs to.
    let options = ScanOptions {
        previous: previous.as_ref(),
        scope: request.scope.filter(|_| is_adopted),
        verify: request.verify,
    };
    let mut inventory = Inventory::take(study, folder, options)?;
    let waiting = inventory.add_outdated(study, folder, options)?;
    if !request.overwrite {
        refuse_losses(folder, &inventory.findings, &waiting)?;
    }
    let tasks = tasks(study, &inventory, request)?;
    let simulates = |task: &Task| task.stored_runs < task.part.count;
    let discards = |finding: &Finding| {
        finding.dataset == Dataset::Snapshots && finding.condition == Condition::Outdated
    };
    if study.observed().is_none()
        && study.simulator_version != study.about().simulator_version
        && (tasks.iter().any(simulates) || inventory.findings.iter().any(discards))
    {
        refuse!(
            "{} was simulated by version {} of the simulator, and this is version {}, which draws other numbers. \
             Its runs can be masked and estimated again, but not added to or replayed. Use another --out, or --overwrite to start afresh",
            folder.root.display(),
            study.simulator_version,
            study.about().simulator_version,
        );
    }
    Ok(Plan { inventory, tasks, waiting, manifest, is_adopted })
}

fn refuse_losses(folder: &Folder, findings: &[Finding], waiting: &Waiting) -> Result<()> {
    let reason = |finding: &Finding| match &finding.condition {
        Condition::Surplus(reason) => Some(format!("\n  {reason}")),
        _ => None,
    };
    let mut reasons: std::collections::BTreeSet<String> =
        findings.iter().filter_map(reason).collect();
    reasons.extend(waiting.surplus.iter().map(|(_, reason)| format!("\n  {reason}")));
    if reasons.is_empty() {
        return Ok(());
    }
    let more = if reasons.len() > 8 {
        format!("\n  and {} more", reasons.len() - 8)
    } else {
        String::new()
    };
    Err(Error::WouldDiscard(format!(
        "this config would discard data in {}:{}{more}\nNothing was changed. Use another --out to keep both, or --overwrite to discard them",
        folder.root.display(),
        reasons.into_iter().take(8).collect::<String>(),
    )))
}

fn tasks(study: &Design, inventory: &Inventory, request: Request) -> Result<Vec<Task>> {
    let parts =
        (0..inventory.parts.len()).filter(|part| request.scope.is_none_or(|scope| scope[*part]));
    let wanted: &[Dataset] = match &request.stage {
        Stage::Reading => &[],
        Stage::Through => inventory.datasets,
        Stage::Only(dataset) if inventory.datasets.contains(dataset) => {
            std::slice::from_ref(dataset)
        }
        Stage::Only(dataset) => {
            refuse!("with `keep: estimates` no {} are stored; use `run`", dataset.name())
        }
    };
    let parts: Vec<usize> = parts
        .filter(|part| wanted.iter().any(|dataset| inventory.needs(*part, *dataset)))
        .collect();
    if let Stage::Only(dataset) = request.stage {
        for (&earlier, command) in inventory
            .datasets
            .iter()
            .zip(["simulate", "mask"])
            .filter(|(earlier, _)| **earlier < dataset)
        {
            let lacking: Vec<usize> =
                parts.iter().copied().filter(|part| !inventory.has(*part, earlier)).collect();
            if !lacking.is_empty() {
                let (count, named) =
                    (counted(lacking.len(), "part"), inventory.describe(study, &lacking));
                return Err(Error::Incomplete(format!(
                    "{} are missing for {count}:{named}\nRun `spreadlab {command}` first, or `spreadlab run`",
                    earlier.name()
                )));
            }
        }
    }
    let task = |part: usize| Task {
        part: inventory.parts[part],
        writes: wanted.iter().copied().filter(|dataset| inventory.needs(part, *dataset)).collect(),
        stored_runs: inventory.stored[part][Dataset::Snapshots as usize],
        stored_masks: inventory.has(part, Dataset::Masks),
    };
    Ok(parts.into_iter().map(task).collect())
}

impl Plan {
    /// Brings the inventory up to date once all the tasks have been done.
    pub fn record_done(&mut self) {
        for Task { part, writes, .. } in self.tasks.drain(..) {
            for dataset in writes {
                self.inventory.record_written(&part, dataset);
            }
        }
    }
}

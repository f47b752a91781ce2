//! Works out what is left to do, and brings a folder in line with its config. Every refusal comes
//! before the first change.

use super::Task;
use crate::config::{Part, Study};
use crate::error::{Result, fail, refuse};
use crate::store::inventory::{Condition, Finding, Inventory, Survey};
use crate::store::{Dataset, Folder, Manifest, Stamp, atomic};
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
    /// Whether the folder's manifest describes this study already.
    pub settled: bool,
}

/// Changes nothing on disk. The study takes the simulator version of the folder's runs.
pub fn prepare(study: &mut Study, folder: &Folder, request: Request) -> Result<Plan> {
    let manifest = Manifest::read(folder)?;
    let previous = manifest.as_ref().map(|manifest| manifest.study(folder)).transpose()?;
    if let Some(previous) =
        previous.as_ref().filter(|previous| previous.model == study.model && !request.overwrite)
    {
        study.simulator_version = previous.simulator_version;
    }
    let settled = manifest.is_some_and(|manifest| manifest.agrees_with(&Manifest::of(study)));
    // After a change of config any file may be outdated, whichever shard it belongs to.
    let survey = Survey {
        previous: previous.as_ref(),
        scope: request.scope.filter(|_| settled),
        verify: request.verify,
    };
    let inventory = Inventory::take(study, folder, survey)?;
    if !request.overwrite {
        refuse_losses(folder, &inventory.findings)?;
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
    Ok(Plan { inventory, tasks, settled })
}

fn refuse_losses(folder: &Folder, findings: &[Finding]) -> Result<()> {
    let reason = |finding: &Finding| match &finding.condition {
        Condition::Surplus(reason) => Some(format!("\n  {reason}")),
        _ => None,
    };
    let reasons: std::collections::BTreeSet<String> = findings.iter().filter_map(reason).collect();
    if reasons.is_empty() {
        return Ok(());
    }
    let more = if reasons.len() > 8 {
        format!("\n  and {} more", reasons.len() - 8)
    } else {
        String::new()
    };
    refuse!(
        "this config would discard data in {}:{}{more}\nNothing was changed. Use another --out to keep both, or --overwrite to discard them",
        folder.root.display(),
        reasons.into_iter().take(8).collect::<String>(),
    )
}

fn tasks(study: &Study, inventory: &Inventory, request: Request) -> Result<Vec<Task>> {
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
    let parts: Vec<usize> =
        parts.filter(|part| wanted.iter().any(|dataset| !inventory.has(*part, *dataset))).collect();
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
                fail!(
                    "{} are missing for {count}:{named}\nRun `spreadlab {command}` first, or `spreadlab run`",
                    earlier.name()
                );
            }
        }
    }
    let task = |part: usize| Task {
        part: inventory.parts[part],
        writes: Dataset::ALL
            .map(|dataset| wanted.contains(&dataset) && !inventory.has(part, dataset)),
        stored_runs: inventory.stored[part][Dataset::Snapshots as usize],
        stored_masks: inventory.has(part, Dataset::Masks),
    };
    Ok(parts.into_iter().map(task).collect())
}

impl Plan {
    /// Takes every file that is not current out of the datasets, then writes the manifest. Gives a
    /// line for each file that was set aside, and the number that were removed.
    pub fn settle(&self, study: &Study, folder: &Folder) -> Result<(Vec<String>, usize)> {
        let (mut notes, mut removed) = (Vec::new(), 0);
        for Finding { dataset, name, condition, part } in &self.inventory.findings {
            let path = folder.file(*dataset, name);
            // Another shard may have renewed it since the inventory.
            let renewed = |part: Part| {
                Stamp::read(&path, true).is_ok_and(|stamp| stamp.serves(study, &part, *dataset))
            };
            if part.is_some_and(renewed) {
                continue;
            }
            let why = match condition {
                Condition::Damaged(why) => format!("is damaged ({why})"),
                Condition::Foreign => "is not part of this study".into(),
                _ => {
                    atomic::remove(&path)?;
                    removed += 1;
                    continue;
                }
            };
            folder.set_aside(*dataset, name)?;
            notes.push(format!(
                "{} {why}; moved to {}",
                path.display(),
                folder.root.join("set-aside").display()
            ));
        }
        if !self.settled {
            let whole: Vec<u64> = self.inventory.parts.iter().map(|part| part.count).collect();
            let fingerprint = Stamp::of_summary(study, &whole).fingerprint;
            if !Stamp::read(&folder.summary(), false)
                .is_ok_and(|stamp| stamp.fingerprint == fingerprint)
            {
                atomic::remove(&folder.summary())?;
                atomic::remove(&folder.summary_csv())?;
            }
            folder.remove_report()?;
            Manifest::of(study).write(folder)?;
        }
        folder.sweep_drafts();
        Ok((notes, removed))
    }

    /// Brings the inventory up to date once all the tasks have been done.
    pub fn record_done(&mut self) {
        for Task { part, writes, .. } in self.tasks.drain(..) {
            let place = self
                .inventory
                .parts
                .partition_point(|own| (own.cell, own.first) < (part.cell, part.first));
            for (stored, _) in
                self.inventory.stored[place].iter_mut().zip(writes).filter(|(_, written)| *written)
            {
                *stored = part.count;
            }
        }
    }
}

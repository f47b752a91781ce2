//! Works out what is left to do, and refuses what cannot be done. Nothing here changes a file.

use super::aggregate::describe;
use super::precision::advance;
use super::task::{Gap, Task};
use crate::config::{Design, Part, Segment};
use crate::error::{Error, Result, refuse};
use crate::store::inventory::Inventory;
use crate::store::{Condition, Dataset, Folder, Manifest, Scan};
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
    /// If given, only the shares that are true here.
    pub scope: Option<&'a [bool]>,
    pub overwrite: bool,
    /// Whether to check every checksum, and not only the footers.
    pub verify: bool,
}

pub struct Plan {
    pub inventory: Inventory,
    pub tasks: Vec<Task>,
    /// The folder's manifest when the plan was made.
    pub manifest: Option<Manifest>,
    /// Whether that describes this study already.
    pub is_adopted: bool,
}

/// Changes nothing on disk. The study takes the simulator version of the folder's runs, and the
/// numbers of replicates that its stored estimates call for.
pub fn prepare(design: &mut Design, folder: &Folder, request: Request) -> Result<Plan> {
    let manifest = Manifest::read(folder)?;
    let previous = manifest.as_ref().map(|manifest| manifest.design(folder)).transpose()?;
    if let Some(previous) =
        previous.as_ref().filter(|previous| previous.model == design.model && !request.overwrite)
    {
        design.simulator_version = previous.simulator_version;
    }
    let is_adopted =
        manifest.as_ref().is_some_and(|manifest| manifest.agrees_with(&Manifest::of(design)));
    let writes = written_datasets(design, request.stage)?;
    let outdated = folder.outdated();
    let parked = || Manifest::read(&outdated).ok()??.design(&outdated).ok();
    let parked = outdated.manifest().exists().then(parked).flatten();
    let earlier: Vec<&Design> = previous.iter().chain(&parked).collect();
    let scan = Scan {
        earlier: Some(&earlier),
        shares: request.scope,
        writes: &writes,
        verify: request.verify,
        overwrite: request.overwrite,
        ..Scan::new(design, folder, previous.as_ref())
    };
    let inventory = scan.inventory()?;
    if !request.overwrite {
        refuse_losses(folder, &inventory)?;
    }
    advance(design, folder, &inventory, request.scope)?;
    let mut parts = design.parts();
    parts.retain(|part| request.scope.is_none_or(|scope| scope[part.share]));
    let tasks: Vec<Task> =
        parts.iter().filter_map(|part| task(&inventory, part, &writes)).collect();
    if let Stage::Only(dataset) = request.stage {
        check_earlier_stages(design, &inventory, &tasks, dataset)?;
    }
    let simulates = |segment: &Segment| {
        let mut gaps = vec![segment.clone()];
        for holdings in inventory.usable(Dataset::Snapshots) {
            gaps = gaps.iter().flat_map(|gap| holdings.gaps(gap)).collect();
        }
        !gaps.is_empty()
    };
    if design.observed().is_none()
        && design.simulator_version != design.about().simulator_version
        && tasks.iter().flat_map(Task::segments).any(simulates)
    {
        refuse!(
            "{} was simulated by version {} of the simulator, and this is version {}, which draws other numbers. \
             Its runs can be masked and estimated again, but not added to or replayed. Use another --out, or --overwrite to start afresh",
            folder.root.display(),
            design.simulator_version,
            design.about().simulator_version,
        );
    }
    Ok(Plan { inventory, tasks, manifest, is_adopted })
}

fn refuse_losses(folder: &Folder, inventory: &Inventory) -> Result<()> {
    let reasons = inventory.misplaced.iter().filter_map(|file| match &file.condition {
        Condition::Surplus(reason) => Some(format!("\n  {reason}")),
        _ => None,
    });
    let reasons: std::collections::BTreeSet<String> = reasons.collect();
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

fn written_datasets(design: &Design, stage: Stage) -> Result<Vec<Dataset>> {
    Ok(match stage {
        Stage::Reading => Vec::new(),
        Stage::Through if design.keeps_all => Dataset::ALL.into(),
        Stage::Through => vec![Dataset::Estimates],
        Stage::Only(dataset) if design.keeps_all || dataset == Dataset::Estimates => vec![dataset],
        Stage::Only(dataset) => {
            refuse!("with `keep: estimates` no {} are stored; use `run`", dataset.name())
        }
    })
}

/// `None` if the datasets lack nothing of the part.
fn task(inventory: &Inventory, part: &Part, datasets: &[Dataset]) -> Option<Task> {
    let mut gaps = Vec::new();
    for segment in &part.segments {
        let lacking = datasets.iter().flat_map(|dataset| inventory.stored(*dataset).gaps(segment));
        let mut bounds: Vec<u64> =
            lacking.flat_map(|gap| [gap.replicates.start, gap.replicates.end]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        for pair in bounds.windows(2) {
            let segment = Segment { cell: segment.cell, replicates: pair[0]..pair[1] };
            let lacks = |dataset: &Dataset| !inventory.stored(*dataset).holds(&segment);
            let datasets: Vec<Dataset> = datasets.iter().copied().filter(lacks).collect();
            gaps.extend((!datasets.is_empty()).then_some(Gap { segment, datasets }));
        }
    }
    (!gaps.is_empty()).then_some(Task { share: part.share, gaps })
}

/// A single stage works from the files of the stages before it.
fn check_earlier_stages(
    design: &Design,
    inventory: &Inventory,
    tasks: &[Task],
    dataset: Dataset,
) -> Result<()> {
    let earlier = inventory.datasets.iter().zip(["simulate", "mask"]);
    for (&earlier, command) in earlier.filter(|(earlier, _)| **earlier < dataset) {
        let gaps = |task: &Task| {
            task.segments().flat_map(|own| inventory.stored(earlier).gaps(own)).collect()
        };
        let mut lacking: Vec<Vec<Segment>> = tasks.iter().map(gaps).collect();
        lacking.retain(|gaps| !gaps.is_empty());
        if !lacking.is_empty() {
            return Err(Error::Incomplete(format!(
                "{} are missing for {}:{}\nRun `spreadlab {command}` first, or `spreadlab run`",
                earlier.name(),
                counted(lacking.len(), "part"),
                describe(design, &lacking.concat()),
            )));
        }
    }
    Ok(())
}

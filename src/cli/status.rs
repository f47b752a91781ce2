//! `status`: what a folder holds, and the command that finishes it.

use super::output::{print, typed, warn};
use crate::error::{Result, fail};
use crate::store::inventory::{Condition, Finding, Inventory, Survey};
use crate::store::{Dataset, Folder, Manifest, Stamp};
use crate::text::{counted, printable};
use clap::Args;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Args)]
pub struct StatusArgs {
    /// The study's folder, or the parent of a pipeline's
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Also read every file and check its checksum; exit with 1 if any is bad
    #[arg(long)]
    verify: bool,
    /// The form of the answer
    #[arg(long, value_parser = ["table", "json"], default_value = "table")]
    format: String,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

struct Status {
    text: String,
    json: Value,
    bad_files: usize,
}

fn problem(finding: &Finding) -> (&'static str, String) {
    match &finding.condition {
        Condition::Damaged(why) => ("damaged", (*why).into()),
        Condition::Surplus(why) => ("surplus", why.clone()),
        Condition::Foreign => ("foreign", "it is not part of this study".into()),
        _ => ("outdated", "it was made under another config".into()),
    }
}

fn of_study(folder: &Folder, verify: bool) -> Result<Status> {
    let study = Manifest::open(folder)?;
    let inventory =
        Inventory::take(&study, folder, Survey { previous: Some(&study), scope: None, verify })?;
    for finding in inventory.findings.iter().filter(|finding| {
        verify && !matches!(finding.condition, Condition::Outdated | Condition::Surplus(_))
    }) {
        if let Err(error) = folder.suspect(finding.dataset, &finding.name) {
            warn(format!(
                "remove {} by hand, as it cannot be marked for the next run: {error}",
                finding.name
            ));
        }
    }
    let (missing, parts) = (inventory.unfinished(), &inventory.parts);
    let whole = Stamp::of_summary(&study, &parts.iter().map(|part| part.count).collect::<Vec<_>>());
    let summarised = Stamp::read(&folder.summary(), true)
        .is_ok_and(|stamp| stamp.fingerprint == whole.fingerprint)
        && crate::stages::summary_csv(folder)?.1;
    let complete = missing.is_empty() && inventory.findings.is_empty() && summarised;
    let command = (!complete).then(|| format!("spreadlab run {}", typed(&folder.root)));
    let done_in =
        |dataset: Dataset| (0..parts.len()).filter(|part| inventory.has(*part, dataset)).count();

    let mut text = format!(
        "{}: {} of {} done\n",
        printable(&study.name),
        parts.len() - missing.len(),
        counted(parts.len(), "part")
    );
    text.extend(inventory.datasets.iter().map(|dataset| {
        format!("  {:<10} {} of {}\n", dataset.name(), done_in(*dataset), parts.len())
    }));
    text += &format!(
        "  {:<10} {}\n",
        "summary",
        if summarised { "up to date" } else { "missing, damaged or outdated" }
    );
    for finding in &inventory.findings {
        let (kind, why) = problem(finding);
        text +=
            &format!("{kind}: {}/{} ({why})\n", finding.dataset.name(), printable(&finding.name));
    }
    text.extend(
        (!missing.is_empty())
            .then(|| format!("Missing:{}\n", inventory.describe(&study, &missing))),
    );
    text.extend((verify && inventory.findings.is_empty()).then_some("Every checksum is right.\n"));
    text.extend(command.as_ref().map(|command| format!("To finish: {command}\n")));

    let missing_part = |place: &usize| {
        let part = &parts[*place];
        let lacking: Vec<_> = inventory
            .datasets
            .iter()
            .filter(|dataset| !inventory.has(*place, **dataset))
            .map(|dataset| dataset.name())
            .collect();
        json!({"file": study.file_name(part), "cell_id": study.cells[part.cell].id, "first_replicate": part.first, "replicates": part.count, "datasets": lacking})
    };
    let bad_file = |finding: &Finding| json!({"file": format!("{}/{}", finding.dataset.name(), finding.name), "kind": problem(finding).0, "reason": problem(finding).1});
    let json = json!({
        "study": study.name,
        "folder": folder.root.to_string_lossy(),
        "complete": complete,
        "parts": parts.len(),
        "done": parts.len() - missing.len(),
        "summary": summarised,
        "verified": verify,
        "missing": missing.iter().map(missing_part).collect::<Vec<_>>(),
        "problems": inventory.findings.iter().map(bad_file).collect::<Vec<_>>(),
        "command": command,
    });
    Ok(Status { text, json, bad_files: inventory.findings.len() })
}

pub fn status(args: &StatusArgs) -> Result<()> {
    let own = Folder::new(&args.folder);
    let inside = std::fs::read_dir(&args.folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| Folder::new(entry.path()));
    let mut folders: Vec<Folder> =
        inside.filter(|folder| !own.manifest().exists() && folder.manifest().is_file()).collect();
    folders.sort_by(|a, b| a.root.cmp(&b.root));
    let single = folders.is_empty();
    folders.extend(single.then_some(own));
    let all: Vec<Status> =
        folders.iter().map(|folder| of_study(folder, args.verify)).collect::<Result<_>>()?;
    print(match args.json || args.format == "json" {
        true if single => format!("{:#}\n", all[0].json),
        true => format!("{:#}\n", all.iter().map(|status| status.json.clone()).collect::<Value>()),
        false => all.iter().map(|status| status.text.as_str()).collect::<Vec<_>>().join("\n"),
    })?;
    match all.iter().map(|status| status.bad_files).sum() {
        bad @ 1usize.. if args.verify => fail!(
            "{} failed the check; the next run sets such files aside and rebuilds what is missing",
            counted(bad, "file")
        ),
        _ => Ok(()),
    }
}

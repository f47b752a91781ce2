//! `status`: what a folder holds, and the command that finishes it.

use super::output::{print, warn};
use crate::Error;
use crate::study::{Job, MissingPart, Problem, Status, Study};
use crate::text::{counted, printable, typed};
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

/// The most missing parts that the text names.
const NAMED_PARTS: usize = 8;

fn command(study: &Study) -> String {
    format!("spreadlab run {}", typed(study.folder()))
}

fn file(problem: &Problem) -> String {
    format!("{}/{}", problem.dataset.name(), problem.file)
}

fn text(study: &Study, status: &Status, verified: bool) -> String {
    let Status { parts, missing, problems, .. } = status;
    let done = parts - missing.len();
    let mut lines = vec![format!("{}: {done} of {} done", study.name(), counted(parts, "part"))];
    for dataset in &status.datasets {
        let lacking = missing.iter().filter(|part| part.datasets.contains(dataset)).count();
        lines.push(format!("  {:<10} {} of {parts}", dataset.name(), parts - lacking));
    }
    let summary = match (status.summarised, missing.is_empty()) {
        (true, true) => "up to date",
        (true, false) => "made before those parts went missing",
        (false, _) => "still to be made",
    };
    lines.push(format!("  {:<10} {summary}", "summary"));
    for problem in problems {
        lines.push(format!("{}: {} ({})", problem.kind.name(), file(problem), problem.reason));
    }
    lines.extend((!missing.is_empty()).then(|| "Missing:".into()));
    for MissingPart { file, cell_label, replicates, cells, .. } in missing.iter().take(NAMED_PARTS)
    {
        let last = replicates.end - 1;
        let more = if *cells > 1 {
            format!(", and {}", counted(cells - 1, "more cell"))
        } else {
            String::new()
        };
        lines.push(format!(
            "  {file} ({cell_label}; replicates {} to {last}{more})",
            replicates.start
        ));
    }
    if missing.len() > NAMED_PARTS {
        lines.push(format!("  and {} more", missing.len() - NAMED_PARTS));
    }
    if status.outdated > 0 {
        let files = counted(status.outdated, "file");
        lines.push(format!("In outdated/, until replaced: {files} of an earlier config."));
    }
    for (estimator, replicates) in &status.kept {
        lines.push(format!(
            "In kept/, until asked for again or --overwrite: estimates of {estimator} for {}.",
            counted(*replicates, "replicate")
        ));
    }
    lines.extend((!status.jobs.is_empty()).then(|| "Slurm:".into()));
    lines.extend(status.jobs.iter().map(|job| format!("  {job}")));
    lines.extend((verified && problems.is_empty()).then(|| "Every checksum is right.".into()));
    if status.jobs.iter().any(Job::is_active) {
        lines.push("Jobs are at work. Submitting again queues only what they lack.".into());
    } else if !status.is_complete() {
        let on_slurm = if status.jobs.is_empty() { "" } else { "submit it again, or here: " };
        lines.push(format!("To finish: {on_slurm}{}", command(study)));
    } else if status.renewable > 0 {
        let files = counted(status.renewable, "file");
        lines.push(format!("To renew {files} of an earlier version: {}", command(study)));
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn to_json(study: &Study, status: &Status, verified: bool) -> Value {
    let missing = |part: &MissingPart| {
        json!({
            "file": part.file,
            "cell_id": part.cell_id,
            "first_replicate": part.replicates.start,
            "replicates": part.replicates.end - part.replicates.start,
            "cells": part.cells,
            "datasets": part.datasets.iter().map(|dataset| dataset.name()).collect::<Value>(),
        })
    };
    let problem = |problem: &Problem| json!({"file": file(problem), "kind": problem.kind.name(), "reason": problem.reason});
    let job = |job: &Job| {
        json!({
            "id": job.id,
            "cluster": job.cluster,
            "kind": job.kind.name(),
            "queued": job.queued,
            "running": job.running,
            "completed": job.completed,
            "failed": job.failed,
            "forgotten": job.forgotten,
        })
    };
    json!({
        "study": study.name(),
        "folder": study.folder().to_string_lossy(),
        "complete": status.is_complete(),
        "parts": status.parts,
        "done": status.parts - status.missing.len(),
        "summary": status.summarised,
        "verified": verified,
        "missing": status.missing.iter().map(missing).collect::<Value>(),
        "problems": status.problems.iter().map(problem).collect::<Value>(),
        "command": (!status.is_complete()).then(|| command(study)),
        "renewable": status.renewable,
        "outdated": status.outdated,
        "kept": status.kept,
        "jobs": status.jobs.iter().map(job).collect::<Value>(),
    })
}

pub fn status(args: &StatusArgs) -> Result<(), Error> {
    let mut studies = Study::open_pipeline(&args.folder)?;
    let is_pipeline = !studies.is_empty();
    if !is_pipeline {
        studies.push(Study::open(&args.folder)?);
    }
    let (mut texts, mut values, mut bad_files) = (Vec::new(), Vec::new(), 0);
    for study in &studies {
        let status = if args.verify { study.verify() } else { study.status() }?;
        status.warnings.iter().for_each(|warning| warn(format!("{}: {warning}", study.name())));
        texts.push(text(study, &status, args.verify));
        values.push(to_json(study, &status, args.verify));
        bad_files += status.problems.len();
    }
    print(match args.json || args.format == "json" {
        true if is_pipeline => format!("{:#}\n", Value::from(values)),
        true => format!("{:#}\n", values[0]),
        false => texts.join("\n"),
    })?;
    if args.verify && bad_files > 0 {
        return Err(Error::Failed(format!(
            "{} failed the check; the next run sets such files aside and rebuilds what is missing",
            counted(bad_files, "file")
        )));
    }
    Ok(())
}

//! `submit`: freezes the config, readies the folder, and hands the rest to Slurm.

use super::args::Target;
use super::output::{note, print, typed};
use super::work::Work;
use crate::batch::slurm::{self, Submission};
use crate::config::to_yaml;
use crate::error::{IoContext, Result, refuse};
use crate::stages::Stage;
use crate::stats::stream::digest;
use crate::store::atomic;
use crate::text::{counted, slug};
use clap::Args;
use serde_json::Map;
use std::collections::BTreeSet;
use std::path::Path;

#[derive(Args)]
pub struct SubmitArgs {
    #[command(flatten)]
    target: Target,
    /// The number of shards; `plan` suggests one
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    shards: u32,
    /// Print the calls of sbatch with their scripts, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Run at most this many tasks at a time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_running: Option<u32>,
    /// The most tasks in an array [default: the cluster's MaxArraySize]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_array_size: Option<u32>,
    /// Flags for sbatch, given to both jobs
    #[arg(last = true, value_name = "SBATCH_FLAGS")]
    sbatch_flags: Vec<String>,
}

/// The names and texts of the frozen configs; the last is the one to run. A name follows from its
/// text, so a later submission never changes what a queued job will read.
fn frozen(work: &Work) -> Vec<(String, String)> {
    let named = |text: String| (format!("config-{}.yaml", digest(&text)), text);
    let mut files: Vec<_> =
        work.items.iter().map(|item| named(to_yaml(&item.study.resolved))).collect();
    if let Some(name) = &work.pipeline {
        let configs = files.iter().map(|(name, _)| name.as_str()).collect();
        files.push(named(to_yaml(&Map::from_iter([
            ("name".into(), name.as_str().into()),
            ("configs".into(), configs),
        ]))));
    }
    files
}

pub fn submit(args: &SubmitArgs, threads: Option<usize>) -> Result<()> {
    let mut work = Work::load(&args.target, Stage::Through)?;
    let plans = work.plans(Stage::Through, args.target.overwrite)?;
    let owners = work.owners(args.shards as usize);
    let pending = plans.iter().zip(&owners).flat_map(|(plan, owners)| {
        plan.inventory.unfinished().into_iter().map(|part| owners[part])
    });
    let (out, files) = (std::path::absolute(&work.out).doing("find", &work.out)?, frozen(&work));
    slurm::check(&args.sbatch_flags, &out)?;
    let asked = args.max_array_size.map(|size| size as usize);
    let array_size = asked
        .or_else(|| (!args.dry_run || slurm::is_configured()).then(slurm::array_size)?)
        .unwrap_or(slurm::DEFAULT_ARRAY_SIZE);
    if array_size == 0 {
        refuse!(
            "this cluster allows no job arrays (MaxArraySize is 0); run shards as single jobs with `run --shard I/N`"
        );
    }
    let submission = Submission {
        name: slug(work.pipeline.as_ref().unwrap_or(&work.items[0].study.name)),
        program: std::env::current_exe().doing("find", Path::new("this program"))?,
        config: out.join("logs").join(&files[files.len() - 1].0),
        shards: args.shards as usize,
        pending: pending.collect::<BTreeSet<_>>().into_iter().collect(),
        array_size,
        max_running: args.max_running.map(|most| most as usize),
        threads,
        sbatch_flags: args.sbatch_flags.clone(),
        out,
    };
    let array = submission.array();
    note(format!(
        "{} of {} have work to do",
        submission.pending.len(),
        counted(args.shards, "shard")
    ));
    if args.dry_run {
        let report = submission.report(array.as_ref().map(|_| "ARRAY_JOB_ID"));
        return print(
            array.iter().chain([&report]).map(slurm::Job::shown).collect::<Vec<_>>().join("\n"),
        );
    }
    work.items.iter().zip(&plans).try_for_each(|(item, plan)| item.settle(plan))?;
    for (name, text) in &files {
        atomic::write(&submission.out.join("logs").join(name), text.as_bytes())?;
    }
    let array = array.map(|job| job.submit()).transpose()?;
    if let Some(id) = &array {
        print(format!("Array job {id}\n"))?;
    }
    let id = submission.report(array.as_deref()).submit()?;
    print(format!(
        "Report job {id}\nLogs: {}\nFollow it with: spreadlab status {}\n",
        work.out.join("logs").display(),
        typed(&work.out)
    ))
}

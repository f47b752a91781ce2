//! `submit`: a study as Slurm jobs.

use super::output::print;
use super::replies::Reply;
use super::target::Target;
use crate::Error;
use crate::study::SubmitOptions;
use crate::text::typed;
use clap::Args;
use std::path::PathBuf;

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

pub fn submit(
    args: &SubmitArgs,
    threads: Option<usize>,
    program: Option<PathBuf>,
    reply: &Reply,
) -> Result<(), Error> {
    let program = program
        .map_or_else(std::env::current_exe, Ok)
        .map_err(|cause| Error::Failed(format!("cannot find this program: {cause}")))?;
    let submitted = args.target.runner()?.submit(&SubmitOptions {
        dry_run: args.dry_run,
        max_running: args.max_running.map(|most| most as usize),
        max_array_size: args.max_array_size.map(|size| size as usize),
        threads,
        sbatch_flags: args.sbatch_flags.clone(),
        ..SubmitOptions::new(program, args.shards as usize)
    })?;
    reply.send(|| {
        Ok(serde_json::json!({
            "folder": submitted.folder.to_string_lossy(),
            "array_job": submitted.array_job,
            "report_job": submitted.report_job,
            "calls": submitted.calls,
        }))
    })?;
    print(submitted.calls.join("\n"))?;
    if let Some(id) = &submitted.array_job {
        print(format!("Array job {id}\n"))?;
    }
    let Some(id) = &submitted.report_job else { return Ok(()) };
    print(format!(
        "Report job {id}\nLogs: {}\nFollow it with: spreadlab status {}\n",
        submitted.folder.join("logs").display(),
        typed(&submitted.folder)
    ))
}

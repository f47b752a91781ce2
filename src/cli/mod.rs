//! Flags, progress and exit codes. Nothing outside this module prints.

mod args;
mod export;
mod fit;
mod init;
mod output;
mod plan;
mod progress;
mod run;
mod status;
mod submit;

use crate::error::{Error, Result, refuse};
use crate::stats::simd::{PATH_VARIABLE, Path};
use crate::study::Stage;
use args::{Cli, Command};
use clap::{CommandFactory, Parser};

/// Runs the command line. Call it once, before any other thread exists.
pub fn main() -> Result<()> {
    let Cli { command, threads } = Cli::parse();
    set_up(threads.map(usize::from))?;
    match command {
        Command::Run(args) => run::run(&args, Stage::All),
        Command::Simulate(args) => run::run(&args, Stage::Simulate),
        Command::Mask(args) => run::run(&args, Stage::Mask),
        Command::Estimate(args) => run::run(&args, Stage::Estimate),
        Command::Aggregate(args) => run::run(&args, Stage::Aggregate),
        Command::Report(args) => run::run(&args, Stage::Report),
        Command::Plan(target) => plan::plan(&target),
        Command::Status(args) => status::status(&args),
        Command::Export(args) => export::export(&args),
        Command::Submit(args) => submit::submit(&args, threads.map(usize::from)),
        Command::Init(args) => init::init(&args),
        Command::Fit(command) => fit::fit(&command),
        Command::Schema => output::print(format!(
            "{:#}\n",
            crate::config::schema::json_schema(crate::input::observed::keys())
        )),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "spreadlab", &mut script);
            output::print(script)
        }
    }
}

/// `available_parallelism` follows CPU affinity and cgroup quotas, which not every cluster sets.
fn allocated_threads() -> usize {
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    // The count before any `(x2)` or `,36`.
    let number = |name: &str| {
        let value = std::env::var(name).ok()?;
        value.trim().split(['(', ',']).next()?.parse::<usize>().ok()
    };
    // Slurm sets the first only where `--cpus-per-task` was given. Without it, each of the several
    // tasks of an `srun` has one CPU, and a job's script has all those of the job on this node.
    let allocated = number("SLURM_CPUS_PER_TASK")
        .or(number("SLURM_STEP_NUM_TASKS").filter(|tasks| *tasks > 1).map(|_| 1))
        .or(number("SLURM_CPUS_ON_NODE"))
        .or(number("SLURM_JOB_CPUS_PER_NODE"))
        .or(number("SLURM_JOB_ID").map(|_| 1));
    allocated.map_or(available, |cpus| cpus.clamp(1, available))
}

fn set_up(threads: Option<usize>) -> Result<()> {
    if let Some(asked) = std::env::var(PATH_VARIABLE)
        .ok()
        .filter(|asked| !asked.is_empty() && !Path::NAMES.contains(&asked.as_str()))
    {
        refuse!("{PATH_VARIABLE}={asked}: give one of {}, or unset it", Path::NAMES.join(", "));
    }
    let threads = threads.unwrap_or_else(allocated_threads);
    // SAFETY: no other thread exists yet. polars takes the size of its pool only from here.
    unsafe { std::env::set_var("POLARS_MAX_THREADS", threads.to_string()) };
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::input::is_guarded() {
            report_panic(panic);
        }
    }));
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .map_err(|cause| Error::Failed(format!("cannot start {threads} threads: {cause}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_well_formed_and_its_example_parses() {
        fn check(command: &clap::Command) {
            let help = command
                .get_after_help()
                .unwrap_or_else(|| panic!("{} has no example", command.get_name()))
                .to_string();
            let examples: Vec<_> =
                help.lines().filter_map(|line| line.split_once("spreadlab ")).collect();
            assert!(!examples.is_empty());
            for (_, example) in examples {
                let words = shlex::split(example.split(['>', ')']).next().unwrap()).unwrap();
                assert!(
                    Cli::try_parse_from(["spreadlab".into()].into_iter().chain(words)).is_ok(),
                    "{example}"
                );
            }
            command.get_subcommands().for_each(check);
        }
        Cli::command().debug_assert();
        check(&Cli::command());
    }
}

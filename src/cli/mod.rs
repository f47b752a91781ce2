//! Flags, progress and exit codes. Nothing outside this module prints.

mod args;
mod export;
mod fit;
mod flags;
mod init;
mod output;
mod plan;
mod progress;
mod replies;
mod run;
mod status;
mod submit;
mod target;

use crate::error::{Error, Result};
use crate::files::SignalGuard;
use crate::study::{Stage, config_schema};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use replies::Reply;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

/// The program's arguments, parsed.
pub struct CommandLine {
    arguments: Cli,
    /// What starts the program again, if that is not the running executable.
    program: Option<PathBuf>,
}

impl CommandLine {
    /// Exits after printing help, the version, or what is wrong with the arguments.
    pub fn parse() -> Self {
        Self { arguments: parsed(std::env::args_os().skip(1).collect()), program: None }
    }

    /// The same for a script that stands for the program, with these arguments after its name.
    pub fn of_script(script: PathBuf, arguments: Vec<OsString>) -> Self {
        Self { arguments: parsed(arguments), program: Some(script) }
    }

    /// Carries the command out, prints any error, and gives the exit code.
    pub fn run_to_exit_code(self) -> u8 {
        self.run().err().map_or(0, |error| report(&error.into()))
    }

    /// The number of threads to use.
    pub fn threads(&self) -> usize {
        self.arguments.threads.map_or_else(allocated_threads, usize::from)
    }

    /// Carries the command out. It sets up rayon's global pool, so call it once.
    pub fn run(self) -> Result<()> {
        set_up(self.threads())?;
        carry_out(self.arguments, self.program)
    }
}

/// `--arguments-in FILE` stands for the JSON list of words in that file. R can start a program only
/// through a shell, and this keeps its users' text from it.
fn parsed(mut words: Vec<OsString>) -> Cli {
    if let [flag, file] = &words[..]
        && flag == "--arguments-in"
    {
        let listed = std::fs::read(file)
            .and_then(|bytes| Ok(serde_json::from_slice::<Vec<String>>(&bytes)?))
            .unwrap_or_else(|cause| Cli::command().error(clap::error::ErrorKind::Io, cause).exit());
        words = listed.into_iter().map(OsString::from).collect();
    }
    Cli::parse_from(["spreadlab".into()].into_iter().chain(words))
}

/// Prints an error with its causes, and gives the exit code for it.
fn report(error: &anyhow::Error) -> u8 {
    // Messages quote users' text, which must not steer the terminal.
    let message = format!("{error:#}").replace(|c: char| c.is_control() && c != '\n', " ");
    _ = writeln!(std::io::stderr(), "error: {message}");
    let is_refusal = matches!(
        error.downcast_ref(),
        Some(Error::Input(_) | Error::WouldDiscard(_) | Error::FolderChanged(_))
    );
    if is_refusal { 2 } else { 1 }
}

/// [`CommandLine::parse`], then [`CommandLine::run`].
pub fn command_line() -> Result<()> {
    CommandLine::parse().run()
}

fn carry_out(Cli { command, threads, reply }: Cli, program: Option<PathBuf>) -> Result<()> {
    let reply = Reply(reply);
    let _signals = match command {
        // These answer SIGINT and SIGTERM themselves, with the command that resumes them.
        Command::Run(_)
        | Command::Simulate(_)
        | Command::Mask(_)
        | Command::Estimate(_)
        | Command::Aggregate(_)
        | Command::Report(_) => SignalGuard::hang_up(),
        _ => SignalGuard::all(),
    };
    match command {
        Command::Run(args) => run::run(&args, Stage::All, &reply),
        Command::Simulate(args) => run::run(&args, Stage::Simulate, &reply),
        Command::Mask(args) => run::run(&args, Stage::Mask, &reply),
        Command::Estimate(args) => run::run(&args, Stage::Estimate, &reply),
        Command::Aggregate(args) => run::run(&args, Stage::Aggregate, &reply),
        Command::Report(args) => run::run(&args, Stage::Report, &reply),
        Command::Plan(target) => plan::plan(&target),
        Command::Status(args) => status::status(&args),
        Command::Export(args) => export::export(&args),
        Command::Submit(args) => submit::submit(&args, threads.map(usize::from), program, &reply),
        Command::Init(args) => init::init(&args),
        Command::Fit(command) => fit::fit(&command, &reply),
        Command::Read(args) => replies::read(&args, &reply),
        Command::Schema => output::print(config_schema()),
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

fn set_up(threads: usize) -> Result<()> {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::files::guard::is_guarded() {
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

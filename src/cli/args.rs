//! The commands and their flags.

use super::target::{StageArgs, Target};
use clap::{Parser, Subcommand};

/// Estimate how fast an infection spreads, and measure how good such estimates are.
#[derive(Parser)]
#[command(
    name = "spreadlab",
    version,
    after_help = "Example:\n  spreadlab init quickstart\n  spreadlab run configs/quickstart.yaml"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: the CPUs that this process was given]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// For the R package: the file to which the command's result goes, as JSON
    #[arg(long, global = true, hide = true)]
    pub reply: Option<std::path::PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a study or a pipeline: simulate, mask, estimate, aggregate and report
    #[command(
        after_help = "Example:\n  spreadlab run configs/quickstart.yaml --set replicates=1000"
    )]
    Run(StageArgs),
    /// Only simulate: write snapshots/
    #[command(after_help = "Example:\n  spreadlab simulate configs/quickstart.yaml")]
    Simulate(StageArgs),
    /// Only mask: read snapshots/, write masks/
    #[command(after_help = "Example:\n  spreadlab mask configs/quickstart.yaml")]
    Mask(StageArgs),
    /// Only estimate: read snapshots/ and masks/, write estimates/
    #[command(after_help = "Example:\n  spreadlab estimate configs/quickstart.yaml")]
    Estimate(StageArgs),
    /// Only aggregate: read estimates/, write summary.parquet and summary.csv
    #[command(after_help = "Example:\n  spreadlab aggregate configs/quickstart.yaml --partial")]
    Aggregate(StageArgs),
    /// Write report.html, figures/ and tables/, aggregating first if need be
    #[command(after_help = "Example:\n  spreadlab report configs/quickstart.yaml")]
    Report(StageArgs),
    /// Check a config; show its cells, what is done, and the likely time, memory and disk
    #[command(
        after_help = "Example:\n  spreadlab plan configs/quickstart.yaml --set replicates=100000"
    )]
    Plan(Target),
    /// Show the done and missing parts of a study
    #[command(after_help = "Example:\n  spreadlab status results/quickstart --verify")]
    Status(super::status::StatusArgs),
    /// Write one replicate as a file that `fit` reads, or as a picture
    #[command(
        after_help = "Example:\n  spreadlab export results/quickstart --where lambda=2 --replicate 7 --output blob.csv"
    )]
    Export(super::export::ExportArgs),
    /// Submit a study to Slurm: a job array, then a job that aggregates and reports
    #[command(
        after_help = "Example:\n  spreadlab submit configs/quickstart.yaml --shards 8 --dry-run -- --time=30 --cpus-per-task=4"
    )]
    Submit(super::submit::SubmitArgs),
    /// List the bundled configs and examples, or write some out
    #[command(after_help = "Example:\n  spreadlab init papers")]
    Init(super::init::InitArgs),
    /// Estimate from your own file
    #[command(
        subcommand,
        after_help = "Example:\n  spreadlab init examples\n  spreadlab fit contact data/examples/simulated-snapshot.csv"
    )]
    Fit(Box<super::fit::FitCommand>),
    /// For the R package: reply with the studies in a folder, or with a table of one
    #[command(hide = true, after_help = "Example:\n  spreadlab read results/quickstart summary")]
    Read(super::replies::ReadArgs),
    /// Print the JSON Schema of configs, for editors
    #[command(after_help = "Example:\n  spreadlab schema > spreadlab.schema.json")]
    Schema,
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(spreadlab completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

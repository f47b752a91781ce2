//! `fit`: reads, fits, and prints for people or for scripts.

use super::flags::Flags;
use super::output::{StandardOutput, note, print, warn};
use super::replies::{self, Reply};
use crate::error::{Result, refuse};
use crate::files::atomic;
use crate::fit::{Beside, Branching, Check, Contact, Data, DiscreteContact, Fit, Hosts};
use clap::{Args, Subcommand, ValueEnum};
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub enum FitCommand {
    /// One snapshot: a list of sites, a matrix, a picture or a raster
    #[command(
        after_help = "Example:\n  spreadlab fit contact data/examples/simulated-snapshot.csv --fraction 0.4 --plot fit.svg"
    )]
    Contact(FitArgs<Contact>),
    /// Successive maps: rows of t, x, y and state, or a column, sheet, layer or file for each survey
    #[command(
        after_help = "Example:\n  spreadlab fit discrete-contact data/examples/simulated-maps.csv --boundary open"
    )]
    DiscreteContact {
        /// Also write each healthy site's risk of infection by the next survey
        #[arg(long, value_name = "FILE.csv")]
        risk: Option<PathBuf>,
        #[command(flatten)]
        args: FitArgs<DiscreteContact>,
    },
    /// Surveys of hosts that stand anywhere: whether it spreads, how far, and which are at risk
    #[command(
        after_help = "Example:\n  spreadlab fit hosts data/examples/simulated-orchard.csv --removed R --covariate moisture --risk risk.csv"
    )]
    Hosts {
        /// Also write each healthy host's risk of infection by the next survey
        #[arg(long, value_name = "FILE.csv")]
        risk: Option<PathBuf>,
        #[command(flatten)]
        args: FitArgs<Hosts>,
    },
    /// Case counts: a bare column, or times or dates with counts
    #[command(
        after_help = "Example:\n  spreadlab fit branching data/examples/simulated-cases.csv --si-mean 2.6 --si-sd 1.5 --window 7"
    )]
    Branching {
        /// Also write the nowcasts and forecasts in the forecast hubs' layout, as CSV or Parquet
        #[arg(long, value_name = "FILE")]
        quantiles: Option<PathBuf>,
        #[command(flatten)]
        args: FitArgs<Branching>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Args)]
pub struct FitArgs<F: Fit> {
    /// CSV, TSV, Parquet, xlsx or a raster, perhaps in gzip or zip; `-` is standard input. Maps may be several files, oldest first
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The form of the answer; csv and json have the columns of estimates/
    #[arg(long, default_value = "table")]
    format: Format,
    /// Also draw a figure
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Also write the answer, the figure and the checks as one page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Also write every check of the data, as a JSON array
    #[arg(long, value_name = "FILE")]
    checks: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags<F>,
}

pub fn fit(command: &FitCommand, reply: &Reply) -> Result<()> {
    match command {
        FitCommand::Contact(args) => args.run(None, None, reply),
        FitCommand::DiscreteContact { risk, args } => args.run(risk.as_deref(), None, reply),
        FitCommand::Hosts { risk, args } => args.run(risk.as_deref(), None, reply),
        FitCommand::Branching { quantiles, args } => args.run(None, quantiles.as_deref(), reply),
    }
}

impl<F: Fit> FitArgs<F> {
    fn run(&self, risk: Option<&Path>, quantiles: Option<&Path>, reply: &Reply) -> Result<()> {
        if let Some(plot) = self.plot.as_ref().filter(|plot| {
            !plot.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
        }) {
            refuse!("--plot {}: figures are SVG; give a name that ends in .svg", plot.display());
        }
        let answer = self.flags.options()?.fit(&Data::paths(&self.files))?;
        let beside = if self.format == Format::Table { Beside::Text } else { Beside::Rows };
        let [notes, warnings] = answer.brief_messages(beside);
        if !reply.is_wanted() {
            notes.iter().for_each(note);
            warnings.iter().for_each(warn);
        }
        if let Some(risk) = risk {
            let mut table = Vec::new();
            answer.write_risks_csv(&mut table)?;
            atomic::write(risk, &table)?;
        }
        if let Some(quantiles) = quantiles {
            atomic::write(quantiles, &answer.quantile_file(quantiles)?)?;
        }
        if let Some(plot) = &self.plot {
            atomic::write(plot, answer.figure().as_bytes())?;
        }
        if let Some(report) = &self.report {
            atomic::write(report, answer.report()?.as_bytes())?;
        }
        if let Some(checks) = &self.checks {
            atomic::write(checks, Check::to_json(answer.checks()).as_bytes())?;
        }
        if reply.is_wanted() {
            return reply.send(|| replies::of_fit(&answer));
        }
        if self.format != Format::Table {
            answer.findings().iter().for_each(note);
        }
        match self.format {
            Format::Table => print(answer.text()),
            Format::Csv => answer.write_csv(StandardOutput),
            Format::Json => answer.write_json(StandardOutput),
        }
    }
}

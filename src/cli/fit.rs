//! `fit`: reads, fits, and prints for people or for scripts.

use super::output::{note, print, tell, warn};
use crate::error::{Result, refuse};
use crate::fit::{Answer, Common, Fittable, Wanted};
use crate::input::{Observation, name_of};
use crate::models::branching::Branching;
use crate::models::contact::Contact;
use crate::models::discrete_contact::DiscreteContact;
use crate::report::chart::{Chart, MAX_PANELS};
use crate::report::grid::Grid;
use crate::store::columns::Batch;
use crate::store::rows::cell_values;
use crate::store::spelled::{to_csv, to_json};
use crate::store::{atomic, schema};
use crate::text::printable;
use clap::{Args, Subcommand, ValueEnum};
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum FitCommand {
    /// One snapshot: a list of sites, a 0/1 matrix, or a black-and-white PNG
    #[command(
        after_help = "Example:\n  spreadlab fit contact data/examples/simulated-snapshot.csv --fraction 0.4 --plot fit.svg"
    )]
    Contact(FitArgs<Contact>),
    /// Successive maps: rows of t, x, y and state, or one matrix a time
    #[command(
        after_help = "Example:\n  spreadlab fit discrete-contact data/examples/simulated-maps.csv --boundary open"
    )]
    DiscreteContact(FitArgs<DiscreteContact>),
    /// Case counts: a bare column, or times or dates with counts
    #[command(
        after_help = "Example:\n  spreadlab fit branching data/examples/simulated-cases.csv --si-mean 2.6 --si-sd 1.5 --window 7"
    )]
    Branching(FitArgs<Branching>),
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Args)]
pub struct FitArgs<M: Fittable> {
    /// CSV, TSV, Parquet or xlsx; `-` is standard input. Maps may be several files, oldest first
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The form of the answer; csv and json have the columns of estimates/
    #[arg(long, default_value = "table")]
    format: Format,
    /// Also draw a figure
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    flags: M::Flags,
    #[command(flatten)]
    options: M::Options,
}

pub fn fit(command: &FitCommand) -> Result<()> {
    match command {
        FitCommand::Contact(args) => args.run(),
        FitCommand::DiscreteContact(args) => args.run(),
        FitCommand::Branching(args) => args.run(),
    }
}

impl<M: Fittable> FitArgs<M> {
    fn run(&self) -> Result<()> {
        if let Some(plot) = self.plot.as_ref().filter(|plot| {
            !plot.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
        }) {
            refuse!("--plot {}: figures are SVG; give a name that ends in .svg", plot.display());
        }
        let (file, wanted) = (
            name_of(&self.files[0]),
            Wanted { tables: self.format == Format::Table, chart: self.plot.is_some() },
        );
        let (mut fitted, mut chart) = (Vec::new(), Chart::default());
        for observation in M::read(&self.files, &self.options)? {
            let prefix =
                observation.group.as_ref().map_or(String::new(), |group| format!("{group}: "));
            tell(
                &observation
                    .group
                    .as_ref()
                    .map_or(file.clone(), |group| format!("{file}, group `{group}`")),
                &observation.remarks,
            );
            let fit = M::fit(&observation, &self.common, &self.flags, wanted);
            let mut answer = fit.map_err(|error| {
                if prefix.is_empty() { error } else { error.at(prefix.trim_end_matches(": ")) }
            })?;
            observation
                .remarks
                .warnings
                .iter()
                .chain(&answer.warnings)
                .for_each(|warning| warn(format!("{prefix}{warning}")));
            answer
                .findings
                .iter()
                .filter(|_| !wanted.tables)
                .for_each(|finding| note(format!("{prefix}{finding}")));
            let mut own = std::mem::take(&mut answer.chart);
            own.panels.iter_mut().for_each(|panel| panel.title.insert_str(0, &prefix));
            if chart.panels.len() + own.panels.len() <= MAX_PANELS {
                (chart.title, chart.note, chart.columns) =
                    (own.title.clone(), own.note.clone(), own.panels.len());
                chart.absorb(own);
            } else {
                chart.note = "Only the first groups are drawn; choose others with --where.".into();
            }
            fitted.push((observation, answer));
        }
        if let Some(plot) = &self.plot {
            atomic::write(plot, chart.svg().as_bytes())?;
        }
        if wanted.tables { print_tables(&fitted) } else { self.print_rows(&file, &fitted) }
    }

    fn print_rows(&self, file: &str, fitted: &[(Observation<M>, Answer)]) -> Result<()> {
        let (mut batch, mut first) = (Batch::new(schema::estimates(M::ABOUT)), true);
        let mut flush = |batch: &mut Batch| {
            let (rows, first) = (batch.take()?, std::mem::take(&mut first));
            print(if self.format == Format::Csv {
                to_csv(&rows, first)
            } else {
                to_json(&rows, first)
            })
        };
        for (Observation { group, params, observed_at, .. }, answer) in fitted {
            let (source, derived) =
                (group.as_deref().unwrap_or(file), M::derived(&M::known(params)?));
            batch.share(cell_values(M::ABOUT, None, None, Some(source), params, &derived));
            for line in &answer.lines {
                if batch.is_full() {
                    flush(&mut batch)?;
                }
                batch.look(0, *observed_at).mask(&line.mask, &line.region).estimate(
                    M::ABOUT,
                    &line.estimator,
                    None,
                    &line.estimate,
                );
            }
        }
        flush(&mut batch)?;
        print(if self.format == Format::Json { "\n]\n" } else { "" })
    }
}

fn print_tables<M: Fittable>(fitted: &[(Observation<M>, Answer)]) -> Result<()> {
    let mut blocks = Vec::new();
    for (observation, Answer { tables, findings, .. }) in fitted {
        blocks.extend(
            observation.group.as_ref().map(|group| format!("== {} ==\n", printable(group))),
        );
        blocks.extend(tables.iter().map(Grid::terminal));
        blocks.extend((!findings.is_empty()).then(|| findings.join("\n") + "\n"));
    }
    print(blocks.join("\n"))
}

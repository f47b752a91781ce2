//! The answer of a fit, whatever its model: rows, checks, text and a figure.

use super::estimation::EstimationOptions;
use super::fittable::{Fittable, Fitted, Request};
use crate::check::Check;
use crate::config::values::to_map;
use crate::error::Result;
use crate::input::{Data, Observation};
use crate::models::Estimate;
use crate::report::chart::{Chart, MAX_PANELS};
use crate::store::columns::Batch;
use crate::store::schema::{self, CellColumns, Look, Masked};
use crate::store::spelled::{to_csv, to_json};
use crate::text::grid::Grid;
use crate::text::printable;
use arrow::array::RecordBatch;
use std::io::Write;

/// The fits of all the groups of a file.
struct Groups<M: Fittable> {
    /// The name of the file.
    file: String,
    estimation: EstimationOptions,
    options: M::FitOptions,
    fits: Vec<(Observation<M>, Fitted<M>)>,
}

/// [`Groups`], without its model's type.
trait AnyGroups: Send + Sync {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_>;
    /// Calls `take` at least once.
    fn each_batch(&self, take: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()>;
    fn text(&self) -> String;
    fn chart(&self) -> Chart;
}

/// Begins what is said of one of several groups.
fn prefix(group: &Option<String>) -> String {
    group.as_ref().map_or(String::new(), |group| format!("{group}: "))
}

impl<M: Fittable> Groups<M> {
    fn request<'a>(&'a self, observation: &'a Observation<M>) -> Request<'a, M> {
        Request { observation, estimation: &self.estimation, options: &self.options }
    }
}

impl<M: Fittable> AnyGroups for Groups<M> {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_> {
        Box::new(
            self.fits.iter().flat_map(|(_, fitted)| &fitted.lines).map(|line| line.found.estimate),
        )
    }

    fn each_batch(&self, take: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let mut batch = Batch::new(schema::estimates::<M>());
        for (Observation { group, params, observed_at, .. }, fitted) in &self.fits {
            let columns = CellColumns {
                study: None,
                cell_id: None,
                source: Some(group.as_ref().unwrap_or(&self.file)),
                params: &to_map(params),
                derived: M::derived(&M::known(params)?),
            };
            batch.share(columns.values(&M::about()));
            let look = Look { replicate: 0, observed_at: *observed_at };
            for line in &fitted.lines {
                if batch.is_full() {
                    take(batch.take()?)?;
                }
                let masked = Masked::new(look, &line.mask, &line.region);
                batch.push(&schema::estimate_row(masked, &line.estimator, None, &line.found));
            }
        }
        take(batch.take()?)
    }

    fn text(&self) -> String {
        let mut blocks = Vec::new();
        for (observation, fitted) in &self.fits {
            let heading = |group: &String| format!("== {} ==\n", printable(group));
            blocks.extend(observation.group.as_ref().map(heading));
            blocks.extend(M::tables(&self.request(observation), fitted).iter().map(Grid::terminal));
            blocks.extend((!fitted.findings.is_empty()).then(|| fitted.findings.join("\n") + "\n"));
        }
        blocks.join("\n")
    }

    fn chart(&self) -> Chart {
        let mut chart = Chart::default();
        for (observation, fitted) in &self.fits {
            let mut own = M::chart(&self.request(observation), fitted);
            if chart.panels.len() + own.panels.len() > MAX_PANELS {
                chart.note = "Only the first groups are drawn; choose others with --where.".into();
                break;
            }
            let prefix = prefix(&observation.group);
            own.panels.iter_mut().for_each(|panel| panel.title.insert_str(0, &prefix));
            chart.title.clone_from(&own.title);
            chart.note.clone_from(&own.note);
            chart.columns = own.panels.len();
            chart.absorb(own);
        }
        chart
    }
}

/// What a fit found. The wording of its texts may change between versions.
pub struct Answer {
    groups: Box<dyn AnyGroups>,
    checks: Vec<Check>,
    notes: Vec<String>,
    warnings: Vec<String>,
    findings: Vec<String>,
}

impl Answer {
    pub(super) fn new<M: Fittable>(
        data: &Data,
        reader: &M::Reader,
        estimation: EstimationOptions,
        options: M::FitOptions,
    ) -> Result<Self> {
        let mut groups = Groups::<M> { file: data.name(), estimation, options, fits: Vec::new() };
        let (mut checks, mut notes, mut warnings, mut findings) = (vec![], vec![], vec![], vec![]);
        for observation in M::read(data, reader)? {
            let Observation { group, remarks, .. } = &observation;
            let fitted = M::fit(&groups.request(&observation)).map_err(|error| match group {
                Some(group) => error.at(group),
                None => error,
            })?;
            let within = group.as_ref().map_or(String::new(), |group| format!(", group `{group}`"));
            notes.push(format!("read {}{within}: {}", groups.file, remarks.notes.join("; ")));
            let prefix = prefix(group);
            for check in remarks.checks.iter().chain(&fitted.checks) {
                warnings.extend((!check.passed).then(|| format!("{prefix}{}", check.message)));
                checks.push(check.clone().of_source(group.as_ref().unwrap_or(&groups.file)));
            }
            let sentences = fitted.findings.iter().chain(&fitted.advice);
            findings.extend(sentences.map(|sentence| format!("{prefix}{sentence}")));
            groups.fits.push((observation, fitted));
        }
        Ok(Self { groups: Box::new(groups), checks, notes, warnings, findings })
    }

    /// The estimate in each row of [`Self::to_arrow`].
    pub fn estimates(&self) -> impl Iterator<Item = Estimate> {
        self.groups.estimates()
    }

    /// The rows, in one batch or more, with the columns of a study's `estimates/`.
    pub fn to_arrow(&self) -> Result<Vec<RecordBatch>> {
        let mut batches = Vec::new();
        self.groups.each_batch(&mut |batch| {
            batches.push(batch);
            Ok(())
        })?;
        Ok(batches)
    }

    /// The same rows as CSV, in which lists are JSON, and no text can be taken for a formula.
    pub fn write_csv(&self, out: impl Write) -> Result<()> {
        self.write(out, to_csv, "")
    }

    /// The same rows as a JSON array.
    pub fn write_json(&self, out: impl Write) -> Result<()> {
        self.write(out, to_json, "\n]\n")
    }

    fn write(
        &self,
        mut out: impl Write,
        spell: fn(&RecordBatch, bool) -> Vec<u8>,
        end: &str,
    ) -> Result<()> {
        let mut write = |bytes: &[u8]| {
            crate::error::IoContext::doing(out.write_all(bytes), "write", "the rows".as_ref())
        };
        let mut is_first = true;
        self.groups
            .each_batch(&mut |batch| write(&spell(&batch, std::mem::take(&mut is_first))))?;
        write(end.as_bytes())
    }

    /// Every check of the data, passed or not, group by group.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The messages of the checks that failed, each after the name of its group.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What was read, and how: a line for each group.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the data say, in sentences. [`Self::text`] holds them too.
    pub fn findings(&self) -> &[String] {
        &self.findings
    }

    /// The tables and the findings, laid out for a terminal.
    pub fn text(&self) -> String {
        self.groups.text()
    }

    /// A figure of the data and the fit, as SVG.
    pub fn figure(&self) -> String {
        self.groups.chart().svg()
    }
}

impl std::fmt::Debug for Answer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Answer")
            .field("findings", &self.findings)
            .field("checks", &self.checks)
            .finish_non_exhaustive()
    }
}

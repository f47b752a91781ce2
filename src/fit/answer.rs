//! The answer of a fit, whatever its model: rows, checks, text and a figure.

use super::estimation::EstimationOptions;
use super::fittable::{Fittable, Fitted, Request};
use crate::check::Check;
use crate::config::MaskLabel;
use crate::config::values::to_map;
use crate::error::{IoContext, Result, refuse};
use crate::input::{Data, Group, Observation};
use crate::models::{Detailed, Estimate, Region, Status};
use crate::report::chart::{Chart, MAX_PANELS};
use crate::report::{Block, fit_page};
use crate::store::columns::Batch;
use crate::store::schema::{self, CellColumns, Look, Masked};
use crate::store::spelled::{to_csv, to_json};
use crate::text::grid::{Cell, Grid};
use crate::text::printable;
use arrow::array::RecordBatch;
use rayon::prelude::*;
use std::io::Write;

/// The fits of all the groups of a file.
struct Groups<M: Fittable> {
    /// The name of the file.
    file: String,
    estimation: EstimationOptions,
    options: M::FitOptions,
    fits: Vec<(Observation<M>, Fitted<M>)>,
    /// The groups that could not be fitted.
    failed: Vec<String>,
}

/// [`Groups`], without its model's type.
trait AnyGroups: Send + Sync {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_>;
    /// Calls `take` at least once.
    fn each_batch(&self, take: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()>;
    fn risks(&self) -> Result<Vec<RecordBatch>>;
    fn blocks(&self) -> Vec<Block>;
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

    fn unfitted() -> Estimate {
        Estimate::missing(M::ESTIMANDS[0], Status::NotApplicable)
    }

    /// If there are several groups, and the model has a short form: each with its name.
    fn in_brief(&self) -> Option<Vec<(String, Grid, Chart)>> {
        let brief = |(observation, fitted): &(Observation<M>, Fitted<M>)| {
            let (grid, chart) = M::in_brief(&self.request(observation), fitted)?;
            Some((observation.group.clone()?, grid, chart))
        };
        (self.fits.len() + self.failed.len() > 1).then(|| self.fits.iter().map(brief).collect())?
    }
}

impl<M: Fittable> AnyGroups for Groups<M> {
    fn estimates(&self) -> Box<dyn Iterator<Item = Estimate> + '_> {
        let lines = self.fits.iter().flat_map(|(_, fitted)| &fitted.lines);
        Box::new(
            lines
                .map(|line| line.found.estimate)
                .chain(self.failed.iter().map(|_| Self::unfitted())),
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
        for group in &self.failed {
            let params = &to_map(&M::Parameters::default());
            let derived = vec![f64::NAN; M::DERIVED.len()];
            batch.share(
                CellColumns { study: None, cell_id: None, source: Some(group), params, derived }
                    .values(&M::about()),
            );
            let mask = MaskLabel::of::<M>(&M::default_mask());
            let masked =
                Masked::new(Look { replicate: 0, observed_at: 0.0 }, &mask, &Region::EVERYTHING);
            let found = Detailed { estimate: Self::unfitted(), details: M::Details::default() };
            let estimator = self
                .fits
                .iter()
                .flat_map(|(_, fitted)| &fitted.lines)
                .map(|line| &line.estimator)
                .next();
            if let Some(estimator) = estimator {
                batch.push(&schema::estimate_row(masked, estimator, None, &found));
            }
        }
        take(batch.take()?)
    }

    fn risks(&self) -> Result<Vec<RecordBatch>> {
        let of_group = |(observation, fitted): &(Observation<M>, Fitted<M>)| {
            M::risks(
                &self.request(observation),
                fitted,
                observation.group.as_ref().unwrap_or(&self.file),
            )
            .transpose()
        };
        self.fits.iter().filter_map(of_group).collect()
    }

    fn blocks(&self) -> Vec<Block> {
        if let Some(groups) = self.in_brief() {
            let mut table = groups[0].1.clone();
            table.header.insert(0, "group".into());
            let named = |(name, grid, _): (String, Grid, Chart)| {
                [vec![Cell::text(name)], grid.rows.concat()].concat()
            };
            table.rows = groups.into_iter().map(named).collect();
            for name in &self.failed {
                let mut row = vec![Cell::text(name), Cell::text("not fitted")];
                row.resize(table.header.len(), Cell::text(""));
                table.rows.push(row);
            }
            return vec![Block::Table(table.pruned())];
        }
        let mut blocks = Vec::new();
        for (observation, fitted) in &self.fits {
            let sentences =
                |all: &[String]| (!all.is_empty()).then(|| Block::Sentences(all.to_vec()));
            let headline = M::headline(fitted);
            blocks.extend(observation.group.as_deref().map(printable).map(Block::Heading));
            blocks.extend(sentences(headline));
            blocks.extend(
                M::tables(&self.request(observation), fitted).into_iter().map(Block::Table),
            );
            blocks.extend(sentences(&fitted.findings));
        }
        blocks
    }

    fn chart(&self) -> Chart {
        let mut chart = Chart::default();
        if let Some(groups) = self.in_brief() {
            if groups.len() > MAX_PANELS {
                chart.note = "Only the first groups are drawn; choose others with --where.".into();
            }
            for (name, _, mut own) in groups.into_iter().take(MAX_PANELS) {
                own.panels
                    .iter_mut()
                    .for_each(|panel| panel.title.insert_str(0, &format!("{name}: ")));
                chart.title.clone_from(&own.title);
                chart.absorb(own);
            }
            return chart;
        }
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
            chart.columns = if own.panels.len() <= 3 { own.panels.len() } else { 0 };
            chart.absorb(own);
        }
        chart
    }
}

/// What a fit found. The wording of its texts may change between versions.
pub struct Answer {
    file: String,
    groups: Box<dyn AnyGroups>,
    checks: Vec<Check>,
    notes: Vec<String>,
    warnings: Vec<String>,
    findings: Vec<String>,
}

impl Answer {
    pub(super) fn new<M: Fittable>(
        data: &Data,
        observations: Vec<Group<M>>,
        estimation: EstimationOptions,
        options: M::FitOptions,
    ) -> Result<Self> {
        let mut groups = Groups::<M> {
            file: data.name(),
            estimation,
            options,
            fits: Vec::new(),
            failed: Vec::new(),
        };
        let (mut checks, mut notes, mut warnings, mut findings) = (vec![], vec![], vec![], vec![]);
        let fit = |(group, observation): Group<M>| {
            let fitted = observation.and_then(|observation| {
                match (M::fit(&groups.request(&observation)), &group) {
                    (Err(error), Some(group)) => Err(error.at(group)),
                    (fitted, _) => Ok((observation, fitted?)),
                }
            });
            (group, fitted)
        };
        let mut outcomes: Vec<_> = observations.into_par_iter().map(fit).collect();
        if outcomes.iter().all(|(_, outcome)| outcome.is_err()) {
            outcomes.drain(..).try_for_each(|(_, outcome)| outcome.map(drop))?;
        }
        for (group, outcome) in outcomes {
            let (observation, fitted) = match outcome {
                Ok(both) => both,
                Err(error) => {
                    let group = group.unwrap_or_default();
                    warnings.push(format!("not fitted: {error}"));
                    checks
                        .push(Check::new("estimable", false, error.to_string()).of_source(&group));
                    groups.failed.push(group);
                    continue;
                }
            };
            let Observation { group, remarks, .. } = &observation;
            let within = group.as_ref().map_or(String::new(), |group| format!(", group `{group}`"));
            notes.push(format!("read {}{within}: {}", groups.file, remarks.notes.join("; ")));
            let prefix = prefix(group);
            for check in remarks.checks.iter().chain(&fitted.checks) {
                warnings.extend((!check.passed).then(|| format!("{prefix}{}", check.message)));
                checks.push(check.clone().of_source(group.as_ref().unwrap_or(&groups.file)));
            }
            let sentences =
                M::headline(&fitted).iter().chain(&fitted.findings).chain(&fitted.advice);
            findings.extend(sentences.map(|sentence| format!("{prefix}{sentence}")));
            groups.fits.push((observation, fitted));
        }
        Ok(Self { file: data.name(), groups: Box::new(groups), checks, notes, warnings, findings })
    }

    /// The estimate in each row of [`Self::to_arrow`].
    pub fn estimates(&self) -> impl Iterator<Item = Estimate> {
        self.groups.estimates()
    }

    /// The rows, in one batch or more, with the columns of a study's `estimates/`.
    ///
    /// They are those of the estimators that were named, or else of the model's usual ones. Where
    /// the data fail those, [`Self::text`] leads with another, and says how to name it.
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
        let mut write = |bytes: &[u8]| out.write_all(bytes).doing("write", "the rows".as_ref());
        let mut is_first = true;
        self.groups
            .each_batch(&mut |batch| write(&spell(&batch, std::mem::take(&mut is_first))))?;
        write(end.as_bytes())
    }

    /// For maps: each healthy site's probability of infection by the next survey, in the columns
    /// `source`, `x`, `y` and `risk`. There is a batch for each group that has the rates for it.
    pub fn risks(&self) -> Result<Vec<RecordBatch>> {
        self.groups.risks()
    }

    /// The same rows as CSV. It fails if no group has risks.
    pub fn write_risks_csv(&self, mut out: impl Write) -> Result<()> {
        let batches = self.risks()?;
        if batches.is_empty() {
            refuse!(
                "there are no risks to write: they need maps that give an estimate of the rates of infection"
            );
        }
        let write = |(place, batch)| {
            out.write_all(&to_csv(batch, place == 0)).doing("write", "the risks".as_ref())
        };
        batches.iter().enumerate().try_for_each(write)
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
        self.groups.blocks().iter().map(Block::terminal).collect::<Vec<_>>().join("\n")
    }

    /// The answer, the figure, the checks and what was read, as one HTML page that opens offline.
    pub fn report(&self) -> Result<String> {
        fit_page(&self.file, &self.groups.blocks(), self.groups.chart(), &self.checks, &self.notes)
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

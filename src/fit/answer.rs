//! The answer of a fit, whatever its model: rows, checks, text and a figure.

use super::estimation::{Estimation, EstimationOptions};
use super::fittable::Fittable;
use super::groups::{AnyGroups, Groups};
use super::messages::{Beside, Messages};
use crate::check::Check;
use crate::error::{IoContext, Result, refuse};
use crate::input::{Data, Group};
use crate::models::Estimate;
use crate::report::{Block, FitPage};
use crate::store::text_formats::{to_csv, to_json};
use arrow::array::RecordBatch;
use std::io::Write;

/// What a fit found. The wording of its texts may change between versions.
pub struct Answer {
    groups: Box<dyn AnyGroups>,
    messages: Messages,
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
        let estimation = Estimation::new::<M::Estimator>(estimation)?;
        let groups = Groups::fit(data.name(), observations, estimation, options)?;
        let messages = groups.messages();
        Ok(Self {
            checks: messages.checks.iter().map(|entry| entry.check.clone()).collect(),
            notes: messages.notes(),
            warnings: messages.warnings(Beside::Rows),
            findings: groups.findings(),
            messages,
            groups: Box::new(groups),
        })
    }

    /// The notes, and the warnings that concern this output, with many groups' in few lines.
    pub(crate) fn brief_messages(&self, beside: Beside) -> [Vec<String>; 2] {
        [self.messages.brief_notes(), self.messages.brief_warnings(beside)]
    }

    /// The estimate in each row of [`Self::to_arrow`].
    pub fn estimates(&self) -> impl Iterator<Item = Estimate> {
        self.groups.estimates()
    }

    /// The rows, in one batch or more, with the columns of a study's `estimates/`.
    ///
    /// They are those of the estimators that were named, or else of the model's usual ones. Where
    /// the data fail those, [`Self::text`] leads with another. The estimator `auto` gives its rows.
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
        format: fn(&RecordBatch, bool) -> Vec<u8>,
        end: &str,
    ) -> Result<()> {
        let mut write = |bytes: &[u8]| out.write_all(bytes).doing("write", "the rows".as_ref());
        let mut is_first = true;
        self.groups
            .each_batch(&mut |batch| write(&format(&batch, std::mem::take(&mut is_first))))?;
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
        let write = |(index, batch)| {
            out.write_all(&to_csv(batch, index == 0)).doing("write", "the risks".as_ref())
        };
        batches.iter().enumerate().try_for_each(write)
    }

    /// For counts: the nowcasts and forecasts at 23 levels, in the layout of the forecast hubs. There is
    /// a batch for each group that has any. It fails if the counts have no dates.
    pub fn quantiles(&self) -> Result<Vec<RecordBatch>> {
        self.groups.quantiles()
    }

    /// The same rows as the contents of a file: Parquet if `name` ends in `.parquet`, and else CSV.
    #[cfg(feature = "cli")]
    pub(crate) fn quantile_file(&self, name: &std::path::Path) -> Result<Vec<u8>> {
        let batches = self.quantiles()?;
        let Some(first) = batches.first() else {
            refuse!(
                "--quantiles: there is no nowcast or forecast to write; give --forecast N, or the times of reports"
            )
        };
        if !name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet")) {
            return Ok(batches
                .iter()
                .enumerate()
                .flat_map(|(index, batch)| to_csv(batch, index == 0))
                .collect());
        }
        let write = || {
            let mut writer =
                parquet::arrow::ArrowWriter::try_new(Vec::new(), first.schema(), None)?;
            batches.iter().try_for_each(|batch| writer.write(batch))?;
            writer.into_inner()
        };
        write().map_err(|cause| {
            crate::Error::Failed(format!("cannot write {}: {cause}", name.display()))
        })
    }

    /// Every check of the data, passed or not, group by group.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The messages of the checks that failed and concern the rows, each after the name of its group.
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
        Block::terminal(&self.groups.blocks(false))
    }

    /// The answer, the figure, the checks and what was read, as one HTML page that opens offline.
    pub fn report(&self) -> Result<String> {
        let [notes, warnings] = self.brief_messages(Beside::Text);
        let (file, blocks) = (&self.messages.file, &self.groups.blocks(true));
        FitPage { file, blocks, warnings: &warnings, checks: &self.checks, notes: &notes }.html()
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

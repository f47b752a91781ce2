//! What a model provides so that its observations can be fitted.

use super::estimation::Estimation;
use super::headline::Headline;
use super::rows::EstimateRow;
use crate::check::Check;
use crate::error::Result;
use crate::input::{Observation, Readable};
use crate::report::chart::Chart;
use crate::store::codec::Codec;
use crate::text::grid::Grid;
use arrow::array::RecordBatch;

/// An observation, with the options of its fit.
pub struct Task<'a, M: Fittable> {
    pub observation: &'a Observation<M>,
    pub estimation: &'a Estimation,
    pub options: &'a M::FitOptions,
}

/// All that was decided about one observation.
pub struct Fitted<M: Fittable> {
    /// What `--format csv` writes.
    pub rows: Vec<EstimateRow<M>>,
    pub headline: Headline,
    /// The checks that bear on the headline, or on the tables below it.
    pub checks: Vec<Check>,
    /// The checks that bear only on the rows of the model's usual estimator. They are warnings beside
    /// those rows, and nowhere else; their cautions are not shown.
    pub other_checks: Vec<Check>,
    pub evidence: M::Evidence,
}

/// A [`Fitted`] in sentences.
#[derive(Default)]
pub struct Wording {
    /// The answer. The cautions of failed checks will follow its first sentence.
    pub headline: Vec<String>,
    /// How to read the answer. It is the same for every group, and is said once.
    pub scope: Option<String>,
    /// The direction in a word or two, and what goes with it, for a table of groups.
    pub verdict: &'static str,
    pub detail: String,
    /// What else the data say. It follows the tables.
    pub findings: Vec<String>,
    /// What the tables show, for a reader who has only the rows.
    pub advice: Option<String>,
}

pub trait Fittable: Readable + Codec {
    /// The options for estimating that only this model has.
    type FitOptions: Send + Sync;
    /// What its sentences, tables and figure need, beside the rows and the headline.
    type Evidence: Send + Sync;
    /// What a group learns from the others, before it is fitted.
    type Pooled: Default + Send;

    /// Whether the text of several groups has each group's tables, after the table of them all.
    const PRINTS_EACH_GROUP: bool = true;

    /// What each group gets from all the groups together. There is one for each task, in order.
    fn pool(tasks: &[Task<Self>]) -> Vec<Self::Pooled> {
        tasks.iter().map(|_| Self::Pooled::default()).collect()
    }

    fn fit(task: &Task<Self>, pooled: Self::Pooled) -> Result<Fitted<Self>>;

    fn wording(task: &Task<Self>, fitted: &Fitted<Self>) -> Wording;

    /// The tables for people, the estimates first.
    fn tables(task: &Task<Self>, fitted: &Fitted<Self>) -> Vec<Grid>;

    fn chart(task: &Task<Self>, fitted: &Fitted<Self>) -> Chart;

    /// How the forecaster would have done on the past of all the groups, in a sentence. It is costly,
    /// so it is asked for only when the answer is shown to people.
    fn track_record(_fits: &[(Task<Self>, &Fitted<Self>)]) -> Option<String> {
        None
    }

    /// Each site's risk of infection, if the model gives one.
    fn risks(
        _task: &Task<Self>,
        _fitted: &Fitted<Self>,
        _source: &str,
    ) -> Result<Option<RecordBatch>> {
        Ok(None)
    }

    /// Its nowcasts and forecasts in the layout of the forecast hubs, if it has any.
    fn quantiles(_task: &Task<Self>, _fitted: &Fitted<Self>) -> Result<Option<RecordBatch>> {
        Ok(None)
    }

    /// The checks of the data within this mask, for a study of observed files. The observation comes
    /// from the store, so it has its run and its parameters, but nothing of how the file was read.
    fn check(observation: &Observation<Self>, mask: &Self::Mask) -> Result<Vec<Check>>;
}

/// Tells the reader why the text is by an estimator that they did not name, and how to get its rows.
pub fn why_it_leads(estimator: &str, reason: &str, estimation: &Estimation) -> String {
    let rows = match estimation.is_auto() {
        true => "",
        false => " CSV, JSON and data frames have its rows only with --estimator auto.",
    };
    format!("{reason}, so this answer is by `{estimator}`.{rows}")
}

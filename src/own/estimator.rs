//! Asks a user's estimator for its answers.

use super::answers::{Answers, Expected, OwnAnswer};
use super::calls::{Batch, Calls};
use super::observations::Observations;
use crate::config::own::{OwnEstimator, Role};
use crate::error::Result;
use crate::text::shortened;
use std::ops::Range;
use std::sync::PoisonError;

/// One batch, for one estimator.
pub struct Question<'a> {
    pub estimator: &'a OwnEstimator,
    pub observations: Observations,
    /// What the estimator is told of the model, as JSON.
    pub known: &'a str,
    pub estimands: &'a [&'static str],
    pub main_estimand: &'static str,
    /// The replicate of an observation: in words for a message, and for the name of a folder.
    pub name_of: &'a dyn Fn(usize) -> (String, String),
}

impl Calls<'_> {
    /// Notes what is allowed, but is likely to be a slip.
    fn review(&self, name: &str, Answers { ignored, lost_intervals, .. }: &Answers) {
        if !ignored.is_empty() {
            let text = format!(
                "the columns {} are not used; those that are, are id, parameter, estimate, std_error, ci_low, ci_high, status and exception",
                shortened(&ignored.join(", "))
            );
            self.note_once(name, "columns", &text);
        }
        if *lost_intervals {
            let text = "some intervals have a missing end, and count as none; give -inf or inf for an open end";
            self.note_once(name, "intervals", text);
        }
    }

    /// The parameters for which an estimator must give rows throughout the run: those in its config,
    /// or else those that it `answered` for its first batch, or else the `main` one.
    fn settle(
        &self,
        estimator: &OwnEstimator,
        answered: Vec<&'static str>,
        main: &'static str,
    ) -> Vec<&'static str> {
        let choices = [estimator.parameters.clone(), answered];
        let first = choices.into_iter().find(|names| !names.is_empty()).unwrap_or(vec![main]);
        let mut settled = self.parameters.lock().unwrap_or_else(PoisonError::into_inner);
        settled.entry(estimator.keys.name.clone()).or_insert(first).clone()
    }

    /// Gives the parameters that it estimates, and its answers by observation and then by parameter.
    pub fn ask(&self, question: Question) -> Result<(Vec<&'static str>, Vec<OwnAnswer>)> {
        let Question { estimator, observations, known, estimands, main_estimand: main, name_of } =
            question;
        let (keys, settle) = (&estimator.keys, &|answered| self.settle(estimator, answered, main));
        if observations.len() == 0 {
            return Ok((settle(Vec::new()), Vec::new()));
        }
        let table = observations.into_arrow()?;
        let batch = &Batch {
            role: Role::Estimator,
            keys,
            told: known,
            items: table.len(),
            table: &|items| table.slice(items),
            read: &|table, is_text, items: Range<usize>| {
                let expected = &Expected { observations: items.len(), estimands, main, settle };
                Ok((items.start, Answers::read(table, is_text, expected)?))
            },
            name_of,
        };
        let pieces = self.answers(batch)?;
        let (parameters, mut rows) = (settle(Vec::new()), Vec::new());
        for piece in pieces {
            let Some((first, answers)) = piece else {
                rows.extend(parameters.iter().map(|parameter| OwnAnswer::error(parameter)));
                continue;
            };
            if let Some((id, text)) = &answers.exception {
                let (item, fault) = (first + id, format!("failed: {text}"));
                if !keys.records_errors() {
                    return Err(batch.error(&(item..item + 1), &fault, "Finished parts are kept."));
                }
                self.note_recorded(batch, item, &fault);
            }
            self.review(&keys.name, &answers);
            rows.extend(answers.rows);
        }
        if rows.iter().all(|row| row.estimate.value.is_none()) {
            self.note_once(&keys.name, "declined", "it gave no estimate for a whole batch");
        }
        Ok((parameters, rows))
    }
}

//! Asks own estimators for their answers, and tells the user what runs.

use super::answers::{Answers, Expected, Fault};
use super::command::{CommandCall, shown};
use crate::config::own::{OwnEstimator, TableFormat};
use crate::error::{Error, Result, refuse};
use crate::store::Folder;
use crate::text::{counted, duration, shortened};
use arrow::array::RecordBatch;
use std::collections::{HashMap, HashSet};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// A user's function. It is given a table of observations, the JSON of what is known, and its
/// `cost`, and gives a table of estimates.
pub type Function =
    Arc<dyn Fn(&RecordBatch, &str, f64) -> std::result::Result<RecordBatch, String> + Send + Sync>;

/// A command is slow if a batch takes this many times what its `cost` says, and this many seconds.
const SLOW_FACTOR: f64 = 5.0;
const SLOW_SECONDS: f64 = 5.0;

/// One batch, for one estimator.
pub struct Question<'a> {
    pub estimator: &'a OwnEstimator,
    /// Absent if there is no observation.
    pub table: Option<RecordBatch>,
    pub observations: usize,
    /// What the estimator is told of the model, as JSON.
    pub known: &'a str,
    pub estimands: &'a [&'static str],
    pub main_estimand: &'static str,
    /// The batch's first replicate, in words for a message.
    pub label: &'a str,
    /// The same, for the name of the folder in which a failed call is left.
    pub tag: &'a str,
}

/// The calls of one run of one study.
pub struct Calls<'a> {
    functions: &'a HashMap<String, Function>,
    folder: &'a Folder,
    note: &'a (dyn Fn(&str) + Sync),
    noted: Mutex<HashSet<(String, &'static str)>>,
    /// What each estimator estimates, by its name. Every replicate must have the same rows.
    parameters: Mutex<HashMap<String, Vec<&'static str>>>,
}

impl<'a> Calls<'a> {
    pub fn new(
        functions: &'a HashMap<String, Function>,
        folder: &'a Folder,
        note: &'a (dyn Fn(&str) + Sync),
    ) -> Self {
        Self { functions, folder, note, noted: Mutex::default(), parameters: Mutex::default() }
    }

    /// Says one thing on each topic for each estimator, however many batches give cause.
    fn note_once(&self, name: &str, topic: &'static str, text: &str) {
        let mut noted = self.noted.lock().unwrap_or_else(PoisonError::into_inner);
        if noted.insert((name.into(), topic)) {
            format!("{name}: {text}").lines().for_each(self.note);
        }
    }

    /// Notes what is allowed, but is likely to be a slip.
    fn review(&self, name: &str, Answers { rows, ignored, lost_intervals, .. }: &Answers) {
        if !ignored.is_empty() {
            let text = format!(
                "the columns {} are not used; those that are, are id, parameter, estimate, std_error, ci_low, ci_high and status",
                shortened(&ignored.join(", "))
            );
            self.note_once(name, "columns", &text);
        }
        if *lost_intervals {
            let text = "some intervals have a missing end, and count as none; give -inf or inf for an open end";
            self.note_once(name, "intervals", text);
        }
        if rows.iter().all(|row| row.estimate.value.is_none()) {
            self.note_once(name, "declined", "it gave no estimate for a whole batch");
        }
    }

    /// The parameters for which an estimator must give rows throughout the run: those in its config,
    /// or else those that it `answered` for its first batch.
    fn settle(&self, question: &Question, answered: Vec<&'static str>) -> Vec<&'static str> {
        let choices = [question.estimator.parameters.clone(), answered];
        let first = choices
            .into_iter()
            .find(|names| !names.is_empty())
            .unwrap_or(vec![question.main_estimand]);
        let mut settled = self.parameters.lock().unwrap_or_else(PoisonError::into_inner);
        settled.entry(question.estimator.keys.name.clone()).or_insert(first).clone()
    }

    /// Does `work`, and tells the user of `cost` as soon as the batch turns out to be slow.
    fn watching<T>(&self, question: &Question, work: impl FnOnce() -> T) -> T {
        let (keys, observations) = (&question.estimator.keys, question.observations);
        let limit = (SLOW_FACTOR * keys.cost * observations as f64).max(SLOW_SECONDS);
        let (working, ended) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if ended.recv_timeout(Duration::from_secs_f64(limit)) == Err(RecvTimeoutError::Timeout) {
                    let text = format!(
                        "a batch of {} has run for {}, though its `cost` says {} s each. An interrupted batch is lost; for smaller ones, set `cost` to the seconds that one observation takes",
                        counted(observations, "observation"),
                        duration(limit),
                        keys.cost,
                    );
                    self.note_once(&keys.name, "cost", &text);
                }
            });
            let outcome = work();
            drop(working);
            outcome
        })
    }

    pub fn ask(&self, question: &Question) -> Result<Answers> {
        let &Question { estimator, observations, known, estimands, label, .. } = question;
        let Some(table) = &question.table else {
            return Ok(Answers {
                parameters: self.settle(question, Vec::new()),
                rows: Vec::new(),
                ignored: Vec::new(),
                lost_intervals: false,
            });
        };
        let name = &estimator.keys.name;
        let settle = &|answered| self.settle(question, answered);
        let expected = &Expected { observations, estimands, main: question.main_estimand, settle };
        let failure = |fault: Fault, more: String| {
            let batch = counted(observations, "observation");
            Error::Failed(format!(
                "the estimator `{name}` {fault}\nThe batch has {batch}, from {label} on. {more}"
            ))
        };
        let answers = if estimator.keys.function {
            let Some(function) = self.functions.get(name) else {
                refuse!(
                    "the estimator `{name}` is a function; run this study from the program that has it, or make it a `command`"
                );
            };
            let answered = function(table, known, estimator.keys.cost)
                .map_err(|cause| format!("failed: {cause}"));
            self.folder.cancel.check()?;
            answered
                .and_then(|table| Answers::read(&table, false, expected))
                .map_err(|fault| failure(fault, "Finished parts are kept.".into()))?
        } else {
            let unchanged = || {
                estimator
                    .check_unchanged()
                    .map_err(|error| error.at(format_args!("the estimator `{name}`")))
            };
            unchanged()?;
            let text = format!(
                "running {} INPUT OUTPUT, in {}",
                shown(estimator),
                estimator.folder().display()
            );
            self.note_once(name, "start", &text);
            let call = CommandCall::new(estimator, table, known, &self.folder.cancel)?;
            let answered = self.watching(question, || call.run(&self.folder.cancel))?;
            let answers = answered.and_then(|table| {
                Answers::read(&table, estimator.keys.format == TableFormat::Csv, expected)
            });
            let kept =
                self.folder.root.join("logs").join(format!("failed-{name}-{}", question.tag));
            let answers = answers.map_err(|fault| failure(fault, call.post_mortem(&kept)))?;
            unchanged()?;
            if let Some(lines) = call.end_of_log().ok().filter(|lines| !lines.is_empty()) {
                self.note_once(name, "output", &format!("in one batch, it printed:{lines}"));
            }
            answers
        };
        self.review(name, &answers);
        Ok(answers)
    }
}

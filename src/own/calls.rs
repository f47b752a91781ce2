//! Calls the user's code on a batch, finds the item at fault if it fails, and tells the user what runs.

use super::columns::Fault;
use super::command::{CommandCall, Failure, shown};
use crate::config::own::{OwnKeys, Role, TableFormat};
use crate::error::{Error, Result, refuse};
use crate::store::Folder;
use crate::text::{counted, duration};
use arrow::array::RecordBatch;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// The error of a user's function.
pub struct Raised {
    pub message: String,
    /// The index in its batch of the item on which it failed, if it says.
    pub item: Option<usize>,
}

/// A user's function. It is given the table that a command would read, the JSON of what that would
/// be told, and its keys in the config. It gives the table that a command would write.
pub type Function = Arc<
    dyn Fn(&RecordBatch, &str, &OwnKeys) -> std::result::Result<RecordBatch, Raised> + Send + Sync,
>;

/// By their roles and names.
pub type Functions = HashMap<(Role, String), Function>;

/// A command is slow if a batch takes this many times what its `cost` says, and this many seconds.
const SLOW_FACTOR: f64 = 5.0;
const SLOW_SECONDS: f64 = 5.0;

/// Checks the table that was answered for some items. The flag is true of a CSV file, whose columns
/// are all text.
pub(super) type Read<'a, T> =
    &'a dyn Fn(&RecordBatch, bool, Range<usize>) -> std::result::Result<T, Fault>;

/// Some *items* for the user's code: observations to estimate from, runs to simulate, or an origin.
pub(super) struct Batch<'a, T> {
    pub role: Role,
    pub keys: &'a OwnKeys,
    /// What the code is told, as JSON.
    pub told: &'a str,
    pub items: usize,
    /// The table that stands for some of the items.
    pub table: &'a dyn Fn(Range<usize>) -> Result<RecordBatch>,
    pub read: Read<'a, T>,
    /// An item in words for a message, and for the name of the folder in which a failed call is left.
    pub name_of: &'a dyn Fn(usize) -> (String, String),
}

impl<T> Batch<'_, T> {
    fn noun(&self) -> &'static str {
        match self.role {
            Role::Estimator => "observation",
            Role::Simulator => "run",
            Role::Forecaster => "origin",
        }
    }

    /// The error for a fault on some of its items. `more` follows it.
    pub fn error(&self, items: &Range<usize>, fault: &str, more: &str) -> Error {
        let (subject, (first, _)) =
            (self.role.subject(&self.keys.name), (self.name_of)(items.start));
        let place = match items.len() {
            1 => format!("That was on {first}."),
            count => format!("The batch has {}, from {first} on.", counted(count, self.noun())),
        };
        Error::Failed(format!("{subject} {fault}\n{place} {more}"))
    }
}

/// A call that failed.
struct Failed<'a> {
    failure: Failure,
    /// The items at fault, as far as that is known.
    items: Range<usize>,
    /// A command's files, which are kept if the failure stops the run.
    call: Option<CommandCall<'a>>,
}

/// The calls of one run of one study.
pub struct Calls<'a> {
    functions: &'a Functions,
    folder: &'a Folder,
    note: &'a (dyn Fn(&str) + Sync),
    noted: Mutex<HashSet<(String, &'static str)>>,
    /// What each estimator estimates, by its name. Every replicate must have the same rows.
    pub(super) parameters: Mutex<HashMap<String, Vec<&'static str>>>,
}

impl<'a> Calls<'a> {
    pub fn new(
        functions: &'a Functions,
        folder: &'a Folder,
        note: &'a (dyn Fn(&str) + Sync),
    ) -> Self {
        Self { functions, folder, note, noted: Mutex::default(), parameters: Mutex::default() }
    }

    /// Says one thing on each topic for each name, however many batches give cause.
    pub(super) fn note_once(&self, name: &str, topic: &'static str, text: &str) {
        let mut noted = self.noted.lock().unwrap_or_else(PoisonError::into_inner);
        if noted.insert((name.into(), topic)) {
            format!("{name}: {text}").lines().for_each(self.note);
        }
    }

    /// Tells the user of the first failure that is recorded.
    pub(super) fn note_recorded<T>(&self, batch: &Batch<T>, item: usize, fault: &str) {
        let text = format!(
            "its failures are recorded, with the status `error`. On {} it {fault}",
            (batch.name_of)(item).0
        );
        self.note_once(&batch.keys.name, "recorded", &text);
    }

    /// Does `work`, and tells the user of `cost` as soon as the items turn out to be slow.
    fn watching<T, U>(&self, batch: &Batch<T>, items: usize, work: impl FnOnce() -> U) -> U {
        let (keys, noun) = (batch.keys, batch.noun());
        let limit = (SLOW_FACTOR * keys.cost * items as f64).max(SLOW_SECONDS);
        let (working, ended) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if ended.recv_timeout(Duration::from_secs_f64(limit)) == Err(RecvTimeoutError::Timeout) {
                    let text = format!(
                        "a batch of {} has run for {}, though its `cost` says {} s each. An interrupted batch is lost; for smaller ones, set `cost` to the seconds that one {noun} takes",
                        counted(items, noun),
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

    /// One call, on some of a batch's items.
    fn call<'b, T>(
        &self,
        batch: &Batch<'b, T>,
        items: Range<usize>,
    ) -> Result<std::result::Result<T, Failed<'b>>> {
        let &Batch { role, keys, told, .. } = batch;
        let (table, subject) = ((batch.table)(items.clone())?, role.subject(&keys.name));
        let read = |table: RecordBatch, is_text: bool| {
            (batch.read)(&table, is_text, items.clone()).map_err(Failure::from)
        };
        if keys.function {
            let Some(function) = self.functions.get(&(role, keys.name.clone())) else {
                refuse!(
                    "{subject} is a function; run this study from the program that has it, or make it a `command`"
                );
            };
            let answered = function(&table, told, keys);
            self.folder.cancel.check()?;
            return Ok(match answered {
                Ok(table) => read(table, false).map_err(|failure| Failed {
                    failure,
                    items: items.clone(),
                    call: None,
                }),
                Err(Raised { message, item }) => {
                    let item =
                        item.map(|item| items.start + item).filter(|item| items.contains(item));
                    Err(Failed {
                        failure: Failure { fault: format!("failed: {message}"), is_crash: true },
                        items: item.map_or(items, |item| item..item + 1),
                        call: None,
                    })
                }
            });
        }
        let unchanged = || keys.check_unchanged().map_err(|error| error.at(&subject));
        unchanged()?;
        let text = format!("running {} INPUT OUTPUT, in {}", shown(keys), keys.folder().display());
        self.note_once(&keys.name, "start", &text);
        let call = CommandCall::new(role, keys, &table, told, &self.folder.cancel)?;
        let answered = self.watching(batch, items.len(), || call.run(&self.folder.cancel))?;
        match answered.and_then(|table| read(table, keys.format == TableFormat::Csv)) {
            Ok(answer) => {
                unchanged()?;
                if let Some(lines) = call.end_of_log().ok().filter(|lines| !lines.is_empty()) {
                    let text = format!("in one batch, it printed:{lines}");
                    self.note_once(&keys.name, "output", &text);
                }
                Ok(Ok(answer))
            }
            Err(failure) => Ok(Err(Failed { failure, items, call: Some(call) })),
        }
    }

    /// Calls the code on a whole batch. Gives its answers in order: each is for successive items, and
    /// `None` stands for one item whose failure is recorded.
    pub(super) fn answers<T>(&self, batch: &Batch<T>) -> Result<Vec<Option<T>>> {
        let mut answers = Vec::new();
        self.add_answers(batch, 0..batch.items, &mut answers)?;
        Ok(answers)
    }

    /// If the code crashes on several items, it is called on each half of them.
    fn add_answers<T>(
        &self,
        batch: &Batch<T>,
        items: Range<usize>,
        answers: &mut Vec<Option<T>>,
    ) -> Result<()> {
        let Failed { failure, items: suspects, call } = match self.call(batch, items.clone())? {
            Ok(answer) => {
                answers.push(Some(answer));
                return Ok(());
            }
            Err(failed) => failed,
        };
        let is_recorded = failure.is_crash && batch.keys.records_errors();
        if is_recorded && items.len() == 1 {
            let log = call.and_then(|call| call.end_of_log().ok()).unwrap_or_default();
            self.note_recorded(batch, items.start, &format!("{}{log}", failure.fault));
            answers.push(None);
            return Ok(());
        }
        if is_recorded || failure.is_crash && suspects.len() > 1 {
            let middle = items.start + items.len() / 2;
            self.add_answers(batch, items.start..middle, answers)?;
            self.add_answers(batch, middle..items.end, answers)?;
            if is_recorded {
                return Ok(());
            }
            // Neither half fails by itself, so the fault is reported as the whole's.
        }
        let (_, tag) = (batch.name_of)(suspects.start);
        let kept = self.folder.root.join("logs").join(format!("failed-{}-{tag}", batch.keys.name));
        let more = call.map_or("Finished parts are kept.".into(), |call| call.post_mortem(&kept));
        Err(batch.error(&suspects, &failure.fault, &more))
    }
}

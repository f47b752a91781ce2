//! A config, with where its results go and who hears of its progress.

use super::{Cancel, Event};
use crate::config::Changes;
use crate::config::own::{FunctionName, ReachedBy, Role};
use crate::error::Error;
use crate::own::{Functions, Raised};
use arrow::array::RecordBatch;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Where a config comes from.
#[derive(Clone, Debug)]
pub(super) enum ConfigSource {
    /// A config, a pipeline, or the folder of a study.
    Path(PathBuf),
    Yaml(String),
}

/// Plans, runs or submits a study, or a pipeline of studies. The config is read anew by each call.
///
/// Work is spread over the threads of the current rayon pool.
#[derive(Clone)]
pub struct Runner {
    pub(super) source: ConfigSource,
    pub(super) changes: Changes,
    pub(super) functions: Functions,
    /// By name, for each Python function that has no `version` attribute: the digest that spreadlab
    /// 0.2 gave it. These are the functions that are tried before their estimates are used again.
    pub(super) former_digests: HashMap<String, String>,
    pub(super) out: Option<PathBuf>,
    pub(super) overwrite: bool,
    pub(super) cancel: Cancel,
    listener: Arc<dyn Fn(Event) + Send + Sync>,
}

impl Runner {
    /// For a config file, a pipeline file, or the folder of a study that was begun.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::of(ConfigSource::Path(path.into()))
    }

    /// For the text of a config. Its paths start at the working folder, and its default name is
    /// `study`.
    pub fn from_yaml(text: impl Into<String>) -> Self {
        Self::of(ConfigSource::Yaml(text.into()))
    }

    fn of(source: ConfigSource) -> Self {
        Self {
            source,
            changes: Changes::default(),
            functions: HashMap::new(),
            former_digests: HashMap::new(),
            out: None,
            overwrite: false,
            cancel: Cancel::default(),
            listener: Arc::new(|_| ()),
        }
    }

    /// Changes a key of the config, as in `parameters.events=5000`. The value is YAML, and an
    /// empty one removes the key.
    pub fn set(mut self, setting: &str) -> Result<Self, Error> {
        self.changes.settings.push(setting.parse()?);
        Ok(self)
    }

    /// Adds a function as an estimator, or replaces the config's estimator of that name.
    ///
    /// It is called for a batch at a time, from any thread, with the table of observations that a
    /// command would read and the JSON of `SPREADLAB_KNOWN`. It gives the table that a command would
    /// write; docs/own-estimators.md has both. Its stored estimates are redone when `version` changes.
    ///
    /// ```
    /// use spreadlab::arrow::array::{ArrayRef, AsArray, Float64Array, Int32Array, RecordBatch, StringArray};
    /// use spreadlab::arrow::datatypes::{Int32Type, Int64Type};
    /// use spreadlab::study::{Runner, Study};
    /// use std::sync::Arc;
    ///
    /// /// The second count over the first.
    /// fn ratio(table: &RecordBatch, _known: &str) -> Result<RecordBatch, String> {
    ///     let ids = table["id"].as_primitive::<Int32Type>().values().chunks(2).map(|ids| ids[0]);
    ///     let counts = table["count"].as_primitive::<Int64Type>().values().chunks(2);
    ///     let estimates = Float64Array::from_iter_values(counts.map(|pair| pair[1] as f64 / pair[0] as f64));
    ///     let columns: [(&str, ArrayRef); 3] = [
    ///         ("id", Arc::new(Int32Array::from_iter_values(ids))),
    ///         ("parameter", Arc::new(StringArray::from(vec!["theta"; estimates.len()]))),
    ///         ("estimate", Arc::new(estimates)),
    ///     ];
    ///     RecordBatch::try_from_iter(columns).map_err(|error| error.to_string())
    /// }
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let out = scratch.path();
    /// let config = "{model: branching, replicates: 50, parameters: {a: [1], theta: 1.2, initial: 100, steps: 1}}";
    /// Runner::from_yaml(config).out(out).estimator("mine", "1", ratio).run()?;
    /// assert_eq!(Study::open(out)?.summary()?.num_rows(), 2); // `clse`, and `mine`
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn estimator(
        self,
        name: &str,
        version: &str,
        function: impl Fn(&RecordBatch, &str) -> Result<RecordBatch, String> + Send + Sync + 'static,
    ) -> Self {
        self.plain_function(Role::Estimator, name, version, function)
    }

    /// Makes a function the study's simulator, in place of the model's or the config's.
    ///
    /// It is called for a batch of one cell at a time, from any thread, with the table of `id` and
    /// `seed` that a command would read and the JSON of `SPREADLAB_PARAMETERS`. It gives the table
    /// that a command would write; docs/any-truth.md has both. A new `version` discards the stored
    /// runs, and so needs [`Self::overwrite`].
    #[must_use]
    pub fn simulator(
        self,
        version: &str,
        function: impl Fn(&RecordBatch, &str) -> Result<RecordBatch, String> + Send + Sync + 'static,
    ) -> Self {
        self.plain_function(Role::Simulator, Role::Simulator.name(), version, function)
    }

    /// Adds a function as a forecaster of a backtest, or replaces the config's forecaster of that name.
    ///
    /// It is called for one origin at a time, from any thread, with the table of counts that a command
    /// would read and the JSON of `SPREADLAB_KNOWN`. It gives the table that a command would write;
    /// docs/backtests.md has both. Its stored forecasts are redone when `version` changes.
    #[must_use]
    pub fn forecaster(
        self,
        name: &str,
        version: &str,
        function: impl Fn(&RecordBatch, &str) -> Result<RecordBatch, String> + Send + Sync + 'static,
    ) -> Self {
        self.plain_function(Role::Forecaster, name, version, function)
    }

    fn plain_function(
        mut self,
        role: Role,
        name: &str,
        version: &str,
        function: impl Fn(&RecordBatch, &str) -> Result<RecordBatch, String> + Send + Sync + 'static,
    ) -> Self {
        self.add_function(
            FunctionName {
                role,
                name: name.into(),
                reached_by: ReachedBy::Call { digest: version.into() },
            },
            Arc::new(move |table, told, _| {
                function(table, told).map_err(|message| Raised { message, item: None })
            }),
        );
        self
    }

    fn add_function(&mut self, name: FunctionName, function: crate::own::Function) {
        self.functions.insert((name.role, name.name.clone()), function);
        self.changes.functions.push(name);
    }

    /// For the Python package, and no part of the promised API. As [`Self::estimator`] and its like,
    /// by the name of the `role`. The function is also told its `cost`, and whether its errors are
    /// recorded, and its error may give the index of the item at fault. A `former_digest` says that
    /// `version` is only a digest of its code, so that some stored estimates are computed again
    /// before any is used.
    #[doc(hidden)]
    #[must_use]
    pub fn python_function(
        mut self,
        role: &str,
        name: &str,
        version: &str,
        former_digest: Option<String>,
        function: impl Fn(&RecordBatch, &str, f64, bool) -> Result<RecordBatch, (String, Option<usize>)>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let role = Role::named(role).unwrap_or(Role::Estimator);
        self.former_digests.extend(former_digest.map(|digest| (name.into(), digest)));
        self.add_function(
            FunctionName {
                role,
                name: name.into(),
                reached_by: ReachedBy::Call { digest: version.into() },
            },
            Arc::new(move |table, told, keys| {
                function(table, told, keys.cost, keys.records_errors())
                    .map_err(|(message, item)| Raised { message, item })
            }),
        );
        self
    }

    /// Adds a function that the R package has made into a command, and describes in JSON.
    #[cfg(feature = "cli")]
    pub(crate) fn with_command(mut self, json: &str) -> Result<Self, Error> {
        #[derive(serde::Deserialize)]
        struct Described {
            role: String,
            name: String,
            words: Vec<String>,
            folder: String,
        }
        let Ok(Described { role, name, words, folder }) = serde_json::from_str(json) else {
            crate::error::refuse!(
                "--own-command: give a role, a name, words and a folder, as JSON"
            );
        };
        let Some(role) = Role::named(&role) else {
            crate::error::refuse!("--own-command: there is no role `{role}`");
        };
        let reached_by = ReachedBy::Command { words, folder };
        self.changes.functions.push(FunctionName { role, name, reached_by });
        Ok(self)
    }

    /// The study's folder, or the parent of a pipeline's. The default is `results/NAME`.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Allows the config to discard stored runs. Without it that is [`Error::WouldDiscard`].
    /// It also discards the estimates of own estimators that the config no longer has, which
    /// otherwise wait in `kept/`.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Lets `cancel` stop the runs of this runner.
    #[must_use]
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Sends notes, warnings and progress to `listener`. Without one they are dropped.
    #[must_use]
    pub fn on_event(self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { listener: Arc::new(listener), ..self }
    }

    pub(super) fn emit(&self, event: Event) {
        (self.listener)(event);
    }

    pub(super) fn note(&self, text: impl AsRef<str>) {
        self.emit(Event::Note(text.as_ref()));
    }

    pub(super) fn warn(&self, text: impl AsRef<str>) {
        self.emit(Event::Warning(text.as_ref()));
    }
}

impl std::fmt::Debug for Runner {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Runner")
            .field("source", &self.source)
            .field("settings", &self.changes.settings)
            .field("out", &self.out)
            .field("overwrite", &self.overwrite)
            .finish_non_exhaustive()
    }
}

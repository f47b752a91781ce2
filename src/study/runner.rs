//! A config, with where its results go and who hears of its progress.

use super::{Cancel, Event};
use crate::config::Setting;
use crate::error::Error;
use std::path::PathBuf;
use std::sync::Arc;

/// Where a config comes from.
#[derive(Clone, Debug)]
pub(super) enum Source {
    /// A config, a pipeline, or the folder of a study.
    Path(PathBuf),
    Yaml(String),
}

/// Plans, runs or submits a study, or a pipeline of studies. The config is read anew by each call.
///
/// Work is spread over the threads of the current rayon pool.
#[derive(Clone)]
pub struct Runner {
    pub(super) source: Source,
    pub(super) settings: Vec<Setting>,
    pub(super) out: Option<PathBuf>,
    pub(super) overwrite: bool,
    pub(super) cancel: Cancel,
    listener: Arc<dyn Fn(Event) + Send + Sync>,
}

impl Runner {
    /// For a config file, a pipeline file, or the folder of a study that was begun.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::of(Source::Path(path.into()))
    }

    /// For the text of a config. Its paths start at the working folder, and its default name is
    /// `study`.
    pub fn from_yaml(text: impl Into<String>) -> Self {
        Self::of(Source::Yaml(text.into()))
    }

    fn of(source: Source) -> Self {
        Self {
            source,
            settings: Vec::new(),
            out: None,
            overwrite: false,
            cancel: Cancel::default(),
            listener: Arc::new(|_| ()),
        }
    }

    /// Changes a key of the config, as in `parameters.events=5000`. The value is YAML, and an
    /// empty one removes the key.
    pub fn set(mut self, setting: &str) -> Result<Self, Error> {
        self.settings.push(setting.parse()?);
        Ok(self)
    }

    /// The study's folder, or the parent of a pipeline's. The default is `results/NAME`.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Allows the config to discard stored runs. Without it that is [`Error::WouldDiscard`].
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
            .field("settings", &self.settings)
            .field("out", &self.out)
            .field("overwrite", &self.overwrite)
            .finish_non_exhaustive()
    }
}

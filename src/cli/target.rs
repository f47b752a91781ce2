//! The flags that name a study and its folder.

use crate::Error;
use crate::study::{Runner, Shard};
use clap::Args;
use std::path::PathBuf;

/// A study, and where it is kept.
#[derive(Args, Clone)]
pub struct Target {
    /// A config, a pipeline, or the folder of a study that was begun
    #[arg(value_name = "CONFIG")]
    pub config: PathBuf,
    /// The study's folder; for a pipeline, the parent of its studies' [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Change a key of the config, such as parameters.events=5000; an empty value removes it
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
    /// Discard stored runs, and estimates of your own, that the config no longer has
    #[arg(long)]
    pub overwrite: bool,
    /// For the R package: CONFIG is the text of a config
    #[arg(long, hide = true)]
    config_text: bool,
    /// For the R package: a function, as the JSON that `Runner::with_command` reads
    #[arg(long, hide = true)]
    own_command: Vec<String>,
}

impl Target {
    /// A runner that prints its notes and warnings.
    pub fn runner(&self) -> Result<Runner, Error> {
        let runner = match self.config_text {
            true => Runner::from_yaml(self.config.to_string_lossy()),
            false => Runner::new(&self.config),
        };
        let mut runner = runner.overwrite(self.overwrite);
        for function in &self.own_command {
            runner = runner.with_command(function)?;
        }
        if let Some(out) = &self.out {
            runner = runner.out(out);
        }
        for setting in &self.settings {
            runner = runner.set(setting)?;
        }
        Ok(runner.on_event(super::output::show))
    }
}

#[derive(Args)]
pub struct StageArgs {
    #[command(flatten)]
    pub target: Target,
    /// Do only share I of N, counted from 0, and stop after estimating
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Summarise a study even if parts of it are missing
    #[arg(long)]
    pub partial: bool,
    /// Refuse if the folder has moved on to another config; `submit` gives this to its jobs
    #[arg(long)]
    pub frozen: bool,
}

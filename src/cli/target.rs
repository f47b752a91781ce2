//! The flags that name a study and its folder.

use crate::Error;
use crate::config::own::{FunctionName, ReachedBy, Role};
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
    /// For the R package: a function, as the JSON of a `CommandFunction`
    #[arg(long, hide = true, value_parser = command_function)]
    own_command: Vec<FunctionName>,
}

/// A function that the R package has made into a command.
#[derive(serde::Deserialize)]
struct CommandFunction {
    role: String,
    name: String,
    words: Vec<String>,
    folder: String,
}

fn command_function(json: &str) -> Result<FunctionName, String> {
    let CommandFunction { role, name, words, folder } =
        serde_json::from_str(json).map_err(|cause| cause.to_string())?;
    let role = Role::ALL.into_iter().find(|known| known.name() == role).ok_or("no such role")?;
    Ok(FunctionName { role, name, reached_by: ReachedBy::Command { words, folder } })
}

impl Target {
    /// A runner that prints its notes and warnings.
    pub fn runner(&self) -> Result<Runner, Error> {
        let runner = match self.config_text {
            true => Runner::from_yaml(self.config.to_string_lossy()),
            false => Runner::new(&self.config),
        };
        let mut runner = runner.overwrite(self.overwrite).with_commands(&self.own_command);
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

//! One job array and one dependent job, through `sbatch`.

use crate::error::{Error, Result, fail, refuse};
use crate::text::shell_quoted;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Slurm's own default for `MaxArraySize`.
pub const DEFAULT_ARRAY_SIZE: usize = 1001;

pub struct Submission {
    /// For the jobs' names; it must be safe as one.
    pub name: String,
    /// Absolute paths: this program, the frozen config, and the folder that holds `logs/`.
    pub program: PathBuf,
    pub config: PathBuf,
    pub out: PathBuf,
    pub shards: usize,
    /// The shards that have work left.
    pub pending: Vec<usize>,
    pub array_size: usize,
    pub max_running: Option<usize>,
    pub threads: Option<usize>,
    pub sbatch_flags: Vec<String>,
}

/// The arguments of one call of `sbatch`, and the script on its standard input.
pub struct Job {
    arguments: Vec<String>,
    script: String,
}

fn quoted(path: &Path) -> String {
    shell_quoted(&path.to_string_lossy())
}

/// Refuses the flags that would undo what `submit` arranges, and a folder that Slurm cannot log to.
pub fn check(flags: &[String], out: &Path) -> Result<()> {
    if out.to_string_lossy().contains('\\') {
        refuse!(
            "{}: Slurm drops a backslash from the path of a log; give another --out",
            out.display()
        );
    }
    let ours = |flag: &&String| {
        ["--array", "-a", "--wrap", "--chdir", "-D"].iter().any(|own| flag.starts_with(own))
    };
    match flags.iter().find(ours) {
        Some(flag) => refuse!(
            "{flag}: submit sets this itself; use --shards, --max-running and --out instead"
        ),
        None => Ok(()),
    }
}

/// Whether this machine knows of a cluster. Without one, Slurm's clients search the network.
pub fn is_configured() -> bool {
    ["SLURM_CONF", "SLURM_CONF_SERVER"].iter().any(|name| std::env::var_os(name).is_some())
        || ["/etc/slurm/slurm.conf", "/etc/slurm-llnl/slurm.conf", "/run/slurm/conf/slurm.conf"]
            .iter()
            .any(|path| Path::new(path).exists())
}

/// The most tasks that the cluster allows in an array, if it says.
pub fn array_size() -> Option<usize> {
    let output =
        Command::new("scontrol").args(["show", "config"]).stdin(Stdio::null()).output().ok()?;
    array_size_in(&String::from_utf8_lossy(&output.stdout))
}

fn array_size_in(config: &str) -> Option<usize> {
    let number_after = |key: &str| {
        let rest = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())].parse::<usize>().ok()
    };
    [number_after("MaxArraySize"), number_after("max_array_tasks")].into_iter().flatten().min()
}

impl Submission {
    /// Paths reach `sbatch` as arguments, never in `#SBATCH` lines, whose quoting is its own. Slurm
    /// expands `%` anywhere in a log's path, even in the working folder's part of it.
    fn job(&self, suffix: &str, log: &str, own: Vec<String>, body: &str) -> Job {
        let logs = self.out.join("logs").to_string_lossy().replace('%', "%%");
        let defaults = [
            format!("--job-name={}{suffix}", self.name),
            format!("--output={logs}/{log}.log"),
            "--open-mode=append".into(),
        ];
        let fixed = ["--parsable".into(), format!("--chdir={}", self.out.display())];
        Job {
            arguments: [&defaults[..], &self.sbatch_flags, &fixed, &own].concat(),
            script: format!("#!/bin/bash\nset -euo pipefail\n{body}"),
        }
    }

    fn command(&self, verb: &str) -> String {
        let threads = self.threads.map_or(String::new(), |threads| format!(" --threads {threads}"));
        format!(
            "{} {verb} {} --out {} --frozen{threads}",
            quoted(&self.program),
            quoted(&self.config),
            quoted(&self.out)
        )
    }

    /// With more shards than an array may hold, each task does several in turn.
    pub fn array(&self) -> Option<Job> {
        let tasks = Some(self.pending.len().min(self.array_size)).filter(|tasks| *tasks > 0)?;
        let shards: Vec<String> = self.pending.iter().map(usize::to_string).collect();
        let body = format!(
            "shards=({})\nfor ((i = SLURM_ARRAY_TASK_ID; i < ${{#shards[@]}}; i += {tasks})); do\n  {} --shard \"${{shards[i]}}/{}\"\ndone\n",
            shards.join(" "),
            self.command("run"),
            self.shards,
        );
        let limit = self.max_running.map_or(String::new(), |most| format!("%{most}"));
        Some(self.job("", "shard-%A_%a", vec![format!("--array=0-{}{limit}", tasks - 1)], &body))
    }

    /// It starts however the array ends, so it never waits for ever: after a failure it stops at
    /// once, and its log names the missing parts.
    pub fn report(&self, array: Option<&str>) -> Job {
        let own = array.map(|id| {
            vec![format!("--dependency=afterany:{id}"), "--kill-on-invalid-dep=yes".into()]
        });
        self.job(
            "-report",
            "report-%j",
            own.unwrap_or_default(),
            &format!("{}\n", self.command("report")),
        )
    }
}

impl Job {
    /// The call as one would type it.
    pub fn shown(&self) -> String {
        let arguments: Vec<String> =
            self.arguments.iter().map(|argument| shell_quoted(argument)).collect();
        format!("sbatch {} <<'SCRIPT'\n{}SCRIPT\n", arguments.join(" "), self.script)
    }

    /// Gives the job's id.
    pub fn submit(&self) -> Result<String> {
        let failure = |cause| {
            Error::Failed(format!(
                "cannot run sbatch: {cause}. Submit from a Slurm login node, or see the script with --dry-run"
            ))
        };
        let mut command = Command::new("sbatch");
        let mut child = command
            .args(&self.arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(failure)?;
        // If sbatch stops reading, its own message says why.
        _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(failure)?;
        // "ID" or "ID;CLUSTER", perhaps after a site's banner.
        let printed = String::from_utf8_lossy(&output.stdout);
        match printed
            .lines()
            .rev()
            .filter_map(|line| line.trim().split(';').next())
            .find(|id| id.parse::<u64>().is_ok())
        {
            Some(id) if output.status.success() => Ok(id.into()),
            _ => fail!("sbatch took no job: {}", String::from_utf8_lossy(&output.stderr).trim()),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_array_size_is_the_smaller_of_the_two_limits() {
        let config = "MaxArraySize            = 1001\nSchedulerParameters     = bf_interval=1,max_array_tasks=300,x=1\n";
        assert_eq!(super::array_size_in(config), Some(300));
        assert_eq!(super::array_size_in("MaxArraySize            = 4"), Some(4));
        assert_eq!(super::array_size_in(""), None);
    }
}

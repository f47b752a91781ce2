//! The scripts of a submission: one job array, and one job that waits for it.

use super::queue::{JobKind, JobRecord};
use super::sbatch::{JobId, SbatchCall, SbatchFlags};
use crate::text::shell_quoted;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub struct Submission {
    /// For the jobs' names; it must be safe as one.
    pub name: String,
    /// The `spreadlab` that the jobs run. This and the next two are absolute paths.
    pub program: PathBuf,
    /// The frozen config.
    pub config: PathBuf,
    /// The folder that holds `logs/`.
    pub out: PathBuf,
    pub shards: usize,
    /// The shards that have work left.
    pub pending: Vec<usize>,
    pub array_size: usize,
    pub max_running: Option<usize>,
    pub threads: Option<usize>,
    pub flags: SbatchFlags,
}

fn quoted(path: &Path) -> String {
    shell_quoted(&path.to_string_lossy())
}

impl Submission {
    /// A call for one job. `extra` are its further flags, which override the user's.
    ///
    /// Paths reach `sbatch` as arguments, never in `#SBATCH` lines, whose quoting is its own. Slurm
    /// expands `%` anywhere in a log's path, even in the working folder's part of it.
    fn call(&self, suffix: &str, log: &str, extra: Vec<String>, body: &str) -> SbatchCall {
        let logs = self.out.join("logs").to_string_lossy().replace('%', "%%");
        let defaults = [
            format!("--job-name={}{suffix}", self.name),
            format!("--output={logs}/{log}.log"),
            "--open-mode=append".into(),
        ];
        let fixed = ["--parsable".into(), format!("--chdir={}", self.out.display())];
        SbatchCall {
            arguments: [&defaults[..], &self.flags.words, &fixed, &extra].concat(),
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

    /// The number of tasks in the array. If there are more shards, each task does several in turn,
    /// and stops at the first that fails.
    fn tasks(&self) -> usize {
        self.pending.len().min(self.array_size)
    }

    pub fn array(&self) -> Option<SbatchCall> {
        let tasks = Some(self.tasks()).filter(|tasks| *tasks > 0)?;
        let shards: Vec<String> = self.pending.iter().map(usize::to_string).collect();
        let body = format!(
            "shards=({})\nfor ((i = SLURM_ARRAY_TASK_ID; i < ${{#shards[@]}}; i += {tasks})); do\n  {} --shard \"${{shards[i]}}/{}\"\ndone\n",
            shards.join(" "),
            self.command("run"),
            self.shards,
        );
        let limit = self.max_running.map_or(String::new(), |most| format!("%{most}"));
        Some(self.call("", "shard-%A_%a", vec![format!("--array=0-{}{limit}", tasks - 1)], &body))
    }

    /// The job that aggregates and reports. It starts once the arrays have ended, well or not, so it
    /// never waits for ever; if parts are missing it fails, and names them.
    ///
    /// A job can wait only for jobs of its cluster, so it goes to that of the last array.
    pub fn report(&self, arrays: &[JobId]) -> SbatchCall {
        let mut extra = Vec::new();
        if let Some(last) = arrays.last() {
            let beside_it = arrays.iter().filter(|array| array.cluster == last.cluster);
            let ids: Vec<&str> = beside_it.map(|array| array.id.as_str()).collect();
            extra.push(format!("--dependency=afterany:{}", ids.join(":")));
            extra.push("--kill-on-invalid-dep=yes".into());
            extra.extend(last.cluster.as_ref().map(|cluster| format!("--clusters={cluster}")));
        }
        self.call("-report", "report-%j", extra, &format!("{}\n", self.command("report")))
    }

    /// `studies` are the folders of a pipeline's studies within its own.
    pub fn record(
        &self,
        kind: JobKind,
        job: &JobId,
        studies: impl Iterator<Item = String>,
    ) -> JobRecord {
        let count = self.tasks();
        let shards_of = |task| self.pending.iter().skip(task).step_by(count).copied().collect();
        JobRecord {
            job: job.clone(),
            kind,
            submitted: SystemTime::now(),
            folder: self.out.clone(),
            studies: studies.collect(),
            config: self.config.file_name().unwrap_or_default().to_string_lossy().into(),
            shards: self.shards,
            tasks: (0..count).map(shards_of).collect(),
        }
    }
}

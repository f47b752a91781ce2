//! The record of a folder's jobs, and what Slurm says of them.

pub use super::sbatch::JobId;
use super::sbatch::SbatchFlags;
use crate::error::{Error, Result, fail};
use crate::files::{atomic, disk};
use crate::text::slug;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

/// Slurm's own default for `MaxArraySize`.
pub const DEFAULT_ARRAY_SIZE: usize = 1001;

/// A client that cannot reach its controller tries for minutes.
const PATIENCE: Duration = Duration::from_secs(20);

/// Only this many of a folder's jobs, the latest, are asked about.
const REMEMBERED_JOBS: usize = 200;

/// The two jobs of a submission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum JobKind {
    /// The job array over the shards.
    Array,
    /// The job that aggregates and reports.
    Report,
}

impl JobKind {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Array => "array",
            Self::Report => "report",
        }
    }
}

/// `logs/job-ID.json`. Each job has a file of its own, so that none is ever rewritten.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobRecord {
    pub job: JobId,
    pub kind: JobKind,
    /// The same for both jobs of a submission.
    pub submitted: SystemTime,
    /// The job's working folder, which tells it from a later job that got the same id.
    pub folder: PathBuf,
    /// For a pipeline: the folders of its studies, within `folder`.
    pub studies: Vec<String>,
    /// The name of its frozen config.
    pub config: String,
    pub shards: usize,
    /// For an array: the shards of each task.
    pub tasks: Vec<Vec<usize>>,
}

impl JobRecord {
    pub fn write(&self) -> Result<()> {
        let cluster = self.job.cluster.as_ref().map(|cluster| format!("-{}", slug(cluster)));
        let name = format!("job-{}{}.json", self.job.id, cluster.unwrap_or_default());
        let text = serde_json::to_vec(self).unwrap_or_default();
        atomic::write(&self.folder.join("logs").join(name), &text)
    }

    /// The job's id with the number of each task. A job that is no array has the one task 0.
    fn task_ids(&self) -> impl Iterator<Item = (String, usize)> {
        (0..self.tasks.len().max(1)).map(|task| (self.job.id.clone(), task))
    }

    /// The jobs that were submitted to a folder, oldest first.
    pub fn all(out: &Path) -> Result<Vec<Self>> {
        let logs = out.join("logs");
        let mut records: Vec<Self> = Vec::new();
        for name in disk::names(&logs)? {
            if name.starts_with("job-") && name.ends_with(".json") {
                let bytes = disk::read(&logs.join(name))?.unwrap_or_default();
                records.extend(serde_json::from_slice(&bytes).ok());
            }
        }
        // A copy of a folder has the records of jobs that work elsewhere.
        let here = out.canonicalize().ok();
        records.retain(|record| record.folder.canonicalize().ok() == here);
        records.sort_by_key(|record| (record.submitted, record.kind == JobKind::Report));
        records.drain(..records.len().saturating_sub(REMEMBERED_JOBS));
        Ok(records)
    }

    /// The same for a study, which may have been submitted as part of a pipeline.
    pub fn of_study(root: &Path) -> Result<Vec<Self>> {
        let mut records = Self::all(root)?;
        let root = root.canonicalize().unwrap_or(root.into());
        let name = root.file_name().unwrap_or_default().to_string_lossy();
        let of_parent = Self::all(disk::parent(&root)).unwrap_or_default().into_iter();
        records
            .extend(of_parent.filter(|record| record.studies.iter().any(|study| *study == name)));
        records.sort_by_key(|record| record.submitted);
        Ok(records)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TaskState {
    Queued,
    Running,
    Completed,
    Failed,
    /// Its script has ended, and Slurm is cleaning up. That hides whether it ended well.
    Ending,
    /// Another cluster of the federation has taken it.
    Revoked,
    /// It has ended, and no accounting says how.
    Forgotten,
}

impl TaskState {
    /// From the states and flags of Slurm's "Job State Codes". sacct adds " by UID" to `CANCELLED`.
    fn named(name: &str) -> Self {
        match name.split(' ').next().unwrap_or_default() {
            "COMPLETED" => Self::Completed,
            "RUNNING" | "CONFIGURING" | "POWER_UP_NODE" | "SIGNALING" | "RESIZING" => Self::Running,
            "COMPLETING" | "STAGE_OUT" => Self::Ending,
            "REVOKED" => Self::Revoked,
            "BOOT_FAIL" | "CANCELLED" | "DEADLINE" | "FAILED" | "NODE_FAIL" | "OUT_OF_MEMORY"
            | "PREEMPTED" | "TIMEOUT" => Self::Failed,
            // PENDING, and the ways of being requeued, held or suspended.
            _ => Self::Queued,
        }
    }

    /// Whether the queue's word is final, so that accounting need not be asked.
    fn is_clear(self) -> bool {
        !matches!(self, Self::Ending | Self::Revoked)
    }

    /// The state of a task, from what the queue and accounting say. It is never `Ending` or `Revoked`.
    fn settled(in_queue: Option<Self>, in_accounts: Option<Self>) -> Self {
        match (in_queue, in_accounts) {
            (Some(state), _) if state.is_clear() => state,
            (_, Some(ended @ (Self::Completed | Self::Failed))) => ended,
            // A task that is requeued is COMPLETING first.
            (Some(_), Some(Self::Queued)) => Self::Queued,
            (Some(Self::Revoked), _) => Self::Running,
            // The accounts of a lost job may still call it running.
            _ => Self::Forgotten,
        }
    }
}

/// A Slurm job of a study, with the number of its tasks in each state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    /// Its id.
    pub id: String,
    /// Its cluster, if it was submitted with `--clusters`.
    pub cluster: Option<String>,
    /// What it does.
    pub kind: JobKind,
    /// Waiting, held or suspended.
    pub queued: usize,
    /// At work.
    pub running: usize,
    /// Ended well.
    pub completed: usize,
    /// Failed, cancelled, or out of time or memory.
    pub failed: usize,
    /// Ended, but Slurm does not say how: it is still cleaning up, or has forgotten.
    pub forgotten: usize,
    pub(crate) record: JobRecord,
    states: Vec<TaskState>,
}

impl Job {
    fn new(record: &JobRecord, states: Vec<TaskState>) -> Self {
        let count = |wanted| states.iter().filter(|state| **state == wanted).count();
        Self {
            id: record.job.id.clone(),
            cluster: record.job.cluster.clone(),
            kind: record.kind,
            queued: count(TaskState::Queued),
            running: count(TaskState::Running),
            completed: count(TaskState::Completed),
            failed: count(TaskState::Failed),
            forgotten: count(TaskState::Forgotten),
            record: record.clone(),
            states,
        }
    }

    /// Whether any task is queued or running.
    pub fn is_active(&self) -> bool {
        self.queued + self.running > 0
    }

    /// The shards of the tasks that are queued or running.
    pub(crate) fn active_shards(&self) -> BTreeSet<usize> {
        let tasks = self.record.tasks.iter().zip(&self.states);
        let active =
            tasks.filter(|(_, state)| matches!(state, TaskState::Queued | TaskState::Running));
        active.flat_map(|(shards, _)| shards).copied().collect()
    }
}

impl std::fmt::Display for Job {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let counts = [
            (self.queued, "queued"),
            (self.running, "running"),
            (self.completed, "completed"),
            (self.failed, "failed"),
            (self.forgotten, "ended"),
        ];
        let describe = |(count, state): &(usize, &str)| match self.kind {
            JobKind::Array => format!("{count} {state}"),
            JobKind::Report => (*state).to_owned(),
        };
        let states: Vec<String> = counts.iter().filter(|(n, _)| *n > 0).map(describe).collect();
        write!(formatter, "{} job {}: {}", self.kind.name(), self.record.job, states.join(", "))
    }
}

/// What a Slurm client prints, or its complaint.
fn ask(program: &str, arguments: &[String]) -> Result<String> {
    let failure = |cause| Error::Failed(format!("cannot run {program}: {cause}"));
    // Files, not pipes, so that nothing need be read while waiting.
    let [mut printed, mut complaints] =
        [tempfile::tempfile().map_err(failure)?, tempfile::tempfile().map_err(failure)?];
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null());
    command.stdout(printed.try_clone().map_err(failure)?);
    command.stderr(complaints.try_clone().map_err(failure)?);
    // The user's defaults could filter our jobs out.
    for (name, _) in std::env::vars_os() {
        if ["SQUEUE_", "SACCT_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    let mut child = command.spawn().map_err(failure)?;
    let start = Instant::now();
    let status = loop {
        match child.try_wait().map_err(failure)? {
            Some(status) => break status,
            None if start.elapsed() < PATIENCE => std::thread::sleep(Duration::from_millis(5)),
            None => {
                _ = child.kill().and_then(|()| child.wait());
                fail!("{program} gave no answer in {} s", PATIENCE.as_secs());
            }
        }
    };
    let file = if status.success() { &mut printed } else { &mut complaints };
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map_err(failure)?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    if status.success() { Ok(text) } else { fail!("{program} failed: {}", text.trim()) }
}

/// The most tasks that an array may have on all the clusters that the flags allow, if they say.
pub fn array_size(flags: &SbatchFlags) -> Option<usize> {
    let size_of = |cluster: Option<&str>| {
        let choice = cluster.map(|cluster| format!("--clusters={cluster}"));
        let arguments: Vec<_> =
            choice.into_iter().chain(["show".into(), "config".into()]).collect();
        array_size_in(&ask("scontrol", &arguments).ok()?)
    };
    match flags.clusters.as_deref().filter(|clusters| *clusters != "all") {
        Some(clusters) => clusters.split(',').filter_map(|cluster| size_of(Some(cluster))).min(),
        None => size_of(None),
    }
}

fn array_size_in(config: &str) -> Option<usize> {
    let number_after = |key: &str| {
        let rest = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())].parse::<usize>().ok()
    };
    [number_after("MaxArraySize"), number_after("max_array_tasks")].into_iter().flatten().min()
}

/// The states in lines of `ID|STATE|FOLDER`, by job and task. An id is `7`, `7_3` or `7_[0,2-5%1]`.
fn states_in(lines: &str, records: &[&JobRecord]) -> HashMap<(String, usize), TaskState> {
    let mut states = HashMap::new();
    for line in lines.lines() {
        let [id, state, folder] = line.splitn(3, '|').collect::<Vec<_>>()[..] else { continue };
        let (job, tasks) = id.trim().split_once('_').unwrap_or((id.trim(), "0"));
        let is_it =
            |record: &&&JobRecord| record.job.id == job && record.folder == Path::new(folder);
        let Some(record) = records.iter().find(is_it) else { continue };
        for range in tasks.trim_matches(['[', ']']).split('%').next().unwrap_or("").split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (Ok(first), Ok(last)) = (first.parse(), last.parse::<usize>()) else { continue };
            for task in first..=last.min(record.tasks.len()) {
                // In a federation a job has a line for each cluster, and all but one are revoked.
                let known = states.entry((job.to_owned(), task)).or_insert(TaskState::Revoked);
                if TaskState::named(state) != TaskState::Revoked {
                    *known = TaskState::named(state);
                }
            }
        }
    }
    states
}

/// The state of each task of some jobs of one cluster: from the queue, or else from accounting.
fn states_of(records: &[&JobRecord]) -> Result<HashMap<(String, usize), TaskState>> {
    let ids: Vec<&str> = records.iter().map(|record| record.job.id.as_str()).collect();
    let query = |program: &str, flags: &[&str]| {
        let mut arguments: Vec<String> = flags.iter().map(|flag| (*flag).into()).collect();
        arguments.extend(["--noheader".into(), format!("--jobs={}", ids.join(","))]);
        let cluster = records[0].job.cluster.as_ref();
        arguments.push(cluster.map_or("--federation".into(), |name| format!("--clusters={name}")));
        ask(program, &arguments)
    };
    let queue = match query("squeue", &["--all", "--array", "--states=all", "--format=%i|%T|%Z"]) {
        // Its answer when the only job that it is asked about has been purged.
        Err(error) if error.to_string().contains("Invalid job id") => String::new(),
        answer => answer?,
    };
    let queue = states_in(&queue, records);
    let tasks = || records.iter().flat_map(|record| record.task_ids());
    let accounts = if tasks().all(|task| queue.get(&task).is_some_and(|state| state.is_clear())) {
        HashMap::new()
    } else {
        let flags = ["--allocations", "--parsable2", "--format=JobID,State,WorkDir"];
        // Not every cluster keeps accounts.
        states_in(&query("sacct", &flags).unwrap_or_default(), records)
    };
    let settle = |task| {
        let state = TaskState::settled(queue.get(&task).copied(), accounts.get(&task).copied());
        (task, state)
    };
    Ok(tasks().map(settle).collect())
}

/// Asks Slurm about the jobs. With none, it is not called at all.
pub fn look_up(records: &[JobRecord]) -> Result<Vec<Job>> {
    let mut by_cluster = HashMap::new();
    for cluster in records.iter().map(|record| &record.job.cluster).collect::<BTreeSet<_>>() {
        let there: Vec<_> =
            records.iter().filter(|record| record.job.cluster == *cluster).collect();
        by_cluster.insert(cluster, states_of(&there)?);
    }
    let job = |record: &JobRecord| {
        let state = |task| by_cluster[&record.job.cluster][&task];
        Job::new(record, record.task_ids().map(state).collect())
    };
    Ok(records.iter().map(job).collect())
}

/// The jobs from the last array on, and any earlier ones that have not ended.
pub fn recent(jobs: Vec<Job>) -> Vec<Job> {
    let last_array = jobs.iter().rposition(|job| job.kind == JobKind::Array).unwrap_or(0);
    let numbered = jobs.into_iter().enumerate();
    numbered
        .filter(|(index, job)| *index >= last_array || job.is_active())
        .map(|(_, job)| job)
        .collect()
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

//! Freezes a config, and hands its work to Slurm. The folder changes only once a job is queued.

use super::load::Work;
use super::{Job, JobKind, Runner};
use crate::batch::queue::{self, JobId, JobRecord};
use crate::batch::sbatch::{self, SbatchCall, SbatchFlags};
use crate::batch::slurm::Submission;
use crate::batch::ticket::Ticket;
use crate::config::{parse_file, to_yaml};
use crate::error::{Error, IoContext, Result, fail, refuse};
use crate::files::{atomic, disk};
use crate::stages::{Stage, WorkPlan};
use crate::stats::stream::digest;
use crate::text::{counted, slug, typed};
use serde_json::{Map, Value};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// How to divide a study among Slurm's jobs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubmitOptions {
    /// The `spreadlab` program that the jobs run, on a file system that the nodes share.
    pub program: PathBuf,
    /// The number of shards, at least 1.
    pub shards: usize,
    /// Only work out the calls of `sbatch`, and change nothing.
    pub dry_run: bool,
    /// Run at most this many tasks at a time.
    pub max_running: Option<usize>,
    /// The most tasks in an array; the cluster's `MaxArraySize` if absent.
    pub max_array_size: Option<usize>,
    /// The threads of each job; the CPUs that it is given if absent.
    pub threads: Option<usize>,
    /// Flags for `sbatch`, given to both jobs.
    pub sbatch_flags: Vec<String>,
}

impl SubmitOptions {
    /// With no limits and no flags.
    pub fn new(program: impl Into<PathBuf>, shards: usize) -> Self {
        Self {
            program: program.into(),
            shards,
            dry_run: false,
            max_running: None,
            max_array_size: None,
            threads: None,
            sbatch_flags: Vec::new(),
        }
    }
}

/// What a submission queued. A shard whose missing parts active jobs all have in hand is not queued.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submitted {
    /// The study's folder, or the parent of the pipeline's. The jobs write to `logs/` in it.
    pub folder: PathBuf,
    /// The id of the job array, if one was queued.
    pub array_job: Option<String>,
    /// The id of the job that aggregates and reports, if one was queued.
    pub report_job: Option<String>,
    /// In a dry run: each call of `sbatch` with its script, as one would type it.
    pub calls: Vec<String>,
}

/// The file name and the text of each study's config, and then of the pipeline's if there is one.
/// The jobs run the last. A name has a digest of its text, so a later submission never changes what a
/// queued job will read.
fn frozen(work: &Work) -> Result<Vec<(String, String)>> {
    let freeze = |config: &Map<String, Value>| {
        let text = to_yaml(config);
        let reread = parse_file(&text).map_err(|error| error.at("the config, written out"))?;
        if reread.as_object() != Some(config) {
            fail!("the config does not read back as it was written, so no job could run it");
        }
        Ok((format!("config-{}.yaml", digest(&text)), text))
    };
    let mut files: Vec<_> = work
        .requests
        .iter()
        .map(|request| freeze(&request.design.resolved))
        .collect::<Result<_>>()?;
    if let Some(name) = &work.pipeline {
        let configs = files.iter().map(|(name, _)| name.as_str()).collect();
        let pipeline = [("name".into(), name.as_str().into()), ("configs".into(), configs)];
        files.push(freeze(&Map::from_iter(pipeline))?);
    }
    Ok(files)
}

/// The shards that have an unfinished part which no queued or running task of `active` will do.
fn pending_shards(work: &Work, plans: &[WorkPlan], shards: usize, active: &[Job]) -> Vec<usize> {
    let in_hand: Vec<_> = active
        .iter()
        .filter(|job| job.kind == JobKind::Array)
        .map(|job| (work.owners(job.record.shards), job.active_shards()))
        .collect();
    let mut pending = BTreeSet::new();
    for (study, (plan, owners)) in plans.iter().zip(work.owners(shards)).enumerate() {
        for share in plan.todo.iter().map(|part| part.share) {
            if !in_hand.iter().any(|(owners, shards)| shards.contains(&owners[study][share])) {
                pending.insert(owners[share]);
            }
        }
    }
    pending.into_iter().collect()
}

/// The files and folders that a submission has added so far, in order.
#[derive(Default)]
struct Added(Vec<PathBuf>);

impl Added {
    fn write(&mut self, path: &Path, text: &str) -> Result<()> {
        if disk::read(path).ok().flatten().is_some_and(|found| found == text.as_bytes()) {
            return Ok(());
        }
        let missing: Vec<&Path> = path.ancestors().take_while(|path| !path.exists()).collect();
        self.0.extend(missing.into_iter().rev().map(Path::to_owned));
        atomic::write(path, text.as_bytes())
    }

    fn remove(self) {
        for path in self.0.iter().rev() {
            _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir(path));
        }
    }
}

impl Runner {
    /// Submits a job array over the shards that have work left, and then a job that aggregates and
    /// reports. If `sbatch` refuses the first, nothing is changed.
    pub fn submit(&self, options: &SubmitOptions) -> Result<Submitted> {
        if options.shards == 0 {
            refuse!("give at least one shard");
        }
        let work = self.load(Stage::All)?;
        let plans = work.plans()?;
        let unfinished = plans.iter().filter(|plan| !plan.todo.is_empty());
        for (role, keys) in unfinished.flat_map(|plan| plan.design.own_code()) {
            if keys.function {
                refuse!(
                    "{} is a function, which no job can call; make it a `command`",
                    role.subject(&keys.name)
                );
            }
            self.note(format!(
                "{}: the jobs will run {} INPUT OUTPUT, in {}",
                keys.name,
                crate::own::shown(keys),
                keys.folder().display()
            ));
        }
        let out = std::path::absolute(&work.out).doing("find", &work.out)?;
        let flags = SbatchFlags::new(&options.sbatch_flags, &out)?;
        let files = frozen(&work)?;
        let config = &files[files.len() - 1].0;
        let active = self.active_jobs(&out, config, plans.iter().all(|plan| plan.is_adopted));
        let submission = Submission {
            name: slug(work.pipeline.as_ref().unwrap_or(&work.requests[0].design.name)),
            program: std::path::absolute(&options.program).doing("find", &options.program)?,
            config: out.join("logs").join(config),
            shards: options.shards,
            pending: pending_shards(&work, &plans, options.shards, &active),
            array_size: array_size(options, &flags)?,
            max_running: options.max_running,
            threads: options.threads,
            flags,
            out,
        };
        let mut submitted = Submitted {
            folder: work.out.clone(),
            array_job: None,
            report_job: None,
            calls: vec![],
        };
        let shards = counted(options.shards, "shard");
        let unqueued = if active.is_empty() { "" } else { " that is not queued yet" };
        self.note(format!("{} of {shards} have work to do{unqueued}", submission.pending.len()));
        let array = submission.array();
        if array.is_none() && active.iter().any(|job| job.kind == JobKind::Report) {
            self.note("Nothing more was queued. To start afresh, scancel those jobs first");
            return Ok(submitted);
        }
        let arrays = active.iter().filter(|job| job.kind == JobKind::Array);
        let mut awaited: Vec<JobId> = arrays.map(|job| job.record.job.clone()).collect();
        if options.dry_run {
            let placeholder = JobId { id: "ARRAY_JOB_ID".into(), cluster: None };
            awaited.extend(array.as_ref().map(|_| placeholder));
            let report = submission.report(&awaited);
            submitted.calls = array.iter().chain([&report]).map(SbatchCall::shown).collect();
        } else if submission.flags.queues_nothing {
            self.call(&array.unwrap_or_else(|| submission.report(&awaited)))?;
            self.note("With these flags sbatch queues no job, so nothing was changed");
        } else {
            let (kind, first) = match array {
                Some(array) => (JobKind::Array, array),
                None => (JobKind::Report, submission.report(&awaited)),
            };
            let job = self.queue_first(&work, &plans, &submission, &files, &first)?;
            let finished = self.finish_submission(&work, &submission, kind, &job, awaited);
            submitted.report_job = Some(finished.map_err(|error| {
                Error::Failed(format!(
                    "{error}\n{} job {job} is queued. Repeat this command to queue only what is missing, or run `spreadlab report {}` when it has ended",
                    kind.name(),
                    typed(&work.out),
                ))
            })?);
            submitted.array_job = (kind == JobKind::Array).then_some(job.id);
        }
        Ok(submitted)
    }

    /// The earlier jobs of this same frozen config that have not ended. It also tells the user of
    /// them, and of those of other configs.
    fn active_jobs(&self, out: &Path, config: &str, is_adopted: bool) -> Vec<Job> {
        let jobs = JobRecord::all(out).and_then(|records| queue::look_up(&records));
        let mut jobs = jobs.unwrap_or_else(|error| {
            self.warn(format!("earlier jobs of this folder may still be queued: {error}"));
            Vec::new()
        });
        jobs.retain(|job| {
            let is_ours = is_adopted && job.record.config == config;
            match job.is_active() {
                true if is_ours => self.note(format!("Already queued: {job}")),
                true => self.warn(format!(
                    "{job}, has an earlier config, and will stop by itself once this one has the folder"
                )),
                false => {}
            }
            job.is_active() && is_ours
        });
        jobs
    }

    /// Calls sbatch, and passes on what else it says.
    fn call(&self, call: &SbatchCall) -> Result<Option<JobId>> {
        let answer = call.run()?;
        answer.remarks.iter().for_each(|line| self.note(line));
        Ok(answer.job)
    }

    /// Queues the first job, with all that it needs to start at once. If that fails, nothing stays.
    fn queue_first(
        &self,
        work: &Work,
        plans: &[WorkPlan],
        submission: &Submission,
        files: &[(String, String)],
        call: &SbatchCall,
    ) -> Result<JobId> {
        let changes = plans.iter().filter(|plan| !plan.is_adopted);
        let changes = changes.map(|plan| (plan.manifest.as_ref(), &*plan.design));
        let ticket = Ticket::new(changes, self.overwrite);
        let mut added = Added::default();
        let mut attempt = || {
            for (name, text) in files {
                added.write(&submission.out.join("logs").join(name), text)?;
            }
            added.write(&Ticket::path(&submission.config), &ticket.text())?;
            self.call(call)
        };
        match attempt() {
            Ok(Some(job)) => Ok(job),
            Ok(None) => fail!(
                "sbatch reported success but gave no job id, so a job may be queued: look with squeue. If it is, run `spreadlab report {}` when it has ended",
                typed(&work.out)
            ),
            Err(error) => {
                added.remove();
                fail!("{error}\nNothing is queued by this command, and nothing was changed")
            }
        }
    }

    /// Once the first job is queued: records it, hands the folders over, and queues the job that
    /// reports, whose id it gives.
    fn finish_submission(
        &self,
        work: &Work,
        submission: &Submission,
        kind: JobKind,
        first: &JobId,
        mut awaited: Vec<JobId>,
    ) -> Result<String> {
        let studies = work.pipeline.iter().flat_map(|_| &work.requests);
        let record =
            submission.record(kind, first, studies.map(|request| slug(&request.design.name)));
        record.write()?;
        // Plan anew, as a job that started at once may have been at work already.
        for request in &work.requests {
            self.hand_over(&WorkPlan::new(request)?)?;
        }
        disk::remove(&Ticket::path(&submission.config))?;
        if kind == JobKind::Report {
            return Ok(first.id.clone());
        }
        awaited.push(first.clone());
        let job = self.call(&submission.report(&awaited));
        let job = job.map_err(|error| error.at("the job that reports"))?;
        let Some(job) = job else { fail!("sbatch gave no id for the job that reports") };
        JobRecord { job: job.clone(), kind: JobKind::Report, tasks: Vec::new(), ..record }
            .write()?;
        Ok(job.id)
    }
}

fn array_size(options: &SubmitOptions, flags: &SbatchFlags) -> Result<usize> {
    let may_ask = !options.dry_run || sbatch::is_configured();
    let size = options.max_array_size.or_else(|| may_ask.then(|| queue::array_size(flags))?);
    match size.unwrap_or(queue::DEFAULT_ARRAY_SIZE) {
        0 => refuse!(
            "this cluster allows no job arrays (MaxArraySize is 0); run shards as single jobs with `run --shard I/N`"
        ),
        size => Ok(size),
    }
}

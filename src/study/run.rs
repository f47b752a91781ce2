//! Runs a study or a pipeline: the steps that concern all its studies.

use super::load::Work;
use super::runner::ConfigSource;
use super::study_run::StudyRun;
use super::{Outcome, RunOptions, Runner};
use crate::batch::ticket::Ticket;
use crate::error::{Error, Result, refuse};
use crate::files::{atomic, disk};
use crate::report::{self, IndexEntry};
use crate::stages::{RunRequest, WorkPlan, check_complete};
use crate::text::slug;
use std::path::PathBuf;

/// What a run did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// One for the study, or one for each study of the pipeline.
    pub studies: Vec<Outcome>,
    /// The index page of a pipeline, if its reports were written.
    pub index: Option<PathBuf>,
}

impl Runner {
    /// Runs all the stages.
    pub fn run(&self) -> Result<Run> {
        self.run_with(&RunOptions::default())
    }

    /// Runs one stage, or one shard.
    ///
    /// If a study fails before it has stored any file, its folder goes back to its earlier config,
    /// unless this is a shard, whose folder other shards are using.
    pub fn run_with(&self, options: &RunOptions) -> Result<Run> {
        if !options.stage.writes_datasets() && options.shard.is_some() {
            refuse!("--shard: a summary covers the whole study; remove the flag");
        }
        // `submit` removes the ticket after it has written the manifests. So a job that reads the
        // ticket first finds either that or the new manifests.
        let ticket = match &self.source {
            ConfigSource::Path(config) if options.frozen => Some(Ticket::read(config)?),
            _ => options.frozen.then(Ticket::default),
        };
        let mut work = self.load(options.stage)?;
        if let Some(shard) = options.shard {
            work.restrict_to(shard);
        }
        for request in &mut work.requests {
            request.overwrite |= ticket.as_ref().is_some_and(|ticket| ticket.overwrite);
            self.check_functions(request)?;
        }

        // Every study is planned before any folder changes, so that a refusal changes nothing.
        let plan = |request| checked_plan(request, options, ticket.as_ref());
        let plans: Vec<WorkPlan> = work.requests.iter().map(plan).collect::<Result<_>>()?;
        // Every folder is handed over before any work, so that `status` knows of all the studies.
        let begin = |plan| StudyRun::begin(self, options, plan);
        let begun: Vec<StudyRun> = plans.into_iter().map(begin).collect::<Result<_>>()?;
        let finish = |(index, study): (usize, StudyRun)| study.finish(index == 0);
        let studies: Vec<Outcome> =
            begun.into_iter().enumerate().map(finish).collect::<Result<_>>()?;

        let index = match &work.pipeline {
            Some(name) if options.reports() => self.write_index(&work, name, &studies)?,
            _ => None,
        };
        Ok(Run { studies, index })
    }

    /// Writes a pipeline's `index.html`, unless a file that is not ours has that name.
    fn write_index(&self, work: &Work, name: &str, studies: &[Outcome]) -> Result<Option<PathBuf>> {
        let entry = |(RunRequest { design, .. }, outcome): (&RunRequest, &Outcome)| IndexEntry {
            folder: slug(&design.name),
            title: design.title.clone(),
            description: design.description.clone(),
            outcome: outcome.comparison.clone(),
        };
        let entries: Vec<IndexEntry> = work.requests.iter().zip(studies).map(entry).collect();
        let page = report::index(name, &entries)?;
        let path = work.out.join("index.html");
        match disk::read(&path)?.map(|old| String::from_utf8_lossy(&old).into_owned()) {
            Some(old) if old == page => {}
            Some(old) if !old.contains(r#"<meta name="generator" content="spreadlab">"#) => {
                self.warn(format!("{} is not ours, so no index was written", path.display()));
                return Ok(None);
            }
            _ => atomic::write(&path, page.as_bytes())?,
        }
        Ok(Some(path))
    }
}

/// Plans a study, and refuses it if the options rule it out. A job of `submit` has a `ticket`, and
/// may change the folder's config only as that allows.
fn checked_plan<'a>(
    request: &'a RunRequest,
    options: &RunOptions,
    ticket: Option<&Ticket>,
) -> Result<WorkPlan<'a>> {
    let plan = WorkPlan::new(request);
    let is_allowed = |ticket: &Ticket| match &plan {
        Ok(plan) => plan.is_adopted || ticket.allows(plan.manifest.as_ref(), &plan.design),
        Err(error) => !matches!(error, Error::WouldDiscard(_)),
    };
    if !ticket.is_none_or(is_allowed) {
        return Err(Error::FolderChanged(format!(
            "the config of {}, or a file that it observes, has changed since this job was submitted. Nothing was done; submit again",
            request.folder.root.display()
        )));
    }
    let plan = plan?;
    if !options.stage.writes_datasets() {
        check_complete(&plan.design, &plan.inventory, options.partial)?;
    }
    Ok(plan)
}

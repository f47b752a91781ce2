//! Reads a runner's config, and gives a request for each of its studies.

use super::runner::ConfigSource;
use super::{Runner, Shard};
use crate::config::{self, Changes, Design, Document};
use crate::error::{Result, refuse};
use crate::input::{backtest, observed};
use crate::stages::{RunRequest, Stage, WorkPlan};
use crate::store::{Folder, Manifest};
use crate::text::slug;
use std::path::{Path, PathBuf};

/// The most files and groups whose reading is described.
const TOLD_SOURCES: usize = 5;

/// A study, or the studies of a pipeline.
pub struct Work {
    /// The name of the pipeline, if it is one.
    pub pipeline: Option<String>,
    /// The study's folder, or the parent of the pipeline's.
    pub out: PathBuf,
    pub requests: Vec<RunRequest>,
}

impl Work {
    /// By study and then by share: which of this many shards does it.
    pub fn owners(&self, shards: usize) -> Vec<Vec<usize>> {
        let designs: Vec<&Design> = self.requests.iter().map(|request| &request.design).collect();
        crate::batch::assign(&designs, shards)
    }

    /// Leaves each study only the shares of one shard.
    pub fn restrict_to(&mut self, shard: Shard) {
        for (owners, request) in self.owners(shard.count).into_iter().zip(&mut self.requests) {
            request.shares = Some(owners.into_iter().map(|owner| owner == shard.index).collect());
        }
    }

    /// A plan for each study.
    pub fn plans(&self) -> Result<Vec<WorkPlan<'_>>> {
        self.requests.iter().map(WorkPlan::new).collect()
    }
}

impl Runner {
    /// Reads and checks every config and observed file. Nothing is written.
    pub(super) fn load(&self, stage: Stage) -> Result<Work> {
        crate::stats::simd::check_environment()?;
        let (document, path, begun) = match &self.source {
            ConfigSource::Path(path) if path.is_dir() => {
                (self.resumed(path, stage)?, path.clone(), true)
            }
            ConfigSource::Path(path) => (config::load(path, &self.changes)?, path.clone(), false),
            ConfigSource::Yaml(text) => {
                let path = PathBuf::from("study.yaml");
                (config::from_text(text, &path, &self.changes)?, path, false)
            }
        };
        let (pipeline, name, studies) = match document {
            Document::Study(design) => (None, design.name.clone(), vec![(path.clone(), *design)]),
            Document::Pipeline { name, studies } => (Some(name.clone()), name, studies),
        };
        let default_out = if begun { path } else { Path::new("results").join(slug(&name)) };
        let out = self.out.clone().unwrap_or(default_out);
        if pipeline.is_some() && Folder::new(&out).manifest().exists() {
            refuse!(
                "{} is a study, and a pipeline needs a folder for several; give another --out",
                out.display()
            );
        }
        let mut requests = Vec::new();
        for (path, mut design) in studies {
            let root = if pipeline.is_some() { out.join(slug(&design.name)) } else { out.clone() };
            let folder = Folder { root, cancel: self.cancel.clone() };
            self.observe(&mut design, &folder, stage).map_err(|error| error.at(path.display()))?;
            requests.push(RunRequest {
                design,
                folder,
                stage,
                shares: None,
                overwrite: self.overwrite,
            });
        }
        Ok(Work { pipeline, out, requests })
    }

    /// The study that a folder's manifest describes.
    fn resumed(&self, root: &Path, stage: Stage) -> Result<Document> {
        let folder = Folder::new(root);
        let Some(manifest) =
            folder.manifest().exists().then(|| Manifest::read(&folder)).transpose()?.flatten()
        else {
            refuse!(
                "{} is a folder with no study in it; give a config file, such as configs/quickstart.yaml",
                root.display()
            );
        };
        let trusts_digests = !matches!(stage, Stage::All | Stage::Simulate | Stage::Estimate);
        let changes = &Changes { trusts_digests, ..self.changes.clone() };
        let design = config::design(manifest.config.into(), &folder.manifest(), changes)?;
        Ok(Document::Study(Box::new(design)))
    }

    /// Gives a study of observed files its cells, by reading the files. A stage that works from
    /// stored rows takes the cells from the manifest instead, so the files may be gone by then.
    fn observe(&self, design: &mut Design, folder: &Folder, stage: Stage) -> Result<()> {
        let from_store = match stage {
            Stage::All | Stage::Simulate => false,
            Stage::Mask | Stage::Estimate => design.keeps_all,
            Stage::Aggregate | Stage::Report => true,
        };
        if from_store
            && design.observed().is_some()
            && let Some(manifest) = Manifest::read(folder)?
            && ["model", "observed", "parameters", "backtest", "forecasters"]
                .iter()
                .all(|key| manifest.config.get(*key) == design.resolved.get(*key))
        {
            manifest.attach_to(design)?;
            return Ok(());
        }
        let notes = match design.backtest {
            Some(_) => backtest::attach(design)?,
            None => observed::attach(design)?,
        };
        notes.iter().take(TOLD_SOURCES).for_each(|note| self.note(note));
        if notes.len() > TOLD_SOURCES {
            self.note(format!("read {} more files and groups", notes.len() - TOLD_SOURCES));
        }
        Ok(())
    }
}

//! A runner's config → its studies, each with its folder.

use super::Runner;
use super::runner::Source;
use crate::config::{self, Changes, Design, Document};
use crate::error::{Result, refuse};
use crate::input::observed;
use crate::stages::{Handover, Plan, Request, Stage, prepare};
use crate::store::{Dataset, Folder, Manifest};
use crate::text::{counted, slug};
use std::path::{Path, PathBuf};

/// The most files and groups whose reading is described, and the most set-aside files named.
const TOLD_SOURCES: usize = 5;
const TOLD_FILES: usize = 20;

pub struct Item {
    pub design: Design,
    pub folder: Folder,
    /// If given, only the shares that are true here are ours to do.
    pub scope: Option<Vec<bool>>,
    /// The functions that no longer give their stored estimates. The user has been told.
    pub changed_functions: Vec<String>,
}

pub struct Work {
    /// The name of the pipeline, if it is one.
    pub pipeline: Option<String>,
    /// The study's folder, or the parent of the pipeline's.
    pub out: PathBuf,
    pub items: Vec<Item>,
}

impl Work {
    /// The shard of each share of each study.
    pub fn owners(&self, shards: usize) -> Vec<Vec<usize>> {
        crate::batch::assign(
            &self.items.iter().map(|item| &item.design).collect::<Vec<_>>(),
            shards,
        )
    }

    /// Plans every study, so that any refusal comes before any work.
    pub fn plans(&mut self, stage: Stage, overwrite: bool) -> Result<Vec<Plan>> {
        self.items.iter_mut().map(|item| item.plan(stage, overwrite, false)).collect()
    }
}

impl Item {
    pub fn plan(&mut self, stage: Stage, overwrite: bool, verify: bool) -> Result<Plan> {
        let request = Request { stage, scope: self.scope.as_deref(), overwrite, verify };
        prepare(&mut self.design, &self.folder, request)
    }
}

impl Runner {
    /// Reads and checks every config and observed file. Nothing is written.
    pub(super) fn load(&self, stage: Stage) -> Result<Work> {
        crate::stats::simd::check_environment()?;
        let (document, path, begun) = match &self.source {
            Source::Path(path) if path.is_dir() => (self.resumed(path, stage)?, path.clone(), true),
            Source::Path(path) => (config::load(path, &self.changes)?, path.clone(), false),
            Source::Yaml(text) => {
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
        let mut items = Vec::new();
        for (path, mut design) in studies {
            let root = if pipeline.is_some() { out.join(slug(&design.name)) } else { out.clone() };
            let folder = Folder { root, cancel: self.cancel.clone() };
            self.observe(&mut design, &folder, stage).map_err(|error| error.at(path.display()))?;
            items.push(Item { design, folder, scope: None, changed_functions: Vec::new() });
        }
        Ok(Work { pipeline, out, items })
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
        let trusts_digests = !matches!(stage, Stage::Through | Stage::Only(Dataset::Estimates));
        let changes = &Changes { trusts_digests, ..self.changes.clone() };
        let design = config::design(manifest.config.into(), &folder.manifest(), changes)?;
        Ok(Document::Study(Box::new(design)))
    }

    /// Gives a study of observed files its cells. The later stages go by what is stored, so they
    /// need the files no more.
    fn observe(&self, design: &mut Design, folder: &Folder, stage: Stage) -> Result<()> {
        let from_store = match stage {
            Stage::Reading => true,
            Stage::Only(dataset) => dataset != Dataset::Snapshots && design.keeps_all,
            Stage::Through => false,
        };
        if from_store
            && design.observed().is_some()
            && let Some(manifest) = Manifest::read(folder)?
            && ["model", "observed", "parameters"]
                .iter()
                .all(|key| manifest.config.get(*key) == design.resolved.get(*key))
        {
            design.attach(&manifest.sources)?;
            return Ok(());
        }
        let notes = observed::attach(design)?;
        notes.iter().take(TOLD_SOURCES).for_each(|note| self.note(note));
        if notes.len() > TOLD_SOURCES {
            self.note(format!("read {} more files and groups", notes.len() - TOLD_SOURCES));
        }
        Ok(())
    }

    /// Hands the item's folder over to its config, and says what that moved.
    pub(super) fn hand_over(&self, item: &Item, plan: &Plan) -> Result<Handover> {
        let handover = Handover::make(&item.design, &item.folder, plan)?;
        let name = &item.design.name;
        if handover.outdated > 0 {
            self.note(format!(
                "{name}: the config, the data or the version changed, so {} went to {} until replaced",
                counted(handover.outdated, "outdated file"),
                item.folder.outdated().root.display(),
            ));
        }
        if handover.kept > 0 {
            self.note(format!(
                "{name}: estimates of your own that the config no longer asks for went to {}. They come back with their estimator or mask, and only --overwrite discards them",
                item.folder.kept().display(),
            ));
        }
        if !plan.is_adopted {
            self.explain_redoing(item, plan);
        }
        if handover.restored > 0 {
            self.note(format!("{name}: {} came back", counted(handover.restored, "earlier file")));
        }
        handover.set_aside.iter().take(TOLD_FILES).for_each(|sentence| self.warn(sentence));
        if let more @ 1.. = handover.set_aside.len().saturating_sub(TOLD_FILES) {
            self.warn(format!("{more} more files were set aside"));
        }
        Ok(handover)
    }
}

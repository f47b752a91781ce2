//! A command's target → its studies, each with its folder and its observations.

use super::args::Target;
use super::output;
use crate::config::{self, Document, Study};
use crate::error::{Result, refuse};
use crate::input::observed;
use crate::stages::{Observations, Plan, Request, Stage, prepare};
use crate::store::{Dataset, Folder, Manifest};
use crate::text::{counted, slug};
use std::path::{Path, PathBuf};

pub struct Item {
    pub study: Study,
    pub folder: Folder,
    pub observations: Observations,
    /// If given, only the parts that are true here are ours to do.
    pub scope: Option<Vec<bool>>,
}

pub struct Work {
    /// The name of the pipeline, if it is one.
    pub pipeline: Option<String>,
    /// The study's folder, or the parent of the pipeline's.
    pub out: PathBuf,
    pub items: Vec<Item>,
}

impl Work {
    /// Reads and checks every config and observed file. Nothing is written.
    pub fn load(target: &Target, stage: Stage) -> Result<Self> {
        let (document, begun) = match target.config.is_dir() {
            true => (resumed(target)?, Some(target.config.clone())),
            false => (config::load(&target.config, &target.settings)?, None),
        };
        let place = |name: &str| {
            target.out.clone().or(begun).unwrap_or_else(|| Path::new("results").join(slug(name)))
        };
        let (pipeline, out, studies) = match document {
            Document::Study(study) => {
                (None, place(&study.name), vec![(target.config.clone(), *study)])
            }
            Document::Pipeline { name, studies } => (Some(name.clone()), place(&name), studies),
        };
        if pipeline.is_some() && Folder::new(&out).manifest().exists() {
            refuse!(
                "{} is a study, and a pipeline needs a folder for several; give another --out",
                out.display()
            );
        }
        let mut items = Vec::new();
        for (path, mut study) in studies {
            let folder = Folder::new(if pipeline.is_some() {
                out.join(slug(&study.name))
            } else {
                out.clone()
            });
            let observations =
                observe(&mut study, &folder, stage).map_err(|error| error.at(path.display()))?;
            items.push(Item { study, folder, observations, scope: None });
        }
        Ok(Self { pipeline, out, items })
    }

    /// The shard of each part of each study.
    pub fn owners(&self, shards: usize) -> Vec<Vec<usize>> {
        crate::batch::assign(&self.items.iter().map(|item| &item.study).collect::<Vec<_>>(), shards)
    }

    /// Plans every study, so that any refusal comes before any work.
    pub fn plans(&mut self, stage: Stage, overwrite: bool) -> Result<Vec<Plan>> {
        self.items.iter_mut().map(|item| item.plan(stage, overwrite, false)).collect()
    }
}

impl Item {
    pub fn plan(&mut self, stage: Stage, overwrite: bool, verify: bool) -> Result<Plan> {
        prepare(
            &mut self.study,
            &self.folder,
            Request { stage, scope: self.scope.as_deref(), overwrite, verify },
        )
    }

    pub fn settle(&self, plan: &Plan) -> Result<()> {
        let (notes, removed) = plan.settle(&self.study, &self.folder)?;
        if removed > 0 {
            output::note(format!(
                "{}: the config or the data changed, so {} went",
                self.study.name,
                counted(removed, "outdated file")
            ));
        }
        notes.iter().take(20).for_each(output::warn);
        if notes.len() > 20 {
            output::warn(format!("{} more files were set aside", notes.len() - 20));
        }
        Ok(())
    }
}

/// Gives a study of observed files its cells. The later stages go by what is stored, so they need
/// the files no more.
fn observe(study: &mut Study, folder: &Folder, stage: Stage) -> Result<Observations> {
    let from_store = match stage {
        Stage::Reading => true,
        Stage::Only(dataset) => dataset != Dataset::Snapshots && study.keeps_all,
        Stage::Through => false,
    };
    if from_store
        && study.observed().is_some()
        && let Some(manifest) = Manifest::read(folder)?
        && ["model", "observed", "parameters"]
            .iter()
            .all(|key| manifest.config.get(*key) == study.resolved.get(*key))
    {
        study.attach(&manifest.sources)?;
        return Ok(Observations::new());
    }
    let (observations, remarks) = observed::attach(study)?;
    for (index, (source, remarks)) in remarks.iter().enumerate() {
        if index < 5 {
            output::tell(source, remarks);
        }
        remarks.warnings.iter().for_each(|warning| output::warn(format!("{source}: {warning}")));
    }
    if remarks.len() > 5 {
        output::note(format!("read {} more files and groups", remarks.len() - 5));
    }
    Ok(observations)
}

/// The study that a folder's manifest describes.
fn resumed(target: &Target) -> Result<Document> {
    let folder = Folder::new(&target.config);
    let Some(manifest) =
        folder.manifest().exists().then(|| Manifest::read(&folder)).transpose()?.flatten()
    else {
        refuse!(
            "{} is a folder with no study in it; give a config file, such as configs/quickstart.yaml",
            target.config.display()
        );
    };
    Ok(Document::Study(Box::new(config::study(
        manifest.config.into(),
        &folder.manifest(),
        &target.settings,
    )?)))
}

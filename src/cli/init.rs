//! `init`: the bundled configs, pipelines and data, laid out as in the repository.

use super::output::print;
use crate::error::{Result, refuse};
use crate::files::atomic;
use crate::text::grid::{Cell, Grid};
use crate::text::near_miss;
use clap::Args;
use include_dir::{Dir, include_dir};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

static BUNDLES: [(&str, Dir); 4] = [
    ("configs", include_dir!("$CARGO_MANIFEST_DIR/configs")),
    ("pipelines", include_dir!("$CARGO_MANIFEST_DIR/pipelines")),
    ("data/published", include_dir!("$CARGO_MANIFEST_DIR/data/published")),
    ("data/examples", include_dir!("$CARGO_MANIFEST_DIR/data/examples")),
];

/// Sets of files beside the single configs: a name, what it is, and how its paths begin.
const SETS: [(&str, &str, &[&str]); 5] = [
    (
        "own",
        "Estimators, a simulator and a forecaster of your own, in NumPy and R",
        &["configs/own/"],
    ),
    (
        "examples",
        "Small simulated files for `fit`, and a config that fits them",
        &["data/examples/", "configs/observed.yaml"],
    ),
    ("queries", "DuckDB and polars queries", &["pipelines/queries/"]),
    (
        "cluster",
        "An sbatch script and a Snakefile",
        &["pipelines/study.sbatch", "pipelines/Snakefile"],
    ),
    ("all", "Everything", &[""]),
];

#[derive(Args)]
pub struct InitArgs {
    /// What to write out; without a name, the list is shown
    names: Vec<String>,
    /// Where to write
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Replace files that differ from the bundled ones
    #[arg(long)]
    overwrite: bool,
}

type Files = BTreeMap<String, &'static str>;

fn bundled() -> Files {
    fn gather(root: &str, folder: &'static Dir, files: &mut Files) {
        let path = |file: &include_dir::File| {
            format!("{root}/{}", file.path().to_string_lossy().replace('\\', "/"))
        };
        files.extend(folder.files().filter_map(|file| Some((path(file), file.contents_utf8()?))));
        folder.dirs().for_each(|inner| gather(root, inner, files));
    }
    let mut files = Files::new();
    BUNDLES.iter().for_each(|(root, folder)| gather(root, folder, &mut files));
    files
}

/// The name of a config or a pipeline.
fn name_of(path: &str) -> Option<&str> {
    path.strip_suffix(".yaml")?.rsplit('/').next()
}

/// Adds a file, and the files that it names.
fn with_needs<'a>(path: &'a str, files: &'a Files, chosen: &mut BTreeSet<&'a str>) {
    if chosen.insert(path) && name_of(path).is_some() {
        let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
        let is_script = |other: &str| {
            other
                .strip_prefix(folder)
                .is_some_and(|name| files[path].contains(&format!(" {name}]")))
        };
        let named = files
            .keys()
            .filter(|other| is_script(other) || files[path].contains(&format!("../{other}")));
        named.for_each(|other| with_needs(other, files, chosen));
    }
}

/// What the list shows of a config or a pipeline.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Heading {
    name: String,
    title: Option<String>,
}

fn listing(files: &Files) -> String {
    let config = |(path, text): (&String, &&str)| {
        let Heading { name, title } = serde_yaml::from_str(text).unwrap_or_default();
        let title = title.unwrap_or_else(|| format!("Every config in configs/{name}/"));
        Some(vec![Cell::text(name_of(path)?), Cell::text(title)])
    };
    let rows = files
        .iter()
        .filter_map(config)
        .chain(SETS.iter().map(|(name, about, _)| vec![Cell::text(name), Cell::text(about)]));
    Grid {
        note: "Write one out with: spreadlab init NAME".into(),
        ..Grid::new("", &["name", "what"], rows.collect())
    }
    .terminal()
}

pub fn init(args: &InitArgs) -> Result<()> {
    let files = bundled();
    if args.names.is_empty() {
        return print(listing(&files));
    }
    let (mut chosen, mut next) = (BTreeSet::new(), String::new());
    let target = |path: &str| {
        if args.out == Path::new(".") { PathBuf::from(path) } else { args.out.join(path) }
    };
    for name in &args.names {
        let starts = SETS.iter().find(|set| set.0 == name).map_or(&[][..], |set| set.2);
        let config = files.keys().find(|path| name_of(path) == Some(name));
        if starts.is_empty() && config.is_none() {
            let names = files.keys().filter_map(|path| name_of(path)).chain(SETS.map(|set| set.0));
            refuse!(
                "nothing bundled is called `{name}`{}\nSee the list with: spreadlab init",
                near_miss(name, names)
            );
        }
        let in_set = files.keys().filter(|path| starts.iter().any(|start| path.starts_with(start)));
        in_set.chain(config).for_each(|path| with_needs(path, &files, &mut chosen));
        next.extend(config.map(|path| {
            format!("Run it with: spreadlab run {}\n", crate::text::typed(&target(path)))
        }));
    }
    let differs = |path: &&&str| {
        std::fs::read(target(path)).is_ok_and(|found| found != files[**path].as_bytes())
    };
    if let Some(path) = chosen.iter().find(differs).filter(|_| !args.overwrite) {
        refuse!(
            "{} exists and differs from the bundled file. Nothing was written; use another --out, or --overwrite",
            target(path).display()
        );
    }
    for path in chosen {
        atomic::write(&target(path), files[path].as_bytes())?;
        print(format!("{}\n", target(path).display()))?;
    }
    print(next)
}

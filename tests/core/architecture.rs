//! The layers of docs/development.md hold.

use crate::imports::{Name, Sources};
use std::collections::{BTreeMap, BTreeSet};

/// The top-level modules, in the order of the table in docs/development.md.
fn layers() -> Vec<&'static str> {
    let page = include_str!("../../docs/development.md");
    let rows = page.split("\n## ").nth(1).unwrap().lines().filter(|line| line.starts_with("| `"));
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect()
}

#[test]
fn imports_point_down_the_table() {
    let (sources, layers) = (Sources::read(), layers());
    let depth = |name: &Name| {
        let layer = name.first()?;
        Some(
            layers
                .iter()
                .position(|listed| listed == layer)
                .unwrap_or_else(|| panic!("list {layer}")),
        )
    };
    let mut upward = Vec::new();
    for (name, used) in sources.graph() {
        let above =
            used.iter().filter(|other| depth(other).is_some() && depth(other) < depth(name));
        upward.extend(above.map(|other| format!("{} uses {}", name.join("/"), other.join("/"))));
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

/// Adds every circle that can be reached along `path` to `found`.
fn circles<'a>(
    graph: &'a BTreeMap<&Name, BTreeSet<Name>>,
    path: &mut Vec<&'a Name>,
    done: &mut BTreeSet<&'a Name>,
    found: &mut Vec<String>,
) {
    let last = path[path.len() - 1];
    for next in &graph[last] {
        if let Some(start) = path.iter().position(|name| *name == next) {
            let names: Vec<_> = path[start..].iter().map(|name| name.join("/")).collect();
            found.push(names.join(" → "));
        } else if !done.contains(next) {
            path.push(next);
            circles(graph, path, done, found);
            path.pop();
        }
    }
    done.insert(last);
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let sources = Sources::read();
    let graph = sources.graph();
    assert!(graph.values().map(BTreeSet::len).sum::<usize>() > 500, "the imports were not found");
    let (mut done, mut found) = (BTreeSet::new(), Vec::new());
    for start in graph.keys() {
        if !done.contains(start) {
            circles(&graph, &mut vec![start], &mut done, &mut found);
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn the_program_uses_only_the_public_api_and_helpers_for_text_and_files() {
    for (name, module) in
        Sources::read().0.iter().filter(|(name, _)| name.starts_with(&["cli".into()]))
    {
        for path in module.uses.iter().filter(|path| path[0] == "crate") {
            let allowed = ["study", "fit", "Error", "error", "text", "files"];
            assert!(allowed.contains(&path[1].as_str()), "{name:?} uses {path:?}");
        }
    }
}

#[test]
fn each_dependency_stays_in_its_layers() {
    let rules: [(&[&str], &[&str]); 4] = [
        (&["clap", "indicatif", "print!", "println!", "stdout()", "stderr()", "set_var"], &["cli"]),
        (&["polars::"], &["stages"]),
        (&["serde_yaml"], &["config", "cli"]),
        (
            &["serde_json", "arrow::", "std::fs"],
            &[
                "cli", "study", "fit", "batch", "report", "input", "stages", "own", "store",
                "config", "check", "files", "text",
            ],
        ),
    ];
    for (name, module) in &Sources::read().0 {
        let code = module.text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: String = code.lines().filter(|line| !line.trim().starts_with("//")).collect();
        for (words, layers) in rules {
            let is_allowed = name.first().is_some_and(|layer| layers.contains(&layer.as_str()));
            let found = words.iter().find(|word| code.contains(**word));
            assert!(is_allowed || found.is_none(), "{name:?} has {found:?}");
        }
    }
}

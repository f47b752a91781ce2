//! Which source file uses which, with re-exports followed to where an item is defined.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use syn::visit::Visit;

/// A path from the crate's root, such as `["models", "contact"]`.
pub type Name = Vec<String>;

#[derive(Default)]
pub struct Module {
    pub text: String,
    /// Every path that the module names, except those that it only re-exports.
    pub uses: BTreeSet<Name>,
    /// The paths of its `pub use`.
    exports: Vec<Name>,
}

fn flatten(tree: &syn::UseTree, mut path: Name, found: &mut Vec<Name>) {
    match tree {
        syn::UseTree::Group(group) => {
            return group.items.iter().for_each(|tree| flatten(tree, path.clone(), found));
        }
        syn::UseTree::Path(next) => {
            path.push(next.ident.to_string());
            return flatten(&next.tree, path, found);
        }
        syn::UseTree::Name(syn::UseName { ident })
        | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
            path.extend((ident != "self").then(|| ident.to_string()))
        }
        syn::UseTree::Glob(_) => path.push("*".into()),
    }
    found.push(path);
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let mut paths = Vec::new();
        flatten(&item.tree, Name::new(), &mut paths);
        match item.vis {
            syn::Visibility::Inherited => self.uses.extend(paths),
            _ => self.exports.extend(paths),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.uses.insert(path.segments.iter().map(|part| part.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }

    fn visit_item_mod(&mut self, _unit_tests: &syn::ItemMod) {}

    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

/// The library's modules, without the unit tests.
pub struct Sources(pub BTreeMap<Name, Module>);

impl Sources {
    pub fn read() -> Self {
        let mut sources = Self(BTreeMap::new());
        sources.add_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
        sources
    }

    fn add_folder(&mut self, folder: &Path, parent: &[String]) {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = match path.file_stem().unwrap().to_str().unwrap() {
                "tests" | "testing" | "main" => continue,
                "mod" | "lib" => parent.to_vec(),
                stem => [parent, &[stem.into()]].concat(),
            };
            if path.is_dir() {
                self.add_folder(&path, &name);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = std::fs::read_to_string(path).unwrap();
                let file = syn::parse_file(&text).unwrap();
                let mut module = Module { text, ..Module::default() };
                module.visit_file(&file);
                self.0.insert(name, module);
            }
        }
    }

    /// The module that defines what `path` names within `from`; `None` if it is of another crate.
    fn definer(&self, from: &Name, path: &[String]) -> Option<Name> {
        let mut module = from.clone();
        for (index, part) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(part)].concat();
            match part.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ if self.0.contains_key(&child) => module = child,
                _ if index == 0 => return None,
                _ => {
                    let export =
                        self.0[&module].exports.iter().find(|export| export.last() == Some(part));
                    let further = export.map(|export| [export, &path[index + 1..]].concat());
                    return further.and_then(|path| self.definer(&module, &path)).or(Some(module));
                }
            }
        }
        Some(module)
    }

    /// The other modules whose items each one uses.
    pub fn graph(&self) -> BTreeMap<&Name, BTreeSet<Name>> {
        let used_by = |name: &Name, module: &Module| {
            let used = module.uses.iter().filter_map(|path| self.definer(name, path));
            used.filter(|other| other != name).collect()
        };
        self.0.iter().map(|(name, module)| (name, used_by(name, module))).collect()
    }
}

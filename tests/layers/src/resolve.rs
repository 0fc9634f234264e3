// SPDX-License-Identifier: GPL-2.0
//! Follows each path, through imports and re-exports, to the file that defines what it names.

use std::path::Path;

use crate::module::Names;
use crate::tree::Tree;

pub struct Dependency<'a> {
    pub from: &'a Path,
    pub line: usize,
    pub to: &'a Path,
    /// The path as it is written.
    pub name: String,
    /// False for the import of a whole module, and for a re-export in `mod.rs` or `lib.rs`. These
    /// only pass names on: they must not point up, but it takes a use to make a circle.
    pub is_use: bool,
}

pub fn dependencies(tree: &Tree) -> Vec<Dependency> {
    let mut found = Vec::new();
    for (scope, (from, module)) in tree {
        let is_index = from.ends_with("mod.rs") || from.ends_with("lib.rs");
        for mention in &module.mentions {
            let mut resolver = Resolver {
                tree,
                open: Vec::new(),
            };
            let (owner, is_use) = match resolver.path(scope, &mention.path, false) {
                Some(Target::ItemOf(owner)) => (owner, !(is_index && mention.exported)),
                // A lone word is a variable that shares a module's name.
                Some(Target::Module(owner)) if mention.path.len() > 1 => (owner, false),
                _ => continue,
            };
            let to = &tree[&owner].0;
            if to != from {
                found.push(Dependency {
                    from,
                    line: mention.line,
                    to,
                    name: mention.path.join("::"),
                    is_use,
                });
            }
        }
    }
    found.sort_by_key(|dependency| (dependency.from, dependency.line));
    found
}

enum Target {
    Module(Names),
    ItemOf(Names),
    /// Something of another crate.
    Foreign,
}

struct Resolver<'a> {
    tree: &'a Tree,
    /// The look-ups under way, since imports may lead back to where they began.
    open: Vec<(Names, String)>,
}

impl Resolver<'_> {
    /// A function and a module may share a name. If more is to follow (`is_prefix`), it is the module.
    fn path(&mut self, scope: &Names, path: &[String], is_prefix: bool) -> Option<Target> {
        let mut at = scope.clone();
        for (index, name) in path.iter().enumerate() {
            match name.as_str() {
                "crate" => at.clear(),
                "self" => {}
                "super" => drop(at.pop()?),
                _ => match self.name(&at, name, is_prefix || index + 1 < path.len()) {
                    Some(Target::Module(next)) => at = next,
                    // The module has it from a macro.
                    None if index > 0 => return Some(Target::ItemOf(at)),
                    other => return other,
                },
            }
        }
        Some(Target::Module(at))
    }

    fn name(&mut self, scope: &Names, name: &str, is_prefix: bool) -> Option<Target> {
        let child = [&scope[..], &[name.to_owned()]].concat();
        let child = (self.tree.contains_key(&child)).then_some(Target::Module(child));
        if is_prefix && child.is_some() {
            return child;
        }
        if self.tree[scope].1.defined.contains(name) {
            return Some(Target::ItemOf(scope.clone()));
        }
        let key = (scope.clone(), name.to_owned());
        if self.open.contains(&key) {
            return child;
        }
        self.open.push(key);
        let found = (self.imported(scope, name, is_prefix).or(child))
            .or_else(|| self.globbed(scope, name, is_prefix));
        self.open.pop();
        found
    }

    fn imported(&mut self, scope: &Names, name: &str, is_prefix: bool) -> Option<Target> {
        let imports = &self.tree[scope].1.imports;
        let (_, path) = imports.iter().find(|(known, _)| known == name)?;
        self.path(scope, path, is_prefix).or(Some(Target::Foreign))
    }

    fn globbed(&mut self, scope: &Names, name: &str, is_prefix: bool) -> Option<Target> {
        let globs = &self.tree[scope].1.globs;
        globs
            .iter()
            .find_map(|glob| match self.path(scope, glob, true)? {
                Target::Module(source) => self.name(&source, name, is_prefix),
                _ => None,
            })
    }
}

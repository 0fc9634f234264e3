// SPDX-License-Identifier: GPL-2.0
//! Reads a crate's files into its modules.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use anyhow::{anyhow, Context, Result};

use crate::module::{Module, Names};

/// Each module and its file, by its path from `crate`.
pub type Tree = BTreeMap<Names, (PathBuf, Module)>;

pub fn read(directory: &Path, root: &str) -> Result<Tree> {
    let mut tree = Tree::new();
    let file = directory.join(root);
    add(&mut tree, Names::new(), directory, &file, parse(&file)?)?;
    Ok(tree)
}

/// Adds `module` and all below it. The files of its children are in `folder`.
fn add(tree: &mut Tree, path: Names, folder: &Path, file: &Path, mut module: Module) -> Result<()> {
    let below = |name: &String| [&path[..], &[name.clone()]].concat();
    for (name, child) in mem::take(&mut module.inline) {
        add(tree, below(&name), &folder.join(&name), file, child)?;
    }
    for name in &module.declared {
        let folder = folder.join(name);
        let file = match folder.join("mod.rs") {
            file if file.exists() => file,
            _ => folder.with_extension("rs"),
        };
        add(tree, below(name), &folder, &file, parse(&file)?)?;
    }
    tree.insert(path, (file.to_owned(), module));
    Ok(())
}

fn parse(file: &Path) -> Result<Module> {
    let name = file.display();
    let text = fs::read_to_string(file).with_context(|| format!("cannot read {name}"))?;
    let syntax = syn::parse_file(&text)
        .map_err(|error| anyhow!("{name}:{}: {error}", error.span().start().line))?;
    Ok(Module::new(&syntax.items))
}

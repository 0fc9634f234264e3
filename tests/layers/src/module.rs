// SPDX-License-Identifier: GPL-2.0
//! What one module defines, imports and mentions, as it is written.

use std::collections::BTreeSet;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Ident, Item, UseTree, Visibility};

/// The segments of a path.
pub type Names = Vec<String>;

pub struct Mention {
    pub path: Names,
    pub line: usize,
    /// It is a `pub use`, of whatever reach.
    pub exported: bool,
}

#[derive(Default)]
pub struct Module {
    pub defined: BTreeSet<String>,
    /// Each name that a `use` brings in. One in a function counts for the whole module.
    pub imports: Vec<(String, Names)>,
    pub globs: Vec<Names>,
    pub mentions: Vec<Mention>,
    /// The children that are written within it.
    pub inline: Vec<(String, Module)>,
    /// The children that have files of their own.
    pub declared: Vec<String>,
}

impl Module {
    pub fn new(items: &[Item]) -> Self {
        let mut module = Self::default();
        for item in items {
            module.defined.extend(name(item).map(Ident::to_string));
            module.visit_item(item);
        }
        module
    }

    fn mention(&mut self, path: Names, at: &Ident, exported: bool) {
        self.mentions.push(Mention {
            path,
            line: at.span().start().line,
            exported,
        });
    }

    fn import(&mut self, mut path: Names, tree: &UseTree, exported: bool) {
        let (last, alias) = match tree {
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree, exported);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.import(path.clone(), tree, exported);
                }
                return;
            }
            UseTree::Glob(glob) => {
                self.globs.push(path.clone());
                return self.mentions.push(Mention {
                    path,
                    line: glob.star_token.span.start().line,
                    exported,
                });
            }
        };
        if last != "self" {
            path.push(last.to_string());
        }
        if let Some(name) = alias.or(path.last().cloned()) {
            self.imports.push((name, path.clone()));
        }
        self.mention(path, last, exported);
    }

    /// A macro's tokens have no grammar, so whatever looks like a path is taken for one.
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [token, after @ ..] = rest {
            rest = after;
            match token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(first) => {
                    let mut path = vec![first.to_string()];
                    while let [a, b, TokenTree::Ident(next), after @ ..] = rest {
                        if !(is(a, ':') && is(b, ':')) {
                            break;
                        }
                        path.push(next.to_string());
                        rest = after;
                    }
                    self.mention(path, first, false);
                }
                // A range, and not a field or a method.
                TokenTree::Punct(dot) if is(token, '.') && dot.spacing() == Spacing::Joint => {
                    rest = rest.get(1..).unwrap_or_default();
                }
                _ if is(token, '.') && matches!(rest, [TokenTree::Ident(_), ..]) => {
                    rest = &rest[1..];
                }
                _ => {}
            }
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let name = item.ident.to_string();
        match &item.content {
            Some((_, items)) => self.inline.push((name, Self::new(items))),
            None => self.declared.push(name),
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if item.leading_colon.is_none() {
            let exported = !matches!(item.vis, Visibility::Inherited);
            self.import(Names::new(), &item.tree, exported);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if let (None, Some(first)) = (&path.leading_colon, path.segments.first()) {
            let names = path.segments.iter().map(|step| step.ident.to_string());
            self.mention(names.collect(), &first.ident, false);
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    // Neither a doc comment nor `pub(in path)` uses anything.
    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    fn visit_visibility(&mut self, _: &Visibility) {}
}

fn is(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(found) if found.as_char() == sign)
}

fn name(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

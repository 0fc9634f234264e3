// SPDX-License-Identifier: GPL-2.0
//! The files in `/etc/wbpace.toml.d`.

use std::fs;

use crate::tree::{eventually, Tree};

const DIR: &str = "etc/wbpace.toml.d";

fn drop_in(tree: &Tree, name: &str, rules: &str) {
    tree.put(&format!("{DIR}/{name}"), &format!("version = 1\n{rules}"));
}

#[test]
fn they_follow_the_main_file_in_the_order_of_their_names() {
    let tree = Tree::new();
    let stick = "[[device]]\nfilesystem = 'vfat'";
    tree.rules(&format!(
        "{stick}\nbacklog = '1s'\nmax_bytes = '8M'\n[module]\nbacklog = '5s'"
    ));
    drop_in(&tree, "20-b.toml", &format!("{stick}\nbacklog = '3s'"));
    drop_in(
        &tree,
        "10-a.toml",
        &format!("{stick}\nbacklog = '2s'\n[module]\nscope = 'all'"),
    );
    for name in [".hidden.toml", "z.toml~", "z.toml.dpkg-old", "z.conf"] {
        drop_in(&tree, name, "nonsense");
    }
    assert_eq!(
        tree.ok("apply"),
        "module: backlog 5 s, scope all (line 6; line 5 of wbpace.toml.d/10-a.toml)\n\
         sdb (8:16): backlog 3 s, maximum 8 MiB \
         (line 2; line 2 of wbpace.toml.d/10-a.toml; line 2 of wbpace.toml.d/20-b.toml)\n"
    );
    assert_eq!(tree.knob("8:16", "wbpace/backlog_ms"), "3000");
    let said = tree.warnings("apply --dry-run");
    assert!(
        said.contains("z.conf is not read") && said.lines().count() == 1,
        "{said}"
    );
}

#[test]
fn a_mistake_in_one_names_it_and_nothing_is_applied() {
    let tree = Tree::new();
    let before = tree.settings();
    tree.rules("[module]\nbacklog = '5s'");
    drop_in(&tree, "a.toml", "[module]\nbacklog = 2");
    tree.fails("apply", "wbpace.toml.d/a.toml: line 3: '2' is ambiguous");
    assert_eq!(tree.settings(), before);
}

#[test]
fn another_file_has_its_own_directory() {
    let tree = Tree::new();
    drop_in(&tree, "a.toml", "nonsense");
    tree.put("other.toml", "");
    tree.put(
        "other.toml.d/a.toml",
        "version = 1\n[module]\nbacklog = '5s'",
    );
    tree.ok("apply --config other.toml");
    assert_eq!(tree.parameter("backlog_ms"), "5000");
}

#[test]
fn the_watcher_follows_them_without_a_main_file() {
    let tree = Tree::new();
    drop_in(&tree, "a.toml", "[module]\npolicy = 'threshold'");
    let _watcher = tree.watch();
    tree.logged("module: policy threshold");
    drop_in(&tree, "b.toml", "[module]\npolicy = 'classic'");
    tree.logged("module: policy classic");
    fs::remove_file(tree.path(DIR).join("b.toml")).unwrap();
    eventually(|| tree.parameter("policy") == "threshold");
    tree.remove(DIR);
    tree.logged("module: back to policy adaptive");
    assert_eq!(tree.parameter("policy"), "adaptive");
}

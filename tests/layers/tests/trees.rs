// SPDX-License-Identifier: GPL-2.0
//! The whole program, on small crates with the layers `low` and `high`.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const CLEAN: &[(&str, &str)] = &[
    ("lib.rs", "mod high; mod low; pub use high::High;"),
    (
        "low/mod.rs",
        "mod a; mod b; pub use a::A; pub use b::*; const SHARED: u8 = 0;",
    ),
    ("low/a.rs", "use super::SHARED; pub struct A;"),
    ("low/b.rs", "use super::A; pub struct B(A);"),
    (
        "high.rs",
        "use crate::low::{self, A}; pub struct High(low::B);",
    ),
];

/// The exit status and the messages for the clean crate with these files added or replaced.
fn check(changes: &[(&str, &str)]) -> (i32, String) {
    let top = TempDir::new().unwrap();
    for (name, text) in [CLEAN, changes].concat() {
        let file = top.path().join("src").join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }
    let output = Command::new(env!("CARGO_BIN_EXE_wbpace-layers"))
        .args(["src", "low", "high", "lib.rs"])
        .current_dir(top.path())
        .output()
        .unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    (output.status.code().unwrap(), text)
}

#[test]
fn a_clean_tree_passes() {
    assert_eq!(check(&[]), (0, String::new()));
}

#[test]
fn what_only_looks_like_a_use_is_none() {
    let text = "use other::high;
        /// See [`crate::high::High`].
        pub(in crate::low) struct A(high::High);
        fn f(b: u8) { m!(\"crate::High\", b); }
        mod tests { use super::*; }";
    assert_eq!(check(&[("low/a.rs", text)]), (0, String::new()));
}

#[test]
fn pointing_up_fails_however_it_is_written() {
    for line in [
        "use crate::high::High;",
        "use crate::{high::{High as Other}};",
        "pub use crate::High;",
        "use crate::high;",
        "use crate::high::*;",
        "use crate::high::MadeByAMacro;",
        "use crate::*; type T = High;",
        "type T = Vec<super::super::High>;",
        "fn f() { use crate::High; }",
        "fn f() { m!(a, (0..crate::high::High::LAST)); }",
        "macro_rules! m { () => { $crate::High } }",
        "mod tests { use super::super::super::High; }",
    ] {
        let (status, text) = check(&[("low/a.rs", &format!("pub struct A;\n{line}"))]);
        let named = |found: &str| {
            found.starts_with("src/low/a.rs:2: ")
                && found.ends_with("from layer `low` to layer `high` (src/high.rs)")
        };
        assert!(status == 1 && text.lines().any(named), "{line}: {text}");
    }
}

#[test]
fn the_root_is_the_top_layer() {
    let root = ("lib.rs", "mod high; mod low; struct Root;");
    let (status, text) = check(&[root, ("high.rs", "use crate::Root;")]);
    assert!(status == 1 && text.contains("to layer `lib.rs`"), "{text}");
}

#[test]
fn a_circle_names_its_files() {
    let a = ("low/a.rs", "use super::b;\npub struct A(b::B);");
    let b = ("low/b.rs", "use super::a::A; pub struct B;");
    let expected = "a circle of 2 files:
    src/low/a.rs:2: `b::B` is in src/low/b.rs
    src/low/b.rs:1: `super::a::A` is in src/low/a.rs\n";
    assert_eq!(check(&[a, b]), (1, expected.into()));
}

#[test]
fn a_re_export_hides_no_circle() {
    let expected = "a circle of 2 files:
    src/low/a.rs:1: `crate::low::B` is in src/low/b.rs
    src/low/b.rs:1: `super::A` is in src/low/a.rs\n";
    let a = ("low/a.rs", "use crate::low::B; pub struct A;");
    assert_eq!(check(&[a]), (1, expected.into()));
}

#[test]
fn an_index_depends_on_what_it_uses_itself() {
    let index = "mod a; mod b; pub use a::A;\nconst SHARED: A = A;";
    let (status, text) = check(&[("low/mod.rs", index)]);
    assert_eq!(status, 1);
    assert!(text.contains("src/low/mod.rs:2: `A` is in"), "{text}");
}

#[test]
fn every_folder_and_file_needs_a_layer() {
    let (status, text) = check(&[("extra/mod.rs", ""), ("loose.rs", ""), ("Kbuild", "")]);
    let expected = "src/extra: belongs to none of the layers low, high, lib.rs
src/loose.rs: belongs to none of the layers low, high, lib.rs\n";
    assert_eq!((status, text.as_str()), (1, expected));
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    for (text, cause) in [("\nfn 1() {}", "src/high.rs:2"), ("mod gone;", "gone.rs")] {
        let (status, text) = check(&[("high.rs", text)]);
        assert!(status == 2 && text.contains(cause), "{text}");
    }
}

// SPDX-License-Identifier: GPL-2.0
//! `scope` and `removable`, and that a backlog is set only when someone asks for that.

use crate::tree::{Tree, FILE};

const BACKLOG: &str = "wbpace/backlog_ms";
const SCOPE: &str = "wbpace/backlog_scope";
const REMOVABLE: &str = "wbpace/removable";

#[test]
fn set_writes_the_scope_and_the_removable_flag_and_no_backlog() {
    let tree = Tree::new();
    for (scope, removable, written) in [
        ("Streams", "on", ["streams", "1", "2000"]),
        ("all", "off", ["all", "0", "2000"]),
        ("auto", "on", ["auto", "1", "2000"]),
        ("default", "default", ["default", "default", "2000"]),
    ] {
        tree.ok(&format!("set sdb --scope {scope} --removable {removable}"));
        assert_eq!(
            [SCOPE, REMOVABLE, BACKLOG].map(|file| tree.knob("8:16", file)),
            written
        );
    }
}

#[test]
fn load_changes_the_modules_scope() {
    let tree = Tree::new();
    assert!(tree.ok("load --scope all").contains("2 s for all writers"));
    assert!(tree.ok("load --scope default").contains("2 s for streams"));
    assert_eq!(tree.parameter("backlog_scope"), "auto");
}

#[test]
fn the_file_has_the_same_keys() {
    let tree = Tree::new();
    tree.put(
        FILE,
        "version = 1\n[module]\nbacklog = 'default'\nscope = 'all'\n\
         [[device]]\nbus = 'usb'\nscope = 'streams'\nremovable = true\n\
         [[device]]\nfilesystem = 'vfat'\nremovable = 'off'",
    );
    let said = tree.ok("apply");
    assert!(
        said.contains("module: backlog default, scope all (line 2)"),
        "{said}"
    );
    assert!(
        said.contains("sdb (8:16): scope streams, removable off (lines 5, 9)"),
        "{said}"
    );
    assert_eq!(
        ["backlog_ms", "backlog_scope"].map(|name| tree.parameter(name)),
        ["default", "all"]
    );
    assert_eq!(
        [SCOPE, REMOVABLE].map(|file| tree.knob("8:16", file)),
        ["streams", "0"]
    );
    assert_eq!(
        [SCOPE, REMOVABLE].map(|file| tree.knob("8:32", file)),
        ["streams", "1"]
    );
}

#[test]
fn taking_back_leaves_unset_values_unset_and_set_ones_set() {
    // In each case all values equal the defaults. Only their origins differ.
    for (module, device, expected) in [
        ("default", "default", ["default", "default", "default"]),
        ("module", "module", ["2000", "default", "default"]),
        ("default", "device", ["default", "2000", "0"]),
        ("module", "device", ["2000", "2000", "0"]),
    ] {
        let tree = Tree::new();
        tree.set_parameter("backlog_origin", module);
        tree.set_knob("8:16", "wbpace/backlog_origin", device);
        if device == "device" {
            tree.set_knob("8:16", "wbpace/removable_origin", device);
        }
        tree.put(
            FILE,
            "version = 1\n[module]\nbacklog = '3s'\nscope = 'all'\n\
             [[device]]\nbus = 'usb'\nbacklog = '1s'\nscope = 'streams'\nremovable = true",
        );
        tree.jam("8:32", BACKLOG);
        tree.fails("apply", "nothing was changed");
        let found = [
            tree.parameter("backlog_ms"),
            tree.knob("8:16", BACKLOG),
            tree.knob("8:16", REMOVABLE),
        ];
        assert_eq!(found, expected, "{module}, {device}");
        assert_eq!(tree.parameter("backlog_scope"), "auto");
        assert_eq!(tree.knob("8:16", SCOPE), "default");
    }
}

#[test]
fn the_watcher_writes_no_backlog_that_the_file_does_not_give() {
    let tree = Tree::new();
    // The tool would write this back without its zero.
    tree.set_parameter("backlog_ms", "02000");
    tree.set_knob("8:16", BACKLOG, "02000");
    let rules = "version = 1\n[module]\nscope = 'all'\n[[device]]\nbus = 'usb'\nremovable = true";
    tree.put(FILE, rules);
    let _watcher = tree.watch();
    let logged = |text: &str| tree.logged(text);
    logged("sdb (8:16): removable on");
    tree.put(FILE, &format!("{rules}\nscope = 'streams'"));
    logged("sdb (8:16): scope streams (line");
    assert_eq!(tree.parameter("backlog_ms"), "02000");
    assert_eq!(tree.knob("8:16", BACKLOG), "02000");
}

#[test]
fn the_shipped_file_sets_nothing_and_its_examples_are_valid() {
    let tree = Tree::new();
    let shipped = include_str!("../../../../scripts/packaging/wbpace.toml");
    tree.put(FILE, shipped);
    assert!(tree.ok("apply").starts_with("there are no rules"));
    let (_, examples) = shipped.split_once("version = 1").unwrap();
    tree.put(
        FILE,
        &format!("version = 1{}", examples.replace("\n# ", "\n")),
    );
    assert!(tree.ok("apply --dry-run").contains("sdb (8:16)"));
}

// SPDX-License-Identifier: GPL-2.0
//! Removing a rule puts back what was there before.
//!
//! The stand-in's files only hold what is written, so the tests add what the kernel would derive.

use std::fs;

use crate::tree::{Tree, RULES};

const STICK: &str = "[[device]]\nfilesystem = 'vfat'";
const POLICY: &str = "wbpace/policy";
const BACKLOG: &str = "wbpace/backlog_ms";
const ORIGIN: &str = "wbpace/backlog_origin";

fn apply(tree: &Tree, rules: &str) -> String {
    tree.rules(rules);
    tree.ok("apply")
}

#[test]
fn every_kind_of_value_goes_back() {
    let tree = Tree::new();
    let id = tree.cgroup_id("batch");
    tree.put(RULES, &format!("cgroup {id} rate=0 weight=300 max_dirty=0"));
    tree.set_knob("8:16", POLICY, "threshold");
    apply(
        &tree,
        &format!(
            "[module]\nbacklog = '3s'\nscope = 'all'\n\
             {STICK}\npolicy = 'classic'\nbacklog = '1s'\nscope = 'streams'\nremovable = true\n\
             max_bytes = '8M'\nmin_ratio = 0.5\nstrict_limit = true\n\
             [[cgroup]]\npath = '/batch'\nrate = '1M'\nweight = 50"
        ),
    );
    tree.set_parameter("backlog_origin", "module");
    tree.set_knob("8:16", ORIGIN, "device");
    tree.set_knob("8:16", "wbpace/removable_origin", "device");

    tree.rules("");
    let before = tree.settings();
    let preview = tree.ok("apply --dry-run");
    assert_eq!(tree.settings(), before);
    assert!(
        preview.contains("cgroup /batch: back to no rate limit, weight 300"),
        "{preview}"
    );
    assert_eq!(tree.ok("apply"), preview);
    assert_eq!(
        ["backlog_ms", "backlog_scope"].map(|name| tree.parameter(name)),
        ["default", "auto"]
    );
    for (file, value) in [
        (POLICY, "threshold"),
        (BACKLOG, "default"),
        ("wbpace/backlog_scope", "default"),
        ("wbpace/removable", "default"),
        ("strict_limit", "0"),
    ] {
        assert_eq!(tree.knob("8:16", file), value, "{file}");
    }
    assert!(preview.contains("minimum 0%, maximum 100%"), "{preview}");
    assert!(tree
        .get(RULES)
        .ends_with(&format!("cgroup {id} rate=0 weight=300")));
    assert!(tree.ok("apply").starts_with("there are no rules"));
}

#[test]
fn a_value_set_by_hand_stays_also_if_it_equals_the_rules() {
    let tree = Tree::new();
    apply(
        &tree,
        &format!(
            "[module]\npolicy = 'threshold'\n\
             {STICK}\npolicy = 'classic'\nmax_bytes = '8M'\nstrict_limit = true\n\
             [[cgroup]]\npath = '/batch'\nweight = 50"
        ),
    );
    tree.set_knob("8:16", "max_bytes", "1048576");
    tree.ok("set sdb --policy classic");
    tree.ok("load --policy threshold");
    tree.ok("limit --cgroup batch --weight 50");
    assert_eq!(
        apply(&tree, ""),
        "sdb (8:16): back to strict limit off (no rule any more)\n"
    );
}

#[test]
fn it_goes_back_past_the_rules_earlier_values_to_the_last_one_set_by_hand() {
    for (by_hand, expected) in [(None, "default"), (Some("kernel"), "kernel")] {
        let tree = Tree::new();
        apply(&tree, &format!("{STICK}\npolicy = 'classic'"));
        if let Some(policy) = by_hand {
            tree.set_knob("8:16", POLICY, policy);
        }
        apply(&tree, &format!("{STICK}\npolicy = 'threshold'"));
        apply(&tree, "");
        assert_eq!(tree.knob("8:16", POLICY), expected);
    }
}

#[test]
fn the_watcher_undoes_what_udev_or_an_earlier_watcher_applied() {
    let tree = Tree::new();
    tree.rules(&format!("{STICK}\npolicy = 'classic'\nstrict_limit = true"));
    tree.ok("apply /dev/sdb1");
    let watcher = tree.watch();
    tree.logged("sdb (8:16): policy classic");
    tree.rules(&format!("{STICK}\npolicy = 'classic'"));
    tree.logged("back to strict limit off");
    drop(watcher);

    tree.rules("");
    let _watcher = tree.watch();
    tree.logged("back to policy default");
    assert_eq!(
        [POLICY, "strict_limit"].map(|file| tree.knob("8:16", file)),
        ["default", "0"]
    );
}

#[test]
fn the_watchdogs_policy_is_neither_restored_nor_taken_for_a_change_by_hand() {
    for trips_first in [true, false] {
        let tree = Tree::new();
        if trips_first {
            tree.trip("8:16", "adaptive");
        }
        apply(&tree, &format!("{STICK}\npolicy = 'classic'"));
        tree.trip("8:16", if trips_first { "adaptive" } else { "classic" });
        apply(&tree, "");
        assert_eq!(tree.knob("8:16", POLICY), "default");
    }
}

#[test]
fn a_maximum_outlasts_the_module_and_still_goes_back() {
    let tree = Tree::new();
    let rule = format!("{STICK}\nmax_bytes = '8M'");
    apply(&tree, &rule);
    fs::rename(tree.path("sys/module/wbpace"), tree.path("unloaded")).unwrap();
    tree.set_knob("8:16", "max_bytes", "8000000");
    tree.set_knob("8:16", "max_ratio_fine", "20000");
    tree.set_knob("8:16", "max_ratio", "2");
    tree.load_module();
    apply(&tree, &rule);
    apply(&tree, "");
    assert_eq!(tree.knob("8:16", "max_ratio"), "100");
}

#[test]
fn nothing_is_undone_by_another_file_or_on_another_device_of_the_same_name() {
    let tree = Tree::new();
    apply(&tree, &format!("{STICK}\nstrict_limit = true"));
    tree.put("other.toml", "version = 1");
    tree.ok("apply --config other.toml");
    assert_eq!(tree.knob("8:16", "strict_limit"), "1");

    fs::rename(tree.path("sys/class/bdi/8:16"), tree.path("unplugged")).unwrap();
    tree.bdi("8:16");
    tree.set_knob("8:16", "strict_limit", "1");
    apply(&tree, "");
    assert_eq!(tree.knob("8:16", "strict_limit"), "1");
}

#[test]
fn a_device_that_does_not_answer_keeps_its_values() {
    let tree = Tree::new();
    let rule = "[[device]]\nlabel = 'A'\nstrict_limit = true";
    tree.put("dev/sdb1", "ID_FS_LABEL_ENC=A");
    tree.program("blkid", "grep . \"$4\" || exit 2");
    apply(&tree, rule);
    tree.program("blkid", "exit 4");
    apply(&tree, rule);
    assert_eq!(tree.knob("8:16", "strict_limit"), "1");
    tree.program("blkid", "exit 2");
    apply(&tree, rule);
    assert_eq!(tree.knob("8:16", "strict_limit"), "0");
}

#[test]
fn settings_are_applied_also_without_their_record() {
    for path in ["run/wbpace", "run/wbpace/applied.json"] {
        let tree = Tree::new();
        tree.put(path, "rubbish");
        tree.rules(&format!("{STICK}\nstrict_limit = true"));
        assert!(tree.warnings("apply").contains("may not undo it"));
        assert_eq!(tree.knob("8:16", "strict_limit"), "1");
    }
}

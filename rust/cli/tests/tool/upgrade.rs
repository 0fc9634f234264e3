// SPDX-License-Identifier: GPL-2.0
//! What an earlier release leaves behind: its module, which stays loaded, its settings file, and its readers.

use serde_json::Value;

use crate::tree::{Tree, FILE, RULES};

#[test]
fn a_module_of_another_release_is_named_and_changes_nothing() {
    let tree = Tree::new();
    tree.put("sys/module/wbpace/version", "0.9.1");
    tree.fails("status", "of release 0.9.1, and this tool of release");
    // The first release had no version.
    std::fs::remove_file(tree.path("sys/module/wbpace/version")).unwrap();
    tree.put(FILE, "version = 1\n[module]\npolicy = 'classic'");
    for line in [
        "status",
        "metrics",
        "top --once --interval 100ms",
        "record",
        "check",
        "apply",
        "load --policy classic",
        "set sdb --policy classic",
    ] {
        tree.fails(line, "of an earlier release");
    }
    assert_eq!(tree.parameter("policy"), "adaptive");
}

#[test]
fn the_json_keeps_every_field() {
    let tree = Tree::new();
    let status: Value = serde_json::from_str(&tree.ok("status --json sdb")).unwrap();
    let device = "name bdi mounts policy backlog_ms bandwidth backlog written limit bound \
            pos_ratio dirty_ratelimit pause_count pause_total_ms backlog_seconds min_bytes \
            max_bytes min_ratio_fine max_ratio_fine strict_limit";
    for (object, keys) in [
        (&status, "state policy backlog_ms"),
        (&status["devices"][0], device),
    ] {
        for key in keys.split(' ') {
            assert!(!object[key].is_null(), "{key}");
        }
    }
}

#[test]
fn an_old_settings_file_applies_whole_and_its_backlogs_stay_set() {
    let tree = Tree::new();
    tree.put(FILE, include_str!("../fixtures/settings-0.1.0.toml"));
    tree.put(
        "run/udev/data/b8:17",
        "E:ID_FS_UUID_ENC=1A2B-3C4D\nE:ID_FS_LABEL_ENC=BACKUP",
    );
    tree.program("blkid", "exit 2");
    tree.set_parameter("backlog_ms", "1");
    let said = tree.ok("apply");
    assert!(!said.contains("matches nothing"), "{said}");
    assert_eq!(tree.parameter("backlog_ms"), "2000");
    for (bdi, file, value) in [
        ("8:16", "wbpace/policy", "threshold"),
        ("8:16", "wbpace/backlog_ms", "1000"),
        ("8:16", "min_bytes", "1048576"),
        ("8:16", "max_bytes", "67108864"),
        ("8:0", "wbpace/backlog_ms", "0"),
        ("8:0", "min_ratio", "1"),
        ("8:0", "max_ratio_fine", "125000"),
        ("0:50", "wbpace/policy", "classic"),
        ("0:50", "wbpace/backlog_ms", "default"),
        ("0:50", "strict_limit", "1"),
    ] {
        assert_eq!(tree.knob(bdi, file), value, "{bdi} {file}");
    }
    let id = tree.cgroup_id("batch");
    assert_eq!(
        tree.get(RULES),
        format!("cgroup {id} rate=20971520 weight=50 max_dirty=268435456")
    );
}

#[test]
fn a_settings_file_of_the_second_release_applies_whole() {
    let tree = Tree::new();
    tree.put(
        FILE,
        include_str!("../fixtures/settings-0.1.0-2cfaf33.toml"),
    );
    for unit in ["backup.service", "docker-1.scope"] {
        tree.put(
            &format!("sys/fs/cgroup/system.slice/{unit}/cgroup.controllers"),
            "io memory",
        );
    }
    let said = tree.ok("apply");
    assert!(!said.contains("matches nothing"), "{said}");
    assert_eq!(
        ["policy", "backlog_scope"].map(|name| tree.parameter(name)),
        ["kernel", "all"]
    );
    for (bdi, file, value) in [
        ("8:16", "wbpace/backlog_ms", "1000"),
        ("8:16", "wbpace/backlog_scope", "streams"),
        ("8:0", "wbpace/removable", "1"),
    ] {
        assert_eq!(tree.knob(bdi, file), value, "{bdi} {file}");
    }
    for limits in ["rate=20971520 weight=50", "max_dirty=268435456"] {
        assert!(tree.get(RULES).contains(limits), "{}", tree.get(RULES));
    }
}

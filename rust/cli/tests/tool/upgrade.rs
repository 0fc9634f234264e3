// SPDX-License-Identifier: GPL-2.0
//! What release 0.1.0 leaves behind: its module, which stays loaded, and its settings file.

use serde_json::Value;

use crate::tree::{row, Tree, FILE, RULES};

#[test]
fn what_the_old_module_does_not_tell_is_a_dash_or_null() {
    let tree = Tree::with_old_module();
    let table = tree.ok("status");
    assert!(row(&table, "wbpace is").ends_with("backlog 2 s for all writers"));
    assert!(row(&table, "8:16").contains(" none - 0 "), "{table}");
    assert!(row(&tree.ok("top --once --interval 100ms"), "sdb").contains(" none - "));
    let page = tree.ok("metrics");
    assert!(page.contains("wbpace_device_info{"));
    assert!(!page.contains("wbpace_treatment_info{") && !page.contains("wbpace_removable{"));

    let status: Value = serde_json::from_str(&tree.ok("status --json sdb")).unwrap();
    let device = &status["devices"][0];
    for (object, keys) in [
        (&status, "backlog_scope backlog_origin"),
        (
            device,
            "backlog_scope backlog_origin removable removable_origin treatment reason",
        ),
    ] {
        for key in keys.split(' ') {
            assert_eq!(object.get(key), Some(&Value::Null), "{key}");
        }
    }
}

#[test]
fn the_json_keeps_every_field() {
    for tree in [Tree::new(), Tree::with_old_module()] {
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
}

#[test]
fn the_old_module_is_refused_the_new_settings_and_takes_the_rest() {
    let tree = Tree::with_old_module();
    let before = tree.settings();
    for (line, setting) in [
        (
            "set sdb --backlog 1s --scope streams",
            "the setting `scope`",
        ),
        (
            "set sdb --backlog 1s --removable on",
            "the setting `removable`",
        ),
        ("load --policy classic --scope all", "the setting `scope`"),
        (
            "load --policy classic --backlog default",
            "`default` for the module's backlog",
        ),
    ] {
        tree.fails(
            line,
            &format!("older than this tool, and does not know {setting}"),
        );
    }
    tree.put(
        FILE,
        "version = 1\n[module]\nbacklog = '3s'\n[[device]]\nfilesystem = 'vfat'\nremovable = true",
    );
    for line in ["apply", "apply --dry-run"] {
        tree.fails(line, "line 4: sdb (8:16): the loaded module is older");
    }
    assert_eq!(tree.settings(), before);

    tree.ok("set sdb --backlog 1s");
    assert_eq!(tree.knob("8:16", "wbpace/backlog_ms"), "1000");
    assert!(tree.ok("load --backlog 3s").contains("backlog 3 s"));
    tree.unload_module();
    tree.ok("apply --dry-run");
}

#[test]
fn an_old_settings_file_applies_whole_and_its_backlogs_stay_set() {
    for tree in [Tree::new(), Tree::with_old_module()] {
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
}

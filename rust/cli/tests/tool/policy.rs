// SPDX-License-Identifier: GPL-2.0
//! The policy `kernel`, and devices that the watchdog has handed to the stock code.

use crate::tree::{Tree, FILE};

const POLICY: &str = "wbpace/policy";

#[test]
fn kernel_is_a_policy_like_the_others() {
    let tree = Tree::new();
    assert_eq!(tree.warnings("set sdb --policy Kernel"), "");
    assert_eq!(tree.knob("8:16", POLICY), "kernel");
    assert!(tree.ok("load --policy kernel").contains("policy kernel"));

    let tree = Tree::new();
    tree.put(
        FILE,
        "version = 1\n[module]\npolicy = 'kernel'\n[[device]]\nfilesystem = 'nfs'\npolicy = 'kernel'",
    );
    tree.ok("apply");
    assert_eq!(tree.parameter("policy"), "kernel");
    assert_eq!(tree.knob("0:50", POLICY), "kernel");
}

#[test]
fn a_tripped_device_takes_settings_with_a_warning() {
    let tree = Tree::new();
    tree.put(
        FILE,
        "version = 1\n[[device]]\nfilesystem = 'vfat'\npolicy = 'classic'",
    );
    for line in ["set sdb --policy classic", "apply"] {
        tree.trip("8:16", "adaptive");
        assert!(tree.warnings(line).contains("`wbpace rearm 8:16`"));
        assert_eq!(tree.knob("8:16", POLICY), "classic");
        assert_eq!(tree.knob("8:16", "wbpace/watchdog"), "tripped");
    }
}

#[test]
fn taking_back_does_not_make_the_watchdogs_policy_a_setting() {
    for (tripped_under, expected) in [
        (Some("adaptive"), "default"),
        (Some("threshold"), "threshold"),
        (None, "kernel"),
    ] {
        let tree = Tree::new();
        match tripped_under {
            Some(policy) => tree.trip("8:32", policy),
            None => tree.set_knob("8:32", POLICY, "kernel"),
        }
        tree.jam("8:33-fuseblk", "wbpace/backlog_ms");
        tree.fails(
            "set media/ntfs --policy classic --backlog 1s",
            "nothing was changed",
        );
        assert_eq!(tree.knob("8:32", POLICY), expected);
    }
}

#[test]
fn the_watcher_does_not_fight_the_watchdog() {
    let tree = Tree::new();
    let rule = "version = 1\n[[device]]\nfilesystem = 'vfat'\npolicy = 'classic'";
    tree.put(FILE, rule);
    let _watcher = tree.watch();
    tree.logged("sdb (8:16): policy classic");
    tree.trip("8:16", "classic");
    tree.put(FILE, &format!("{rule}\nmax_bytes = '8M'"));
    tree.logged("`wbpace rearm 8:16`");
    assert_eq!(tree.knob("8:16", "max_bytes"), "8388608");
    assert_eq!(tree.knob("8:16", POLICY), "kernel");
}

#[test]
fn a_setting_that_the_policy_ignores_gets_a_warning() {
    let tree = Tree::new();
    assert_eq!(tree.warnings("set sdb --backlog 1s"), "");
    assert_eq!(tree.warnings("set sdb --policy classic --max-bytes 8M"), "");
    for (line, warning) in [
        (
            "set sdb --backlog 1s",
            "sdb (8:16): backlog has no effect under the policy classic",
        ),
        (
            "set net --policy kernel --scope all --removable on",
            "scope and removable have no effect under the policy kernel",
        ),
        (
            "limit --cgroup batch --rate 1M",
            "none on server:/export (0:50)",
        ),
        (
            "load --policy threshold --backlog 1s",
            "module: backlog has no effect under the policy threshold",
        ),
    ] {
        let said = tree.warnings(line);
        assert!(said.contains(warning), "{line}: {said}");
    }
    assert_eq!(tree.warnings("limit --cgroup batch --clear"), "");
}

#[test]
fn the_files_own_policies_decide_what_has_no_effect() {
    let tree = Tree::new();
    tree.rules(
        "[module]\npolicy = 'kernel'\n[[device]]\nbus = 'usb'\nbacklog = '1s'\n\
         [[device]]\nfilesystem = 'vfat'\npolicy = 'adaptive'\n[[cgroup]]\npath = '/batch'\nweight = 5",
    );
    let said = tree.warnings("apply --dry-run");
    assert!(
        said.contains("sdc (8:32): backlog has no effect under the policy kernel"),
        "{said}"
    );
    assert!(
        said.contains("limits have no effect") && !said.contains("sdb"),
        "{said}"
    );
}

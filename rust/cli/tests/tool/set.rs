// SPDX-License-Identifier: GPL-2.0
//! `set`, and how targets are found.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use crate::tree::{Tree, FILE};

fn bdis_of(tree: &Tree, target: &str) -> Vec<String> {
    let status: serde_json::Value =
        serde_json::from_str(&tree.ok(&format!("status --json {target}"))).unwrap();
    let devices = status["devices"].as_array().unwrap();
    devices
        .iter()
        .map(|device| device["bdi"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn every_kind_of_target_finds_its_bdi() {
    let tree = Tree::new();
    tree.put("data/sub/file", "");
    tree.link("shortcut", "data/sub/file");
    tree.stack_on("sdb1");
    tree.btrfs("btrfs-2", "dm-0");
    tree.mount("0:32", "vault-mount", "btrfs /dev/mapper/vault rw");
    let upper = tree.path("data/sub");
    tree.mount(
        "0:60",
        "merged",
        &format!("overlay overlay rw,upperdir={}", upper.display()),
    );
    for (target, bdis) in [
        ("/", &["8:0"][..]),
        ("media/my+stick/", &["8:16"]),
        ("/dev/sdb1", &["8:16"]),
        ("sdb", &["8:16"]),
        ("8:17", &["8:16"]),
        ("/sys/class/bdi/8:0", &["8:0"]),
        ("data/sub/file", &["btrfs-1"]),
        ("shortcut", &["btrfs-1"]),
        ("merged", &["btrfs-1"]),
        ("/dev/sda2", &["btrfs-1"]),
        ("/dev/sda", &["8:0", "btrfs-1"]),
        ("vault-mount", &["btrfs-2"]),
        ("/dev/mapper/vault", &["btrfs-2"]),
        ("net", &["0:50"]),
        ("media/ntfs", &["8:32", "8:33-fuseblk"]),
    ] {
        assert_eq!(bdis_of(&tree, target), bdis, "{target}");
    }
}

#[test]
fn a_mount_point_is_found_without_touching_its_filesystem() {
    let tree = Tree::new();
    tree.remove("net");
    assert_eq!(bdis_of(&tree, "net"), ["0:50"]);
}

#[test]
fn each_setting_reaches_its_file() {
    let tree = Tree::new();
    tree.ok(
        "set sdb --policy Classic --backlog 1.5s --min-bytes 1M --max-bytes 1.5g --strict-limit on",
    );
    let files = [
        "wbpace/policy",
        "wbpace/backlog_ms",
        "min_bytes",
        "max_bytes",
        "strict_limit",
    ];
    assert_eq!(
        files.map(|file| tree.knob("8:16", file)),
        ["classic", "1500", "1048576", "1610612736", "1"]
    );
    tree.ok("set data --policy default --backlog default --min-ratio 0.25% --max-ratio 40");
    let files = [
        "wbpace/policy",
        "wbpace/backlog_ms",
        "min_ratio_fine",
        "max_ratio",
    ];
    assert_eq!(
        files.map(|file| tree.knob("btrfs-1", file)),
        ["default", "default", "2500", "40"]
    );
    assert_eq!(tree.knob("8:0", "max_ratio"), "100");
}

#[test]
fn none_lifts_a_minimum_or_a_maximum() {
    let tree = Tree::new();
    tree.put(
        FILE,
        "version = 1\n[[device]]\nbus = 'usb'\nmin_bytes = 'none'\nmax_bytes = 'none'",
    );
    for line in [
        "set sdb --min-bytes none --max-bytes None",
        "set sdb --min-ratio off --max-ratio none",
        "apply",
    ] {
        tree.ok("set sdb --min-ratio 5 --max-ratio 10");
        tree.ok(line);
        let ratios = ["min_ratio", "max_ratio"].map(|file| tree.knob("8:16", file));
        assert_eq!(ratios, ["0", "100"], "{line}");
    }
}

#[test]
fn bad_input_names_its_cause_and_changes_nothing() {
    let tree = Tree::new();
    tree.put("sdb", "");
    let before = tree.settings();
    for (arguments, cause) in [
        ("data --backlog 2", "ambiguous"),
        ("data --backlog 2h", "one hour"),
        ("data --backlog -1s", "negative"),
        ("data --scope some", "auto, streams, all, default"),
        ("data --removable maybe", "neither on nor off"),
        ("data --max-bytes 64", "less than a page"),
        ("data --max-bytes 0", "no backlog at all"),
        ("data --max-ratio 101", "more than 100%"),
        ("data --min-bytes 2G --max-bytes 1G", "above the maximum"),
        ("data --max-bytes 1G --max-ratio 5", "not both"),
        ("scratch", "tmpfs"),
        ("nowhere", "cannot be found"),
        ("/dev/sdz", "cannot be found"),
        ("sdb", "both a device and a file"),
    ] {
        tree.fails(&format!("set --policy classic {arguments}"), cause);
    }
    tree.fails("set data", "required");
    assert_eq!(tree.settings(), before);
}

#[test]
fn a_refused_write_takes_back_the_earlier_ones() {
    let tree = Tree::new();
    tree.set_knob("8:16", "wbpace/policy", "threshold");
    tree.jam("8:16", "wbpace/backlog_ms");
    tree.fails(
        "set sdb --policy classic --strict-limit on --backlog 1s",
        "cannot set backlog_ms of sdb",
    );
    assert_eq!(tree.knob("8:16", "wbpace/policy"), "threshold");
    assert_eq!(tree.knob("8:16", "strict_limit"), "0");
}

#[test]
fn the_minimum_never_passes_the_maximum_between_two_writes() {
    let tree = Tree::new();
    tree.jam("8:16", "min_ratio");
    tree.jam("8:16", "max_ratio");
    // Both files refuse, so the message shows which came first.
    tree.set_knob("8:16", "max_ratio_fine", "100000");
    tree.fails(
        "set sdb --min-ratio 20 --max-ratio 30",
        "cannot set max_ratio",
    );
    tree.fails(
        "set sdb --min-ratio 1 --max-ratio 2",
        "cannot set min_ratio",
    );
}

#[test]
fn a_user_is_told_to_become_root() {
    if !nix::unistd::geteuid().is_root() {
        return eprintln!("skipped: only root can run the tool as another user");
    }
    let tree = Tree::new();
    fs::set_permissions(tree.path(""), Permissions::from_mode(0o755)).unwrap();
    for line in [
        "set sdb --backlog 1s",
        "limit --cgroup batch --rate 1M",
        "unload",
        "load",
        "apply",
    ] {
        let output = match tree.command(line).uid(65534).output() {
            Ok(output) => output,
            Err(error) => return eprintln!("skipped: another user cannot start the tool: {error}"),
        };
        assert_eq!(output.status.code(), Some(1), "{line}");
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("only root"),
            "{line}"
        );
    }
}

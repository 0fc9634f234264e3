// SPDX-License-Identifier: GPL-2.0
//! The settings file, `apply` and `apply --watch`.

use std::fs;

use crate::tree::{eventually, Tree, FILE, RULES, USB};

const BACKLOG: &str = "wbpace/backlog_ms";
const BDIS: [&str; 8] = [
    "8:0",
    "btrfs-1",
    "8:16",
    "8:32",
    "8:33-fuseblk",
    "0:50",
    "7:0",
    "253:0",
];
const SAMPLE: &str = r#"version = 1

[module]
backlog = "3s"

[[device]]
bus = "usb"
backlog = "1s"
max_bytes = "64M"

[[device]]
filesystem = "vfat"
backlog = "500ms"
strict_limit = true

[[cgroup]]
path = "/batch"
rate = "10M"
weight = 50

[[cgroup]]
path = "/absent"
weight = 10"#;

/// The bdis that a rule with these conditions applies to.
fn matched(tree: &Tree, conditions: &str) -> Vec<&'static str> {
    tree.put(
        FILE,
        &format!("version = 1\n[[device]]\nbacklog = '1s'\n{conditions}"),
    );
    let plan = tree.ok("apply --dry-run");
    BDIS.into_iter()
        .filter(|bdi| plan.contains(&format!("({bdi})")))
        .collect()
}

#[test]
fn later_rules_win_key_by_key() {
    let tree = Tree::new();
    tree.put(FILE, SAMPLE);
    let before = tree.settings();
    let plan = tree.ok("apply --dry-run");
    assert_eq!(tree.settings(), before);
    assert!(
        plan.contains("sdb (8:16): backlog 500 ms, maximum 64 MiB, strict limit on (lines 6, 11)"),
        "{plan}"
    );
    assert!(plan.contains("line 21 matches nothing"), "{plan}");

    assert_eq!(tree.ok("apply"), plan);
    assert_eq!(
        ["8:16", "8:32", "8:0"].map(|bdi| tree.knob(bdi, BACKLOG)),
        ["500", "1000", "2000"]
    );
    assert_eq!(tree.knob("8:16", "max_bytes"), "67108864");
    assert_eq!(tree.get("sys/module/wbpace/parameters/backlog_ms"), "3000");
    assert_eq!(
        tree.get(RULES),
        format!("cgroup {} rate=10485760 weight=50", tree.cgroup_id("batch"))
    );
}

#[test]
fn a_target_keeps_everything_else_as_it_is() {
    let tree = Tree::new();
    tree.put(FILE, SAMPLE);
    tree.ok("apply /dev/sdb1");
    assert_eq!(
        ["8:16", "8:32"].map(|bdi| tree.knob(bdi, BACKLOG)),
        ["500", "2000"]
    );
    assert_eq!(tree.get(RULES), "");
}

#[test]
fn devices_match_by_mount_type_and_bus() {
    let tree = Tree::new();
    tree.stack_on("sdb1");
    let data = format!("mount = '{}/'", tree.path("data").display());
    assert_eq!(matched(&tree, &data), ["btrfs-1"]);
    assert_eq!(matched(&tree, &format!("{data}\nbus = 'usb'")), [""; 0]);
    assert_eq!(matched(&tree, "filesystem = 'NFS'"), ["0:50"]);
    assert_eq!(
        matched(&tree, "bus = 'USB'"),
        ["8:16", "8:32", "8:33-fuseblk", "253:0"]
    );
    assert_eq!(matched(&tree, "bus = 'ata'"), ["8:0", "btrfs-1"]);
}

#[test]
fn labels_match_with_and_without_udev() {
    let stick = "ID_FS_TYPE=vfat\nID_FS_UUID_ENC=1A2B-3C4D\nID_FS_LABEL_ENC=MY\\x20STICK";
    let data = "ID_FS_TYPE=btrfs\nID_FS_LABEL_ENC=data";
    for udev in [true, false] {
        let tree = Tree::new();
        for (name, dev, properties) in [("sdb1", "8:17", stick), ("sda2", "8:2", data)] {
            if udev {
                tree.put(
                    &format!("run/udev/data/b{dev}"),
                    &properties.replace("ID_FS", "E:ID_FS"),
                );
            } else {
                tree.put(&format!("dev/{name}"), properties);
            }
        }
        tree.program("blkid", "grep . \"$4\" || exit 2");
        assert_eq!(matched(&tree, "label = 'MY STICK'"), ["8:16"]);
        assert_eq!(matched(&tree, "uuid = '1a2b-3c4d'"), ["8:16"]);
        assert_eq!(matched(&tree, "label = 'data'"), ["btrfs-1"]);
        assert_eq!(
            matched(&tree, "label = 'data'\nuuid = '1a2b-3c4d'"),
            [""; 0]
        );
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let tree = Tree::new();
    tree.put(FILE, SAMPLE);
    let plan = tree.ok("apply --dry-run");
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
        SAMPLE
            .replace("64M", "64 mIB")
            .replace("500ms", "500MS")
            .replace("10M", "10m/S")
            .into_bytes(),
    ] {
        fs::write(tree.path(FILE), bytes).unwrap();
        assert_eq!(tree.ok("apply --dry-run"), plan);
    }
}

#[test]
fn a_mistake_names_its_line_and_nothing_is_applied() {
    let tree = Tree::new();
    let before = tree.settings();
    for (good, bad, cause) in [
        ("strict_limit", "strict", "line 14: unknown key `strict`"),
        ("\"500ms\"", "500", "line 13: '500' is ambiguous"),
        ("\"500ms\"", "500ms", "line 13"),
        ("\"64M\"", "\"64Q\"", "line 9: unknown unit"),
        ("\"usb\"", "\"firewire\"", "line 7: 'firewire' is no bus"),
        (
            "strict_limit = true",
            "scope = 'some'",
            "line 14: 'some' is no scope",
        ),
        (
            "strict_limit = true",
            "removable = 2",
            "line 14: '2' is neither on nor off",
        ),
        (
            "backlog = \"3s\"",
            "removable = true",
            "line 4: unknown key `removable`",
        ),
        ("bus = \"usb\"", "", "line 6: the rule needs"),
        ("bus = \"usb\"", "mount = \"media\"", "line 7: the path"),
        ("weight = 10", "", "line 21: the rule sets nothing"),
        (
            "weight = 10",
            "weight = 10\nweight = 20",
            "line 24: duplicate key",
        ),
        ("path = \"/absent\"", "", "line 21: missing key `path`"),
        ("/absent", "/", "line 22: the root cgroup"),
        ("version = 1", "version =\u{a0}1", "no-break space"),
        ("version = 1", "", "line 1: the file must begin"),
        (
            "version = 1",
            "version = 2\nnew = 1",
            "line 1: this wbpace reads version 1, not version 2",
        ),
        (
            "strict_limit = true",
            "min_bytes = \"1G\"",
            "lines 6, 11: sdb (8:16): the minimum",
        ),
        (
            "\"/absent\"",
            "\"/user\"\nmax_dirty = \"1G\"",
            "line 21: a cap on dirty bytes needs",
        ),
    ] {
        tree.put(FILE, &SAMPLE.replace(good, bad));
        tree.fails("apply", cause);
        tree.fails("apply --dry-run", cause);
    }
    tree.put(FILE, "version = 1\n[device]\nbus = 'usb'");
    tree.fails("apply", "double brackets");
    fs::write(tree.path(FILE), b"version = 1\n# caf\xe9\n").unwrap();
    tree.fails("apply", "line 2: the text is not UTF-8");
    tree.put(FILE, &format!("{SAMPLE}\n#{}", "x".repeat(1 << 20)));
    tree.fails("apply", "1 MiB");
    assert_eq!(tree.settings(), before);
}

#[test]
fn one_refusal_takes_back_the_whole_file() {
    let tree = Tree::new();
    tree.put(FILE, SAMPLE);
    tree.jam("8:32", BACKLOG);
    tree.fails("apply", "sdc (8:32) to 1000 (line 6)");
    assert_eq!(tree.parameter("backlog_ms"), "default");
    assert_eq!(tree.knob("8:16", "strict_limit"), "0");
}

#[test]
fn only_the_default_file_may_be_missing() {
    let tree = Tree::new();
    assert!(tree.ok("apply").contains("no rules"));
    tree.fails("apply --config missing.toml", "cannot read missing.toml");
}

#[test]
fn the_manuals_examples_are_valid() {
    let tree = Tree::new();
    let manual = include_str!("../../../../Documentation/settings.md");
    let example = manual
        .split("```toml\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    tree.put(FILE, example);
    assert!(tree.ok("apply --dry-run").contains("sdb (8:16)"));
}

#[test]
fn the_watcher_applies_new_matches_and_keeps_changes_made_by_hand() {
    let tree = Tree::new();
    tree.put(FILE, SAMPLE);
    tree.unload_module();
    let _watcher = tree.watch();
    let logged = |text: &str| tree.logged(text);
    logged("waiting");
    tree.load_module();
    logged("cgroup /batch");
    assert_eq!(tree.knob("8:16", BACKLOG), "500");
    tree.set_knob("8:16", BACKLOG, "7000");

    tree.disk(USB, "sdd", (8, 48), 1);
    logged("sdd (8:48): backlog 1 s");
    tree.set_knob("8:48", "max_bytes", "1048576");
    tree.mount("8:49", "media/new", "vfat /dev/sdd1 rw");
    logged("sdd (8:48): backlog 500 ms");
    assert_eq!(tree.knob("8:48", "max_bytes"), "1048576");

    tree.put("sys/fs/cgroup/absent/cgroup.controllers", "");
    logged("cgroup /absent");
    assert!(tree
        .get(RULES)
        .ends_with(&format!("cgroup {} weight=10", tree.cgroup_id("absent"))));

    tree.put(FILE, "version = 1\nnonsense");
    logged("keeping the earlier rules");
    tree.put(FILE, &SAMPLE.replace("64M", "32M"));
    logged("sdb (8:16): maximum 32 MiB");
    assert_eq!(tree.knob("8:16", BACKLOG), "7000");

    // The same name comes back as another device.
    fs::rename(tree.path("sys/class/bdi/8:16"), tree.path("unplugged")).unwrap();
    tree.bdi("8:16");
    eventually(|| tree.knob("8:16", BACKLOG) == "500");
}

#[test]
fn under_the_watcher_a_rule_that_cannot_be_applied_stops_no_other() {
    let tree = Tree::new();
    tree.rules(
        "[[device]]\nbus = 'usb'\nbacklog = '1s'\n\
         [[cgroup]]\npath = '/batch/cgroup.controllers'\nrate = '1M'\n\
         [[cgroup]]\npath = '/user'\nweight = 50\n\
         [[cgroup]]\npath = '/*'\nmax_dirty = '1G'\n\
         [[device]]\nfilesystem = 'vfat'\nstrict_limit = true",
    );
    tree.jam("8:16", "strict_limit");
    tree.fails("apply", "line 5: /batch/cgroup.controllers is a file");
    assert_eq!(tree.knob("8:32", BACKLOG), "2000");

    let _watcher = tree.watch();
    tree.logged("cgroup /user: weight 50 (line 8)");
    assert_eq!(
        ["8:16", "8:32"].map(|bdi| tree.knob(bdi, BACKLOG)),
        ["1000", "1000"]
    );
    let (batch, user) = (tree.cgroup_id("batch"), tree.cgroup_id("user"));
    assert_eq!(
        tree.get(RULES),
        format!("cgroup {batch} max_dirty=1073741824\ncgroup {user} weight=50")
    );
    tree.disk(USB, "sdd", (8, 48), 1);
    tree.logged("sdd (8:48): backlog 1 s");
    let log = tree.get("log");
    for complaint in ["line 5: /batch", "line 11: a cap", "to 1 (line 14)"] {
        assert_eq!(log.matches(complaint).count(), 1, "{complaint}: {log}");
    }
}

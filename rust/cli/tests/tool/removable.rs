// SPDX-License-Identifier: GPL-2.0
//! What is left on a removable device, and what the service does for it.

use crate::tree::{eventually, row, Tree};

/// Makes `bdi` a removable device whose `finish_state` is `state`, with seven changes that nobody has synced.
fn plug(tree: &Tree, bdi: &str, state: &str) {
    for (file, value) in [
        ("removable", "1"),
        ("removable_reason", "usb"),
        ("change_count", "7"),
        ("finish_state", state),
    ] {
        tree.set_knob(bdi, &format!("wbpace/{file}"), value);
    }
}

#[track_caller]
fn assert_shows(tree: &Tree, bdi: &str, words: &str) {
    for command in ["status", "top --once --interval 100ms"] {
        let table = tree.ok(command);
        let name = if bdi == "8:16" { "sdb " } else { "sdc1 " };
        let row = row(&table, name);
        assert!(row.contains(&format!(" {words} ")), "{command}: {row}");
    }
}

#[test]
fn clean_is_said_only_when_nothing_is_left() {
    let tree = Tree::new();
    assert_shows(&tree, "8:16", "no pages");
    plug(&tree, "8:16", "finished");
    assert_shows(&tree, "8:16", "clean");
    assert!(row(&tree.ok("status"), "sdb ").contains(" yes (usb) "));

    tree.put("sys/class/block/sdb/queue/write_cache", "write back");
    assert_shows(&tree, "8:16", "unsynced");
    tree.set_knob("8:16", "wbpace/synced_count", "7");
    assert_shows(&tree, "8:16", "clean");

    tree.set_knob("8:16", "wbpace/pending", "inodes");
    assert_shows(&tree, "8:16", "metadata");
    tree.set_knob("8:16", "wbpace/pending", "pages");
    tree.set_knob("8:16", "wbpace/backlog", "4096");
    tree.set_knob("8:16", "wbpace/bandwidth", "400000000");
    assert_shows(&tree, "8:16", "1 ms");
}

#[test]
fn a_filesystem_is_not_clean_while_its_disk_has_pages() {
    let tree = Tree::new();
    plug(&tree, "8:32", "writing");
    plug(&tree, "8:33-fuseblk", "finished");
    assert_shows(&tree, "8:33-fuseblk", "clean");
    tree.set_knob("8:32", "wbpace/pending", "pages");
    assert_shows(&tree, "8:33-fuseblk", "see sdc");
}

#[test]
fn the_service_reports_only_a_sync_that_has_succeeded() {
    let tree = Tree::new();
    tree.disk(crate::tree::USB, "sdd", (8, 48), 1);
    tree.mount("8:49", "media/backup", "ext4 /dev/sdd1 rw");
    tree.program("blockdev", "echo \"$@\" >>calls; test -e works");
    plug(&tree, "8:48", "finished");
    let _service = tree.watch();
    tree.logged("cannot sync 8:48");
    assert_eq!(tree.knob("8:48", "wbpace/synced_count"), "0");

    tree.put("works", "");
    tree.set_knob("8:48", "wbpace/change_count", "8");
    eventually(|| tree.knob("8:48", "wbpace/synced_count") == "8");
    let call = format!("--flushbufs {}", tree.path("dev/sdd1").display());
    assert_eq!(tree.get("calls"), format!("{call}\n{call}"));
}

#[test]
fn the_service_tells_what_the_system_needs() {
    let tree = Tree::new();
    let uses = || ["8:0", "8:16", "8:32"].map(|bdi| tree.knob(bdi, "wbpace/system_use"));
    let point = tree.path("media/my\\040stick");
    tree.put(
        "etc/fstab",
        &format!("LABEL=X {} vfat defaults 0 0", point.display()),
    );
    tree.put("proc/swaps", "Filename Type Size\n/dev/sdc1 partition 100");
    let _service = tree.watch();
    eventually(|| uses() == ["root", "fstab", "swap"]);
    tree.put("etc/fstab", "");
    tree.put("proc/swaps", "Filename Type Size");
    eventually(|| uses() == ["root", "none", "none"]);
}

#[test]
fn notify_needs_the_module_and_a_bus() {
    let tree = Tree::new();
    let address = format!("unix:path={}", tree.path("no-bus").display());
    let mut command = tree.command("notify");
    let output = command
        .env("DBUS_SESSION_BUS_ADDRESS", address)
        .output()
        .unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), said.lines().count()), (Some(1), 1));
    assert!(
        said.starts_with("wbpace: there is no session bus"),
        "{said}"
    );
    tree.unload_module();
    tree.fails("notify", "not loaded");
}

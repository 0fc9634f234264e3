// SPDX-License-Identifier: GPL-2.0
//! Who holds the cache, what shows without the module, and what `compare` refuses.

use serde_json::Value;

use crate::tree::{row, Tree};

fn hold(tree: &Tree, cgroup: &str, dirty_mib: u64) {
    let text = format!("file 1\nfile_dirty {}\nfile_writeback 0", dirty_mib << 20);
    tree.put(&format!("sys/fs/cgroup/{cgroup}/memory.stat"), &text);
}

#[test]
fn each_cgroup_is_shown_with_what_it_holds_beside_its_children() {
    let tree = Tree::new();
    for (cgroup, mib) in [
        (".", 100),
        ("batch", 90),
        ("batch/\"box\u{1b}", 60),
        ("user", 0),
    ] {
        hold(&tree, cgroup, mib);
    }
    let top = tree.ok("top --once --interval 100ms");
    assert_eq!(row(&top, "box"), "60 MiB 0 B /batch/\"box\\u{1b}");
    assert!(top.contains("30 MiB") && !top.contains("/user"));
    let json: Value = serde_json::from_str(&tree.ok("top --once --json --interval 100ms")).unwrap();
    assert_eq!(json["cgroups"][1]["path"], "/batch");
    assert_eq!(json["cgroups"][2]["dirty"], 10 << 20);
    tree.fails("top --json", "--once");
}

#[test]
fn the_number_of_series_is_bounded() {
    let tree = Tree::new();
    (1..=50).for_each(|mib| hold(&tree, &format!("c{mib}"), mib));
    let page = tree.ok("metrics");
    assert_eq!(page.matches("wbpace_cache_dirty_bytes{").count(), 10);
    assert!(page.contains("wbpace_cache_dirty_bytes{cgroup=\"/c41\"} 42991616"));
}

#[test]
fn the_histogram_of_waits_is_cumulative() {
    let tree = Tree::new();
    tree.set_knob(
        "8:0",
        "wbpace/sync_waits",
        "5 0 2 0 0 0 0 0 1 0 0 0 1 6500000",
    );
    let page = tree.ok("metrics");
    for (part, value) in [
        ("bucket", r#",le="0.005"} 7"#),
        ("bucket", r#",le="+Inf"} 9"#),
        ("sum", "} 6.5"),
        ("count", "} 9"),
    ] {
        let line = format!("wbpace_sync_wait_seconds_{part}{{bdi=\"8:0\",device=\"sda\"{value}\n");
        assert!(page.contains(&line), "{line}");
    }
}

#[test]
fn the_kernels_own_figures_show_without_the_module() {
    let tree = Tree::new();
    tree.unload_module();
    tree.put("proc/meminfo", "Dirty:   2048 kB\nWriteback:   1024 kB");
    assert!(tree.warnings("status").contains("only root"));
    let stats = "BdiWriteback: 1024 kB\nBdiReclaimable: 2048 kB\nBdiWritten: 9 kB\nBdiWriteBandwidth: 1024 kBps";
    tree.put("sys/kernel/debug/bdi/8:16/stats", stats);
    assert!(row(&tree.ok("status"), "sdb").starts_with("sdb 8:16 1 MiB/s 3 MiB 3 s "));
    assert!(
        row(&tree.ok("top --once --interval 100ms"), "sdb").starts_with("sdb kernel 1 MiB/s 3 MiB")
    );
    assert!(tree.ok("status --json").contains("\"state\": \"unloaded\""));
    let page = tree.ok("metrics");
    assert!(
        page.contains("wbpace_machine_dirty_bytes 2097152")
            && page.contains("device=\"sdb\"} 3145728")
    );
    assert!(!page.contains("pauses_total"));
}

#[test]
fn a_disk_whose_btrfs_has_its_own_bdi_is_marked() {
    let tree = Tree::new();
    tree.disk("virtual/block", "vdd", (254, 0), 0);
    tree.btrfs("btrfs-2", "vdd");
    let status = tree.ok("status");
    assert!(row(&status, "254:0").ends_with("(unused; see btrfs-2)"));
    assert!(
        !row(&status, "8:0").contains("unused"),
        "sda has an ext4 too"
    );
}

#[test]
fn a_limit_says_that_direct_io_escapes() {
    let tree = Tree::new();
    assert!(tree
        .warnings("limit --cgroup batch --rate 1M")
        .contains("io.max"));
    assert!(tree.ok("run --help").contains("io.max"));
}

#[test]
fn a_comparison_that_cannot_begin_changes_nothing() {
    let tree = Tree::new();
    tree.put("proc/vmstat", "nr_dirty_threshold 1000");
    tree.trip("0:50", "adaptive");
    let before = tree.settings();
    for (line, cause) in [
        ("compare nowhere", "cannot find nowhere"),
        ("compare dev/sdb", "not a folder"),
        ("compare scratch", "never written back"),
        ("compare data --size 1K", "at least 4 MiB"),
        ("compare data --size 9999T", "more than half"),
        ("compare data --runs 1", "3..=50"),
        ("compare data --size 8M -- true", "cannot be used with"),
        ("compare net", "wbpace rearm"),
    ] {
        tree.fails(line, cause);
    }
    assert_eq!(tree.settings(), before);
    assert_eq!(std::fs::read_dir(tree.path("data")).unwrap().count(), 0);
}

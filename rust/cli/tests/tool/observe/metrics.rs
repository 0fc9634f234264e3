// SPDX-License-Identifier: GPL-2.0
//! What `metrics` gives to node_exporter and to the alert rules.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use super::watchdog::guarded;
use super::{busy, has_lines};
use crate::tree::{Tree, RULES};

/// Runs `metrics --output` under umask 077, and returns the mode of the file.
fn write_privately(tree: &Tree, file: &str) -> u32 {
    let status = Command::new("sh")
        .args(["-c", "umask 077 && exec \"$0\" metrics --output \"$1\""])
        .args([env!("CARGO_BIN_EXE_wbpace"), file])
        .env("WBPACE_ROOT", tree.path(""))
        .current_dir(tree.path(""))
        .status();
    assert!(status.unwrap().success());
    assert!(tree.get(file).contains("wbpace_active 1"));
    fs::metadata(tree.path(file)).unwrap().mode() & 0o777
}

#[test]
fn the_output_is_readable_by_all_under_any_umask() {
    let tree = Tree::new();
    assert_eq!(write_privately(&tree, "new.prom"), 0o644);

    tree.put("out/old.prom", "old");
    fs::set_permissions(tree.path("out/old.prom"), Permissions::from_mode(0o600)).unwrap();
    let reader = fs::File::open(tree.path("out/old.prom")).unwrap();
    assert_eq!(write_privately(&tree, "out/old.prom"), 0o644);
    assert_eq!(std::io::read_to_string(reader).unwrap(), "old\n");
    assert_eq!(fs::read_dir(tree.path("out")).unwrap().count(), 1);

    tree.link("link.prom", "out/linked.prom");
    assert_eq!(write_privately(&tree, "link.prom"), 0o644);
    assert!(tree.path("link.prom").is_symlink());
}

#[test]
fn an_output_that_cannot_be_written_is_named_and_leaves_no_draft() {
    let tree = Tree::new();
    tree.put("out/other.prom", "");
    tree.fails(
        "metrics --output nowhere/a.prom",
        "cannot write nowhere/a.prom: No such file",
    );
    tree.fails("metrics --output out", "cannot write out: Is a directory");
    tree.fails(
        &format!("metrics --output out/{}", "a".repeat(300)),
        "too long",
    );
    assert_eq!(fs::read_dir(tree.path("out")).unwrap().count(), 1);
}

#[test]
fn each_cgroup_with_a_rule_has_its_figures() {
    let tree = busy();
    let (batch, user) = (tree.cgroup_id("batch"), tree.cgroup_id("user"));
    tree.put(
        RULES,
        &format!(
            "pid 40 rate=1024 weight=0 max_dirty=0\n\
             cgroup {batch} rate=10485760 weight=0 max_dirty=268435456\n\
             cgroup {user} rate=0 weight=200 max_dirty=0\n\
             cgroup 0 rate=1024 weight=0 max_dirty=0"
        ),
    );
    tree.put(
        "sys/fs/cgroup/batch/memory.stat",
        "file 9999\nfile_dirty 8192\nfile_writeback 4096",
    );
    tree.put(
        "sys/fs/cgroup/batch/io.stat",
        "8:160 rbytes=1 wbytes=2\n8:16 rbytes=3 wbytes=65536 rios=1\n8:0 ",
    );
    let page = tree.ok("metrics");
    let samples = page
        .lines()
        .filter(|line| line.starts_with("wbpace_cgroup_"));
    assert_eq!(
        samples.collect::<Vec<_>>(),
        [
            r#"wbpace_cgroup_rate_limit_bytes_per_second{cgroup="/batch"} 10485760"#,
            r#"wbpace_cgroup_weight{cgroup="/user"} 200"#,
            r#"wbpace_cgroup_max_dirty_bytes{cgroup="/batch"} 268435456"#,
            r#"wbpace_cgroup_backlog_bytes{cgroup="/batch"} 12288"#,
            r#"wbpace_cgroup_written_bytes_total{cgroup="/batch",bdi="8:16",device="sdb"} 65536"#,
        ]
    );
}

#[test]
fn cgroup_names_stay_text_and_never_give_one_series_twice() {
    let tree = Tree::new();
    let rule = |name: &[u8]| {
        let dir = tree.path("sys/fs/cgroup").join(OsStr::from_bytes(name));
        fs::create_dir(&dir).unwrap();
        format!("cgroup {} weight=50", fs::metadata(dir).unwrap().ino())
    };
    let rules = [&b"a\\x2d\"}\x1b"[..], b"b\xfe", b"b\xff"].map(rule);
    tree.put(RULES, &rules.join("\n"));
    let page = tree.ok("metrics");
    has_lines(
        &page,
        &[
            r#"wbpace_cgroup_weight{cgroup="/a\\x2d\"}\\u{1b}"} 50"#,
            "wbpace_cgroup_weight{cgroup=\"/b\u{fffd}\"} 50",
        ],
    );
    assert!(page.contains("{cgroup=\"/b\u{fffd} ("), "{page}");
}

#[test]
fn rules_that_cannot_be_read_cost_only_the_cgroups_figures() {
    let tree = busy();
    fs::remove_file(tree.path(RULES)).unwrap();
    let output = tree.command("metrics").output().unwrap();
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stdout).contains("wbpace_backlog_bytes{"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("figures are left out: cannot read"));
}

#[test]
fn the_written_counter_is_the_modules_own() {
    let tree = busy();
    tree.set_knob("8:16", "wbpace/written", "5497558138880");
    has_lines(
        &tree.ok("metrics"),
        &[
            "# TYPE wbpace_written_bytes_total counter",
            r#"wbpace_written_bytes_total{bdi="8:16",device="sdb"} 5497558138880"#,
        ],
    );
}

#[test]
fn the_alert_rules_name_only_metrics_that_exist() {
    let rules = include_str!("../../../../../scripts/packaging/wbpace-alerts.yml");
    let words = rules.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let names: Vec<_> = words.filter(|word| word.starts_with("wbpace_")).collect();
    assert!(names.contains(&"wbpace_active"));
    let page = guarded().ok("metrics");
    for name in names {
        assert!(page.contains(&format!("# TYPE {name} ")), "{name}");
    }
}

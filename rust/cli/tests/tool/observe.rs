// SPDX-License-Identifier: GPL-2.0
//! `status`, `metrics`, `top`, `flush`, `report` and `generate`.

mod metrics;
mod watchdog;

use std::fs;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use nix::sys::stat::Mode;

use crate::tree::{eventually, row, Tree};

/// A machine whose stick has 15 MiB to write at 10 MiB/s.
fn busy() -> Tree {
    let tree = Tree::new();
    for (file, value) in [
        ("bandwidth", "10485760"),
        ("backlog", "15728640"),
        ("bound", "backlog"),
        ("treatment", "time"),
        ("reason", "removable"),
        ("payer", "unplugger"),
        ("drain_ms", "1000"),
        ("removable", "1"),
        ("removable_reason", "usb"),
        ("pending", "pages"),
        ("pause_count", "42"),
        ("pause_total_ms", "2500"),
    ] {
        tree.set_knob("8:16", &format!("wbpace/{file}"), value);
    }
    tree
}

/// Asserts that `page` has each of `lines`, whole.
#[track_caller]
fn has_lines(page: &str, lines: &[&str]) {
    for line in lines {
        assert!(
            page.lines().any(|other| other == *line),
            "no {line} in {page}"
        );
    }
}

/// Runs `test` while `step` is called again and again with a rising count.
fn meanwhile<T: Send>(step: impl Fn(u64) + Sync, test: impl FnOnce() -> T + Send) -> T {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            for count in (1..).take_while(|_| !done.load(Ordering::Relaxed)) {
                step(count);
                thread::sleep(Duration::from_millis(5));
            }
        });
        let result = scope.spawn(test).join();
        done.store(true, Ordering::Relaxed);
        result.unwrap()
    })
}

#[test]
fn status_shows_devices_by_their_usual_names() {
    let tree = busy();
    let table = tree.ok("status");
    let stick = tree.path("media/my stick");
    let expected = format!(
        "sdb 8:16 adaptive 10 MiB/s 15 MiB 1.5 s 16 MiB backlog time (removable) unplugger, 1 s 42 2.5 s yes (usb) {}",
        stick.display()
    );
    assert_eq!(row(&table, "8:16"), expected);
    assert!(row(&table, "btrfs-1").starts_with("sda2 "));
    assert!(row(&table, "0:50").starts_with("server:/export "));
    assert!(!table.contains("loop0") && tree.ok("status --all").contains("loop0"));

    let status: serde_json::Value = serde_json::from_str(&tree.ok("status --json sdb")).unwrap();
    assert_eq!(status["state"], "active");
    assert_eq!(status["devices"][0]["backlog_seconds"], 1.5);
    assert_eq!(status["devices"][0]["mounts"][0], stick.to_str().unwrap());
}

#[test]
fn every_view_shows_the_treatment_and_its_reason() {
    let tree = busy();
    tree.set_knob("8:0", "wbpace/reason", "new\"word");
    for line in ["status", "top --once --interval 100ms"] {
        let table = tree.ok(line);
        assert!(
            row(&table, "sdb").contains(" time (removable) unplugger, 1 s"),
            "{table}"
        );
        assert!(
            row(&table, "sda ").contains(" memory (new\"word) -"),
            "{table}"
        );
        assert!(
            row(&table, "wbpace").ends_with("backlog 2 s for streams that others pay for"),
            "{table}"
        );
    }

    let status: serde_json::Value = serde_json::from_str(&tree.ok("status --json sdb")).unwrap();
    assert_eq!(status["backlog_scope"], "auto");
    assert_eq!(status["backlog_origin"], "default");
    let stick = &status["devices"][0];
    assert_eq!(stick["removable"], true);
    assert_eq!(stick["drain_ms"], 1000);
    for (key, value) in [
        ("treatment", "time"),
        ("reason", "removable"),
        ("payer", "unplugger"),
        ("backlog_scope", "auto"),
        ("backlog_origin", "default"),
        ("removable_origin", "default"),
    ] {
        assert_eq!(stick[key], value, "{key}");
    }

    let page = tree.ok("metrics");
    has_lines(
        &page,
        &[
            r#"wbpace_device_info{bdi="8:16",device="sdb",policy="adaptive",bound="backlog"} 1"#,
            r#"wbpace_treatment_info{bdi="8:16",device="sdb",treatment="time",reason="removable"} 1"#,
            r#"wbpace_treatment_info{bdi="8:0",device="sda",treatment="memory",reason="new\"word"} 1"#,
            r#"wbpace_removable{bdi="8:16",device="sdb"} 1"#,
            r#"wbpace_payer_info{bdi="8:16",device="sdb",payer="unplugger"} 1"#,
            r#"wbpace_drain_seconds{bdi="8:16",device="sdb"} 1"#,
        ],
    );
    assert!(!page.contains(r#"wbpace_drain_seconds{bdi="8:0""#));
}

#[test]
fn the_head_line_says_whom_the_bound_holds() {
    let tree = Tree::new();
    for (scope, origin, ms, words) in [
        (
            "auto",
            "default",
            "2000",
            "backlog 2 s for streams that others pay for",
        ),
        ("auto", "module", "2000", "backlog 2 s for all writers"),
        ("streams", "module", "1000", "backlog 1 s for streams"),
        ("all", "default", "2000", "backlog 2 s for all writers"),
        ("auto", "module", "0", "backlog off"),
    ] {
        tree.set_parameter("backlog_scope", scope);
        tree.set_parameter("backlog_origin", origin);
        tree.set_parameter("backlog_ms", ms);
        let expected = format!("wbpace is active: policy adaptive, {words}");
        assert_eq!(row(&tree.ok("status"), "wbpace is"), expected);
    }
}

#[test]
fn names_stay_text() {
    let tree = Tree::new();
    tree.bdi("0:70");
    tree.mount("0:70", "fuse", "fuse.evil a\"}\\134\\012\x1b[2J rw");
    assert!(row(&tree.ok("status"), "0:70").starts_with("a\"}\\\\n\\u{1b}[2J "));
    let expected = r#"wbpace_backlog_bytes{bdi="0:70",device="a\"}\\\\n\\u{1b}[2J"} 0"#;
    assert!(tree.ok("metrics").lines().any(|line| line == expected));
}

#[test]
fn metrics_are_in_base_units() {
    let tree = busy();
    tree.ok("metrics --output wbpace.prom");
    let page = tree.get("wbpace.prom");
    has_lines(
        &page,
        &[
            "wbpace_active 1",
            "# TYPE wbpace_pause_seconds_total counter",
            r#"wbpace_pause_seconds_total{bdi="8:16",device="sdb"} 2.5"#,
            r#"wbpace_bandwidth_bytes_per_second{bdi="8:16",device="sdb"} 10485760"#,
        ],
    );
    assert!(
        !page.contains("wbpace_bandwidth_bytes_per_second{bdi=\"8:0\""),
        "an unmeasured speed is not 0"
    );
    tree.unload_module();
    assert!(tree.ok("metrics").contains("wbpace_active 0\n"));
}

#[test]
fn top_lists_writers_but_not_the_shell_that_reaped_one() {
    let tree = busy();
    tree.process(40, "copier");
    tree.process(41, "reaper");
    tree.put(
        "proc/40/cgroup",
        "1:name=systemd:/old\n0::/batch/a\x1b[2J.service",
    );
    let write = |count: u64| {
        for dir in ["proc/40/task/40", "proc/40", "proc/41"] {
            tree.put(
                &format!("{dir}/io"),
                &format!("write_bytes: {}", count << 20),
            );
        }
    };
    let mut screen = String::new();
    eventually(|| {
        screen = meanwhile(write, || tree.ok("top --once --interval 300ms"));
        screen.contains("copier")
    });
    assert!(row(&screen, "sdb").starts_with("sdb adaptive 10 MiB/s 15 MiB 16 MiB 1.5 s backlog"));
    assert!(row(&screen, "copier").contains("iB/s"));
    assert!(row(&screen, "copier").ends_with(" /batch/a\\u{1b}[2J.service"));
    assert!(
        !screen.contains("reaper") && screen.contains("pauses are unknown"),
        "{screen}"
    );
    tree.fails("top", "needs a terminal");
}

#[test]
fn flush_says_when_it_is_safe_to_unplug() {
    let tree = Tree::new();
    let verdict = tree.ok("flush /dev/sdb1");
    assert!(
        verdict.starts_with("sdb: everything is written; it is safe to unplug\nunmount "),
        "{verdict}"
    );
    assert_eq!(
        tree.ok("flush net"),
        "server:/export: everything is written\n"
    );
    tree.remove("sys/class/bdi/8:16/wbpace");
    assert!(tree
        .ok("flush sdb")
        .contains("unless a program is still writing"));
}

#[test]
fn flush_covers_what_is_stacked_on_the_disk_and_reports_errors() {
    let tree = Tree::new();
    tree.stack_on("sdb1");
    fs::remove_file(tree.path("dev/dm-0")).unwrap();
    tree.fails("flush sdb", "sdb is not safe to unplug: cannot write out");
}

#[test]
fn flush_gives_up_on_a_device_that_hangs() {
    let tree = busy();
    // Opening a pipe without a writer blocks, as a dead device does.
    fs::remove_file(tree.path("dev/sdb1")).unwrap();
    nix::unistd::mkfifo(&tree.path("dev/sdb1"), Mode::S_IRWXU).unwrap();
    tree.fails(
        "flush sdb --timeout 300ms",
        "not safe to unplug: after 300 ms, 15 MiB left, about 2 s",
    );
}

#[test]
fn flush_notices_a_writer() {
    let tree = busy();
    // This count rises with each read that the tool makes, however busy the host is.
    let dir = tree.path("sys/kernel/debug/bdi/8:16");
    fs::create_dir_all(&dir).unwrap();
    nix::unistd::mkfifo(&dir.join("stats"), Mode::S_IRWXU).unwrap();
    tree.remove("sys/class/bdi/8:16/wbpace");
    let serve = |count: u64| {
        let pipe = fs::OpenOptions::new()
            .write(true)
            .custom_flags(nix::libc::O_NONBLOCK)
            .open(dir.join("stats"));
        let stats = format!("BdiWriteback: 4 kB\nBdiReclaimable: 4 kB\nBdiWritten: {count} kB\nBdiWriteBandwidth: 9 kBps\n");
        let _ = pipe.and_then(|mut pipe| pipe.write_all(stats.as_bytes()));
    };
    meanwhile(serve, || tree.fails("flush sdb", "something keeps writing"));
}

#[test]
fn report_writes_a_page_but_never_over_its_trace() {
    let tree = Tree::new();
    let event = "dd-40 [000] ..... 12.500000: balance_dirty_pages: bdi 8:16: limit=5000 setpoint=4000 \
        dirty=4100 wb_setpoint=4000 wb_dirty=4100 dirty_ratelimit=10240 task_ratelimit=9000 dirtied=32 \
        dirtied_pause=32 paused=0 pause=12 period=12 think=0 cgroup_ino=1";
    tree.put("wbpace.trace", event);
    tree.ok("report");
    assert!(tree
        .get("wbpace.html")
        .to_lowercase()
        .starts_with("<!doctype html>"));
    tree.fails("report --output ./wbpace.trace", "overwrite");
    assert_eq!(tree.get("wbpace.trace"), event);
    tree.put("other", "no events");
    tree.fails("report other --output other.html", "other: ");
    assert!(!tree.path("other.html").exists());
}

#[test]
fn the_manual_and_completions_cover_the_public_commands() {
    let tree = Tree::new();
    let manual = tree.ok("generate man");
    assert!(
        manual.contains(".TH wbpace 8")
            && manual.contains(".SS flush")
            && manual.contains("max\\-dirty")
    );
    for shell in ["bash", "zsh", "fish"] {
        let script = tree.ok(&format!("generate completions {shell}"));
        assert!(
            script.contains("strict-limit") && !script.contains("write-out"),
            "{shell}"
        );
    }
}

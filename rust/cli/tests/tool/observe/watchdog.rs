// SPDX-License-Identifier: GPL-2.0
//! Devices under the stock code, and `rearm`.

use std::fs;

use serde_json::{json, Value};

use super::{busy, has_lines};
use crate::tree::{row, Tree};

const TOP: &str = "top --once --interval 100ms";

/// Sets the module's files of a bdi from `name=value` words.
fn set(tree: &Tree, bdi: &str, files: &str) {
    for (file, value) in files.split(' ').filter_map(|pair| pair.split_once('=')) {
        tree.set_knob(bdi, &format!("wbpace/{file}"), value);
    }
}

/// A busy machine whose module has a watchdog that has never tripped.
pub fn guarded() -> Tree {
    let tree = busy();
    tree.set_parameter("watchdog_count", "0");
    for bdi in fs::read_dir(tree.path("sys/class/bdi")).unwrap() {
        let files = "watchdog=armed watchdog_count=0 watchdog_policy=none watchdog_bound=none \
            watchdog_backlog=0 watchdog_limit=0 watchdog_held_ms=0";
        set(&tree, bdi.unwrap().file_name().to_str().unwrap(), files);
    }
    tree
}

fn trip(tree: &Tree, bdi: &str) {
    let files =
        "policy=kernel treatment=kernel payer=none reason=watchdog bound=none limit=419430400 \
        watchdog=tripped watchdog_count=1 watchdog_policy=adaptive watchdog_bound=backlog \
        watchdog_backlog=4096 watchdog_limit=16777216 watchdog_held_ms=5200";
    set(tree, bdi, files);
    tree.set_parameter("watchdog_count", "3");
}

fn status_of_stick(tree: &Tree) -> Value {
    serde_json::from_str(&tree.ok("status --json sdb")).unwrap()
}

const CAUSE: &str = "  Last trip: writers were held for 5.2 s with policy adaptive, \
    bound backlog, backlog 4 KiB, limit 16 MiB.";

#[test]
fn status_tells_what_led_to_a_trip_and_a_command_that_works() {
    let tree = guarded();
    trip(&tree, "8:16");
    let table = tree.ok("status");
    let cells = "sdb 8:16 kernel 10 MiB/s 15 MiB 1.5 s 400 MiB none kernel (watchdog) - - - ";
    assert!(row(&table, "8:16").starts_with(cells), "{table}");
    has_lines(
        &table,
        &[
            "wbpace is active: policy adaptive, backlog 2 s for streams that others pay for; 3 watchdog trips",
            "sdb (8:16): handed to the stock code, after 1 watchdog trip.",
            CAUSE,
            "  To take it back: wbpace rearm 8:16",
        ],
    );

    let status = status_of_stick(&tree);
    assert_eq!(status["watchdog_count"], 3);
    let expected = json!({
        "watchdog": "tripped", "watchdog_count": 1, "watchdog_policy": "adaptive",
        "watchdog_bound": "backlog", "watchdog_backlog": 4096, "watchdog_limit": 16777216,
        "watchdog_held_ms": 5200, "rearm_command": "wbpace rearm 8:16", "pause_count": 42,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&status["devices"][0][key], value, "{key}");
    }

    tree.ok("rearm 8:16");
    let table = tree.ok("status");
    has_lines(
        &table,
        &["sdb (8:16): rearmed, after 1 watchdog trip.", CAUSE],
    );
    assert!(!table.contains("wbpace rearm"), "{table}");
}

#[test]
fn the_policy_kernel_is_no_trip() {
    let tree = guarded();
    assert!(!tree.ok("status").contains("stock code"));
    set(
        &tree,
        "8:16",
        "policy=kernel treatment=kernel payer=none reason=policy bound=none",
    );
    let (table, screen) = (tree.ok("status"), tree.ok(TOP));
    assert!(
        row(&table, "8:16").contains(" kernel (policy) - - - "),
        "{table}"
    );
    assert!(table.contains("no rule has an effect"), "{table}");
    assert!(
        row(&screen, "sdb").contains(" kernel (policy) "),
        "{screen}"
    );
    assert!(!table.contains("watchdog") && !screen.contains("watchdog"));
}

#[test]
fn top_puts_a_tripped_device_first() {
    let tree = guarded();
    trip(&tree, "0:50");
    let screen = tree.ok(TOP);
    let lines: Vec<_> = screen.lines().collect();
    assert!(lines[0].ends_with("; 3 watchdog trips"), "{screen}");
    assert_eq!(
        lines[1],
        "the watchdog gave 1 device to the stock code; `wbpace rearm` takes it back"
    );
    assert!(lines[4].starts_with("server:/export ") && lines[4].contains(" kernel (watchdog) "));
}

#[test]
fn metrics_count_trips_and_leave_out_what_the_stock_code_does_not_tell() {
    let tree = guarded();
    trip(&tree, "8:16");
    let page = tree.ok("metrics");
    has_lines(
        &page,
        &[
            "# TYPE wbpace_watchdog_trips_total counter",
            "wbpace_watchdog_trips_total 3",
            "# TYPE wbpace_device_watchdog_tripped gauge",
            r#"wbpace_device_watchdog_tripped{bdi="8:16",device="sdb"} 1"#,
            r#"wbpace_device_watchdog_tripped{bdi="8:0",device="sda"} 0"#,
            r#"wbpace_device_watchdog_trips_total{bdi="8:16",device="sdb"} 1"#,
            r#"wbpace_treatment_info{bdi="8:16",device="sdb",treatment="kernel",reason="watchdog"} 1"#,
            r#"wbpace_position_ratio{bdi="8:0",device="sda"} 1"#,
        ],
    );
    for name in ["position_ratio", "dirty_ratelimit_bytes_per_second"] {
        assert!(!page.contains(&format!("{name}{{bdi=\"8:16\"")), "{page}");
    }
}

#[test]
fn rearm_takes_back_the_named_devices_or_all_that_are_tripped() {
    let tree = guarded();
    assert_eq!(
        tree.ok("rearm"),
        "no device's watchdog is tripped; nothing was changed\n"
    );
    let states = || ["8:16", "0:50", "7:0"].map(|bdi| tree.knob(bdi, "wbpace/watchdog"));
    for bdi in ["8:16", "0:50", "7:0"] {
        trip(&tree, bdi);
    }
    // The kernel changes this file with the write.
    set(&tree, "8:16", "policy=classic");
    assert_eq!(
        tree.ok("rearm media/my+stick /dev/sdb1 8:0"),
        "sda (8:0): the watchdog is not tripped; nothing was changed\n\
         sdb (8:16): rearmed, and back under policy classic\n"
    );
    assert_eq!(states(), ["armed", "tripped", "tripped"]);

    let said = tree.ok("rearm");
    assert_eq!(said.lines().count(), 2, "{said}");
    assert!(row(&said, "0:50").ends_with("its policy is kernel, so the stock code still decides"));
    assert_eq!(states(), ["armed"; 3]);
}

#[test]
fn rearm_changes_nothing_if_one_name_is_wrong() {
    let tree = guarded();
    trip(&tree, "8:16");
    let before = tree.settings();
    tree.fails("rearm sdb sdx", "'sdx' is no device");
    tree.fails("rearm sdb scratch", "is tmpfs");
    assert_eq!(tree.settings(), before);
    tree.unload_module();
    tree.fails("rearm", "not loaded");
}

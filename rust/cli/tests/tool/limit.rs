// SPDX-License-Identifier: GPL-2.0
//! `limit` and `run`.

use std::fs;

use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::tree::{eventually, Background, Tree, RULES};

/// The kernel's files vanish with a cgroup, but the stand-in's would keep it from being removed.
const LEAVE: &str = "mv sys/fs/cgroup/user/wbpace-run-*/cgroup.procs entered";

#[test]
fn limits_become_rules() {
    let tree = Tree::new();
    tree.process(812, "rsync");
    tree.put("proc/813/status", "Tgid:\t812");
    let id = tree.cgroup_id("batch");
    for (arguments, rule) in [
        ("--pid 813 --rate 10M/s", "pid 812 rate=10485760".to_owned()),
        (
            "--pid 812 --rate none --weight 50",
            "pid 812 rate=0 weight=50".to_owned(),
        ),
        ("--pid 812 --clear", "pid 812 clear".to_owned()),
        (
            "--cgroup /batch --weight 200",
            format!("cgroup {id} weight=200"),
        ),
        (
            "--cgroup /sys/fs/cgroup/batch/ --max-dirty 256M",
            format!("cgroup {id} max_dirty=268435456"),
        ),
    ] {
        tree.put(RULES, "");
        tree.ok(&format!("limit {arguments}"));
        assert_eq!(tree.get(RULES), rule);
    }
}

#[test]
fn impossible_limits_are_refused() {
    let tree = Tree::new();
    tree.process(812, "rsync");
    for (arguments, cause) in [
        ("--pid 9 --rate 1M", "no process 9"),
        ("--pid 812 --rate 10", "minimum of 1K"),
        ("--pid 812 --rate 0", "none"),
        ("--pid 812 --weight 10001", "1 to 10000"),
        ("--pid 812 --max-dirty 1G", "cannot be used with"),
        ("--pid 812", "give --rate"),
        ("--rate 1M", "--pid or --cgroup"),
        ("--clear", "required"),
        ("--all", "--clear"),
        ("--cgroup / --rate 1M", "root cgroup"),
        ("--cgroup gone --rate 1M", "no cgroup gone"),
        ("--cgroup ../../class --rate 1M", "'..'"),
        ("--cgroup user --max-dirty 1G", "memory controller"),
    ] {
        tree.fails(&format!("limit {arguments}"), cause);
    }
    assert_eq!(tree.get(RULES), "");
}

#[test]
fn rules_are_listed_by_name_and_cleared_together() {
    let tree = Tree::new();
    tree.process(812, "rs\x1b[2Jync");
    let id = tree.cgroup_id("batch");
    tree.put(
        RULES,
        &format!(
            "pid 812 rate=10485760 weight=0 max_dirty=0\ncgroup {id} rate=0 weight=200 max_dirty=0"
        ),
    );
    let table = tree.ok("limit --list");
    assert!(
        table.contains("10 MiB/s") && table.contains("rs\\u{1b}[2Jync") && table.contains("/batch"),
        "{table}"
    );
    let list: serde_json::Value =
        serde_json::from_str(&tree.ok("limit --json --cgroup batch")).unwrap();
    let expected = serde_json::json!([
        {"kind": "cgroup", "id": id, "name": "/batch", "rate": null, "weight": 200, "max_dirty": null}
    ]);
    assert_eq!(list, expected);
    tree.ok("limit --clear --all");
    assert!(tree
        .get(RULES)
        .ends_with(&format!("pid 812 clear\ncgroup {id} clear")));
}

#[test]
fn a_command_runs_in_a_transient_cgroup_and_its_status_is_passed_on() {
    let tree = Tree::new();
    let script = format!("stat -c %i sys/fs/cgroup/user/wbpace-run-* >id; {LEAVE}; exit 7");
    let mut tool = tree
        .command("run --rate 10M -- sh -c")
        .arg(script)
        .spawn()
        .unwrap();
    assert_eq!(tool.wait().unwrap().code(), Some(7));
    assert_eq!(
        tree.get(RULES),
        format!("cgroup {} rate=10485760", tree.get("id"))
    );
    assert_eq!(tree.get("entered"), tool.id().to_string());
    assert_eq!(
        tree.get("sys/fs/cgroup/user/cgroup.procs"),
        tool.id().to_string()
    );
    assert!(!tree
        .path(&format!("sys/fs/cgroup/user/wbpace-run-{}", tool.id()))
        .exists());
}

#[test]
fn a_signal_reaches_the_command() {
    let tree = Tree::new();
    let script = format!("{LEAVE}; exec sleep 100");
    let mut tool = Background(
        tree.command("run --weight 50 sh -c")
            .arg(script)
            .spawn()
            .unwrap(),
    );
    // The tool is ready for signals once it has gone back to its own cgroup.
    eventually(|| {
        tree.path("entered").exists() && tree.path("sys/fs/cgroup/user/cgroup.procs").exists()
    });
    kill(Pid::from_raw(tool.0.id() as i32), Signal::SIGTERM).unwrap();
    assert_eq!(
        tool.0.wait().unwrap().code(),
        Some(128 + Signal::SIGTERM as i32)
    );
}

#[test]
fn a_command_never_runs_without_its_limit() {
    let tree = Tree::new();
    tree.fails("run --max-dirty 64M touch ran", "memory controller");
    tree.fails("run touch ran", "give --rate");
    assert!(!tree.path("ran").exists());
    assert_eq!(
        fs::read_dir(tree.path("sys/fs/cgroup/user"))
            .unwrap()
            .count(),
        1
    );
}

#[test]
fn without_cgroups_the_process_is_limited() {
    let tree = Tree::new();
    tree.put("proc/self/mountinfo", "1 1 8:1 / / rw - ext4 /dev/sda1 rw");
    let pid = tree.ok("run --rate 1M sh -c echo+$$");
    assert_eq!(tree.get(RULES), format!("pid {} rate=1048576", pid.trim()));
    tree.put(RULES, "");
    assert_eq!(
        tree.command("run --rate 1M ./missing")
            .output()
            .unwrap()
            .status
            .code(),
        Some(127)
    );
}

const SESSION: &str = "user.slice/session-1.scope";

/// A login shell under a systemd that notes what it is asked, and then runs `answer`.
fn logged_in(answer: &str) -> Tree {
    let tree = Tree::new();
    tree.put("run/systemd/system/unit", "");
    tree.cgroup("user.slice");
    tree.cgroup(SESSION);
    tree.put("proc/self/cgroup", &format!("0::/{SESSION}"));
    tree.program("busctl", &format!("echo \"$*\" >asked; {answer}"));
    tree
}

#[test]
fn under_systemd_a_command_runs_in_a_scope_of_its_callers_slice() {
    let tree = logged_in(
        "mkdir sys/fs/cgroup/user.slice/$8; echo 0::/user.slice/$8 >proc/self/cgroup; echo $8 >name",
    );
    let status = tree.command("run --max-dirty 64M -- sh -c exit+7").status();
    assert_eq!(status.unwrap().code(), Some(7));
    let scope = tree.cgroup_id(&format!("user.slice/{}", tree.get("name")));
    assert_eq!(
        tree.get(RULES),
        format!("cgroup {scope} max_dirty=67108864")
    );
    let asked = tree.get("asked");
    assert!(
        asked.ends_with("Slice s user.slice PartOf as 1 session-1.scope 0"),
        "{asked}"
    );
}

#[test]
fn a_scope_is_no_way_out_of_the_callers_limits() {
    let limited = logged_in("");
    limited.put(&format!("sys/fs/cgroup/{SESSION}/memory.max"), "1048576");
    let ruled = logged_in("");
    let rule = format!(
        "cgroup {} rate=1024 weight=0 max_dirty=0",
        ruled.cgroup_id(SESSION)
    );
    ruled.put(RULES, &rule);
    for tree in [limited, ruled] {
        tree.fails("run --max-dirty 64M touch ran", "memory controller");
        assert!(!tree.path("asked").exists() && !tree.path("ran").exists());
    }
}

#[test]
fn a_refusal_by_systemd_is_passed_on() {
    let tree = logged_in("echo 'no bus' >&2; exit 1");
    let output = tree
        .command("run --max-dirty 64M touch ran")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(String::from_utf8_lossy(&output.stderr).contains("no scope: no bus"));
    assert!(!tree.path("ran").exists());
}

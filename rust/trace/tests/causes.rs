// SPDX-License-Identifier: GPL-2.0
//! Which limit a report names for each task and cgroup, and when it admits that it cannot tell.

use wbpace_trace::report;

const HEADER: &str = "# wbpace-recording version=1 page_size=4096\n";
const END: &str = "# wbpace-end lost=0\n";
const CLEARED: &str = "look at the filesystem";

/// At the setpoint of the device's limit of 20 MiB, of which the cgroup holds a part.
const ON_DEVICE: &str = "limit=5120 setpoint=3840 dirty=3840 wb_setpoint=1000 wb_dirty=1000";
/// At the setpoints of two limits of 4 MiB that count only the cgroup's pages: a rule's, and its own.
const ON_CAP: &str = "limit=1024 setpoint=768 dirty=768 wb_setpoint=768 wb_dirty=768";
const ON_OWN: &str = "limit=1024 setpoint=896 dirty=896 wb_setpoint=896 wb_dirty=896";
const RUNNING_FREE: &str = "limit=5120 setpoint=3840 dirty=90 wb_setpoint=3840 wb_dirty=90";

/// The task's base rate is 8000 KiB/s.
fn pause(second: u64, task: &str, cgroup: u64, position: &str, rate: u64) -> String {
    format!(
        "{task} [000] ..... {second}.1: balance_dirty_pages: bdi 8:16: {position} \
         dirty_ratelimit=8000 task_ratelimit={rate} dirtied=8 dirtied_pause=8 paused=0 pause=20 \
         period=20 think=0 cgroup_ino={cgroup}\n"
    )
}

fn sample(second: u64, bound: &str) -> String {
    format!(
        "# wbpace-sample time={second}.5 bdi=8:16 policy=adaptive bound={bound} limit=20971520 \
         backlog=15728640\n"
    )
}

fn treatment(second: u64, treatment: &str, reason: &str) -> String {
    format!("# wbpace-treatment time={second}.0 bdi=8:16 treatment={treatment} reason={reason}\n")
}

fn html(trace: &str) -> String {
    report(trace.as_bytes(), "").unwrap().html
}

fn recorded(lines: &[&str]) -> String {
    html(&format!("{HEADER}{}{END}", lines.concat()))
}

#[track_caller]
fn assert_held(page: &str, task: &str, words: &str) {
    let (_, rest) = page.split_once(&format!("<tr><td>{task} (")).unwrap();
    let row = rest.lines().nth(1).unwrap();
    assert!(row.contains(words), "{task}: {row}");
}

#[test]
fn a_rate_rule_beside_a_copy_is_not_taken_for_the_time_bound() {
    let page = html(include_str!("fixtures/rule-beside-copy.trace"));
    assert_held(&page, "tar", "<b>a rate rule</b> of 100.0 KiB/s for 100%");
    assert!(page.contains("wbpace limit --list") && page.contains("8:16 --backlog off"));
    assert_held(&page, "cp", "<b>the time bound</b> for 100%");
    let (_, rest) = page.split_once("cgroup /backup</h3>").unwrap();
    let (backup, _) = rest.split_once("</ul>").unwrap();
    assert!(backup.contains("100% of the time paused: <b>a rate rule</b>"));
    assert!(!backup.contains("time bound"));
}

#[test]
fn a_copy_is_not_blamed_on_its_neighbours_limit() {
    for (position, rate, bound, name) in [
        (ON_DEVICE, 100, "rule", "a rate rule"),
        (ON_CAP, 2000, "rule", "a rule"),
        (ON_OWN, 2000, "cgroup", "a cgroup's limit"),
    ] {
        let both = |second| {
            pause(second, "cp-1", 1, ON_DEVICE, 8000) + &pause(second, "tar-2", 7, position, rate)
        };
        let page = recorded(&[&sample(1, "backlog"), &both(2), &sample(2, bound)]);
        assert_held(&page, "cp", "<b>the time bound</b> for 100%");
        assert_held(&page, "tar", &format!("Held by <b>{name}</b>"));

        let page = recorded(&[&both(2), &sample(2, bound)]);
        assert_held(&page, "cp", "cannot tell</b> for 100%");
    }
}

#[test]
fn a_cgroups_limit_shows_in_its_events_and_a_rules_cap_is_not_guessed() {
    let page = recorded(&[
        &pause(1, "db-3", 8, ON_OWN, 2000),
        &pause(1, "tar-2", 7, ON_CAP, 2000),
        &sample(1, "backlog"),
    ]);
    assert_held(&page, "db", "<b>a cgroup's limit</b> for 100%");
    assert_held(&page, "tar", "cannot tell</b> for 100%");
}

#[test]
fn no_rule_is_blamed_where_the_recording_knows_of_none() {
    let lowered = pause(1, "tar-2", 7, ON_DEVICE, 100) + &sample(1, "backlog");
    let page = recorded(&["# wbpace-rules-follow\n", &lowered]);
    assert_held(&page, "tar", "cannot tell</b> for 100%");
}

#[test]
fn a_busy_rule_does_not_make_the_report_forget_the_devices_limit() {
    let hidden: String = (2..20).map(|second| sample(second, "rule")).collect();
    let late = pause(19, "cp-1", 1, ON_DEVICE, 8000);
    let page = recorded(&[&sample(1, "backlog"), &hidden, &late]);
    assert_held(&page, "cp", "<b>the time bound</b> for 100%");
}

#[test]
fn each_task_gets_the_limit_of_its_own_time() {
    let page = recorded(&[
        &pause(1, "early-1", 1, ON_DEVICE, 8000),
        &sample(1, "backlog"),
        &pause(2, "late-2", 1, ON_DEVICE, 8000),
        &sample(2, "max"),
        &treatment(60, "time", "all"),
        &pause(60, "last-3", 1, ON_DEVICE, 8000),
    ]);
    assert_held(&page, "early", "<b>the time bound</b> for 100%");
    assert_held(&page, "late", "<b>the device's cap</b> for 100%");
    assert_held(&page, "last", "cannot tell</b> for 100%");
}

#[test]
fn a_recorded_rule_is_named_with_the_command_that_changes_it() {
    let page = recorded(&[
        &pause(1, "tar-2", 8, ON_DEVICE, 7600),
        &pause(1, "thread-41", 1, RUNNING_FREE, 976),
        &pause(1, "db-5", 9, ON_CAP, 2000),
        &pause(1, "cp-1", 1, ON_DEVICE, 8000),
        "# wbpace-rule-seen cgroup=6 rate=7782400 max_dirty=0\n\
         # wbpace-rule-seen cgroup=8 rate=7782400 max_dirty=0\n\
         # wbpace-rule-seen pid=40 rate=1000000 max_dirty=0\n\
         # wbpace-rule-seen pid=77 rate=8192000 max_dirty=0\n\
         # wbpace-rule-seen cgroup=7 rate=0 max_dirty=4194304\n",
        &sample(1, "backlog"),
        "# wbpace-cgroup-name 6 /other\n# wbpace-cgroup-name 8 /it's\\x2d<b>\n\
         # wbpace-cgroup-name 7 /db\n# wbpace-cgroup-name 9 /db/main\n",
    ]);
    for command in [
        r"--cgroup '/it'\''s\x2d&lt;b&gt;' --rate 15M",
        "sudo wbpace limit --pid 40 --rate 1952K",
        "sudo wbpace limit --cgroup /db --max-dirty 8M",
    ] {
        assert!(page.contains(command), "{command}");
    }
    assert_held(&page, "db", "cap on dirty data</b> of 4.0 MiB");
    assert_held(&page, "cp", "<b>the time bound</b> for 100%");
}

#[test]
fn a_pause_far_below_the_limit_is_a_rule_only_where_the_module_decides() {
    let free = pause(1, "tar-2", 1, RUNNING_FREE, 100);
    let page = recorded(&[&treatment(0, "memory", "burst"), &free]);
    assert_held(&page, "tar", "<b>a rate rule</b>");
    let page = recorded(&[&treatment(0, "kernel", "policy"), &free]);
    assert_held(&page, "tar", "<b>a cap of its own</b>");
}

#[test]
fn the_other_policies_curves_are_not_taken_for_rules() {
    let over_share = ON_DEVICE.replace("wb_dirty=1000", "wb_dirty=3000");
    for (policy, position) in [("threshold", ON_DEVICE), ("classic", &over_share)] {
        let page = recorded(&[
            &pause(1, "cp-1", 1, position, 4000),
            &pause(1, "tar-2", 7, ON_DEVICE, 100),
            &sample(1, "memory").replace("adaptive", policy),
        ]);
        assert_held(&page, "cp", "<b>the machine's dirty limit</b> for 100%");
        assert_held(&page, "tar", "<b>a rate rule</b>");
    }
}

#[test]
fn a_device_of_the_stock_kernel_is_explained_and_its_stale_bound_ignored() {
    for (reason, policy, because, change) in [
        (
            "policy",
            "kernel",
            "its policy was kernel",
            "the stock code decides",
        ),
        ("watchdog", "adaptive", "the watchdog found", "wbpace rearm"),
    ] {
        let page = recorded(&[
            &treatment(0, "kernel", reason),
            &pause(1, "cp-1", 1, ON_DEVICE, 8000),
            &sample(1, "backlog").replace("adaptive", policy),
        ]);
        assert_held(&page, "cp", "<b>the dirty limit</b> for 100%");
        assert!(page.contains(&format!(
            "<b>left to the stock kernel</b>, because {because}"
        )));
        assert!(page.contains(change) && !page.contains("<b>the time bound"));
        assert_eq!(page.contains("class=\"warning\""), reason == "watchdog");
    }
    let idle = recorded(&[&treatment(0, "kernel", "watchdog")]);
    assert!(idle.contains("handed 8:16 to the stock kernel") && idle.contains("<h3>8:16</h3>"));
}

#[test]
fn a_stalled_device_is_named_although_no_pause_shows_it() {
    let alone = html(include_str!("fixtures/stalled-no-events.trace"));
    assert!(alone.contains("backlog against its limit"));
    let after_pauses = recorded(&[
        &pause(1, "cp-1", 1, ON_DEVICE, 8000),
        &sample(1, "backlog"),
        &sample(2, "stalled"),
    ]);
    for page in [alone, after_pauses] {
        assert!(page.contains("<h3>8:16</h3>\n<p>wbpace reported <b>a stalled device</b>"));
        assert!(page.contains("check the device") && !page.contains(CLEARED));
    }
}

#[test]
fn only_a_whole_and_quiet_recording_clears_throttling() {
    assert!(recorded(&[&sample(1, "none")]).contains(CLEARED));
    let unpaused = pause(1, "cp-1", 1, ON_DEVICE, 8000).replace(" pause=20", " pause=0");
    let rates = "k-3 [000] 7.5: bdi_dirty_ratelimit: bdi 8:0: write_bw=1 awrite_bw=2 dirty_rate=3 \
                 dirty_ratelimit=4 task_ratelimit=5 balanced_dirty_ratelimit=6";
    let unreadable = html(include_str!("fixtures/all-unreadable.trace"));
    assert!(unreadable.contains("2 lines could not be read: line 2 lacks the field think="));
    for (page, doubt) in [
        (unreadable, "some lines could not be read"),
        (recorded(&["CPU:0 [LOST 9 EVENTS]\n"]), "the kernel lost"),
        (recorded(&[&sample(1, "backlog")]), "wbpace named a limit"),
        (recorded(&[&unpaused]), "writers were at a limit"),
        (html(HEADER), "the recording is not whole"),
        (html(rates), "balance_dirty_pages may not have been"),
    ] {
        let words = format!("cannot tell. It found no pause, but {doubt}");
        assert!(page.contains(&words) && !page.contains(CLEARED), "{doubt}");
    }
}

/// An event of Linux 6.12, where the machine's limit is 94,617 pages and free running ends at `free`.
fn on_linux_6_12(free: u64, dirty: u64) -> String {
    let setpoint = (94617 + free) / 2;
    format!("limit=94617 setpoint={setpoint} dirty={dirty} bdi_setpoint={dirty} bdi_dirty={dirty}")
}

#[test]
fn the_machines_limit_in_an_old_event_misleads_nobody() {
    let page = recorded(&[
        "# wbpace-rules-follow\n# wbpace-rule-seen cgroup=7 rate=0 max_dirty=4194304\n",
        "# wbpace-rule-seen pid=3 rate=102400 max_dirty=0\n",
        &treatment(0, "time", "removable"),
        &sample(1, "backlog"),
        &pause(2, "cp-1", 1, &on_linux_6_12(2560, 3840), 8000),
        &pause(2, "tar-2", 7, &on_linux_6_12(512, 768), 8000),
        &pause(2, "dd-3", 1, &on_linux_6_12(2560, 90), 100),
        &pause(2, "rsync-4", 8, &on_linux_6_12(700, 800), 8000),
        &sample(2, "backlog"),
    ]);
    assert_held(&page, "cp", "<b>the time bound</b> for 100%");
    assert_held(&page, "tar", "cap on dirty data</b> of 4.0 MiB");
    assert_held(&page, "dd", "<b>a rate rule</b> of 100.0 KiB/s");
    assert_held(&page, "rsync", "cannot tell");
    assert!(!page.contains("against a limit") && page.contains("does not carry the limit"));
}

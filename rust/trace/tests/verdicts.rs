// SPDX-License-Identifier: GPL-2.0
//! What a report says first, and what it advises.

use wbpace_trace::report;

fn html(trace: &str) -> String {
    report(trace.as_bytes(), "").unwrap().html
}

fn verdict(page: &str) -> &str {
    page.lines()
        .find(|line| line.contains("class=\"verdict\""))
        .unwrap()
}

#[track_caller]
fn assert_says(page: &str, wanted: &[&str], unwanted: &[&str]) {
    let text: Vec<_> = page
        .lines()
        .take_while(|line| !line.contains("<svg"))
        .collect();
    for words in wanted {
        assert!(page.contains(words), "no '{words}' in {text:#?}");
    }
    for words in unwanted {
        assert!(!page.contains(words), "'{words}' in {text:#?}");
    }
}

#[test]
fn a_cgroup_that_has_no_limit_is_not_blamed() {
    let page = html(include_str!("fixtures/database-beside-backup.trace"));
    assert!(verdict(&page).contains("mostly by the machine's dirty limit"));
    assert_says(
        &page,
        &["cannot tell whether commits were slow"],
        &["a cgroup's limit", "memory.max", "--scope all"],
    );
}

#[test]
fn a_share_of_zero_needs_a_minimum() {
    let page = html(include_str!("fixtures/zero-share.txt"));
    let wanted = [
        "mostly by a share of zero",
        "<pre>echo 1 | sudo tee /sys/class/bdi/0:60/min_ratio</pre>",
    ];
    assert_says(&page, &wanted, &["max_ratio"]);
}

#[test]
fn a_counter_below_zero_is_no_slow_device() {
    let trace = include_str!("fixtures/counter-underflow.txt");
    let on_32_bits = trace.replace("18446744073709551406", "4294967086");
    let of_the_device = trace
        .replace("=18446744073709551406", "=19000")
        .replace("bdi_dirty=1 ", "bdi_dirty=18446744073709551406 ");
    for trace in [trace, &on_32_bits, &of_the_device] {
        assert_says(
            &html(trace),
            &["mostly by a kernel counter below zero"],
            &["TiB", "EiB", "ZiB", "slow or stalled"],
        );
    }
}

#[test]
fn a_small_limit_in_a_cgroup_points_at_its_memory() {
    let trace = include_str!("fixtures/small-cgroup.txt");
    // Linux 6.12 shows the machine's limit, and only the setpoint tells of the cgroup's.
    let on_6_12 = trace
        .replace("limit=300 setpoint=262", "limit=900000 setpoint=454000")
        .replace("dirty=700", "dirty=9000");
    for trace in [trace, &on_6_12] {
        assert_says(
            &html(trace),
            &["mostly by a cgroup's memory limit", "-inum 5120"],
            &["slow or stalled", "vm.dirty_bytes"],
        );
    }
    let large = trace.replace("bdi_", "wb_").replace(
        "limit=300 setpoint=262 dirty=700 wb_setpoint=0",
        "limit=80000 setpoint=70000 dirty=70000 wb_setpoint=9",
    );
    assert_says(
        &html(&large),
        &["do not tell whether the limit comes from"],
        &["sysctl"],
    );
}

#[test]
fn a_limit_of_wbpace_may_be_the_devices_maximum() {
    let page = html(include_str!("fixtures/max-bytes-16m.txt"));
    assert_says(
        &page,
        &[
            "do not tell which: the device's maximum",
            "<pre>wbpace status 43:0</pre>",
        ],
        &["vm.dirty_bytes"],
    );
}

/// A database commits on 8:0 and waits `ms` once, while `writer` fills `bdi`.
fn beside(writer: &str, bdi: &str, ms: u64, more: &str) -> String {
    html(&format!(
        "# wbpace-recording version=1 page_size=4096\n\
         # wbpace-machine kernel=6.12.9 date=2026-12-30T14:05:00Z dirty_limit=0 waits=1\n{more}\
         # wbpace-sync-wait time=20.0 bdi=8:0 task=postgres call=fdatasync us=2000\n\
         # wbpace-writer-seen time=21.0 bdi={bdi} task={writer} pid=7 cgroup=9 bytes=104857600\n\
         # wbpace-writer-seen time=21.0 bdi=8:0 task=postgres pid=8 cgroup=5 bytes=409600\n\
         # wbpace-sync-wait time=21.5 bdi=8:0 task=postgres call=fdatasync us={ms}000\n\
         # wbpace-sync-wait time=25.0 bdi={bdi} task={writer} call=fsync us=3000000\n\
         # wbpace-writer-seen time=90.0 bdi=8:0 task=later pid=6 cgroup=1 bytes=904857600\n\
         # wbpace-cgroup-name 9 /it's\n# wbpace-end lost=0\n"
    ))
}

#[test]
fn a_slow_commit_is_blamed_on_whoever_filled_that_device_then() {
    let page = beside("<b>dd", "8:0", 436, "");
    let expected = "postgres waited up to 436 ms in fdatasync on 8:0. The likely cause is &lt;b&gt;dd in /it's, which \
                    had just written 100.0 MiB to 8:0. No pause of a writer was traced.";
    assert!(verdict(&page).contains(expected), "{}", verdict(&page));
    let wanted = [
        "Linux 6.12.9, without wbpace, 2026-12-30 14:05:00 UTC",
        "<pre>sudo wbpace load</pre>",
        "<td>itself, 100.0 MiB",
    ];
    assert_says(&page, &wanted, &["<b>dd"]);

    assert_says(
        &beside("dd", "8:16", 436, ""),
        &["<td>nobody", "of its own data"],
        &["likely cause", "What to do"],
    );
    assert_says(
        &beside("dd", "8:0", 20, ""),
        &["although dd had just written"],
        &["likely cause", "What to do"],
    );
}

/// A database commits ten times a second for 40 s, in 1 ms each, and in `ms` while dd writes for 10 s.
fn commits_beside_a_copy(ms: u64, more: &str) -> String {
    let mut trace = "# wbpace-recording version=1 page_size=4096\n".to_owned();
    for tenth in 100..500 {
        let (time, is_copying) = (f64::from(tenth) / 10.0, (200..300).contains(&tenth));
        let ms = if is_copying { ms } else { 1 };
        trace += &format!(
            "# wbpace-sync-wait time={time:.1} bdi=8:0 task=postgres call=fdatasync us={ms}000\n"
        );
        if is_copying && tenth % 10 == 9 {
            trace += &format!("# wbpace-writer-seen time={time:.1} bdi=8:0 task=dd pid=7 cgroup=1 bytes=104857600\n");
        }
    }
    html(&(trace + more))
}

#[test]
fn short_commits_that_take_many_times_as_long_beside_a_copy_are_slow() {
    assert_says(
        &commits_beside_a_copy(30, ""),
        &[
            "mean wait rose from 1.0 ms to 29 ms. The likely cause is dd",
            "sudo wbpace load",
        ],
        &[],
    );
    assert_says(
        &commits_beside_a_copy(2, ""),
        &[],
        &["likely cause", "What to do"],
    );
}

#[test]
fn a_higher_dirty_limit_is_not_advised_beside_slow_commits() {
    let pause = "dd-7 [000] ..... 25.000000: balance_dirty_pages: bdi 8:0: limit=125406 setpoint=109711 dirty=109000 \
                 wb_setpoint=109710 wb_dirty=109000 dirty_ratelimit=102400 task_ratelimit=102400 dirtied=256 \
                 dirtied_pause=128 paused=0 pause=12 period=12 think=0 cgroup_ino=1\n";
    assert_says(
        &commits_beside_a_copy(1, pause),
        &["sysctl vm.dirty_bytes"],
        &[],
    );
    assert_says(
        &commits_beside_a_copy(30, pause),
        &["Do not raise"],
        &["sysctl"],
    );
}

#[test]
fn the_advice_for_a_slow_commit_follows_the_policy() {
    for (treatment, command) in [
        (
            "kernel reason=policy",
            "sudo wbpace set 8:0 --policy adaptive",
        ),
        (
            "time reason=commits",
            r"sudo wbpace limit --cgroup '/it'\''s' --rate 50M",
        ),
    ] {
        let line = format!("# wbpace-treatment time=1.0 bdi=8:0 treatment={treatment}\n");
        assert_says(
            &beside("dd", "8:0", 436, &line),
            &[command],
            &["wbpace load"],
        );
    }
}

#[test]
fn each_piece_of_advice_stands_once() {
    let one = include_str!("fixtures/zero-share.txt");
    let page = html(
        &[
            one,
            &one.replace("2001", "2002"),
            &one.replace("0:60", "0:61;x"),
        ]
        .concat(),
    );
    assert_eq!(page.matches("Guarantee the device").count(), 1);
    assert_eq!(page.matches("0:60/min_ratio").count(), 1);
    assert_says(&page, &["tee '/sys/class/bdi/0:61;x'/min_ratio"], &[]);
}

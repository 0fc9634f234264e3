// SPDX-License-Identifier: GPL-2.0
//! A report's memory is bounded. These tests have a process of their own, to read its peak.

use std::io::{BufWriter, Write};
use std::os::unix::net::UnixStream;
use std::{fs, thread};

/// The worst case: ever new tasks, devices and cgroups, each with two events that span its timelines.
fn check(mib: usize) {
    let (reader, writer) = UnixStream::pair().unwrap();
    let source = thread::spawn(move || {
        let (mut writer, mut written, mut n) = (BufWriter::new(writer), 0, 0u64);
        while written < mib << 20 {
            let (time, id) = (n % 2 * 10, n / 2);
            let (bdi, pause) = (id % 999, id % 5000 + 1);
            let line = format!(
                "task{id}-{id} [000] ..... {time}.0: balance_dirty_pages: bdi 8:{bdi}: limit=900 \
                 setpoint=800 dirty=790 wb_setpoint=400 wb_dirty=390 dirty_ratelimit=5000 \
                 task_ratelimit=5100 dirtied=32 dirtied_pause=32 paused=0 pause={pause} period=24 \
                 think=0 cgroup_ino={id}\n"
            );
            writer.write_all(line.as_bytes()).unwrap();
            written += line.len();
            n += 1;
        }
        n
    });
    let report = wbpace_trace::report(reader, "large").unwrap();
    assert_eq!(report.events, source.join().unwrap());
    assert!(report.html.len() < 2 << 20);

    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kib: u64 = peak.unwrap().trim_end_matches("kB").trim().parse().unwrap();
    println!("peak memory: {} MiB", kib >> 10);
    assert!(kib < 200 << 10, "{kib} KiB");
}

/// Without the bounds, these 17,000 events would take over 800 MiB.
#[test]
fn a_crowded_trace_takes_under_200_mib() {
    check(4);
}

#[test]
#[ignore = "takes minutes; the crowded trace reaches the same bounds"]
fn a_gibibyte_takes_under_200_mib() {
    check(1024);
}

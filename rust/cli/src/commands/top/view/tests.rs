// SPDX-License-Identifier: GPL-2.0
//! What terminals of different sizes show.

use ratatui::backend::TestBackend;
use ratatui::Terminal;

use super::*;
use crate::control::left::Left;
use crate::units::{Rate, Time};

const MIB: u64 = 1 << 20;

/// A device that needs 119 min 59 s, the widest usual time, to write its backlog.
fn device(name: &str, bdi: &str) -> (Device, Figures) {
    let device = Device {
        bdi: bdi.to_owned(),
        name: name.to_owned(),
        blocks: Vec::new(),
        mounts: Vec::new(),
    };
    let figures = Figures {
        policy: "adaptive".to_owned(),
        bandwidth: MIB,
        backlog: 7199 * MIB,
        limit: 1023 * MIB,
        bound: "backlog".to_owned(),
        treatment: "memory".to_owned(),
        reason: "temporary".to_owned(),
        payer: "none".to_owned(),
        ..Figures::default()
    };
    (device, figures)
}

fn writer(pid: u32) -> Writer {
    Writer {
        pid,
        name: "pg_basebackup".to_owned(),
        rate: Rate(1023 * MIB),
        paused: Some(12.5),
        total_paused: Some(Time(6_611_000)),
        bdis: ["253:1", "8:0"].map(String::from).into(),
        cgroup: Some("/system.slice/backup.service".to_owned()),
    }
}

fn crowded() -> Snapshot {
    Snapshot {
        heading: "wbpace: policy adaptive, backlog 2 s for streams".to_owned(),
        caveat: None,
        devices: vec![
            device("vg0-customer-a-data", "253:1"),
            device("vg0-customer-b-data", "253:2"),
            device("sda", "8:0"),
        ],
        left: vec![Left::Pages(Some(Time(7_199_000))); 3],
        holders: Vec::new(),
        writers: vec![writer(4_194_303)],
    }
}

/// The lines of a terminal with 24 of them, with single spaces.
fn screen(snapshot: &Snapshot, width: u16) -> Vec<String> {
    let mut terminal = Terminal::new(TestBackend::new(width, 24)).unwrap();
    let frame = terminal.draw(|frame| draw(frame, snapshot, Order::Rate));
    let buffer = frame.unwrap().buffer;
    let line = |y| {
        let text: String = (0..width).map(|x| buffer[(x, y)].symbol()).collect();
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    (0..24).map(line).collect()
}

#[test]
fn a_narrow_terminal_gives_up_other_columns_for_the_treatment() {
    let figures = "SPEED BACKLOG LIMIT TO FLUSH BOUND TREATMENT";
    for (width, expected) in [
        (60, "DEVICE SPEED BACKLOG TO FLUSH".to_owned()),
        (64, "DEVICE SPEED BACKLOG TO FLUSH TREATMENT".to_owned()),
        (80, format!("DEVICE {figures}")),
        (90, format!("DEVICE POLICY {figures}")),
        (110, format!("DEVICE POLICY {figures} HELD FOR")),
        (140, format!("DEVICE POLICY {figures} HELD FOR MOUNTS")),
    ] {
        assert_eq!(screen(&crowded(), width)[2], expected);
    }
}

#[test]
fn eighty_columns_hold_every_figure_and_tell_devices_apart() {
    let figures = "1 MiB/s 7.0 GiB 1023 MiB 119 min 59 s backlog memory (temporary)";
    assert_eq!(
        screen(&crowded(), 80)[3..9],
        [
            &format!("vg…ta 253:1 {figures}"),
            &format!("vg…ta 253:2 {figures}"),
            &format!("sda {figures}"),
            "",
            "PID TASK RATE PAUSED IN ALL THROTTLED ON CGROUP",
            "4194303 pg_basebackup 1023 MiB/s 1250% 110 min 11 s v…ta 253:1 +1 …/backup.ser…",
        ]
    );
}

#[test]
fn at_any_width_a_figure_is_whole_or_has_no_column() {
    for width in 1..=140 {
        let lines = screen(&crowded(), width);
        for (at, heading, figure) in [
            (2, "SPEED", "1 MiB/s"),
            (2, "BACKLOG", "7.0 GiB"),
            (2, "LIMIT", "1023 MiB"),
            (2, "TO FLUSH", "119 min 59 s"),
            (7, "PID", "4194303"),
            (7, "RATE", "1023 MiB/s"),
            (7, "PAUSED", "1250%"),
            (7, "IN ALL", "110 min 11 s"),
        ] {
            let shown = lines[at].contains(heading);
            assert_eq!(lines[at + 1].contains(figure), shown, "{width}: {lines:#?}");
        }
        assert!(lines[0] == crowded().heading || lines[0].ends_with('…'));
    }
}

#[test]
fn writers_that_find_no_room_are_counted() {
    let snapshot = Snapshot {
        writers: (1..=20).map(writer).collect(),
        ..crowded()
    };
    let lines = screen(&snapshot, 80);
    assert!(lines[22].starts_with("15 "), "{lines:#?}");
    assert!(lines[23].starts_with("and 5 more "), "{lines:#?}");
}

// SPDX-License-Identifier: GPL-2.0
//! Draws a snapshot.

#[cfg(test)]
mod tests;

use std::cmp::Reverse;

use ratatui::layout::{Constraint, Layout};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::Frame;

use super::cut::{self, Name};
use super::grid::{self, Cell, Column};
use super::sampler::{Snapshot, Writer};
use crate::control::figures::Figures;
use crate::control::left;
use crate::system::topology::Device;
use crate::text::Align::{self, Left, Right};
use crate::text::{self, clean, or_dash};
use crate::units::Size;

const GAUGE_WIDTH: u16 = 8;
/// Where the gauge is among the device columns.
const GAUGE_COLUMN: usize = 4;

const fn column(heading: &'static str, align: Align, least: usize, from: u16) -> Column {
    Column {
        heading,
        align,
        least,
        from,
    }
}

const DEVICE_COLUMNS: [Column; 11] = [
    column("DEVICE", Left, 11, 0),
    column("POLICY", Left, 9, 90),
    column("SPEED", Right, 10, 30),
    column("BACKLOG", Right, 8, 20),
    column("", Left, GAUGE_WIDTH as usize, 118),
    column("LIMIT", Right, 8, 70),
    column("TO FLUSH", Right, 10, 40),
    column("BOUND", Left, 7, 78),
    column("TREATMENT", Left, 18, 60),
    column("HELD FOR", Left, 16, 108),
    column("MOUNTS", Left, 12, 138),
];
const WRITER_COLUMNS: [Column; 7] = [
    column("PID", Right, 7, 0),
    column("TASK", Left, 8, 16),
    column("RATE", Right, 10, 27),
    column("PAUSED", Right, 6, 34),
    column("IN ALL", Right, 7, 70),
    column("THROTTLED ON", Left, 12, 60),
    column("CGROUP", Left, 12, 47),
];

const HOLDER_COLUMNS: [Column; 3] = [
    column("DIRTY", Right, 8, 0),
    column("WRITEBACK", Right, 9, 30),
    column("CGROUP THAT HOLDS IT", Left, 20, 0),
];

/// What the tasks are sorted by.
#[derive(Clone, Copy)]
pub enum Order {
    Rate,
    Paused,
}

impl Order {
    pub fn next(self) -> Self {
        match self {
            Self::Rate => Self::Paused,
            Self::Paused => Self::Rate,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Rate => "rate",
            Self::Paused => "time paused",
        }
    }
}

fn name_of(device: &Device) -> Name {
    Name::new(&device.name, &device.bdi)
}

fn device_rows(snapshot: &Snapshot) -> impl Iterator<Item = [Cell; 11]> + '_ {
    snapshot
        .devices
        .iter()
        .zip(&snapshot.left)
        .map(|((device, figures), left)| {
            [
                Cell::Devices(vec![name_of(device)]),
                Cell::whole(&figures.policy),
                Cell::whole(or_dash(figures.speed())),
                Cell::whole(Size(figures.backlog)),
                Cell::Whole(gauge(figures)),
                Cell::whole(Size(figures.limit)),
                match left {
                    left::Left::Elsewhere(_) => Cell::Text(left.to_string()),
                    _ => Cell::whole(left),
                },
                Cell::whole(&figures.bound),
                Cell::whole(figures.treatment_and_reason()),
                Cell::whole(or_dash(figures.payer_and_drain_time())),
                Cell::Text(device.mount_points().join(", ")),
            ]
        })
}

fn holder_rows(snapshot: &Snapshot) -> impl Iterator<Item = [Cell; 3]> + '_ {
    snapshot.holders.iter().map(|holder| {
        [
            Cell::whole(Size(holder.own.dirty)),
            Cell::whole(Size(holder.own.writeback)),
            Cell::Path(holder.cgroup.name.to_string_lossy().into_owned()),
        ]
    })
}

fn writer_rows(snapshot: &Snapshot, order: Order) -> impl Iterator<Item = [Cell; 7]> + '_ {
    let mut writers: Vec<&Writer> = snapshot.writers.iter().collect();
    writers.sort_by_key(|writer| match order {
        Order::Rate => (Reverse(writer.rate.0), writer.pid),
        Order::Paused => (
            Reverse(writer.total_paused.map_or(0, |time| time.0)),
            writer.pid,
        ),
    });
    let name = |bdi: &String| {
        let known = snapshot
            .devices
            .iter()
            .find(|(device, _)| device.bdi == *bdi);
        known.map_or_else(|| Name::new(bdi, bdi), |(device, _)| name_of(device))
    };
    writers.into_iter().map(move |writer| {
        [
            Cell::whole(writer.pid),
            Cell::Text(writer.name.clone()),
            Cell::whole(writer.rate),
            Cell::whole(or_dash(
                writer.paused.map(|part| format!("{:.0}%", part * 100.0)),
            )),
            Cell::whole(or_dash(writer.total_paused)),
            match writer.bdis.is_empty() {
                true => Cell::whole("-"),
                false => Cell::Devices(writer.bdis.iter().map(name).collect()),
            },
            Cell::Path(or_dash(writer.cgroup.as_ref())),
        ]
    })
}

/// The same tables as text, for a pipe or a log. Nothing is cut.
pub fn plain(snapshot: &Snapshot) -> String {
    fn without_gauge<T: Clone>(items: [T; 11]) -> [T; 10] {
        std::array::from_fn(|i| items[i + usize::from(i >= GAUGE_COLUMN)].clone())
    }
    let heading = |column: Column| (column.heading, column.align);
    let devices = device_rows(snapshot).map(|row| without_gauge(row.map(|cell| cell.uncut())));
    let writers = writer_rows(snapshot, Order::Rate).map(|row| row.map(|cell| cell.uncut()));
    let alarm = snapshot.alarm().map(|alarm| alarm + "\n");
    let mut parts = vec![
        clean(&snapshot.heading) + "\n" + &alarm.unwrap_or_default(),
        text::table(without_gauge(DEVICE_COLUMNS).map(heading), devices),
        text::table(WRITER_COLUMNS.map(heading), writers),
    ];
    if !snapshot.holders.is_empty() {
        let holders = holder_rows(snapshot).map(|row| row.map(|cell| cell.uncut()));
        parts.push(text::table(HOLDER_COLUMNS.map(heading), holders));
    }
    parts.extend(snapshot.caveat.iter().map(|caveat| clean(caveat) + "\n"));
    parts.join("\n")
}

pub fn draw(frame: &mut Frame, snapshot: &Snapshot, order: Order) {
    let area = frame.area();
    let shown = snapshot
        .devices
        .len()
        .min(usize::from(area.height / 2).saturating_sub(2).max(1));
    let holding: Vec<_> = holder_rows(snapshot)
        .take((area.height / 6).into())
        .collect();
    let heights = [
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Length(shown as u16 + 1),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(holding.len() as u16 + u16::from(!holding.is_empty())),
        Constraint::Length(snapshot.caveat.is_some().into()),
        Constraint::Length(1),
    ];
    let [heading, alarm, devices, gap, writers, holders, caveat, footer] =
        Layout::vertical(heights).areas(area);
    let line = |text: &str| Line::from(cut::words(&clean(text), area.width.into()));
    let names: Vec<_> = snapshot
        .devices
        .iter()
        .map(|(device, _)| name_of(device))
        .collect();

    frame.render_widget(line(&snapshot.heading).bold(), heading);
    frame.render_widget(line(&snapshot.alarm().unwrap_or_default()).red(), alarm);

    let rows: Vec<_> = device_rows(snapshot).take(shown).collect();
    frame.render_widget(
        grid::table(&DEVICE_COLUMNS, &rows, area.width, &names),
        devices,
    );
    if let hidden @ 1.. = snapshot.devices.len() - shown {
        frame.render_widget(line(&format!("and {hidden} more")).dim(), gap);
    }

    let room = usize::from(writers.height.saturating_sub(1));
    let rows: Vec<_> = writer_rows(snapshot, order).take(room).collect();
    frame.render_widget(
        grid::table(&WRITER_COLUMNS, &rows, area.width, &names),
        writers,
    );

    frame.render_widget(
        grid::table(&HOLDER_COLUMNS, &holding, area.width, &names),
        holders,
    );

    let why = snapshot.caveat.as_deref().unwrap_or_default();
    frame.render_widget(line(why).yellow(), caveat);
    let mut keys = format!("q quit  s sort by {}", order.next().name());
    if let hidden @ 1.. = snapshot.writers.len() - rows.len() {
        keys = format!("and {hidden} more  {keys}");
    }
    frame.render_widget(line(&keys).dim(), footer);
}

/// The backlog against its limit.
fn gauge(figures: &Figures) -> Line<'static> {
    let width = u64::from(GAUGE_WIDTH);
    let filled = figures
        .backlog
        .saturating_mul(width)
        .div_ceil(figures.limit.max(1))
        .min(width);
    let alarming = figures.backlog > figures.limit || figures.bound == "stalled";
    let colour = if alarming { Color::Red } else { Color::Green };
    Span::from("█".repeat(filled as usize)).fg(colour)
        + Span::from("·".repeat((width - filled) as usize)).dim()
}

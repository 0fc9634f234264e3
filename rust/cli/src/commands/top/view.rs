// SPDX-License-Identifier: GPL-2.0
//! Draws a snapshot.

use std::cmp::Reverse;

use ratatui::layout::{Alignment, Constraint, Layout};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Row, Table};
use ratatui::Frame;

use super::sampler::{Snapshot, Writer};
use crate::control::figures::Figures;
use crate::system::topology::Device;
use crate::text::Align::{self, Left, Right};
use crate::text::{self, clean, or_dash};
use crate::units::Size;

const GAUGE_WIDTH: u16 = 8;
/// Where the gauge goes among the device columns.
const GAUGE_COLUMN: usize = 4;
/// The mounts are shown from this width of the terminal on.
const WIDE: u16 = 100;

const DEVICE_COLUMNS: [(&str, Align); 8] = [
    ("DEVICE", Left),
    ("POLICY", Left),
    ("SPEED", Right),
    ("BACKLOG", Right),
    ("LIMIT", Right),
    ("TO FLUSH", Right),
    ("BOUND", Left),
    ("MOUNTS", Left),
];
const WRITER_COLUMNS: [(&str, Align); 6] = [
    ("PID", Right),
    ("TASK", Left),
    ("RATE", Right),
    ("PAUSED", Right),
    ("IN ALL", Right),
    ("THROTTLED ON", Left),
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

fn device_cells((device, figures): &(Device, Figures)) -> [String; 8] {
    [
        device.name.clone(),
        figures.policy.clone(),
        or_dash(figures.speed()),
        Size(figures.backlog).to_string(),
        Size(figures.limit).to_string(),
        or_dash(figures.time_to_flush()),
        figures.bound.clone(),
        device.mount_points().join(", "),
    ]
}

fn writer_rows(snapshot: &Snapshot, order: Order) -> impl Iterator<Item = [String; 6]> + '_ {
    let mut writers: Vec<&Writer> = snapshot.writers.iter().collect();
    writers.sort_by_key(|writer| match order {
        Order::Rate => (Reverse(writer.rate.0), writer.pid),
        Order::Paused => (
            Reverse(writer.total_paused.map_or(0, |time| time.0)),
            writer.pid,
        ),
    });
    writers.into_iter().map(|writer| {
        [
            writer.pid.to_string(),
            writer.name.clone(),
            writer.rate.to_string(),
            or_dash(writer.paused.map(|part| format!("{:.0}%", part * 100.0))),
            or_dash(writer.total_paused),
            writer.devices.join(", "),
        ]
    })
}

/// The same tables as text, for a pipe or a log.
pub fn plain(snapshot: &Snapshot) -> String {
    let mut parts = vec![
        clean(&snapshot.heading) + "\n",
        text::table(DEVICE_COLUMNS, snapshot.devices.iter().map(device_cells)),
        text::table(WRITER_COLUMNS, writer_rows(snapshot, Order::Rate)),
    ];
    parts.extend(snapshot.caveat.iter().map(|caveat| clean(caveat) + "\n"));
    parts.join("\n")
}

pub fn draw(frame: &mut Frame, snapshot: &Snapshot, order: Order) {
    let area = frame.area();
    let device_rows = snapshot
        .devices
        .len()
        .min(usize::from(area.height / 2).saturating_sub(2).max(1));
    let heights = [
        Constraint::Length(2),
        Constraint::Length(device_rows as u16 + 1),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(1),
    ];
    let [heading, devices, gap, writers, footer] = Layout::vertical(heights).areas(area);

    frame.render_widget(Line::from(clean(&snapshot.heading)).bold(), heading);
    frame.render_widget(device_table(snapshot, area.width >= WIDE), devices);
    if let hidden @ 1.. = snapshot.devices.len() - device_rows {
        frame.render_widget(Line::from(format!("and {hidden} more")).dim(), gap);
    }
    frame.render_widget(writer_table(snapshot, order), writers);
    let keys = Span::from(format!("q quit  s sort by {}  ", order.next().name())).dim();
    let caveat = Span::from(clean(snapshot.caveat.as_deref().unwrap_or_default())).yellow();
    frame.render_widget(keys + caveat, footer);
}

fn cells<const N: usize>(columns: [(&str, Align); N], texts: [String; N]) -> Vec<Line<'static>> {
    let cell = |((_, align), text): ((&str, Align), String)| {
        Line::from(clean(&text)).alignment(match align {
            Left => Alignment::Left,
            Right => Alignment::Right,
        })
    };
    columns.into_iter().zip(texts).map(cell).collect()
}

fn headings<const N: usize>(columns: [(&str, Align); N]) -> Vec<Line<'static>> {
    cells(columns, columns.map(|(heading, _)| heading.to_owned()))
}

fn device_table(snapshot: &Snapshot, wide: bool) -> Table<'static> {
    let row = |mut cells: Vec<Line<'static>>, gauge| {
        cells.insert(GAUGE_COLUMN, gauge);
        Row::new(cells)
    };
    let rows = snapshot
        .devices
        .iter()
        .map(|entry| row(cells(DEVICE_COLUMNS, device_cells(entry)), gauge(&entry.1)));
    let mut widths = vec![Constraint::Fill(1)];
    widths.extend([9, 10, 8, GAUGE_WIDTH, 8, 10, 7].map(Constraint::Length));
    widths.extend(wide.then_some(Constraint::Fill(2)));
    Table::new(rows, widths)
        .header(row(headings(DEVICE_COLUMNS), Line::default()).style(Style::new().reversed()))
}

fn writer_table(snapshot: &Snapshot, order: Order) -> Table<'static> {
    let rows = writer_rows(snapshot, order).map(|texts| Row::new(cells(WRITER_COLUMNS, texts)));
    let widths = [7, 16, 11, 7, 11]
        .map(Constraint::Length)
        .into_iter()
        .chain([Constraint::Fill(1)]);
    Table::new(rows, widths)
        .header(Row::new(headings(WRITER_COLUMNS)).style(Style::new().reversed()))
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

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
/// For each device column and the gauge: its width, and the narrowest terminal that shows it.
const DEVICE_LAYOUT: [(Constraint, u16); 10] = [
    (Constraint::Fill(1), 0),
    (Constraint::Length(9), 90),
    (Constraint::Length(10), 0),
    (Constraint::Length(8), 0),
    (Constraint::Length(GAUGE_WIDTH), 100),
    (Constraint::Length(8), 0),
    (Constraint::Length(10), 0),
    (Constraint::Length(7), 0),
    (Constraint::Length(18), 0),
    (Constraint::Fill(2), 120),
];

const DEVICE_COLUMNS: [(&str, Align); 9] = [
    ("DEVICE", Left),
    ("POLICY", Left),
    ("SPEED", Right),
    ("BACKLOG", Right),
    ("LIMIT", Right),
    ("TO FLUSH", Right),
    ("BOUND", Left),
    ("TREATMENT", Left),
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

fn device_cells((device, figures): &(Device, Figures)) -> [String; 9] {
    [
        device.name.clone(),
        figures.policy.clone(),
        or_dash(figures.speed()),
        Size(figures.backlog).to_string(),
        Size(figures.limit).to_string(),
        or_dash(figures.time_to_flush()),
        figures.bound.clone(),
        or_dash(figures.treatment_and_reason()),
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
    let alarm = snapshot.alarm().map(|alarm| alarm + "\n");
    let mut parts = vec![
        clean(&snapshot.heading) + "\n" + &alarm.unwrap_or_default(),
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
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Length(device_rows as u16 + 1),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(1),
    ];
    let [heading, alarm, devices, gap, writers, footer] = Layout::vertical(heights).areas(area);

    frame.render_widget(Line::from(clean(&snapshot.heading)).bold(), heading);
    frame.render_widget(
        Line::from(snapshot.alarm().unwrap_or_default()).red(),
        alarm,
    );
    frame.render_widget(device_table(snapshot, area.width), devices);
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

/// Of one item for each entry of [`DEVICE_LAYOUT`], those that a terminal of `width` shows.
fn fitting<T>(items: impl IntoIterator<Item = T>, width: u16) -> impl Iterator<Item = T> {
    let items = items.into_iter().zip(DEVICE_LAYOUT);
    items.filter_map(move |(item, (_, narrowest))| (width >= narrowest).then_some(item))
}

fn device_table(snapshot: &Snapshot, width: u16) -> Table<'static> {
    let row = |mut cells: Vec<Line<'static>>, gauge| {
        cells.insert(GAUGE_COLUMN, gauge);
        Row::new(fitting(cells, width))
    };
    let rows = snapshot
        .devices
        .iter()
        .map(|entry| row(cells(DEVICE_COLUMNS, device_cells(entry)), gauge(&entry.1)));
    Table::new(rows, fitting(DEVICE_LAYOUT.map(|(room, _)| room), width))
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

#[cfg(test)]
mod tests {
    use ratatui::backend::TestBackend;
    use ratatui::Terminal;

    use super::*;

    #[test]
    fn a_narrow_terminal_gives_up_other_columns_for_the_treatment() {
        let snapshot = Snapshot {
            heading: String::new(),
            caveat: None,
            devices: Vec::new(),
            writers: Vec::new(),
        };
        let figures = "SPEED BACKLOG LIMIT TO FLUSH BOUND TREATMENT";
        for (width, expected) in [
            (80, format!("DEVICE {figures}")),
            (100, format!("DEVICE POLICY {figures}")),
            (120, format!("DEVICE POLICY {figures} MOUNTS")),
        ] {
            let mut terminal = Terminal::new(TestBackend::new(width, 24)).unwrap();
            let frame = terminal.draw(|frame| draw(frame, &snapshot, Order::Rate));
            let buffer = frame.unwrap().buffer;
            let line: String = (0..width).map(|x| buffer[(x, 2)].symbol()).collect();
            let words: Vec<_> = line.split_whitespace().collect();
            assert_eq!(words.join(" "), expected);
            assert!(
                line.starts_with("DEVICE      "),
                "no room for names: {line}"
            );
        }
    }
}

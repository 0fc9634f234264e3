// SPDX-License-Identifier: GPL-2.0
//! Fits a table into a terminal's width.
//!
//! A figure is shown whole or its column is left out, since `119 min 59 s` without its first digit
//! is another time. Names share the room that remains, and are [cut](super::cut) to it.

use ratatui::layout::Alignment;
use ratatui::style::{Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Row, Table};
use unicode_width::UnicodeWidthStr;

use super::cut::{self, Name};
use crate::text::{clean, Align};

#[derive(Clone, Copy)]
pub struct Column {
    pub heading: &'static str,
    pub align: Align,
    /// Its least width. For figures that is their usual one, so that columns keep their places.
    pub least: usize,
    /// The narrowest terminal that shows it. If room is short, the highest is left out first.
    pub from: u16,
}

pub enum Cell {
    /// Never cut.
    Whole(Line<'static>),
    Text(String),
    Path(String),
    Devices(Vec<Name>),
}

impl Cell {
    pub fn whole(value: impl ToString) -> Self {
        Self::Whole(clean(&value.to_string()).into())
    }

    /// All of its text.
    pub fn uncut(&self) -> String {
        self.line(usize::MAX, &[]).to_string()
    }

    fn line(&self, width: usize, devices: &[Name]) -> Line<'static> {
        match self {
            Self::Whole(line) => line.clone(),
            Self::Text(text) => cut::end(&clean(text), width).into(),
            Self::Path(text) => cut::path(&clean(text), width).into(),
            Self::Devices(list) => cut::names(list, width, devices).into(),
        }
    }
}

/// A column that is shown.
struct Slot {
    index: usize,
    width: usize,
    /// The width at which nothing in it is cut.
    wanted: usize,
}

fn slots<const N: usize>(columns: &[Column; N], rows: &[[Cell; N]], width: u16) -> Vec<Slot> {
    let slot = |index: usize| {
        let column = &columns[index];
        let least = column.least.max(column.heading.width());
        let cells = || rows.iter().map(|row| &row[index]);
        let wide = |cell: &Cell| cell.uncut().width();
        let whole = cells().filter(|cell| matches!(cell, Cell::Whole(_)));
        Slot {
            index,
            width: whole.map(wide).fold(least, usize::max),
            wanted: cells().map(wide).fold(least, usize::max),
        }
    };
    let shown = (0..N).filter(|&index| columns[index].from <= width);
    let mut slots: Vec<_> = shown.map(slot).collect();
    // Columns are one space apart.
    let spare = |slots: &[Slot]| {
        let taken: usize = slots.iter().map(|slot| slot.width + 1).sum();
        (usize::from(width) + 1).checked_sub(taken)
    };
    slots.sort_by_key(|slot| columns[slot.index].from);
    while spare(&slots).is_none() {
        slots.pop();
    }
    slots.sort_by_key(|slot| slot.index);
    for _ in 0..spare(&slots).unwrap_or(0) {
        let short = slots.iter_mut().filter(|slot| slot.width < slot.wanted);
        match short.min_by_key(|slot| slot.width) {
            Some(slot) => slot.width += 1,
            None => break,
        }
    }
    slots
}

/// The table for a terminal of `width`. A cut name is told apart from all of `devices`.
pub fn table<const N: usize>(
    columns: &[Column; N],
    rows: &[[Cell; N]],
    width: u16,
    devices: &[Name],
) -> Table<'static> {
    let slots = slots(columns, rows, width);
    let row = |cells: &[Cell; N]| {
        Row::new(slots.iter().map(|slot| {
            let line = cells[slot.index].line(slot.width, devices);
            line.alignment(match columns[slot.index].align {
                Align::Left => Alignment::Left,
                Align::Right => Alignment::Right,
            })
        }))
    };
    let headings = row(&columns.map(|column| Cell::whole(column.heading)));
    Table::new(
        rows.iter().map(row),
        slots.iter().map(|slot| slot.width as u16),
    )
    .header(headings.style(Style::new().reversed()))
}

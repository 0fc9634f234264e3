// SPDX-License-Identifier: GPL-2.0
//! Rows of ratios on a logarithmic axis around 1, with better to the left and worse to the right.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::draw::{printable, Area, FONT, PALETTE};

/// The axis ends at this ratio and at its inverse.
const REACH: f64 = 100.0;
const TICKS: [u8; 4] = [2, 5, 10, 100];
const WIDTH: i32 = 960;
const MARGIN: i32 = 14;
const CENTRE: i32 = 440;
const HALF_AXIS: i32 = 250;
/// Room at each end of the axis for the arrow of a ratio beyond it.
const OVERHANG: i32 = 18;
const NOTES: i32 = CENTRE + HALF_AXIS + OVERHANG + 8;
const HEAD: i32 = 66;
const ROW: i32 = 17;
const SECTION_HEAD: i32 = 3 * ROW;
const GRID: RGBColor = RGBColor(205, 205, 205);
const FAINT: RGBColor = RGBColor(90, 90, 90);
const STRIPE: RGBColor = RGBColor(243, 243, 243);

/// A shape for each kind of mark, so that neither colour blindness nor an overlap hides one.
const SHAPES: [&[(i32, i32)]; 6] = [
    &[
        (-2, -5),
        (2, -5),
        (5, -2),
        (5, 2),
        (2, 5),
        (-2, 5),
        (-5, 2),
        (-5, -2),
    ],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (6, 0), (0, 6), (-6, 0)],
    &[(0, -6), (5, 4), (-5, 4)],
    &[(0, 6), (5, -4), (-5, -4)],
    &[(-4, -5), (4, 5), (-4, 5), (4, -5)],
];

#[derive(Debug, Clone)]
pub struct Ratios {
    pub title: String,
    /// The legend. There are six shapes, which then repeat.
    pub kinds: Vec<String>,
    /// The heading of the rows' notes.
    pub notes: String,
    /// Each with its heading. An empty one is left out.
    pub sections: Vec<(String, Vec<RatioRow>)>,
}

#[derive(Debug, Clone)]
pub struct RatioRow {
    pub label: String,
    /// An index into the kinds, and a ratio from 0 to infinity.
    pub marks: Vec<(usize, f64)>,
    pub note: String,
}

impl Ratios {
    /// The image has its own white ground, and so reads the same on a dark page.
    pub fn svg(&self) -> Result<String> {
        let sections = || self.sections.iter().filter(|(_, rows)| !rows.is_empty());
        let height = |rows: &[RatioRow]| SECTION_HEAD + ROW * rows.len() as i32;
        let bottom = HEAD + sections().map(|(_, rows)| height(rows)).sum::<i32>() + MARGIN;
        let mut text = String::new();
        {
            let size = (WIDTH as u32, bottom as u32);
            let image = SVGBackend::with_string(&mut text, size).into_drawing_area();
            image.fill(&WHITE)?;
            write(&image, &self.title, (MARGIN, 22), HPos::Left, bold(19))?;
            self.draw_legend(&image)?;
            let mut top = HEAD;
            for (heading, rows) in sections() {
                self.draw_heading(&image, heading, top + ROW)?;
                draw_rows(&image, rows, top + SECTION_HEAD)?;
                top += height(rows);
            }
            image.present()?;
        }
        Ok(text)
    }

    fn draw_legend(&self, area: &Area) -> Result<()> {
        let (mut x, y) = (MARGIN + 6, HEAD - 14);
        for (kind, label) in self.kinds.iter().enumerate() {
            draw_mark(area, kind, (x, y))?;
            write(area, label, (x + 12, y), HPos::Left, plain(BLACK))?;
            x += 40 + 7 * label.chars().count() as i32;
        }
        draw_arrow(area, (x - 8, y), 1)?;
        let label = format!("beyond 1/{REACH} or {REACH}");
        write(area, &label, (x + 12, y), HPos::Left, plain(BLACK))
    }

    fn draw_heading(&self, area: &Area, heading: &str, y: i32) -> Result<()> {
        write(area, heading, (MARGIN, y), HPos::Left, bold(16))?;
        write(area, "← better", (CENTRE - 16, y), HPos::Right, bold(16))?;
        write(area, "worse →", (CENTRE + 16, y), HPos::Left, bold(16))?;
        write(area, &self.notes, (NOTES, y), HPos::Left, bold(16))
    }
}

fn draw_rows(area: &Area, rows: &[RatioRow], top: i32) -> Result<()> {
    let middles = || (0..).map(|index| top + index * ROW + ROW / 2).zip(rows);
    for (y, _) in middles().step_by(2) {
        let corners = [(MARGIN - 4, y - ROW / 2), (WIDTH - MARGIN, y + ROW / 2 + 1)];
        area.draw(&Rectangle::new(corners, STRIPE.filled()))?;
    }
    let bottom = top + ROW * rows.len() as i32;
    let tick = |ratio, label: String, colour: RGBColor| {
        let x = position(ratio);
        area.draw(&PathElement::new([(x, top - 3), (x, bottom)], colour))?;
        write(area, &label, (x, top - 12), HPos::Center, plain(FAINT))
    };
    tick(1.0, "1".into(), BLACK)?;
    for factor in TICKS.map(f64::from) {
        tick(factor.recip(), format!("1/{factor}"), GRID)?;
        tick(factor, factor.to_string(), GRID)?;
    }
    for (y, row) in middles() {
        write(area, &row.label, (MARGIN, y), HPos::Left, plain(BLACK))?;
        write(area, &row.note, (NOTES, y), HPos::Left, plain(FAINT))?;
        for (_, ratio) in &row.marks {
            area.draw(&PathElement::new(
                [(CENTRE, y), (position(*ratio), y)],
                FAINT,
            ))?;
        }
        for &(kind, ratio) in &row.marks {
            let x = position(ratio);
            draw_mark(area, kind, (x, y))?;
            if !(REACH.recip()..=REACH).contains(&ratio) {
                let direction = (x - CENTRE).signum();
                draw_arrow(area, (x + 4 * direction, y), direction)?;
            }
        }
    }
    Ok(())
}

fn position(ratio: f64) -> i32 {
    let share = ratio.log(REACH).clamp(-1.0, 1.0);
    CENTRE + (share * f64::from(HALF_AXIS)).round() as i32
}

fn draw_mark(area: &Area, kind: usize, (x, y): (i32, i32)) -> Result<()> {
    let kind = kind % SHAPES.len();
    // Once more round the first corner, which closes the outline.
    let corners = SHAPES[kind].iter().chain(&SHAPES[kind][..2]);
    let outline: Vec<_> = corners.map(|(dx, dy)| (x + dx, y + dy)).collect();
    Ok(area.draw(&PathElement::new(outline, PALETTE[kind].stroke_width(2)))?)
}

fn draw_arrow(area: &Area, (x, y): (i32, i32), direction: i32) -> Result<()> {
    let (base, tip) = (x + 5 * direction, x + 13 * direction);
    Ok(area.draw(&Polygon::new(
        [(base, y - 4), (tip, y), (base, y + 4)],
        BLACK,
    ))?)
}

fn plain(colour: RGBColor) -> TextStyle<'static> {
    (FONT, 15).into_font().color(&colour)
}

fn bold(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().style(FontStyle::Bold).into()
}

fn write(area: &Area, text: &str, at: (i32, i32), side: HPos, style: TextStyle) -> Result<()> {
    if !text.is_empty() {
        let style = style.pos(Pos::new(side, VPos::Center));
        area.draw(&Text::new(printable(text), at, style))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_reaches_as_far_as_a_gain() {
        for ratio in [1.0, 3.0, REACH, 1e6, f64::INFINITY] {
            assert_eq!(position(ratio) - CENTRE, CENTRE - position(ratio.recip()));
        }
        assert_eq!(position(1e6), CENTRE + HALF_AXIS);
    }

    #[test]
    fn only_a_ratio_beyond_the_axis_gets_an_arrow() {
        let row = RatioRow {
            label: "row".into(),
            marks: [0.0, 0.01, 1.0, 100.0, 101.0]
                .map(|ratio| (0, ratio))
                .into(),
            note: String::new(),
        };
        let ratios = Ratios {
            title: String::new(),
            kinds: vec!["kind".into()],
            notes: String::new(),
            sections: vec![("full".into(), vec![row]), ("empty".into(), Vec::new())],
        };
        let image = ratios.svg().unwrap();
        // Two, and the legend's.
        assert_eq!(image.matches("<polygon").count(), 3);
        assert!(image.contains("full") && !image.contains("empty"));
    }
}

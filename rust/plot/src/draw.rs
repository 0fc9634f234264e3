// SPDX-License-Identifier: GPL-2.0
//! Lays charts out and draws them.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::chart::{Chart, Pen};

const WIDTH: u32 = 960;
const HEIGHT: u32 = 280;
const LEGEND_WIDTH: u32 = 220;
const LEGEND_ROW: i32 = 18;
const LEGEND_ROWS: usize = 12;
const LONGEST_LABEL: usize = 28;
pub(crate) const FONT: &str = "sans-serif";

/// The first six stay apart under the common kinds of colour blindness.
pub(crate) const PALETTE: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(102, 61, 153),
    RGBColor(140, 86, 75),
    RGBColor(153, 153, 51),
    RGBColor(136, 34, 85),
];

pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// One SVG image with the charts one below the other. It can stand alone or within HTML.
pub fn svg(charts: &[Chart]) -> Result<String> {
    let mut text = String::new();
    let rows = charts.len().max(1);
    {
        let size = (WIDTH, HEIGHT * u32::try_from(rows)?);
        let image = SVGBackend::with_string(&mut text, size).into_drawing_area();
        image.fill(&WHITE)?;
        for (chart, area) in charts.iter().zip(image.split_evenly((rows, 1))) {
            let title = (FONT, 19).into_font().style(FontStyle::Bold);
            area.draw(&Text::new(printable(&chart.title), (70, 10), title))?;
            let (plot, legend) = area.split_horizontally(WIDTH - LEGEND_WIDTH);
            draw_lines(chart, &plot)?;
            draw_legend(chart, &legend)?;
        }
        image.present()?;
    }
    Ok(text)
}

fn draw_lines(chart: &Chart, area: &Area) -> Result<()> {
    let points = || {
        let all = chart.series.iter().flat_map(|series| &series.points);
        all.filter(|point| chart.shows(point))
    };
    let x = chart.x.fit(points().map(|point| point.0));
    let y = chart.y.fit(points().map(|point| point.1));
    let mut plot = ChartBuilder::on(area)
        .margin_top(36)
        .margin_right(20)
        .x_label_area_size(46)
        .y_label_area_size(70)
        .build_cartesian_2d(x, y)?;
    plot.configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(RGBColor(228, 228, 228))
        .label_style((FONT, 15))
        .x_desc(printable(&chart.x.label))
        .y_desc(printable(&chart.y.label))
        .draw()?;
    for series in &chart.series {
        let style = style(series.pen);
        for stretch in series.points.split(|point| !chart.shows(point)) {
            let area = plot.plotting_area();
            match stretch {
                [] => {}
                [point] => area.draw(&Circle::new(*point, 2, style.filled()))?,
                _ => area.draw(&PathElement::new(stretch, style))?,
            }
        }
    }
    Ok(())
}

fn draw_legend(chart: &Chart, area: &Area) -> Result<()> {
    let mut entries = Vec::new();
    for series in &chart.series {
        let entry = (series.label.as_str(), series.pen);
        if !entries.contains(&entry) {
            entries.push(entry);
        }
    }
    for (row, (label, pen)) in (0..).zip(entries.into_iter().take(LEGEND_ROWS)) {
        let top = 38 + row * LEGEND_ROW;
        area.draw(&PathElement::new([(0, top + 5), (20, top + 5)], style(pen)))?;
        area.draw(&Text::new(shortened(label), (26, top), (FONT, 15)))?;
    }
    Ok(())
}

fn style(pen: Pen) -> ShapeStyle {
    match pen {
        Pen::Colour(index) => PALETTE[index % PALETTE.len()].stroke_width(2),
        Pen::Limit => BLACK.stroke_width(2),
        Pen::Guide => RGBColor(140, 140, 140).stroke_width(1),
    }
}

/// The backend escapes markup. This takes out what XML cannot carry, and changes of direction.
pub(crate) fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}

fn shortened(label: &str) -> String {
    let label = printable(label);
    match label.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &label[..end]),
        None => label,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Axis;

    #[test]
    fn text_stays_text() {
        let name = "<script>&\u{1b}";
        let mut chart = Chart::new(name, Axis::linear(name), Axis::log(name));
        chart.line(name, Pen::Colour(0), [(0.0, 1.0), (1.0, 2.0)]);
        let image = svg(&[chart]).unwrap();
        assert!(!image.contains("<script") && !image.contains('\u{1b}'));
        assert_eq!(image.matches("&lt;script&gt;&amp;").count(), 4);
    }

    #[test]
    fn a_missing_value_breaks_the_line() {
        let mut chart = Chart::new("", Axis::linear(""), Axis::linear(""));
        let values = [1.0, 2.0, f64::NAN, 3.0, 4.0, f64::NAN, 5.0];
        chart.line("", Pen::Colour(0), (0..).map(f64::from).zip(values));
        let image = svg(&[chart]).unwrap();
        // Two stretches and the legend's sample, and a dot for the lone point.
        assert_eq!(image.matches("stroke=\"#0072B2\"").count(), 3);
        assert_eq!(image.matches("<circle").count(), 1);
    }
}

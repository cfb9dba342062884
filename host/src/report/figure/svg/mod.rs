//! Figures drawn with plotters.

mod axis;
mod style;
#[cfg(test)]
mod tests;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use self::axis::{Axis, shows};
use self::style::{Drawn, PIXEL};
use super::{Figure, Mark, Point, Scale};
use crate::text::on_one_line;

/// The size of the frame around the data.
const WIDTH: u32 = 560 * PIXEL;
const HEIGHT: u32 = 400 * PIXEL;
const MARGIN: u32 = 14 * PIXEL;
const TITLE_FONT: u32 = 17 * PIXEL;
const LABEL_FONT: u32 = 15 * PIXEL;
const SMALL_FONT: u32 = 13 * PIXEL;
/// The height of a line of text, and the width of a series' sample in the legend.
const LINE: u32 = 21 * PIXEL;
const SWATCH: u32 = 32 * PIXEL;

/// The page grows to hold the text, so that the frame always has the same size.
impl Figure {
    /// Draws the figure as a standalone SVG document.
    pub(crate) fn to_svg(&self) -> crate::Result<String> {
        render(self).map_err(|error| crate::Error::failed(format!("cannot draw a plot: {error}")))
    }
}

fn render(figure: &Figure) -> Drawn<String> {
    let (x, y) = fit_axes(figure);
    let title = wrapped(&figure.title, 72).map(|line| (line, TITLE_FONT));
    let subtitle = wrapped(&figure.subtitle, 96).map(|line| (line, SMALL_FONT));
    let heading: Vec<_> = title.chain(subtitle).collect();
    let labels: Vec<Vec<_>> =
        figure.series.iter().map(|series| wrapped(&series.label, 36).collect()).collect();

    let [x_tick, y_tick] = [&x, &y].map(|axis| {
        axis.ticks.iter().map(|tick| text_width(&tick.1, SMALL_FONT)).fold(0, u32::max)
    });
    let left = 2 * MARGIN + LABEL_FONT + y_tick.max(x_tick / 2) + MARGIN / 2;
    let top = MARGIN + LINE * heading.len() as u32 + MARGIN / 2;
    let legend = labels.iter().flatten().map(|line| SWATCH + text_width(line, SMALL_FONT));
    let beside = MARGIN * 3 / 2 + legend.clone().fold(x_tick / 2, u32::max);
    let right = heading.iter().map(|(line, size)| text_width(line, *size));
    let width = left + right.fold(WIDTH + beside, u32::max) + MARGIN;
    let height = top + (LINE * legend.count() as u32).max(HEIGHT + 2 * LINE + MARGIN) + MARGIN;

    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        page.fill(&WHITE)?;
        for (row, (line, size)) in (0..).zip(&heading) {
            write_line(&page.margin(MARGIN + row * LINE, 0, left, 0), line, *size)?;
        }
        let body = page.margin(top, 0, 0, 0);
        let (chart, legend) = body.split_horizontally(left + WIDTH);
        draw_chart(&chart.margin(0, 0, MARGIN, 0), figure, x, y)?;
        draw_legend(legend.margin(0, 0, MARGIN, 0), figure, &labels)?;
        page.present()?;
    }
    // The view box stays in fine units, while the page gets its size in pixels.
    let size = |unit| format!(r#"width="{}" height="{}""#, width / unit, height / unit);
    Ok(svg.replacen(&size(1), &(size(PIXEL) + r#" stroke-linejoin="round""#), 1))
}

fn is_shown(figure: &Figure, point: &Point) -> bool {
    shows(figure.x.1, point.x) && shows(figure.y.1, point.y)
}

fn fit_axes(figure: &Figure) -> (Axis, Axis) {
    let points = figure.series.iter().flat_map(|series| &series.points);
    let points = points.filter(|point| is_shown(figure, point));
    let heights = points.clone().flat_map(|&Point { y, error, .. }| match figure.y.1 {
        Scale::Linear => [y - error, y, y + error],
        // A bar that nearly reaches zero runs off the frame instead of squashing the data.
        Scale::Log => [(y - error).max(y / 2.0), y, y + error],
    });
    (Axis::fit(figure.x.1, points.map(|point| point.x)), Axis::fit(figure.y.1, heights))
}

fn draw_chart(area: &DrawingArea<SVGBackend, Shift>, figure: &Figure, x: Axis, y: Axis) -> Drawn {
    let below = 2 * LINE + MARGIN / 2;
    let mut chart = ChartBuilder::on(area)
        .margin_bottom(area.dim_in_pixel().1 - HEIGHT - below)
        .x_label_area_size(below)
        .y_label_area_size(area.dim_in_pixel().0 - WIDTH)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(on_one_line(&figure.x.0))
        .y_desc(on_one_line(&figure.y.0))
        .axis_desc_style(font(LABEL_FONT))
        .label_style(font(SMALL_FONT))
        .axis_style(BLACK.stroke_width(PIXEL))
        .set_all_tick_mark_size(4 * PIXEL)
        .bold_line_style(BLACK.mix(0.13).stroke_width(PIXEL * 3 / 4))
        .light_line_style(BLACK.mix(0.06).stroke_width(PIXEL / 2))
        .draw()?;
    // Markers go on top, so that no curve hides a measurement.
    for mark in [Mark::Band, Mark::Line, Mark::Points] {
        for entry in figure.series.iter().enumerate().filter(|(_, series)| series.mark == mark) {
            for points in entry.1.points.split(|point| !is_shown(figure, point)) {
                style::draw(chart.plotting_area(), entry, points)?;
            }
        }
    }
    // The frame goes last, over the caps of the error bars that it cuts off.
    let (x, y) = (chart.x_range(), chart.y_range());
    let frame = [(x.start, y.start), (x.start, y.end), (x.end, y.end), (x.end, y.start)];
    let frame = PathElement::new([&frame[..], &frame[..2]].concat(), BLACK.stroke_width(PIXEL));
    chart.plotting_area().draw(&frame)
}

/// Draws the legend beside the chart. Plotters' own legend would cover data, and cannot wrap a
/// label.
fn draw_legend(
    mut area: DrawingArea<SVGBackend, Shift>,
    figure: &Figure,
    labels: &[Vec<String>],
) -> Drawn {
    for (entry, lines) in figure.series.iter().enumerate().zip(labels) {
        for (row, line) in lines.iter().enumerate() {
            write_line(&area.margin(0, 0, SWATCH + MARGIN / 2, 0), line, SMALL_FONT)?;
            if row == 0 {
                let swatch = area.clone().shrink((0, 0), (SWATCH, LINE));
                let axis = || Axis::fit(Scale::Linear, [-1.0, 1.0]);
                let swatch = ChartBuilder::on(&swatch).build_cartesian_2d(axis(), axis())?;
                let ends = [-1.0, 1.0].map(|x| Point { x, y: 0.0, error: 0.5 });
                let centre = [Point { x: 0.0, y: 0.0, error: 0.0 }];
                let sample = if entry.1.mark == Mark::Points { &centre[..] } else { &ends };
                style::draw(swatch.plotting_area(), entry, sample)?;
            }
            area = area.margin(LINE, 0, 0, 0);
        }
    }
    Ok(())
}

/// Writes in the top left corner of the area.
fn write_line(area: &DrawingArea<SVGBackend, Shift>, line: &str, size: u32) -> Drawn {
    area.draw_text(line, &font(size).pos(Pos::new(HPos::Left, VPos::Center)), (0, LINE as i32 / 2))
}

fn font(size: u32) -> TextStyle<'static> {
    // Plotters divides a font's size by 1.24.
    ("Helvetica, Arial, sans-serif", f64::from(size) * 1.24).into()
}

/// Breaks text into lines. Control characters are spelled out, because plotters escapes only
/// markup.
fn wrapped(text: &str, columns: usize) -> impl Iterator<Item = String> {
    let lines = textwrap::fill(&on_one_line(text), columns);
    Vec::from_iter(lines.lines().map(str::to_owned)).into_iter()
}

/// A generous guess at the width of a text, since the viewer chooses the font. Plotters' own guess
/// counts bytes, which is far off for symbols.
fn text_width(text: &str, size: u32) -> u32 {
    let hundredths = text.chars().map(|c| match c {
        ' ' | '.' | ',' | '(' | ')' | 'i' | 'l' | 't' | 'f' | 'r' => 38,
        'm' | 'w' | 'M' | 'W' | '@' | '%' | '\u{2e80}'.. => 100,
        'A'..='Z' | '=' | '<' | '>' | '&' | '−' | '×' => 80,
        _ => 64,
    });
    size * hundredths.sum::<u32>() / 100
}

//! How a series looks.

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::axis::Axis;
use crate::report::figure::{Mark, Point, Series, Stroke};

/// Plotters rounds to whole units, so drawing this much finer than a pixel keeps curves smooth.
pub(super) const PIXEL: u32 = 20;

pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The colour-blind-safe colours of Okabe and Ito without their yellow, then five of Paul Tol's.
const PALETTE: [u32; 12] = [
    0x0072b2, 0xd55e00, 0x009e73, 0x000000, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x882255, 0x999933,
    0x332288, 0x888888, 0x44aa99,
];

/// Draws unbroken `points` in the style of the series at this `index` in its figure.
pub(super) fn draw(
    area: &DrawingArea<SVGBackend, Cartesian2d<Axis, Axis>>,
    (index, series): (usize, &Series),
    points: &[Point],
) -> Drawn {
    let index = series.colour.unwrap_or(index);
    let [_, red, green, blue] = PALETTE[index % PALETTE.len()].to_be_bytes();
    let colour = RGBColor(red, green, blue);

    if series.mark == Mark::Points || points.len() < 2 {
        let (ink, radius) = (colour.filled().stroke_width(PIXEL * 9 / 10), 3 * PIXEL as i32);
        for &Point { x, y, error } in points {
            if error > 0.0 {
                area.draw(&ErrorBar::new_vertical(x, y - error, y, y + error, ink, 4 * PIXEL))?;
            }
            // Shapes tell series apart without colour, and shift when the colours repeat.
            let (centre, side) = (EmptyElement::at((x, y)), radius * 5 / 4);
            let diamond = [(0, -side), (side, 0), (0, side), (-side, 0)];
            let square = [-1, 1].map(|sign| (sign * radius * 5 / 6, sign * radius * 5 / 6));
            match (index % 4 + index / PALETTE.len()) % 4 {
                0 => area.draw(&Circle::new((x, y), radius, ink)),
                1 => area.draw(&(centre + Rectangle::new(square, ink))),
                2 => area.draw(&TriangleMarker::new((x, y), radius * 7 / 5, ink)),
                _ => area.draw(&(centre + Polygon::new(diamond, ink))),
            }?;
        }
        return Ok(());
    }

    let edge = |errors: f64| points.iter().map(move |p| (p.x, p.y + errors * p.error));
    if series.mark == Mark::Band {
        let outline = Vec::from_iter(edge(1.0).chain(edge(-1.0).rev()));
        area.draw(&Polygon::new(outline, colour.mix(0.22)))?;
    }
    let (line, pen) = (Vec::from_iter(edge(0.0)), colour.stroke_width(PIXEL * 9 / 5));
    match series.stroke {
        Stroke::Solid => area.draw(&PathElement::new(line, pen)),
        Stroke::Dashed => area.draw(&DashedPathElement::new(line, 7 * PIXEL, 4 * PIXEL, pen)),
        Stroke::Dotted => area.draw(&DashedPathElement::new(line, 2 * PIXEL, 3 * PIXEL, pen)),
    }
}

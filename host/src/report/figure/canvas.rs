//! Lines, markers and text, drawn through plotters.

use std::io;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::series::Stroke;

/// Plotters rounds to whole units, so drawing this much finer than a pixel keeps curves smooth.
const UNITS_PER_PIXEL: f64 = 20.0;
/// Plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;
const MARKER_RADIUS: f64 = 2.8;

/// The colour-blind-safe colours of Okabe and Ito without their yellow, then five of Paul Tol's.
const PALETTE: [u32; 12] = [
    0x0072b2, 0xd55e00, 0x009e73, 0x000000, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x882255, 0x999933,
    0x332288, 0x888888, 0x44aa99,
];

/// Pixels from the left and from the top.
pub(super) type Position = (f64, f64);
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

pub(super) fn palette(index: usize) -> RGBColor {
    let [_, red, green, blue] = PALETTE[index % PALETTE.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

/// A generous guess, since the viewer chooses the font.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let ems = text.chars().map(|c| match c {
        ' ' | '.' | ',' | '(' | ')' | 'i' | 'l' | 't' | 'f' | 'r' => 0.38,
        'm' | 'w' | 'M' | 'W' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '=' | '<' | '>' | '&' | '−' | '×' => 0.8,
        _ => 0.64,
    });
    size * ems.sum::<f64>()
}

pub(super) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

impl Canvas<'_> {
    /// The SVG document of what `draw` puts on a white page of this size.
    pub(super) fn svg(size: Position, draw: impl FnOnce(&Canvas) -> Drawn) -> Drawn<String> {
        let size = (size.0.ceil(), size.1.ceil());
        let (width, height) = units(size);
        let mut svg = String::new();
        {
            let backend = SVGBackend::with_string(&mut svg, (width as u32, height as u32));
            let canvas = Canvas(backend.into_drawing_area());
            canvas.0.fill(&WHITE)?;
            draw(&canvas)?;
            canvas.0.present()?;
        }
        // The view box stays in fine units, while the page gets its size in pixels.
        let fine = format!(r#"width="{width}" height="{height}""#);
        let page = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, size.0, size.1);
        Ok(svg.replacen(&fine, &page, 1))
    }

    pub(super) fn line(&self, path: &[Position], colour: RGBColor, width: f64) -> Drawn {
        self.0.draw(&PathElement::new(all_units(path), pen(colour, width)))
    }

    pub(super) fn curve(&self, path: &[Position], colour: RGBColor, stroke: Stroke) -> Drawn {
        let ((dash, gap), width) = match stroke {
            Stroke::Solid => return self.line(path, colour, 1.7),
            Stroke::Dashed => (units((7.0, 4.0)), 1.7),
            Stroke::Dotted => (units((2.0, 3.0)), 2.0),
        };
        self.0.draw(&DashedPathElement::new(all_units(path), dash, gap, pen(colour, width)))
    }

    pub(super) fn shade(&self, outline: &[Position], colour: RGBColor) -> Drawn {
        self.0.draw(&Polygon::new(all_units(outline), colour.mix(0.22)))
    }

    /// The marker of a palette entry. Its shape tells series apart without colour.
    pub(super) fn marker(&self, (x, y): Position, index: usize) -> Drawn {
        let fill = palette(index).filled();
        let corners: &[Position] = match index % 4 {
            0 => return self.0.draw(&Circle::new(units((x, y)), unit(MARKER_RADIUS), fill)),
            1 => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            2 => &[(0.0, -1.4), (1.25, 0.8), (-1.25, 0.8)],
            _ => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
        };
        let place = |&(dx, dy): &Position| units((x + dx * MARKER_RADIUS, y + dy * MARKER_RADIUS));
        self.0.draw(&Polygon::new(corners.iter().map(place).collect::<Vec<_>>(), fill))
    }

    /// One line of text, centred vertically. Plotters escapes markup, but no control characters.
    pub(super) fn text(&self, text: &str, at: Position, size: f64, anchor: HPos) -> Drawn {
        if text.is_empty() {
            Ok(())
        } else {
            self.0.draw_text(text, &font(size, anchor), units(at))
        }
    }

    /// Centred text that reads upwards.
    pub(super) fn upright_text(&self, text: &str, at: Position, size: f64) -> Drawn {
        let style = font(size, HPos::Center).transform(FontTransform::Rotate270);
        self.0.draw_text(text, &style, units(at))
    }
}

fn font(size: f64, anchor: HPos) -> TextStyle<'static> {
    let font = ("Helvetica, Arial, sans-serif", size * UNITS_PER_PIXEL * FONT_FACTOR);
    TextStyle::from(font.into_font()).pos(Pos::new(anchor, VPos::Center))
}

fn pen(colour: RGBColor, width: f64) -> ShapeStyle {
    colour.stroke_width(unit(width) as u32)
}

fn unit(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn units((x, y): Position) -> (i32, i32) {
    (unit(x), unit(y))
}

fn all_units(path: &[Position]) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = path.iter().copied().map(units).collect();
    path.dedup();
    path
}

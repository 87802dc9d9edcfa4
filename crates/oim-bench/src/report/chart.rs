//! Drawing charts, as SVG and as PDF.

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;
use svg2pdf::usvg;

use super::Style;
use super::axis::Axis;

pub const WIDTH: u32 = 400;
pub const HEIGHT: u32 = 340;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The width of a character of the legend, on the generous side.
const CHARACTER: i32 = 7;
/// A line with more points than this gets no markers.
const MARKED_POINTS: usize = 25;

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// The ends of its band; for a bar, `low` is its foot.
    pub low: f64,
    pub high: f64,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, low: y, high: y }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Line,
    /// Bars of this width, from 0. They are see-through, so that series may overlap.
    Bars(f64),
    /// Solid bars of width 1, each from its `low`.
    Stack,
}

#[derive(Debug, Clone)]
pub struct Series {
    name: String,
    style: Style,
    shape: Shape,
    points: Vec<Point>,
}

impl Series {
    pub fn new(name: &str, style: Style, shape: Shape, points: Vec<Point>) -> Self {
        Self { name: name.to_owned(), style, shape, points }
    }

    /// The corners of each point's bar or band.
    fn boxes(&self) -> impl Iterator<Item = [(f64, f64); 2]> + '_ {
        self.points.iter().map(|point| match self.shape {
            Shape::Line => [(point.x, point.low), (point.x, point.high)],
            Shape::Bars(width) => [(point.x - width / 2.0, 0.0), (point.x + width / 2.0, point.y)],
            Shape::Stack => [(point.x - 0.5, point.low), (point.x + 0.5, point.y)],
        })
    }
}

/// One panel.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    x_label: &'static str,
    y_label: &'static str,
    log_y: bool,
    series: Vec<Series>,
}

impl Chart {
    pub fn new(title: &str, x_label: &'static str, y_label: &'static str, mut series: Vec<Series>) -> Self {
        series.retain(|series| !series.points.is_empty());
        let title = if title.chars().count() > 44 {
            title.chars().take(43).chain(['…']).collect()
        } else {
            title.to_owned()
        };
        Self { title: title.replace(char::is_control, " "), x_label, y_label, log_y: false, series }
    }

    pub fn logarithmic(self) -> Self {
        Self { log_y: true, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    pub fn svg(&self) -> Result<String> {
        grid(std::slice::from_ref(self), 1)
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
        area.draw(&Text::new(self.title.as_str(), (16, 8), (FONT, 17).into_font()))?;
        let (mut x, mut y) = (22, 38);
        for series in &self.series {
            let width = 22 + CHARACTER * series.name.chars().count() as i32;
            if x + width > WIDTH as i32 + 10 {
                (x, y) = (22, y + 16);
            }
            let corners: Vec<_> = series.style.marker.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
            area.draw(&Polygon::new(corners, series.style.colour.filled()))?;
            area.draw(&Text::new(series.name.as_str(), (x + 9, y - 5), (FONT, 14).into_font()))?;
            x += width;
        }
        let corners = || self.series.iter().flat_map(Series::boxes).flatten();
        let axes = (
            Axis::around(corners().map(|corner| corner.0), false),
            Axis::around(corners().map(|corner| corner.1), self.log_y),
        );
        let mut chart = ChartBuilder::on(area)
            .margin_top(y + 16)
            .margin_right(18)
            .margin_left(6)
            .margin_bottom(6)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(axes.0, axes.1)?;
        (chart.configure_mesh().x_labels(7).y_labels(7).max_light_lines(0).bold_line_style(BLACK.mix(0.08)))
            .label_style((FONT, 14))
            .axis_desc_style((FONT, 15))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .draw()?;
        for series in &self.series {
            let colour = series.style.colour;
            if series.shape == Shape::Line {
                let band = series
                    .boxes()
                    .map(|[low, _]| low)
                    .chain(series.points.iter().rev().map(|point| (point.x, point.high)));
                chart.draw_series([Polygon::new(band.collect::<Vec<_>>(), colour.mix(0.12).filled())])?;
            } else {
                let fill = colour.mix(if series.shape == Shape::Stack { 1.0 } else { 0.65 }).filled();
                chart.draw_series(
                    series
                        .boxes()
                        .filter(|[foot, top]| top.1 > foot.1)
                        .map(|corners| Rectangle::new(corners, fill)),
                )?;
            }
        }
        for Series { style, points, .. } in self.series.iter().filter(|series| series.shape == Shape::Line) {
            chart.draw_series(LineSeries::new(
                points.iter().map(|point| (point.x, point.y)),
                style.colour.stroke_width(style.width),
            ))?;
            let marker = |point: &Point| {
                EmptyElement::at((point.x, point.y))
                    + Polygon::new(style.marker.to_vec(), style.colour.filled())
            };
            chart.draw_series(points.iter().filter(|_| points.len() <= MARKED_POINTS).map(marker))?;
        }
        Ok(())
    }
}

/// The charts in rows of `columns`, as one SVG.
pub fn grid(charts: &[Chart], columns: usize) -> Result<String> {
    let (mut svg, rows) = (String::new(), charts.len().div_ceil(columns));
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH * columns as u32, HEIGHT * rows as u32))
            .into_drawing_area();
        root.fill(&WHITE)?;
        charts
            .iter()
            .zip(root.split_evenly((rows, columns)))
            .try_for_each(|(chart, area)| chart.draw(&area))?;
        root.present()?;
    }
    Ok(svg)
}

/// The same picture as a PDF with its font embedded, so that it needs no font on any machine.
pub fn pdf(svg: &str) -> Result<Vec<u8>> {
    let mut options = usvg::Options::default();
    options
        .fontdb_mut()
        .load_font_source(usvg::fontdb::Source::Binary(std::sync::Arc::new(dejavu::sans::regular())));
    let tree = usvg::Tree::from_str(svg, &options)?;
    let pdf = svg2pdf::to_pdf(&tree, Default::default(), Default::default());
    Ok(sort_resources(&pdf.map_err(|error| anyhow!("cannot make a PDF: {error}"))?))
}

/// The library lists resources, as lines like `/xo7 22 0 R`, in the order of a hash map. Sorting
/// them makes the file repeatable, and moves no object.
fn sort_resources(pdf: &[u8]) -> Vec<u8> {
    let is_resource = |line: &[u8]| {
        matches!(
            line.trim_ascii_start(),
            [b'/', b'a'..=b'z', b'a'..=b'z', b'0'..=b'9', .., b' ', b'0', b' ', b'R', b'\n']
        )
    };
    let mut lines: Vec<&[u8]> = pdf.split_inclusive(|&byte| byte == b'\n').collect();
    lines.chunk_by_mut(|a, b| is_resource(a) && is_resource(b)).for_each(<[_]>::sort_unstable);
    lines.concat()
}

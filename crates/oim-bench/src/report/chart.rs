//! Drawing charts, as SVG and as PDF.

use std::ops::Range;

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use svg2pdf::usvg;

use super::Style;
use crate::output::printable;

pub const WIDTH: u32 = 400;
pub const HEIGHT: u32 = 340;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// The width of a character of the legend, on the generous side.
const CHARACTER: i32 = 7;
const ROW: i32 = 18;
/// Two pixels make a point.
const PIXELS_PER_INCH: f32 = 144.0;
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
    /// A line with an error bar at each point, in place of a band.
    Whiskers,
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
        Self { name: printable(name).chars().take(40).collect(), style, shape, points }
    }

    /// The corners of each point's bar or band.
    fn boxes(&self) -> impl Iterator<Item = [(f64, f64); 2]> + '_ {
        self.points.iter().map(|point| match self.shape {
            Shape::Line | Shape::Whiskers => [(point.x, point.low), (point.x, point.high)],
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
    /// Whether its figure has one legend for all panels.
    shares_legend: bool,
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
        Self { title: printable(&title), x_label, y_label, log_y: false, shares_legend: false, series }
    }

    pub fn logarithmic(self) -> Self {
        Self { log_y: true, ..self }
    }

    pub fn sharing_legend(self) -> Self {
        Self { shares_legend: true, ..self }
    }

    pub fn titled(&self, title: &str) -> Self {
        Self { title: Self::new(title, "", "", Vec::new()).title, ..self.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    pub fn svg(&self) -> Result<String> {
        grid(std::slice::from_ref(self), 1, (WIDTH, HEIGHT), false)
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
        let heights = self.corners().map(|corner| corner.1);
        if self.log_y {
            let Range { start, end } = around(heights.map(f64::log10));
            // A little more than whole decades, or rounding would drop the ticks at the ends.
            self.draw_on(
                area,
                (0.999 * 10f64.powf(start.floor())..1.001 * 10f64.powf(end.ceil())).log_scale(),
            )
        } else {
            self.draw_on(area, around(heights))
        }
    }

    fn corners(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(Series::boxes).flatten()
    }

    fn draw_on<Y>(&self, area: &DrawingArea<SVGBackend, Shift>, y_axis: Y) -> Result<()>
    where
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        // A narrow panel, as in a paper, has smaller type and fewer ticks.
        let (is_narrow, own) = (
            area.dim_in_pixel().0 < WIDTH,
            Vec::from_iter(self.series.iter().filter(|_| !self.shares_legend)),
        );
        let (small, ticks) = if is_narrow { (2, 5) } else { (0, 7) };
        area.draw(&Text::new(self.title.as_str(), (16, 8), (FONT, 17 - small).into_font()))?;
        let top = 30 + draw_legend(&own, area, 30)?;
        let mut chart = ChartBuilder::on(area)
            .margin_top(top + 4)
            .margin_right(18 - 4 * small)
            .margin_left(6 - 2 * small)
            .margin_bottom(6)
            .x_label_area_size(42)
            .y_label_area_size(70 - 7 * small)
            .build_cartesian_2d(around(self.corners().map(|corner| corner.0)), y_axis)?;
        (chart
            .configure_mesh()
            .x_labels(ticks)
            .y_labels(ticks)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08)))
        .label_style((FONT, 14 - small))
        .axis_desc_style((FONT, 15 - small / 2))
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
            } else if series.shape == Shape::Whiskers {
                let bars = series.points.iter().filter(|point| point.high > point.low);
                chart.draw_series(bars.flat_map(|point| {
                    let cap =
                        |y| EmptyElement::at((point.x, y)) + PathElement::new([(-3, 0), (3, 0)], colour);
                    [cap(point.low), cap(point.high)]
                }))?;
                chart.draw_series(series.boxes().map(|ends| PathElement::new(ends, colour)))?;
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
        for Series { style, points, .. } in
            self.series.iter().filter(|series| matches!(series.shape, Shape::Line | Shape::Whiskers))
        {
            let (line, stroke) =
                (points.iter().map(|point| (point.x, point.y)), style.colour.stroke_width(style.width));
            match style.dashes {
                Some((dash, gap)) => chart.draw_series(DashedLineSeries::new(line, dash, gap, stroke))?,
                None => chart.draw_series(LineSeries::new(line, stroke))?,
            };
            let marker = |point: &Point| {
                EmptyElement::at((point.x, point.y))
                    + Polygon::new(style.marker.to_vec(), style.colour.filled())
            };
            chart.draw_series(points.iter().filter(|_| points.len() <= MARKED_POINTS).map(marker))?;
        }
        Ok(())
    }
}

/// A range that holds all `values`, with a little room.
fn around(values: impl Iterator<Item = f64>) -> Range<f64> {
    let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
    let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
    let room = if high - low > 1e-9 { 0.04 * (high - low) } else { 0.5 };
    low - room..high + room
}

fn tick(value: &f64) -> String {
    // Rounding drops the noise of adding up steps, and adding 0 the sign of −0.
    let value = (value * 1e9).round() / 1e9 + 0.0;
    let plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
    if plain { value.to_string() } else { format!("{value:e}") }.replace('-', "−")
}

/// Where each entry of a legend starts, in rows of at most `width`.
fn legend_places(series: &[&Series], width: u32) -> Vec<(i32, i32)> {
    let place = |next: &mut (i32, i32), series: &&Series| {
        let own = 50 + CHARACTER * series.name.chars().count() as i32;
        let at = if next.0 > 16 && next.0 + own > width as i32 + 10 { (16, next.1 + ROW) } else { *next };
        *next = (at.0 + own, at.1);
        Some(at)
    };
    series.iter().scan((16, ROW / 2), place).collect()
}

fn legend_height(series: &[&Series], width: u32) -> i32 {
    legend_places(series, width).last().map_or(0, |last| last.1 + ROW / 2)
}

/// Returns its height.
fn draw_legend(series: &[&Series], area: &DrawingArea<SVGBackend, Shift>, top: i32) -> Result<i32> {
    for (Series { name, style, shape, .. }, (x, y)) in
        series.iter().zip(legend_places(series, area.dim_in_pixel().0))
    {
        let (y, (dash, gap)) = (top + y, style.dashes.unwrap_or((32, 0)));
        for start in
            (0..32).step_by((dash + gap) as usize).filter(|_| matches!(shape, Shape::Line | Shape::Whiskers))
        {
            area.draw(&PathElement::new(
                [(x + start, y), (x + 32.min(start + dash as i32), y)],
                style.colour.stroke_width(style.width),
            ))?;
        }
        area.draw(&Polygon::new(
            style.marker.iter().map(|(dx, dy)| (x + 16 + dx, y + dy)).collect::<Vec<_>>(),
            style.colour.filled(),
        ))?;
        area.draw(&Text::new(name.as_str(), (x + 36, y - 5), (FONT, 14).into_font()))?;
    }
    Ok(legend_height(series, area.dim_in_pixel().0))
}

fn shared_series(charts: &[Chart]) -> Vec<&Series> {
    let mut seen = std::collections::HashSet::new();
    charts
        .iter()
        .filter(|chart| chart.shares_legend)
        .flat_map(|chart| &chart.series)
        .filter(|series| seen.insert(&series.name))
        .collect()
}

fn picture(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Result<()>,
) -> Result<String> {
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        draw(&root)?;
        root.present()?;
    }
    Ok(svg)
}

/// The legend that the charts share, if they do.
pub fn legend(charts: &[Chart]) -> Result<Option<String>> {
    let (series, width) = (shared_series(charts), 3 * WIDTH / 2);
    (!series.is_empty())
        .then(|| {
            picture((width, legend_height(&series, width) as u32), |area| {
                draw_legend(&series, area, 0).map(drop)
            })
        })
        .transpose()
}

/// The charts in rows of `columns`, each of the given size, as one SVG.
pub fn grid(
    charts: &[Chart],
    columns: usize,
    (width, height): (u32, u32),
    with_legend: bool,
) -> Result<String> {
    let (series, rows) =
        (shared_series(if with_legend { charts } else { &[] }), charts.len().div_ceil(columns));
    let top = legend_height(&series, width * columns as u32);
    picture((width * columns as u32, height * rows as u32 + top as u32), |root| {
        draw_legend(&series, root, 0)?;
        charts
            .iter()
            .zip(root.margin(top, 0, 0, 0).split_evenly((rows, columns)))
            .try_for_each(|(chart, area)| chart.draw(&area))
    })
}

/// The same picture as a PDF with its font embedded, so that it needs no font on any machine.
pub fn pdf(svg: &str) -> Result<Vec<u8>> {
    let mut options = usvg::Options::default();
    options
        .fontdb_mut()
        .load_font_source(usvg::fontdb::Source::Binary(std::sync::Arc::new(dejavu::sans::regular())));
    let tree = usvg::Tree::from_str(svg, &options)?;
    let pdf = svg2pdf::to_pdf(&tree, Default::default(), svg2pdf::PageOptions { dpi: PIXELS_PER_INCH });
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

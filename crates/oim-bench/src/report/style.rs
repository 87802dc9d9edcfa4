//! One colour and marker for each thing, from Okabe and Ito's colour-blind-safe palette.

use plotters::style::RGBColor;

use crate::options::Algorithm;

#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub colour: RGBColor,
    /// The corners of its marker, in pixels from the centre.
    pub marker: &'static [(i32, i32)],
    /// The width of its line, in pixels.
    pub width: u32,
    /// The lengths of its dashes and gaps, so that lines differ in grey too.
    pub dashes: Option<(u32, u32)>,
}

const ROUND: &[(i32, i32)] = &[(-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2)];
const LARGE_ROUND: &[(i32, i32)] = &[(-2, -6), (2, -6), (6, -2), (6, 2), (2, 6), (-2, 6), (-6, 2), (-6, -2)];
const SQUARE: &[(i32, i32)] = &[(-3, -3), (3, -3), (3, 3), (-3, 3)];
const UP: &[(i32, i32)] = &[(0, -5), (4, 3), (-4, 3)];
const DOWN: &[(i32, i32)] = &[(0, 5), (4, -3), (-4, -3)];
const DIAMOND: &[(i32, i32)] = &[(0, -5), (5, 0), (0, 5), (-5, 0)];

/// Algorithms take these in turn. The lists differ in length, so that no pair repeats.
const COLOURS: [RGBColor; 7] = [
    RGBColor(110, 110, 110),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(0, 0, 0),
    RGBColor(213, 94, 0),
];
const MARKERS: [&[(i32, i32)]; 6] = [DOWN, UP, SQUARE, DIAMOND, LARGE_ROUND, ROUND];

const DASHES: [Option<(u32, u32)>; 5] = [Some((2, 4)), Some((5, 4)), Some((10, 5)), None, None];

impl Style {
    pub const POSITIVE: Self = Self { colour: RGBColor(86, 180, 233), marker: UP, width: 2, dashes: None };
    pub const NEGATIVE: Self = Self { colour: RGBColor(213, 94, 0), marker: DOWN, width: 2, dashes: None };
    pub const NEUTRAL: Self =
        Self { colour: RGBColor(170, 170, 170), marker: SQUARE, width: 2, dashes: None };
    pub const PLAIN: Self = Self { colour: RGBColor(60, 60, 60), marker: ROUND, width: 2, dashes: None };

    pub fn of(algorithm: Algorithm) -> Self {
        // `auto` is drawn first and broadest, so that it still shows where `sandwich` matches it.
        Self { width: if algorithm == Algorithm::Auto { 4 } else { 2 }, ..Self::numbered(algorithm as usize) }
    }

    pub fn numbered(number: usize) -> Self {
        Self {
            colour: COLOURS[number % COLOURS.len()],
            marker: MARKERS[number % MARKERS.len()],
            width: 2,
            dashes: DASHES[number % DASHES.len()],
        }
    }

    /// From neutral grey towards the colour of fans or of critics, as `#rrggbb`.
    pub fn opinion_colour(opinion: f64) -> String {
        let (RGBColor(r, g, b), RGBColor(grey, ..)) =
            (if opinion > 0.0 { Self::POSITIVE } else { Self::NEGATIVE }.colour, Self::NEUTRAL.colour);
        let [r, g, b] = [r, g, b]
            .map(|full| (f64::from(grey) + opinion.abs() * (f64::from(full) - f64::from(grey))) as u8);
        format!("#{r:02x}{g:02x}{b:02x}")
    }
}

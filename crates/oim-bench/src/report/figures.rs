//! Which figures there are, and what goes into each.

use super::Style;
use super::chart::{Chart, Point, Series, Shape};
use super::summary::{SummaryRow, summarise};
use crate::experiment::tables::{ItemRow, Sweep, Tables};
use crate::options::Algorithm;
use crate::options::WeightScheme;
use crate::output::name_of;
use crate::pipeline::plan::Z;

const TIME_NOTE: &str = "Times are of runs that stand alone and share no samples, measured on the timed items only; \
    their band is the range of those runs, or a 95% interval if there are five or more.";

pub struct Figure {
    /// Its file's name.
    pub name: String,
    pub caption: String,
    pub charts: Vec<Chart>,
    pub columns: usize,
}

/// Net opinion and time over one sweep, under one scheme of weights.
fn sweep_charts(summary: &[SummaryRow], sweep: Sweep, weights: WeightScheme, title: &str) -> [Chart; 2] {
    let series = |value: fn(&SummaryRow) -> [f64; 3]| {
        let of = |&algorithm: &Algorithm| {
            let rows = summary
                .iter()
                .filter(|row| (row.experiment, row.weights, row.algorithm) == (sweep, weights, algorithm));
            let point = |row: &SummaryRow| {
                let [y, low, high] = value(row);
                Point { x: if sweep == Sweep::K { row.k as f64 } else { row.epsilon }, y, low, high }
            };
            Series::new(&name_of(algorithm), Style::of(algorithm), Shape::Line, rows.map(point).collect())
        };
        <Algorithm as clap::ValueEnum>::value_variants().iter().rev().map(of).collect()
    };
    let x_label = if sweep == Sweep::K { "seeds k" } else { "error parameter ε" };
    [
        Chart::new(
            title,
            x_label,
            "total opinion (users)",
            series(|row| [row.net, row.net_low, row.net_high]),
        ),
        Chart::new(
            title,
            x_label,
            "time (s)",
            series(|row| [row.seconds, row.seconds_low, row.seconds_high]),
        )
        .logarithmic(),
    ]
}

/// Opinion in the first row and time in the second, with a column for each panel.
fn sweep_figure(name: String, sweep: Sweep, panels: impl Iterator<Item = [Chart; 2]>) -> Figure {
    let (opinion, time): (Vec<_>, Vec<_>) =
        panels.filter(|[opinion, _]| !opinion.is_empty()).map(|[opinion, time]| (opinion, time)).unzip();
    let against = if sweep == Sweep::K { "the number of seeds" } else { "ε, for the paper's algorithm" };
    let caption = format!(
        "Total opinion and time against {against}. Opinion is the mean over items, with its 95% band. {TIME_NOTE}"
    );
    Figure { name, caption, columns: opinion.len(), charts: [opinion, time].concat() }
}

/// One dataset's figures.
pub fn of_run(tables: &Tables, summary: &[SummaryRow]) -> Vec<Figure> {
    let schemes = tables.schemes();
    let titled = |weights| format!("{} weights", name_of(weights));
    let sweeps = [Sweep::K, Sweep::Epsilon].map(|sweep| {
        sweep_figure(
            name_of(sweep),
            sweep,
            schemes.iter().map(|&weights| sweep_charts(summary, sweep, weights, &titled(weights))),
        )
    });
    let weights = schemes.iter().map(|&weights| {
        let bins = || tables.weights.iter().filter(|bin| bin.weights == weights);
        let edges = bins().map(|bin| bin.edges).sum::<usize>().max(1) as f64;
        let width = bins().next().map_or(1.0, |bin| bin.to - bin.from);
        let points =
            bins().map(|bin| Point::at(bin.from + width / 2.0, 100.0 * bin.edges as f64 / edges)).collect();
        Chart::new(
            &titled(weights),
            "edge probability",
            "edges (%)",
            vec![Series::new("edges", Style::PLAIN, Shape::Bars(width), points)],
        )
    });
    let figure = |name: &str, caption: &str, charts: Vec<Chart>| Figure {
        name: name.to_owned(),
        caption: caption.to_owned(),
        columns: charts.len(),
        charts,
    };
    let inputs = [
        figure(
            "weights",
            "The distribution of edge probabilities. The last bar holds all higher ones too.",
            weights.collect(),
        ),
        figure(
            "opinions",
            "Predicted opinions of each sampled item; and how the expected opinion compares with the true one on test ratings, with its 95% band.",
            [Some(opinions(&tables.items)), calibration(tables)].into_iter().flatten().collect(),
        ),
    ];
    sweeps.into_iter().chain(inputs).filter(|figure| !figure.charts.is_empty()).collect()
}

/// The paper's panels, with one column for each dataset.
pub fn across(all: &[Tables]) -> Vec<Figure> {
    let summaries: Vec<_> = all.iter().map(summarise).collect();
    let schemes: std::collections::BTreeSet<_> = all.iter().flat_map(Tables::schemes).collect();
    let figure = |(sweep, weights): (Sweep, WeightScheme)| {
        let panel = |(tables, summary): (&Tables, &Vec<SummaryRow>)| {
            sweep_charts(summary, sweep, weights, &format!("{}, {}", tables.manifest.title, name_of(weights)))
        };
        sweep_figure(
            format!("{}-{}", name_of(sweep), name_of(weights)),
            sweep,
            all.iter().zip(&summaries).map(panel),
        )
    };
    let all = [Sweep::K, Sweep::Epsilon]
        .into_iter()
        .flat_map(|sweep| schemes.iter().map(move |&weights| (sweep, weights)));
    all.map(figure).filter(|figure| !figure.charts.is_empty()).collect()
}

fn opinions(items: &[ItemRow]) -> Chart {
    let shares = |item: &ItemRow| {
        let users = (item.positive + item.neutral + item.negative).max(1) as f64;
        [0, item.positive, item.positive + item.neutral, users as usize]
            .map(|count| 100.0 * count as f64 / users)
    };
    let mut stacks: Vec<[f64; 4]> = items.iter().map(shares).collect();
    stacks.sort_by(|a, b| (b[1] + b[2]).total_cmp(&(a[1] + a[2])));
    let layer = |(layer, (name, style))| {
        let point = |(stack, x): (&[f64; 4], u32)| Point {
            low: stack[layer],
            ..Point::at(x.into(), stack[layer + 1])
        };
        Series::new(name, style, Shape::Stack, stacks.iter().zip(1..).map(point).collect())
    };
    let layers = [("positive", Style::POSITIVE), ("neutral", Style::NEUTRAL), ("negative", Style::NEGATIVE)];
    Chart::new(
        "Opinions by item",
        "items, best liked first",
        "users (%)",
        layers.into_iter().enumerate().map(layer).collect(),
    )
}

fn calibration(tables: &Tables) -> Option<Chart> {
    let bins = &tables.manifest.accuracy.as_ref()?.calibration;
    let observed = bins.iter().map(|bin| Point {
        x: bin.expected,
        y: bin.observed,
        low: bin.observed - Z * bin.stderr,
        high: bin.observed + Z * bin.stderr,
    });
    let ideal = [bins.first()?, bins.last()?].map(|bin| Point::at(bin.expected, bin.expected));
    let series = vec![
        Series::new("ideal", Style::NEUTRAL, Shape::Line, ideal.to_vec()),
        Series::new("test ratings", Style::PLAIN, Shape::Line, observed.collect()),
    ];
    Some(Chart::new("Calibration", "expected opinion (−1 to 1)", "mean true opinion (−1 to 1)", series))
}

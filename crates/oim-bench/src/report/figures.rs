//! Which figures there are, and what goes into each.

use std::collections::BTreeSet;

use clap::ValueEnum;

use super::Style;
use super::chart::{Chart, Point, Series, Shape};
use super::statistics::Z;
use super::summary::{SummaryRow, summarise};
use crate::experiment::tables::{Contender, ItemRow, Sweep, Tables};
use crate::options::{Algorithm, WeightScheme};
use crate::output::name_of;

const TIME_NOTE: &str = "Times are of runs that stand alone and share no samples, measured on the timed \
                         items only; their bar is the range of those runs, or a 95% interval if there are \
                         five or more.";

pub struct Figure {
    /// Its file's name.
    pub name: String,
    pub caption: String,
    pub charts: Vec<Chart>,
    pub columns: usize,
    /// For a paper: the same panels, in pairs.
    pub pairs: Vec<Chart>,
}

/// An algorithm looks the same in every panel that has the same `contenders`.
fn style_of(contender: &Contender, contenders: &BTreeSet<&Contender>) -> Style {
    match contender {
        Contender::Own(algorithm) => Style::of(*algorithm),
        _ => Style::numbered(
            Algorithm::value_variants().len()
                + 2
                + contenders
                    .iter()
                    .filter(|&&other| other < contender && matches!(other, Contender::Outside(_)))
                    .count(),
        ),
    }
}

/// Net opinion and time over one sweep, under one scheme of weights.
fn sweep_charts(
    summary: &[SummaryRow],
    contenders: &BTreeSet<&Contender>,
    (sweep, weights): (Sweep, WeightScheme),
    title: &str,
) -> [Chart; 2] {
    let series = |value: fn(&SummaryRow) -> Option<[f64; 3]>| {
        let of = |&contender: &&Contender| {
            let rows = summary
                .iter()
                .filter(|row| (row.experiment, row.weights, &row.algorithm) == (sweep, weights, contender));
            let point = |row: &SummaryRow| {
                value(row).map(|[y, low, high]| Point {
                    x: if sweep == Sweep::K { row.k as f64 } else { row.epsilon },
                    y,
                    low,
                    high,
                })
            };
            Series::new(
                &contender.label(),
                style_of(contender, contenders),
                Shape::Whiskers,
                rows.filter_map(point).collect(),
            )
        };
        let (auto, others): (Vec<_>, Vec<_>) =
            contenders.iter().rev().partition(|&&contender| *contender == Algorithm::Auto);
        auto.into_iter().chain(others).map(of).collect()
    };
    let x_label = if sweep == Sweep::K { "k" } else { "ε" };
    let opinion = series(|row| {
        let margin = row.difference.zip(row.difference_high).map_or(0.0, |(mean, high)| high - mean);
        Some([row.net, row.net - margin, row.net + margin])
    });
    let time = series(|row| (row.seconds > 0.0).then_some([row.seconds, row.seconds_low, row.seconds_high]));
    [
        Chart::new(title, x_label, "total opinion", opinion),
        Chart::new(title, x_label, "time (s)", time).logarithmic(),
    ]
    .map(Chart::sharing_legend)
}

/// Opinion in the first row and time in the second, with a column for each panel.
fn sweep_figure(name: String, sweep: Sweep, panels: impl Iterator<Item = (String, [Chart; 2])>) -> Figure {
    let panels: Vec<_> = panels.filter(|(_, [opinion, _])| !opinion.is_empty()).collect();
    let lettered = panels.iter().zip('a'..).flat_map(|((title, [opinion, time]), letter)| {
        [opinion.titled(&format!("({letter}) {title}")), time.titled("")]
    });
    let pairs = lettered.collect();
    let (opinion, time): (Vec<_>, Vec<_>) =
        panels.into_iter().map(|(_, [opinion, time])| (opinion, time)).unzip();
    let (against, base) = if sweep == Sweep::K {
        ("the number of seeds", "the baseline")
    } else {
        ("ε, for the paper's algorithm", "the smallest ε")
    };
    let caption = format!(
        "Total opinion and time against {against}. Opinion is the mean over items, and its bar is the 95% \
         interval of the difference from {base}, item by item. {TIME_NOTE}"
    );
    Figure { name, caption, columns: opinion.len(), charts: [opinion, time].concat(), pairs }
}

/// One dataset's figures.
pub fn of_run(tables: &Tables, summary: &[SummaryRow]) -> Vec<Figure> {
    let (schemes, contenders) = (tables.schemes(), summary.iter().map(|row| &row.algorithm).collect());
    let titled = |weights| format!("{} weights", name_of(weights));
    let sweeps = [Sweep::K, Sweep::Epsilon].map(|sweep| {
        sweep_figure(
            name_of(sweep),
            sweep,
            schemes.iter().map(|&weights| {
                (name_of(weights), sweep_charts(summary, &contenders, (sweep, weights), &titled(weights)))
            }),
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
        pairs: Vec::new(),
    };
    let inputs = [
        figure(
            "weights",
            "The distribution of edge probabilities. The last bar holds all higher ones too.",
            weights.collect(),
        ),
        figure(
            "opinions",
            "Predicted opinions of each sampled item; and how the expected opinion compares with the true \
             one on test ratings, with its 95% band.",
            [(!tables.manifest.is_classic()).then(|| opinions(&tables.items)), calibration(tables)]
                .into_iter()
                .flatten()
                .collect(),
        ),
    ];
    sweeps.into_iter().chain(inputs).filter(|figure| !figure.charts.is_empty()).collect()
}

/// The paper's panels, with one column for each dataset.
pub fn across(all: &[&Tables]) -> Vec<Figure> {
    let summaries: Vec<_> = all.iter().copied().map(summarise).collect();
    let contenders = summaries.iter().flatten().map(|row| &row.algorithm).collect();
    let schemes: BTreeSet<_> = all.iter().flat_map(|tables| tables.schemes()).collect();
    let figure = |(sweep, weights): (Sweep, WeightScheme)| {
        let panel = |(tables, summary): (&&Tables, &Vec<SummaryRow>)| {
            let label = tables.manifest.label();
            let charts = sweep_charts(
                summary,
                &contenders,
                (sweep, weights),
                &format!("{label}, {}", name_of(weights)),
            );
            (label, charts)
        };
        sweep_figure(
            format!("{}-{}", name_of(sweep), name_of(weights)),
            sweep,
            all.iter().zip(&summaries).map(panel),
        )
    };
    let runs = all;
    let all = [Sweep::K, Sweep::Epsilon]
        .into_iter()
        .flat_map(|sweep| schemes.iter().map(move |&weights| (sweep, weights)));
    all.map(figure)
        .chain(swept(runs, &summaries, &contenders))
        .filter(|figure| !figure.charts.is_empty())
        .collect()
}

/// The net opinion at the largest k against the swept key, if there is one alone and it is a number.
fn swept(
    all: &[&Tables],
    summaries: &[Vec<SummaryRow>],
    contenders: &BTreeSet<&Contender>,
) -> Option<Figure> {
    let value = |tables: &&Tables| {
        if let [(_, value)] = &tables.manifest.swept[..] { value.parse::<f64>().ok() } else { None }
    };
    let (values, key) =
        (all.iter().map(value).collect::<Option<Vec<_>>>()?, &all.first()?.manifest.swept[0].0);
    let chart = |weights: WeightScheme| {
        let of = |&contender: &&Contender| {
            let point = |(summary, &x): (&Vec<SummaryRow>, &f64)| {
                let row = summary.iter().rfind(|row| {
                    (row.experiment, row.weights, &row.algorithm) == (Sweep::K, weights, contender)
                })?;
                Some(Point { x, y: row.net, low: row.net_low, high: row.net_high })
            };
            let mut points: Vec<Point> = summaries.iter().zip(&values).filter_map(point).collect();
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            Series::new(&contender.label(), style_of(contender, contenders), Shape::Whiskers, points)
        };
        Chart::new(
            &format!("{key}, {}", name_of(weights)),
            "value",
            "total opinion",
            contenders.iter().map(of).collect(),
        )
        .sharing_legend()
    };
    let charts: Vec<Chart> = all[0].schemes().into_iter().map(chart).collect();
    let caption =
        format!("Total opinion at the largest k against {key}: the mean over items, with its 95% interval.");
    Some(Figure { name: "sweep".to_owned(), caption, columns: charts.len(), charts, pairs: Vec::new() })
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

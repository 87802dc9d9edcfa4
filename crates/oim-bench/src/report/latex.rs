//! The main table for a paper. It needs no package.

use super::summary::SummaryRow;
use crate::experiment::tables::Sweep;
use crate::output::name_of;

/// Text that stays text. The braces keep a leading `[` or `*` from joining the line break before it.
fn text(text: &str) -> String {
    let escape = |character| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        _ if character.is_control() => " ".to_owned(),
        _ => character.to_string(),
    };
    format!("{{{}}}", text.chars().map(escape).collect::<String>())
}

/// Each run's rows at its largest k.
pub fn table<'a>(runs: impl IntoIterator<Item = (String, &'a [SummaryRow])>) -> String {
    let head = "Data & Weights & Algorithm & $k$ & Total opinion & Lead & Time (s) \\\\";
    let mut table = format!(
        "% Means with 95% intervals. A lead is over the baseline, item by \
         item.\n\\begin{{tabular}}{{lllrrrr}}\n\\hline\n{head}\n\\hline\n"
    );
    for (label, summary) in runs {
        let by_k = || summary.iter().filter(|row| row.experiment == Sweep::K);
        for row in by_k().filter(|row| Some(row.k) == by_k().map(|row| row.k).max()) {
            let margin = |high: Option<f64>, mean: f64| {
                high.map(|high| format!(" \\pm {:.1}", high - mean)).unwrap_or_default()
            };
            let cells = [
                text(&label),
                text(&name_of(row.weights)),
                text(&row.algorithm.label()),
                row.k.to_string(),
                format!("${:.1}{}$", row.net, margin((row.items > 1).then_some(row.net_high), row.net)),
                row.difference.map_or("--".to_owned(), |mean| {
                    format!("${mean:+.1}{}$", margin(row.difference_high, mean))
                }),
                if row.seconds > 0.0 { format!("{:.3}", row.seconds) } else { "--".to_owned() },
            ];
            table += &(cells.join(" & ") + " \\\\\n");
        }
        table += "\\hline\n";
    }
    table + "\\end{tabular}\n"
}

//! The main table for a paper. It is plain ASCII, and needs no package.

use unicode_normalization::UnicodeNormalization;

use super::summary::SummaryRow;
use crate::experiment::tables::Sweep;
use crate::output::{name_of, printable};

/// The combining accents that plain LaTeX can set, and its command for each.
const ACCENTS: [(char, char); 12] = [
    ('\u{300}', '`'),
    ('\u{301}', '\''),
    ('\u{302}', '^'),
    ('\u{303}', '~'),
    ('\u{304}', '='),
    ('\u{306}', 'u'),
    ('\u{307}', '.'),
    ('\u{308}', '"'),
    ('\u{30a}', 'r'),
    ('\u{30b}', 'H'),
    ('\u{30c}', 'v'),
    ('\u{327}', 'c'),
];
/// Other characters that its fonts have, each followed by what sets it.
const SYMBOLS: &str = r#"\ \textbackslash{} ~ \textasciitilde{} ^ \textasciicircum{} < \textless{} > \textgreater{}
    | \textbar{} " \texttt{"} ß \ss{} æ \ae{} Æ \AE{} œ \oe{} Œ \OE{} ø \o{} Ø \O{} ł \l{} Ł \L{} ı \i{} – \textendash{}
    — \textemdash{} ‘ ` ’ ' “ `` ” '' … \dots{} × $\times$ ± $\pm$ ≤ $\leq$ ≥ $\geq$ ≈ $\approx$ − $-$ → $\to$ ∞ $\infty$
    α $\alpha$ β $\beta$ γ $\gamma$ δ $\delta$ ε $\varepsilon$ ϵ $\epsilon$ ζ $\zeta$ η $\eta$ θ $\theta$ ι $\iota$
    κ $\kappa$ λ $\lambda$ μ $\mu$ µ $\mu$ ν $\nu$ ξ $\xi$ ο $o$ π $\pi$ ρ $\rho$ σ $\sigma$ ς $\varsigma$ τ $\tau$
    υ $\upsilon$ φ $\varphi$ χ $\chi$ ψ $\psi$ ω $\omega$ Γ $\Gamma$ Δ $\Delta$ Θ $\Theta$ Λ $\Lambda$ Ξ $\Xi$ Π $\Pi$
    Σ $\Sigma$ Φ $\Phi$ Ψ $\Psi$ Ω $\Omega$"#;

/// A character that the fonts lack is given by its number, which keeps different names apart.
fn escape(character: char) -> String {
    let words: Vec<&str> = SYMBOLS.split_whitespace().collect();
    if let Some(symbol) = words.chunks(2).find(|symbol| symbol[0].starts_with(character)) {
        return symbol[1].to_owned();
    }
    let accent = |mark: char| ACCENTS.iter().find(|accent| accent.0 == mark).map(|accent| accent.1);
    match character.nfd().collect::<Vec<char>>()[..] {
        [mark @ ('&' | '%' | '$' | '#' | '_' | '{' | '}')] => format!("\\{mark}"),
        [plain @ ' '..='~'] => plain.to_string(),
        [letter, mark]
            if letter.is_ascii_alphabetic()
                && let Some(accent) = accent(mark) =>
        {
            format!("\\{accent}{{{letter}}}")
        }
        _ => format!("[U+{:04X}]", u32::from(character)),
    }
}

/// Text that stays text. The braces keep a leading `[` or `*` from joining the line break before it.
fn text(text: &str) -> String {
    format!("{{{}}}", printable(text).nfc().map(escape).collect::<String>())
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

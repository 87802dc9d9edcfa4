//! The claims of the paper's text, each judged from the tables by a rule that is fixed here.
//!
//! The paper's "OIM" is `sandwich`. A claim holds if the whole 95% interval of a paired difference
//! over items is on its side, fails if the whole interval is on the other, and is unclear otherwise.

use std::collections::BTreeMap;

use serde::Serialize;

use super::statistics::Estimate;
use crate::experiment::tables::{RunRow, Sweep, Tables};
use crate::options::Algorithm::{self, DegreeDiscount, Imm, Random, Sandwich};
use crate::options::WeightScheme;
use crate::output::name_of;

/// "Marginally" and "close to 0": within this share of the sandwich algorithm's net opinion.
const MARGINAL: f64 = 0.1;
/// Times are "close" within this factor, and "much slower" beyond the next.
const CLOSE: f64 = 3.0;
const MUCH_SLOWER: f64 = 10.0;
const BASELINES: [Algorithm; 3] = [Random, DegreeDiscount, Imm];

/// In order of precedence: a claim with several parts gets the first verdict that any part has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Fails,
    Unclear,
    Holds,
}

#[derive(Debug, Clone, Serialize)]
pub struct Claim {
    pub claim: &'static str,
    /// Empty if the claim does not depend on the weights.
    pub weights: Option<WeightScheme>,
    pub figure: String,
    pub verdict: Verdict,
}

type Finding = Option<(String, Verdict)>;

fn above(estimate: Estimate, threshold: f64) -> Verdict {
    match estimate.ends() {
        _ if estimate.margin.is_none() => Verdict::Unclear,
        (low, _) if low > threshold => Verdict::Holds,
        (_, high) if high < threshold => Verdict::Fails,
        _ => Verdict::Unclear,
    }
}

fn below(estimate: Estimate, threshold: f64) -> Verdict {
    above(Estimate { mean: -estimate.mean, ..estimate }, -threshold)
}

fn all(parts: impl IntoIterator<Item = Finding>) -> Finding {
    let (figures, verdicts): (Vec<_>, Vec<_>) =
        parts.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
    Some((figures.join("; "), verdicts.into_iter().min()?))
}

/// The runs under one scheme of weights.
struct Runs<'a> {
    rows: Vec<&'a RunRow>,
    ks: Vec<usize>,
}

impl Runs<'_> {
    fn at(&self, algorithm: Algorithm, k: usize) -> Vec<&RunRow> {
        self.rows
            .iter()
            .copied()
            .filter(|row| (row.experiment, row.k) == (Sweep::K, k) && row.algorithm == algorithm)
            .collect()
    }

    fn largest(&self, algorithm: Algorithm) -> Vec<&RunRow> {
        self.at(algorithm, self.ks.last().copied().unwrap_or(0))
    }

    /// The sandwich algorithm's `value` minus a baseline's, at the largest k.
    fn lead(&self, baseline: Algorithm, value: fn(&RunRow) -> f64) -> Option<Estimate> {
        paired(&self.largest(Sandwich), &self.largest(baseline), |a, b| Some(value(a) - value(b)))
    }

    fn marginal(&self) -> Option<f64> {
        Some(MARGINAL * Estimate::of(self.largest(Sandwich).iter().map(|row| row.net))?.mean.abs())
    }

    /// The runs at the smallest and the largest ε.
    fn epsilon_ends(&self) -> Option<[Vec<&RunRow>; 2]> {
        let swept = || self.rows.iter().copied().filter(|row| row.experiment == Sweep::Epsilon);
        let ends = [f64::min, f64::max].map(|pick| swept().map(|row| row.epsilon).reduce(pick));
        (ends[0]? < ends[1]?)
            .then(|| ends.map(|end| swept().filter(|row| Some(row.epsilon) == end).collect()))
    }

    /// The logarithm of the factor by which time falls while that of ε grows by `span`,
    /// from each timed item's slope.
    fn saving(&self, span: f64) -> Option<Estimate> {
        let mut timed: Vec<_> =
            self.rows.iter().filter(|row| row.experiment == Sweep::Epsilon && row.timed).collect();
        timed.sort_by(|a, b| a.item.cmp(&b.item).then(a.epsilon.total_cmp(&b.epsilon)));
        let slope = |rows: &[&&RunRow]| {
            let [fine, .., coarse] = rows else { return None };
            Some(
                span * (fine.seconds.max(1e-9) / coarse.seconds.max(1e-9)).ln()
                    / (coarse.epsilon / fine.epsilon).ln(),
            )
        };
        Estimate::of(timed.chunk_by(|a, b| a.item == b.item).filter_map(slope))
    }

    /// The logarithm of one algorithm's time over another's. Each of the first's timed items gives one value,
    /// its mean over k.
    fn slowness(&self, slow: Algorithm, fast: Algorithm) -> Option<Estimate> {
        let timed = |algorithm, k| {
            self.at(algorithm, k)
                .into_iter()
                .filter(|row| row.timed)
                .map(|row| (&row.item, row.seconds.max(1e-9).ln()))
        };
        let mut by_item: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for &k in &self.ks {
            let other = Estimate::of(timed(fast, k).map(|time| time.1))?.mean;
            timed(slow, k).for_each(|(item, log)| by_item.entry(item).or_default().push(log - other));
        }
        match by_item.len() {
            // The seeds of IMM are chosen once for all items, so only k varies.
            1 => Estimate::of(by_item.into_values().flatten()),
            _ => Estimate::of(by_item.into_values().filter_map(|logs| Some(Estimate::of(logs)?.mean))),
        }
    }

    fn always_best(&self) -> Finding {
        let mut cases = Vec::new();
        for (baseline, &k) in
            BASELINES.into_iter().flat_map(|baseline| self.ks.iter().map(move |k| (baseline, k)))
        {
            cases.extend(
                paired(&self.at(Sandwich, k), &self.at(baseline, k), |a, b| Some(a.net - b.net))
                    .map(|lead| (above(lead, 0.0), lead, baseline, k)),
            );
        }
        let count = |verdict| cases.iter().filter(|case| case.0 == verdict).count();
        let (verdict, lead, baseline, k) =
            cases.iter().min_by(|a, b| a.0.cmp(&b.0).then(a.1.mean.total_cmp(&b.1.mean)))?;
        let (ahead, behind) = (count(Verdict::Holds), count(Verdict::Fails));
        Some((
            format!(
                "ahead in {ahead} and behind in {behind} of {} cases; weakest lead {lead}, over {} at k = \
                 {k}",
                cases.len(),
                name_of(baseline)
            ),
            *verdict,
        ))
    }
}

fn paired(
    a: &[&RunRow],
    b: &[&RunRow],
    difference: impl Fn(&RunRow, &RunRow) -> Option<f64>,
) -> Option<Estimate> {
    Estimate::of(a.iter().filter_map(|a| difference(a, b.iter().find(|b| b.item == a.item)?)))
}

fn factor(log: Estimate) -> String {
    let show = |log: f64| if log > 2.3 { format!("{:.0}", log.exp()) } else { format!("{:.2}", log.exp()) };
    format!("{}× ({} to {})", show(log.mean), show(log.ends().0), show(log.ends().1))
}

/// Every claim that the tables can speak to. Those about Ciao alone are judged on Ciao, and their
/// counterparts on all other data.
pub fn check(tables: &Tables) -> Vec<Claim> {
    let (is_ciao, mut claims) = (tables.manifest.dataset.as_deref() == Some("ciao"), Vec::new());
    if tables.manifest.is_classic() {
        return claims;
    }
    let mut add = |claim, weights, finding: Finding| {
        claims.extend(finding.map(|(figure, verdict)| Claim { claim, weights, figure, verdict }))
    };
    let items = || tables.items.iter().map(|item| (item.positive as f64, item.negative as f64));
    if is_ciao {
        let share = Estimate::of(items().map(|(positive, negative)| 100.0 * f64::from(positive > negative)));
        add(
            "Almost all items (over 90%) have more positive than negative users",
            None,
            share.map(|share| (format!("{share}% of items"), above(share, 90.0))),
        );
    } else {
        let tilt = Estimate::of(
            items().map(|(positive, negative)| (positive - negative) / (positive + negative).max(1.0)),
        );
        let finding = tilt.map(|tilt| {
            (format!("(positive − negative) / both: {tilt}"), above(tilt, -0.33).min(below(tilt, 0.33)))
        });
        add("Positive and negative opinions are balanced (within 2 to 1)", None, finding);
    }

    for scheme in tables.schemes() {
        let rows: Vec<&RunRow> = tables.runs.iter().filter(|row| row.weights == scheme).collect();
        let ks: std::collections::BTreeSet<usize> =
            rows.iter().filter(|row| row.experiment == Sweep::K).map(|row| row.k).collect();
        let (runs, weights) = (Runs { rows, ks: ks.into_iter().collect() }, Some(scheme));
        let lead_over = |baseline, judge: &dyn Fn(Estimate) -> Option<Verdict>| {
            let lead = runs.lead(baseline, |row| row.net)?;
            Some((format!("lead over {} {lead}", name_of(baseline)), judge(lead)?))
        };
        if let Some([fine, coarse]) = runs.epsilon_ends() {
            let loss = paired(&fine, &coarse, |a, b| Some(a.net - b.net));
            add(
                "Total opinion falls as ε grows",
                weights,
                loss.map(|loss| (format!("smallest ε minus largest: {loss}"), above(loss, 0.0))),
            );
            let saving = runs.saving((coarse[0].epsilon / fine[0].epsilon).ln());
            add(
                "Running time falls as ε grows",
                weights,
                saving.map(|saving| {
                    (format!("smallest ε over largest: {}", factor(saving)), above(saving, 0.0))
                }),
            );
        }
        add("OIM beats every baseline at every k", weights, runs.always_best());
        let fewer = runs
            .lead(Imm, |row| row.negative)
            .map(|more| (format!("critics minus IMM's {more}"), below(more, 0.0)));
        let more = runs
            .lead(Imm, |row| row.positive)
            .map(|more| (format!("fans minus IMM's {more}"), above(more, 0.0)));
        add("OIM reaches more fans and fewer critics than IMM", weights, all([more, fewer]));
        if is_ciao {
            let parts = [DegreeDiscount, Imm]
                .map(|baseline| lead_over(baseline, &|lead| Some(below(lead, runs.marginal()?))));
            add("OIM is only marginally (under 10%) better than DegDis and IMM", weights, all(parts));
        } else {
            let near_zero = |baseline| {
                let net = Estimate::of(runs.largest(baseline).iter().map(|row| row.net))?;
                Some((format!("{} {net}", name_of(baseline)), below(net, runs.marginal()?)))
            };
            add(
                "Rand and IMM score near 0 (under 10% of OIM) or below",
                weights,
                all([Random, Imm].map(near_zero)),
            );
            add(
                "OIM is significantly better than every baseline",
                weights,
                all(BASELINES.map(|baseline| lead_over(baseline, &|lead| Some(above(lead, 0.0))))),
            );
        }
        let close = runs.slowness(Sandwich, Imm).map(|log| {
            (format!("OIM over IMM: {}", factor(log)), above(log, -CLOSE.ln()).min(below(log, CLOSE.ln())))
        });
        add("OIM's time is close to IMM's (within 3×)", weights, close);
        let slower = |(slow, fast)| {
            runs.slowness(slow, fast).map(|log| {
                (
                    format!("{} over {}: {}", name_of(slow), name_of(fast), factor(log)),
                    above(log, MUCH_SLOWER.ln()),
                )
            })
        };
        add(
            "OIM and IMM are much (over 10×) slower than DegDis and Rand",
            weights,
            all([(Sandwich, DegreeDiscount), (Imm, DegreeDiscount), (Sandwich, Random), (Imm, Random)]
                .map(slower)),
        );
    }
    claims
}

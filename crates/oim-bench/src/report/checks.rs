//! What the checks of learned probabilities show, in words and as JSON.

use std::fmt;

use oim_core::{CalibrationBin, Delays, HeldOut, Score, ShuffleTest};
use serde_json::{Value, json};

use crate::options::Span;
use crate::output::aligned;
use crate::pipeline::Learned;
use crate::pipeline::learn::SIGNIFICANT;
use crate::pipeline::load::verdict::Verdict;

/// With fewer adoptions after an influencer's, a warning says that little can be learned.
const FEW_ADOPTIONS: u64 = 300;
const CALIBRATED: std::ops::RangeInclusive<f64> = 0.8..=1.25;

/// What training has learned of influence, as a line.
pub fn describe_contagion(model: &oim_gnn::Model) -> Option<String> {
    let (found, in_seconds) = (model.contagion()?, model.data().times.as_ref()?.in_seconds);
    Some(match found.strength > 0.0 {
        true => format!(
            "About {:.1}% of purchases were prompted by an influencer's, after {} on average.\n",
            100.0 * found.share,
            Span::of(found.delay, in_seconds)
        ),
        false => format!(
            "The times of {} purchases that an influencer shares show no influence, so campaigns count no word of mouth.\n",
            found.cases
        ),
    })
}

pub(super) fn sentence(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::NoEvidence => {
            "The log cannot tell influence from shared taste: its timing shows no evidence of influence."
        }
        Verdict::Weak => {
            "For the most part, the log cannot tell influence from shared taste: its timing shows only a \
             little influence."
        }
        Verdict::Clear => "The log's timing shows influence beyond shared taste, though it is no experiment.",
    }
}

impl Learned {
    pub(crate) const COLUMNS: [&str; 4] =
        ["hidden items", "probabilities", "log-loss", "predicted / observed"];

    pub(crate) fn tests(&self) -> [(&'static str, Option<&HeldOut>); 2] {
        [("random", self.found.held_out.as_ref()), ("newest", self.found.newest.as_ref())]
    }

    fn totals(&self) -> [u64; 2] {
        [&self.found.actions, &self.found.unprompted]
            .map(|counts| counts.iter().map(|&count| u64::from(count)).sum())
    }

    fn mean_probability(&self) -> f64 {
        self.found.probabilities.iter().map(|&p| f64::from(p)).sum::<f64>() / self.edges.len() as f64
    }

    pub(crate) fn findings(&self) -> Vec<String> {
        let ([actions, unprompted], shuffled) = (self.totals(), self.found.shuffled);
        let mut lines = vec![
            sentence(self.verdict()).to_owned(),
            format!(
                "{} adoptions follow an influencer's, {:.2} times the {:.0} ± {:.0} that do when each \
                 item's times are shuffled. Read the probabilities as an upper bound on influence.",
                shuffled.observed,
                self.ratio(),
                shuffled.mean,
                shuffled.deviation
            ),
            format!(
                "The other {unprompted} of {actions} actions needed no influencer, and no edge is credited \
                 with them, nor with the {:.0}% of those that follow which would have happened anyway. The \
                 mean probability is {:.4}.",
                100.0 * self.found.coincidence,
                self.mean_probability()
            ),
        ];
        if self.excess() <= -SIGNIFICANT {
            lines.push(
                "Fewer follow than by chance, so the links may point the wrong way; try --reversed."
                    .to_owned(),
            );
        }
        if shuffled.observed < FEW_ADOPTIONS {
            lines.push(
                "The log is thin, so these figures are rough, and most edges have only the probability of \
                 their kind."
                    .to_owned(),
            );
        }
        lines.push(match self.delays() {
            Some(Delays { quantiles, seen }) => {
                let [half, most] = [0.5, 0.9]
                    .map(|share| Span::Seconds(quantiles[(share * (quantiles.len() - 1) as f64) as usize]));
                format!(
                    "Half of the adoptions that a friend brings about come within {half}, and nine in ten \
                     within {most}. The log ended too soon to show about {:.0}% of them.",
                    100.0 * (1.0 - seen)
                )
            }
            None => "The log has no real clock, since its times are neither dates nor times since 1970. So \
                     it shows no delays, and a deadline can only be in steps."
                .to_owned(),
        });
        lines.extend(self.tests().map(|(name, test)| describe(name, test)));
        lines
    }

    pub(crate) fn cells(&self) -> Vec<Vec<String>> {
        let tests = self.tests().into_iter().filter_map(|(name, test)| Some((name, test?)));
        let rows = tests.flat_map(|(name, test)| {
            [("learned", test.learned), ("a constant", test.constant), ("1/in-degree", test.in_degree)]
                .map(|(way, score)| (name, way, score))
        });
        rows.map(|(name, way, score)| {
            vec![
                name.to_owned(),
                way.to_owned(),
                format!("{:.5}", score.log_loss),
                format!("{:.2}", score.calibration),
            ]
        })
        .collect()
    }

    /// The checks as `--json` prints them.
    pub fn json(&self) -> Value {
        let score = |score: Score| json!({ "log_loss": score.log_loss, "calibration": score.calibration });
        let bin = |bin: &CalibrationBin| {
            json!({
                "trials": bin.trials,
                "predicted": bin.predicted,
                "observed": bin.observed,
            })
        };
        let test = |test: &HeldOut| {
            json!({
                "items": test.items,
                "trials": test.trials,
                "adoptions": test.adoptions,
                "learned": score(test.learned),
                "constant": score(test.constant),
                "in_degree": score(test.in_degree),
                "bins": test.bins.iter().map(bin).collect::<Vec<_>>(),
            })
        };
        let ([actions, unprompted], ShuffleTest { observed, mean, deviation, shuffles, .. }) =
            (self.totals(), self.found.shuffled);
        let delays = self.delays().map(|delays| {
            json!({
                "quantiles": delays.quantiles,
                "seen": delays.seen,
            })
        });
        json!({
            "users": self.users.len(),
            "edges": self.edges.len(),
            "items": self.items,
            "actions": actions,
            "unprompted": unprompted,
            "coincidence": self.found.coincidence,
            "mean_probability": self.mean_probability(),
            "held_out": self.found.held_out.as_ref().map(test),
            "newest": self.found.newest.as_ref().map(test),
            "shuffled": {
                "observed": observed,
                "mean": mean,
                "deviation": deviation,
                "shuffles": shuffles,
                "ratio": self.ratio(),
            },
            "verdict": self.verdict(),
            "delays": delays,
            "notes": self.findings(),
        })
    }
}

fn describe(name: &str, test: Option<&HeldOut>) -> String {
    let Some(HeldOut { items, learned, constant, .. }) = test else {
        return format!("There are too few adoptions to test the probabilities on {name} items.");
    };
    let gain = 100.0 * (1.0 - learned.log_loss / constant.log_loss);
    let doubt = if gain <= 0.0 || !CALIBRATED.contains(&learned.calibration) {
        " So do not rely on their totals for such items."
    } else {
        ""
    };
    format!(
        "On {items} hidden {name} items, their log-loss is {:.1}% {} than a constant's, and they predict \
         {:.2} times the adoptions that followed.{doubt}",
        gain.abs(),
        if gain > 0.0 { "lower" } else { "higher" },
        learned.calibration
    )
}

impl fmt::Display for Learned {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if !self.cells().is_empty() {
            writeln!(formatter, "{}", aligned(&Self::COLUMNS, 2, self.cells()))?;
        }
        self.findings().iter().try_for_each(|line| writeln!(formatter, "{line}"))
    }
}

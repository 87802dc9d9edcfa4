//! A plan in words: its table, its totals and its caveats.

use std::fmt;

use oim_core::Certificate;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::pipeline::load::opinions::{Valuation, tally};
use crate::pipeline::plan::advice::about;
use crate::pipeline::plan::reader::Reader;
use crate::pipeline::plan::{
    Adoption, CONTACT, Contact, GroupRow, MoneyBound, Plan, Row, STEP, Scenario, Step, interval,
};

use crate::options::{OpinionKind, WeightScheme};
use crate::output::{aligned, name_of};

/// Below this share of the bound, a plan says that much better seeds are not ruled out.
const CLOSE: f64 = 0.9;
const MOSTLY_NEUTRAL: f64 = 0.85;

impl Plan {
    /// The least that the seeds are worth, as a part of the bound. It fails as seldom as the bound does.
    fn proven_share(&self) -> Option<f64> {
        let (found, Certificate { upper_bound, confidence, .. }) =
            (self.evaluation.as_ref()?, self.certificate?);
        // An outcome that no simulation has shown may still have this chance. It is taken to be as bad as
        // any, or 0.
        let unseen = (-(1.0 - confidence).ln() / found.outcomes.len() as f64).min(1.0);
        let worst = found.outcomes.iter().copied().fold(0.0, f64::min);
        let least = found.net
            - Normal::standard().inverse_cdf(confidence) * found.stderr
            - unseen * (found.net - worst);
        (upper_bound > 0.0).then(|| least / upper_bound)
    }

    /// The totals, as sentences.
    pub(crate) fn findings(&self, reader: Reader) -> Vec<String> {
        let mut lines = Vec::new();
        if let (Some(found), Some(chance)) = (&self.evaluation, self.chance_negative()) {
            let ([low, high], new) =
                (interval(found), if self.subject.uptake.is_some() { "new " } else { "" });
            lines.push(format!(
                "Net opinion {:.2} (95% interval {low:.2} to {high:.2}): {:.2} {new}fans and {:.2} \
                 {new}critics, over {} simulations.",
                found.net,
                found.positive,
                found.negative,
                found.outcomes.len()
            ));
            lines.push(format!("The campaign ends net negative in {:.1}% of them.", 100.0 * chance));
        }
        if let Some(Adoption { new_adopters, horizon, known_adopters, next_adopters, .. }) = self.adoption() {
            let reached = new_adopters
                .filter(|_| self.network.verdict.is_none())
                .map(|reached| format!(" The seeds are expected to reach {reached:.2} of them."))
                .unwrap_or_default();
            let basis = match self.network.verdict {
                Some(_) => "Whoever is reached takes the item up, and counts unless they would have been",
                None => "Each user counts by their chance of being",
            };
            lines.push(match self.period() {
                Some(period) => format!(
                    "{basis} among the {next_adopters:.1} adopters that are forecast for the next \
                     {period}.{reached}"
                ),
                None => format!(
                    "{basis} among the item's next {next_adopters:.0} adopters, which is {horizon} times \
                     the {known_adopters:.0} so far, as far as there are users. That number is assumed, not \
                     forecast.{reached}"
                ),
            });
        }
        if let Some(willing) =
            self.rows().iter().filter_map(|row| row.acceptance).reduce(|sum, chance| sum + chance)
        {
            lines.push(format!(
                "Seeds may say no: {willing:.1} of the {} are expected to take part.",
                self.choice.seeds.len()
            ));
        }
        let budget =
            self.constraints.budget.map(|budget| format!(" of a budget of {budget}")).unwrap_or_default();
        lines.extend(self.cost().map(|cost| format!("The seeds cost {cost}{budget}.")));
        if let Some(Certificate { upper_bound, confidence, .. }) = self.certificate {
            let percent = |confidence: f64| (confidence * 1e8 + 1e-3).floor() / 1e6;
            lines.push(format!(
                "With {}% confidence no seed set exceeds {upper_bound:.2}.",
                percent(confidence)
            ));
            lines.extend(self.proven_share().filter(|&share| share > 0.0 && confidence > 0.5).map(|share| {
                let (both, share) = (percent(2.0 * confidence - 1.0), (100.0 * share.min(1.0)).floor());
                format!(
                    "Allowing for the simulations' error too, with about {both}% confidence these seeds \
                     reach at least {share}% of the best possible."
                )
            }));
        }
        if let Some(MoneyBound { most_profit, least_cost, confidence }) = self.money_bound {
            let sure = format!("With {}% confidence no seeds", about(100.0 * confidence));
            lines.extend(most_profit.map(|most| format!("{sure} make a profit above {most:.2}.")));
            lines.extend(least_cost.map(|least| match self.cost() {
                Some(_) => format!("{sure} reach the target for less than {least:.2}."),
                None => {
                    format!("{sure} reach the target that are fewer than {}.", (least - 1e-9).ceil().max(0.0))
                }
            }));
        }
        lines.extend(self.choice.guarantee.map(|share| {
            format!(
                "Except with the chance δ, they reach at least {:.1}% as many users as the best seeds.",
                100.0 * share
            )
        }));
        if self.certificate.is_none()
            && self.goal.goal().is_none()
            && self.choice.stable.is_some()
            && !self.choice.seeds.is_empty()
        {
            let hint = reader.hint("; --certify bounds what any could reach");
            lines.push(format!("These are the best seeds found, not proven the best{hint}."));
        }
        let ratio = self.choice.sandwich.as_ref().and_then(|bound| bound.ratio);
        lines.extend(ratio.map(|ratio| {
            format!("The paper's data-dependent ratio is {ratio:.3}, on the sample that chose the seeds.")
        }));
        lines.extend(
            self.scenarios
                .iter()
                .filter(|_| !self.choice.seeds.is_empty())
                .map(|scenario| self.describe(scenario)),
        );
        lines.push(self.basis(reader));
        lines
    }

    fn describe(&self, &Scenario { factor, net, changed, rechosen_net, .. }: &Scenario) -> String {
        let search = match changed.zip(rechosen_net) {
            Some((0, _)) => ", and a quick new search keeps them all".to_owned(),
            Some((changed, other)) if other <= net => format!(
                "; a quick new search changes {changed} of the {}, and does no better",
                self.choice.seeds.len()
            ),
            Some((changed, other)) => format!(
                "; a quick new search changes {changed} of the {}, and gets {other:.2}",
                self.choice.seeds.len()
            ),
            None => String::new(),
        };
        format!(
            "With the probabilities times {}, these seeds get {net:.2}{search}.",
            (factor * 1e3).round() / 1e3
        )
    }

    /// What the totals rest on.
    pub(crate) fn basis(&self, reader: Reader) -> String {
        match (self.network.verdict, self.network.weights) {
            (Some(verdict), _) => format!(
                "The probabilities were learned from a log, and are an upper bound on influence. {}",
                verdict.sentence()
            ),
            (None, WeightScheme::File) => "The probabilities are the file's. Unless they were measured, the \
                                           total is for comparing seed sets, and is no forecast."
                .to_owned(),
            (None, weights) => format!(
                "The probabilities are assumed ({} weights), so the total is for comparing seed sets, and \
                 is no forecast.{}",
                name_of(weights),
                reader.hint(" oim learn fits them to a log.")
            ),
        }
    }

    /// Why the answer is not all that was asked for.
    pub(crate) fn caveats(&self, reader: Reader) -> Vec<String> {
        let (mut notes, chosen) = (Vec::new(), self.choice.seeds.len());
        match self.request {
            Some((_, k)) if chosen >= k || self.goal.is_about_money() || self.control.is_some() => {}
            Some((_, k)) if self.constraints.exactly_k && chosen < self.network.users.len() => {
                notes.push(format!(
                    "Only {chosen} of the {k} places could be filled: the budget and the lists allow no \
                     more seeds."
                ))
            }
            Some(_) if chosen > 0 && self.constraints.budget.is_some() => {}
            Some(_) if chosen == 0 && self.subject.opinions.iter().all(|&opinion| opinion <= 0.0) => {
                notes.push(
                    "No seeds: every user is negative or neutral, so no seed can gain anything.".to_owned(),
                );
            }
            Some(_) if chosen == self.network.users.len() => {
                notes.push(format!("There are only {chosen} users."))
            }
            Some((_, k)) => notes.push(format!(
                "Chose {chosen} seeds, not {k}: the search found no other that adds to them.{}",
                reader.hint(" --exactly-k fills every place.")
            )),
            None => {}
        }
        if self.evaluation.as_ref().is_some_and(|found| interval(found)[1] < 0.0 && found.outcomes.len() > 1)
        {
            notes.push(
                "In simulations that played no part in the choice, these seeds do worse than choosing \
                 nobody."
                    .to_owned(),
            );
        }
        let [fans, neutral, critics] = tally(&self.subject.opinions);
        let share = neutral as f64 / (fans + neutral + critics) as f64;
        if self.subject.valuation == Some(Valuation::Opinion(OpinionKind::Threshold))
            && (share >= MOSTLY_NEUTRAL || fans == 0)
        {
            notes.push(format!(
                "The threshold leaves {:.0}% of users neutral and {fans} fans, so it hides most of what the \
                 model knows.{}",
                (100.0 * share).floor(),
                reader.hint(" Try --interest, or --opinion expected, or a smaller --tau.")
            ));
        }
        if self.choice.truncated {
            notes.push(
                "The time limit or the memory budget cut the sampling short, so better seeds may exist."
                    .to_owned(),
            );
        }
        if self.choice.from_certificate {
            notes.push(
                "The work on the bound turned up better seeds than the search, and these are they."
                    .to_owned(),
            );
        }
        if let (Some(found), Some(certificate)) = (&self.evaluation, self.certificate)
            && self.proven_share().is_some_and(|share| share < CLOSE)
        {
            notes.push(format!(
                "The bound leaves much room: it does not rule out seeds worth {:.2} more. Either they exist \
                 or the bound is loose, and it cannot tell which.",
                certificate.upper_bound - found.net
            ));
        }
        notes
    }

    fn trace_tables(&self) -> Option<String> {
        let (cascade, steps) = self.trace_rows()?;
        let contact = |row: &Contact| {
            vec![row.step.to_string(), row.source.unwrap_or("-").to_owned(), row.target.to_owned()]
        };
        let step = |row: &Step| {
            [
                vec![row.step.to_string()],
                [row.fans, row.critics, row.net].map(|mean| format!("{mean:.2}")).to_vec(),
            ]
            .concat()
        };
        Some(format!(
            "\nOne cascade:\n\n{}\nThe means after each step, from simulations of their own:\n\n{}",
            aligned(&CONTACT, 3, cascade.iter().map(contact)),
            aligned(&STEP, 1, steps.iter().map(step))
        ))
    }

    /// The seeds as a header and rows, without the columns that say nothing.
    /// The second number is that of the text columns.
    pub(crate) fn table(&self) -> (Vec<&'static str>, Vec<Vec<String>>, usize) {
        let rows = self.rows();
        let texts = |cell: &dyn Fn(&Row) -> Option<String>| rows.iter().map(cell).collect::<Vec<_>>();
        let numbers = |value: &dyn Fn(&Row) -> Option<f64>| {
            let decimals = decimals(rows.iter().filter_map(value));
            texts(&|row| Some(format!("{:.*}", decimals?, value(row)?)))
        };
        let has_critics = rows.iter().any(|row| row.critics.is_some_and(|critics| critics != 0.0));
        let mut columns = vec![
            ("rank", texts(&|row| Some(row.rank.to_string()))),
            ("user", texts(&|row| Some(row.user.to_owned()))),
            ("name", texts(&|row| row.name.map(str::to_owned))),
            ("opinion", numbers(&|row| Some(row.opinion))),
            ("cost", numbers(&|row| row.cost)),
            ("gain", numbers(&|row| row.gain)),
            ("fans", numbers(&|row| row.fans.filter(|_| has_critics))),
            ("critics", numbers(&|row| row.critics)),
            ("acceptance", texts(&|row| row.acceptance.map(|chance| format!("{chance:.3}")))),
            ("last active", texts(&|row| row.last_active.clone())),
        ];
        columns.retain(|column| column.1.iter().any(Option::is_some));
        let cells = |row: usize| {
            columns.iter().map(|column| column.1[row].clone().unwrap_or("-".to_owned())).collect()
        };
        let header: Vec<_> = columns.iter().map(|column| column.0).collect();
        let of_text = 2 + usize::from(header.contains(&"name"));
        (header, (0..rows.len()).map(cells).collect(), of_text)
    }

    pub(crate) const GROUP_COLUMNS: [&str; 4] = ["group", "people", "total", "share"];

    pub(crate) fn group_cells(&self) -> Vec<Vec<String>> {
        let [net, share] = [|row: &GroupRow| row.net, |row: &GroupRow| 100.0 * row.share]
            .map(|value| decimals(self.groups.iter().map(value)).unwrap_or(0));
        let cells = |row: &GroupRow| {
            vec![
                row.group.clone(),
                row.users.to_string(),
                format!("{:.net$}", row.net),
                format!("{:.share$}%", 100.0 * row.share),
            ]
        };
        self.groups.iter().map(cells).collect()
    }
}

/// Enough to show two digits of a column's largest number, unless all are 0.
fn decimals(column: impl Iterator<Item = f64>) -> Option<usize> {
    let largest = column.map(f64::abs).fold(0.0, f64::max);
    (largest > 0.0).then(|| (1.0 - largest.log10().floor()).clamp(2.0, 12.0) as usize)
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (kind, label) in [("Item", &self.subject.label), ("List", &self.list)] {
            label
                .iter()
                .try_for_each(|label| writeln!(formatter, "{kind} {}\n", crate::output::printable(label)))?;
        }
        writeln!(formatter, "{}\n{}\n", self.advice().join("\n"), self.doubt())?;
        if !self.choice.seeds.is_empty() {
            let (header, rows, of_text) = self.table();
            writeln!(formatter, "{}", aligned(&header, of_text, rows))?;
        }
        if !self.groups.is_empty() {
            writeln!(formatter, "{}", aligned(&Self::GROUP_COLUMNS, 1, self.group_cells()))?;
        }
        let lines = [self.findings(Reader::Analyst), self.caveats(Reader::Analyst)].concat();
        lines.iter().try_for_each(|line| writeln!(formatter, "{line}"))?;
        self.trace_tables().iter().try_for_each(|tables| formatter.write_str(tables))
    }
}

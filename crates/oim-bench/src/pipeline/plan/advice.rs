//! A plan for whoever decides: what to do, what it is worth, and what most limits trust in that. No word here
//! needs the manual.

use oim_core::{Evaluation, User};

use crate::options::{DiffusionModel, Span, WeightScheme};
use crate::pipeline::load::verdict::Verdict;
use crate::pipeline::plan::{Control, Plan, Z};

/// A plan leans on dormant people if they are this part of its seeds, or bring this part of its value.
const LEANING: f64 = 0.25;
/// Fewer buyers than this are not worth a campaign.
const NEGLIGIBLE: f64 = 0.2;
/// A target that is missed by more than this part of it is not met, however noisy the simulations are.
const MOST_SHORTFALL: f64 = 0.02;

/// A number to about three digits.
pub fn about(number: f64) -> String {
    let decimals = if number.fract() == 0.0 || number.abs() >= 100.0 {
        0
    } else {
        (2.0 - number.abs().log10().floor()).min(8.0) as usize
    };
    let text = format!("{:.decimals$}", number + 0.0);
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

fn people(count: usize) -> String {
    if count == 1 { "1 person".to_owned() } else { format!("{count} people") }
}

fn trial(Control { users, base_rate, detectable }: &Control) -> String {
    let power = match detectable {
        Some(rise) => format!(
            "That can show a rise in take-up among those approached from {}% to {}%, but not a smaller one.",
            about(100.0 * base_rate),
            about(100.0 * (base_rate + rise))
        ),
        None => "So small a trial could not show any effect.".to_owned(),
    };
    format!(
        "Leave another {} alone, as a control group; the figures above do not count them. {power}",
        people(users.len())
    )
}

impl Plan {
    /// What the net opinion counts.
    pub(crate) fn unit(&self) -> &'static str {
        let (spread, has_critics) =
            (&self.situation.spread, self.evaluation.as_ref().is_some_and(|found| found.negative > 0.0));
        match () {
            () if spread.values.is_some() => "in value",
            () if spread.contain => "people kept from the rival",
            () if self.subject.uptake.as_ref().is_some_and(|uptake| !uptake.is_prompted) && has_critics => {
                "pleased buyers reached, net of displeased ones"
            }
            () if self.subject.uptake.as_ref().is_some_and(|uptake| !uptake.is_prompted) => "buyers reached",
            () if self.subject.uptake.is_some() && has_critics => {
                "extra pleased customers, net of displeased ones"
            }
            () if self.subject.uptake.is_some() => "extra customers",
            () if has_critics || spread.diffusion == DiffusionModel::IcN => "more fans than critics",
            () if self.subject.opinions.iter().all(|&opinion| opinion == 1.0) => "people reached",
            () => "fans reached",
        }
    }

    /// Whether the simulations put the net opinion at the target, or so near it that their noise explains the gap.
    pub(crate) fn meets_target(&self) -> Option<bool> {
        let (found, target) = (self.evaluation.as_ref()?, self.goal.target?);
        Some(found.net + (3.0 * found.stderr).min(MOST_SHORTFALL * target) >= target * (1.0 - 1e-8))
    }

    /// The action, and then its worth.
    pub(crate) fn advice(&self) -> Vec<String> {
        let mut lines = vec![self.action()];
        if let (Some(found), Some(outcomes)) = (&self.evaluation, self.outcomes()) {
            lines.push(self.expectation(found, outcomes));
            lines.extend(self.sources_of_value(found));
            let others = [
                self.without_campaign(),
                self.profit().map(|profit| format!("That is a profit of {}.", about(profit))),
                self.missed_target(),
                self.rival_reach().map(|taken| format!("The rival gets {} people.", about(taken))),
                self.price_of_fairness(found),
                self.overlap(),
                self.lead(),
                self.control.as_ref().map(trial),
            ];
            lines.extend(others.into_iter().flatten());
        }
        lines
    }

    fn action(&self) -> String {
        let count = self.choice.seeds.len();
        let cost = self.cost().map(|cost| format!(", at a cost of {}", about(cost))).unwrap_or_default();
        match (count, self.request) {
            (0, Some(_)) => "Approach nobody.".to_owned(),
            (_, Some(_)) => format!("Approach the {} on this list{cost}.", people(count)),
            (_, None) => format!("This list has {}.", people(count)),
        }
    }

    fn expectation(&self, found: &Evaluation, outcomes: &[f64]) -> String {
        let mut sorted = outcomes.to_vec();
        sorted.sort_by(f64::total_cmp);
        let tail = sorted.len() / 20;
        let [low, high] = [tail, sorted.len() - 1 - tail].map(|at| about(sorted[at]));
        let range = if low == high {
            String::new()
        } else {
            format!("; nine times in ten it is from {low} to {high}")
        };
        let (unit, within) = (self.unit(), self.time_frame());
        let comma = if unit.contains(',') && !within.is_empty() { "," } else { "" };
        format!("Expect {} {unit}{comma}{within}{range}.", about(found.net))
    }

    fn time_frame(&self) -> String {
        match (self.situation.spread.deadline, self.period()) {
            (Some(Span::Count(1.0)), _) => " within 1 step".to_owned(),
            (Some(Span::Count(steps)), _) => format!(" within {steps} steps"),
            (Some(time), _) => format!(" within {time}"),
            (None, Some(period)) if self.network.verdict.is_none() => format!(" in the next {period}"),
            (None, _) => String::new(),
        }
    }

    /// How much comes from the seeds themselves, and what that takes for granted.
    fn sources_of_value(&self, found: &Evaluation) -> Vec<String> {
        let (mut lines, spread) = (Vec::new(), &self.situation.spread);
        if self.choice.seeds.is_empty() {
            return lines;
        }
        if self.subject.uptake.is_some() && spread.values.is_none() && found.net < NEGLIGIBLE {
            lines.push("That is next to nothing, so a campaign for this item is unlikely to pay.".to_owned());
        }
        let (own, others) = (about(found.from_seeds), about(found.net - found.from_seeds));
        lines.push(format!(
            "The people on the list account for {own} of that, and word of mouth for {others}."
        ));
        if self.network.verdict.is_some() && spread.acceptance.is_none() && found.from_seeds > found.net / 2.0
        {
            lines.push(
                "Their own part assumes that active people take the item up when asked, which no log can \
                 show."
                    .to_owned(),
            );
        }
        lines
    }

    fn without_campaign(&self) -> Option<String> {
        let (adoption, period) = (self.adoption()?, self.period()?);
        let [low, high] = adoption.next_adopters_interval?;
        Some(format!(
            "With no campaign, about {} known users would take it up in the next {period}: from {low} to \
             {high}, nine times in ten.",
            about(adoption.next_adopters)
        ))
    }

    fn missed_target(&self) -> Option<String> {
        let target = about(self.goal.target.filter(|_| self.meets_target() == Some(false))?);
        Some(format!("The target of {target} is not met, and this is the nearest that was found."))
    }

    fn price_of_fairness(&self, found: &Evaluation) -> Option<String> {
        let (fairness, least) = (self.fairness?, self.groups.iter().map(|row| row.share).reduce(f64::min)?);
        Some(format!(
            "Fairness lifts the least served group from {}% to {}%, and costs {} of the total.",
            about(100.0 * fairness.least_share_without),
            about(100.0 * least),
            about((fairness.net_without - found.net).max(0.0)),
        ))
    }

    fn overlap(&self) -> Option<String> {
        let count = self.on_several_lists.filter(|&count| count > 0)?;
        Some(format!("The lists for these items share {}.", people(count)))
    }

    /// How this list does beside the first of those that are compared.
    fn lead(&self) -> Option<String> {
        let lead = self.difference.filter(|lead| lead.difference != 0.0 || lead.difference_stderr > 0.0)?;
        let (size, margin) = (lead.difference.abs(), Z * lead.difference_stderr);
        let way = if lead.difference > 0.0 { "ahead of" } else { "behind" };
        let doubt = if size > margin { "" } else { ", which is too close to call" };
        Some(format!("It is {} {way} the first list, give or take {}{doubt}.", about(size), about(margin)))
    }

    /// The one thing that most limits trust in the total.
    pub(crate) fn doubt(&self) -> String {
        self.dormancy().unwrap_or_else(|| {
            match (self.network.verdict, self.network.weights) {
                (Some(Verdict::NoEvidence), _) => {
                    "The log shows no influence: friends act alike, but not in turn. Word of mouth may bring \
                     nothing."
                }
                (Some(Verdict::Weak), _) => {
                    "The log shows only a little influence, so word of mouth may bring much less than this."
                }
                (Some(Verdict::Clear), _) => {
                    "The log shows influence, but it is no experiment, so take this as the most to expect."
                }
                (None, WeightScheme::File) => {
                    "The total is only as good as the chances of influence that came with the links."
                }
                (None, _) => {
                    "How often one person persuades another was assumed, not measured. Use the total to \
                     compare lists, not as a forecast."
                }
            }
            .to_owned()
        })
    }

    /// A warning if the plan leans on people who have long done nothing.
    pub(crate) fn dormancy(&self) -> Option<String> {
        let activity = self.network.activity.as_ref()?;
        let dormant: Vec<usize> = (0..self.choice.seeds.len())
            .filter(|&rank| activity.is_dormant(self.choice.seeds[rank]))
            .collect();
        let share = self.evaluation.as_ref().map_or(0.0, |found| {
            dormant.iter().map(|&rank| found.contributions[rank].net).sum::<f64>() / found.net
        });
        (!dormant.is_empty()
            && (share >= LEANING || dormant.len() as f64 >= LEANING * self.choice.seeds.len() as f64))
            .then(|| {
                format!(
                    "{} of the {} have done nothing for over {}, and may not answer.",
                    dormant.len(),
                    people(self.choice.seeds.len()),
                    activity.limit()
                )
            })
    }

    pub(crate) fn period(&self) -> Option<Span> {
        self.subject.uptake.as_ref()?.forecast.map(|forecast| forecast.period)
    }

    pub(crate) fn last_active(&self, user: User) -> Option<String> {
        self.network.activity.as_ref().map(|activity| activity.day(user))
    }

    /// Why the seed at `rank` is on the list.
    pub(crate) fn reason(&self, rank: usize) -> String {
        let (seed, opinions) = (self.choice.seeds[rank], &self.subject.opinions);
        let followers = || self.network.graph.out_edges(seed).map(|(user, _)| opinions[user as usize]);
        let (all, fans) = (followers().count(), followers().filter(|&opinion| opinion > 0.0).count());
        let mut parts =
            Vec::from_iter(self.constraints.included.contains(&seed).then(|| "already signed".to_owned()));
        parts.push(match (all, fans) {
            (0, _) => "has no followers".to_owned(),
            _ if fans == 0 || fans == all || self.situation.spread.contain => {
                format!("is heard by {}", people(all))
            }
            _ => format!("is heard by {}, of whom {fans} would like it", people(all)),
        });
        let chance = self.subject.uptake.as_ref().map(|uptake| uptake.interest.chances[seed as usize]);
        parts.extend(match chance {
            Some(chance) => {
                (chance >= 0.02).then(|| format!("is {:.0}% likely to take it up", 100.0 * chance))
            }
            None if opinions.iter().all(|&opinion| opinion == 1.0) || opinions[seed as usize] == 0.0 => None,
            None => Some(
                if opinions[seed as usize] > 0.0 {
                    "would like it"
                } else {
                    "would not like it, but reaches those who would"
                }
                .to_owned(),
            ),
        });
        parts.extend(
            self.network
                .activity
                .as_ref()
                .filter(|activity| activity.is_dormant(seed))
                .map(|_| "has long been inactive".to_owned()),
        );
        let text = parts.join("; ");
        text[..1].to_uppercase() + &text[1..] + "."
    }
}

//! A plan for whoever decides: what to do, what it is worth, and what most limits trust in that. No word here
//! needs the manual.

use oim_core::User;

use super::plan::{Control, Plan, Z};
use super::verdict::Verdict;
use crate::options::{DiffusionModel, Span, WeightScheme};

/// A plan leans on dormant people if they are this part of its seeds, or bring this part of its value.
const LEANING: f64 = 0.25;
/// Fewer buyers than this are not worth a campaign.
const NEGLIGIBLE: f64 = 0.2;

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

    /// Whether the simulations leave it possible that the target is met.
    pub(super) fn meets_target(&self) -> Option<bool> {
        let found = self.evaluation.as_ref()?;
        Some(found.net + 3.0 * found.stderr >= self.goal.target? * (1.0 - 1e-8))
    }

    /// The action, and then its worth.
    pub(crate) fn advice(&self) -> Vec<String> {
        let (count, cost) =
            (self.choice.seeds.len(), self.cost().map(|cost| format!(", at a cost of {}", about(cost))));
        let mut lines = vec![match (count, self.request) {
            (0, Some(_)) => "Approach nobody.".to_owned(),
            (_, Some(_)) => {
                format!("Approach the {} on this list{}.", people(count), cost.unwrap_or_default())
            }
            (_, None) => format!("This list has {}.", people(count)),
        }];
        let (Some(found), Some(outcomes)) = (&self.evaluation, self.outcomes()) else { return lines };
        let mut sorted = outcomes.to_vec();
        sorted.sort_by(f64::total_cmp);
        let [low, high] =
            [sorted.len() / 20, sorted.len() - 1 - sorted.len() / 20].map(|at| about(sorted[at]));
        let within = match self.situation.spread.deadline {
            Some(Span::Count(1.0)) => " within 1 step".to_owned(),
            Some(Span::Count(steps)) => format!(" within {steps} steps"),
            Some(time) => format!(" within {time}"),
            None => self
                .period()
                .filter(|_| self.network.verdict.is_none())
                .map(|period| format!(" in the next {period}"))
                .unwrap_or_default(),
        };
        let range = if low == high {
            String::new()
        } else {
            format!("; nine times in ten it is from {low} to {high}")
        };
        lines.push(format!(
            "Expect {} {}{}{within}{range}.",
            about(found.net),
            self.unit(),
            if self.unit().contains(',') && !within.is_empty() { "," } else { "" }
        ));
        if count > 0
            && self.subject.uptake.is_some()
            && self.situation.spread.values.is_none()
            && found.net < NEGLIGIBLE
        {
            lines.push("That is next to nothing, so a campaign for this item is unlikely to pay.".to_owned());
        }
        if count > 0 {
            let (own, others) = (about(found.from_seeds), about(found.net - found.from_seeds));
            lines.push(format!(
                "The people on the list account for {own} of that, and word of mouth for {others}."
            ));
            if self.network.verdict.is_some()
                && self.situation.spread.acceptance.is_none()
                && found.from_seeds > found.net / 2.0
            {
                lines.push(
                    "Their own part assumes that active people take the item up when asked, which no log \
                     can show."
                        .to_owned(),
                );
            }
        }
        lines.extend(self.adoption().and_then(|adoption| {
            let ([low, high], period) = (adoption.next_adopters_interval?, self.period()?);
            Some(format!(
                "With no campaign, about {} known users would take it up in the next {period}: from {low} \
                 to {high}, nine times in ten.",
                about(adoption.next_adopters)
            ))
        }));
        lines.extend(self.profit().map(|profit| format!("That is a profit of {}.", about(profit))));
        if let (Some(false), Some(target)) = (self.meets_target(), self.goal.target) {
            lines.push(format!(
                "The target of {} is out of reach, and this is the nearest that was found.",
                about(target)
            ));
        }
        lines.extend(self.rival_reach().map(|taken| format!("The rival gets {} people.", about(taken))));
        if let (Some(fairness), Some(least)) =
            (self.fairness, self.groups.iter().map(|row| row.share).reduce(f64::min))
        {
            let (with, without, price) = (
                about(100.0 * least),
                about(100.0 * fairness.least_share_without),
                about((fairness.net_without - found.net).max(0.0)),
            );
            lines.push(format!(
                "Fairness lifts the least served group from {without}% to {with}%, and costs {price} of the \
                 total."
            ));
        }
        lines.extend(
            self.on_several_lists
                .filter(|&count| count > 0)
                .map(|count| format!("The lists for these items share {}.", people(count))),
        );
        lines.extend(
            self.difference.filter(|lead| lead.difference != 0.0 || lead.difference_stderr > 0.0).map(
                |lead| {
                    let (margin, way) = (
                        Z * lead.difference_stderr,
                        if lead.difference > 0.0 { "ahead of" } else { "behind" },
                    );
                    let doubt =
                        if lead.difference.abs() > margin { "" } else { ", which is too close to call" };
                    format!(
                        "It is {} {way} the first list, give or take {}{doubt}.",
                        about(lead.difference.abs()),
                        about(margin)
                    )
                },
            ),
        );
        lines.extend(self.control.as_ref().map(|Control { users, base_rate, detectable }| {
            let power = match detectable {
                Some(rise) => format!(
                    "That can show a rise in take-up among those approached from {}% to {}%, but not a \
                     smaller one.",
                    about(100.0 * base_rate),
                    about(100.0 * (base_rate + rise))
                ),
                None => "So small a trial could not show any effect.".to_owned(),
            };
            format!(
                "Leave another {} alone, as a control group; the figures above do not count them. {power}",
                people(users.len())
            )
        }));
        lines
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

    pub(super) fn period(&self) -> Option<Span> {
        self.subject.uptake.as_ref()?.forecast.map(|forecast| forecast.period)
    }

    pub(super) fn last_active(&self, user: User) -> Option<String> {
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
            _ if fans == all || self.situation.spread.contain => format!("is heard by {}", people(all)),
            _ => format!("is heard by {}, of whom {fans} would like it", people(all)),
        });
        let chance = self.subject.uptake.as_ref().map(|uptake| uptake.interest.chances[seed as usize]);
        parts.extend(match chance {
            Some(chance) => {
                (chance >= 0.02).then(|| format!("has a {:.0}% chance of taking it up", 100.0 * chance))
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

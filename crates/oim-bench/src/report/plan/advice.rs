//! A plan for whoever decides: what to do, what it is worth, and what most limits trust in that. No word here
//! needs the manual.

use oim_core::Evaluation;

use super::figures::{adoption, period, rival_reach};
use super::goal::{self, is_out_of_reach};
use super::numbers::{about, people};
use crate::options::{Span, WeightScheme};
use crate::pipeline::Plan;
use crate::pipeline::load::verdict::Verdict;
use crate::pipeline::plan::record::Trial;
use crate::report::statistics::Z;

/// Fewer buyers than this are not worth a campaign.
const NEGLIGIBLE: f64 = 0.2;

fn trial(Trial { users, base_rate, detectable }: &Trial) -> String {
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

/// What the net opinion counts.
pub(super) fn unit(plan: &Plan) -> &'static str {
    let (spread, has_critics) =
        (plan.brief.settings(), plan.evaluation().is_some_and(|found| found.negative > 0.0));
    match () {
        () if spread.values.is_some() => "in value",
        () if spread.contain => "people kept from the rival",
        () if plan.brief.subject.uptake.as_ref().is_some_and(|uptake| !uptake.is_prompted) && has_critics => {
            "pleased buyers reached, net of displeased ones"
        }
        () if plan.brief.subject.uptake.as_ref().is_some_and(|uptake| !uptake.is_prompted) => {
            "buyers reached"
        }
        () if plan.brief.subject.uptake.is_some() && has_critics => {
            "extra pleased customers, net of displeased ones"
        }
        () if plan.brief.subject.uptake.is_some() => "extra customers",
        () if has_critics || !plan.brief.spread().has_fixed_opinions() => "more fans than critics",
        () if plan.brief.subject.opinions.iter().all(|&opinion| opinion == 1.0) => "people reached",
        () => "fans reached",
    }
}

/// The action, and then its worth.
pub(super) fn advice(plan: &Plan) -> Vec<String> {
    let mut lines = vec![action(plan)];
    lines.extend(goal::out_of_reach(plan));
    if let Some(judgement) =
        plan.judgement.as_ref().filter(|_| !is_out_of_reach(plan) || !plan.seeds.is_empty())
    {
        let found = &judgement.evaluation;
        lines.push(expectation(plan, found, judgement.outcomes()));
        lines.extend(sources_of_value(plan, found));
        let others = [
            without_campaign(plan),
            goal::outcome(plan),
            rival_reach(plan).map(|taken| format!("The rival gets {} people.", about(taken))),
            overlap(plan),
            lead(plan),
            plan.trial().filter(|_| !is_out_of_reach(plan)).map(trial),
        ];
        lines.extend(others.into_iter().flatten());
    }
    lines
}

fn action(plan: &Plan) -> String {
    let count = plan.seeds.len();
    let cost = plan.cost().map(|cost| format!(", at a cost of {}", about(cost))).unwrap_or_default();
    match (count, plan.choice()) {
        (0, Some(_)) => "Approach nobody.".to_owned(),
        (_, Some(_)) => format!("Approach the {} on this list{cost}.", people(count)),
        (_, None) => format!("This list has {}.", people(count)),
    }
}

fn expectation(plan: &Plan, found: &Evaluation, outcomes: &[f64]) -> String {
    let mut sorted = outcomes.to_vec();
    sorted.sort_by(f64::total_cmp);
    let tail = sorted.len() / 20;
    let [low, high] = [tail, sorted.len() - 1 - tail].map(|at| about(sorted[at]));
    let range =
        if low == high { String::new() } else { format!("; nine times in ten it is from {low} to {high}") };
    let (unit, within) = (unit(plan), time_frame(plan));
    let comma = if unit.contains(',') && !within.is_empty() { "," } else { "" };
    let beyond = match plan.brief.earlier.approached.len() {
        0 => String::new(),
        count => format!(", on top of the effect of the {} approached earlier", people(count)),
    };
    format!("Expect {} {unit}{comma}{within}{beyond}{range}.", about(found.net))
}

fn time_frame(plan: &Plan) -> String {
    match (plan.brief.settings().deadline, period(plan)) {
        (Some(Span::Count(1.0)), _) => " within 1 step".to_owned(),
        (Some(Span::Count(steps)), _) => format!(" within {steps} steps"),
        (Some(time), _) => format!(" within {time}"),
        (None, Some(period)) if plan.brief.network.verdict.is_none() => format!(" in the next {period}"),
        (None, _) => String::new(),
    }
}

/// How much comes from the seeds themselves, and what that takes for granted.
fn sources_of_value(plan: &Plan, found: &Evaluation) -> Vec<String> {
    let (mut lines, spread) = (Vec::new(), plan.brief.settings());
    if plan.seeds.is_empty() {
        return lines;
    }
    if plan.brief.subject.uptake.is_some() && spread.values.is_none() && found.net < NEGLIGIBLE {
        lines.push("That is next to nothing, so a campaign for this item is unlikely to pay.".to_owned());
    }
    let (own, others) = (about(found.from_seeds), about(found.net - found.from_seeds));
    lines.push(format!("The people on the list account for {own} of that, and word of mouth for {others}."));
    if plan.brief.network.verdict.is_some()
        && spread.acceptance.is_none()
        && found.from_seeds > found.net / 2.0
    {
        lines.push(
            "Their own part assumes that active people take the item up when asked, which no log can \
             show."
                .to_owned(),
        );
    }
    lines
}

fn without_campaign(plan: &Plan) -> Option<String> {
    let (adoption, period) = (adoption(plan)?, period(plan)?);
    let [low, high] = adoption.next_adopters_interval?;
    Some(format!(
        "With no campaign, about {} known users would take it up in the next {period}: from {low} to \
         {high}, nine times in ten.",
        about(adoption.next_adopters)
    ))
}

fn overlap(plan: &Plan) -> Option<String> {
    let count = plan.choice()?.on_several_lists.filter(|&count| count > 0)?;
    Some(format!("The lists for these items share {}.", people(count)))
}

/// How this list does beside the first of those that are compared.
fn lead(plan: &Plan) -> Option<String> {
    let lead = plan.comparison().filter(|lead| lead.difference != 0.0 || lead.difference_stderr > 0.0)?;
    let (size, margin) = (lead.difference.abs(), Z * lead.difference_stderr);
    let way = if lead.difference > 0.0 { "ahead of" } else { "behind" };
    let doubt = if size > margin { "" } else { ", which is too close to call" };
    Some(format!("It is {} {way} the first list, give or take {}{doubt}.", about(size), about(margin)))
}

/// The one thing that most limits trust in the total.
pub(super) fn doubt(plan: &Plan) -> String {
    dormancy(plan).unwrap_or_else(|| {
        match (plan.brief.network.verdict, plan.brief.network.weights) {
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

fn dormancy(plan: &Plan) -> Option<String> {
    let (count, absence) = plan.dormant()?;
    Some(format!(
        "{count} of the {} have done nothing for over {absence}, and may not answer.",
        people(plan.seeds.len())
    ))
}

/// Why the seed at `rank` is on the list.
pub(super) fn reason(plan: &Plan, rank: usize) -> String {
    let (seed, opinions) = (plan.seeds[rank], &plan.brief.subject.opinions);
    let followers = || plan.brief.network.graph.out_edges(seed).map(|(user, _)| opinions[user as usize]);
    let (all, fans) = (followers().count(), followers().filter(|&opinion| opinion > 0.0).count());
    let mut parts =
        Vec::from_iter(plan.brief.constraints.included.contains(&seed).then(|| "already signed".to_owned()));
    parts.push(match (all, fans) {
        (0, _) => "has no followers".to_owned(),
        _ if fans == 0 || fans == all || plan.brief.settings().contain => {
            format!("is heard by {}", people(all))
        }
        _ => format!("is heard by {}, of whom {fans} would like it", people(all)),
    });
    let chance = plan.brief.subject.uptake.as_ref().map(|uptake| uptake.interest.chances[seed as usize]);
    parts.extend(match chance {
        Some(chance) => (chance >= 0.02).then(|| format!("is {:.0}% likely to take it up", 100.0 * chance)),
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
        plan.brief
            .network
            .activity
            .as_ref()
            .filter(|activity| activity.is_dormant(seed))
            .map(|_| "has long been inactive".to_owned()),
    );
    let text = parts.join("; ");
    text[..1].to_uppercase() + &text[1..] + "."
}

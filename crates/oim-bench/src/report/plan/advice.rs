//! A plan for whoever decides: what to do, and what it is worth. No word here needs the manual.

use oim_core::Evaluation;

use super::effect::{self, is_forecast};
use super::figures::{period, rival_reach};
use super::goal::{self, is_out_of_reach};
use super::numbers::{about, people};
use crate::options::Span;
use crate::pipeline::Plan;
use crate::pipeline::plan::record::Trial;
use crate::report::statistics::Z;

/// The action, and then its worth.
pub(super) fn advice(plan: &Plan) -> Vec<String> {
    let mut lines = vec![effect::objection(plan).unwrap_or_else(|| action(plan))];
    lines.extend(goal::out_of_reach(plan));
    let Some(judgement) = &plan.judgement else { return lines };
    let found = &judgement.evaluation;
    if !plan.seeds.is_empty() {
        lines.push(total(plan, found, judgement.outcomes()));
        lines.extend(goal::outcome(plan, is_forecast(plan)));
    }
    let others = [
        effect::lift(plan),
        sources_of_value(plan, found),
        effect::without_campaign(plan),
        effect::liking(plan),
        rival_reach(plan).map(|taken| format!("The rival gets {} people.", about(taken))),
        overlap(plan),
        lead(plan),
        plan.trial().filter(|_| !is_out_of_reach(plan) && !plan.seeds.is_empty()).map(trial),
    ];
    lines.extend(others.into_iter().flatten());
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

/// What the net opinion counts.
pub(super) fn unit(plan: &Plan) -> &'static str {
    let (settings, subject) = (plan.brief.settings(), &plan.brief.subject);
    let has_critics = plan.evaluation().is_some_and(|found| found.negative > 0.0);
    match (subject.uptake.is_some(), has_critics) {
        (true, _) if settings.values.is_some() => "in extra value",
        _ if settings.values.is_some() => "in value",
        _ if settings.contain => "people kept from the rival",
        (true, true) => "extra buyers who like it, less those who do not",
        (true, false) => "extra buyers",
        (false, true) => "fans reached, less critics",
        _ if subject.opinions.iter().all(|&opinion| opinion == 1.0) => "people reached",
        _ => "fans reached",
    }
}

fn total(plan: &Plan, found: &Evaluation, outcomes: &[f64]) -> String {
    let [low, high] = effect::range(plan, outcomes).map(about);
    let (net, unit, within) = (about(found.net), unit(plan), time_frame(plan));
    let (mut text, trials) = match is_forecast(plan) {
        true => {
            (format!("Expect {net} {unit}{}{within}", if unit.contains(',') { "," } else { "" }), "times")
        }
        false => (format!("It scores {net} ({unit}{within})"), "simulations"),
    };
    if let count @ 1.. = plan.brief.earlier.approached.len() {
        text += &format!(", on top of the effect of the {} approached earlier", people(count));
    }
    if low != high {
        text += &format!("; nine {trials} in ten it is from {low} to {high}");
    }
    text + "."
}

fn time_frame(plan: &Plan) -> String {
    let deadline = plan.brief.settings().deadline.map(|deadline| match deadline {
        Span::Count(1.0) => " within 1 step".to_owned(),
        Span::Count(steps) => format!(" within {steps} steps"),
        time => format!(" within {time}"),
    });
    match (deadline, period(plan)) {
        (Some(deadline), Some(period)) => format!("{deadline} of the seeds, in the next {period}"),
        (None, Some(period)) => format!(" in the next {period}"),
        (deadline, None) => deadline.unwrap_or_default(),
    }
}

/// How much comes from the seeds themselves.
fn sources_of_value(plan: &Plan, found: &Evaluation) -> Option<String> {
    if plan.seeds.is_empty() || plan.brief.graph().edge_count() == 0 {
        return None;
    }
    let (own, others) = (about(found.from_seeds), about(found.net - found.from_seeds));
    if let Some(chances) = plan.brief.subject.spreading().and(plan.brief.graph().acceptance()) {
        let payoffs = plan.brief.campaign.payoffs();
        let direct: f64 =
            plan.seeds.iter().map(|&seed| f64::from(chances[seed as usize]) * payoffs[seed as usize]).sum();
        return Some(format!(
            "The approach itself accounts for {} of the total. Word of mouth brings the rest, of which {others} is \
             outside the list.",
            about(direct)
        ));
    }
    let forecast = if period(plan).is_some() && !is_forecast(plan) { ", which is a forecast" } else { "" };
    Some(format!(
        "The people on the list account for {own} of the total{forecast}, and word of mouth for {others}."
    ))
}

fn trial(Trial { users, base_rate, detectable, expected, .. }: &Trial) -> String {
    let percent = |rise: f64| about(100.0 * (base_rate + rise));
    let mut power = match *detectable {
        Some(rise) => format!(
            "If {}% of them buy, the trial can show an effect only if at least {}% of those approached do.",
            percent(0.0),
            percent(rise)
        ),
        None => "So small a trial could not show any effect.".to_owned(),
    };
    if let Some((expected, _)) =
        expected.zip(*detectable).filter(|&(expected, least)| 0.0 < expected && expected < least)
    {
        power += &format!(" The lift gives only {}%, so this trial is too small.", percent(expected));
    }
    format!(
        "Leave another {} alone, as a control group; the figures above do not count them. {power}",
        people(users.len())
    )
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

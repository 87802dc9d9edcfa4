//! What a plan says of its goal. No other part of the report tells goals apart.

use oim_core::{Contribution, Evaluation, Goal, User};
use serde::Serialize;
use serde_json::{Value, json};

use super::numbers::{about, people};
use crate::output::printable;
use crate::pipeline::Plan;
use crate::pipeline::plan::record::Bound;

/// A target that is missed by more than this part of it is not met, however noisy the simulations are.
const MOST_SHORTFALL: f64 = 0.02;

/// The totals of the first seeds.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Prefix {
    pub seeds: usize,
    pub cost: f64,
    pub net: f64,
    pub profit: Option<f64>,
}

/// What a unit of net opinion earns, if the goal is profit.
pub(super) fn margin(plan: &Plan) -> Option<f64> {
    if let Goal::Profit(margin) = *plan.brief.goal() { Some(margin) } else { None }
}

fn target(plan: &Plan) -> Option<f64> {
    if let Goal::Target(target) = *plan.brief.goal() { Some(target) } else { None }
}

/// Whether the plan was meant to fill its places.
pub(super) fn fills_places(plan: &Plan) -> bool {
    !plan.brief.goal().is_about_money() && plan.trial().is_none()
}

/// Whether `--certify` would bound its net opinion.
pub(super) fn could_be_bounded(plan: &Plan) -> bool {
    *plan.brief.goal() == Goal::Net && plan.brief.earlier.approached.is_empty()
}

pub(super) fn is_out_of_reach(plan: &Plan) -> bool {
    plan.choice().is_some_and(|choice| choice.search.meets_target == Some(false))
}

pub(super) fn profit(plan: &Plan) -> Option<f64> {
    Some(margin(plan)? * plan.evaluation()?.net - plan.cost()?)
}

/// Whether the simulations put the net opinion at the target, or so near it that their noise explains the gap.
fn meets_target(plan: &Plan) -> Option<bool> {
    let target = target(plan)?;
    let reaches = |found: &Evaluation| {
        found.net + (3.0 * found.stderr).min(MOST_SHORTFALL * target) >= target * (1.0 - 1e-8)
    };
    Some(!is_out_of_reach(plan) && plan.evaluation().is_none_or(reaches))
}

/// The goal's keys in the JSON. Those of other goals are null.
pub(super) fn keys(plan: &Plan) -> Value {
    let has_curve = plan.brief.goal().is_about_money() && plan.evaluation().is_some();
    json!({ "profit": profit(plan), "target_met": meets_target(plan), "curve": has_curve.then(|| curve(plan)) })
}

/// How well the goal is met, if there is more to say of it than the total.
pub(super) fn outcome(plan: &Plan, is_forecast: bool) -> Option<String> {
    match *plan.brief.goal() {
        Goal::Profit(_) if is_forecast => Some(format!("That is a profit of {}.", about(profit(plan)?))),
        Goal::Profit(_) => {
            Some(format!("If that score came true, the profit would be {}.", about(profit(plan)?)))
        }
        Goal::Target(target) if meets_target(plan) == Some(false) && !is_out_of_reach(plan) => Some(format!(
            "That is short of the target of {}, though the search's own simulations reached it.",
            about(target)
        )),
        Goal::Fair(_) => price_of_fairness(plan),
        _ => None,
    }
}

fn price_of_fairness(plan: &Plan) -> Option<String> {
    let (fairness, judgement) = (plan.choice()?.fairness?, plan.judgement.as_ref()?);
    let [without, with] = [fairness.least_share_without, judgement.least_share()?].map(|share| 100.0 * share);
    let mut text = match with > without && about(with) != about(without) {
        true => format!("Fairness lifts the least served group from {}% to {}%", about(without), about(with)),
        false => {
            format!("The least served group gets {}%, which is no more than without fairness", about(with))
        }
    };
    let price = fairness.net_without - judgement.evaluation.net;
    text += &if price > 0.0 {
        format!(", and that costs {} of the total.", about(price))
    } else {
        ".".to_owned()
    };
    for row in judgement.groups.iter().filter(|row| !row.has_fans && row.net < 0.0) {
        text += &format!(
            " The group {} has no fans, so fairness does not protect it, and it loses {}.",
            printable(&row.group),
            about(-row.net)
        );
    }
    Some(text)
}

/// That the target is out of reach, if it is, and what comes nearest.
pub(super) fn out_of_reach(plan: &Plan) -> Option<String> {
    let target = target(plan).filter(|_| is_out_of_reach(plan))?;
    let mut text = format!("The target of {} is out of reach", about(target));
    if plan.choice().is_some_and(|choice| choice.competes) {
        text += " in a plan that also serves the other items";
    }
    if plan.trial().is_some() {
        text += " once a control group is left alone";
    }
    if let Some(most) = curve(plan).last().filter(|_| plan.judgement.is_some()) {
        text += &format!(": the most that was found is {}, from {}", about(most.net), people(most.seeds));
        text.extend(plan.cost().map(|_| format!(" at a cost of {}", about(most.cost))));
    }
    Some(text + ".")
}

/// What no seeds can beat, under a goal that is about money.
pub(super) fn bound(plan: &Plan) -> Option<String> {
    let sure = |confidence: f64| format!("With {}% confidence no seeds", about(100.0 * confidence));
    Some(match plan.bound? {
        Bound::Net(_) => return None,
        Bound::Profit { most, confidence } => format!("{} make a profit above {most:.2}.", sure(confidence)),
        Bound::Cost { least, confidence } if plan.cost().is_some() => {
            format!("{} reach the target for less than {least:.2}.", sure(confidence))
        }
        Bound::Cost { least, confidence } => {
            let count = people((least - 1e-9).ceil().max(1.0) as usize);
            format!("With {}% confidence the target needs at least {count}.", about(100.0 * confidence))
        }
    })
}

/// The seeds of the curve, with what each adds: the plan's, or those that came nearest to a target out of reach.
pub(super) fn curve_steps(plan: &Plan) -> (&[User], &[Contribution]) {
    match plan.choice().and_then(|choice| Some((&choice.search.seeds, choice.nearest.as_ref()?))) {
        Some((seeds, nearest)) => (seeds, &nearest.contributions),
        None => (&plan.seeds, plan.evaluation().map_or(&[], |found| &found.contributions)),
    }
}

/// The totals as the seeds join, from none on. Without costs a seed costs 1.
pub(super) fn curve(plan: &Plan) -> Vec<Prefix> {
    let (margin, costs, (seeds, added)) = (margin(plan), &plan.brief.constraints.costs, curve_steps(plan));
    let mut curve = vec![Prefix { profit: margin.map(|_| 0.0), ..Prefix::default() }];
    for (&seed, added) in seeds.iter().zip(added) {
        let last = curve[curve.len() - 1];
        let (cost, net) =
            (last.cost + costs.as_ref().map_or(1.0, |costs| costs[seed as usize]), last.net + added.net);
        curve.push(Prefix {
            seeds: curve.len(),
            cost,
            net,
            profit: margin.map(|margin| margin * net - cost),
        });
    }
    curve
}

//! What a campaign's total rests on: its lift, the least lift at which it pays, and what would happen without it.

use statrs::distribution::{ContinuousCDF, Gamma};

use super::figures::{adoption, period};
use super::goal;
use super::numbers::about;
use crate::options::HIGHEST_LIFT;
use crate::pipeline::Plan;
use crate::pipeline::load::uptake::{Reaching, Uptake};
use crate::pipeline::load::word_of_mouth::Channel;

/// Fewer extra buyers than this are not worth a campaign.
const NEGLIGIBLE: f64 = 0.2;

/// The error of a forecast is taken at this many quantiles.
const LEVELS: usize = 50;

/// Whether the total is a forecast. Otherwise it is a score, for comparing lists.
pub(super) fn is_forecast(plan: &Plan) -> bool {
    period(plan).is_some() && !matches!(plan.brief.network.channel, Channel::Assumed(_))
}

/// Why the campaign that was planned is not worth running, if it is not.
pub(super) fn objection(plan: &Plan) -> Option<String> {
    let (uptake, found) = (plan.brief.subject.uptake.as_ref()?, plan.evaluation()?);
    if plan.choice()?.search.meets_target.is_some() {
        return None;
    }
    let has_no_room = plan.choice()?.k == 0 || plan.brief.constraints.budget.is_some();
    let cause = match goal::profit(plan) {
        _ if uptake.lift == 1.0 => "at a lift of 1 an approach changes nothing",
        Some(_) if plan.seeds.is_empty() => "nobody would earn what they cost",
        None if plan.seeds.is_empty() && has_no_room => return None,
        Some(profit) if profit < 0.0 => "it would cost more than it earns",
        None if plan.seeds.is_empty() => "no list was found that adds anything",
        None if plan.brief.settings().values.is_none() && found.net + 2.0 * found.stderr < NEGLIGIBLE => {
            "this list adds next to nothing"
        }
        _ => return None,
    };
    Some(format!("This campaign is not worth running: {cause}."))
}

/// The total of the same list at another lift. Each part of it grows as the added chance of the user who starts it.
fn total_at(uptake: &Uptake, parts: &[(usize, f64)], lift: f64) -> f64 {
    let scaled =
        |&(user, worth): &(usize, f64)| worth * uptake.added(user, lift) / uptake.added(user, uptake.lift);
    parts.iter().map(scaled).sum()
}

/// The least lift at which the list earns its cost.
pub(super) fn break_even_lift(plan: &Plan) -> Option<f64> {
    let (uptake, found) = (plan.brief.subject.uptake.as_ref()?, plan.evaluation()?);
    let needed = plan.cost().filter(|_| !plan.seeds.is_empty())? / goal::margin(plan)?;
    let mut parts: Vec<(usize, f64)> = match uptake.reaching {
        Reaching::Converts => plan
            .seeds
            .iter()
            .zip(&found.contributions)
            .map(|(&seed, added)| (seed as usize, added.net))
            .collect(),
        _ => found.worths(&plan.brief.campaign).into_iter().enumerate().collect(),
    };
    parts.retain(|&(user, worth)| worth != 0.0 && uptake.added(user, uptake.lift) > 0.0);
    let (mut low, mut high) = (1.0, if found.net >= needed { uptake.lift } else { HIGHEST_LIFT });
    if found.net < needed && total_at(uptake, &parts, high) < needed {
        return None;
    }
    while high - low > 1e-6 {
        let middle = f64::midpoint(low, high);
        (low, high) = if total_at(uptake, &parts, middle) < needed { (middle, high) } else { (low, middle) };
    }
    Some(high)
}

/// The total that nine campaigns in ten stay within. It allows for the error of the item's forecast, with which all of it scales.
pub(super) fn range(plan: &Plan, outcomes: &[f64]) -> [f64; 2] {
    let forecast = plan.brief.subject.uptake.as_ref().and_then(|uptake| uptake.forecast);
    let level = forecast
        .and_then(|forecast| Gamma::new(forecast.dispersion.recip(), forecast.dispersion.recip()).ok());
    let quantile =
        |rank: usize| level.map_or(1.0, |level| level.inverse_cdf((rank as f64 + 0.5) / LEVELS as f64));
    let levels = Vec::from_iter((0..LEVELS).map(quantile));
    let mut sorted =
        Vec::from_iter(outcomes.iter().zip(levels.iter().cycle()).map(|(outcome, level)| outcome * level));
    sorted.sort_by(f64::total_cmp);
    let tail = sorted.len() / 20;
    let is_count = outcomes.iter().all(|outcome| outcome.fract() == 0.0);
    [sorted[tail], sorted[sorted.len() - 1 - tail]].map(|end| if is_count { end.round() } else { end })
}

pub(super) fn lift(plan: &Plan) -> Option<String> {
    let lift = plan.brief.subject.uptake.as_ref()?.lift;
    let mut text =
        format!("This assumes a lift of {lift}: an approach multiplies a person's rate of buying by that.");
    let cost = plan.cost().filter(|&cost| cost > 0.0 && plan.brief.settings().values.is_none());
    match (break_even_lift(plan), cost.zip(adoption(plan)?.new_adopters)) {
        // Rounding down would name a lift at which it loses.
        (Some(least), _) => {
            text += &format!(" The list pays from a lift of {:.2}.", (100.0 * least).ceil() / 100.0)
        }
        (None, Some((cost, buyers))) if buyers > 0.0 => {
            text += &format!(" Each extra buyer then costs {}.", about(cost / buyers))
        }
        _ => {}
    }
    Some(text)
}

pub(super) fn without_campaign(plan: &Plan) -> Option<String> {
    let (adoption, period) = (adoption(plan)?, period(plan)?);
    let [low, high] = adoption.next_adopters_interval?;
    Some(format!(
        "With no campaign, about {} known users would buy it in the next {period}: from {low} to {high}, nine times in ten.",
        about(adoption.next_adopters)
    ))
}

/// Which ratings count as liked, in the file's own units.
pub(super) fn liking(plan: &Plan) -> Option<String> {
    let [disliked, liked] = plan.brief.subject.thresholds?;
    Some(format!(
        "A rating of {} or more counts as liked, and one of {} or less as disliked.",
        about(liked),
        about(disliked)
    ))
}

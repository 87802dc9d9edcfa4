//! All that limits trust in a plan's total, the most important first.

use super::figures::period;
use super::numbers::people;
use crate::options::WeightScheme;
use crate::pipeline::Plan;
use crate::pipeline::load::verdict::Verdict;
use crate::pipeline::load::word_of_mouth::Channel;

pub(super) fn doubts(plan: &Plan) -> Vec<String> {
    let is_campaign = plan.brief.subject.uptake.is_some();
    let fixed = [
        is_campaign
            .then_some("The total is only as good as the lift, which a trial with a control group measures."),
        Some(word_of_mouth(plan)),
        (is_campaign && period(plan).is_none())
            .then_some("How many would buy with no campaign was assumed, not forecast from dates."),
        (!is_campaign && plan.brief.subject.valuation.is_some()).then_some(
            "The score counts everyone reached who would like the item, whether or not they would buy it.",
        ),
    ];
    fixed.into_iter().flatten().map(str::to_owned).chain(dormancy(plan)).collect()
}

fn word_of_mouth(plan: &Plan) -> &'static str {
    match plan.brief.network.channel {
        Channel::Learned(_) if plan.brief.network.graph.edge_count() == 0 => {
            "The history shows no influence, so no word of mouth is counted. A trial could still find some."
        }
        Channel::Learned(Verdict::NoEvidence) => {
            "The history shows no influence: friends may act alike, but not in turn. Word of mouth may bring nothing."
        }
        Channel::Learned(Verdict::Weak) => {
            "The history shows only a little influence, and it is no experiment, so word of mouth may bring less."
        }
        Channel::Learned(Verdict::Clear) => {
            "The history shows influence, but it is no experiment, so word of mouth may bring less."
        }
        Channel::Assumed(WeightScheme::File) => {
            "The total is only as good as the chances of influence that came with the links."
        }
        Channel::Assumed(_) => {
            "How often one person persuades another was assumed, not measured. Use the total to compare lists, not as \
             a forecast."
        }
        Channel::None => "No social links are known, so no word of mouth is counted.",
    }
}

fn dormancy(plan: &Plan) -> Option<String> {
    let (count, absence) = plan.dormant()?;
    Some(format!(
        "{count} of the {} have done nothing for over {absence}, and may not answer.",
        people(plan.seeds.len())
    ))
}

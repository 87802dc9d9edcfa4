//! Why each person is on the list.

use oim_core::User;

use super::numbers::{about, people};
use crate::pipeline::Plan;

/// Word of mouth is a reason if a purchase prompts at least this many more.
const NOTABLE: f64 = 0.1;

/// Why the seed at `rank` is on the list.
pub(super) fn reason(plan: &Plan, rank: usize) -> String {
    let (brief, seed) = (&plan.brief, plan.seeds[rank]);
    let is_dormant = brief.network.activity.as_ref().is_some_and(|activity| activity.is_dormant(seed));
    let parts = [
        brief.constraints.included.contains(&seed).then(|| "already signed".to_owned()),
        own_part(plan, seed),
        audience(plan, rank),
        is_dormant.then(|| "has long been inactive".to_owned()),
    ];
    let text = Vec::from_iter(parts.into_iter().flatten()).join("; ");
    if text.is_empty() {
        "Counts as one person reached.".to_owned()
    } else {
        text[..1].to_uppercase() + &text[1..] + "."
    }
}

fn own_part(plan: &Plan, seed: User) -> Option<String> {
    let (subject, user) = (&plan.brief.subject, seed as usize);
    let Some(uptake) = &subject.uptake else {
        return match subject.opinions[user] {
            _ if subject.opinions.iter().all(|&opinion| opinion == 1.0) => None,
            0.0 => Some("is neutral".to_owned()),
            ..0.0 => Some("would not like it".to_owned()),
            _ => Some("would like it".to_owned()),
        };
    };
    let chance = uptake.interest.chances[user];
    let [before, after] = [chance, chance + plan.brief.acceptance(user) * uptake.added(user, uptake.lift)]
        .map(|chance| about(100.0 * chance));
    let mut text = match chance {
        0.0 => return Some("has it already, or has never bought anything".to_owned()),
        _ => format!("is {before}% likely to buy anyway, and {after}% if approached"),
    };
    if subject.thresholds.is_some() && uptake.counted[user] > 0.0 {
        text += &format!(
            "; would like it with a chance of {:.0}%",
            100.0 * uptake.fans[user] / uptake.counted[user]
        );
    }
    Some(text)
}

/// Those who hear from the seed, if they are a part of the reason.
fn audience(plan: &Plan, rank: usize) -> Option<String> {
    let (brief, seed) = (&plan.brief, plan.seeds[rank]);
    let opinions =
        Vec::from_iter(brief.graph().out_edges(seed).map(|(user, _)| brief.subject.opinions[user as usize]));
    let (all, fans) = (opinions.len(), opinions.iter().filter(|&&opinion| opinion > 0.0).count());
    match brief.network.channel.is_learned() && brief.subject.uptake.is_some() {
        _ if all == 0 => None,
        true => {
            let prompted: f64 = brief.graph().out_edges(seed).map(|(_, p)| f64::from(p)).sum();
            (prompted >= NOTABLE)
                .then(|| format!("a purchase would prompt {} more among {}", about(prompted), people(all)))
        }
        false if fans == 0 || fans == all || brief.settings().contain => {
            Some(format!("is heard by {}", people(all)))
        }
        false => Some(format!("is heard by {}, of whom {fans} would like it", people(all))),
    }
}

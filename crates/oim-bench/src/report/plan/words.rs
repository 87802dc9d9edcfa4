//! A plan in words: its totals and its caveats.

use oim_core::{Certificate, Evaluation};
use statrs::distribution::{ContinuousCDF, Normal};

use super::figures::{Adoption, adoption, chance_negative, interval, period, rows};
use super::goal;
use super::reader::Reader;
use crate::options::{OpinionKind, WeightScheme};
use crate::output::name_of;
use crate::pipeline::Plan;
use crate::pipeline::load::opinions::{Valuation, tally};
use crate::pipeline::load::word_of_mouth::Channel;
use crate::pipeline::plan::record::Scenario;
use crate::report::checks::sentence;

/// Below this share of the bound, a plan says that much better seeds are not ruled out.
const CLOSE: f64 = 0.9;
const MOSTLY_NEUTRAL: f64 = 0.85;

/// Whether the bound is for more places, money or users than this list had.
fn has_less_room(plan: &Plan) -> bool {
    plan.choice().is_some_and(|choice| choice.competes || choice.trial.is_some())
}

/// The least that the seeds are worth, as a part of the bound. It fails as seldom as the bound does.
fn proven_share(plan: &Plan) -> Option<f64> {
    if has_less_room(plan) {
        return None;
    }
    let (found, Certificate { upper_bound, confidence, .. }) = (plan.evaluation()?, plan.certificate()?);
    // An outcome that no simulation has shown may still have this chance. It is taken to be as bad as
    // any, or 0.
    let unseen = (-(1.0 - confidence).ln() / found.outcomes.len() as f64).min(1.0);
    let worst = found.outcomes.iter().copied().fold(0.0, f64::min);
    let least =
        found.net - Normal::standard().inverse_cdf(confidence) * found.stderr - unseen * (found.net - worst);
    (upper_bound > 0.0).then(|| least / upper_bound)
}

/// The totals, as sentences.
pub(super) fn findings(plan: &Plan, reader: Reader) -> Vec<String> {
    let mut lines = Vec::new();
    let search = plan.choice().map(|choice| &choice.search);
    if let Some(judgement) = &plan.judgement {
        let (found, chance) = (&judgement.evaluation, chance_negative(judgement.outcomes()));
        let ([low, high], Evaluation { net, positive, negative, outcomes, .. }) = (interval(found), found);
        let parts = match (plan.brief.values.is_some(), plan.brief.subject.uptake.is_some()) {
            (true, _) => format!("{positive:.2} from fans and {negative:.2} from critics"),
            (false, true) => format!("{positive:.2} new fans and {negative:.2} new critics"),
            (false, false) => format!("{positive:.2} fans and {negative:.2} critics"),
        };
        lines.push(format!(
            "Net opinion {net:.2} (95% interval of the simulations' mean {low:.2} to {high:.2}): {parts}, over {} simulations.",
            outcomes.len()
        ));
        lines.push(format!("The campaign ends net negative in {:.1}% of them.", 100.0 * chance));
    }
    if let Some(Adoption { horizon, known_adopters, next_adopters, .. }) =
        adoption(plan).filter(|_| period(plan).is_none())
    {
        lines.push(format!(
            "With no campaign the item is assumed to gain {next_adopters:.0} buyers, which is {horizon} times the \
             {known_adopters:.0} so far, as far as there are users."
        ));
    }
    if let Some(willing) =
        rows(plan).iter().filter_map(|row| row.acceptance).reduce(|sum, chance| sum + chance)
    {
        lines.push(format!(
            "Seeds may say no: {willing:.1} of the {} are expected to take part.",
            plan.seeds.len()
        ));
    }
    let budget =
        plan.brief.constraints.budget.map(|budget| format!(" of a budget of {budget}")).unwrap_or_default();
    lines.extend(plan.cost().map(|cost| format!("The seeds cost {cost}{budget}.")));
    if let Some(Certificate { upper_bound, confidence, .. }) = plan.certificate() {
        let percent = |confidence: f64| (confidence * 1e8 + 1e-3).floor() / 1e6;
        let even =
            if has_less_room(plan) { ", even with no control group and no other item to serve" } else { "" };
        lines.push(format!(
            "With {}% confidence no seed set exceeds {upper_bound:.2}{even}.",
            percent(confidence)
        ));
        lines.extend(proven_share(plan).filter(|&share| share > 0.0 && confidence > 0.5).map(|share| {
            let (both, share) = (percent(2.0 * confidence - 1.0), (100.0 * share.min(1.0)).floor());
            format!(
                "Allowing for the simulations' error too, with about {both}% confidence these seeds \
                 reach at least {share}% of the best possible."
            )
        }));
    }
    lines.extend(goal::bound(plan));
    lines.extend(search.and_then(|search| search.guarantee).map(|share| {
        format!(
            "Except with the chance δ, they reach at least {:.1}% as many users as the best seeds.",
            100.0 * share
        )
    }));
    if plan.certificate().is_none()
        && goal::could_be_bounded(plan)
        && search.is_some_and(|search| search.stable.is_some())
        && !plan.seeds.is_empty()
    {
        let hint = reader.hint("; --certify bounds what any could reach");
        lines.push(format!("These are the best seeds found, not proven the best{hint}."));
    }
    let ratio = search.and_then(|search| search.ratio);
    lines.extend(ratio.map(|ratio| {
        format!("The paper's data-dependent ratio is {ratio:.3}, on the sample that chose the seeds.")
    }));
    lines.extend(
        plan.scenarios.iter().filter(|_| !plan.seeds.is_empty()).map(|scenario| describe(plan, scenario)),
    );
    lines.push(basis(plan, reader));
    lines
}

fn describe(plan: &Plan, &Scenario { factor, net, changed, rechosen_net, .. }: &Scenario) -> String {
    let search = match changed.zip(rechosen_net) {
        Some((0, _)) => ", and a quick new search keeps them all".to_owned(),
        Some((changed, other)) if other <= net => {
            format!("; a quick new search changes {changed} of the {}, and does no better", plan.seeds.len())
        }
        Some((changed, other)) => {
            format!("; a quick new search changes {changed} of the {}, and gets {other:.2}", plan.seeds.len())
        }
        None => String::new(),
    };
    format!(
        "With the probabilities times {}, these seeds get {net:.2}{search}.",
        (factor * 1e3).round() / 1e3
    )
}

/// What the totals rest on.
pub(super) fn basis(plan: &Plan, reader: Reader) -> String {
    match plan.brief.network.channel {
        Channel::Learned(verdict) => {
            format!("The probabilities were learned from a log. {}", sentence(verdict))
        }
        Channel::Assumed(WeightScheme::File) => {
            "The probabilities are the file's. Unless they were measured, the \
                                                 total is for comparing seed sets, and is no forecast."
                .to_owned()
        }
        Channel::Assumed(weights) => format!(
            "The probabilities are assumed ({} weights), so the total is for comparing seed sets, and \
             is no forecast.{}",
            name_of(weights),
            reader.hint(" A campaign can use learned ones.")
        ),
        Channel::None => {
            format!(
                "There is no word of mouth.{}",
                reader.hint(" Train with --graph or --trust, or assume some with --weights.")
            )
        }
    }
}

/// Why the answer is not all that was asked for.
pub fn caveats(plan: &Plan, reader: Reader) -> Vec<String> {
    let (mut notes, chosen) = (Vec::new(), plan.seeds.len());
    match plan.choice().map(|choice| choice.k) {
        Some(k) if chosen >= k || !goal::fills_places(plan) => {}
        Some(k) if plan.brief.constraints.exactly_k && chosen < plan.brief.network.users.len() => {
            notes.push(format!(
                "Only {chosen} of the {k} places could be filled: the budget and the lists allow no \
                 more seeds."
            ))
        }
        Some(_) if chosen > 0 && plan.brief.constraints.budget.is_some() => {}
        Some(_)
            if plan.brief.constraints.budget.is_some()
                && plan.choice().is_some_and(|choice| choice.on_several_lists.is_some()) =>
        {
            notes.push(
                "No seeds: the budget does more for the other items, or none would gain anything.".to_owned(),
            );
        }
        Some(_) if chosen == 0 && plan.brief.subject.opinions.iter().all(|&opinion| opinion <= 0.0) => {
            notes.push(
                "No seeds: every user is negative or neutral, so no seed can gain anything.".to_owned(),
            );
        }
        Some(_) if chosen == plan.brief.network.users.len() => {
            notes.push(format!("There are only {chosen} users."))
        }
        Some(k) => notes.push(format!(
            "Chose {chosen} seeds, not {k}: the search found no other that adds to them.{}",
            reader.hint(" --exactly-k fills every place.")
        )),
        None => {}
    }
    if plan.evaluation().is_some_and(|found| interval(found)[1] < 0.0 && found.outcomes.len() > 1) {
        notes.push(
            "In simulations that played no part in the choice, these seeds do worse than choosing \
             nobody."
                .to_owned(),
        );
    }
    let [fans, neutral, critics] = tally(&plan.brief.subject.opinions);
    let share = neutral as f64 / (fans + neutral + critics) as f64;
    if plan.brief.subject.valuation == Some(Valuation::Opinion(OpinionKind::Threshold))
        && (share >= MOSTLY_NEUTRAL || fans == 0)
    {
        notes.push(format!(
            "The threshold leaves {:.0}% of users neutral and {fans} fans, so it hides most of what the \
             model knows.{}",
            (100.0 * share).floor(),
            reader.hint(" Try --interest, or --opinion expected, or a smaller --tau.")
        ));
    }
    if plan.choice().is_some_and(|choice| choice.search.truncated) {
        notes.push(
            "The time limit or the memory budget cut the sampling short, so better seeds may exist."
                .to_owned(),
        );
    }
    if plan.choice().is_some_and(|choice| choice.is_from_certificate) {
        notes.push(
            "These seeds come from the work on the bound, which found better ones than the search."
                .to_owned(),
        );
    }
    if let (Some(found), Some(certificate)) = (plan.evaluation(), plan.certificate())
        && proven_share(plan).is_some_and(|share| share < CLOSE)
    {
        notes.push(format!(
            "The bound leaves much room: it does not rule out seeds worth {:.2} more. Either they exist \
             or the bound is loose, and it cannot tell which.",
            certificate.upper_bound - found.net
        ));
    }
    notes
}

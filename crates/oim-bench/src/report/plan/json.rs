//! A plan as `--json` prints it.

use std::collections::BTreeMap;

use oim_core::Moment;
use serde_json::{Value, json};

use super::doubts::doubts;
use super::effect::{break_even_lift, is_forecast};
use super::figures::{adoption, chance_negative, groups, interval, rival_reach, rows, trace_rows};
use super::goal;
use super::reader::Reader;
use super::words::{basis, caveats};
use crate::pipeline::Plan;
use crate::pipeline::plan::record::{Bound, Choice};

/// The SHA-256 of the files that saved plans were made from, by name.
pub type Checksums = BTreeMap<String, String>;

pub(super) fn json(plan: &Plan, inputs: &Checksums) -> Value {
    let (brief, evaluation) = (&plan.brief, plan.evaluation());
    let mut json = json!({
        "seeds": plan.seeds().collect::<Vec<_>>(),
        "net": evaluation.map(|found| found.net),
        "positive": evaluation.map(|found| found.positive),
        "negative": evaluation.map(|found| found.negative),
        "stderr": evaluation.map(|found| found.stderr),
        "interval": evaluation.map(interval),
        "chance_negative": plan.judgement.as_ref().map(|judgement| chance_negative(judgement.outcomes())),
        "simulations": evaluation.map_or(0, |found| found.outcomes.len()),
        "item": brief.subject.id,
        "weights": brief.network.channel.weights(),
        "is_forecast": is_forecast(plan),
        "doubts": doubts(plan),
        "basis": basis(plan, Reader::Analyst),
        "sensitivity": plan.scenarios,
        "cost": plan.cost(),
        "plan": rows(plan),
        "notes": caveats(plan, Reader::Analyst),
        "seconds": plan.seconds,
        "from_seeds": evaluation.map(|found| found.from_seeds),
        "from_word_of_mouth": evaluation.map(|found| found.net - found.from_seeds),
        "seed": brief.seed,
        "version": env!("CARGO_PKG_VERSION"),
        "truncated": plan.choice().is_some_and(|choice| choice.search.truncated),
    });
    let moment = |moment: &Moment| json!({ "time": moment.time, "net": moment.net, "rival_reach": moment.rival_reach });
    let course: Vec<Value> = evaluation.iter().flat_map(|found| &found.course).map(moment).collect();
    let optional = without_nulls(json!({
        "break_even_lift": break_even_lift(plan),
        "rival_reach": rival_reach(plan),
        "course": Some(course).filter(|course| !course.is_empty()),
        "groups": Some(groups(plan)).filter(|groups| !groups.is_empty()),
        "after": Some(&*brief.earlier.waves).filter(|waves| !waves.is_empty()),
        "label": brief.subject.label,
        "inputs": Some(inputs).filter(|inputs| !inputs.is_empty()),
    }));
    let parts = [
        Some(optional),
        Some(without_nulls(goal::keys(plan))),
        plan.choice().map(of_choice),
        plan.comparison().map(|comparison| json!(comparison)),
        plan.bound.map(of_bound),
        trace_rows(plan).map(|(cascade, steps)| json!({ "cascade": cascade, "steps": steps })),
        adoption(plan).map(|adoption| json!(adoption)),
    ];
    for part in parts.into_iter().flatten() {
        if let (Value::Object(all), Value::Object(part)) = (&mut json, part) {
            all.extend(part);
        }
    }
    json
}

fn without_nulls(mut json: Value) -> Value {
    json.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
    json
}

fn of_choice(choice: &Choice) -> Value {
    let search = &choice.search;
    let mut json = without_nulls(json!({
        "algorithm": choice.algorithm,
        "k": choice.k,
        "stable": search.stable,
        "samples": search.sets,
        "sample_bytes": search.sample_bytes,
        "guarantee": search.guarantee,
        "sandwich_bound": search.sample_bound,
        "winner": search.winner,
        "fairness": choice.fairness,
        "control": choice.trial,
        "on_several_lists": choice.on_several_lists,
    }));
    if search.sample_bound.is_some() {
        json["ratio"] = search.ratio.into();
    }
    json
}

fn of_bound(bound: Bound) -> Value {
    match bound {
        Bound::Net(found) => json!({ "upper_bound": found.upper_bound, "confidence": found.confidence }),
        Bound::Profit { most, confidence } => {
            json!({ "most_profit": most, "least_cost": null, "confidence": confidence })
        }
        Bound::Cost { least, confidence } => {
            json!({ "most_profit": null, "least_cost": least, "confidence": confidence })
        }
    }
}

/// One plan or several.
pub fn json_of(plans: &[Plan], inputs: &Checksums) -> Value {
    let mut all: Vec<Value> = plans.iter().map(|plan| json(plan, inputs)).collect();
    let [first, _, ..] = plans else { return all.pop().unwrap_or_default() };
    let key = if first.comparison().is_some() { "lists" } else { "items" };
    json!({ key: all, "seconds": first.seconds })
}

//! What a trial shows, in plain words.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::plan::about;
use super::render;
use crate::options::{LIFT, Measurement};
use crate::output::{Kind, Output, aligned};
use crate::pipeline::Context;
use crate::pipeline::measure::{Direct, Measured, measure};

const FORMAT: u32 = 1;
const FILES: [&str; 2] = ["trial.html", "trial.json"];
const COLUMNS: [&str; 3] = ["arm", "people", "mean outcome"];
/// A lift is known well enough to plan with if the ends of its interval are within this factor.
const WIDEST_LIFT: f64 = 3.0;

/// With fewer users in an arm, the outcomes say too little of their own variance.
const SMALLEST_ARM: usize = 5;

/// Measures a trial, saves that if there is a folder, and returns it as JSON and as text.
pub fn report_trial(
    options: &Measurement,
    folder: Option<&Path>,
    context: &Context,
) -> Result<(Value, String)> {
    let output = folder.map(|folder| Output::new(folder, Kind::Trial));
    output.iter().try_for_each(|output| context.claim(output, &FILES))?;
    let found = measure(options, context)?;
    let notes = Vec::from_iter(
        [
            Some(verdict(&found)),
            Some(effect(&found.direct)),
            next_plan(&found),
            spillover(&found, options),
            Some(balance(&found)),
        ]
        .into_iter()
        .flatten(),
    );
    let arms = [("treated", found.direct.treated), ("control", found.direct.control)];
    let rows = arms.map(|(name, arm)| vec![name.to_owned(), arm.users.to_string(), about(arm.mean)]);
    let inputs = if output.is_some() { context.checksums() } else { Default::default() };
    let json = json!({
        "format": FORMAT,
        "direct": found.direct,
        "spillover": found.spillover,
        "balanced": is_balanced(&found),
        "balance": found.balance,
        "next_lift": next_lift(&found),
        "notes": notes,
    "inputs": inputs,
        "warnings": context.warnings(),
    });
    let mut text = format!("{}\n\n{}", notes.join("\n"), aligned(&COLUMNS, 1, rows.clone()));
    if let Some(output) = output {
        let page = json!({ "notes": notes, "columns": COLUMNS, "rows": rows, "inputs": inputs, "warnings": context.warnings() });
        let contents = [render("trial.html", &page)?.into(), format!("{json:#}\n").into()];
        context.save(&output, &FILES.map(str::to_owned).into_iter().zip(contents).collect())?;
        text += &format!("\nReport: {}\n", output.folder.join(FILES[0]).display());
    }
    Ok((json, text))
}

fn is_balanced(found: &Measured) -> bool {
    !found.balance.iter().any(|balance| balance.is_suspect())
}

/// Whether the interval of the lift is narrow, and rules out either no effect or the lift that was assumed.
fn is_precise(found: &Measured) -> bool {
    let is_undecided = |low: f64, high: f64| low <= 1.0 && found.assumed_lift.unwrap_or(LIFT) <= high;
    found
        .direct
        .lift_interval
        .is_some_and(|[low, high]| high <= WIDEST_LIFT * low && !is_undecided(low, high))
}

/// The lift for the next plan, if the trial can be trusted to tell it.
fn next_lift(found: &Measured) -> Option<f64> {
    let lift = found.direct.lift.filter(|_| is_precise(found) && is_balanced(found))?;
    Some((100.0 * lift.max(1.0)).round() / 100.0)
}

fn verdict(found: &Measured) -> String {
    let too_small = "The trial was too small to tell whether the campaign worked.";
    match found.direct.interval {
        _ if !is_balanced(found) => {
            "The arms do not look drawn at random, so none of these figures can be trusted."
        }
        _ if found.direct.treated.users.min(found.direct.control.users) < SMALLEST_ARM => too_small,
        [low, _] if low > 0.0 => "The campaign worked.",
        [_, high] if high < 0.0 => "The campaign did harm.",
        _ if found.direct.lift_interval.is_some_and(|[_, high]| high < 1.2) => {
            "The campaign had little or no effect."
        }
        _ => too_small,
    }
    .to_owned()
}

fn effect(direct: &Direct) -> String {
    let scale = if direct.is_binary { 100.0 } else { 1.0 };
    let ([low, high], effect) = (direct.interval.map(|end| about(scale * end)), about(scale * direct.effect));
    let total = about(direct.effect * direct.treated.users as f64);
    let mut text = match direct.is_binary {
        true => format!(
            "An approach changed the chance of buying by {effect} percentage points (95% interval {low} to {high}), which \
             makes {total} extra buyers among those who were approached."
        ),
        false => format!(
            "An approach changed the outcome by {effect} (95% interval {low} to {high}), which makes {total} over all who \
             were approached."
        ),
    };
    if let Some((lift, [low, high])) = direct.lift.zip(direct.lift_interval) {
        text += &format!(" That is a lift of {} (from {} to {}).", about(lift), about(low), about(high));
    }
    text
}

fn next_plan(found: &Measured) -> Option<String> {
    let assumed = found.assumed_lift.map(|lift| format!(" This one assumed {lift}.")).unwrap_or_default();
    match next_lift(found) {
        Some(lift) => Some(format!("Make the next plan with --lift {lift}.{assumed}")),
        None if found.direct.is_binary && is_balanced(found) => Some(
            "The trial does not settle the lift, so keep the one that you have, and run a larger trial."
                .to_owned(),
        ),
        None => None,
    }
}

fn spillover(found: &Measured, options: &Measurement) -> Option<String> {
    let Some(spillover) = &found.spillover else {
        let has_links = options.graph.is_some() || options.trust.is_some();
        return has_links
            .then(|| "Too few users in the trial have followers to measure word of mouth.".to_owned());
    };
    let (scale, unit) = if found.direct.is_binary { (100.0, " percentage points") } else { (1.0, "") };
    let [low, high] = spillover.interval.map(|end| about(scale * end));
    let meaning = match spillover.interval {
        [low, high] if low <= 0.0 && high >= 0.0 => "so the trial does not show word of mouth".to_owned(),
        _ => format!(
            "which makes {} more by word of mouth",
            about(spillover.effect * spillover.exposures as f64)
        ),
    };
    Some(format!(
        "Each approached influencer changed a follower's outcome by {}{unit} (95% interval {low} to {high}), {meaning}.",
        about(scale * spillover.effect)
    ))
}

fn balance(found: &Measured) -> String {
    match found
        .balance
        .iter()
        .filter(|balance| balance.is_suspect())
        .max_by(|a, b| a.errors.abs().total_cmp(&b.errors.abs()))
    {
        Some(worst) => format!(
            "The treated have {} {} than the control group, by {:.1} standard errors.",
            if worst.errors > 0.0 { "more" } else { "fewer" },
            worst.of,
            worst.errors.abs()
        ),
        None if found.balance.is_empty() => {
            "Nothing is known of the users by which to check that the arms were drawn at random.".to_owned()
        }
        None => "The arms look drawn at random, by their numbers of followers and influencers.".to_owned(),
    }
}

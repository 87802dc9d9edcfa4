//! A plan as a picture: one cascade, what each seed adds, and the spread of outcomes.

use std::collections::HashMap;
use std::f64::consts::TAU;

use anyhow::Result;
use oim_core::{Activation, Contribution, Moment, Run, User};
use serde_json::json;

use super::goal::{curve, curve_steps, margin};
use super::yardstick::{Yardstick, simulated};
use crate::options::{Algorithm, Span};
use crate::output::printable;
use crate::pipeline::Plan;
use crate::pipeline::plan::judge::trace;
use crate::report::chart::{HEIGHT, WIDTH};
use crate::report::{Chart, Point, Series, Shape, Style, render};

const BINS: usize = 24;
const PICTURED_USERS: usize = 600;
/// The distance of the seeds and of the last step from the centre, in pixels.
const RADII: (f64, f64) = (34.0, 138.0);

pub(super) fn picture_beside(plan: &Plan, yardstick: Option<&Yardstick>) -> Result<String> {
    let place = |(panel, index): (&String, u32)| {
        format!("<g transform=\"translate({})\">{panel}</g>\n", index * WIDTH)
    };
    let (panels, width) =
        (panels(plan, yardstick)?.iter().zip(0..).map(place).collect::<String>(), 3 * WIDTH);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {HEIGHT}\" \
         width=\"{width}\">\n{panels}</svg>\n"
    ))
}

pub(super) fn panels(plan: &Plan, yardstick: Option<&Yardstick>) -> Result<[String; 3]> {
    let mut lists = vec![("this list", Style::of(Algorithm::Auto), simulated(plan)?.outcomes())];
    lists.extend(
        yardstick.map(|other| ("the most followed", Style::of(Algorithm::Imm), other.judgement.outcomes())),
    );
    Ok([cascade(plan)?, gain_curve(plan).svg()?, outcomes(&lists).svg()?])
}

/// Both sides' totals against time, if it matters who arrives first.
pub(super) fn course(plan: &Plan) -> Option<Chart> {
    let course = &plan.evaluation().filter(|found| found.course.len() > 1)?.course;
    let (label, unit) = if matches!(plan.brief.settings().deadline, Some(Span::Seconds(_))) {
        ("days", 86_400.0)
    } else {
        ("steps", 1.0)
    };
    let line = |name, style, total: fn(&Moment) -> f64| {
        let points = course.iter().map(|moment| Point::at(moment.time / unit, total(moment)));
        Series::new(
            name,
            style,
            Shape::Line,
            points.filter(|_| course.iter().any(|moment| total(moment) != 0.0)).collect(),
        )
    };
    let series = vec![
        line("ours", Style::POSITIVE, |moment| moment.net),
        line("the rival's", Style::NEGATIVE, |moment| moment.rival_reach),
    ];
    Some(Chart::new("Who gets there first", label, "total", series))
}

/// A user's colour. Under interest it shows what they would think if they took the item up.
fn colour(plan: &Plan, user: User) -> String {
    let chance = plan.brief.subject.uptake.as_ref().map_or(1.0, |uptake| uptake.counted[user as usize]);
    Style::opinion_colour((plan.brief.subject.opinions[user as usize] / chance.max(1e-12)).clamp(-1.0, 1.0))
}

/// The first cascade of a trace as a tree, with a ring for each step.
fn cascade(plan: &Plan) -> Result<String> {
    let all = trace(&plan.brief, &plan.seeds, 1, &Run::new(plan.brief.seed))?.cascade;
    let shown = &all[..all.len().min(PICTURED_USERS)];
    let rows: HashMap<_, _> = shown.iter().enumerate().map(|(row, found)| (found.target, row)).collect();
    let parents: Vec<Option<usize>> = shown.iter().map(|found| rows.get(&found.source?).copied()).collect();
    let last_step = f64::from(shown.last().map_or(0, |found| found.step).max(1));
    let place = |(found, angle): (&Activation, f64)| {
        let radius = RADII.0 + (RADII.1 - RADII.0) * (f64::from(found.step) / last_step).sqrt();
        [radius * angle.sin(), -radius * angle.cos()].map(|length| format!("{length:.1}"))
    };
    let places: Vec<_> = shown.iter().zip(angles(&parents)).map(place).collect();
    let dot = |(row, found): (usize, &Activation)| {
        json!({
            "at": places[row],
            "from": parents[row].map(|parent| &places[parent]),
            // Those who see a page have no business with anyone who is not on its list.
            "name": plan.seeds.contains(&found.target).then(|| printable(plan.brief.name(found.target))),
            "colour": colour(plan, found.target),
        })
    };
    let dots: Vec<_> = shown.iter().enumerate().map(dot).collect();
    render("cascade.html", &json!({ "width": WIDTH, "height": HEIGHT, "reached": all.len(), "dots": dots }))
}

fn gain_curve(plan: &Plan) -> Chart {
    let (curve, added) = (curve(plan), curve_steps(plan).1);
    let line = |name: &str, style, totals: Vec<f64>| {
        Series::new(
            name,
            style,
            Shape::Line,
            curve.iter().zip(totals).map(|(prefix, total)| Point::at(prefix.cost, total)).collect(),
        )
    };
    let sums = |part: fn(&Contribution) -> f64| {
        (0..=added.len())
            .scan(0.0, |sum, next| Some(std::mem::replace(sum, *sum + added.get(next).map_or(0.0, part))))
            .collect::<Vec<f64>>()
    };
    let (nets, own) = (sums(|added| added.net), Style::of(Algorithm::Auto));
    let series = match margin(plan) {
        Some(margin) => vec![
            line("earnings", Style::POSITIVE, nets.iter().map(|net| margin * net).collect()),
            line("profit", own, curve.iter().filter_map(|prefix| prefix.profit).collect()),
        ],
        None if added.iter().any(|added| added.negative > 0.0) => vec![
            line("fans", Style::POSITIVE, sums(|added| added.positive)),
            line("critics", Style::NEGATIVE, sums(|added| added.negative)),
            line("difference", own, nets),
        ],
        None => vec![line("total", own, nets)],
    };
    Chart::new(
        "What each person adds",
        if plan.brief.constraints.costs.is_some() { "money spent" } else { "people approached" },
        "total",
        series,
    )
}

/// Each node of a forest gets a sector as wide as its leaves need. Parents come before their children.
fn angles(parents: &[Option<usize>]) -> Vec<f64> {
    let (mut leaves, mut all) = (vec![0.0f64; parents.len()], 0.0);
    for (row, parent) in parents.iter().enumerate().rev() {
        leaves[row] = leaves[row].max(1.0);
        let own = leaves[row];
        *parent.map_or(&mut all, |parent| &mut leaves[parent]) += own;
    }
    let (mut free, mut free_for_roots) = (vec![0.0; parents.len()], 0.0);
    let angle = |(row, parent): (usize, &Option<usize>)| {
        let next = parent.map_or(&mut free_for_roots, |parent| &mut free[parent]);
        let start = std::mem::replace(next, *next + leaves[row]);
        free[row] = start;
        TAU * (start + leaves[row] / 2.0) / all
    };
    parents.iter().enumerate().map(angle).collect()
}

fn outcomes(lists: &[(&str, Style, &[f64])]) -> Chart {
    let all = || lists.iter().flat_map(|list| list.2).copied();
    let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
    // Whole outcomes get bins of whole widths, whose edges lie halfway between two of them.
    let (start, width) = match all().all(|outcome| outcome.fract() == 0.0) || high == low {
        true => (low - 0.5, ((high - low + 1.0) / BINS as f64).ceil()),
        false => (low, (high - low) * (1.0 + 1e-9) / BINS as f64),
    };
    let series = |(index, &(name, style, outcomes)): (usize, &(&str, Style, &[f64]))| {
        let mut shares = vec![0.0; ((high - start) / width) as usize + 1];
        outcomes.iter().for_each(|outcome| {
            shares[((outcome - start) / width) as usize] += 100.0 / outcomes.len() as f64
        });
        let points = shares
            .iter()
            .enumerate()
            .map(|(bin, &share)| Point::at(start + (bin as f64 + 0.5) * width, share));
        Series::new(name, style, if index == 0 { Shape::Bars(width) } else { Shape::Line }, points.collect())
    };
    Chart::new(
        "How it may turn out",
        "total",
        "simulations (%)",
        lists.iter().enumerate().map(series).collect(),
    )
}

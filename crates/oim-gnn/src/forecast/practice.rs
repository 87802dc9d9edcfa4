//! Learning from earlier cuts to predict what came after them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use oim_data::{Dataset, Progress};
use rand::RngExt;
use rayon::prelude::*;

use super::clock::Clock;
use super::past::{FEATURES, Past};
use crate::history::Lists;
use crate::interest::practice::Examples;
use crate::interest::{Audience, LANES, Scorer, Sources};
use crate::parallel::side_by_side;
use crate::rng;

/// The newest cut leaves this share of the ratings for the future, and each earlier one so many times more.
const NEWEST: f64 = 0.06;
const GROWTH: f64 = 1.18;
const CUTS: usize = 16;
/// Each cut practises on this many of the items that were then taken up fastest.
const ITEMS: usize = 96;
/// Of each item, about the most adopters that become examples, and the other users for each of them.
const MOST_ADOPTERS: f32 = 60.0;
const OTHERS_EACH: f32 = 12.0;
/// With fewer adoptions after all the cuts, there is no forecast.
const LEAST_ADOPTIONS: usize = 50;
const STEPS: [usize; 5] = [100, 200, 400, 800, 1600];
const SHARPNESS: [f32; 5] = [1.0, 0.7, 0.85, 1.15, 1.3];

/// The newest cut settles how long to train and how far to trust the scores.
/// The scorer is then fitted on all.
pub(crate) fn fit(
    data: &Dataset,
    clock: &Clock,
    friends: &Lists,
    seed: u64,
    progress: Progress,
) -> Option<Scorer> {
    let (done, newest) = (AtomicU64::new(0), clock.at(1.0 - NEWEST));
    let of_cut = |cut: usize| {
        let share = 1.0 - NEWEST * GROWTH.powi(cut as i32);
        let end = clock.at(share + [0.1, 0.05, 0.15][cut % 3]);
        let examples = examples(data, clock, friends, (clock.at(share), end), &mut rng(seed, [8, cut, 0]));
        progress("Practising on the past", done.fetch_add(1, Relaxed) + 1, CUTS as u64);
        (end <= newest, examples)
    };
    let cuts: Vec<(bool, Examples)> = (0..CUTS).into_par_iter().with_max_len(1).map(of_cut).collect();
    let all: Vec<&Examples> = cuts.iter().map(|cut| &cut.1).collect();
    let adoptions = |examples: &Examples| examples.signs.iter().filter(|&&sign| sign > 0.0).count();
    if all.iter().copied().map(adoptions).sum::<usize>() < LEAST_ADOPTIONS {
        return None;
    }
    let older: Vec<&Examples> = cuts.iter().filter(|cut| cut.0).map(|cut| &cut.1).collect();
    let try_out = |trial: usize| {
        let losses =
            Scorer::fit(&older, FEATURES, STEPS[trial], seed, &|_, _, _| {}).losses(all[0], SHARPNESS);
        losses.into_iter().zip(SHARPNESS).map(move |(loss, sharpness)| (loss, STEPS[trial], sharpness))
    };
    let trials = if adoptions(all[0]) < LEAST_ADOPTIONS { 0 } else { STEPS.len() };
    let best = side_by_side(trials, try_out).into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, steps, sharpness) = best.unwrap_or((0.0, STEPS[1], 1.0));
    Some(Scorer::fit(&all, FEATURES, steps, seed, progress).sharpened(sharpness))
}

fn examples(
    data: &Dataset,
    clock: &Clock,
    friends: &Lists,
    (moment, end): (f64, f64),
    rng: &mut impl RngExt,
) -> Examples {
    let mut examples = Examples::default();
    if end <= moment {
        return examples;
    }
    let past = Past::at(moment, end - moment, data, clock, friends);
    let mut adopters = vec![Vec::new(); data.items.len()];
    let later = data
        .ratings
        .iter()
        .zip(&clock.times)
        .filter(|&(rating, &time)| time > moment && time <= end && past.is_known(rating.user));
    later.for_each(|(rating, _)| adopters[rating.item as usize].push(rating.user));
    let mut items: Vec<u32> = (0..data.items.len() as u32)
        .filter(|&item| past.paces[item as usize] > 0.0 && !adopters[item as usize].is_empty())
        .collect();
    items.sort_by(|&a, &b| past.paces[b as usize].total_cmp(&past.paces[a as usize]));
    items.truncate(ITEMS);

    // Most users are dormant and easily told apart, so the active ones are drawn more often.
    let known: Vec<u32> = (0..data.users.len() as u32).filter(|&user| past.is_known(user)).collect();
    let weight = |user: u32| 0.1 + past.activity[user as usize].sqrt();
    let (total, sources) =
        (known.iter().map(|&user| weight(user)).sum::<f32>(), Sources::new(&past.history, friends));
    for items in items.chunks(LANES) {
        let audiences: Vec<Audience> = items.iter().map(|&item| past.audience(item)).collect();
        let trend = past.about(&sources, &audiences);
        for (lane, (&item, audience)) in items.iter().zip(&audiences).enumerate() {
            let (adopters, mut users) = (&adopters[item as usize], Vec::new());
            let (count, kept) = (adopters.len() as f32, (MOST_ADOPTERS / adopters.len() as f32).min(1.0));
            for &user in known.iter().filter(|user| audience.users.binary_search(user).is_err()) {
                let (adopts, drawn) = (
                    adopters.binary_search(&user).is_ok(),
                    (OTHERS_EACH * count * kept * weight(user) / total).min(1.0),
                );
                if rng.random::<f32>() < if adopts { kept } else { drawn } {
                    users.push(user);
                    examples.signs.push(if adopts { 1.0 } else { -1.0 });
                    examples.offsets.push((count / known.len() as f32 * kept / drawn).ln());
                }
            }
            examples.features.extend(trend.rows(lane, &users));
        }
    }
    examples
}

//! How long influence takes.
//!
//! The density of a delay is constant within each of some bins, and fitted by EM: each adoption is shared out
//! among its earlier influencers and the background. An action near the log's end could show only short
//! delays, so each bin's adoptions are set against the hazard that had the time to show one.

use super::log::Log;
use crate::User;

const BINS: usize = 32;
const STEPS: usize = 40;
const QUANTILES: usize = 200;
/// Of more adoptions than this, an even sample is taken.
const MOST_ADOPTIONS: usize = 100_000;
/// A bin that less than this share of the hazard could show is taken to have had that share.
const LEAST_SEEN: f64 = 0.03;

/// The time from an influencer's action to the one that it brings about, in the unit of the log.
#[derive(Debug, Clone, PartialEq)]
pub struct Delays {
    /// Evenly spaced, from the least to the most.
    pub quantiles: Vec<f64>,
    /// The share of all such adoptions that came before the log ended.
    /// The fitted probabilities count only those.
    pub seen: f64,
}

impl Delays {
    /// The share of a fitted hazard that shows within `window`.
    /// It is above 1 for a window longer than most were.
    pub(super) fn shown_within(&self, window: f64) -> f64 {
        self.quantiles.partition_point(|&delay| delay <= window) as f64
            / self.quantiles.len() as f64
            / self.seen
    }
}

/// An adoption: the density of its coming unprompted, and each earlier influencer's lag and hazard.
type Win = (f64, Vec<(f64, f64)>);

fn wins(log: &Log, companions: &[Vec<(u32, u32)>], hazards: &[f32], paces: &[f32]) -> Vec<Win> {
    let (acts, actors, incoming, mut ends) =
        (&log.by_user.values, log.actors(), &log.links.incoming, log.births.clone());
    acts.iter().for_each(|act| ends[act.item as usize] = ends[act.item as usize].max(act.time));
    let win = |pairs: &[(u32, u32)]| {
        let (own, user) = (&acts[pairs[0].0 as usize], actors[pairs[0].0 as usize]);
        let earlier = || {
            pairs
                .iter()
                .map(|pair| (&acts[pair.1 as usize], actors[pair.1 as usize]))
                .filter(|(act, _)| act.turn < own.turn)
        };
        let first = earlier().min_by_key(|(act, _)| act.turn)?.0;
        let hazard = |source: User| {
            hazards[incoming.span(user).start + incoming.row(user).partition_point(|edge| edge.0 < source)]
        };
        let background =
            f64::from(paces[user as usize] * first.remaining) / (ends[own.item as usize] - first.time);
        Some((
            background,
            earlier().map(|(act, source)| (own.time - act.time, hazard(source).into())).collect(),
        ))
    };
    let groups = companions.iter().flat_map(|pairs| pairs.chunk_by(|a, b| a.0 == b.0));
    groups.step_by(log.evidence().0.div_ceil(MOST_ADOPTIONS).max(1)).filter_map(win).collect()
}

pub(super) fn fit(
    log: &Log,
    companions: &[Vec<(u32, u32)>],
    hazards: &[f32],
    paces: &[f32],
) -> Option<Delays> {
    let wins = wins(log, companions, hazards, paces);
    let mut lags: Vec<f64> = wins.iter().flat_map(|win| &win.1).map(|parent| parent.0).collect();
    lags.sort_unstable_by(f64::total_cmp);
    let mut edges = vec![lags.first()? * (1.0 - 1e-9)];
    edges.extend((1..=BINS).map(|bin| lags[(bin * lags.len()).div_ceil(BINS) - 1]));
    edges.dedup();
    let (widths, bin_of): (Vec<f64>, _) =
        (edges.windows(2).map(|pair| pair[1] - pair[0]).collect(), |lag: f64| {
            edges.partition_point(|&edge| edge < lag) - 1
        });

    let (mut outgoing, mut shown) = (vec![0.0; log.links.users()], vec![0.0; widths.len()]);
    log.links
        .incoming
        .values
        .iter()
        .zip(hazards)
        .for_each(|(&(source, _), &hazard)| outgoing[source as usize] += f64::from(hazard));
    let (end, mut all) = (log.by_user.values.iter().map(|act| act.time).reduce(f64::max)?, 0.0);
    for (user, act) in log.by_user.pairs() {
        all += outgoing[user as usize];
        for (shown, (start, width)) in shown.iter_mut().zip(edges.iter().zip(&widths)) {
            *shown += outgoing[user as usize] * ((end - act.time - start) / width).clamp(0.0, 1.0);
        }
    }
    shown.iter_mut().for_each(|shown| *shown = (*shown / all).max(LEAST_SEEN));

    let binned: Vec<(f64, Vec<(usize, f64)>)> = wins
        .iter()
        .map(|(background, parents)| {
            (*background, parents.iter().map(|&(lag, hazard)| (bin_of(lag), hazard)).collect())
        })
        .collect();
    let (mut shares, mut seen) = (vec![1.0 / widths.len() as f64; widths.len()], 1.0);
    for _ in 0..STEPS {
        let (mut credit, density) = (vec![1e-9; widths.len()], |&(bin, hazard): &(usize, f64)| {
            hazard / seen * shares[bin] / widths[bin]
        });
        for (background, parents) in &binned {
            let total = (background + parents.iter().map(density).sum::<f64>()).max(1e-300);
            parents.iter().for_each(|parent| credit[parent.0] += density(parent) / total);
        }
        let whole: f64 = credit.iter().zip(&shown).map(|(credit, shown)| credit / shown).sum();
        seen = (credit.iter().sum::<f64>() / whole).min(1.0);
        shares = credit.iter().zip(&shown).map(|(credit, shown)| credit / shown / whole).collect();
    }
    let quantile = |step: usize| {
        let mut left = step as f64 / QUANTILES as f64;
        let bin = shares[..shares.len() - 1]
            .iter()
            .take_while(|&&share| (left > share).then(|| left -= share).is_some())
            .count();
        (edges[bin] + widths[bin] * (left / shares[bin])).min(edges[bin + 1])
    };
    Some(Delays { quantiles: (0..=QUANTILES).map(quantile).collect(), seen })
        .filter(|delays| delays.seen.is_finite())
}

//! Edge probabilities from a log of actions. `docs/learning.md` has the method.
//!
//! A *trial* is a user and an item that one of the user's influencers took up first. Each such
//! influencer *exposes* the user, and an edge of probability p has the *hazard* −ln(1 − p).

mod check;
mod features;
mod links;
mod log;
mod regression;
mod shrink;
mod shuffle;
mod tally;

use rayon::prelude::*;

pub use self::check::{CalibrationBin, HeldOut, Score};
use self::features::Features;
use self::links::Links;
pub use self::log::Action;
use self::log::Log;
use self::regression::Regression;
pub use self::shuffle::ShuffleTest;
use self::tally::Tally;
use crate::error::{require, require_users};
use crate::{Error, Run, User};

/// The least adoptions after an influencer's, and items with any, from which anything is learned.
const LEAST_EVIDENCE: (usize, usize) = (20, 5);
/// The rank in activity of the user who sets the scale of acceptance. With a higher one, the few most active
/// users would be chosen for themselves, whoever follows them.
const PACESETTER: usize = 50;
/// A check holds out one of this many parts of the items.
const PARTS: usize = 5;

/// The answer of [`learn`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Influence {
    /// One for each edge, in the order given.
    pub probabilities: Vec<f32>,
    /// Each user's number of items.
    pub actions: Vec<u32>,
    /// Those of them that no influencer took up earlier. No edge gets credit for these.
    pub unprompted: Vec<u32>,
    /// The share of the other adoptions that is put down to users acting on their own too.
    pub coincidence: f64,
    /// How a fit without a random fifth of the items predicts those, if both parts have enough adoptions.
    pub held_out: Option<HeldOut>,
    /// The same for the fifth that appeared last.
    pub newest: Option<HeldOut>,
    /// Whether the order of actions says more than who acted.
    pub shuffled: ShuffleTest,
}

/// Fits independent cascade probabilities to `actions` by likelihood, and checks them.
///
/// `edges` are distinct `(source, target)` pairs. Of a user's actions on an item the earliest counts, and
/// two actions at the same time influence neither. The work stays in this process.
pub fn learn(
    users: usize,
    edges: &[(User, User)],
    actions: &[Action],
    run: &Run,
) -> Result<Influence, Error> {
    require_users(edges.iter().map(|&(source, target)| source.max(target)), users)?;
    require_users(actions.iter().map(|action| action.user), users)?;
    let most = edges.len().max(actions.len());
    require("the number of edges or actions", most as f64, most < 1 << 31, "below 2^31")?;
    for action in actions {
        require("a time", action.time, action.time.is_finite(), "finite")?;
    }
    let links = Links::new(users, edges);
    let mut log = Log::new(&links, actions, run);
    let companions = log.companions();
    log.find_prompted(&companions);
    let (adoptions, items) = log.evidence();
    if !log.is_enough() {
        return Err(Error::ThinLog { adoptions, items, least: LEAST_EVIDENCE });
    }
    let shuffled = shuffle::test(&log, &companions, run);
    drop(companions);

    let check = |is_hidden: &(dyn Fn(u32) -> bool + Sync), task| {
        let shown = log.of_items(|item| !is_hidden(item));
        let fit = shown.is_enough().then(|| Fit::new(&shown, task, run))?;
        check::score(&log.of_items(is_hidden), &fit.hazards, fit.constant, run)
    };
    let held_out = check(&|item| (item as usize) < log.items / PARTS, "Checking on random items");
    let ages = log.ages();
    let newest = check(&|item| ages[item as usize] < log.items / PARTS, "Checking on the newest items");

    let fit = Fit::new(&log, "Learning influence", run);
    let mut probabilities = vec![0.0; edges.len()];
    for (&(_, edge), hazard) in links.incoming.values.iter().zip(&fit.hazards) {
        probabilities[edge as usize] = -(-hazard).exp_m1();
    }
    let count = |wanted: fn(&log::Act) -> bool| {
        (0..users as User)
            .map(|user| log.by_user.row(user).iter().filter(|act| wanted(act)).count() as u32)
            .collect()
    };
    let (actions, unprompted) = (count(|_| true), count(|act| !act.prompted));
    Ok(Influence {
        probabilities,
        actions,
        unprompted,
        coincidence: fit.coincidence,
        held_out,
        newest,
        shuffled,
    })
}

impl Influence {
    /// Each user's chance of taking part as a seed: that of acting at least once in the time in which the
    /// 50th most active user acts once. Everyone is granted one action more, so that no chance is 0.
    pub fn acceptance(&self) -> Vec<f64> {
        let mut counts = self.actions.clone();
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let pace =
            counts.get((PACESETTER - 1).min(counts.len() / 10)).map_or(1.0, |&count| f64::from(count + 1));
        self.actions.iter().map(|&count| -(-f64::from(count + 1) / pace).exp_m1()).collect()
    }
}

impl Log<'_> {
    fn is_enough(&self) -> bool {
        let (adoptions, items) = self.evidence();
        adoptions >= LEAST_EVIDENCE.0 && items >= LEAST_EVIDENCE.1
    }
}

struct Fit {
    /// In the order of [`Links::incoming`].
    hazards: Vec<f32>,
    /// The one hazard that fits best if all edges must share it.
    constant: f64,
    coincidence: f64,
}

impl Fit {
    /// A regression says what edges of a kind are like, and each edge's own trials then move it from there.
    fn new(log: &Log, task: &str, run: &Run) -> Self {
        let tallies = Tally::of_all(log, task, run);
        let (features, sample) = (Features::new(log, &tallies), tally::sample(&tallies, run));
        let constant = tally::constant_hazard(&tallies);
        let regression = Regression::fit(&features, &tallies, &sample, constant);
        let priors = |target: User| regression.hazards(&features, target, &tallies[target as usize]);
        let shape = shrink::choose_shape(&tallies, &sample, priors);
        let of_target =
            |(target, tally): (usize, &Tally)| shrink::posterior(tally, &priors(target as User), shape);
        let hazards: Vec<Vec<f32>> = tallies.par_iter().enumerate().map(of_target).collect();
        let shares = tallies.iter().zip(&hazards).flat_map(|(tally, hazards)| {
            tally.wins().map(|(win, edges)| win.background / win.total(edges, hazards))
        });
        let (sum, wins) = shares.fold((0.0, 0.0), |(sum, wins), share| (sum + f64::from(share), wins + 1.0));
        Self { hazards: hazards.concat(), constant, coincidence: sum / wins }
    }
}

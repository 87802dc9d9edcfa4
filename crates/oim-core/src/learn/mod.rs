//! Edge probabilities from a log of actions. `docs/learning.md` has the method.
//!
//! A *trial* is a user and an item that one of the user's influencers took up first. Each such
//! influencer *exposes* the user, and an edge of probability p has the *hazard* −ln(1 − p).

mod background;
mod check;
mod delays;
mod features;
mod links;
mod log;
mod regression;
mod shrink;
mod shuffle;
mod tally;
mod trials;

use rayon::prelude::*;

pub use self::check::{CalibrationBin, HeldOut, Score};
pub use self::delays::Delays;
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
    /// The same with older actions counting less, and as many in all.
    pub recent: Vec<f32>,
    /// How readily each user takes items up unprompted, where the usual is about 1.
    pub paces: Vec<f32>,
    /// How long influence takes.
    pub delays: Option<Delays>,
    /// Each user's items that no influencer took up earlier. No edge gets credit for these.
    pub unprompted: Vec<u32>,
    /// The share of the other adoptions that is put down to users acting on their own too.
    pub coincidence: f64,
    /// How a fit without a random fifth of the items predicts those, if both parts have enough adoptions.
    pub held_out: Option<HeldOut>,
    /// The same for the fifth that appeared last, from the actions before the first of them did.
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
    let check = |mut shown: Log, mut hidden: Log, is_later: bool, task| {
        let mut fit = shown.is_enough().then(|| Fit::new(&mut shown, task, run))?;
        let delays =
            is_later.then(|| delays::fit(&shown, &shown.companions(), &fit.hazards, &fit.paces)).flatten();
        if is_later {
            let all = (0..users as User).map(|user| shown.by_user.row(user).len() as f32);
            fit.paces
                .iter_mut()
                .zip(all.zip(shown.recent_actions()))
                .for_each(|(pace, (all, recent))| *pace *= (recent + 1.0) / (all + 1.0));
        }
        hidden.fit_background(&fit.paces, run);
        check::score(&hidden, &fit.hazards, &fit.paces, fit.constant, delays.as_ref(), run)
    };
    let is_hidden = |act: &log::Act| (act.item as usize) < log.items / PARTS;
    let held_out =
        check(log.part(|act| !is_hidden(act)), log.part(is_hidden), false, "Checking on random items");
    let mut births = log.births.clone();
    births.sort_unstable_by(f64::total_cmp);
    let cut = births[log.items - log.items / PARTS];
    let newest = check(
        log.part(|act| act.time < cut),
        log.part(|act| log.births[act.item as usize] >= cut),
        true,
        "Checking on the newest items",
    );

    let fit = Fit::new(&mut log, "Learning influence", run);
    let delays = delays::fit(&log, &companions, &fit.hazards, &fit.paces);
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
        recent: log.recent_actions(),
        paces: fit.paces,
        delays,
        coincidence: fit.coincidence,
        held_out,
        newest,
        shuffled,
    })
}

impl Influence {
    /// Each user's chance of taking part as a seed: that of acting at least once in the time in which the
    /// 50th most active user acts once, going by recent actions. Everyone is granted one more, so that no
    /// chance is 0.
    pub fn acceptance(&self) -> Vec<f64> {
        let mut counts = self.recent.clone();
        counts.sort_unstable_by(|a, b| b.total_cmp(a));
        let pace =
            counts.get((PACESETTER - 1).min(counts.len() / 10)).map_or(1.0, |&count| f64::from(count + 1.0));
        self.recent.iter().map(|&count| -(-f64::from(count + 1.0) / pace).exp_m1()).collect()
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
    paces: Vec<f32>,
    coincidence: f64,
}

impl Fit {
    /// A regression says what edges of a kind are like, and each edge's own trials then move it from there.
    fn new(log: &mut Log, task: &str, run: &Run) -> Self {
        // All of a user's actions give a first guess at their pace.
        let usual = log.by_user.values.len() as f64 / log.links.users() as f64;
        let guess = background::paces(
            (0..log.links.users() as User).map(|user| (log.by_user.row(user).len() as f64, usual)),
        );
        let (hazard, log) = (log.fit_background(&guess, run), &*log);
        let (tallies, paces) = Tally::of_all(log, hazard, task, run);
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
        Self { hazards: hazards.concat(), constant, paces, coincidence: sum / wins }
    }
}

//! From a log of actions to probabilities.

use anyhow::{Context as _, Result};
use oim_core::{Action, Delays, Graph, Influence, ShuffleTest, User};
use oim_data::internal::{Actions, read_actions};
use oim_data::{Dataset, Ids, LinkValues};

use super::load::verdict::Verdict;
use crate::failure::bad_input;
use crate::options::Learning;
use crate::pipeline::load::activity::Activity;
use crate::pipeline::{Context, Network};

/// The count of the log must lie this many standard deviations from that of shuffled times.
pub const SIGNIFICANT: f64 = 3.0;
/// And it must be this many times as large for the evidence to be called clear.
const CLEAR: f64 = 1.15;

/// Probabilities from a log, with their checks. It displays as the command prints it.
#[derive(Debug, Clone)]
pub struct Learned {
    pub(crate) users: Ids,
    pub(crate) edges: Vec<(User, User)>,
    pub(crate) items: usize,
    pub(crate) found: Influence,
    pub(crate) activity: Activity,
}

/// Reads the network and the log, and fits a probability to each edge.
pub fn learn(options: &Learning, context: &Context) -> Result<Learned> {
    if !options.data.has_links() {
        return Err(bad_input!("give a network: --graph, --trust or --dataset"));
    }
    context.warn_of(
        options.data.check(&options.format, options.actions.as_ref().map(|_| "actions").as_slice())?,
    );
    let format = options.format.aimed_at("actions");
    let mut sources = options.data.sources(&format, LinkValues::Unused, context)?;
    let dated = sources.times.take();
    let of_ratings = || {
        dated
            .as_ref()
            .or(sources.ratings.as_ref())
            .map(|ratings| options.data.ratings.clone().unwrap_or_else(|| ratings.path.clone().into()))
    };
    let source =
        options.actions.clone().or_else(of_ratings).ok_or_else(|| bad_input!("--actions is required"))?;
    let mut log = format.input("actions", &source, false)?;
    // If the ratings are the log, a filter on either is on both.
    if let Some(ratings) = sources.ratings.as_mut().filter(|ratings| ratings.path == log.path) {
        log.filters.append(&mut ratings.filters);
        ratings.filters.clone_from(&log.filters);
    }
    let data = context.load(&sources)?;
    let log = read_actions(&log.against(&data.users))?;
    context.report(&log.reading)?;
    if matches!(sources.links, oim_data::Links::Jaccard(_)) {
        context.warn(
            "Jaccard links join users because they share items, so their probabilities say nothing of \
             influence",
        );
    }
    Learned::from_log(&data, log, context)
}

impl Learned {
    pub(crate) fn from_log(data: &Dataset, log: Actions, context: &Context) -> Result<Self> {
        let (users, file): (Vec<_>, _) = (log.users.indices_in(&data.users).collect(), &log.reading.file);
        let (all, scale) = (log.rows.len(), log.units_per_second());
        let place = |row: oim_data::internal::Action| {
            Some(Action {
                user: users[row.user as usize]?,
                item: row.item,
                time: row.time / scale.unwrap_or(1.0),
            })
        };
        let timed = log
            .rows
            .iter()
            .chain(&log.repeats)
            .copied()
            .filter_map(place)
            .map(|Action { user, item, time }| oim_data::internal::Action { user, item, time });
        let activity = Activity::of(data.users.len(), timed, scale.is_some());
        let actions: Vec<Action> = log.rows.into_iter().filter_map(place).collect();
        if actions.len() < all {
            let unknown = users.iter().filter(|user| user.is_none()).count();
            context.warn(format_args!(
                "{file}: dropped {} actions of {unknown} users who are not in the network",
                all - actions.len()
            ));
        }
        let found = oim_core::learn(data.users.len(), &data.network.edges, &actions, &context.local_run())
            .with_context(|| file.clone())?;
        let items = actions.chunk_by(|a, b| a.item == b.item).count();
        Ok(Self { users: data.users.clone(), edges: data.network.edges.clone(), items, found, activity })
    }

    /// The count of the log, in standard deviations above that of shuffled times.
    pub(crate) fn excess(&self) -> f64 {
        let ShuffleTest { observed, mean, deviation, .. } = self.found.shuffled;
        (observed as f64 - mean) / deviation.max(1.0)
    }

    pub(crate) fn ratio(&self) -> f64 {
        self.found.shuffled.observed as f64 / self.found.shuffled.mean.max(1.0)
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match (self.excess() >= SIGNIFICANT, self.ratio() >= CLEAR) {
            (false, _) => Verdict::NoEvidence,
            (true, false) => Verdict::Weak,
            (true, true) => Verdict::Clear,
        }
    }

    pub(crate) fn network(&self) -> Result<Network> {
        let graph = Graph::new(self.users.len(), &self.edges, &self.found.probabilities)?;
        let network = Network::learned(self.users.clone(), graph, &self.found.acceptance(), self.verdict())?;
        Ok(Network { delays: self.delays().cloned().map(Into::into), ..network })
    }

    /// In seconds, if the log has a real clock.
    pub(crate) fn delays(&self) -> Option<&Delays> {
        self.found.delays.as_ref().filter(|_| self.activity.in_seconds)
    }
}

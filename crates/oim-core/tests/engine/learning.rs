//! Learning, on logs whose probabilities are known.

use std::collections::{BTreeMap, BTreeSet};

use oim_core::{Action, Error, Influence, Run, User, learn};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const USERS: User = 200;

struct Planted {
    edges: Vec<(User, User)>,
    probabilities: Vec<f32>,
    actions: Vec<Action>,
}

impl Planted {
    /// Users of one of four groups are linked, and each takes the group's items up alone with the chance
    /// `taste`. Anyone does with the chance `whim`.
    fn new(items: u32, strongest: f32, taste: f64, whim: f64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let link = |_| {
            let source = rng.random_range(0..USERS);
            (source, (source + 4 * rng.random_range(1..USERS / 4)) % USERS)
        };
        let edges = Vec::from_iter((0..800).map(link).collect::<BTreeSet<_>>());
        let probabilities: Vec<f32> = edges.iter().map(|_| strongest * rng.random::<f32>().powi(2)).collect();
        let mut actions = Vec::new();
        for item in 0..items {
            let mut due = BTreeSet::new();
            for user in 0..USERS {
                if rng.random_bool(whim + if user % 4 == item % 4 { taste } else { 0.0 }) {
                    due.insert((rng.random_range(0..100_000u32), user));
                }
            }
            let mut times = BTreeMap::new();
            while let Some((time, user)) = due.pop_first() {
                if *times.entry(user).or_insert(time) == time {
                    for (&(_, target), &p) in
                        edges.iter().zip(&probabilities).filter(|(edge, _)| edge.0 == user)
                    {
                        due.extend(
                            (rng.random::<f32>() < p).then(|| (time + rng.random_range(1..100), target)),
                        );
                    }
                }
            }
            actions.extend(times.into_iter().map(|(user, time)| Action {
                user,
                item,
                time: f64::from(time + 1000 * item),
            }));
        }
        Self { edges, probabilities, actions }
    }

    fn learn(&self) -> Influence {
        learn(USERS as usize, &self.edges, &self.actions, &Run::new(0)).unwrap()
    }

    fn error(&self, found: &Influence) -> f32 {
        self.probabilities.iter().zip(&found.probabilities).map(|(a, b)| (a - b).abs()).sum::<f32>()
            / self.edges.len() as f32
    }
}

fn excess(found: &Influence) -> f64 {
    (found.shuffled.observed as f64 - found.shuffled.mean) / found.shuffled.deviation
}

#[test]
fn the_error_falls_as_the_log_grows_and_the_checks_agree() {
    let logs = [100, 1000, 10_000].map(|items| Planted::new(items, 0.4, 0.0, 0.015));
    let found = logs.each_ref().map(Planted::learn);
    let errors = [0, 1, 2].map(|size| logs[size].error(&found[size]));
    assert!(errors[1] < 0.7 * errors[0] && errors[2] < 0.5 * errors[1] && errors[2] < 0.02, "{errors:?}");
    for test in [&found[2].held_out, &found[2].newest].map(|test| test.as_ref().unwrap()) {
        assert!(
            test.learned.log_loss < test.constant.log_loss
                && test.constant.log_loss < test.in_degree.log_loss
        );
        assert!(
            (0.9..1.05).contains(&test.learned.calibration) && (test.constant.calibration - 1.0).abs() < 0.05
        );
        assert_eq!(test.bins.iter().map(|bin| bin.observed).sum::<u64>(), test.adoptions);
    }
    assert!(excess(&found[1]) > 10.0);
}

#[test]
fn shared_taste_fits_but_fails_the_shuffle_test() {
    let found = Planted::new(2000, 0.0, 0.1, 0.0).learn();
    assert!(excess(&found).abs() < 3.0 && found.probabilities.iter().sum::<f32>() > 8.0);
}

#[test]
fn adoption_that_needs_no_friend_is_not_credited_to_edges() {
    let found = Planted::new(3000, 0.0, 0.0, 0.04).learn();
    let mean = found.probabilities.iter().sum::<f32>() / found.probabilities.len() as f32;
    assert!(found.coincidence > 0.75 && mean < 0.005, "{} and {mean}", found.coincidence);
}

#[test]
fn counts_are_those_of_a_plain_search_whatever_the_ties_repeats_and_threads() {
    let mut log = Planted::new(150, 0.4, 0.0, 0.02);
    log.actions.iter_mut().for_each(|action| action.time = (action.time / 60.0).floor());
    let follows = |own: &&Action| {
        log.actions.iter().any(|other| {
            other.item == own.item
                && other.time < own.time
                && log.edges.binary_search(&(other.user, own.user)).is_ok()
        })
    };
    let (expected, found) = (log.actions.iter().filter(follows).count(), log.learn());
    assert_eq!(found.shuffled.observed as usize, expected);
    assert_eq!(found.unprompted.iter().sum::<u32>() as usize, log.actions.len() - expected);

    log.actions
        .extend(log.actions.clone().into_iter().map(|action| Action { time: action.time + 5e3, ..action }));
    log.actions.reverse();
    assert_eq!(
        rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| log.learn()),
        found
    );
}

#[test]
fn a_log_without_order_is_too_thin() {
    let mut log = Planted::new(150, 0.4, 0.0, 0.02);
    log.actions.iter_mut().for_each(|action| action.time = 1.0);
    for actions in [&log.actions[..], &[]] {
        assert!(matches!(
            learn(USERS as usize, &log.edges, actions, &Run::new(0)),
            Err(Error::ThinLog { adoptions: 0, .. })
        ));
    }
}

//! Influence is found where it was planted, and not where friends only share a taste or join in turn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt::Write;

use oim_data::{Dataset, Input, Links, Sources};
use oim_gnn::{Contagion, Settings, Trainer};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

const USERS: usize = 600;
const ITEMS: usize = 120;
const DAYS: f64 = 600.0;
const DELAY: f64 = 3.0;
/// An item is on offer for so many days, in which a user of the right taste buys it with about this chance.
const LIFE: f64 = 150.0;
const CHANCE: f64 = 0.3;

/// Users join in order, follow the four before them, and share a taste with their neighbours. It returns the fit, and
/// the share of purchases that were prompted.
fn shop(prompting: f64, seed: u64) -> (Contagion, f64) {
    let (mut rng, mut orders) = (Rng::seed_from_u64(seed), String::from("user,item,day\n"));
    let joins = |user: usize| user as f64 / USERS as f64 * DAYS - DAYS / 2.0;
    let followers = |user: usize| user + 1..USERS.min(user + 5);
    let (mut all, mut prompted) = (0.0, 0.0);
    for item in 0..ITEMS {
        let launch = rng.random_range(0.0..DAYS - LIFE);
        let taste = |user: usize| if user / 20 % 3 == item % 3 { 1.0 } else { 0.2 };
        let mut queue = BinaryHeap::new();
        for user in 0..USERS {
            let day = launch + rng.random_range(0.0..LIFE);
            queue.extend(rng.random_bool(CHANCE * taste(user)).then_some((
                Reverse(day.to_bits()),
                user,
                false,
            )));
        }
        let mut has_bought = [false; USERS];
        while let Some((Reverse(day), user, is_prompted)) = queue.pop() {
            let day = f64::from_bits(day);
            if day < joins(user) || std::mem::replace(&mut has_bought[user], true) {
                continue;
            }
            writeln!(orders, "{user},{item},{day}").unwrap();
            (all, prompted) = (all + 1.0, prompted + f64::from(is_prompted));
            for follower in followers(user) {
                let later = day - DELAY * rng.random::<f64>().ln();
                queue.extend(rng.random_bool(prompting * taste(follower)).then_some((
                    Reverse(later.to_bits()),
                    follower,
                    true,
                )));
            }
        }
    }
    let links: String =
        (0..USERS).flat_map(|user| followers(user).map(move |to| format!("{user},{to}\n"))).collect();
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: String| {
        std::fs::write(folder.path().join(name), text).unwrap();
        Input::new(folder.path().join(name))
    };
    let mut sources = Sources::default();
    (sources.ratings, sources.implicit) = (Some(file("orders.csv", orders)), true);
    (sources.times, sources.links) = (sources.ratings.clone(), Links::Graph(file("links.csv", links)));
    let data = Dataset::load(&sources, &|_, _, _| {}).unwrap();
    let model = Trainer::default().train(&data, &Settings::for_data(&data)).unwrap();
    (model.contagion().unwrap(), prompted / all)
}

#[test]
fn planted_influence_is_found_with_its_share_and_its_delay() {
    let (found, share) = shop(0.06, 0);
    assert!(share > 0.1 && (0.75..1.33).contains(&(found.share / share)), "{found:?} for {share}");
    assert!((DELAY / 2.5..DELAY * 2.5).contains(&found.delay), "{found:?}");
}

#[test]
fn shared_taste_and_joining_in_turn_are_no_influence() {
    for seed in 0..3 {
        let found = shop(0.0, seed).0;
        assert!(found.cases > 1000 && found.strength == 0.0, "{found:?}");
    }
}

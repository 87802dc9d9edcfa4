//! Forecasts, dormancy and learning, on logs whose truth is planted.

use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BinaryHeap};
use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::{Desk, assert_near};

const DAY: u64 = 86_400;
const START: u64 = 1_600_000_000;
const USERS: usize = 400;
const CHANCE: f64 = 0.06;

fn followers(user: usize) -> [usize; 5] {
    [1, 7, 31, 101, 233].map(|step| (user + step) % USERS)
}

fn write_graph(desk: &Desk) {
    let links = (0..USERS).flat_map(|user| followers(user).map(|follower| format!("{user},{follower}\n")));
    desk.write("graph.csv", format!("source,target\n{}", links.collect::<String>()));
}

/// For 600 days, each of 100 items gets an order every third day. Users below 200 place the first half, and
/// the others the second. The item's parity is mostly the user's.
fn shop() -> Desk {
    let (desk, rng, mut orders) =
        (Desk::new(), &mut Generator::seed_from_u64(0), "user,item,rating,time\n".to_owned());
    for day in 0..600 {
        for item in (0..100).filter(|item| (item + day) % 6 == 0) {
            let user = 200 * (day / 300)
                + 2 * rng.random_range(0..100)
                + (item + u64::from(rng.random_bool(0.1))) % 2;
            writeln!(
                orders,
                "{user},{item},{},{}",
                if rng.random_bool(0.8) { 5 } else { 1 },
                START + day * DAY
            )
            .unwrap();
        }
    }
    desk.write("orders.csv", orders);
    write_graph(&desk);
    desk
}

#[test]
fn a_forecast_knows_who_is_active_and_how_many_will_come() {
    let desk = shop();
    desk.ok("train --ratings orders.csv --graph graph.csv --epochs 1 --out model");
    let select = "select --model model --item 4 --interest -k 5";
    let plan = desk.json(&format!("{select} --period 60d --out plan"));
    // Of its ten orders in 60 days, about a third repeat an earlier one.
    assert_near(&plan["next_adopters"], 7.0, 2.0);
    assert!(
        plan["next_adopters_interval"][1].as_u64().unwrap() > 9
            && plan["plan"][0]["last_active"].as_str().unwrap().starts_with("202")
    );
    let chances: Vec<f64> = desk
        .read("plan/reach.csv")
        .lines()
        .skip(1)
        .map(|line| line.rsplit(',').next().unwrap().parse().unwrap())
        .collect();
    assert!(chances[..200].iter().sum::<f64>() < 0.15 * chances[200..].iter().sum::<f64>());
    assert!(desk.ok(select).contains("in the next"));

    desk.write("old.txt", "1\n2\n3\n398\n399\n");
    desk.fails(&format!("{select} --include old.txt"), 0, &["3 of the 5 people have done nothing"]);
    desk.fails(&format!("{select} --horizon 14"), 0, &["is not 14 days"]);
    desk.fails(&format!("{select} --period 14"), 2, &["14d"]);
    let likeliest = (0..USERS).max_by(|&a, &b| chances[a].total_cmp(&chances[b])).unwrap();
    desk.write("latest.csv", format!("user,rating\n{likeliest},5\n"));
    let later = desk.json(&format!("{select} --early latest.csv"));
    assert_eq!(later["known_adopters"].as_f64(), plan["known_adopters"].as_f64().map(|known| known + 1.0));
}

#[test]
fn a_backtest_beats_the_dormant_and_says_when_it_cannot_tell() {
    let desk = shop();
    desk.write("old.txt", "100\n101\n102\n103\n104\n105\n106\n107\n108\n109\n");
    let backtest = "backtest --ratings orders.csv --graph graph.csv --epochs 1 -k 10";
    let found = desk.json(&format!("{backtest} --cut 2022-01-20 --period 90d --seeds old.txt --out out"));
    assert_eq!(
        (&found["lists"][4]["verdict"], &found["cuts"][0]["cut"]),
        (&"won".into(), &"2022-01-20".into())
    );
    assert!(desk.read("out/report.html").contains("We would have beaten old.txt"));
    assert!(desk.ok(&format!("{backtest} --cut 99% --items 3")).contains("too thin"));
    desk.fails(&format!("{backtest} --cut 1999-01-01"), 2, &["must lie between 2020-09-13"]);
}

/// Who adopts, and when, from those who do so unprompted. A link takes five days on average.
fn cascade(starts: impl Iterator<Item = (u64, usize)>, rng: &mut Generator) -> BTreeMap<usize, u64> {
    let (mut queue, mut times): (BinaryHeap<_>, _) = (starts.map(Reverse).collect(), BTreeMap::new());
    while let Some(Reverse((time, user))) = queue.pop() {
        if let Entry::Vacant(first) = times.entry(user) {
            first.insert(time);
            for follower in followers(user) {
                let delay = (-rng.random::<f64>().ln() * 5.0 * DAY as f64) as u64;
                queue.extend(rng.random_bool(CHANCE).then_some(Reverse((time + 1 + delay, follower))));
            }
        }
    }
    times
}

#[test]
fn learning_recovers_probabilities_and_delays_beside_adoption_without_friends() {
    let (desk, rng, mut log) = (Desk::new(), &mut Generator::seed_from_u64(0), "user,item,time\n".to_owned());
    for item in 0..1000 {
        let starts: Vec<_> = (0..rng.random_range(4..30))
            .map(|_| (item * DAY / 3 + rng.random_range(0..40 * DAY), rng.random_range(0..USERS)))
            .collect();
        cascade(starts.into_iter(), rng)
            .iter()
            .for_each(|(user, time)| writeln!(log, "{user},{item},{}", START + time).unwrap());
    }
    desk.write("log.csv", log);
    write_graph(&desk);
    let learned = desk.json("learn --actions log.csv --graph graph.csv --out influence");
    assert_near(&learned["mean_probability"], CHANCE, 0.12 * CHANCE);
    ["held_out", "newest"]
        .iter()
        .for_each(|check| assert_near(&learned[check]["learned"]["calibration"], 1.0, 0.15));

    let seeds = || (0..USERS).step_by(20);
    desk.write("seeds.txt", seeds().map(|seed| format!("{seed}\n")).collect::<String>());
    let truth: Vec<u64> =
        (0..2000).flat_map(|_| cascade(seeds().map(|seed| (0, seed)), rng).into_values()).collect();
    for (flag, limit) in [("", u64::MAX), ("--deadline 4d", 4 * DAY)] {
        let expected = truth.iter().filter(|&time| (1..=limit).contains(time)).count() as f64 / 2000.0;
        let plan = desk
            .json(&format!("evaluate --influence influence --default-acceptance 1 --seeds seeds.txt {flag}"));
        assert_near(&plan["from_word_of_mouth"], expected, 0.15 * expected);
    }
    // Training finds that influence too, by another method.
    let trained = desk.json("train --ratings log.csv --implicit --graph graph.csv --out model");
    assert!(trained["influence"]["share"].as_f64().unwrap() > 0.05, "{trained}");
}

//! A campaign's total is the difference between futures with and without it.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Desk, assert_near};

/// A model of dated purchases, the item that sold most lately, and each user's chance of buying it with no campaign.
fn shop(links: &str) -> (Desk, String, BTreeMap<String, f64>) {
    let desk = Desk::new();
    desk.ok("generate --users 300 --items 40 --ratings 3000 --edges 1500 --actions 6000 --out .");
    desk.ok(&format!("train --ratings actions.csv --implicit {links} --out shop.oim"));
    let last: usize =
        desk.read("actions.csv").lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    let pairs: String =
        (last - 20..=last).flat_map(|item| (0..300).map(move |user| format!("{user},{item}\n"))).collect();
    desk.write("pairs.csv", format!("user,item\n{pairs}"));
    let mut by_item = BTreeMap::<String, BTreeMap<String, f64>>::new();
    for line in desk.ok("predict --model shop.oim --pairs pairs.csv").lines().skip(1) {
        let [user, item, chance] = line.split(',').collect::<Vec<_>>()[..] else { panic!("{line}") };
        by_item.entry(item.to_owned()).or_default().insert(user.to_owned(), chance.parse().unwrap());
    }
    let sales = |chances: &BTreeMap<String, f64>| chances.values().sum::<f64>();
    let (item, chances) = by_item.into_iter().max_by(|a, b| sales(&a.1).total_cmp(&sales(&b.1))).unwrap();
    (desk, format!("--model shop.oim --item {item}"), chances)
}

fn added(chance: f64, lift: f64) -> f64 {
    (1.0 - chance) - (1.0 - chance).powf(lift)
}

fn own_part(plan: &Value, chances: &BTreeMap<String, f64>, lift: f64) -> f64 {
    plan["seeds"].as_array().unwrap().iter().map(|seed| added(chances[seed.as_str().unwrap()], lift)).sum()
}

#[test]
fn without_links_a_plan_takes_those_whom_the_lift_adds_most_and_pays_from_its_break_even() {
    let (desk, item, chances) = shop("--jaccard 0.1");
    let mut best = Vec::from_iter(chances.values().map(|&chance| added(chance, 2.0)));
    best.sort_by(|a, b| b.total_cmp(a));
    let plan = desk.json(&format!("select {item} -k 10 --lift 2"));
    assert_near(&plan["net"], best[..10].iter().sum(), 2e-3);
    assert_near(&plan["from_word_of_mouth"], 0.0, 1e-9);
    assert_eq!(plan["is_forecast"], true);

    let cost = 50.0 * best[9];
    let plan = desk.json(&format!("select {item} --default-cost {cost} --margin 100 --lift 2"));
    let at_break_even = own_part(&plan, &chances, plan["break_even_lift"].as_f64().unwrap());
    assert_near(&plan["cost"], 100.0 * at_break_even, 0.01 * plan["cost"].as_f64().unwrap());
    let text = desk.ok(&format!("select {item} --default-cost 1000 --margin 100"));
    assert!(text.contains("This campaign is not worth running") && !text.contains("Approach"), "{text}");
    desk.fails(&format!("select {item} -k 5 --lift 0.5"), 2, &["lift must be from 1"]);
}

#[test]
fn every_kind_of_word_of_mouth_adds_to_the_seeds_own_part_and_to_nothing_at_a_lift_of_one() {
    let (desk, item, chances) = shop("--graph graph.csv");
    desk.ok("learn --actions actions.csv --graph graph.csv --out influence");
    for (links, is_forecast) in [("", true), ("--influence influence", true), ("--weights cascade", false)] {
        let plan = desk.json(&format!("select {item} -k 10 {links} --out plan"));
        // One seed can prompt another, so the part is exact only for one alone.
        let one = desk.json(&format!("select {item} -k 1 {links}"));
        let own = own_part(&one, &chances, 1.5);
        assert_near(&one["from_seeds"], own, 0.06 * own + 1e-4);
        assert_near(&plan["new_adopters"], plan["net"].as_f64().unwrap(), 1e-6);
        assert!(plan["from_word_of_mouth"].as_f64().unwrap() > 0.0, "{links}");
        assert_eq!(plan["is_forecast"], is_forecast);
        assert_eq!(desk.read("plan/plan.html").contains("Expect"), is_forecast);
        assert_eq!(
            desk.json(&format!("evaluate {item} {links} --seeds plan/seeds.csv --lift 1"))["net"],
            0.0
        );
    }
    let net = |flags: &str| {
        desk.json(&format!("evaluate {item} --seeds plan/seeds.csv --period 2d --lift 20 {flags}"))["net"]
            .as_f64()
            .unwrap()
    };
    assert!(net("--deadline 60d") < 1.1 * net(""));
    assert_eq!(desk.json(&format!("select {item} -k 3 --diffusion lt"))["weights"], "cascade");
    assert!(desk.json(&format!("select {item} -k 10 --opinion threshold"))["new_adopters"].is_null());
}

#[test]
fn items_that_compete_are_each_worth_what_they_are_alone() {
    let (desk, item, _) = shop("--graph graph.csv");
    let other = item.rsplit(' ').next().unwrap().parse::<usize>().unwrap() - 1;
    let plans = desk
        .json(&format!("select {item} --item {other} --default-cost 1 --budget 12 --exclusive --out both"));
    let (first, alone) =
        (&plans["items"][0], desk.json(&format!("evaluate {item} --seeds both/item-1/seeds.csv")));
    assert_eq!(first["net"], alone["net"]);
    assert!(desk.read("both/plan.html").contains("Approach the 12 people in mailing.csv"));
}

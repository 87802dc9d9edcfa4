//! `oim measure`, against sums by hand.

use std::collections::BTreeSet;

use serde_json::json;

use crate::{Desk, assert_near};

fn rows(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

#[test]
fn blocks_are_compared_within_themselves() {
    let desk = Desk::new();
    // The keen buy at 50% anyway and the cool at 10%, an approach adds 10 points, and most of the keen are treated.
    let cells = [
        ("keen", "Treated", 800, 480),
        ("keen", "control", 200, 100),
        ("cool", "treated", 200, 40),
        ("cool", "Control", 800, 80),
    ];
    let users = || {
        (0..).zip(cells).flat_map(|(cell, (block, arm, size, buyers))| {
            (0..size).map(move |at| (1000 * cell + at, block, arm, at < buyers))
        })
    };
    desk.write(
        "arms.csv",
        rows("user,arm,block", users().map(|(user, block, arm, _)| format!("{user},{arm},{block}"))),
    );
    desk.write(
        "bought.csv",
        rows("user,outcome", users().filter(|user| user.3).map(|user| format!("{},1", user.0))),
    );
    let found = desk.json("measure --assignment arms.csv --outcomes bought.csv --out trial");
    assert_near(&found["direct"]["effect"], 0.1, 1e-12);
    assert_near(&found["direct"]["lift"], 0.6f64.ln() / 0.7f64.ln(), 1e-9);
    let variance = [(0.6, 800.0), (0.5, 200.0), (0.2, 200.0), (0.1, 800.0)]
        .map(|(rate, size): (f64, f64)| rate * (1.0 - rate) / (size - 1.0));
    assert_near(
        &found["direct"]["interval"][1],
        0.1 + 1.961 * (variance.iter().sum::<f64>() / 4.0).sqrt(),
        1e-4,
    );
    assert_eq!(found["next_lift"], 1.43);
    assert!(desk.read("trial/trial.html").contains("--lift 1.43"));
}

#[test]
fn a_spillover_is_told_from_being_well_linked() {
    let desk = Desk::new();
    // Each follower has one to three influencers, and spends 5 for each of them and 2 more for each who is treated.
    let is_treated = |hub: usize| (hub * hub + hub / 3) % 5 < 2;
    let hubs = |fan: usize| (0..=fan % 3).map(move |turn| (7 * fan + 13 * turn + fan / 60 * turn) % 60);
    let arm = |hub| format!("h{hub},{}", if is_treated(hub) { "treated" } else { "control" });
    let spent = |fan| hubs(fan).map(|hub| 5 + 2 * usize::from(is_treated(hub))).sum::<usize>();
    desk.write("arms.csv", rows("user,arm", (0..60).map(arm)));
    desk.write(
        "graph.csv",
        rows("source,target", (0..240).flat_map(|fan| hubs(fan).map(move |hub| format!("h{hub},f{fan}")))),
    );
    desk.write("spent.csv", rows("user,outcome", (0..240).map(|fan| format!("f{fan},{}", spent(fan)))));
    let found = desk.json("measure --assignment arms.csv --outcomes spent.csv --graph graph.csv");
    assert_near(&found["spillover"]["effect"], 2.0, 1e-9);
}

#[test]
fn a_trial_that_is_small_or_unfair_says_so() {
    let desk = Desk::new();
    let arm = |user: usize| format!("{user},{}", if user < 20 { "treated" } else { "control" });
    desk.write("arms.csv", rows("user,arm", (0..40).map(arm)));
    desk.write("bought.csv", "user,outcome\n0,1\n1,1\n");
    let trial = "measure --assignment arms.csv --outcomes bought.csv";
    let found = desk.json(trial);
    assert!(found["direct"]["interval"][0].as_f64().unwrap() < 0.0 && found["next_lift"].is_null());
    assert!(desk.ok(trial).starts_with("The trial was too small"));
    desk.write("graph.csv", rows("source,target", (0..20).map(|user| format!("{user},{}", user + 100))));
    assert_eq!(desk.json(&format!("{trial} --graph graph.csv"))["balanced"], false);

    desk.write("bought.csv", "user,outcome\n0,1\n1,0\n");
    desk.fails(trial, 2, &["0 of the 20 in the control group"]);
    desk.write("arms.csv", "user,arm\n0,treated\n1,control\n2,womens\n");
    desk.fails(trial, 2, &["arms.csv", "line 4", "womens"]);
    desk.write("arms.csv", "user,arm\n0,treated\n1,control\n0,control\n");
    desk.fails(trial, 2, &["line 4", "both arms"]);
    desk.write("arms.csv", "user,arm\n0,treated\n1,treated\n");
    desk.fails(trial, 2, &["control group"]);
}

#[test]
fn a_plans_own_arms_are_read_without_those_who_were_signed() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 0 --out model.oim");
    desk.write("signed.txt", "5\n");
    let plan = desk.json("select --model model.oim --item 3 --interest -k 21 --exactly-k --include signed.txt --control 0.5 --out plan");
    let order = |user: &serde_json::Value, item| format!("{},{item},2024-05-01", user.as_str().unwrap());
    let (treated, control) = (&plan["control"]["drawn"]["treated"], &plan["control"]["users"]);
    let orders = [order(&json!("5"), 3), order(&treated[0], 3), order(&treated[1], 3), order(&control[0], 4)];
    desk.write("orders.csv", rows("user,item,date", orders));
    let found = desk.json("measure --plan plan --actions orders.csv");
    assert_eq!(
        [&found["direct"]["treated"], &found["direct"]["control"]],
        [&json!({ "users": 10, "mean": 0.2 }), &json!({ "users": 10, "mean": 0.0 })]
    );
    desk.ok("select --graph graph.csv -k 3 --out plain");
    desk.fails("measure --plan plain --actions orders.csv", 2, &["--control"]);
}

#[test]
fn a_trial_gives_one_answer_however_its_files_put_it() {
    let desk = Desk::new();
    let (is_treated, buys) = (|user: usize| user % 2 == 1, |user: usize| [0, 1, 3].contains(&(user % 10)));
    let table = |name: &str, header: &str, cells: &dyn Fn(usize) -> String| {
        desk.write(name, rows(header, (0..400).map(|user| format!("u{user},{}", cells(user)))));
    };
    let arm = |user| if is_treated(user) { "treated" } else { "control" };
    table("arms.csv", "user,arm", &|user| arm(user).to_owned());
    table("holdout.csv", "user,holdout", &|user| u8::from(!is_treated(user)).to_string());
    table("regions.csv", "user,arm,region", &|user| format!("{},r{}", arm(user), user % 7));
    table("words.csv", "user,converted", &|user| if buys(user) { "True" } else { "False" }.to_owned());
    for arms in ["arms.csv", "holdout.csv", "regions.csv"] {
        let found = desk.json(&format!("measure --assignment {arms} --outcomes words.csv"));
        assert_near(&found["direct"]["effect"], 0.2, 1e-12);
    }
    table("both.csv", "user,arm,outcome", &|user| format!("{},{}", arm(user), u8::from(buys(user))));
    let both = "measure --assignment both.csv --outcomes both.csv";
    desk.fails(both, 2, &["not named block"]);
    assert_near(&desk.json(&format!("{both} --columns assignment=user,arm"))["direct"]["effect"], 0.2, 1e-12);

    let orders = (0..400).chain((0..400).filter(|&user| is_treated(user))).map(|user| format!("u{user},10"));
    desk.write("spent.csv", rows("user,outcome", orders));
    assert_near(
        &desk.json("measure --assignment arms.csv --outcomes spent.csv")["direct"]["effect"],
        10.0,
        1e-12,
    );
}

#[test]
fn each_user_of_several_lists_is_drawn_once_and_judged_on_their_own_item() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 0 --out model.oim");
    let plans = desk.json("select --model model.oim --item 3 --item 4 --interest --default-cost 1 --budget 40 --control 0.5 --out plan");
    let drawn = |item: usize, arm: &str| {
        let users = plans["items"][item]["control"]["drawn"][arm].as_array().unwrap();
        Vec::from_iter(users.iter().map(|user| user.as_str().unwrap()))
    };
    let all = [drawn(0, "treated"), drawn(0, "control"), drawn(1, "treated"), drawn(1, "control")];
    assert_eq!(BTreeSet::from_iter(all.concat()).len(), all.concat().len());
    // The treated buy their own item, and the control groups only the other one.
    let orders = all
        .iter()
        .zip([3, 4, 4, 3])
        .flat_map(|(users, item)| users.iter().map(move |user| format!("{user},{item},2024-05-01")));
    desk.write("orders.csv", rows("user,item,date", orders));
    assert_near(&desk.json("measure --plan plan --actions orders.csv")["direct"]["effect"], 1.0, 1e-12);
}

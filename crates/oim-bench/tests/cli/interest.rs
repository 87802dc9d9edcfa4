//! Plans for those who would take an item up.

use std::collections::HashMap;

use serde_json::Value;

use crate::Desk;

fn trained() -> Desk {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 1 --out model");
    desk
}

fn number(found: &Value, key: &str) -> f64 {
    found[key].as_f64().unwrap_or_else(|| panic!("no {key} in {found}"))
}

/// Each user's opinion, reach and interest.
fn reach(desk: &Desk) -> HashMap<String, Vec<f64>> {
    let row = |line: &str| {
        let (user, rest) = line.split_once(',').unwrap();
        (user.to_owned(), rest.split(',').map(|cell| cell.parse().unwrap()).collect())
    };
    desk.read("plan/reach.csv").lines().skip(1).map(row).collect()
}

#[test]
fn known_raters_count_nothing_and_the_totals_add_up() {
    let desk = trained();
    let problem = "--model model --item 3 --interest --horizon 0.5 --negative-weight 2";
    let plan = desk.json(&format!("select {problem} -k 5 --epsilon 0.05 --out plan"));
    let (ratings, users) = (desk.read("ratings.csv"), reach(&desk));
    let raters: Vec<&str> = ratings
        .lines()
        .filter(|line| line.split(',').nth(1) == Some("3"))
        .map(|line| line.split(',').next().unwrap())
        .collect();
    assert!(raters.iter().all(|&rater| users[rater][0] == 0.0 && users[rater][2] == 0.0));
    assert!(raters.iter().any(|&rater| users[rater][1] > 0.0));
    assert!((number(&plan, "next_adopters") - 0.5 * raters.len() as f64).abs() < 1e-3);
    let adopters: f64 =
        users.values().map(|user| user[1] * ((1.0 - user[2]) - (1.0 - user[2]).powf(1.5))).sum();
    assert!((number(&plan, "new_adopters") - adopters).abs() < 1e-6);
    let (fans, critics) = (number(&plan, "new_fans"), number(&plan, "new_critics"));
    assert!(
        critics > 0.0
            && fans + critics < adopters + 1e-3
            && (fans - 2.0 * critics - number(&plan, "net")).abs() < 1e-3
    );
    assert_eq!(desk.json(&format!("evaluate {problem} --seeds plan/seeds.csv"))["net"], plan["net"]);
    desk.fails("select --graph graph.csv --interest -k 1", 2, &["--interest needs --model"]);
}

#[test]
fn a_threshold_that_leaves_everyone_neutral_names_the_way_out() {
    let desk = trained();
    assert!(desk.ok("select --model model --item 3 -k 2 --tau 2.4").contains("Try --interest"));
    assert!(
        !desk
            .ok("select --model model --item 3 -k 2 --tau 0.1 --neutral 1 --epsilon 0.05")
            .contains("Try --interest")
    );
}

#[test]
fn a_released_model_asks_to_be_trained_again() {
    let desk = Desk::new();
    desk.write("old.oim", include_bytes!("../../../oim-gnn/tests/fixtures/format-1.oim"));
    desk.ok("select --model old.oim --item 0 -k 1");
    desk.fails("select --model old.oim --item 0 -k 1 --interest", 2, &["train it again"]);
}

#[test]
fn purchases_need_their_flag_and_make_a_plan_of_adopters() {
    let desk = Desk::with_data();
    let pairs: String = desk
        .read("ratings.csv")
        .lines()
        .map(|line| line.rsplit_once(',').unwrap().0.to_owned() + "\n")
        .collect();
    desk.write("bought.csv", &pairs);
    desk.write("bare.csv", pairs.split_once('\n').unwrap().1);
    desk.write("plays.csv", desk.read("ratings.csv").replace("rating", "plays"));
    for file in ["bought.csv", "bare.csv", "plays.csv"] {
        desk.fails(&format!("train --ratings {file} --out model"), 2, &[file, "--implicit"]);
    }
    let plans = ["bought.csv", "plays.csv"].map(|file| {
        desk.ok(&format!("train --ratings {file} --implicit --graph graph.csv --out model"));
        desk.json("select --model model --item 3 -k 5 --epsilon 0.05")
    });
    assert_eq!(plans[0], plans[1]);
    assert!(
        (number(&plans[0], "net") - number(&plans[0], "new_adopters")).abs() < 1e-3
            && plans[0]["negative"] == 0.0
    );
    desk.write("units.csv", pairs.replacen('\n', "\n-,-\n", 1));
    assert!(desk.json("stats --ratings units.csv --implicit").to_string().contains("may be a note"));
    desk.write("early.txt", "1\n2\n5\n");
    assert_eq!(
        desk.json("select --model model --early early.txt -k 2 --epsilon 0.05")["known_adopters"],
        3.0
    );
}

#[test]
fn a_new_item_follows_its_early_ratings() {
    let desk = trained();
    let plan = |rating: u32| {
        desk.write("early.csv", (0..20).map(|user| format!("{user},{rating}\n")).collect::<String>());
        desk.json(
            "select --model model --early early.csv --like 3 --interest -k 3 --exactly-k --epsilon 0.05 \
             --out plan",
        )
    };
    assert!(number(&plan(1), "net") < 0.0 && number(&plan(5), "net") > 0.0);
    assert!((0..20).all(|user| reach(&desk)[&user.to_string()][2] == 0.0));
    desk.write("early.csv", "user,rating\n1,4\n2,9\n");
    desk.fails("select --model model --early early.csv -k 1", 2, &["early.csv, line 3", "between 1 and 5"]);
    desk.write("early.csv", "user,rating\n");
    desk.fails(
        "select --model model --early early.csv --like 3 -k 1",
        2,
        &["early.csv", "no early adopters"],
    );
}

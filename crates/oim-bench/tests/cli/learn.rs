//! Learned probabilities, seeds who may say no, and what a plan rests on.

use serde_json::{Value, json};

use crate::{Desk, TINY};

const LEARN: &str = "learn --actions actions.csv --graph graph.csv";

fn is_near(found: &Value, expected: f64) -> bool {
    (found.as_f64().unwrap() - expected).abs() < 0.02
}

#[test]
fn learned_probabilities_serve_as_a_graph_would_with_the_logs_acceptance() {
    let desk = Desk::with_data();
    let checks = desk.json(&format!("{LEARN} --out influence"));
    assert_eq!(checks["verdict"], "clear");
    assert!(
        checks["held_out"]["learned"]["log_loss"].as_f64()
            < checks["held_out"]["constant"]["log_loss"].as_f64()
    );
    let select = "select --opinions opinions.csv -k 4 --epsilon 0.02 --certify";
    for (learned, plain) in [("", "--acceptance influence/users.csv"), ("--default-acceptance 1", "")] {
        let plans =
            [format!("--influence influence {learned}"), format!("--graph influence/edges.csv {plain}")]
                .map(|problem| desk.json(&format!("{select} {problem}")));
        assert!(["seeds", "net", "upper_bound"].iter().all(|key| plans[0][key] == plans[1][key]));
        assert_eq!(plans[0]["plan"][0]["acceptance"].is_null(), plain.is_empty());
    }

    desk.ok("train --ratings ratings.csv --epochs 1 --out model");
    let problem = "--influence influence --model model --item 3 --interest";
    let plan = desk.json(&format!("select {problem} --default-cost 2 --budget 6 --trace --out plan"));
    assert!(plan["new_fans"].as_f64().unwrap() > 0.0 && plan["cost"] == 6.0 && plan["weights"] == "learned");
    assert_eq!(desk.json(&format!("evaluate {problem} --seeds plan/seeds.csv"))["net"], plan["net"]);

    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --out out --set spread.influence=influence");
    assert!(desk.values("out").iter().all(|row| row[1] == "learned"));
}

#[test]
fn times_without_influence_are_called_so_and_links_the_wrong_way_round_too() {
    let desk = Desk::with_data();
    assert!(desk.ok(&format!("{LEARN} --reversed --out influence")).contains("may point the wrong way"));
    let scramble = |(row, line): (usize, &str)| {
        format!("{},{}\n", line.rsplit_once(',').unwrap().0, row * row * 7919 % 100_003)
    };
    desk.write(
        "actions.csv",
        desk.read("actions.csv").lines().enumerate().skip(1).map(scramble).collect::<String>(),
    );
    assert!(
        desk.ok(&format!("{LEARN} --out influence"))
            .contains("The log cannot tell influence from shared taste")
    );
    assert!(desk.ok("select --influence influence -k 1 --epsilon 0.05").contains("cannot tell"));
}

#[test]
fn a_refused_run_leaves_no_folder_and_overwrites_nothing() {
    let desk = Desk::with_data();
    desk.write("thin.csv", "user,item,time\n0,a,1\n8,a,2\nnobody,a,3\n");
    desk.fails(
        "learn --actions thin.csv --graph graph.csv --out new",
        2,
        &["thin.csv", "too thin", "1 users who are not in the network"],
    );
    assert!(!desk.path("new").exists());
    desk.write("mine/edges.csv", "mine");
    desk.fails(&format!("{LEARN} --out mine"), 2, &["edges.csv", "not from oim"]);
    assert_eq!(desk.read("mine/edges.csv"), "mine");
    desk.fails("select --influence mine -k 1", 2, &["mine", "learned.json"]);
    desk.write("willing.csv", "1,0.5\n2,50\n");
    desk.fails("select --graph graph.csv --acceptance willing.csv -k 1", 2, &["willing.csv, line 2", "50"]);
    desk.write("willing.csv", "user,acceptance\n");
    desk.fails("select --graph graph.csv --acceptance willing.csv -k 1", 2, &["willing.csv", "no chances"]);
}

#[test]
fn a_folder_of_format_1_opens_and_a_newer_one_says_so() {
    let desk = Desk::new();
    desk.write("old/edges.csv", include_str!("fixtures/influence-1/edges.csv"));
    desk.write("old/users.csv", include_str!("fixtures/influence-1/users.csv"));
    desk.write("old/learned.json", include_str!("fixtures/influence-1/learned.json"));
    desk.write("opinions.csv", "user,opinion\n@ann,1\nbob,1\ncy,1\ndee,1\nnewcomer,1\n");
    let plan = desk.json("select --influence old --opinions opinions.csv -k 2 --simulations 100000");
    assert_eq!(plan["seeds"], json!(["@ann", "dee"]));
    assert!(is_near(&plan["net"], 0.8 * (1.0 + 0.5 + 0.125) + 0.3));
    desk.write("old/learned.json", r#"{ "format": 3 }"#);
    desk.fails("select --influence old -k 1", 2, &["learned.json", "version 3"]);
}

#[test]
fn a_plan_shows_which_seeds_rest_on_the_probabilities() {
    let desk = Desk::new();
    // The chain is worth 1 + p + p² + …, and the star 1 + 2.2p.
    let chain: String = (0..9).map(|link| format!("c{link},c{},0.5\n", link + 1)).collect();
    desk.write("graph.csv", format!("{chain}star,a,0.5\nstar,b,0.5\nstar,d,0.1\n"));
    let plan = desk.json("select --graph graph.csv -k 1");
    let [down, up] = [0, 1].map(|index| &plan["sensitivity"][index]);
    assert_eq!(
        [&plan["seeds"][0], &down["factor"], &down["changed"], &up["changed"], &up["rechosen_net"]],
        [&json!("star"), &json!(0.5), &json!(0), &json!(1), &json!(10.0)]
    );
    assert!(
        (down["net"].as_f64().unwrap() - 1.55).abs() < 0.15
            && (up["net"].as_f64().unwrap() - 3.2).abs() < 0.1
    );
    assert_eq!(desk.json("select --graph graph.csv -k 1 --sensitivity 1")["sensitivity"], json!([]));
    assert!(
        desk.ok("select --graph graph.csv --weights cascade -k 1")
            .contains("for comparing seed sets, and is no forecast")
    );
}

#[test]
fn a_folder_of_format_2_keeps_its_delays_and_last_times() {
    let desk = Desk::new();
    desk.write("old/edges.csv", include_str!("fixtures/influence-2/edges.csv"));
    desk.write("old/users.csv", include_str!("fixtures/influence-2/users.csv"));
    desk.write("old/learned.json", include_str!("fixtures/influence-2/learned.json"));
    let plan = desk.json("select --influence old --deadline 1d -k 1 --simulations 100000");
    // The link's probability of 0.4 is 0.5 once all is seen, and half of its delays are within a day.
    assert!(is_near(&plan["net"], 1.25) && plan["plan"][0]["last_active"] == "2020-09-13");
}

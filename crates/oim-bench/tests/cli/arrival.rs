//! Deadlines, rivals and critics who talk, on graphs small enough to work out by hand.

use serde_json::json;

use crate::{Desk, assert_near};

/// A chain from `a`, and a rival `r` who is as near to `c` as `a` is.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("graph.csv", "a,b,1\nb,c,1\nc,d,1\nd,e,0.5\nr,s,1\ns,c,1\n");
    desk.write("a.txt", "a\n");
    desk.write("rival.txt", "r\n");
    desk
}

#[test]
fn values_follow_their_definitions() {
    let desk = desk();
    for (flags, net) in [
        ("", 4.5),
        ("--deadline 0", 1.0),
        ("--deadline 2", 3.0),
        ("--rival rival.txt", 2.0),
        ("--rival rival.txt --contain", 0.0),
        // The user n steps on is a fan with the chance q^(n + 1), and otherwise a critic.
        ("--diffusion ic-n --quality 0.5 --negative-weight 0 --deadline 2", 0.875),
        ("--diffusion ic-n --quality 0.5 --deadline 2", -1.25),
    ] {
        let plan =
            desk.json(&format!("evaluate --graph graph.csv --seeds a.txt --simulations 40000 {flags}"));
        assert_near(&plan["net"], net, 0.04);
    }
}

#[test]
fn seeds_get_there_before_the_rival_and_the_plan_shows_both_sides() {
    let desk = desk();
    let plan = desk.json(
        "select --graph graph.csv --rival rival.txt --contain -k 1 --certify --simulations 20000 --out plan",
    );
    assert_eq!(plan["seeds"], json!(["s"]));
    assert_near(&plan["net"], 3.5, 0.02);
    assert_near(&plan["rival_reach"], 1.0, 0.0);
    assert!(
        plan["upper_bound"].as_f64().unwrap() >= 3.5 && desk.read("plan/plan.html").contains("Over time")
    );
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let desk = desk();
    for (flags, word) in [
        ("--diffusion ic-n --certify", "ic-n"),
        ("--diffusion ic-n --algorithm sandwich", "ic-n"),
        ("--quality 0.5", "ic-n"),
        ("--contain", "--rival"),
        ("--deadline 3d", "--influence"),
        ("--deadline 1.5", "whole number"),
        ("--rival rival.txt --include rival.txt", "rival"),
    ] {
        desk.fails(&format!("select --graph graph.csv -k 1 {flags}"), 2, &[word]);
    }
}

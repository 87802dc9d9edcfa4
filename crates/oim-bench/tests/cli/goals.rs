//! Money, groups, several items, waves and comparisons, where every link is certain.

use serde_json::{Value, json};

use crate::{Desk, assert_near};

/// The stars `a`, `b` and `c` have 8, 5 and 2 followers. Those of `c` are the south.
fn desk() -> Desk {
    let desk = Desk::new();
    let stars = || {
        [("a", 8), ("b", 5), ("c", 2)]
            .into_iter()
            .flat_map(|(hub, size)| (0..size).map(move |fan| (hub, fan)))
    };
    desk.write("graph.csv", stars().map(|(hub, fan)| format!("{hub},{hub}{fan},1\n")).collect::<String>());
    let group = |(hub, fan)| format!("{hub}{fan},{}\n", if hub == "c" { "south" } else { "north" });
    desk.write("groups.csv", format!("user,group\n{}", stars().map(group).collect::<String>()));
    desk.write("costs.csv", "user,cost\na,10\nb,2\nc,2\n");
    ["a", "b"].iter().for_each(|hub| desk.write(&format!("{hub}.txt"), format!("{hub}\n")));
    desk
}

fn seeds(plan: &Value) -> String {
    let mut seeds: Vec<&str> =
        plan["seeds"].as_array().unwrap().iter().map(|seed| seed.as_str().unwrap()).collect();
    seeds.sort_unstable();
    seeds.join(" ")
}

#[test]
fn each_goal_has_its_own_best_seeds() {
    let desk = desk();
    desk.write("values.csv", "user,value\nc0,100\n");
    for (flags, expected) in [
        ("--target 9", "a"),
        ("--target 9 --costs costs.csv --default-cost 50", "b c"),
        ("--margin 1 --costs costs.csv --default-cost 50", "b c"),
        ("--margin 2 --costs costs.csv --default-cost 50", "a b c"),
        ("-k 1 --values values.csv", "c"),
        ("-k 2 --groups groups.csv --fair", "a c"),
        ("-k 2 --groups groups.csv --only south", "c"),
        ("-k 1 --adopted a.txt", "b"),
    ] {
        assert_eq!(seeds(&desk.json(&format!("select --graph graph.csv {flags}"))), expected, "{flags}");
    }
}

#[test]
fn a_plan_says_what_its_goal_came_to() {
    let desk = desk();
    let select = |flags: &str| desk.json(&format!("select --graph graph.csv {flags}"));
    let plan = select("--margin 1 --costs costs.csv --default-cost 50 --certify");
    assert_eq!([&plan["profit"], &plan["from_seeds"], &plan["from_word_of_mouth"]], [5.0, 2.0, 7.0]);
    assert!((5.0..6.0).contains(&plan["most_profit"].as_f64().unwrap()));
    assert!((3.0..=4.0).contains(
        &select("--target 9 --costs costs.csv --default-cost 50 --certify")["least_cost"].as_f64().unwrap()
    ));
    assert_eq!(select("--margin 0.1 --costs costs.csv --default-cost 50")["from_seeds"].to_string(), "0.0");
    let plan = select("--target 50");
    assert_eq!((&plan["target_met"], &plan["seeds"], &plan["net"]), (&json!(false), &json!([]), &json!(0.0)));
    assert_eq!(plan["curve"][3], json!({ "seeds": 3, "cost": 3.0, "net": 18.0, "profit": null }));
    let text = desk.ok("select --graph graph.csv --target 50 --out hopeless");
    assert!(
        text.starts_with("Approach nobody.\nThe target of 50 is out of reach: the most that was found is 18")
    );
    let plan = select("-k 2 --groups groups.csv --fair");
    assert_near(&plan["groups"][0]["share"], 8.0 / 13.0, 1e-9);
    assert_eq!(plan["fairness"], json!({ "net_without": 15.0, "least_share_without": 0.0 }));
    let plan = select("-k 3 --control 0.34");
    assert!(!seeds(&plan).contains(plan["control"]["users"][0].as_str().unwrap()) && seeds(&plan).len() == 3);
}

#[test]
fn items_share_their_seeds_out_and_lists_meet_the_same_simulations() {
    let desk = desk();
    desk.write("one.csv", "user,opinion\na0,1\na1,1\nb0,0.2\n");
    desk.write("two.csv", "user,opinion\na0,1\na1,1\na2,0.5\nc0,1\nc1,1\n");
    let both = "select --graph graph.csv --opinions one.csv --opinions two.csv -k 1";
    assert_eq!(desk.json(both)["items"][0]["on_several_lists"], 1);
    let plans = desk.json(&format!("{both} --exclusive --out plan"));
    assert_eq!([0, 1].map(|item| seeds(&plans["items"][item])), ["a", "c"]);
    assert_eq!(desk.read("plan/mailing.csv").lines().count(), 3);
    let lists = &desk.json(
        "evaluate --graph graph.csv --weights uniform --probability 0.5 --seeds a.txt --seeds a.txt --seeds \
         b.txt",
    )["lists"];
    assert_eq!([&lists[1]["difference"], &lists[1]["difference_stderr"]], [0.0, 0.0]);
    assert_near(&lists[2]["difference"], -1.5, 0.25);
}

#[test]
fn a_config_runs_a_whole_campaign_and_its_page_is_plain() {
    let desk = Desk::with_data();
    desk.write(
        "names.csv",
        (0..300).fold("user,name\n".to_owned(), |names, user| format!("{names}{user},<b>Name {user}\n")),
    );
    let plan = "[plan]\nitem = 3\nk = 4\nnames = \"../names.csv\"\nactions = \"../actions.csv\"\n";
    let data = "[data]\nratings = \"../ratings.csv\"\ngraph = \"../graph.csv\"\n[train]\nepochs = \
                1\n[opinions]\ninterest = true\n";
    desk.write("jobs/night.toml", format!("seed = 7\nout = \"plan\"\n{data}{plan}"));
    let plan = desk.json("jobs/night.toml");
    assert_eq!((&plan["seed"], &plan["weights"]), (&json!(7), &json!("learned")));
    assert_eq!(plan["inputs"]["jobs/../ratings.csv"].as_str().unwrap().len(), 64);
    let page = desk.read("jobs/plan/plan.html");
    let body = &page[page.find("<body>").unwrap()..].replace("--columns", "");
    assert!(body.contains("&lt;b&gt;Name") && !body.contains("IMM") && !body.contains(" --"));
    desk.fails("jobs/night.toml --set plan.budget=3", 2, &["[plan] has no key \"budget\""]);
    assert!(desk.ok("select -h").lines().count() <= 25);
}

#[test]
fn a_group_that_nothing_can_help_costs_the_others_nothing() {
    let desk = desk();
    desk.write("groups.csv", desk.read("groups.csv") + "z,nowhere\n");
    desk.write("graph.csv", desk.read("graph.csv") + "z,a0,0\n");
    desk.write("z.txt", "z\n");
    let plan = desk.json("select --graph graph.csv -k 2 --groups groups.csv --fair --exclude z.txt");
    assert_eq!(seeds(&plan), "a c");
}

#[test]
fn a_target_is_not_met_by_noise() {
    let desk = Desk::new();
    desk.write("graph.csv", "source,target,probability\na,whale,0.01\n");
    desk.write("values.csv", "user,value\nwhale,10000\na,0\n");
    desk.write("barred.txt", "whale\n");
    let flags = "--graph graph.csv --values values.csv --exclude barred.txt --target 200 --simulations 1000";
    for seed in 0..4 {
        assert_eq!(desk.json(&format!("select {flags} --seed {seed}"))["target_met"], false);
    }
}

#[test]
fn a_control_group_is_left_alone_for_every_item() {
    let desk = Desk::with_data();
    desk.write("all.csv", String::from_iter((0..300).map(|user| format!("{user},1\n"))));
    let plans =
        desk.json("select --graph graph.csv --opinions opinions.csv --opinions all.csv -k 40 --control 0.5");
    let all = |path| {
        Vec::from_iter((0..2).flat_map(|at| plans["items"][at].pointer(path).unwrap().as_array().unwrap()))
    };
    let (approached, controls) = (all("/seeds"), all("/control/users"));
    assert!(controls.len() > 20 && !controls.iter().any(|user| approached.contains(user)));
}

#[test]
fn nothing_is_taken_for_granted_of_those_whom_a_file_leaves_open() {
    let desk = desk();
    desk.write("chances.csv", "user,chance\na,0.1\n");
    desk.fails("select --graph graph.csv -k 1 --acceptance chances.csv", 2, &["--default-acceptance"]);
    let plan = desk.json("select --graph graph.csv -k 1 --acceptance chances.csv --default-acceptance 0");
    assert_eq!(seeds(&plan), "a");
    desk.write("told.csv", "user,item,rating\na,x,1\nb,x,2\n");
    desk.fails("select --graph graph.csv -k 1 --predictions told.csv --scale 1,5", 2, &["--neutral"]);
}

#[test]
fn people_are_counted_as_people_whatever_they_are_worth() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 0 --device cpu --out model");
    desk.write("values.csv", String::from_iter((0..300).map(|user| format!("{user},50\n"))));
    desk.write("seeds.txt", "1\n2\n3\n");
    let judge =
        |flags| desk.json(&format!("evaluate --model model --item 3 --interest --seeds seeds.txt {flags}"));
    let (plain, valued) = (judge(""), judge("--values values.csv"));
    let fans = plain["positive"].as_f64().unwrap();
    assert!(fans > 0.0);
    assert_near(&valued["new_fans"], fans, 0.02 * fans);
    assert_near(&valued["positive"], 50.0 * fans, fans);
}

#[test]
fn a_target_of_nearly_all_is_met() {
    let desk = Desk::new();
    desk.ok("generate --users 30000 --items 10 --ratings 100 --edges 240000 --out .");
    let plan =
        desk.json("select --graph graph.csv --target 28000 --simulations 64 --sensitivity 1 --epsilon 0.05");
    assert_eq!(plan["target_met"], true, "{}", plan["net"]);
}

#[test]
fn hubs_that_share_their_critics_are_found_for_a_target_and_for_profit() {
    // Seven hubs have 30 fans each and the same 90 critics. Each of 300 shops has two fans.
    let reached =
        |hub| (0..120).map(move |at| if at < 30 { format!("f{hub}_{at}") } else { format!("c{at}") });
    let hubs = (0..7).flat_map(|hub| reached(hub).map(move |user| (format!("h{hub}"), user)));
    let links = Vec::from_iter(hubs.chain((0..600).map(|fan| (format!("s{}", fan / 2), format!("f{fan}")))));
    let desk = Desk::new();
    desk.write("graph.csv", String::from_iter(links.iter().map(|(from, to)| format!("{from},{to},1\n"))));
    let opinion =
        |(_, user): &(_, String)| format!("{user},{}\n", if user.starts_with('f') { 1 } else { -1 });
    desk.write("opinions.csv", String::from_iter(links.iter().map(opinion)));
    for goal in ["--target 119", "--margin 1 --default-cost 3"] {
        let plan = desk.json(&format!("select --graph graph.csv --opinions opinions.csv {goal}"));
        assert_eq!(seeds(&plan), "h0 h1 h2 h3 h4 h5 h6", "{goal}");
    }
}

#[test]
fn several_items_have_one_budget_and_may_be_exclusive_under_any_goal() {
    let desk = desk();
    desk.write("one.csv", "user,opinion\na0,1\na1,1\na2,1\nb0,1\nb1,1\n");
    desk.write("two.csv", "user,opinion\na0,1\na1,1\na2,1\na3,1\nc0,1\n");
    for (flags, expected) in [
        ("--default-cost 1 --budget 3", ["a b", "a"]),
        ("--default-cost 1 --budget 1", ["", "a"]),
        ("--default-cost 1 --budget 2 --algorithm degree", ["a", "a"]),
        ("-k 1 --exclusive --algorithm degree", ["a", "b"]),
        ("--target 2 --exclusive", ["b", "a"]),
        ("--margin 1 --default-cost 1.5 --exclusive", ["b", "a"]),
        // Each could meet its target alone, but the money is enough for one.
        ("--target 3 --default-cost 1 --budget 1", ["", "a"]),
        ("--target 4 --default-cost 1 --budget 9", ["a b", "a"]),
    ] {
        let plans =
            desk.json(&format!("select --graph graph.csv --opinions one.csv --opinions two.csv {flags}"));
        let mut found = [0, 1].map(|item| seeds(&plans["items"][item]));
        if flags.starts_with("--target 3") {
            found.sort();
        }
        assert_eq!(found, expected, "{flags}");
    }
}

#[test]
fn those_who_are_approached_meet_the_goal_and_spend_the_budget() {
    let desk = Desk::with_data();
    let count = |plan: &Value, path| plan.pointer(path).unwrap().as_array().unwrap().len();
    let mut arms = [0, 0];
    for seed in 0..6 {
        let plan = desk.json(&format!("select --graph graph.csv --target 150 --control 0.3 --seed {seed}"));
        assert!(plan["target_met"] == true && plan["net"].as_f64().unwrap() < 160.0, "{}", plan["net"]);
        arms = [arms[0] + count(&plan, "/seeds"), arms[1] + count(&plan, "/control/users")];
    }
    assert_near(&json!(arms[1] as f64 / (arms[0] + arms[1]) as f64), 0.3, 0.06);
    let plan = desk.json("select --graph graph.csv --default-cost 2 --budget 20 --control 0.5");
    assert!(plan["cost"] == 20.0 && count(&plan, "/control/users") > 4);
}

#[test]
fn a_later_wave_counts_only_what_it_adds() {
    let desk = desk();
    // The hub d has six of a's followers, and one of its own.
    let more: String = (0..6).map(|fan| format!("d,a{fan},1\n")).collect();
    desk.write("graph.csv", desk.read("graph.csv") + &more + "d,d0,1\n");
    assert_eq!(seeds(&desk.json("select --graph graph.csv -k 1 --out one")), "a");
    for rules in
        ["", "--deadline 1", "--diffusion ic-n", "--algorithm sandwich", "--default-acceptance 0.9999999"]
    {
        let plan = desk.json(&format!("select --graph graph.csv -k 1 --after one --trace {rules}"));
        assert_eq!(
            (seeds(&plan), &plan["net"], &plan["steps"][1]["net"]),
            ("b".into(), &json!(6.0), &json!(6.0)),
            "{rules}"
        );
    }
    desk.write("d.txt", "d\n");
    let plan = desk.json("evaluate --graph graph.csv --seeds d.txt --after one --groups groups.csv");
    assert_eq!([&plan["net"], &plan["interval"][0], &plan["groups"][0]["net"]], [2.0, 2.0, 0.0]);
    assert_eq!(seeds(&desk.json("select --graph graph.csv --target 9 --after one")), "b c");

    // A third wave knows of the first through the second, and leaves the second's control group alone.
    let second = desk.json("select --graph graph.csv -k 2 --control 0.5 --after one --out two");
    let third = desk.json("select --graph graph.csv -k 1 --after two");
    let left_alone = second["control"]["users"][0].as_str().unwrap();
    assert_eq!(
        [&third["after"][0][0]["seeds"][0], &third["after"][1][0]["control"]["users"][0]],
        ["a", left_alone]
    );
    assert_eq!((seeds(&third), &third["net"]), ("d".into(), &json!(2.0)));
    desk.fails("select --graph graph.csv -k 1 --after one --out one", 2, &["is an input"]);
    desk.fails("select --graph graph.csv -k 1 --after .", 2, &["no plan.json"]);
}

#[test]
fn a_chain_of_waves_remembers_which_item_each_user_was_approached_for() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 0 --out model.oim");
    let select = |flags: &str| desk.json(&format!("select --model model.oim --interest -k 3 {flags}"));
    select("--item 3 --item 4 --out one");
    select("--item 3 --after one --out two");
    let (by_last, by_both) = (select("--item 4 --after two"), select("--item 4 --after one --after two"));
    assert_eq!((&by_last["seeds"], &by_last["net"]), (&by_both["seeds"], &by_both["net"]));
    assert_eq!(by_last["warnings"], json!([]));
    assert!(select("--like 9 --after two")["warnings"].to_string().contains("only left out"));
}

#[test]
fn tables_of_opinions_are_matched_with_an_earlier_wave_by_their_names() {
    let desk = desk();
    desk.write("one.csv", "user,opinion\na0,1\na1,1\n");
    desk.write("two.csv", "user,opinion\nb0,1\nb1,1\n");
    desk.ok("select --graph graph.csv --opinions one.csv --opinions two.csv -k 1 --out first");
    let plans =
        desk.json("select --graph graph.csv --opinions two.csv --opinions one.csv -k 1 --after first");
    assert_eq!([&plans["items"][0]["net"], &plans["items"][1]["net"]], [0.0, 0.0]);
}

#[test]
fn fairness_is_charged_only_for_itself_and_says_whom_it_leaves_out() {
    let desk = desk();
    let everyone: String = desk
        .read("graph.csv")
        .lines()
        .map(|line| format!("{},all\n", line.split(',').nth(1).unwrap()))
        .collect();
    desk.write("all.csv", format!("user,group\n{everyone}"));
    for seed in 0..4 {
        let plan = desk.json(&format!(
            "select --graph graph.csv -k 2 --fair --groups all.csv --control 0.5 --seed {seed}"
        ));
        assert_eq!(
            (plan["seeds"].as_array().unwrap().len(), &plan["fairness"]["net_without"]),
            (1, &plan["net"])
        );
    }
    assert_eq!(seeds(&desk.json("select --graph graph.csv -k 1 --control 0.5")), "a");

    desk.write("links.csv", "source,target,probability\nx,f,1\nx,g,1\nx,z,1\ny,f,1\ny,g,1\n");
    desk.write("views.csv", "user,opinion\nf,1\ng,1\nz,-1\n");
    desk.write("sides.csv", "user,group\nf,fans\ng,fans\nz,critics\n");
    desk.write("y.txt", "y\n");
    let fair = "select --graph links.csv --opinions views.csv --groups sides.csv --fair -k 1";
    assert_eq!(seeds(&desk.json(fair)), "y");
    assert!(desk.ok(&format!("{fair} --exclude y.txt")).contains("The group critics has no fans"));
}

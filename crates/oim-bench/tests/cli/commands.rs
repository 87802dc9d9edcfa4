use serde_json::{Value, json};

use crate::{Desk, succeeded};

const PROBLEM: &str = "--graph graph.csv --opinions opinions.csv";

fn seeds(result: &Value) -> Vec<&str> {
    result["seeds"].as_array().unwrap().iter().map(|seed| seed.as_str().unwrap()).collect()
}

#[test]
fn a_gpus_settings_train_on_the_cpu_and_the_cpu_passes_its_own_test() {
    let desk = Desk::with_data();
    let train =
        |more| desk.json(&format!("train --ratings ratings.csv --epochs 2 --device cpu --out m.oim {more}"));
    assert_eq!(train("--tuned-for cpu"), train(""));
    assert_ne!(train("--tuned-for gpu")["validation_rmse"], train("")["validation_rmse"]);
    let cpu = &desk.json("devices --device cpu")["devices"][0];
    assert!(cpu["difference"] == 0.0 && cpu["ratings_per_second"].as_f64().unwrap() > 0.0);
}

#[test]
fn every_command_has_help_with_an_example() {
    let desk = Desk::new();
    for command in [
        "",
        "stats",
        "train",
        "learn",
        "predict",
        "select",
        "evaluate",
        "plot",
        "fetch",
        "init",
        "generate",
        "export",
        "completions",
    ] {
        assert!(desk.ok(&format!("{command} --help")).contains("Example"), "{command}");
    }
    assert!(desk.ok("completions bash").contains("--certify"));
}

#[test]
fn threads_and_the_order_of_rows_change_nothing() {
    let desk = Desk::with_data();
    let graph = desk.read("graph.csv");
    desk.write(
        "reversed.csv",
        graph.lines().skip(1).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join("\n"),
    );
    for weights in ["cascade", "uniform --probability 0.6", "cascade --diffusion lt"] {
        for algorithm in ["auto --epsilon 0.02", "sandwich", "imm", "degree-discount", "random"] {
            let select = |more: &str| {
                desk.json(&format!(
                    "select --opinions opinions.csv -k 4 --weights {weights} --algorithm {algorithm} {more}"
                ))
            };
            let found = select("--graph graph.csv --threads 1");
            assert_eq!(select("--graph reversed.csv --threads 2"), found);

            desk.write("seeds.txt", seeds(&found).join("\n"));
            let evaluated =
                desk.json(&format!("evaluate {PROBLEM} --weights {weights} --seeds seeds.txt --threads 2"));
            assert!(
                ["seeds", "net", "positive", "negative", "stderr"]
                    .iter()
                    .all(|key| evaluated[key] == found[key] && !found[key].is_null())
            );
        }
    }
}

#[test]
fn renaming_the_users_gives_seeds_that_are_as_good() {
    let desk = Desk::with_data();
    let rename = |name: &str, ids: usize| {
        let cell = |(column, cell): (usize, &str)| {
            if column < ids {
                format!("u{}", cell.parse::<u32>().unwrap() * 7919 % 10_007)
            } else {
                cell.to_owned()
            }
        };
        let rows: Vec<String> = desk
            .read(name)
            .lines()
            .skip(1)
            .map(|row| row.split(',').enumerate().map(cell).collect::<Vec<_>>().join(","))
            .collect();
        desk.write(&format!("renamed/{name}"), rows.join("\n"));
    };
    rename("graph.csv", 2);
    rename("opinions.csv", 1);
    let [plain, renamed] = [".", "renamed"].map(|at| {
        desk.json(&format!(
            "select --graph {at}/graph.csv --opinions {at}/opinions.csv -k 5 --simulations 50000"
        ))
    });
    let number = |found: &Value, key: &str| found[key].as_f64().unwrap();
    assert!(
        (number(&plain, "net") - number(&renamed, "net")).abs()
            < 0.005 * number(&plain, "net") + 6.0 * number(&plain, "stderr")
    );
}

#[test]
fn bad_input_exits_with_2_and_names_the_file_the_line_and_the_cause() {
    let desk = Desk::with_data();
    desk.write("empty.csv", "");
    desk.write("word.csv", "1,1,4\n2,1,good\n");
    desk.write("above.txt", "1 2 0.5\n2 3 1.5\n");
    desk.write("seeds.txt", "1\nnobody\n");
    desk.write("strangers.csv", "x,1\n");
    desk.write("heavy.txt", "a c 0.7\nb c 0.7\n");
    desk.fails("stats --ratings missing.csv", 2, &["missing.csv", "no such file"]);
    desk.fails("stats --ratings empty.csv", 2, &["empty.csv", "empty"]);
    desk.fails("stats --ratings word.csv", 2, &["word.csv, line 2", "good"]);
    desk.fails("select --graph above.txt -k 1", 2, &["above.txt, line 2", "1.5"]);
    desk.fails("evaluate --graph graph.csv --seeds seeds.txt", 2, &["seeds.txt, line 2", "nobody"]);
    desk.fails(
        "select --graph graph.csv --opinions strangers.csv -k 1",
        2,
        &["strangers.csv", "none of its ids"],
    );
    desk.fails("select --graph heavy.txt --diffusion lt -k 1", 2, &["\"c\"", "1.4"]);
    desk.fails("select --graph graph.csv -k 1 --epsilon 0", 2, &["epsilon"]);
    desk.fails("select --graph graph.csv -k 1 --simulations 999999999999", 2, &["at most"]);
    desk.fails(
        "select --graph graph.csv -k 9 --algorithm sandwich --epsilon 0.0001 --memory 1GB",
        2,
        &["epsilon 0.", "would fit"],
    );
    desk.fails("select --graph graph.csv -k 9 --algorithm sandwich --memory 1kB", 2, &["no epsilon below 1"]);
    desk.fails("predict --model ratings.csv --pairs ratings.csv", 2, &["ratings.csv", "not an OIM model"]);
    if !cfg!(feature = "cuda") {
        desk.fails("train --ratings ratings.csv --device cuda --out model", 2, &["cuda"]);
    }
}

#[test]
fn with_no_fans_there_are_no_seeds_and_a_reason() {
    let desk = Desk::new();
    desk.write("graph.txt", "a b\n");
    desk.write("opinions.txt", "a -1\n");
    assert!(
        desk.ok("select --graph graph.txt --opinions opinions.txt -k 1 --certify")
            .contains("every user is negative or neutral")
    );
    assert_eq!(
        desk.json("select --graph graph.txt --opinions opinions.txt -k 1 --exactly-k")["seeds"],
        json!(["b"])
    );
}

#[test]
fn a_plan_keeps_its_constraints_adds_up_and_keeps_text_as_text() {
    let desk = Desk::new();
    desk.write(
        "graph.csv",
        "=cmd(),a,1\n=cmd(),b,0.5\n<b>&,c,1\ndear,a,1\ndear,d,1\ndear,e,1\nbanned,d,1\nsigned,critic,0.5\n",
    );
    desk.write("opinions.csv", "a,1\nb,1\nc,0.5\nd,1\ne,1\ncritic,-1\n<b>&,0.1\n");
    desk.write("costs.csv", "user;fee\n=cmd();1,5\n<b>&;1\nsigned;0,5\nbanned;0\n");
    desk.write("in.txt", "signed\n");
    desk.write("out.txt", "banned\n");
    let problem = "--graph graph.csv --opinions opinions.csv --negative-weight 6 --simulations 20000";
    let plan = desk.json(&format!(
        "select {problem} --costs costs.csv --default-cost 9 --budget 3 --include in.txt --exclude out.txt \
         --certify --out plan"
    ));
    assert_eq!((seeds(&plan), &plan["cost"]), (vec!["signed", "=cmd()", "<b>&"], &json!(3.0)));
    let (net, gains) = (
        plan["net"].as_f64().unwrap(),
        plan["plan"].as_array().unwrap().iter().map(|row| row["gain"].as_f64().unwrap()),
    );
    assert!(
        (net + 0.9).abs() < 0.1
            && (gains.sum::<f64>() - net).abs() < 1e-9
            && plan["upper_bound"].as_f64().unwrap() >= -0.9
    );
    assert!((plan["chance_negative"].as_f64().unwrap() - 0.5).abs() < 0.02);

    assert!(
        desk.read("plan/seeds.csv").contains("\n2,'=cmd(),")
            && desk.read("plan/reach.csv").contains("\nc,0.5,1.0\n")
    );
    assert!(
        ["plan/plan.html", "plan/network.graphml"]
            .iter()
            .all(|file| desk.read(file).contains("&lt;b&gt;&amp;") && !desk.read(file).contains("<b>"))
    );
    assert_eq!(desk.json(&format!("evaluate {problem} --seeds plan/seeds.csv"))["net"], plan["net"]);
}

#[test]
fn a_model_predicts_in_order_and_finds_items_by_title() {
    let desk = Desk::with_data();
    desk.write("titles.csv", "id,title\n0,\"Heat, The (1995)\"\n1,Alien (1979)\n");
    desk.ok("train --ratings ratings.csv --graph graph.csv --titles titles.csv --epochs 2 --out model");
    desk.write("pairs.csv", "item,user\n3,9\n0,stranger\nnovelty,2\n");
    let output = desk
        .oim("predict --model model --pairs -")
        .stdin(std::fs::File::open(desk.path("pairs.csv")).unwrap())
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("1 pairs have an unknown user and 1 an unknown item")
    );
    let rows = succeeded(output);
    assert_eq!(
        rows.lines().map(|row| row.rsplit_once(',').unwrap().0).collect::<Vec<_>>(),
        ["user,item", "9,3", "stranger,0", "2,novelty"]
    );

    let select = "select --model model -k 2 --epsilon 0.05";
    assert_eq!(desk.json(&format!("{select} --item alien")), desk.json(&format!("{select} --item 1")));
    desk.fails(&format!("{select} --item Aliens"), 2, &["model", "Did you mean: Alien (1979)"]);
    let both = desk.json(&format!("{select} --item 0 --item 1 --opinion expected"));
    assert_eq!([&both["items"][0]["item"], &both["items"][1]["item"]], ["0", "1"]);

    desk.ok("export --model model --item 0 --known-ratings --neutral 2.5 --out known");
    let known: Vec<String> = desk.read("known.1.opinions.tsv").lines().map(str::to_owned).collect();
    for row in desk
        .read("ratings.csv")
        .lines()
        .map(|row| row.split(',').collect::<Vec<_>>())
        .filter(|row| row[1] == "0")
    {
        assert!(
            known.contains(&format!("{}\t{}", row[0], (row[2].parse::<i32>().unwrap() - 3).signum())),
            "{row:?}"
        );
    }
}

#[test]
fn a_trace_says_who_reached_whom() {
    let desk = Desk::new();
    desk.write("graph.csv", "source,target\n=a,b\nb,c\n");
    desk.write("opinions.csv", "user,opinion\n=a,1\nb,-1\nc,1\n");
    desk.write("seeds.txt", "=a\n");
    let evaluate = "evaluate --graph graph.csv --opinions opinions.csv --seeds seeds.txt --out plan";
    assert_eq!(desk.json(&format!("{evaluate} --trace"))["cascade"][2]["source"], "b");
    assert_eq!(desk.read("plan/cascade.csv"), "step,source,target\n0,,'=a\n1,'=a,b\n2,b,c\n");
    assert_eq!(
        desk.read("plan/steps.csv"),
        "step,fans,critics,net\n0,1.0,0.0,1.0\n1,1.0,1.0,0.0\n2,2.0,1.0,1.0\n"
    );
    desk.ok(evaluate);
    assert!(!desk.path("plan/cascade.csv").exists());
}

#[test]
fn a_plan_of_format_1_is_evaluated_and_keeps_its_keys() {
    let desk = Desk::with_data();
    let old: Value = serde_json::from_str(include_str!("fixtures/plan-1/plan.json")).unwrap();
    desk.write("old.csv", include_str!("fixtures/plan-1/seeds.csv"));
    assert_eq!(seeds(&desk.json(&format!("evaluate {PROBLEM} --seeds old.csv"))), seeds(&old));
    desk.ok(&format!("select {PROBLEM} -k 2 --certify --out new"));
    let new: Value = serde_json::from_str(&desk.read("new/plan.json")).unwrap();
    for part in ["", "/plan/0", "/seconds", "/sensitivity/0"] {
        for key in old.pointer(part).unwrap().as_object().unwrap().keys() {
            assert!(new.pointer(&format!("{part}/{key}")).is_some(), "{part}/{key}");
        }
    }
}

//! Outside algorithms, graphs without ratings, sweeps and other recommenders.

use std::sync::Arc;

use oim_bench::Experiment;
use oim_bench::pipeline::Context;
use oim_core::{Campaign, Error, Graph, Run, Selection, Selector};

use crate::{Desk, TINY};

const CLASSIC: &str = "[data]\ngraph = \"graph.csv\"\n[spread]\nsimulations = 200\n[experiment]\nks = \
                       [3]\nrepeats = 2\ncertified-items = 0\nalgorithms = [\"imm\", \"opim-c\", \
                       \"random\"]\n";

#[test]
#[cfg(unix)]
fn a_program_is_judged_like_the_rest_and_its_failures_are_recorded() {
    let desk = Desk::with_data();
    let programs = [
        ("50% _of_ $x", r#""sh", "-c", "touch ran; cut -f1 $0 | uniq | head -n $1", "{graph}", "{k}""#),
        ("fails", r#""sh", "-c", "echo broken >&2; exit 3""#),
        ("slow", r#""sleep", "30""#),
        ("greedy one", r#""seq", "0", "{k}""#),
        ("absent", r#""./absent""#),
    ];
    let tables = programs.map(|(name, command)| {
        format!("[[experiment.external]]\nname = \"{name}\"\ncommand = [{command}]\n")
    });
    desk.write("own.toml", format!("{CLASSIC}timeout = 1\n{}", tables.concat()));
    desk.fails("own.toml --out out", 0, &["[\"sleep\", \"30\"]", "8 runs gave no result"]);
    let failures = desk.read("out/failures.csv");
    assert!(
        ["failed,exit status: 3: broken", "overran", "illegal,it gave 4 seeds", "cannot start"]
            .iter()
            .all(|cause| failures.contains(cause)),
        "{failures}"
    );
    assert!(
        desk.read("out/table.tex").contains(r"{50\% \_of\_ \$x}")
            && desk.read("out/runs.csv").contains(r#"[""0"",""1"",""2""]"#)
    );

    std::fs::remove_file(desk.path("ran")).unwrap();
    let added = desk.read("out/runs.csv") + "k,cascade,1,By hand,3,,12.5,,,,,,,,,\n";
    desk.write("out/runs.csv", &added);
    desk.ok("plot out");
    assert!(
        desk.read("out/figures/k.svg").contains("By hand")
            && desk.read("out/runs.csv") == added
            && !desk.path("ran").exists()
    );
}

#[test]
fn a_selector_enters_from_rust() {
    struct First;
    impl Selector for First {
        fn select(&self, _: &Graph, campaign: &Campaign, _: &Run) -> Result<Selection, Error> {
            Ok(campaign.first_allowed(0..100).into())
        }
    }
    let desk = Desk::with_data();
    desk.write("own.toml", format!("out = \"out\"\n{CLASSIC}"));
    let experiment =
        Experiment::load(&desk.path("own.toml"), &[]).unwrap().with_algorithm("First", Arc::new(First));
    let report = experiment.run(&Context::new(0)).unwrap();
    let own =
        report.json["summary"].as_array().unwrap().iter().find(|row| row["algorithm"] == "First").unwrap();
    desk.write("seeds.txt", "0\n1\n2\n");
    assert_eq!(
        own["net"],
        desk.json("evaluate --graph graph.csv --seeds seeds.txt --simulations 200")["net"]
    );
}

#[test]
fn a_sweep_runs_each_value_on_named_items_and_shares_its_model() {
    let desk = Desk::new();
    desk.write(
        "sweep.toml",
        format!(
            "{TINY}named-items = [3, \"5\"]\nweights = [\"cascade\"]\n[sweep]\nopinions.tau = [0.25, 1.0]\n"
        ),
    );
    let summary = &desk.json("sweep.toml --out out")["summary"];
    assert_eq!((&summary[0]["opinions.tau"], &summary[0]["items"]), (&"0.25".into(), &2.into()));
    assert!(
        desk.read("out/01-0.25/items.csv") != desk.read("out/02-1.0/items.csv")
            && desk.path("out/figures/sweep.pdf").exists()
    );
    assert_eq!(std::fs::read_dir(desk.path("out/models")).unwrap().count(), 1);
    desk.fails("sweep.toml --set sweep.opinions.tua=[1]", 2, &["opinions.tua"]);
}

#[test]
fn exported_predictions_and_vectors_give_the_same_plan_and_run_from_a_config() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 1 --out model");
    desk.ok("export --model model --item 3 --item 4 --out own");
    let ours = desk.json("select --model model --item 3 -k 5");
    let given = desk.json(
        "select --ratings ratings.csv --graph graph.csv --predictions own.predictions.csv --user-vectors \
         own.user-vectors.csv --item 3 -k 5",
    );
    assert_eq!((&ours["seeds"], &ours["net"]), (&given["seeds"], &given["net"]));
    let config = CLASSIC.replace(
        "[spread]",
        "scale = [1, 5]\n[opinions]\npredictions = \"own.predictions.csv\"\nneutral = 2.5\n[spread]\nuser-vectors = \
         \"own.user-vectors.csv\"",
    );
    desk.write("own.toml", config);
    assert!(desk.ok("own.toml").contains("means over 2 items"));
    desk.write("seeds.txt", "0\n1\n2\n");
    let nets = [0, 1].map(|seed| {
        desk.ok(&format!("export --graph graph.csv --weights trivalency --seed {seed} --out t"))
            + &desk.read("t.tsv")
    });
    assert!(nets[0] == nets[1]);
}

#[test]
fn predictions_reach_users_with_guarded_ids_and_in_another_case() {
    let desk = Desk::with_data();
    desk.write("links.csv", "source,target\n@ann,bob\nbob,cy\n");
    desk.write("given.csv", "user,item,rating\n'@ann,x,5\nbob,x,5\nCy,x,1\n");
    let plan = desk.json("select --graph links.csv --predictions given.csv --scale 1,5 --neutral 2 -k 1");
    assert_eq!(plan["seeds"], serde_json::json!(["@ann"]));
    assert_eq!(plan["net"], 1.0);
}

#[test]
fn results_of_format_2_open() {
    let (desk, fixture) =
        (Desk::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures"));
    for format in ["results-2", "results-3"] {
        for file in std::fs::read_dir(fixture.join(format)).unwrap().flatten() {
            desk.write(
                &format!("{format}/{}", file.file_name().display()),
                std::fs::read(file.path()).unwrap(),
            );
        }
        desk.ok(&format!("plot {format}"));
        assert!(desk.read(&format!("{format}/table.tex")).contains("{OIM}"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn all_that_a_program_starts_ends_with_its_time_or_with_the_run() {
    let desk = Desk::with_data();
    let command = r#"["sh", "-c", "sleep 300 & echo $! >> children; wait"]"#;
    desk.write(
        "own.toml",
        format!("{CLASSIC}[[experiment.external]]\nname = \"slow\"\ncommand = {command}\n"),
    );
    let wait_for = |what: &dyn Fn() -> bool| {
        assert!(
            (0..3000).any(|_| what() || (std::thread::sleep(std::time::Duration::from_millis(10)), false).1)
        );
    };
    let have_ended = || {
        let status = |child| std::fs::read_to_string(format!("/proc/{child}/status"));
        desk.read("children")
            .lines()
            .all(|child| status(child).map_or(true, |status| status.contains("zombie")))
    };
    desk.ok("own.toml --out timed --set experiment.timeout=0.3");
    wait_for(&have_ended);

    desk.write("children", "");
    let mut run = desk.oim("own.toml --out killed").spawn().unwrap();
    wait_for(&|| !desk.read("children").is_empty());
    assert!(!have_ended());
    run.kill().and_then(|()| run.wait()).unwrap();
    wait_for(&have_ended);
}

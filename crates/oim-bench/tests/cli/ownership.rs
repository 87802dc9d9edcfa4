//! We replace or delete a file only if we wrote it, for the same kind of output, and it has not changed since.

use std::fs;

use crate::{Desk, TINY, files_in};

const SELECT: &str = "select --graph graph.csv --sensitivity 1";
const CLASSIC: &str =
    "[data]\ngraph = \"graph.csv\"\n[experiment]\nalgorithms = [\"degree\"]\nks = [1, 2]\nrepeats = 2\n";

/// The command must be refused with these words, and leave every file as it was.
#[track_caller]
fn is_refused(desk: &Desk, command: &str, words: &[&str]) {
    let before = files_in(&desk.path(""));
    desk.fails(command, 2, words);
    assert!(files_in(&desk.path("")) == before, "{command}");
}

#[test]
fn anyone_elses_file_is_refused_before_the_work() {
    let desk = Desk::with_data();
    desk.write("classic.toml", CLASSIC);
    desk.write("sweep.toml", format!("{CLASSIC}[sweep]\nseed = [1, 2]\n"));
    desk.write("plan.toml", "[data]\ngraph = \"absent.csv\"\n[plan]\nk = 1\n");
    // An input that is absent would be the error if the work had begun.
    let cases = [
        ("select --graph absent.csv -k 1 --out out", "seeds.csv"),
        ("select --graph absent.csv -k 4 --control 0.5 --out out", "control.csv"),
        ("select --graph absent.csv -k 1 --opinions a --opinions b --out out", "item-2/plan.html"),
        ("evaluate --graph absent.csv --seeds a --seeds b --trace --out out", "list-1/steps.csv"),
        ("learn --actions absent.csv --graph graph.csv --out out", "users.csv"),
        ("backtest --ratings absent.csv --graph graph.csv --out out", "scores.csv"),
        ("export --graph absent.csv --out out/net", "net.ids.csv"),
        ("train --ratings absent.csv --out out/model", "model"),
        ("train --ratings actions.csv --implicit --out out/model", "model.checkpoint"),
        ("generate --users 2000000000 --items 1 --ratings 1 --edges 2000000000 --out out", "graph.csv"),
        ("plan.toml --out out", "plan.html"),
        ("classic.toml --out out --overwrite", "figures/k-page.pdf"),
        ("classic.toml --out out --overwrite", "manifest.json"),
        ("sweep.toml --out out", "summary.csv"),
    ];
    for (command, file) in cases {
        desk.write(&format!("out/{file}"), "mine");
        is_refused(&desk, command, &[file, "move it, or give another --out"]);
        fs::remove_dir_all(desk.path("out")).unwrap();
    }
}

#[test]
fn what_json_prints_claims_nothing() {
    let desk = Desk::with_data();
    let learn = "learn --actions actions.csv --graph graph.csv";
    desk.write("a/plan.json", desk.ok(&format!("{SELECT} -k 1 --json")));
    desk.write("b/learned.json", desk.ok(&format!("{learn} --out elsewhere --json")));
    desk.write("a/seeds.csv", "mine");
    desk.write("b/edges.csv", "mine");
    is_refused(&desk, &format!("{SELECT} -k 1 --out a"), &["seeds.csv"]);
    is_refused(&desk, &format!("{learn} --out b"), &["edges.csv"]);
}

#[test]
fn an_input_is_never_written_over_even_if_it_is_ours() {
    let desk = Desk::with_data();
    desk.ok(&format!("{SELECT} -k 4 --control 0.5 --out plan"));
    desk.ok("export --graph graph.csv --out net");
    for command in [
        &format!("{SELECT} -k 1 --adopted plan/seeds.csv --out plan"),
        &format!("{SELECT} -k 1 --exclude plan/../plan/control.csv --out plan"),
        "evaluate --graph graph.csv --seeds plan/seeds.csv --out plan",
        "export --graph net.edges.csv --out net",
    ] {
        is_refused(&desk, command, &["is an input"]);
    }
}

#[test]
fn outputs_of_other_kinds_share_a_folder_unless_they_share_a_name() {
    let desk = Desk::with_data();
    desk.ok("learn --actions actions.csv --graph graph.csv --out .");
    let edges = desk.read("edges.csv");
    for command in [
        "select --influence . -k 2 --out .",
        "export --influence . --out a",
        "export --graph graph.csv --out b",
    ] {
        desk.ok(command);
    }
    assert!(
        desk.read("edges.csv") == edges
            && ["seeds.csv", "a.tsv", "b.tsv"].iter().all(|name| desk.path(name).exists())
    );
    is_refused(
        &desk,
        "backtest --ratings actions.csv --graph graph.csv --out .",
        &["report.html", "backtest"],
    );
}

#[test]
fn old_files_go_and_others_stay() {
    let desk = Desk::with_data();
    for (command, extra, gone) in [
        (
            "select --graph graph.csv -k 2 --out out",
            "--opinions opinions.csv --opinions opinions.csv",
            ["item-1", "mailing.csv"],
        ),
        (
            "export --graph graph.csv --out out/net",
            "--opinions opinions.csv --opinions opinions.csv",
            ["net.2.opinions.tsv"; 2],
        ),
        (
            "generate --users 50 --items 5 --ratings 90 --edges 90 --out out",
            "--actions 99",
            ["actions.csv", "planted.csv"],
        ),
    ] {
        desk.ok(&format!("{command} {extra}"));
        desk.write("out/item-2/notes.txt", "mine");
        assert!(gone.iter().all(|name| desk.path("out").join(name).exists()));
        desk.ok(command);
        assert!(gone.iter().all(|name| !desk.path("out").join(name).exists()));
        assert_eq!(files_in(&desk.path("out/item-2")).into_values().collect::<Vec<_>>(), [b"mine"]);
    }
    assert!(!desk.path("out/kept-1").exists());
}

#[test]
fn an_edited_file_is_kept_and_edited_data_is_refused() {
    let desk = Desk::with_data();
    desk.ok(&format!("{SELECT} -k 2 --out plan"));
    desk.write("plan/seeds.csv", "signed");
    desk.fails(&format!("{SELECT} -k 3 --out plan"), 0, &["seeds.csv", "kept-1"]);
    desk.ok(&format!("{SELECT} -k 4 --out plan"));
    assert_eq!(files_in(&desk.path("plan/kept-1")).into_values().collect::<Vec<_>>(), [b"signed"]);
    assert!(desk.read("plan/seeds.csv").lines().count() == 5 && !desk.path("plan/kept-2").exists());

    desk.write("ratings.csv", "user,item,rating\nann,tea,5\n");
    is_refused(
        &desk,
        "generate --users 9 --items 9 --ratings 9 --edges 9 --out .",
        &["ratings.csv may have changed"],
    );
}

#[test]
fn rows_that_were_added_to_results_outlast_a_plot_and_a_second_run() {
    let desk = Desk::with_data();
    desk.write("classic.toml", CLASSIC);
    desk.ok("classic.toml --out out");
    let added = desk.read("out/runs.csv") + "k,cascade,1,By hand,2,,12.5,,,,,,,,,\n";
    desk.write("out/runs.csv", &added);
    desk.write("out/figures/k.svg", "retouched");
    desk.ok("plot out");
    desk.ok("classic.toml --out out");
    assert_eq!(
        [desk.read("out/kept-1/figures/k.svg"), desk.read("out/kept-2/runs.csv")],
        ["retouched", &added]
    );
}

#[test]
fn results_stay_whole_until_those_that_replace_them_are() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --out out");
    let (values, page) = (desk.values("out"), desk.read("out/report.html"));
    let other = "tiny.toml --out out --overwrite --set opinions.tau=0.1 --set spread.simulations=200000";
    let mut run = desk.oim(other).spawn().unwrap();
    let lines = std::io::BufRead::lines(std::io::BufReader::new(run.stderr.take().unwrap()));
    assert!(lines.map_while(Result::ok).any(|line| line.starts_with("[3/")));
    run.kill().and_then(|()| run.wait()).unwrap();
    assert!(desk.read("out/report.html") == page);
    // The tasks that the killed run has finished are not taken for this one's.
    desk.ok("tiny.toml --out out");
    assert_eq!(desk.values("out"), values);
}

#[test]
fn a_trial_is_kept_whole_and_only_once() {
    let desk = Desk::with_data();
    let trial = format!("{SELECT} -k 10 --control 0.5 --out plan");
    desk.ok(&trial);
    desk.ok(&trial);
    assert!(!desk.path("plan/kept-1").exists());
    let contents = |folder: &str| {
        ["control.csv", "seeds.csv", "plan.json"].map(|name| desk.read(&format!("{folder}/{name}")))
    };
    let first = contents("plan");
    desk.fails(&format!("{trial} --seed 1"), 0, &["control group", "kept-1"]);
    let second = contents("plan");
    desk.ok(&format!("{SELECT} -k 3 --out plan"));
    assert_eq!([contents("plan/kept-1"), contents("plan/kept-2")], [first, second]);
    assert!(!desk.path("plan/control.csv").exists());
}

#[test]
#[cfg(unix)]
fn nothing_is_deleted_through_a_link_or_outside_the_folder() {
    let desk = Desk::with_data();
    desk.ok(&format!("{SELECT} -k 2 --opinions opinions.csv --opinions opinions.csv --out plan"));
    fs::rename(desk.path("plan/item-2"), desk.path("archive")).unwrap();
    std::os::unix::fs::symlink("../archive", desk.path("plan/item-2")).unwrap();
    let archive = files_in(&desk.path("archive"));
    desk.ok(&format!("{SELECT} -k 2 --out plan"));
    assert!(files_in(&desk.path("archive")) == archive && !desk.path("plan/item-1").exists());

    desk.write("old/.oim-files", "../graph.csv\nplan.json\n");
    desk.ok(&format!("{SELECT} -k 2 --out old"));
    assert!(desk.path("graph.csv").exists());
}

#[test]
fn a_copy_without_hidden_files_is_ours_and_so_is_a_name_that_another_output_has_given_up() {
    let desk = Desk::with_data();
    desk.write("classic.toml", CLASSIC);
    desk.ok("learn --actions actions.csv --graph graph.csv --out out");
    fs::remove_file(desk.path("out/report.html")).unwrap();
    let several = format!("{SELECT} --opinions opinions.csv --opinions opinions.csv --out out -k");
    for (first, ledger, second) in [
        ("classic.toml --out out", "results", "plot out"),
        (&format!("{several} 1"), "plan", &format!("{several} 2")),
    ] {
        desk.ok(first);
        desk.ok(first);
        fs::remove_file(desk.path(&format!("out/.oim-{ledger}"))).unwrap();
        desk.ok(second);
        desk.ok(first);
    }
}

#[test]
fn folders_of_earlier_releases_are_ours() {
    let desk = Desk::with_data();
    let seeds = include_str!("fixtures/plan-1/seeds.csv");
    for folder in ["unlisted", "listed", "ledger"] {
        desk.write(&format!("{folder}/seeds.csv"), seeds);
        desk.write(&format!("{folder}/plan.json"), include_str!("fixtures/plan-1/plan.json"));
    }
    desk.write("listed/.oim-files", include_str!("fixtures/ledger-1"));
    desk.write("ledger/.oim-plan", include_str!("fixtures/ledger-2"));
    // Without checksums, there is no telling whether a file was edited.
    for (folder, is_kept) in [("unlisted", true), ("listed", true), ("ledger", false)] {
        desk.ok(&format!("{SELECT} -k 5 --out {folder}"));
        assert_eq!(desk.read(&format!("{folder}/seeds.csv")).lines().count(), 6);
        assert_eq!(
            fs::read_to_string(desk.path(folder).join("kept-1/seeds.csv")).ok().as_deref(),
            is_kept.then_some(seeds)
        );
    }

    // Generated data had no list.
    fs::remove_file(desk.path(".oim-generated")).unwrap();
    let generate = "generate --users 300 --items 40 --ratings 2500 --edges 1500 --actions 6000 --out .";
    desk.fails(&format!("{generate} --seed 1"), 2, &[".csv exists"]);
    desk.ok(generate);
    desk.ok(&format!("{generate} --seed 1"));
}

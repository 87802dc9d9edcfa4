use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::{Desk, TINY, files_in};

#[test]
fn the_demo_has_its_planned_rows_and_plot_rebuilds_identical_files() {
    let desk = Desk::new();
    desk.write("demo.toml", include_str!("../../../../configs/demo.toml"));
    assert!(desk.ok("demo.toml").contains("on generated data"));
    let rows = desk.values("runs/demo");
    let count = |sweep: &str| rows.iter().filter(|row| row[0] == sweep).count();
    // Weights × items × algorithms × ks, and weights × items × epsilons.
    assert_eq!(
        [count("k"), count("epsilon"), desk.read("runs/demo/backtest.csv").lines().count() - 1],
        [3 * 6 * 5 * 4, 3 * 6 * 4, 2 * 4 * 5]
    );
    let certified = rows.iter().filter_map(|row| {
        Some([&row[6], &row[7], &row[13]].map(|cell| cell.parse::<f64>().ok()))
            .filter(|cells| cells[2].is_some())
    });
    assert_eq!(
        certified
            .filter(|[net, stderr, bound]| net.unwrap() - 4.0 * stderr.unwrap() <= bound.unwrap())
            .count(),
        3 * 5
    );

    let before = files_in(&desk.path("runs/demo"));
    fs::remove_dir_all(desk.path("runs/demo/figures")).unwrap();
    ["report.html", "summary.csv", "claims.csv"]
        .iter()
        .for_each(|name| fs::remove_file(desk.path("runs/demo").join(name)).unwrap());
    desk.ok("plot runs");
    assert!(files_in(&desk.path("runs/demo")) == before);
    assert!(
        desk.path("runs/figures/k-cosine.pdf").exists()
            && desk.path("runs/demo/influence/report.html").exists()
    );
}

#[test]
fn a_verdict_follows_its_table() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --out out");
    let table = desk.read("out/runs.csv");
    for (net, verdict) in [("1000", "holds"), ("-1000", "fails")] {
        let change = |line: &str| {
            let mut cells: Vec<&str> = line.split(',').collect();
            cells[6] = if cells[3] == "sandwich" { net } else { cells[6] };
            cells.join(",") + "\n"
        };
        desk.write("out/runs.csv", table.lines().map(change).collect::<String>());
        desk.ok("plot out");
        assert!(
            desk.read("out/claims.csv")
                .lines()
                .find(|line| line.contains("beats every baseline"))
                .unwrap()
                .ends_with(verdict)
        );
    }
    desk.write("out/manifest.json", desk.read("out/manifest.json").replace("\"format\": 3", "\"format\": 4"));
    desk.fails("plot out", 2, &["manifest.json", "version 4"]);
}

#[test]
fn a_folder_of_other_results_is_never_mixed_in_and_the_model_is_reused() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --out out");
    let before = desk.read("out/runs.csv");
    desk.fails("tiny.toml --out out --set experiment.ks=[2]", 2, &["another config", "--overwrite"]);
    desk.fails("tiny.toml --out out --set generate.edges=400", 2, &["other data"]);
    assert_eq!(desk.read("out/runs.csv"), before);
    desk.fails(
        "tiny.toml --out out --set experiment.ks=[2] --set opinions.neutral=median --overwrite",
        0,
        &["Reusing the model"],
    );
    assert!(desk.values("out").iter().all(|row| row[0] == "epsilon" || row[4] == "2"));
}

#[test]
fn config_errors_point_at_their_line() {
    let desk = Desk::new();
    desk.write("unknown.toml", "seed = 1\n[train]\nwidht = 3\n");
    desk.write("typed.toml", "[experiment]\n\nitems = \"many\"\n");
    desk.write("tiny.toml", TINY);
    desk.fails("unknown.toml", 2, &["unknown.toml, line 3", "widht"]);
    desk.fails("typed.toml", 2, &["typed.toml, line 3", "invalid type"]);
    desk.fails("tiny.toml --set train.widht=3", 2, &["--set train.widht=3", "unknown field"]);
}

#[test]
fn init_writes_a_config_that_runs_and_paths_follow_the_config() {
    let desk = Desk::with_data();
    desk.ok("init");
    desk.ok("init");
    desk.write("oim.toml", desk.read("oim.toml") + "# Mine.\n");
    desk.fails("init", 2, &["exists"]);
    assert!(desk.ok("oim.toml --quick").contains("sandwich"));
    let experiment = &TINY[TINY.find("[train]").unwrap()..];
    desk.write(
        "configs/own.toml",
        format!("out = \"here\"\n[data]\nratings = \"../ratings.csv\"\njaccard = 0.3\n{experiment}"),
    );
    desk.ok("configs/own.toml");
    assert!(desk.path("configs/here/report.html").exists());
}

#[test]
fn the_shipped_configs_and_results_open() {
    let (desk, root) = (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."));
    for config in fs::read_dir(root.join("configs")).unwrap() {
        desk.write("config.toml", fs::read(config.unwrap().path()).unwrap());
        // This fault is found only after every key has been accepted, and before any data is looked for.
        desk.fails("config.toml --set experiment.items=0", 2, &["must not be empty"]);
    }
    let saved = files_in(&root.join("results"));
    saved
        .iter()
        .for_each(|(path, bytes)| desk.write(path.strip_prefix(&root).unwrap().to_str().unwrap(), bytes));
    desk.ok("plot results");
    desk.ok("plot results/learned");
    for (path, bytes) in saved.iter().filter(|(path, _)| path.ends_with("claims.csv")) {
        assert_eq!(desk.read(path.strip_prefix(&root).unwrap().to_str().unwrap()).as_bytes(), bytes);
    }
}

#[test]
fn a_lead_is_the_mean_of_differences_item_by_item() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    let found = desk.json("tiny.toml --out out --set experiment.baseline=random");
    let rows = desk.values("out");
    let nets = |algorithm: &str| -> BTreeMap<_, f64> {
        let wanted =
            rows.iter().filter(|row| [&row[0], &row[1], &row[3], &row[4]] == ["k", "cosine", algorithm, "3"]);
        wanted.map(|row| (row[2].clone(), row[6].parse().unwrap())).collect()
    };
    let leads: Vec<f64> = nets("auto").iter().map(|(item, net)| net - nets("random")[item]).collect();
    let mean = leads.iter().sum::<f64>() / 4.0;
    // Student's t for three degrees of freedom.
    let margin = 3.182_446 * (leads.iter().map(|lead| (lead - mean).powi(2)).sum::<f64>() / 12.0).sqrt();
    let summary = found["summary"].as_array().unwrap();
    let row = summary.iter().find(|row| row["algorithm"] == "auto" && row["k"] == 3).unwrap();
    assert!((row["difference"].as_f64().unwrap() - mean).abs() < 1e-9);
    assert!((row["difference_high"].as_f64().unwrap() - mean - margin).abs() < 1e-3);
    desk.fails(
        "tiny.toml --set experiment.baseline=imm --set experiment.algorithms=['auto']",
        2,
        &["baseline"],
    );
}

#[test]
fn a_results_folder_of_format_1_opens() {
    let (desk, fixture) =
        (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/results-1"));
    for (path, bytes) in files_in(&fixture) {
        desk.write(&format!("old/{}", path.file_name().unwrap().display()), bytes);
    }
    desk.ok("plot old");
    assert_eq!(desk.read("old/summary.csv").lines().count(), 1 + 5 * 2);
    assert!(desk.read("old/report.html").contains("<td>random</td><td>cosine</td><td>all 2</td>"));
}

#[test]
fn ratings_with_times_are_also_split_by_time() {
    let desk = Desk::with_data();
    let time = |row: usize| 1_600_000_000 + row * 7919 % 2503;
    let ratings = desk.read("ratings.csv");
    let rows = || ratings.lines().skip(1).enumerate();
    let timed: String = rows().map(|(row, line)| format!("{line},{}\n", time(row))).collect();
    desk.write("timed.csv", format!("user,item,rating,timestamp\n{timed}"));
    let experiment = &TINY[TINY.find("[train]").unwrap()..];
    desk.write("own.toml", format!("[data]\nratings = \"timed.csv\"\ngraph = \"graph.csv\"\n{experiment}"));
    desk.ok("own.toml --out out --set experiment.algorithms=['random']");
    let mut times: Vec<usize> = rows().map(|(row, _)| time(row)).collect();
    times.sort_unstable();
    let table = desk.read("out/backtest.csv");
    let by_time: Vec<Vec<&str>> =
        table.lines().filter(|line| line.ends_with(",time")).map(|line| line.split(',').collect()).collect();
    assert_eq!(by_time.len(), 2 * 2 * 5);
    for cells in by_time {
        let later = rows().filter(|&(row, line)| {
            line.split(',').nth(1) == Some(cells[1]) && time(row) >= times[times.len() * 4 / 5]
        });
        assert_eq!(cells[3], later.count().to_string());
    }
}

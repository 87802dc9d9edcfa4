//! What the commands say about their files, and reading back the files that they write.

use serde_json::{Value, json};

use crate::{Desk, TINY};

fn warns(json: &Value, words: &str) -> bool {
    json["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

fn with_counts() -> Desk {
    let desk = Desk::new();
    desk.write("counts.csv", "source,target,weight\na,c,3\nb,c,1\nc,d,12\nd,d,1\n");
    desk.write("seeds.txt", "a\n");
    desk
}

#[test]
fn each_file_is_described_on_stderr_unless_quiet_and_the_json_has_the_warnings() {
    let (desk, command) = (with_counts(), "evaluate --graph counts.csv --seeds seeds.txt --weights cascade");
    let stderr = |flags: &str| {
        String::from_utf8(desk.oim(&format!("{command} {flags}")).output().unwrap().stderr).unwrap()
    };
    for words in [
        "counts.csv: 4 rows",
        "source from column 1",
        "seeds.txt: 1 row",
        "warning: counts.csv: dropped 1 self-loops",
    ] {
        assert!(stderr("").contains(words), "{}", stderr(""));
    }
    assert_eq!(stderr("--quiet"), "");
    assert_eq!(
        desk.json(&format!("{command} --quiet"))["warnings"],
        json!(["counts.csv: dropped 1 self-loops"])
    );
}

#[test]
fn strengths_are_shares_of_their_target_from_a_file_and_from_a_model() {
    let desk = with_counts();
    desk.fails("select --graph counts.csv -k 1", 2, &["line 2", "--weights strength"]);
    desk.write("ratings.csv", "a,x,5\nb,x,1\nc,x,4\nd,x,2\n");
    desk.ok("train --ratings ratings.csv --graph counts.csv --epochs 0 --device cpu --out model.oim");
    for problem in ["--graph counts.csv", "--model model.oim --item x"] {
        desk.ok(&format!("export {problem} --weights strength --out shares"));
        assert_eq!(desk.read("shares.tsv"), "0\t2\t0.75\n1\t2\t0.25\n2\t3\t1\n");
    }
    assert!(warns(&desk.json("select --model model.oim --item x -k 1"), "--weights strength"));
}

#[test]
fn a_flag_that_has_no_effect_is_named() {
    let desk = with_counts();
    let select = |flags: &str| desk.json(&format!("select --graph counts.csv -k 1 {flags}"));
    for flag in ["--probability 0.1", "--tau 1", "--delta 0.1", "--scale 1,5", "--columns costs=1,2"] {
        let words = format!("{} has no effect", flag.split(' ').next().unwrap());
        assert!(warns(&select(&format!("--weights cascade {flag}")), &words), "{flag}");
    }
    assert!(!warns(
        &select("--weights uniform --probability 0.1 --certify --delta 0.1 --columns 1,2"),
        "no effect"
    ));
}

#[test]
fn a_plan_reads_back_whatever_its_ids() {
    let desk = Desk::new();
    desk.write("graph.csv", "source,target\n\"NA\",=1+1\n=1+1,\"%a\"\n\"#b\",7\n");
    let plan = desk.json("select --graph graph.csv -k 5 --exactly-k --out plan");
    for graph in ["graph.csv", "plan/network.graphml"] {
        let again =
            desk.json(&format!("evaluate --graph {graph} --seeds plan/seeds.csv --opinions plan/reach.csv"));
        assert_eq!((&again["seeds"], &again["net"]), (&plan["seeds"], &json!(5.0)));
    }
}

#[test]
fn results_are_plotted_after_pandas_or_a_spreadsheet_has_saved_them() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --out run --set train.device=cpu");
    let (report, tables) = (desk.read("run/report.html"), ["runs", "backtest", "items", "weights"]);
    let originals = tables.map(|table| desk.read(&format!("run/{table}.csv")));
    let pandas = |text: &str| {
        let index = |row: usize| row.checked_sub(1).map(|row| row.to_string()).unwrap_or_default();
        let rows = text.lines().enumerate().map(|(row, line)| format!("{},{line}\n", index(row)));
        rows.collect::<String>()
            .replace("true", "True")
            .replace("false", "False")
            .replace(",auto,3,", ",auto,3.0,")
    };
    let spreadsheet = |text: &str| {
        format!(
            "\u{feff}{}",
            text.replace(',', ";").replace('.', ",").replace("true", "WAHR").replace('\n', "\r\n")
        )
    };
    for save in [&pandas as &dyn Fn(&str) -> String, &spreadsheet] {
        tables
            .iter()
            .zip(&originals)
            .for_each(|(table, text)| desk.write(&format!("run/{table}.csv"), save(text)));
        desk.ok("plot run");
        assert!(desk.read("run/report.html") == report);
    }
}

#[test]
fn a_file_with_only_a_header_is_remarked_on() {
    let desk = Desk::with_data();
    desk.write("rival.csv", "user\n");
    let plan = desk.json("select --graph graph.csv --rival rival.csv -k 1 --simulations 0");
    assert!(warns(&plan, "rival.csv: it holds no rows"));
}

//! No flag is passed over in silence, and none that is wrong waits for the data.

use serde_json::Value;

use crate::Desk;

/// These say how the work is run or how a file is laid out, so the plan may rightly be the same.
const OTHER_EFFECTS: &str = "help json quiet threads memory time-limit out columns where header no-header separator \
                             read-as decimal-comma decimal-point exact-ids";

/// A value for a flag, by its name or by that of its value.
fn value(flag: &str, kind: &str) -> &'static str {
    match (flag, kind) {
        ("--graph" | "--trust", _) => "chain.csv",
        ("--ratings" | "--predictions", _) => "few.csv",
        ("--rival" | "--adopted" | "--include" | "--exclude", _) => "first.txt",
        ("--diffusion", _) => "lt",
        ("--weights", _) => "uniform",
        ("--opinion", _) => "expected",
        ("--algorithm", _) => "random",
        ("--date-order", _) => "dmy",
        ("--scale", _) => "0,9",
        ("--neutral" | "--sensitivity" | "--deadline" | "--simulations" | "--max-neighbours", _) => "1",
        (_, "FILE") => "numbers.csv",
        (_, "SEED" | "ITEM") => "5",
        _ => "0.3",
    }
}

#[test]
fn every_flag_changes_the_plan_or_is_refused_or_is_named() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 0 --device cpu --out model");
    desk.write("chain.csv", "source,target\n1,2\n2,3\n");
    desk.write("few.csv", "user,item,rating\n1,3,5\nnewcomer,3,1\n");
    desk.write("numbers.csv", String::from_iter((0..300).map(|user| format!("{user},0.{}\n", user % 9 + 1))));
    let help = desk.ok("select --help");
    let usages = help.lines().map(str::trim).filter(|line| line.starts_with("--"));
    let words = |line: &'_ str| {
        Vec::from_iter(line.split([' ', '<', '>', '[']).filter(|word| !word.is_empty()).map(str::to_owned))
    };
    let flags = Vec::from_iter(
        usages.map(words).filter(|words| !OTHER_EFFECTS.split(' ').any(|name| words[0][2..] == *name)),
    );
    assert!(flags.len() > 50);
    let mut silent = Vec::new();
    for problem in ["--graph graph.csv", "--model model --item 3"] {
        let outcome = |more: &str| {
            let output = desk.oim(&format!("select {problem} -k 3 --json {more}")).output().unwrap();
            assert!(matches!(output.status.code(), Some(0 | 2)), "{more}: {output:?}");
            let mut plan: Value = serde_json::from_slice(&output.stdout).ok()?;
            plan["seconds"].take();
            Some(plan)
        };
        let usual = outcome("").unwrap();
        desk.write("first.txt", format!("user\n{}\n", usual["seeds"][1].as_str().unwrap()));
        for words in &flags {
            let value = words.get(1).map_or("", |kind| value(&words[0], kind));
            if outcome(&format!("{} {value}", words[0])).as_ref() == Some(&usual) {
                silent.push(format!("{problem} {} {value}", words[0]));
            }
        }
    }
    // The search fills all three places in any case.
    silent.retain(|line| !line.contains("--exactly-k"));
    assert_eq!(silent, [""; 0]);
}

#[test]
fn settings_that_disagree_are_refused_before_any_file_is_read() {
    let desk = Desk::new();
    for (flags, words) in [
        ("-k 1 --model none --item 3", "--model cannot be used with --graph"),
        ("-k 1 --fair", "--fair needs --groups"),
        ("--budget 5", "--budget needs --costs"),
        ("--target 0", "the target must be above 0"),
        ("--target 5 -k 9 --exactly-k", "exactly-k"),
        ("-k 1 --default-acceptance 2", "from 0 to 1"),
        ("-k 1 --diffusion ic-n --certify", "no certificate"),
        ("-k 1 --diffusion ic-n --algorithm sandwich", "do not work with ic-n"),
        ("-k 1 --columns cots=1,2", "there is no file called \"cots\""),
        ("-k 1 --sensitivity 0", "from 1 to 1000"),
    ] {
        desk.fails(&format!("select --graph missing.csv {flags}"), 2, &[words]);
    }
}

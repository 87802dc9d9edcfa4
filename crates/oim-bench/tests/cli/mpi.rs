//! One, two and three ranks on this machine.

use std::process::Command;

use serde_json::Value;

use crate::{Desk, OIM, TINY, succeeded};

/// `mpirun`, kept to loopback and shared memory. The caller adds the ranks.
fn mpirun(desk: &Desk) -> Command {
    let mut command = desk.program("timeout");
    command.args(
        "120 mpirun --oversubscribe --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo"
            .split(' '),
    );
    command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    command
}

fn on_ranks(desk: &Desk, ranks: usize, arguments: &str) -> String {
    succeeded(mpirun(desk).args(["-n", &ranks.to_string(), OIM]).args(arguments.split(' ')).output().unwrap())
}

#[test]
fn any_number_of_ranks_selects_as_one_process_does() {
    let desk = Desk::with_data();
    desk.write("rival.txt", "1\n2\n");
    for more in [
        "--epsilon 0.02",
        "--weights uniform --probability 0.6 --epsilon 0.02",
        "--algorithm sandwich",
        "--algorithm imm",
        "--algorithm opim-c",
        "--deadline 2 --rival rival.txt --epsilon 0.02",
        "--diffusion ic-n --epsilon 0.02",
        "--target 12 --epsilon 0.02",
    ] {
        let select = format!("select --graph graph.csv --opinions opinions.csv -k 4 --threads 1 {more}");
        let expected = desk.json(&select);
        for ranks in 1..=3 {
            let found: Value =
                serde_json::from_str(&on_ranks(&desk, ranks, &format!("{select} --json"))).unwrap();
            assert!(
                ["seeds", "net", "stderr", "plan", "samples"].iter().all(|key| found[key] == expected[key]),
                "{more} on {ranks}"
            );
        }
    }
}

#[test]
fn an_experiment_spread_over_ranks_has_the_same_values() {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk.ok("tiny.toml --threads 1 --out one");
    assert_eq!(on_ranks(&desk, 3, "tiny.toml --threads 1 --out three").matches("Report:").count(), 1);
    assert_eq!(desk.values("three"), desk.values("one"));
}

#[test]
fn a_rank_that_fails_ends_the_job() {
    let desk = Desk::with_data();
    let rank = |graph| ["-n", "1", OIM, "select", "-k", "2", "--graph", graph];
    let output = mpirun(&desk).args(rank("graph.csv")).arg(":").args(rank("missing.csv")).output().unwrap();
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("missing.csv")
    );
}

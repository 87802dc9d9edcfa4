//! What is too large is refused by its declared size, and by name.
#![cfg(target_os = "linux")]

use crate::{Desk, OIM};

#[test]
fn each_limit_is_named_under_a_cap_of_3_gb() {
    let desk = Desk::with_data();
    let list = format!("{:?}", Vec::from_iter(1..=300));
    let graph = "[data]\ngraph = \"graph.csv\"\n";
    desk.write(
        "sweep.toml",
        format!("{graph}[sweep]\nseed = {list}\nexperiment.repeats = {list}\nspread.simulations = {list}\n"),
    );
    desk.write("repeats.toml", format!("{graph}[experiment]\nrepeats = 3000000000\n"));
    desk.write("alike.csv", (0..15_000).map(|user| format!("{user},tea,5\n")).collect::<String>());
    desk.write("same.parquet", include_bytes!("fixtures/many-rows.parquet"));
    for (command, words) in [
        ("sweep.toml", "27000000 combinations"),
        ("repeats.toml", "experiment.repeats is 3000000000"),
        ("stats --ratings alike.csv --jaccard 0.5", "--max-neighbours"),
        ("stats --graph same.parquet", "declares 600000000 rows"),
        ("generate --users 100000000 --items 9 --ratings 9 --edges 1000000000 --out large", "GB of memory"),
    ] {
        let script = format!("ulimit -v 3000000; exec '{OIM}' {command} --threads 2");
        let output = desk.program("sh").args(["-c", &script]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(words), "{command}: {message}");
    }
}

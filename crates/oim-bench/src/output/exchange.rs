//! A problem as other solvers read it, with ids from 0.

use std::fmt::Write;

use oim_core::Graph;

/// Rows `source target probability`.
pub fn graph_table(graph: &Graph) -> String {
    graph.edges().fold(String::new(), |mut table, (source, target, p)| {
        let _ = writeln!(table, "{source}\t{target}\t{p}");
        table
    })
}

/// Rows `user opinion`, for every user.
pub fn opinion_table(opinions: &[f64]) -> String {
    opinions.iter().enumerate().map(|(user, opinion)| format!("{user}\t{opinion}\n")).collect()
}

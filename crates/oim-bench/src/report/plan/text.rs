//! A plan as the command prints it.

use std::fmt;

use super::advice::advice;
use super::doubts::doubts;
use super::figures::{CONTACT, Contact, Row, STEP, Step, groups, rows, trace_rows};
use super::reader::Reader;
use super::words::{caveats, findings};
use crate::output::{aligned, printable};
use crate::pipeline::Plan;
use crate::pipeline::plan::judge::GroupRow;

fn trace_tables(plan: &Plan) -> Option<String> {
    let (cascade, steps) = trace_rows(plan)?;
    let contact = |row: &Contact| {
        vec![row.step.to_string(), row.source.unwrap_or("-").to_owned(), row.target.to_owned()]
    };
    let step = |row: &Step| {
        [
            vec![row.step.to_string()],
            [row.fans, row.critics, row.net].map(|mean| format!("{mean:.2}")).to_vec(),
        ]
        .concat()
    };
    Some(format!(
        "\nOne cascade:\n\n{}\nThe means after each step, from simulations of their own:\n\n{}",
        aligned(&CONTACT, 3, cascade.iter().map(contact)),
        aligned(&STEP, 1, steps.iter().map(step))
    ))
}

/// The seeds as a header and rows, without the columns that say nothing.
/// The second number is that of the text columns.
fn table(plan: &Plan) -> (Vec<&'static str>, Vec<Vec<String>>, usize) {
    let rows = rows(plan);
    let texts = |cell: &dyn Fn(&Row) -> Option<String>| rows.iter().map(cell).collect::<Vec<_>>();
    let numbers = |value: &dyn Fn(&Row) -> Option<f64>| {
        let decimals = decimals(rows.iter().filter_map(value));
        texts(&|row| Some(format!("{:.*}", decimals?, value(row)?)))
    };
    let has_critics = rows.iter().any(|row| row.critics.is_some_and(|critics| critics != 0.0));
    let mut columns = vec![
        ("rank", texts(&|row| Some(row.rank.to_string()))),
        ("user", texts(&|row| Some(row.user.to_owned()))),
        ("name", texts(&|row| row.name.map(str::to_owned))),
        ("opinion", numbers(&|row| Some(row.opinion))),
        ("cost", numbers(&|row| row.cost)),
        ("gain", numbers(&|row| row.gain)),
        ("fans", numbers(&|row| row.fans.filter(|_| has_critics))),
        ("critics", numbers(&|row| row.critics)),
        ("acceptance", texts(&|row| row.acceptance.map(|chance| format!("{chance:.3}")))),
        ("last active", texts(&|row| row.last_active.clone())),
    ];
    columns.retain(|column| column.1.iter().any(Option::is_some));
    let cells =
        |row: usize| columns.iter().map(|column| column.1[row].clone().unwrap_or("-".to_owned())).collect();
    let header: Vec<_> = columns.iter().map(|column| column.0).collect();
    let of_text = 2 + usize::from(header.contains(&"name"));
    (header, (0..rows.len()).map(cells).collect(), of_text)
}

pub(super) const GROUP_COLUMNS: [&str; 4] = ["group", "people", "total", "share"];

pub(super) fn group_cells(plan: &Plan) -> Vec<Vec<String>> {
    let [net, share] = [|row: &GroupRow| row.net, |row: &GroupRow| 100.0 * row.share]
        .map(|value| decimals(groups(plan).iter().map(value)).unwrap_or(0));
    let cells = |row: &GroupRow| {
        vec![
            row.group.clone(),
            row.users.to_string(),
            format!("{:.net$}", row.net),
            format!("{:.share$}%", 100.0 * row.share),
        ]
    };
    groups(plan).iter().map(cells).collect()
}

/// Enough to show two digits of a column's largest number, unless all are 0.
fn decimals(column: impl Iterator<Item = f64>) -> Option<usize> {
    let largest = column.map(f64::abs).fold(0.0, f64::max);
    (largest > 0.0).then(|| (1.0 - largest.log10().floor()).clamp(2.0, 12.0) as usize)
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (kind, label) in
            [("Item", self.brief.subject.label.as_ref()), ("List", self.comparison().map(|lead| &lead.list))]
        {
            label.iter().try_for_each(|label| writeln!(formatter, "{kind} {}\n", printable(label)))?;
        }
        writeln!(formatter, "{}\n{}\n", advice(self).join("\n"), doubts(self).join("\n"))?;
        if !self.seeds.is_empty() {
            let (header, rows, of_text) = table(self);
            writeln!(formatter, "{}", aligned(&header, of_text, rows))?;
        }
        if !groups(self).is_empty() {
            writeln!(formatter, "{}", aligned(&GROUP_COLUMNS, 1, group_cells(self)))?;
        }
        let lines = [findings(self, Reader::Analyst), caveats(self, Reader::Analyst)].concat();
        lines.iter().try_for_each(|line| writeln!(formatter, "{line}"))?;
        trace_tables(self).iter().try_for_each(|tables| formatter.write_str(tables))
    }
}

use std::fmt::Write;

use anyhow::Result;
use clap::Args;
use oim_data::{Dataset, LinkValues, Reading};
use serde_json::{Value, json};

use crate::cli::session::Session;
use crate::options::{DataOptions, FormatOptions};

#[derive(Debug, Args)]
pub struct Stats {
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    format: FormatOptions,
}

impl Stats {
    pub fn run(&self, session: &Session) -> Result<()> {
        session.context.warn_of(self.data.check(&self.format, &[])?);
        print(&self.data.load(&self.format, LinkValues::Keep, &session.context)?, session)
    }
}

pub fn print(data: &Dataset, session: &Session) -> Result<()> {
    let mut text = String::new();
    for reading in &data.readings {
        writeln!(
            text,
            "{}\n  read as  {}\n  rows     {}",
            reading.file,
            reading.format.join(", "),
            reading.rows
        )?;
        reading.columns.iter().try_for_each(|(field, column)| writeln!(text, "  {field:<8} {column}"))?;
        reading.dropped.iter().try_for_each(|(reason, rows)| writeln!(text, "  dropped  {rows} {reason}"))?;
        text.push('\n');
    }
    let (users, items, ratings, edges) =
        (data.users.len(), data.items.len(), data.ratings.len(), data.network.edges.len());
    writeln!(text, "users    {users}\nitems    {items}\nratings  {ratings}\nedges    {edges}")?;
    let (mean, (low, high)) = (data.mean_rating(), data.scale.ends());
    if let Some(mean) = mean {
        writeln!(text, "mean     {mean:.2}, on a scale of {low} to {high}")?;
    }
    let json = json!({
        "users": users,
        "items": items,
        "ratings": ratings,
        "edges": edges,
        "mean_rating": mean,
        "scale": mean.map(|_| [low, high]),
        "files": data.readings.iter().map(reading_json).collect::<Vec<_>>(),
    });
    session.print(&json, &text)
}

fn reading_json(reading: &Reading) -> Value {
    let columns: Value = reading.columns.iter().cloned().collect();
    let dropped: Value = reading.dropped.iter().cloned().collect();
    json!({
        "file": reading.file,
        "format": reading.format,
        "columns": columns,
        "rows": reading.rows,
        "dropped": dropped,
        "warnings": reading.warnings,
    })
}

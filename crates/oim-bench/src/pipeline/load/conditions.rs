//! What a campaign is up against, beside the network: a deadline, a rival, an earlier wave, and what each
//! user is worth.

use anyhow::Result;
use oim_core::{Campaign, Delays, Graph, User};
use oim_data::{Ids, read_exclusions, read_user_values, read_users};
use serde::Serialize;

use crate::failure::bad_input;
use crate::options::{FormatOptions, Span, SpreadOptions};
use crate::pipeline::Context;

/// The files of [`SpreadOptions`] that say so, read.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Situation {
    #[serde(skip)]
    pub spread: SpreadOptions,
    rivals: Vec<User>,
    pub(crate) adopted: Vec<User>,
    /// Those who have adopted have 0.
    pub values: Option<Vec<f64>>,
}

impl Situation {
    pub fn read(
        spread: &SpreadOptions,
        users: &Ids,
        format: &FormatOptions,
        context: &Context,
    ) -> Result<Self> {
        let mut found = Self { spread: spread.clone(), ..Self::default() };
        for (name, source, list) in
            [("rival", &spread.rival, &mut found.rivals), ("adopted", &spread.adopted, &mut found.adopted)]
        {
            let Some(source) = source else { continue };
            let read = if name == "rival" { read_users } else { read_exclusions };
            let (listed, reading) = read(&format.input(name, source, false)?, users)?;
            context.report(&reading)?;
            *list = listed;
        }
        if let Some(source) = &spread.values {
            let file = read_user_values(&format.side_file("values", source, users)?)?;
            context.report(&file.reading)?;
            let values = file.for_users(users);
            let strangers = file.users.len() - values.iter().flatten().count();
            if strangers > 0 {
                context.warn(format_args!("{}: {strangers} users are not in the network", file.reading.file));
            }
            found.values = Some(values.into_iter().map(|value| value.unwrap_or(1.0)).collect());
        }
        for &user in &found.adopted {
            found.values.get_or_insert_with(|| vec![1.0; users.len()])[user as usize] = 0.0;
        }
        Ok(found)
    }

    /// Whether it leaves the graph as it is.
    pub fn is_plain(&self) -> bool {
        let SpreadOptions { deadline, rival, quality, .. } = &self.spread;
        deadline.is_none() && rival.is_none() && quality.is_none() && self.adopted.is_empty()
    }

    /// `delays` are those that were learned with the graph's probabilities, if any were.
    pub fn graph(&self, mut graph: Graph, delays: Option<&Delays>) -> Result<Graph> {
        if !self.adopted.is_empty() {
            graph = graph.without(&self.adopted)?;
        }
        graph = match (self.spread.deadline, delays) {
            (None, _) => graph,
            (Some(Span::Count(steps)), _) => graph.with_deadline(steps as u32),
            (Some(Span::Seconds(time)), Some(delays)) => {
                graph.scaled(delays.seen.recip())?.with_deadline_in_time(time, &delays.quantiles)?
            }
            (Some(_), None) => {
                return Err(bad_input!(
                    "a --deadline in time needs the delays that oim learn fits to a log with a real clock; \
                     give that as --influence, or a number of steps"
                ));
            }
        };
        graph = self
            .spread
            .quality
            .into_iter()
            .try_fold(graph.with_rivals(&self.rivals)?, Graph::with_quality)?;
        Ok(if self.spread.contain { graph.with_containment() } else { graph })
    }

    pub fn campaign(&self, opinions: &[f64], k: usize) -> Result<Campaign> {
        let alike = self.spread.contain.then(|| vec![1.0; opinions.len()]);
        let campaign = self
            .spread
            .campaign(alike.as_deref().unwrap_or(opinions), k)?
            .excluding(&self.adopted)?
            .excluding(&self.rivals)?;
        Ok(self.values.iter().try_fold(campaign, |campaign, values| campaign.with_values(values))?)
    }
}

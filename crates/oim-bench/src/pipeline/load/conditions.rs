//! What a campaign meets beside the network: a deadline, a rival, users who have adopted, and what each is worth.

use anyhow::Result;
use oim_core::{Campaign, Delays, Graph, User};
use oim_data::internal::{read_exclusions, read_user_values};
use oim_data::read_users;
use serde::Serialize;

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::Span;
use crate::options::spec::Spread;

/// A [`Spread`] with its tables read.
#[derive(Debug, Clone, Serialize)]
pub struct Conditions {
    #[serde(skip)]
    pub spread: Spread,
    rivals: Vec<User>,
    adopted: Vec<User>,
    /// Those who have adopted have 0.
    pub values: Option<Vec<f64>>,
}

impl Conditions {
    pub fn read(spread: &Spread, tables: Tables) -> Result<Self> {
        let rivals = tables.list("rival", spread.rival.as_ref().map(|rival| &rival.users), read_users)?;
        let adopted = tables.list("adopted", spread.settings.adopted.as_ref(), read_exclusions)?;
        let mut values: Option<Vec<f64>> = None;
        if let Some(source) = &spread.settings.values {
            let listed = tables.by_user("values", source, read_user_values)?.0;
            values = Some(listed.into_iter().map(|value| value.unwrap_or(1.0)).collect());
        }
        for &user in &adopted {
            values.get_or_insert_with(|| vec![1.0; tables.users.len()])[user as usize] = 0.0;
        }

        Ok(Self { spread: spread.clone(), rivals, adopted, values })
    }

    /// Whether they leave the graph as it is.
    pub fn is_plain(&self) -> bool {
        let Spread { rival, settings, .. } = &self.spread;
        settings.deadline.is_none()
            && rival.is_none()
            && settings.quality.is_none()
            && self.adopted.is_empty()
    }

    /// `delays` are those that were learned with the graph's probabilities, if any were.
    pub fn graph(&self, mut graph: Graph, delays: Option<&Delays>) -> Result<Graph> {
        if !self.adopted.is_empty() {
            graph = graph.without(&self.adopted)?;
        }
        graph = match (self.spread.settings.deadline, delays) {
            (None, _) => graph,
            (Some(Span::Count(steps)), _) => graph.with_deadline(steps as u32),
            (Some(Span::Seconds(time)), Some(delays)) => {
                graph.scaled(delays.seen.recip())?.with_deadline_in_time(time, &delays.quantiles)?
            }
            (Some(_), None) => {
                return Err(bad_input!(
                    "a --deadline in time needs delays that were learned from a real clock, by oim train or oim learn; \
                     give such a model or --influence, or a number of steps"
                ));
            }
        };
        graph = graph.with_rivals(&self.rivals)?;
        graph = self.spread.settings.quality.into_iter().try_fold(graph, Graph::with_quality)?;
        Ok(if self.spread.contains_rival() { graph.with_containment() } else { graph })
    }

    pub fn campaign(&self, opinions: &[f64], k: usize) -> Result<Campaign> {
        let alike = self.spread.contains_rival().then(|| vec![1.0; opinions.len()]);
        let campaign = Campaign::new(alike.as_deref().unwrap_or(opinions), k)?
            .with_negative_weight(self.spread.settings.negative_weight)?
            .excluding(&self.adopted)?
            .excluding(&self.rivals)?;
        Ok(self.values.iter().try_fold(campaign, |campaign, values| campaign.with_values(values))?)
    }
}

//! Choosing seeds by an algorithm's name, and certifying them.

use anyhow::Result;
use oim_core::{Campaign, Certificate, Graph, Run, Selection, User};
use serde::Serialize;

use crate::options::{Algorithm, SelectOptions};

/// The default chance that a certificate is wrong.
pub const CERTIFICATE_DELTA: f64 = 0.01;

/// Seeds, with what their algorithm has to say about them.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Choice {
    #[serde(skip)]
    pub seeds: Vec<User>,
    pub truncated: bool,
    #[serde(skip)]
    pub from_certificate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stable: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<f64>,
    #[serde(flatten)]
    pub sandwich: Option<SandwichBound>,
}

#[derive(Debug, Clone, Serialize)]
pub struct SandwichBound {
    pub sandwich_bound: f64,
    pub ratio: Option<f64>,
    pub winner: Option<&'static str>,
}

impl From<Selection> for Choice {
    fn from(found: Selection) -> Self {
        let Selection {
            seeds, sets: samples, sample_bytes, stable, truncated, ratio, winner, guarantee, ..
        } = found;
        let sandwich =
            found.sample_bound.map(|sandwich_bound| SandwichBound { sandwich_bound, ratio, winner });
        Self { seeds, truncated, from_certificate: false, stable, samples, sample_bytes, guarantee, sandwich }
    }
}

impl Algorithm {
    /// Seeds for each campaign. They differ only in their opinions, and share their samples.
    pub(crate) fn choose(
        self,
        graph: &Graph,
        campaigns: &[Campaign],
        options: &SelectOptions,
        run: &Run,
    ) -> Result<Vec<Choice>> {
        let selector = self.selector(options)?;
        let found = match campaigns {
            [first, ..] if selector.ignores_opinions() => {
                vec![selector.select(graph, first, run)?; campaigns.len()]
            }
            _ => selector.select_many(graph, campaigns, run)?,
        };
        Ok(found.into_iter().map(Choice::from).collect())
    }
}

impl SelectOptions {
    /// The certificate for a plan. `auto`'s seeds give way to better ones that it turns up.
    pub(crate) fn review(
        &self,
        algorithm: Algorithm,
        choice: &mut Choice,
        graph: &Graph,
        campaign: &Campaign,
        run: &Run,
    ) -> Result<Certificate> {
        if algorithm != Algorithm::Auto {
            return self.certify(graph, campaign, run);
        }
        let review =
            oim_core::review(graph, campaign, &choice.seeds, self.delta.unwrap_or(CERTIFICATE_DELTA), run)?;
        if let Some(seeds) = review.better_seeds {
            (choice.seeds, choice.from_certificate) = (seeds, true);
        }
        Ok(review.certificate)
    }

    pub(crate) fn certify(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Certificate> {
        Ok(oim_core::certify(graph, campaign, self.delta.unwrap_or(CERTIFICATE_DELTA), run)?)
    }
}

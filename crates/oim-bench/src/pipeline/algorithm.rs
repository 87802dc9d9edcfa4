//! The five ways to choose seeds, behind one call.

use std::time::Duration;

use anyhow::Result;
use oim_core::{Auto, Campaign, Certificate, Graph, Pool, Run, Sandwich, User};
use serde::Serialize;

use crate::failure::bad_input;
use crate::options::{Algorithm, SelectOptions};

/// The default chance that a certificate is wrong.
const CERTIFICATE_DELTA: f64 = 0.01;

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
    #[serde(flatten)]
    pub sandwich: Option<SandwichBound>,
}

#[derive(Debug, Clone, Serialize)]
pub struct SandwichBound {
    pub sandwich_bound: f64,
    pub ratio: Option<f64>,
}

impl Algorithm {
    /// Whether the seeds are the same for every item.
    pub(crate) fn ignores_opinions(self) -> bool {
        matches!(self, Self::Random | Self::Imm)
    }

    /// Seeds for each campaign, all of at most `k` seeds. The campaigns share their samples.
    pub(crate) fn choose(
        self,
        graph: &Graph,
        campaigns: &[Campaign],
        k: usize,
        options: &SelectOptions,
        run: &Run,
    ) -> Result<Vec<Choice>> {
        let plain = |seeds| Choice { seeds, ..Choice::default() };
        match self {
            Self::Random => {
                Ok(campaigns.iter().map(|campaign| plain(oim_core::random(campaign, run))).collect())
            }
            Self::DegreeDiscount => campaigns
                .iter()
                .map(|campaign| Ok(plain(oim_core::degree_discount(graph, campaign)?)))
                .collect(),
            Self::Imm => {
                let seeds =
                    oim_core::imm(graph, &campaigns[0], options.epsilon.unwrap_or(Sandwich::EPSILON), run)?;
                Ok(vec![plain(seeds); campaigns.len()])
            }
            Self::Sandwich => {
                let accuracy = options.sandwich()?;
                let sets = accuracy.draw(graph, campaigns, run)?;
                let choose = |campaign| {
                    let found = oim_core::sandwich_on(&sets, campaign, &accuracy, run)?;
                    let sandwich =
                        Some(SandwichBound { sandwich_bound: found.sample_bound, ratio: found.ratio });
                    Ok(Choice { samples: Some(found.sets), sandwich, ..plain(found.seeds) })
                };
                campaigns.iter().map(choose).collect()
            }
            Self::Auto => {
                let settings = options.auto()?;
                let pool = (campaigns.len() > 1)
                    .then(|| Pool::draw(graph, campaigns, &settings, run))
                    .transpose()?;
                let choose = |index: usize| {
                    let found = match &pool {
                        Some(pool) => pool.select(index, &[k], run)?.remove(0),
                        None => oim_core::auto(graph, &campaigns[index], &settings, run)?,
                    };
                    let (samples, sample_bytes) = (Some(found.sets), Some(found.sample_bytes));
                    Ok(Choice {
                        truncated: found.truncated,
                        stable: Some(found.stable),
                        samples,
                        sample_bytes,
                        ..plain(found.seeds)
                    })
                };
                (0..campaigns.len()).map(choose).collect()
            }
        }
    }
}

impl SelectOptions {
    pub(crate) fn sandwich(&self) -> Result<Sandwich> {
        let accuracy = Sandwich::new(self.epsilon.unwrap_or(Sandwich::EPSILON))?;
        Ok(self.delta.map_or(Ok(accuracy), |delta| accuracy.with_delta(delta))?)
    }

    pub(crate) fn auto(&self) -> Result<Auto> {
        let auto = Auto::new(self.epsilon.unwrap_or(Auto::EPSILON))?;
        let Some(seconds) = self.time_limit else { return Ok(auto) };
        let limit = Duration::try_from_secs_f64(seconds)
            .map_err(|_| bad_input!("time-limit must be a number of seconds, but is {seconds}"))?;
        Ok(auto.with_time_limit(limit))
    }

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

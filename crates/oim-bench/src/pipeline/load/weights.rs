//! From links to a graph with probabilities.

use anyhow::Result;
use oim_core::{Graph, Weights};
use oim_data::internal::read_vectors;
use oim_data::{Dataset, Ids};
use oim_gnn::Model;

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::WeightScheme;
use crate::options::spec::Spread;

impl Spread {
    /// The probability of each of `data`'s edges.
    pub(crate) fn probabilities(
        &self,
        scheme: WeightScheme,
        data: &Dataset,
        given_vectors: Option<&[f32]>,
        model: Option<&Model>,
    ) -> Result<Vec<f32>> {
        let vectors = || match model {
            _ if let Some(vectors) = given_vectors => Ok(vectors.to_vec()),
            Some(_) if data.implicit => {
                Err(bad_input!("cosine weights need a model of ratings; with --implicit, take cascade"))
            }
            Some(model) => Ok(model.user_vectors()),
            None => Err(bad_input!("cosine weights need --model or --user-vectors")),
        };
        let assign = |weights: Weights| Ok(weights.assign(data.users.len(), &data.network.edges)?);
        let oim_data::Network { probabilities, strengths, .. } = &data.network;
        let given = probabilities.as_ref().or(strengths.as_ref());
        match scheme {
            WeightScheme::Cosine => assign(Weights::Cosine(&vectors()?)),
            WeightScheme::CosineCascade => assign(Weights::CosineCascade(&vectors()?)),
            WeightScheme::Learned => Err(bad_input!(
                "learned weights need --influence DIR, or a model that was trained on dates and social links"
            )),
            WeightScheme::Cascade => assign(Weights::Cascade),
            WeightScheme::Uniform => assign(Weights::Uniform(self.settings.probability as f32)),
            WeightScheme::Trivalency => assign(Weights::Trivalency(self.settings.weights_seed.unwrap_or(0))),
            WeightScheme::File => match given {
                Some(values) if values.iter().all(|&value| value <= 1.0) => Ok(values.clone()),
                Some(_) => {
                    Err(bad_input!("the links' weights are not probabilities; pass --weights strength"))
                }
                None => Err(bad_input!("the weights `file` need a --graph with probabilities")),
            },
            WeightScheme::Strength => assign(Weights::Strength(given.ok_or_else(|| {
                bad_input!(
                    "the weights `strength` need a number beside each link; if all are alike, pass \
                     --weights cascade"
                )
            })?)),
        }
    }

    pub(crate) fn graph(&self, data: &Dataset, probabilities: &[f32]) -> Result<Graph> {
        self.diffusing(Graph::new(data.users.len(), &data.network.edges, probabilities)?, &data.users)
    }

    pub(crate) fn diffusing(&self, graph: Graph, users: &Ids) -> Result<Graph> {
        graph.with_diffusion(self.diffusion).map_err(|error| match error {
            oim_core::Error::InWeights(user, sum) => bad_input!(
                "the weights into the user {:?} sum to {sum:.4}, and the linear threshold model allows at \
                 most 1; try --weights cascade",
                users.name(user)
            ),
            other => other.into(),
        })
    }

    /// The vectors of `users`, end to end, if a table of them is given.
    pub(crate) fn vectors(&self, tables: Tables) -> Result<Option<Vec<f32>>> {
        let Some(source) = &self.settings.user_vectors else { return Ok(None) };
        let users = tables.users;
        let (mut pairs, values) = read_vectors(&tables.input("user-vectors", source)?)?;
        let (places, width) = (pairs.users_in(users), pairs.items.len());
        let missing = users.len().saturating_sub(places.iter().flatten().count());
        pairs.reading.warnings.extend(
            (missing > 0).then(|| format!("{missing} users have no vector, so their links carry nothing")),
        );
        tables.context.report(&pairs.reading)?;
        let mut vectors = vec![0.0; users.len() * width];
        for (&(user, column), value) in pairs.rows.iter().zip(values) {
            places[user as usize]
                .into_iter()
                .for_each(|user| vectors[user as usize * width + column as usize] = value as f32);
        }
        Ok(Some(vectors))
    }
}

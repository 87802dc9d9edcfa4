//! Seeds chosen on reach, on opinion and on interest, and scored by ratings that no model saw.

use anyhow::Result;
use oim_core::{Campaign, Evaluation, evaluate};

use super::tables::{BacktestRow, Policy, Split, Sweep};
use super::tasks::Bench;
use crate::options::{Algorithm, OpinionKind};
use crate::pipeline::load::opinions::{Item, Valuation};
use crate::pipeline::load::uptake::Reaching;

const PREDICTED: [(Policy, Valuation); 3] = [
    (Policy::Threshold, Valuation::Opinion(OpinionKind::Threshold)),
    (Policy::Expected, Valuation::Opinion(OpinionKind::Expected)),
    (Policy::Interest, Valuation::Interest(Reaching::Finds)),
];

impl Bench<'_> {
    /// It runs on the model's own network, which a Jaccard graph builds without the hidden ratings.
    pub(super) fn backtest(&self, split: Split) -> Result<Vec<BacktestRow>> {
        let (judge, hidden) = match (split, self.judge, self.earlier, &self.study.timeline) {
            (Split::Time, _, Some(earlier), Some(timeline)) => (earlier, &timeline.hidden),
            (_, Some(judge), ..) => (judge, &self.study.hidden),
            _ => return Ok(Vec::new()),
        };
        let (config, data) = (self.study.config, judge.model.data());
        let (spread, k) = (&config.spread, config.experiment.largest_k());
        let graph = self.study.graphs.under(self.weights, data, Some(judge.model))?.0;
        let campaign = |opinions: &[f64]| self.study.campaign(opinions, k);
        let choose = |algorithm: Algorithm, campaign: &Campaign| -> Result<_> {
            let accuracy = &self.settings(Sweep::K, algorithm)[0].1;
            Ok(algorithm.selector(accuracy)?.select(&graph, campaign, &self.run)?.seeds)
        };
        let blind = choose(Algorithm::Imm, &campaign(&vec![0.0; data.users.len()])?)?;
        let mut rows = Vec::new();
        for hidden in hidden {
            let mut truth = vec![0.0; data.users.len()];
            for rating in &hidden.ratings {
                truth[rating.user as usize] = judge.opinion(OpinionKind::Threshold, rating.value.into());
            }
            let (truth, mut chosen) = (campaign(&truth)?, vec![(Policy::Imm, blind.clone())]);
            for (policy, valuation) in
                PREDICTED.into_iter().filter(|way| !data.implicit || way.0 == Policy::Interest)
            {
                let views = judge.views_of(Item::Known(hidden.item), valuation, spread.negative_weight)?;
                chosen.push((policy, choose(Algorithm::Auto, &campaign(&views.opinions)?)?));
            }
            chosen.push((Policy::Oracle, choose(Algorithm::Auto, &truth)?));
            for (policy, seeds) in chosen {
                let Evaluation { net, stderr, positive, negative, .. } =
                    evaluate(&graph, &truth, &seeds, spread.simulations, &self.run)?;
                rows.push(BacktestRow {
                    weights: self.weights,
                    item: data.items.name(hidden.item).into(),
                    well_rated: hidden.well_rated,
                    hidden_ratings: hidden.ratings.len(),
                    policy,
                    net,
                    stderr,
                    positive,
                    negative,
                    split,
                });
            }
        }
        Ok(rows)
    }
}

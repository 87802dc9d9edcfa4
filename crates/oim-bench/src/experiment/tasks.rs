//! An experiment's units of work. Each depends only on the config and the data, so they can be
//! saved, skipped and spread over processes one by one.

use std::ops::Range;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Campaign, Evaluation, Graph, Pool, RrSets, Run, User, certify, evaluate_many, sandwich_on};
use serde::{Deserialize, Serialize};

use super::study::Study;
use super::tables::{BacktestRow, Contender, FailureRow, RunRow, Split, Sweep};
use crate::options::{Algorithm, SelectOptions, WeightScheme};
use crate::output::name_of;
use crate::pipeline::load::opinions::Judge;

/// This many items share one of `auto`'s pools. With more, the pool must keep most users anyway.
const ITEMS_PER_POOL: usize = 5;

/// Items are positions in the study's list.
#[derive(Debug, Clone)]
pub enum Task {
    /// Runs that stand alone, and so are timed, for one item; or for all, if the algorithm ignores them.
    Alone(Sweep, Algorithm, usize),
    /// Runs that share their samples.
    Shared(Sweep, Algorithm, Range<usize>),
    /// One of the study's algorithms from outside, on one item.
    Outside(usize, usize),
    Certify(usize),
    Backtest(Split),
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub runs: Vec<RunRow>,
    /// An item, and the upper bound at the largest k.
    pub bounds: Vec<(WeightScheme, String, f64)>,
    pub backtest: Vec<BacktestRow>,
    #[serde(default)]
    pub failures: Vec<FailureRow>,
}

impl Task {
    /// The tasks under one scheme of weights.
    pub fn all(study: &Study, weights: WeightScheme) -> Vec<Self> {
        let (sweeps, mut tasks) = (&study.config.experiment, Vec::new());
        for &algorithm in &sweeps.algorithms {
            let by_epsilon = algorithm == Algorithm::Sandwich && !sweeps.epsilons.is_empty();
            for (sweep, items) in
                [(Sweep::K, usize::MAX), (Sweep::Epsilon, if by_epsilon { sweeps.epsilon_items } else { 0 })]
            {
                let items = items.min(study.items.len());
                let timed = match () {
                    () if study.is_classic() => items,
                    () if serves_all(algorithm, study) => items.min(1),
                    () => items.min(sweeps.timed_items),
                };
                tasks.extend((0..timed).map(|item| Self::Alone(sweep, algorithm, item)));
                let first = if turns(study, sweep, algorithm) > 1 { 0 } else { timed };
                let shared = (first..items).step_by(ITEMS_PER_POOL).filter(|_| !serves_all(algorithm, study));
                tasks.extend(
                    shared.map(|start| {
                        Self::Shared(sweep, algorithm, start..items.min(start + ITEMS_PER_POOL))
                    }),
                );
            }
        }
        tasks.extend(
            (0..study.externals.len())
                .flat_map(|external| (0..study.items.len()).map(move |item| Self::Outside(external, item))),
        );
        tasks.extend(
            (0..sweeps.certified_items.min(if study.is_classic() { 1 } else { study.items.len() }))
                .map(Self::Certify),
        );
        // The log that probabilities are learned from may hold the hidden ratings.
        if weights != WeightScheme::Learned {
            tasks.extend((!study.hidden.is_empty()).then_some(Self::Backtest(Split::Random)));
            tasks.extend(study.timeline.as_ref().map(|_| Self::Backtest(Split::Time)));
        }
        tasks
    }

    /// Its name, which is also that of its file.
    pub fn name(&self, weights: WeightScheme) -> String {
        let what = match self {
            Self::Alone(sweep, algorithm, item) => {
                format!("{}-{}-{}", name_of(sweep), name_of(algorithm), item + 1)
            }
            Self::Shared(sweep, algorithm, items) => {
                format!("{}-{}-{}-to-{}", name_of(sweep), name_of(algorithm), items.start + 1, items.end)
            }
            Self::Outside(external, item) => format!("outside-{}-{}", external + 1, item + 1),
            Self::Certify(item) => format!("certify-{}", item + 1),
            Self::Backtest(split) => format!("backtest-{}", name_of(split)),
        };
        format!("{}-{what}", name_of(weights))
    }
}

/// Whether one choice does for every item. Random seeds are drawn anew, or one lucky draw would show in all.
fn serves_all(algorithm: Algorithm, study: &Study) -> bool {
    algorithm.ignores_opinions() && algorithm != Algorithm::Random && !study.is_classic()
}

/// A timed run shares no samples, so the timed items take the settings of a sweep in this many turns. Each
/// setting is then timed on at least two items, and each item at two settings.
fn turns(study: &Study, sweep: Sweep, algorithm: Algorithm) -> usize {
    let sweeps = &study.config.experiment;
    let (settings, items) = if sweep == Sweep::K {
        (sweeps.ks.len(), usize::MAX)
    } else {
        (sweeps.epsilons.len(), sweeps.epsilon_items)
    };
    let items = items.min(sweeps.timed_items).min(study.items.len());
    if study.is_classic() || serves_all(algorithm, study) { 1 } else { (items.min(settings) / 2).max(1) }
}

/// Does tasks under one scheme of weights.
pub struct Bench<'a> {
    pub study: &'a Study<'a>,
    pub judge: Option<&'a Judge<'a>>,
    /// The judge whose model knows only the past of the study's timeline.
    pub earlier: Option<&'a Judge<'a>>,
    pub weights: WeightScheme,
    pub graph: Graph,
    /// Each item's campaign.
    pub campaigns: &'a [Campaign],
    pub run: Run<'a>,
    /// The paper's sets for all items of one sweep, drawn when first needed.
    pub sets: Option<(Sweep, RrSets)>,
}

impl Bench<'_> {
    pub fn perform(&mut self, task: &Task) -> Result<Outcome> {
        let (config, mut outcome) = (self.study.config, Outcome::default());
        if !matches!(task, Task::Shared(_, Algorithm::Sandwich, _)) {
            self.sets = None;
        }
        match task {
            &Task::Alone(sweep, algorithm, item) => outcome.runs = self.alone(sweep, algorithm, item)?,
            Task::Shared(sweep, algorithm, items) => {
                outcome.runs = self.shared(*sweep, *algorithm, items.clone())?
            }
            &Task::Outside(external, item) => outcome = self.outside(external, item)?,
            &Task::Certify(item) => {
                let campaign = self.campaigns[item].clone().with_k(config.experiment.largest_k())?;
                let bound = certify(&self.graph, &campaign, config.select.certificate_delta(), &self.run)?
                    .upper_bound;
                outcome.bounds.push((self.weights, self.item_name(item).to_owned(), bound));
            }
            &Task::Backtest(split) => outcome.backtest = self.backtest(split)?,
        }
        Ok(outcome)
    }

    fn item_name(&self, item: usize) -> &str {
        self.study.catalogue.name(self.study.items[item])
    }

    /// Each item's seeds are chosen with randomness of their own, and all are judged on the same simulations.
    fn run_for(&self, item: usize) -> Run<'_> {
        self.run.reseeded(self.run.seed().wrapping_add(item as u64))
    }

    fn outside(&self, external: usize, item: usize) -> Result<Outcome> {
        let (external, config, mut outcome) =
            (&self.study.externals[external], self.study.config, Outcome::default());
        for &k in &config.experiment.ks {
            let algorithm = Contender::Outside(external.name.clone());
            match external.choose(
                &self.graph,
                &self.at(item..item + 1, k)?[0],
                config,
                &self.run_for(item),
            )? {
                Ok((seeds, seconds)) => {
                    let rows = self.score(
                        Sweep::K,
                        algorithm,
                        &(k, SelectOptions::default()),
                        item..item + 1,
                        &seeds,
                    )?;
                    outcome.runs.extend(rows.into_iter().map(|row| RunRow { seconds, timed: true, ..row }));
                }
                Err((failure, cause)) => outcome.failures.push(FailureRow {
                    weights: self.weights,
                    item: self.item_name(item).into(),
                    algorithm,
                    k,
                    outcome: failure,
                    cause: cause.as_str().into(),
                }),
            }
        }
        Ok(outcome)
    }

    /// Each k of a sweep, with its accuracy.
    pub(super) fn settings(&self, sweep: Sweep, algorithm: Algorithm) -> Vec<(usize, SelectOptions)> {
        let (sweeps, select) = (&self.study.config.experiment, &self.study.config.select);
        let with = |epsilon| SelectOptions { epsilon: Some(epsilon), ..select.clone() };
        let usual = if algorithm == Algorithm::Auto {
            sweeps.auto_epsilon
        } else {
            select.epsilon.unwrap_or(oim_core::Sandwich::EPSILON)
        };
        match sweep {
            Sweep::K => sweeps.ks.iter().map(|&k| (k, with(usual))).collect(),
            Sweep::Epsilon => {
                sweeps.epsilons.iter().map(|&epsilon| (sweeps.epsilon_k, with(epsilon))).collect()
            }
        }
    }

    /// Whether an item's run at the setting of this index stands alone.
    fn is_timed(&self, sweep: Sweep, algorithm: Algorithm, item: usize, setting: usize) -> bool {
        (self.study.is_classic() || item < self.study.config.experiment.timed_items)
            && (item + setting).is_multiple_of(turns(self.study, sweep, algorithm))
    }

    fn at(&self, items: Range<usize>, k: usize) -> Result<Vec<Campaign>> {
        self.campaigns[items].iter().map(|campaign| Ok(campaign.clone().with_k(k)?)).collect()
    }

    /// A row for each of `items`, all judged on the same simulations of `seeds`.
    fn score(
        &self,
        sweep: Sweep,
        algorithm: impl Into<Contender>,
        (k, options): &(usize, SelectOptions),
        items: Range<usize>,
        seeds: &[User],
    ) -> Result<Vec<RunRow>> {
        let found = evaluate_many(
            &self.graph,
            &self.campaigns[items.clone()],
            seeds,
            self.study.config.spread.simulations,
            &self.run,
        )?;
        let chosen = serde_json::to_string(
            &seeds.iter().map(|&seed| self.study.data.users.name(seed)).collect::<Vec<_>>(),
        )?;
        let algorithm = algorithm.into();
        let row = |(item, Evaluation { net, stderr, positive, negative, .. })| RunRow {
            experiment: sweep,
            weights: self.weights,
            item: self.item_name(item).into(),
            algorithm: algorithm.clone(),
            chosen: chosen.clone(),
            k: *k,
            epsilon: options.epsilon.unwrap_or_default(),
            net,
            stderr,
            positive,
            negative,
            seconds: 0.0,
            timed: false,
            seeds: seeds.len(),
            truncated: false,
            upper_bound: None,
        };
        Ok(items.zip(found).map(row).collect())
    }

    fn alone(&self, sweep: Sweep, algorithm: Algorithm, item: usize) -> Result<Vec<RunRow>> {
        let mut rows = Vec::new();
        let settings = self.settings(sweep, algorithm).into_iter().enumerate();
        for (_, setting) in settings.filter(|&(at, _)| self.is_timed(sweep, algorithm, item, at)) {
            let (campaigns, started) = (self.at(item..item + 1, setting.0)?, Instant::now());
            let choice =
                algorithm.selector(&setting.1)?.select(&self.graph, &campaigns[0], &self.run_for(item))?;
            let seconds = started.elapsed().as_secs_f64();
            let items =
                if serves_all(algorithm, self.study) { 0..self.campaigns.len() } else { item..item + 1 };
            let mut scored = self.score(sweep, algorithm, &setting, items, &choice.seeds)?;
            (scored[0].seconds, scored[0].timed, scored[0].truncated) = (seconds, true, choice.truncated);
            rows.extend(scored);
        }
        Ok(rows)
    }

    fn shared(&mut self, sweep: Sweep, algorithm: Algorithm, items: Range<usize>) -> Result<Vec<RunRow>> {
        let (sweeps, settings, mut rows) =
            (&self.study.config.experiment, self.settings(sweep, algorithm), Vec::new());
        let largest_k = settings.iter().map(|setting| setting.0).max().unwrap_or(0);
        if algorithm == Algorithm::Auto && self.study.graphs.conditions.spread.has_fixed_opinions() {
            let (campaigns, ks) = (self.at(items.clone(), largest_k)?, &sweeps.ks);
            let pool = Pool::draw(&self.graph, &campaigns, &settings[0].1.auto()?, &self.run)?;
            for (index, item) in items.enumerate() {
                let all = settings.iter().zip(pool.select(index, ks, &self.run)?).enumerate();
                for (_, (setting, found)) in all.filter(|&(at, _)| !self.is_timed(sweep, algorithm, item, at))
                {
                    let scored = self.score(sweep, algorithm, setting, item..item + 1, &found.seeds)?;
                    rows.extend(scored.into_iter().map(|row| RunRow { truncated: found.truncated, ..row }));
                }
            }
            return Ok(rows);
        }
        if algorithm == Algorithm::Sandwich && self.sets.as_ref().is_none_or(|(drawn, _)| *drawn != sweep) {
            self.sets = None;
            let count = if sweep == Sweep::K {
                self.campaigns.len()
            } else {
                sweeps.epsilon_items.min(self.campaigns.len())
            };
            // The settings are sorted, so the first has the smallest ε.
            self.sets = Some((
                sweep,
                settings[0].1.sandwich()?.draw(&self.graph, &self.at(0..count, largest_k)?, &self.run)?,
            ));
        }
        for item in items {
            for (_, setting) in
                settings.iter().enumerate().filter(|&(at, _)| !self.is_timed(sweep, algorithm, item, at))
            {
                let campaigns = self.at(item..item + 1, setting.0)?;
                let seeds = match &self.sets {
                    Some((_, sets)) => {
                        sandwich_on(sets, &campaigns[0], &setting.1.sandwich()?, &self.run)?.seeds
                    }
                    None => {
                        algorithm
                            .selector(&setting.1)?
                            .select(&self.graph, &campaigns[0], &self.run_for(item))?
                            .seeds
                    }
                };
                rows.extend(self.score(sweep, algorithm, setting, item..item + 1, &seeds)?);
            }
        }
        Ok(rows)
    }
}

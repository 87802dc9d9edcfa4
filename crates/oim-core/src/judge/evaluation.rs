//! What simulations show, and how the threads' sums become that.

use std::ops::Range;

use crate::diffusion::{Entry, sums_by_lane};
use crate::error::{require, require_users};
use crate::{Campaign, Error, Graph, Run, User};

/// The most simulations in one evaluation. Each one's outcome is kept.
pub const MAX_SIMULATIONS: usize = 100_000_000;

/// What a seed adds to the seeds listed before it, on average.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Contribution {
    /// The net opinion added.
    pub net: f64,
    /// The positive opinion added.
    pub positive: f64,
    /// The negative opinion added, as a positive number, before the negative weight.
    pub negative: f64,
}

/// What a seed set achieves, on average over simulations.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// `positive` minus the campaign's negative weight times `negative`.
    pub net: f64,
    /// The sum of the positive opinions reached.
    pub positive: f64,
    /// The sum of the negative opinions reached, as a positive number.
    pub negative: f64,
    /// The standard error of `net`; 0 after a single simulation.
    pub stderr: f64,
    /// The part of `net` that the seeds themselves are worth. The rest is word of mouth.
    pub from_seeds: f64,
    /// One for each seed, in order. They sum to the totals.
    pub contributions: Vec<Contribution>,
    /// The net opinion in each simulation.
    pub outcomes: Vec<f64>,
    /// Each user's chance of being reached.
    pub reach: Vec<f64>,
    /// Each user's chance of being the rival's. Empty if there is no rival.
    pub rival: Vec<f64>,
    /// How the totals grow. Empty unless it matters who arrives first.
    pub course: Vec<Moment>,
    /// What each user adds to `net`. Empty if that is their payoff times their chance of being reached.
    pub(super) worths: Vec<f64>,
}

impl Evaluation {
    /// What each user adds to `net`, given the `campaign` that was evaluated.
    pub fn worths(&self, campaign: &Campaign) -> Vec<f64> {
        if !self.worths.is_empty() {
            return self.worths.clone();
        }
        self.reach.iter().zip(campaign.payoffs()).map(|(reach, payoff)| reach * payoff).collect()
    }
}

/// The means so far, at one time of a cascade.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Moment {
    /// A step, or a time in the unit of the delays.
    pub time: f64,
    /// The net opinion.
    pub net: f64,
    /// The number of users whom the rival has.
    pub rival_reach: f64,
}

pub(super) fn check_simulation(
    graph: &Graph,
    campaigns: &[Campaign],
    seeds: &[User],
    simulations: usize,
) -> Result<(), Error> {
    campaigns.iter().try_for_each(|campaign| campaign.check_against(graph))?;
    require_users(seeds.iter().copied(), graph.users())?;
    let allowed = (1..=MAX_SIMULATIONS).contains(&simulations);
    require("the number of simulations", simulations as f64, allowed, "from 1 to 100,000,000").map(drop)
}

pub(super) struct Tally {
    /// Each seed's positive and negative sums.
    pub steps: Vec<[i128; 2]>,
    /// Each finished unit's simulations, with the outcome of each lane.
    pub outcomes: Vec<(Range<usize>, [i64; 64])>,
}

impl Tally {
    pub fn new(seeds: usize) -> Self {
        Self { steps: vec![[0; 2]; seeds], outcomes: Vec::new() }
    }

    #[inline(always)]
    pub fn add_step(&mut self, step: usize, visits: &[Entry], campaign: &Campaign) {
        let (mut positive, mut negative) = (0, 0);
        for entry in visits {
            let (opinion, count) =
                (i64::from(campaign.opinions[entry.user as usize]), i64::from(entry.lanes.count_ones()));
            positive += opinion.max(0) * count;
            negative -= opinion.min(0) * count;
        }
        for (sum, part) in self.steps[step].iter_mut().zip([positive, negative]) {
            *sum += i128::from(part);
        }
    }

    #[inline(always)]
    pub fn add_outcomes(
        &mut self,
        simulations: Range<usize>,
        reached: &[Entry],
        by_earlier_waves: &[Entry],
        campaign: &Campaign,
    ) {
        let all = sums_by_lane(reached, &campaign.payoffs);
        let before = sums_by_lane(by_earlier_waves, &campaign.payoffs);
        self.outcomes.push((simulations, std::array::from_fn(|lane| all[lane] - before[lane])));
    }
}

pub(super) fn summarise(
    tallies: &[&Tally],
    campaign: &Campaign,
    simulations: usize,
    reach: Vec<f64>,
    run: &Run,
) -> Evaluation {
    let mut outcomes = vec![0; simulations];
    for (unit, lanes) in tallies.iter().flat_map(|tally| &tally.outcomes) {
        outcomes[unit.clone()].copy_from_slice(&lanes[..unit.len()]);
    }
    run.cluster.sum(&mut outcomes);
    let outcomes: Vec<f64> = outcomes.into_iter().map(|outcome| outcome as f64 / campaign.unit).collect();

    // The sums can pass 64 bits, so they cross between processes in two halves.
    let mut halves: Vec<[[i64; 2]; 2]> = (0..tallies[0].steps.len())
        .map(|step| [0, 1].map(|part| tallies.iter().map(|tally| tally.steps[step][part]).sum::<i128>()))
        .map(|sums| sums.map(|sum| [(sum >> 32) as i64, i64::from(sum as u32)]))
        .collect();
    run.cluster.sum(halves.as_flattened_mut().as_flattened_mut());
    let steps: Vec<[i128; 2]> = halves
        .iter()
        .map(|step| step.map(|[high, low]| (i128::from(high) << 32) + i128::from(low)))
        .collect();
    let count = simulations as f64;
    let mean = |sums: [i128; 2]| {
        let [positive, negative] = sums.map(|sum| sum as f64 / (count * campaign.opinion_unit));
        Contribution { net: positive - campaign.negative_weight * negative, positive, negative }
    };
    let total = mean([0, 1].map(|part| steps.iter().map(|step| step[part]).sum()));
    let squares: f64 = outcomes.iter().map(|outcome| (outcome - total.net).powi(2)).sum();
    Evaluation {
        net: total.net,
        positive: total.positive,
        negative: total.negative,
        stderr: (squares / (count - 1.0).max(1.0) / count).sqrt(),
        contributions: steps.into_iter().map(mean).collect(),
        outcomes,
        reach,
        from_seeds: 0.0,
        rival: Vec::new(),
        course: Vec::new(),
        worths: Vec::new(),
    }
}

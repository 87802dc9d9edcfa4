//! One item's or one group's value on a sample, and what a goal makes of it.

use crate::problem::Objective;
use crate::sample::{Coverage, Sample};
use crate::{Campaign, Run, User};

/// A value this near a target meets it, since both have been rounded.
pub(super) const ROUNDING: f64 = 1e-8;
/// The squared shortfall counts for no more than this, so that sums stay in range.
const MOST_SHORTFALL: f64 = (1u64 << 46) as f64;

/// One item's part in a search.
pub(super) struct Item<'a> {
    pub campaign: &'a Campaign,
    pub sample: &'a Sample,
    /// Sorted users, among whom are the campaign's earlier seeds.
    pub candidates: Vec<User>,
    /// The position of the first of them among the candidates of all items.
    pub first: User,
}

/// What a value v is worth to the search: slope · min(v, cap) − weight · max(level − v, 0)².
#[derive(Debug, Clone, Copy)]
pub(super) struct Utility {
    pub slope: f64,
    pub cap: f64,
    pub weight: f64,
    pub level: f64,
}

impl Utility {
    pub fn linear(slope: f64) -> Self {
        Self { slope, cap: f64::INFINITY, weight: 0.0, level: 0.0 }
    }

    #[inline(always)]
    fn of(&self, value: f64) -> f64 {
        let shortfall = (self.level - value).max(0.0);
        self.slope * value.min(self.cap) - (self.weight * shortfall * shortfall).min(MOST_SHORTFALL)
    }
}

pub(super) struct Term<'r> {
    pub coverage: Coverage<'r>,
    /// The position of each of the coverage's candidates among those of the whole search. They rise.
    pub positions: Vec<User>,
    /// What stands for 1 in the coverage's whole numbers: a net opinion of 1, or for a group a share of 1.
    pub unit: f64,
    pub utility: Utility,
    /// The seeds of earlier waves, whom the coverage always holds, and their value.
    earlier: Vec<User>,
    earlier_value: i64,
    /// What it has added to each of its candidates' gains in the whole search.
    credited: Vec<i64>,
    /// Whether that is out of date.
    pub is_stale: bool,
    /// Whether it lacks candidates for want of memory.
    pub is_cut: bool,
}

impl<'r> Term<'r> {
    /// The term of `item`, or with a `campaign` of a group's own that group's, for the item's candidates at
    /// these `indices`.
    pub fn new(item: &Item, campaign: &Campaign, indices: impl Iterator<Item = usize>, run: &'r Run) -> Self {
        let (candidates, positions): (Vec<User>, Vec<User>) =
            indices.map(|index| (item.candidates[index], item.first + index as User)).unzip();
        let mut coverage = item.sample.store.coverage(campaign, &candidates, run);
        let unit = campaign.unit * item.sample.rounds;
        let earlier: Vec<User> = campaign
            .earlier
            .iter()
            .filter_map(|user| Some(candidates.binary_search(user).ok()? as User))
            .collect();
        coverage.add_all(&earlier);
        Self {
            earlier_value: coverage.value,
            coverage,
            positions,
            unit,
            utility: Utility::linear(1.0),
            earlier,
            credited: Vec::new(),
            is_stale: true,
            is_cut: false,
        }
    }

    /// The same term of all the item's candidates, where each pays their cost out of what they earn at `margin`.
    pub fn less_costs(mut self, Item { campaign, candidates, .. }: &Item, margin: f64) -> Self {
        // The cap is above what all fans are worth, and keeps sums in range.
        let charge = |user: User| ((campaign.cost(user) / margin * self.unit) as i64).min(1 << 60);
        let is_given = |user: &User| {
            campaign.included().binary_search(user).or(campaign.earlier.binary_search(user)).is_ok()
        };
        self.coverage.clear();
        self.coverage.charge(|at| if is_given(&candidates[at]) { 0 } else { charge(candidates[at]) });
        self.coverage.add_all(&self.earlier);
        self
    }

    /// The same term, where net opinion beyond `target` is worth nothing.
    pub fn up_to(mut self, target: f64) -> Self {
        self.set_target(target);
        self
    }

    pub fn set_target(&mut self, target: f64) {
        self.utility.cap = target * (1.0 - ROUNDING) * self.unit;
    }

    /// What the seeds add to the earlier waves.
    pub fn value(&self) -> i64 {
        self.coverage.value - self.earlier_value
    }

    /// The utility of that.
    pub fn worth(&self) -> i64 {
        (self.utility.of(self.value() as f64) - self.utility.of(0.0)) as i64
    }

    /// Where the coverage has the candidate at this position of the whole search, if it has them.
    pub fn find(&self, position: User) -> Option<User> {
        self.positions.binary_search(&position).ok().map(|index| index as User)
    }

    pub fn find_all(&self, positions: &[User]) -> Vec<User> {
        positions.iter().filter_map(|&position| self.find(position)).collect()
    }

    pub fn clear(&mut self) {
        self.coverage.clear();
        self.coverage.add_all(&self.earlier);
    }

    /// The utility that the coverage's candidate at `index` would add.
    pub fn gain(&self, index: User) -> i64 {
        let value = self.value() as f64;
        (self.utility.of(value + self.coverage.gains()[index as usize] as f64) - self.utility.of(value))
            as i64
    }

    /// Brings its part of the whole search's `gains` up to date.
    pub fn credit(&mut self, gains: &mut [i64]) {
        let (utility, value) = (self.utility, self.value() as f64);
        let now = utility.of(value);
        self.is_stale = false;
        self.credited.resize(self.positions.len(), 0);
        let own = self.coverage.gains().iter().zip(&mut self.credited);
        for ((&gain, credited), &position) in own.zip(&self.positions) {
            let worth = (utility.of(value + gain as f64) - now) as i64;
            gains[position as usize] += worth - std::mem::replace(credited, worth);
        }
    }
}

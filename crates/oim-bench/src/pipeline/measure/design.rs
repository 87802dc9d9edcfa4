//! How the arms were drawn, and how much a sum over the treated varies from draw to draw.

use std::collections::BTreeMap;

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

/// Users among whom a fixed number was drawn to be treated. It has both arms.
#[derive(Debug, Default)]
pub struct Block {
    pub treated: Vec<usize>,
    pub control: Vec<usize>,
}

#[derive(Debug)]
pub struct Design {
    pub blocks: Vec<Block>,
}

impl Block {
    pub fn size(&self) -> f64 {
        (self.treated.len() + self.control.len()) as f64
    }

    pub fn treated_share(&self) -> f64 {
        self.treated.len() as f64 / self.size()
    }

    pub fn users(&self) -> impl Iterator<Item = usize> {
        self.treated.iter().chain(&self.control).copied()
    }
}

impl Design {
    /// From each user with their block and whether they were treated. It also returns the number of users who are left
    /// out, because their block has only one arm.
    pub fn new(users: impl Iterator<Item = (usize, u32, bool)>) -> (Self, usize) {
        let mut blocks = BTreeMap::<u32, Block>::new();
        for (user, block, is_treated) in users {
            let block = blocks.entry(block).or_default();
            if is_treated { block.treated.push(user) } else { block.control.push(user) }
        }
        let (blocks, one_armed): (Vec<Block>, Vec<Block>) =
            blocks.into_values().partition(|block| !block.treated.is_empty() && !block.control.is_empty());
        (Self { blocks }, one_armed.iter().map(|block| block.size() as usize).sum())
    }

    pub fn size(&self) -> f64 {
        self.blocks.iter().map(Block::size).sum()
    }

    /// Each of so many users' chance of treatment, and their treatment less that.
    pub fn chances_and_surprises(&self, users: usize) -> [Vec<f64>; 2] {
        let (mut chances, mut surprises) = (vec![0.0; users], vec![0.0; users]);
        for block in &self.blocks {
            let share = block.treated_share();
            block.users().for_each(|user| (chances[user], surprises[user]) = (share, -share));
            block.treated.iter().for_each(|&user| surprises[user] += 1.0);
        }
        [chances, surprises]
    }

    /// The variance, over all draws, of the sum of the treated users' `values`.
    pub fn variance_of_sum(&self, values: &[f64]) -> f64 {
        let of_block = |block: &Block| {
            let variance = block.users().map(|user| values[user]).variance();
            block.size() * block.treated_share() * (1.0 - block.treated_share()) * variance
        };
        self.blocks.iter().map(of_block).sum()
    }
}

/// The 95% interval of an `estimate` with this `variance`, by Student's t.
pub fn interval(estimate: f64, variance: f64, freedom: f64) -> [f64; 2] {
    let quantile =
        StudentsT::new(0.0, 1.0, freedom.clamp(1.0, 1e4)).map_or(f64::NAN, |t| t.inverse_cdf(0.975));
    [estimate - quantile * variance.sqrt(), estimate + quantile * variance.sqrt()]
}

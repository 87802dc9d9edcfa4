//! The effect of an approach on the one who is approached: the difference of the arms' means, block by block, with
//! Neyman's variance.

use serde::Serialize;
use statrs::statistics::Statistics;

use super::design::{Block, Design, interval};

/// With fewer buyers, or fewer others, in an arm, its variance is taken with one more of each (Agresti and Caffo, 2000).
const FEW: f64 = 10.0;

#[derive(Debug, Serialize)]
pub struct Direct {
    pub effect: f64,
    pub interval: [f64; 2],
    /// For outcomes of 0 and 1: the ratio of the arms' hazards, unless one is 0 or infinite.
    pub lift: Option<f64>,
    pub lift_interval: Option<[f64; 2]>,
    pub treated: Arm,
    pub control: Arm,
    #[serde(skip)]
    pub is_binary: bool,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Arm {
    pub users: usize,
    /// Its blocks weigh as they do in the whole trial.
    pub mean: f64,
    /// Of that mean.
    #[serde(skip)]
    variance: f64,
}

impl Arm {
    fn of(design: &Design, outcomes: &[f64], members: fn(&Block) -> &[usize], is_binary: bool) -> Self {
        let all = Vec::from_iter(design.blocks.iter().flat_map(members).map(|&user| outcomes[user]));
        let everyone = design.blocks.iter().flat_map(Block::users).map(|user| outcomes[user]);
        // One user alone shows no variance, so that of the whole arm or trial stands in.
        let usual = if all.len() > 1 { all.iter().variance() } else { everyone.variance() };
        let (mut mean, mut variance, size) = (0.0, 0.0, design.size());
        for block in &design.blocks {
            let (own, weight) =
                (Vec::from_iter(members(block).iter().map(|&user| outcomes[user])), block.size() / size);
            mean += weight * own.iter().sum::<f64>() / own.len() as f64;
            variance += weight * weight * if own.len() > 1 { own.iter().variance() } else { usual }
                / own.len() as f64;
        }
        let (buyers, users) = (all.iter().sum::<f64>(), all.len() as f64);
        if is_binary && buyers.min(users - buyers) < FEW {
            let rate = (buyers + 1.0) / (users + 2.0);
            variance = variance.max(rate * (1.0 - rate) / (users + 2.0));
        }
        Self { users: all.len(), mean, variance }
    }

    /// The logarithm of its hazard, and the variance of that by the delta method.
    fn log_hazard(self) -> Option<(f64, f64)> {
        let hazard = -(-self.mean).ln_1p();
        (self.mean > 0.0 && self.mean < 1.0 - 1e-9)
            .then(|| (hazard.ln(), self.variance / ((1.0 - self.mean) * hazard).powi(2)))
    }
}

pub fn estimate(design: &Design, outcomes: &[f64]) -> Direct {
    let is_binary =
        design.blocks.iter().flat_map(Block::users).all(|user| [0.0, 1.0].contains(&outcomes[user]));
    let treated = Arm::of(design, outcomes, |block| &block.treated, is_binary);
    let control = Arm::of(design, outcomes, |block| &block.control, is_binary);
    let (effect, variance) = (treated.mean - control.mean, treated.variance + control.variance);
    // Welch's degrees of freedom.
    let part = |arm: Arm| arm.variance.powi(2) / (arm.users as f64 - 1.0).max(1.0);
    let freedom = variance.powi(2) / (part(treated) + part(control)).max(f64::MIN_POSITIVE);
    let hazards = treated.log_hazard().zip(control.log_hazard()).filter(|_| is_binary);
    let log_lift = hazards.map(|(treated, control)| (treated.0 - control.0, treated.1 + control.1));
    let limit = if is_binary { 1.0 } else { f64::MAX };
    Direct {
        effect,
        interval: interval(effect, variance, freedom).map(|end| end.clamp(-limit, limit)),
        lift: log_lift.map(|(log, _)| log.exp()),
        lift_interval: log_lift.map(|(log, variance)| interval(log, variance, freedom).map(f64::exp)),
        treated,
        control,
        is_binary,
    }
}

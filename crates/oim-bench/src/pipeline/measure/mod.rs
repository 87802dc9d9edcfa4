//! From a randomised trial to its effects. All inference rests on the draw of the arms, and on no model of the outcomes.

mod balance;
mod design;
mod direct;
mod read;
mod spillover;

use anyhow::Result;

pub use self::balance::Balance;
pub use self::direct::Direct;
pub use self::spillover::Spillover;
use crate::options::Measurement;
use crate::pipeline::Context;

/// What a trial shows.
#[derive(Debug)]
pub struct Measured {
    pub direct: Direct,
    /// With links, if anyone follows a user in the trial.
    pub spillover: Option<Spillover>,
    /// One for each thing that is known of the users.
    pub balance: Vec<Balance>,
    /// The lift that the plan assumed.
    pub assumed_lift: Option<f64>,
}

pub fn measure(options: &Measurement, context: &Context) -> Result<Measured> {
    let read::Trial { design, outcomes, edges, assumed_lift } = read::trial(options, context)?;
    let direct = direct::estimate(&design, &outcomes);
    Ok(Measured {
        spillover: spillover::estimate(&design, &outcomes, &edges, direct.effect),
        balance: balance::check(&design, &edges, outcomes.len()),
        direct,
        assumed_lift,
    })
}

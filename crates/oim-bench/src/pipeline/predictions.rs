//! A model's answers for a table of users and items.

use anyhow::Result;
use oim_data::{Ids, Pairs, read_pairs};
use oim_gnn::{Backend, Device, Model};

use super::Context;
use crate::options::Query;

pub struct Predictions {
    pub pairs: Pairs,
    /// One for each row of `pairs`.
    pub values: Vec<f64>,
    pub unknown_users: usize,
    pub unknown_items: usize,
}

pub fn predict(model: &Model, query: &Query, context: &Context) -> Result<Predictions> {
    let moved = (query.device != Backend::Cpu).then(|| Device::open(query.device)).transpose()?;
    let moved = moved.map(|device| model.clone().with_device(context.announce(device)));
    let (model, pairs) =
        (moved.as_ref().unwrap_or(model), read_pairs(&query.format.input("pairs", &query.pairs, true)?)?);
    context.report(&pairs.reading);
    let indices = |ids: &Ids, known: &Ids| {
        ids.names().iter().map(|name| known.index_unguarded(name)).collect::<Vec<_>>()
    };
    let (users, items) =
        (indices(&pairs.users, &model.data().users), indices(&pairs.items, &model.data().items));
    let known: Vec<_> =
        pairs.rows.iter().map(|&(user, item)| (users[user as usize], items[item as usize])).collect();
    let unknown_users = known.iter().filter(|pair| pair.0.is_none()).count();
    let unknown_items = known.iter().filter(|pair| pair.1.is_none()).count();
    if unknown_users + unknown_items > 0 {
        context.warn(format_args!(
            "{unknown_users} pairs have an unknown user and {unknown_items} an unknown item; they are predicted from what is known"
        ));
    }
    Ok(Predictions { values: model.predict(&known)?, pairs, unknown_users, unknown_items })
}

//! A model's answers for a table of users and items.

use std::collections::BTreeMap;

use anyhow::{Context as _, Result};
use oim_data::{Ids, Pairs, read_pairs};
use oim_gnn::{Backend, Device, Model};

use crate::failure::bad_input;
use crate::options::Query;
use crate::options::flags::Given;
use crate::pipeline::Context;
use crate::pipeline::load::outlook::Outlook;

/// Every user's chance is held for this many items at a time.
const ITEMS_AT_ONCE: usize = 128;

pub struct Predictions {
    pub pairs: Pairs,
    /// One for each row of `pairs`.
    pub values: Vec<f64>,
    pub unknown_users: usize,
    pub unknown_items: usize,
}

pub fn predict(model: &Model, query: &Query, context: &Context) -> Result<Predictions> {
    let source = query.pairs.as_ref().ok_or_else(|| bad_input!("--pairs is required"))?;
    let is_interest = query.interest || model.data().implicit;
    let outlook = [query.period.map(|_| "period"), query.horizon.map(|_| "horizon")];
    let mut given = Given::default().and_named(outlook.into_iter().flatten().chain(["pairs"]));
    query.format.check(&mut given, true, |_| true)?;
    if !is_interest {
        given.ignore(&["period", "horizon"], "without --interest");
    }
    context.warn_of(given.warnings);
    let moved = (query.device != Backend::Cpu).then(|| Device::open(query.device)).transpose()?;
    let moved = moved.map(|device| model.clone().with_device(context.announce(device)));
    let (model, input) = (moved.as_ref().unwrap_or(model), query.format.input("pairs", source, true)?);
    let pairs = read_pairs(&input)?;
    context.report(&pairs.reading)?;
    let find =
        |ids, known: &Ids| known.find_all(ids, input.exact_ids).with_context(|| pairs.reading.file.clone());
    let (users, items) = (find(&pairs.users, &model.data().users)?, find(&pairs.items, &model.data().items)?);
    let known: Vec<_> =
        pairs.rows.iter().map(|&(user, item)| (users[user as usize], items[item as usize])).collect();
    let unknown_users = known.iter().filter(|pair| pair.0.is_none()).count();
    let unknown_items = known.iter().filter(|pair| pair.1.is_none()).count();
    if unknown_users + unknown_items > 0 {
        let fate =
            if is_interest { "their chance is given as 0" } else { "they are predicted from what is known" };
        context.warn(format_args!(
            "{unknown_users} pairs have an unknown user and {unknown_items} an unknown item; {fate}"
        ));
    }
    let values = if is_interest {
        let outlook = Outlook::new(model, query.horizon, query.period)?;
        outlook.check(model, context);
        interest(model, &known, outlook, context)?
    } else {
        model.predict(&known)?
    };
    Ok(Predictions { values, pairs, unknown_users, unknown_items })
}

fn interest(
    model: &Model,
    pairs: &[(Option<u32>, Option<u32>)],
    outlook: Outlook,
    context: &Context,
) -> Result<Vec<f64>> {
    let mut asked: BTreeMap<u32, Vec<(usize, u32)>> = BTreeMap::new();
    for (row, pair) in pairs.iter().enumerate() {
        if let &(Some(user), Some(item)) = pair {
            asked.entry(item).or_default().push((row, user));
        }
    }
    let (items, mut chances): (Vec<u32>, _) = (asked.keys().copied().collect(), vec![0.0; pairs.len()]);
    for (group, done) in items.chunks(ITEMS_AT_ONCE).zip(1..) {
        for (item, (found, _)) in group.iter().zip(outlook.of_known(model, group)?) {
            asked[item].iter().for_each(|&(row, user)| chances[row] = found.chances[user as usize]);
        }
        context.progress()("Predicting", done, items.len().div_ceil(ITEMS_AT_ONCE) as u64);
    }
    Ok(chances)
}

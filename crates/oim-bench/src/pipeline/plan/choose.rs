//! Choosing the seeds of all items, and their control groups.

use anyhow::Result;
use oim_core::{Campaign, Run, Selection, User};

use super::brief::Brief;
use super::control::Arms;
use crate::options::order::{Control, Order};

/// One item's users.
#[derive(Default)]
pub struct Chosen {
    /// Those to approach, in order. If a target is out of reach, only those who are signed already.
    pub seeds: Vec<User>,
    /// Those to leave alone.
    pub control: Vec<User>,
    /// What the last search found.
    pub search: Selection,
}

/// The seeds are chosen, and any control group is drawn from them. If those are to be replaced, the search goes on
/// from the rest until it brings no user who is left alone. Every new user has the same chance of either arm.
pub fn choose(briefs: &[Brief], order: &Order, run: &Run) -> Result<Vec<Chosen>> {
    let (graph, mut arms) = (briefs[0].graph(), Arms::new(order.control, briefs[0].seed));
    let mut campaigns: Vec<Campaign> = briefs.iter().map(|brief| brief.campaign.clone()).collect();
    let signed = |brief: &Brief| Chosen { seeds: brief.campaign.included().to_vec(), ..Chosen::default() };
    let mut lists: Vec<Chosen> = briefs.iter().map(signed).collect();
    loop {
        let (found, mut has_lost) = (order.selector.select_together(graph, &campaigns, run)?, false);
        for (index, (list, search)) in lists.iter_mut().zip(found).enumerate() {
            if search.meets_target == Some(false) {
                *list = Chosen { search, ..signed(&briefs[index]) };
                continue;
            }
            let mut new = search.seeds.clone();
            new.retain(|user| campaigns[index].included().binary_search(user).is_err());
            let (approached, left_alone) = arms.split(&new);
            has_lost |= !left_alone.is_empty();
            list.seeds.extend(approached);
            list.control.extend(left_alone);
            list.search = search;
        }
        if !has_lost || !matches!(order.control, Some(Control::Replaced(_))) {
            return Ok(lists);
        }
        let rest = |(brief, list): (&Brief, &Chosen)| {
            brief.campaign.clone().including(&list.seeds)?.excluding(&arms.left_alone())
        };
        campaigns = briefs.iter().zip(&lists).map(rest).collect::<Result<_, _>>()?;
    }
}

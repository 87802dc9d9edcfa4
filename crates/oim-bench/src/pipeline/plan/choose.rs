//! Choosing the seeds of all items, and their control groups.

use anyhow::Result;
use oim_core::{Campaign, Run, Selection, User};

use super::brief::Brief;
use super::control::{Arms, Drawn};
use crate::options::order::{Control, Order};

/// One item's users.
#[derive(Default)]
pub struct Chosen {
    /// Those to approach, in order. If a target is out of reach, only those who are signed already.
    pub seeds: Vec<User>,
    /// Those to leave alone.
    pub control: Vec<User>,
    pub drawn: Drawn,
    /// What the last search found.
    pub search: Selection,
}

/// The seeds are chosen, and any control group is drawn from them. If those are to be replaced, the search goes on
/// from the rest until it brings no user who is left alone. Every new user has the same chance of either arm.
pub fn choose(briefs: &[Brief], order: &Order, run: &Run) -> Result<Vec<Chosen>> {
    let mut arms = Arms::new(order.control, briefs[0].seed);
    let signed = |brief: &Brief| Chosen { seeds: brief.campaign.included().to_vec(), ..Chosen::default() };
    let mut lists: Vec<Chosen> = briefs.iter().map(signed).collect();
    let mut open: Vec<usize> = (0..briefs.len()).collect();
    while !open.is_empty() {
        let left_alone = arms.left_alone();
        let rest = |&index: &usize| {
            briefs[index].campaign.clone().including(&lists[index].seeds)?.excluding(&left_alone)
        };
        let campaigns: Vec<Campaign> = open.iter().map(rest).collect::<Result<_, _>>()?;
        let graphs = Vec::from_iter(open.iter().map(|&index| briefs[index].graph()));
        let found = order.selector.select_together(&graphs, &campaigns, run)?;
        let mut with_losses = Vec::new();
        for ((&index, campaign), search) in open.iter().zip(&campaigns).zip(found) {
            let list = &mut lists[index];
            if search.meets_target == Some(false) {
                *list = Chosen { search, ..signed(&briefs[index]) };
                continue;
            }
            let mut new = search.seeds.clone();
            new.retain(|user| campaign.included().binary_search(user).is_err());
            let (approached, left_alone) = arms.split(&new, &mut list.drawn);
            if !left_alone.is_empty() && matches!(order.control, Some(Control::Replaced(_))) {
                with_losses.push(index);
            }
            list.seeds.extend(approached);
            list.control.extend(left_alone);
            list.search = search;
        }
        // Items that compete can only be searched together.
        if with_losses.is_empty() || !order.has_competition(briefs.len()) {
            open = with_losses;
        }
    }
    Ok(lists)
}

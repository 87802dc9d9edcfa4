//! Reverse reachable sets that share worlds, packed in words.

use crate::User;
use crate::diffusion::{Entry, retain_from};

/// Up to 64 reverse reachable sets of one root.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    pub root: User,
    end: u32,
    pub hub: u32,
    /// The lanes in which the set also holds the hub's ancestors, which its entries leave out.
    pub gate: u64,
}

/// A hub that lies in a large component, and who reaches it.
#[derive(Debug)]
pub(super) struct Sighting {
    pub hub: usize,
    /// What tells the component from others in any batch: its most central user,
    /// or for every batch's first hub, nobody.
    pub name: Option<User>,
    /// The number of lanes in which the hub was searched.
    pub lanes: u32,
    /// Each of its ancestors, kept or not, with their number of lanes.
    pub hits: Vec<(User, u8)>,
}

/// The sets of all roots in 64 worlds.
#[derive(Debug, Default)]
pub(crate) struct Blocks {
    blocks: Vec<Block>,
    entries: Vec<Entry>,
    /// Each hub's ancestors, sorted by user.
    pub hubs: Vec<Vec<Entry>>,
    /// The large components that its hubs lie in.
    pub(super) sightings: Vec<Sighting>,
    /// The steps that it took to draw them.
    pub work: u64,
}

impl Blocks {
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        root: User,
        hub: usize,
        gate: u64,
        members: impl Iterator<Item = Entry>,
        keep: impl Fn(User) -> bool,
    ) {
        let start = self.entries.len();
        self.entries.extend(members);
        retain_from(&mut self.entries, start, |entry| (entry, keep(entry.user)));
        if gate != 0 || self.entries.len() > start {
            self.blocks.push(Block { root, end: self.entries.len() as u32, hub: hub as u32, gate });
        }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (Block, &[Entry])> {
        let mut start = 0;
        self.blocks.iter().map(move |&block| {
            let span = std::mem::replace(&mut start, block.end as usize)..block.end as usize;
            (block, &self.entries[span])
        })
    }

    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// The number of entries in all blocks.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// The bytes of its blocks.
    pub(super) fn size(&self) -> usize {
        size_of_val(&self.blocks[..]) + size_of_val(&self.entries[..])
    }

    /// Adds more roots of the same worlds, in no more memory than they need.
    pub(super) fn append(&mut self, others: Vec<Self>) {
        self.blocks.reserve_exact(others.iter().map(Self::len).sum());
        self.entries.reserve_exact(others.iter().map(Self::entries).sum());
        for other in others {
            let offset = self.entries.len() as u32;
            self.blocks.extend(other.blocks.iter().map(|&block| Block { end: block.end + offset, ..block }));
            self.entries.extend(other.entries);
            self.work += other.work;
        }
    }

    pub(super) fn bytes(&self, kept: &[bool]) -> usize {
        let entries =
            self.entries.iter().chain(self.hubs.iter().flatten()).filter(|entry| kept[entry.user as usize]);
        entries.count() * size_of::<Entry>() + size_of_val(self.blocks.as_slice())
    }
}

//! One cascade at a time, forwards, with the time at which each user is reached and by whom.
//!
//! A world is a function of its key: each user's live links, each link's delay and its rank in a tie are
//! hashed. So seeds can join one by one, each taking over the users whom they reach sooner, and different
//! seed lists can meet the very same world.

use rand::SeedableRng;

use super::contest::Agenda;
use crate::run::{Generator, mix};
use crate::{Graph, User};

/// What a user has heard, and passes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Word {
    Nothing,
    Rivals,
    Praise,
    Dislike,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Label {
    pub time: f32,
    /// Of words that arrive together, the lowest rank wins. The rival's is 0.
    rank: u32,
    pub source: Option<User>,
    pub word: Word,
    /// Whether the rival would have had them, were there no seeds.
    pub is_contested: bool,
}

impl Label {
    /// Whether the word is that of our seeds.
    pub fn is_ours(self) -> bool {
        matches!(self.word, Word::Praise | Word::Dislike)
    }
}

const UNREACHED: Label =
    Label { time: f32::INFINITY, rank: 0, source: None, word: Word::Nothing, is_contested: false };

pub(crate) struct World<'a> {
    graph: &'a Graph,
    /// Each user's chance of liking the item, if critics talk. Otherwise empty.
    likes: &'a [f32],
    key: u64,
    labels: Vec<Label>,
    /// The labels once the earlier waves had spread. Empty if there are none.
    earlier: Vec<Label>,
    reached: Vec<User>,
    agenda: Agenda,
    live: Vec<User>,
}

impl<'a> World<'a> {
    pub fn new(graph: &'a Graph, likes: &'a [f32]) -> Self {
        let labels = vec![UNREACHED; graph.users()];
        Self {
            graph,
            likes,
            key: 0,
            labels,
            earlier: Vec::new(),
            reached: Vec::new(),
            agenda: Agenda::default(),
            live: Vec::new(),
        }
    }

    /// Enters the world of `key`, in which only the rival and the seeds of `earlier` waves have spread so far.
    pub fn start(&mut self, key: u64, earlier: &[User]) {
        self.key = key;
        for user in self.reached.drain(..) {
            self.labels[user as usize] = UNREACHED;
            self.earlier.get_mut(user as usize).into_iter().for_each(|label| *label = UNREACHED);
        }
        for &rival in &self.graph.contest.rivals {
            self.offer(rival, Label { time: 0.0, word: Word::Rivals, ..UNREACHED }, &mut |_, _, _| {});
        }
        self.spread(&mut |_, _, _| {});
        if !earlier.is_empty() {
            earlier.iter().for_each(|&seed| self.add_seed(seed, |_, _, _| {}));
            self.earlier.resize(self.labels.len(), UNREACHED);
            self.reached.iter().for_each(|&user| self.earlier[user as usize] = self.labels[user as usize]);
        }
    }

    /// What the earlier waves alone had brought a user.
    pub fn earlier(&self, user: User) -> Label {
        self.earlier.get(user as usize).copied().unwrap_or(UNREACHED)
    }

    /// Adds a seed, unless they say no. `changed` gets each user whose word changes,
    /// with their old and new label.
    pub fn add_seed(&mut self, seed: User, mut changed: impl FnMut(User, Label, Label)) {
        if self.graph.acceptance().is_none_or(|chances| self.uniform(seed, 1) < chances[seed as usize]) {
            self.offer(seed, Label { time: 0.0, rank: 1, word: Word::Praise, ..UNREACHED }, &mut changed);
            self.spread(&mut changed);
        }
    }

    /// Everyone whom either side has reached.
    pub fn reached(&self) -> impl Iterator<Item = (User, Label)> {
        self.reached.iter().map(|&user| (user, self.labels[user as usize]))
    }

    /// A draw of this user's in this world. Each purpose has its own.
    pub fn uniform(&self, user: User, purpose: u64) -> f32 {
        (mix(self.key ^ mix(purpose << 32 | u64::from(user))) >> 40) as f32 / (1 << 24) as f32
    }

    fn offer(&mut self, user: User, mut label: Label, changed: &mut impl FnMut(User, Label, Label)) {
        let old = self.labels[user as usize];
        if (label.time, label.rank) > (old.time, old.rank) {
            return;
        }
        if label.word == Word::Praise
            && self.likes.get(user as usize).is_some_and(|&like| self.uniform(user, 2) >= like)
        {
            label.word = Word::Dislike;
        }
        if (label.time, label.rank, label.word) == (old.time, old.rank, old.word) {
            return;
        }
        label.is_contested = old.is_contested || label.word == Word::Rivals;
        self.labels[user as usize] = label;
        self.reached.extend((old.word == Word::Nothing).then_some(user));
        if label.word != old.word {
            changed(user, old, label);
        }
        if (label.time, label.word) != (old.time, old.word) {
            self.agenda.push(&self.graph.contest, label.time, user, 0.0);
        }
    }

    fn spread(&mut self, changed: &mut impl FnMut(User, Label, Label)) {
        let (graph, mut live) = (self.graph, std::mem::take(&mut self.live));
        let (contest, deadline) = (&graph.contest, graph.contest.deadline.unwrap_or(f32::INFINITY));
        while let Some((time, user, _)) = self.agenda.pop() {
            let Label { word, time: earliest, .. } = self.labels[user as usize];
            if time > earliest || time >= deadline {
                continue;
            }
            let own = mix(self.key ^ mix(user.into()));
            live.clear();
            graph
                .forward()
                .live(user, self.key, &mut Generator::seed_from_u64(own), |target| live.push(target));
            for &target in &live {
                let link = mix(!own ^ u64::from(target));
                // Where order counts for nothing, no time passes, and so nobody is reached twice.
                let time = if graph.is_ordered() { time + contest.delay(|| link as u32) } else { time };
                let rank = match word {
                    Word::Rivals => 0,
                    _ if self.likes.is_empty() => 1,
                    _ => 2 + (link >> 33) as u32,
                };
                if time <= deadline {
                    self.offer(
                        target,
                        Label { time, rank, source: Some(user), word, is_contested: false },
                        changed,
                    );
                }
            }
        }
        self.live = live;
    }
}

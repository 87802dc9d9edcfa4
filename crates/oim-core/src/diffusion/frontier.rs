//! The state of 64 breadth-first searches that run together.

use std::ops::Range;

use super::Entry;
use crate::User;
use crate::rows::Rows;
use crate::run::prefetch;

/// A generation is sorted if it holds more than one user in this many.
const SORTED_ONE_IN: usize = 32;
/// A search asks for memory this many edges before it needs it. Past the end of a user's edges lie the
/// next user's, who in a sorted generation is often next in line.
pub(crate) const EDGES_AHEAD: usize = 24;
/// It asks for a waiting user's place among the edges this many turns early, and for the edges half as early.
const USERS_AHEAD: usize = 12;
/// About this many live edges are gathered before they are crossed.
const BURST: usize = 64;

#[derive(Clone, Copy, Default)]
struct Mark {
    seen: u64,
    /// The lanes that have reached the user, and have not yet been passed on.
    waiting: u64,
}

/// Clearing it takes time in the number of users touched, so small cascades stay cheap.
pub(crate) struct Frontier {
    marks: Vec<Mark>,
    /// A ring. A user is in it at most once at a time.
    queue: Vec<User>,
    head: usize,
    tail: usize,
    /// Where the users end who were waiting when the last such group ran out.
    generation_end: usize,
    /// The first `count` are the users seen in any lane.
    touched: Vec<User>,
    count: usize,
    /// Room for the edges that [`Self::follow`] is about to cross.
    crossings: Vec<Entry>,
    /// The steps taken so far: the measure of effort that stands in for a clock.
    pub work: u64,
}

impl Frontier {
    pub fn new(users: usize) -> Self {
        Self {
            marks: vec![Mark::default(); users],
            queue: vec![0; (users + 1).next_power_of_two()],
            head: 0,
            tail: 0,
            generation_end: 0,
            touched: vec![0; users + 1],
            count: 0,
            crossings: Vec::new(),
            work: 0,
        }
    }

    #[inline(always)]
    pub fn seen(&self, user: User) -> u64 {
        self.marks[user as usize].seen
    }

    /// Starts to fetch what [`Self::seen`] and [`Self::reach`] will read.
    #[inline(always)]
    pub fn prefetch(&self, user: User) {
        prefetch(&self.marks, user as usize);
    }

    /// Two users who may soon be expanded, the later one first. They are only good for prefetching.
    #[inline(always)]
    pub fn upcoming(&self) -> [User; 2] {
        [USERS_AHEAD, USERS_AHEAD / 2].map(|ahead| self.queue[(self.head + ahead) & (self.queue.len() - 1)])
    }

    /// Searches until every lane has died out, entering each user only in the lanes that `allowed` gives.
    ///
    /// `edges` gives the far end and the live lanes of a span of `rows`, and `fetch` is told where one will
    /// soon begin. Most visits are in few lanes, in which few edges are live. So those edges are picked out
    /// first, and only their far ends are looked up.
    #[inline(always)]
    pub(crate) fn follow<T: Copy + Default, E: Iterator<Item = (User, u64)>>(
        &mut self,
        rows: &Rows<T>,
        fetch: impl Fn(usize),
        edges: impl Fn(Range<usize>) -> E,
        allowed: impl Fn(User) -> u64,
    ) {
        let (mut crossings, mut count) = (std::mem::take(&mut self.crossings), 0);
        loop {
            let next = if count < BURST { self.pop() } else { None };
            let Some(Entry { user, lanes }) = next else {
                if count == 0 {
                    break;
                }
                for &Entry { user, lanes } in &crossings[..std::mem::take(&mut count)] {
                    prefetch(&rows.starts, user as usize);
                    self.reach(user, lanes & allowed(user));
                }
                continue;
            };
            let coming = rows.starts[self.upcoming()[1] as usize] as usize;
            prefetch(&rows.values, coming);
            fetch(coming);
            let span = rows.span(user);
            self.work += 1 + span.len() as u64 / 8;
            if crossings.len() < BURST + span.len() {
                crossings.resize(BURST + span.len(), Entry::default());
            }
            for (user, live) in edges(span) {
                crossings[count] = Entry { user, lanes: lanes & live };
                count += usize::from(lanes & live != 0);
            }
        }
        self.crossings = crossings;
    }

    /// Reaches `user` in `lanes`. It has no branch, as none could be predicted.
    #[inline(always)]
    pub fn reach(&mut self, user: User, lanes: u64) {
        let mark = &mut self.marks[user as usize];
        let new = lanes & !mark.seen;
        let slot = self.tail & (self.queue.len() - 1);
        self.queue[slot] = user;
        self.tail += usize::from((mark.waiting == 0) & (new != 0));
        mark.seen |= new;
        mark.waiting |= new;
    }

    /// The next user to expand, with the lanes that are new at them.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Entry> {
        if self.head == self.generation_end {
            if self.head == self.tail {
                return None;
            }
            if self.tail - self.head > self.marks.len() / SORTED_ONE_IN {
                self.sort_queue();
            }
            self.generation_end = self.tail;
        }
        let user = self.queue[self.head & (self.queue.len() - 1)];
        self.head += 1;
        let mark = &mut self.marks[user as usize];
        self.touched[self.count] = user;
        self.count += usize::from(mark.seen == mark.waiting);
        Some(Entry { user, lanes: std::mem::take(&mut mark.waiting) })
    }

    /// Puts the waiting users in order, so that their edges stream from memory.
    fn sort_queue(&mut self) {
        (self.head, self.tail) = (0, 0);
        for (user, mark) in (0..).zip(&self.marks) {
            self.queue[self.tail] = user;
            self.tail += usize::from(mark.waiting != 0);
        }
    }

    pub fn is_drained(&self) -> bool {
        self.count == 0 && self.head == self.tail
    }

    /// Hands over every user reached by the finished search. The caller must take them all, since
    /// that is what clears them.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = Entry> + '_ {
        (self.head, self.tail, self.generation_end) = (0, 0, 0);
        let (marks, touched) = (&mut self.marks, &self.touched[..std::mem::take(&mut self.count)]);
        touched.iter().map(|&user| Entry { user, lanes: std::mem::take(&mut marks[user as usize].seen) })
    }
}

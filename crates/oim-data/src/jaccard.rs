//! The exact graph of users with similar histories.
//!
//! Histories are sorted with the rarest item first. Two similar histories must share an item near
//! their starts and be of like size, so only such pairs are examined: the prefix, size and position
//! filters of Bayardo, Ma and Srikant (WWW 2007) and Xiao, Wang, Lin and Yu (WWW 2008).

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::{Error, Network, Progress, Rating};

/// The threshold is held in billionths, so that comparisons are exact.
const BILLION: u64 = 1_000_000_000;
const MAX_EDGES: u64 = 400_000_000;
/// About what an edge takes while the graph is built and put to use, in bytes.
const MEMORY_FOR_AN_EDGE: u64 = 40;
const USERS_PER_TASK: usize = 64;
/// One user in this many is tried first, to estimate the number of edges.
const PILOT_STEP: usize = 251;

/// Links two users if the Jaccard similarity of the items that they rated is above a threshold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Jaccard {
    threshold: Fraction,
    cap: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Fraction(u64, u64);

impl Fraction {
    /// The similarity of histories of these sizes that share `overlap` items.
    fn similarity(overlap: usize, a: usize, b: usize) -> Self {
        Self(overlap as u64, (a + b - overlap) as u64)
    }

    fn compare(self, other: Self) -> Ordering {
        (self.0 * other.1).cmp(&(other.0 * self.1))
    }

    /// The least overlap that gives histories of these sizes a similarity above this one.
    fn overlap_to_beat(self, a: usize, b: usize) -> usize {
        (self.0 * (a + b) as u64 / (self.0 + self.1)) as usize + 1
    }
}

/// An item in a history.
#[derive(Clone, Copy)]
struct Posting {
    size: u32,
    position: u32,
    user: u32,
}

/// One thread's reusable memory.
struct Scratch {
    /// For each item, whether the current user has it.
    marks: Vec<u8>,
    /// For each other user, the items found in common so far.
    overlaps: Vec<u32>,
    met: Vec<u32>,
}

fn require_room(edges: u64) -> Result<(), Error> {
    let room = match edges {
        0..=MAX_EDGES => crate::memory::require_memory(edges * MEMORY_FOR_AN_EDGE),
        _ => Err("the limit is 400,000,000".to_owned()),
    };
    room.map_err(|cause| {
        Error::Setting(format!(
            "the Jaccard graph would have {edges} edges or more; {cause}. Raise --jaccard, or give each user at most \
             a few links with --max-neighbours"
        ))
    })
}

impl Jaccard {
    /// Similarity must be strictly above `threshold`, which lies in [0, 1).
    pub fn new(threshold: f64) -> Result<Self, Error> {
        if !(0.0..1.0).contains(&threshold) {
            return Err(Error::Setting(format!(
                "the Jaccard threshold must be at least 0 and below 1, but is {threshold}"
            )));
        }
        Ok(Self { threshold: Fraction((threshold * BILLION as f64).round() as u64, BILLION), cap: None })
    }

    /// Lets each user be influenced only by the `cap` most similar others. Ties are broken
    /// arbitrarily but repeatably, and the graph is no longer symmetric.
    pub fn with_cap(self, cap: usize) -> Self {
        Self { cap: Some(cap), ..self }
    }

    /// The graph of `ratings`, which must hold each pair at most once.
    pub fn network(&self, ratings: &[Rating], progress: Progress) -> Result<Network, Error> {
        let (histories, items) = histories(ratings);
        let mut index = vec![Vec::new(); items];
        for (user, history) in (0..).zip(&histories) {
            for (position, &item) in (0..).zip(&history[..self.indexed(history.len())]) {
                index[item as usize].push(Posting { size: history.len() as u32, position, user });
            }
        }
        index
            .par_iter_mut()
            .for_each(|postings| postings.sort_by_key(|posting| (posting.size, posting.position)));

        let users = histories.len();
        let scratch = || Scratch { marks: vec![0; items], overlaps: vec![0; users], met: Vec::new() };
        let link = |user: usize, scratch: &mut Scratch, edges: &mut Vec<(u32, u32)>| {
            histories[user].iter().for_each(|&item| scratch.marks[item as usize] = 1);
            match self.cap {
                None => self.all_smaller(user as u32, &histories, &index, scratch, edges),
                Some(cap) => self.most_similar(user as u32, cap, &histories, &index, scratch, edges),
            }
            histories[user].iter().for_each(|&item| scratch.marks[item as usize] = 0);
        };

        // A graph far past the limit shows in a few users, before it has filled the memory.
        let (mut pilot, mut edges, mut estimate) = (scratch(), Vec::new(), 0);
        for user in (0..users).step_by(PILOT_STEP) {
            link(user, &mut pilot, &mut edges);
            estimate += (edges.drain(..).len() * PILOT_STEP) as u64;
            require_room(estimate / 2)?;
        }

        let (next, found) = (AtomicU64::new(0), AtomicU64::new(0));
        let work = |_| {
            let (mut scratch, mut edges) = (scratch(), Vec::new());
            while let start = next.fetch_add(USERS_PER_TASK as u64, Relaxed) as usize
                && start < users
            {
                let (before, end) = (edges.len(), users.min(start + USERS_PER_TASK));
                (start..end).for_each(|user| link(user, &mut scratch, &mut edges));
                let new = (edges.len() - before) as u64;
                require_room(found.fetch_add(new, Relaxed) + new)?;
                progress("Comparing histories", end as u64, users as u64);
            }
            Ok(edges)
        };
        let parts: Result<Vec<_>, Error> =
            (0..rayon::current_num_threads()).into_par_iter().map(work).collect();
        Ok(Network { is_similarity: true, ..Network::new(parts?.concat()) })
    }

    /// How many items of a history go into the index. Without a cap a history is only ever looked
    /// up by larger ones, which allows a shorter prefix.
    fn indexed(&self, size: usize) -> usize {
        let Fraction(above, below) = self.threshold;
        let needed = if self.cap.is_none() {
            self.threshold.overlap_to_beat(size, size)
        } else {
            (above * size as u64 / below) as usize + 1
        };
        (size + 1).saturating_sub(needed)
    }

    /// Adds both directions of every edge between `user` and a user with a history no longer than theirs.
    fn all_smaller(
        &self,
        user: u32,
        histories: &[Vec<u32>],
        index: &[Vec<Posting>],
        scratch: &mut Scratch,
        edges: &mut Vec<(u32, u32)>,
    ) {
        let (history, Scratch { marks, overlaps, met }) = (&histories[user as usize], scratch);
        let size = history.len();
        let too_small =
            |posting: &Posting| Fraction(posting.size.into(), size as u64).compare(self.threshold).is_le();
        for &item in history {
            let postings = &index[item as usize];
            let fitting = &postings[postings.partition_point(too_small)
                ..postings.partition_point(|posting| posting.size as usize <= size)];
            for posting in fitting {
                let overlap = &mut overlaps[posting.user as usize];
                if *overlap == 0 {
                    met.push(posting.user);
                }
                *overlap += 1;
            }
        }
        for other in met.drain(..) {
            let (theirs, overlap) =
                (&histories[other as usize], std::mem::take(&mut overlaps[other as usize]));
            let rest = &theirs[self.indexed(theirs.len())..];
            let missing = self.threshold.overlap_to_beat(size, theirs.len()).saturating_sub(overlap as usize);
            if (theirs.len(), other) < (size, user) && count_marked(rest, marks, missing).is_some() {
                edges.extend([(user, other), (other, user)]);
            }
        }
    }

    /// Adds the edges into `user` from the `cap` most similar users. Once that many are found, the
    /// least similar of them sets the threshold, and the filters tighten.
    fn most_similar(
        &self,
        user: u32,
        cap: usize,
        histories: &[Vec<u32>],
        index: &[Vec<Posting>],
        scratch: &mut Scratch,
        edges: &mut Vec<(u32, u32)>,
    ) {
        let (history, Scratch { marks, overlaps, met }) = (&histories[user as usize], scratch);
        let (size, mut bar) = (history.len(), self.threshold);
        let mut best: Vec<(Fraction, u32)> = Vec::new();
        for (position, &item) in history.iter().enumerate().take_while(|_| cap > 0) {
            // A user first met here shares none of the earlier items.
            let left = size - position;
            let mut postings = index[item as usize].as_slice();
            postings = &postings[postings.partition_point(|posting| {
                Fraction(posting.size.into(), size as u64).compare(bar).is_le()
            })..];
            while let [posting, rest @ ..] = postings {
                let needed = bar.overlap_to_beat(size, posting.size as usize);
                if needed > left {
                    break;
                }
                if needed > (posting.size - posting.position) as usize {
                    postings = &postings[postings.partition_point(|other| other.size <= posting.size)..];
                    continue;
                }
                postings = rest;
                if posting.user == user || std::mem::replace(&mut overlaps[posting.user as usize], 1) == 1 {
                    continue;
                }
                met.push(posting.user);
                if let Some(overlap) = count_marked(
                    &histories[posting.user as usize][posting.position as usize..],
                    marks,
                    needed,
                ) {
                    let similarity = Fraction::similarity(overlap, size, posting.size as usize);
                    best.insert(
                        best.partition_point(|kept| kept.0.compare(similarity).is_ge()),
                        (similarity, posting.user),
                    );
                    best.truncate(cap);
                    bar = best.get(cap - 1).map_or(bar, |last| last.0);
                }
            }
        }
        met.drain(..).for_each(|other| overlaps[other as usize] = 0);
        edges.extend(best.iter().map(|&(_, other)| (other, user)));
    }
}

/// The number of marked items, if it is at least `needed`.
fn count_marked(items: &[u32], marks: &[u8], needed: usize) -> Option<usize> {
    let (mut count, mut left) = (0, items.len());
    for block in items.chunks(16) {
        if count + left < needed {
            return None;
        }
        count += block.iter().map(|&item| usize::from(marks[item as usize])).sum::<usize>();
        left -= block.len();
    }
    (count >= needed).then_some(count)
}

/// Each user's items as ranks by rising popularity, sorted; and the number of items.
fn histories(ratings: &[Rating]) -> (Vec<Vec<u32>>, usize) {
    let count =
        |index: fn(&Rating) -> u32| ratings.iter().map(index).max().map_or(0, |last| last as usize + 1);
    let (users, items) = (count(|rating| rating.user), count(|rating| rating.item));
    let mut popularity = vec![0u32; items];
    ratings.iter().for_each(|rating| popularity[rating.item as usize] += 1);
    let mut order: Vec<u32> = (0..items as u32).collect();
    order.sort_by_key(|&item| popularity[item as usize]);
    let mut ranks = popularity;
    (0..).zip(order).for_each(|(rank, item)| ranks[item as usize] = rank);
    let mut histories = vec![Vec::new(); users];
    ratings.iter().for_each(|rating| histories[rating.user as usize].push(ranks[rating.item as usize]));
    histories.par_iter_mut().for_each(|history| history.sort_unstable());
    (histories, items)
}

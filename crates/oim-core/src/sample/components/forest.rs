//! The connected components of live-edge worlds,
//! by union-find with path halving (Tarjan and van Leeuwen, 1984).

use crate::diffusion::coins::{Coin, coin};
use crate::diffusion::{Stratum, bits};
use crate::rows::Rows;
use crate::run::{Generator, mix};
use crate::sample::list_shard::ListShard;
use crate::sample::shard::Totals;
use crate::{Graph, User};

/// The worlds that are drawn together hold at most about this many live edges, 32 MB for each thread.
const LIVE_EDGES: f64 = 4e6;
const MAX_LANES: u32 = 32;

/// The edges of an undirected graph, each once.
#[derive(Debug)]
pub(super) struct UndirectedEdges {
    ends: Vec<[User; 2]>,
    coins: Vec<Coin>,
    /// The expected number of live ones.
    live: f64,
}

impl UndirectedEdges {
    /// `None` unless the graph is undirected, under the independent cascade.
    pub fn of(graph: &Graph) -> Option<Self> {
        let edges = graph.edges();
        // Twins cancel. Any other graph sums to 0 with a chance of 2⁻⁶⁴.
        let imbalance = edges.clone().fold(0u64, |sum, (source, target, p)| {
            let pair = u64::from(source.min(target)) << 32 | u64::from(source.max(target));
            let hash = mix(mix(pair) ^ u64::from(p.to_bits()));
            if source < target { sum.wrapping_add(hash) } else { sum.wrapping_sub(hash) }
        });
        if imbalance != 0 || !graph.is_percolation() {
            return None;
        }
        let once = edges.filter(|&(source, target, _)| source < target);
        let live = once.clone().map(|(_, _, p)| f64::from(p)).sum();
        let (ends, coins) = once.map(|(source, target, p)| ([source, target], coin(p.into()))).unzip();
        Some(Self { ends, coins, live })
    }

    /// The number of worlds that are drawn together.
    pub fn lanes(&self) -> u32 {
        ((LIVE_EDGES / self.live) as u32).clamp(1, MAX_LANES)
    }

    /// The work of one world in which `kept` users are stored.
    pub fn work(&self, users: usize, kept: usize) -> f64 {
        1.0 + 2.0 * self.live
            + self.coins.len() as f64 / f64::from(4 * self.lanes())
            + (users / 8 + kept) as f64
    }
}

/// The components of some worlds, reduced to the users who were kept.
#[derive(Debug, Default)]
pub(super) struct Partitions {
    /// The components that hold two of them or more.
    pub members: Rows<User>,
    pub weights: Vec<i64>,
    /// Each of them, with the weight of the components that hold no other.
    pub alone: Vec<(User, i64)>,
}

#[derive(Clone, Copy)]
struct Node {
    parent: User,
    /// At a root: how many kept users it has, and then, with [`PLACED`], where the next is written.
    kept: u32,
    weight: i64,
}

const PLACED: u32 = 1 << 31;

/// One thread's reusable memory: a union-find forest.
#[derive(Default)]
pub(super) struct Forest {
    nodes: Vec<Node>,
    live: Vec<Vec<[User; 2]>>,
    roots: Vec<User>,
}

impl Forest {
    #[inline(always)]
    pub fn draw(
        &mut self,
        edges: &UndirectedEdges,
        payoffs: &[i64],
        stratum: Stratum,
        keep: impl Fn(User) -> bool,
        rng: &mut Generator,
    ) -> Partitions {
        self.live.resize(stratum.lanes as usize, Vec::new());
        self.live.iter_mut().for_each(Vec::clear);
        for (edge, (&ends, &coin)) in edges.ends.iter().zip(&edges.coins).enumerate() {
            bits(stratum.toss(edge, coin, rng)).for_each(|lane| self.live[lane].push(ends));
        }
        let alone = (0..payoffs.len() as User).filter(|&user| keep(user)).map(|user| (user, 0)).collect();
        let mut found = Partitions { alone, ..Partitions::default() };
        found.members.starts.push(0);
        for lane in 0..self.live.len() {
            self.nodes.clear();
            self.nodes.extend((0..).zip(payoffs).map(|(parent, &weight)| Node { parent, kept: 0, weight }));
            self.live[lane].iter().for_each(|&ends| join(&mut self.nodes, ends));
            self.record(&mut found);
        }
        found.members.values.shrink_to_fit();
        found
    }

    /// Sorts the kept users into their components, by counting.
    #[inline(always)]
    fn record(&mut self, found: &mut Partitions) {
        let (nodes, Rows { starts, values }) = (self.nodes.as_mut_slice(), &mut found.members);
        self.roots.clear();
        self.roots.extend(found.alone.iter().map(|&(user, _)| {
            let root = root_of(nodes, user);
            nodes[root as usize].kept += 1;
            root
        }));
        let (first, mut end) = (values.len(), 0);
        values.resize(first + self.roots.len(), 0);
        for ((user, alone), &root) in found.alone.iter_mut().zip(&self.roots) {
            let node = &mut nodes[root as usize];
            if node.kept == 1 {
                *alone += node.weight;
                continue;
            }
            if node.kept & PLACED == 0 {
                (node.kept, end) = (end | PLACED, end + node.kept);
                starts.push(first as u32 + end);
                found.weights.push(node.weight);
            }
            values[first + (node.kept & !PLACED) as usize] = *user;
            node.kept += 1;
        }
        values.truncate(first + end as usize);
    }
}

/// Halves the path on the way. Most paths have two steps or fewer, which are taken without a branch.
#[inline(always)]
fn root_of(nodes: &mut [Node], mut user: User) -> User {
    loop {
        let above = nodes[nodes[user as usize].parent as usize].parent;
        nodes[user as usize].parent = above;
        if nodes[above as usize].parent == above {
            return above;
        }
        user = above;
    }
}

/// The heavier tree takes in the lighter, which keeps paths short.
#[inline(always)]
fn join(nodes: &mut [Node], [a, b]: [User; 2]) {
    let (a, b) = (root_of(nodes, a) as usize, root_of(nodes, b) as usize);
    let (low, high) = std::hint::select_unpredictable(nodes[a].weight < nodes[b].weight, (a, b), (b, a));
    nodes[high].weight += nodes[low].weight * i64::from(a != b);
    nodes[low].parent = high as User;
}

impl Partitions {
    pub(super) fn bytes(&self, kept: &[bool]) -> usize {
        let members = self.members.values.iter().filter(|&&user| kept[user as usize]).count();
        let alone = self.alone.iter().filter(|&&(user, _)| kept[user as usize]).count();
        4 * members + 12 * self.weights.len().min(members / 2) + 16 * alone
    }
}

/// Credits each component to its candidates, and indexes those that hold two or more.
pub(super) fn shard(batches: &[Partitions], totals: &mut Totals) -> ListShard {
    let (mut members, mut weights) = (Rows { starts: vec![0], values: Vec::new() }, Vec::new());
    for batch in batches {
        batch.alone.iter().for_each(|&(user, weight)| _ = totals.credit(user, weight));
        for (set, &weight) in (0..).zip(&batch.weights) {
            let start = members.values.len();
            members
                .values
                .extend(batch.members.row(set).iter().filter_map(|&user| totals.credit(user, weight)));
            if members.values.len() < start + 2 {
                members.values.truncate(start);
            } else {
                members.end_row();
                weights.push(weight);
            }
        }
    }
    ListShard::new(members, weights, totals.gains.len())
}

use petgraph::visit::{Dfs, Reversed, Walker};
use rand::RngExt;

use super::*;
use crate::diffusion::GiantSets;
use crate::diffusion::coins::{coin, toss_all};

/// For each user, the lanes in which the batch has them in the set of `root`.
pub(crate) fn members(batch: &Blocks, root: User, users: usize) -> Vec<u64> {
    let mut lanes = vec![0; users];
    for (block, entries) in batch.iter().filter(|(block, _)| block.root == root) {
        let shared = batch
            .hubs
            .get(block.hub as usize)
            .into_iter()
            .flatten()
            .map(|entry| (entry.user, entry.lanes & block.gate));
        for (user, new) in entries.iter().map(|entry| (entry.user, entry.lanes)).chain(shared) {
            assert_eq!(lanes[user as usize] & new, 0, "a member is stored twice");
            lanes[user as usize] |= new;
        }
    }
    lanes
}

#[test]
fn sets_built_on_hubs_or_by_sweeps_equal_a_plain_search_of_the_same_worlds() {
    // Two large communities, one above the other, so that a second hub is needed;
    // and several pieces of roots.
    let (mut rng, users) = (Stream::Probe.rng(1, 0), 2400);
    let mut edges: Vec<_> =
        (0..12_000).map(|edge| [0; 2].map(|_| edge % 2 * 1200 + rng.random_range(0..1200)).into()).collect();
    edges.push((1, 1201));
    let graph = Graph::new(users, &edges, &vec![0.6; edges.len()]).unwrap();
    let roots: Vec<User> = (0..users as User).collect();
    let (incoming, mut twin) = (graph.incoming(), rng.clone());
    let mut live = vec![0; incoming.values.len()];
    toss_all(&vec![coin(0.6f32.into()); live.len()], &mut live, &mut rng.clone());
    let on_threads = |threads| {
        let (run, sampler) = (Run::new(0), Snapshots::new(&graph, roots.clone(), users as f64, &Run::new(0)));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            sampler.batch(
                &sampler.search(64, |_| true, &Meter::unlimited(), &run),
                &roots,
                &Sentinels::new(),
                &mut rng.clone(),
            )
        })
    };
    let batch = on_threads(3);
    assert!(batch.hubs.len() > 1);
    assert!(format!("{batch:?}") == format!("{:?}", on_threads(1)));

    let giant = GiantSets::default().draw(graph.edge_index(), 0..64, &mut twin);

    for lane in [0, 31, 63] {
        let mut world = petgraph::Graph::<(), ()>::new();
        (0..users).for_each(|_| _ = world.add_node(()));
        world.extend_with_edges(
            incoming
                .pairs()
                .zip(&live)
                .filter(|(_, live)| **live >> lane & 1 == 1)
                .map(|((target, (source, _)), _)| (source, target)),
        );
        for &root in &roots {
            let mut expected: Vec<usize> = Dfs::new(Reversed(&world), root.into())
                .iter(Reversed(&world))
                .map(|node| node.index())
                .collect();
            expected.sort_unstable();
            if root == lane {
                let swept = giant
                    .iter()
                    .filter(|entry| entry.lanes >> lane & 1 == 1)
                    .map(|entry| entry.user as usize);
                assert_eq!(swept.collect::<Vec<_>>(), expected);
            }
            let lanes = members(&batch, root, users);
            assert_eq!((0..users).filter(|&user| lanes[user] >> lane & 1 == 1).collect::<Vec<_>>(), expected);
        }
    }
}

//! Results do not depend on how the work is shared out.

use std::sync::{Barrier, Mutex};

use oim_core::*;

use crate::oracle::medium;

/// Threads that stand in for processes.
struct Ranks<'a> {
    rank: usize,
    barrier: &'a Barrier,
    slots: &'a [Mutex<Vec<i64>>],
}

impl Cluster for Ranks<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.slots.len()
    }

    fn sum(&self, values: &mut [i64]) {
        *self.slots[self.rank].lock().unwrap() = values.to_vec();
        self.barrier.wait();
        values.fill(0);
        for slot in self.slots {
            values.iter_mut().zip(slot.lock().unwrap().iter()).for_each(|(sum, value)| *sum += value);
        }
        self.barrier.wait();
    }
}

#[test]
fn any_number_of_threads_and_ranks_gives_the_same_results() {
    let mixed =
        |(graph, opinions): (Graph, Vec<f64>)| (graph, opinions.iter().map(|o| 0.9 * o - 0.1).collect());
    let both_ways = |user| {
        [(user, (user * 7 + 1) % 200), ((user * 7 + 1) % 200, user), (user, user / 2), (user / 2, user)]
    };
    let undirected = Graph::new(200, &(0..200).flat_map(both_ways).collect::<Vec<_>>(), &[0.3; 800]).unwrap();
    let skewed =
        (medium(3, 2, 200).0, (1..=200).map(|rank| (-1f64).powi(rank / 3) / f64::from(rank)).collect());
    for (graph, opinions) in
        [mixed(medium(3, 2, 200)), mixed(medium(3, 10, 200)), (undirected, vec![1.0; 200]), skewed]
    {
        let campaign = Campaign::new(&opinions, 4).unwrap();
        let everything = |run: &Run| {
            let seeds = auto(&graph, &campaign, &Auto::new(0.02).unwrap(), run).unwrap().seeds;
            let evaluation = evaluate(&graph, &campaign, &seeds, 1000, run).unwrap();
            let others = (
                sandwich(&graph, &campaign, &Sandwich::default(), run).unwrap(),
                imm(&graph, &campaign, 0.3, run).unwrap(),
            );
            (seeds, evaluation, others, certify(&graph, &campaign, 0.01, run).unwrap())
        };
        let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let expected = pool(1).install(|| everything(&Run::new(5)));
        assert_eq!(pool(3).install(|| everything(&Run::new(5))), expected);

        let (barrier, slots) = (&Barrier::new(3), &[(); 3].map(|()| Mutex::default()));
        let on_rank =
            |rank| pool(1).install(|| everything(&Run::new(5).with_cluster(&Ranks { rank, barrier, slots })));
        std::thread::scope(|scope| {
            for rank in [0, 1, 2].map(|rank| scope.spawn(move || on_rank(rank))) {
                assert_eq!(rank.join().unwrap(), expected);
            }
        });
    }
}

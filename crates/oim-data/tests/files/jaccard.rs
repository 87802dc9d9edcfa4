use std::collections::BTreeSet;

use oim_data::{Generator, Jaccard};

use crate::ratings;

#[test]
fn the_graph_equals_brute_force_with_and_without_a_cap() {
    for seed in 0..40 {
        let data = Generator { users: 70, items: 10 + 3 * seed as usize, ratings: 600, edges: 0, seed }
            .generate()
            .unwrap();
        let history = |user| {
            data.ratings.iter().filter(|rating| rating.user == user).map(|rating| rating.item).collect()
        };
        let histories: Vec<BTreeSet<u32>> = (0..70).map(history).collect();
        let counts = |a: u32, b: u32| {
            let (a, b) = (&histories[a as usize], &histories[b as usize]);
            (a.intersection(b).count(), a.union(b).count())
        };
        // Whole percentages, so that similarities exactly on the threshold occur and are left out.
        for percent in [0, 10, 20, 25, 50, 75] {
            let similar = |&(a, b): &(u32, u32)| a != b && 100 * counts(a, b).0 > percent * counts(a, b).1;
            let expected: Vec<_> =
                (0..70).flat_map(|a| (0..70).map(move |b| (a, b))).filter(similar).collect();
            let jaccard = Jaccard::new(percent as f64 / 100.0).unwrap();
            assert_eq!(jaccard.network(&data.ratings, &|_, _, _| {}).unwrap().edges, expected);

            let capped = jaccard.with_cap(3).network(&data.ratings, &|_, _, _| {}).unwrap().edges;
            for user in 0..70 {
                let ranked = |edges: &[(u32, u32)]| {
                    let into = edges.iter().filter(|edge| edge.1 == user).map(|edge| counts(edge.0, user));
                    let mut similarities: Vec<f64> =
                        into.map(|(shared, all)| shared as f64 / all as f64).collect();
                    similarities.sort_by(|a, b| b.total_cmp(a));
                    similarities
                };
                assert_eq!(ranked(&capped), ranked(&expected).into_iter().take(3).collect::<Vec<_>>());
            }
        }
    }
}

#[test]
fn a_graph_far_past_the_limit_is_refused_before_any_of_it_is_built() {
    let rows: String = (0..100_000).map(|user| format!("{user},1,{}\n", user % 5 + 1)).collect();
    let (data, jaccard) = (ratings(rows).unwrap(), Jaccard::new(0.2).unwrap());
    let refusal = jaccard.network(&data.ratings, &|_, _, _| panic!("it has begun")).unwrap_err();
    assert!(refusal.to_string().contains("--max-neighbours"));
    assert_eq!(jaccard.with_cap(2).network(&data.ratings, &|_, _, _| {}).unwrap().edges.len(), 200_000);
}

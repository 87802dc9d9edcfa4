use std::time::Duration;

use oim_core::*;

use crate::oracle::medium;

/// The seeds of `auto` and of `sandwich`, sorted.
fn both(graph: &Graph, campaign: &Campaign) -> [Vec<User>; 2] {
    let run = Run::new(0);
    let found = [
        auto(graph, campaign, &Auto::default(), &run).unwrap().seeds,
        sandwich(graph, campaign, &Sandwich::default(), &run).unwrap().seeds,
    ];
    found.map(|mut seeds| {
        seeds.sort_unstable();
        seeds
    })
}

#[test]
fn degenerate_problems_have_their_obvious_answers() {
    let chain = |p| Graph::new(3, &[(0, 1), (1, 2)], &[p; 2]).unwrap();
    let cases: [(Graph, [f64; 3], usize, &[User]); 7] = [
        (chain(0.5), [-1.0, 0.0, -0.2], 2, &[]),
        (chain(0.5), [0.0; 3], 2, &[]),
        (chain(0.5), [1.0; 3], 0, &[]),
        (chain(1.0), [1.0; 3], 9, &[0]),
        (chain(0.0), [1.0, -1.0, 0.5], 9, &[0, 2]),
        (chain(1.0), [0.5, -1.0, 1.0], 2, &[2]),
        (Graph::new(3, &[], &[]).unwrap(), [0.2, 1.0, -1.0], 1, &[1]),
    ];
    for (graph, opinions, k, expected) in cases {
        assert_eq!(both(&graph, &Campaign::new(&opinions, k).unwrap()), [expected; 2], "{opinions:?} {k}");
    }
    let (nobody, campaign, run) =
        (Graph::new(0, &[], &[]).unwrap(), Campaign::new(&[], 3).unwrap(), Run::new(0));
    assert_eq!(both(&nobody, &campaign), [[]; 2]);
    assert_eq!(imm(&nobody, &campaign, 0.1, &run).unwrap(), []);
    assert_eq!(certify(&nobody, &campaign, 0.1, &run).unwrap().upper_bound, 0.0);
}

#[test]
fn exactly_k_and_the_baselines_fill_every_place() {
    let (graph, run) = (medium(0, 2, 30).0, Run::new(0));
    let campaign = Campaign::new(&[-1.0; 30], 4).unwrap().excluding(&[0]).unwrap().including(&[7]).unwrap();
    let baselines = [
        random(&campaign, &run),
        degree_discount(&graph, &campaign).unwrap(),
        imm(&graph, &campaign, 0.3, &run).unwrap(),
    ];
    for mut seeds in baselines.into_iter().chain(both(&graph, &campaign.with_exactly_k())) {
        seeds.sort_unstable();
        seeds.dedup();
        assert!(seeds.len() == 4 && seeds.contains(&7) && !seeds.contains(&0), "{seeds:?}");
    }
}

#[test]
fn degree_discount_counts_opinions_and_discounts_the_reached() {
    // User 1 has the second highest degree, but user 0 almost surely reaches them.
    let edges = [(0, 1), (0, 2), (0, 3), (1, 4), (1, 5), (6, 4), (7, 2), (7, 3), (7, 8), (7, 9)];
    let opinions = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, -1.0, -1.0];
    let seeds =
        degree_discount(&Graph::new(10, &edges, &[0.9; 10]).unwrap(), &Campaign::new(&opinions, 2).unwrap());
    assert_eq!(seeds.unwrap(), [0, 6]);
}

#[test]
fn a_rare_path_into_a_hostile_giant_is_avoided() {
    // 2000 critics in a ring with chords. User 2000 gains 1.2, but wakes them once in 2500 cascades.
    let mut edges: Vec<_> =
        (0..2000).flat_map(|user| [(user, (user + 1) % 2000), (user, (user * 7 + 3) % 2000)]).collect();
    let mut probabilities = vec![0.95; edges.len()];
    edges.extend([(2000, 0), (2000, 2001)]);
    probabilities.extend([0.0004, 0.2]);
    let (graph, opinions) =
        (Graph::new(2003, &edges, &probabilities).unwrap(), [vec![-1.0; 2000], vec![1.0; 3]].concat());
    for seed in 0..5 {
        let found =
            auto(&graph, &Campaign::new(&opinions, 1).unwrap(), &Auto::default(), &Run::new(seed)).unwrap();
        assert!(found.seeds == [2001] || found.seeds == [2002], "{found:?}");
    }
}

#[test]
fn one_pool_serves_many_items_and_every_k() {
    for edges in [2, 10] {
        let ((graph, opinions), run) = (medium(1, edges, 300), Run::new(0));
        let campaigns = [1.0, -1.0]
            .map(|sign| Campaign::new(&opinions.iter().map(|o| sign * o).collect::<Vec<_>>(), 8).unwrap());
        let (pool, paper) =
            (Pool::draw(&graph, &campaigns, &Auto::default(), &run).unwrap(), Sandwich::new(0.05).unwrap());
        let sets = paper.draw(&graph, &campaigns, &run).unwrap();
        for (index, campaign) in campaigns.iter().enumerate() {
            for (k, shared) in [1, 8].into_iter().zip(pool.select(index, &[1, 8], &run).unwrap()) {
                let campaign = campaign.clone().with_k(k).unwrap();
                let score = |seeds: &[User]| evaluate(&graph, &campaign, seeds, 10_000, &run).unwrap();
                let alone = score(&auto(&graph, &campaign, &Auto::default(), &run).unwrap().seeds);
                assert!(
                    shared.seeds.len() <= k
                        && score(&shared.seeds).net >= 0.98 * alone.net - 5.0 * alone.stderr
                );
                assert!(
                    score(&sandwich_on(&sets, &campaign, &paper, &run).unwrap().seeds).net
                        >= 0.6 * alone.net - 1.0
                );
            }
        }
        assert!(sandwich_on(&sets, &campaigns[0], &Sandwich::new(0.01).unwrap(), &run).is_err());
    }
}

#[test]
fn settled_seeds_lead_the_answer_and_a_near_twin_does_not_displace_the_better() {
    // Ten stars of falling size. User 10 copies the largest, but with weaker edges.
    let (mut edges, mut probabilities, mut users) = (Vec::new(), Vec::new(), 11);
    for hub in 0..10 {
        let leaves = users..users + 600 - 50 * hub;
        users = leaves.end;
        for leaf in leaves {
            edges.push((hub, leaf));
            probabilities.push(0.9);
            edges.extend((hub == 0).then_some((10, leaf)));
            probabilities.extend((hub == 0).then_some(0.88));
        }
    }
    let graph = Graph::new(users as usize, &edges, &probabilities).unwrap();
    let campaign = Campaign::new(&vec![1.0; users as usize], 6).unwrap();
    for seed in 0..5 {
        assert_eq!(
            auto(&graph, &campaign, &Auto::default(), &Run::new(seed)).unwrap().seeds,
            [0, 1, 2, 3, 4, 5]
        );
    }
}

#[test]
fn limits_on_time_and_memory_truncate_auto_and_stop_the_others() {
    let (graph, opinions) = medium(2, 3, 20_000);
    let (campaign, run) = (Campaign::new(&opinions, 20).unwrap(), Run::new(0));
    let hurried = auto(&graph, &campaign, &Auto::default().with_time_limit(Duration::ZERO), &run).unwrap();
    assert!(hurried.truncated && hurried.seeds.len() == 20);

    let tight = run.with_memory(3_000_000);
    let cramped = auto(&graph, &campaign, &Auto::default(), &tight).unwrap();
    assert!(cramped.truncated && cramped.sample_bytes.unwrap() <= 3_000_000 && cramped.seeds.len() == 20);
    let Err(Error::Memory { epsilon, .. }) = sandwich(&graph, &campaign, &Sandwich::default(), &tight) else {
        panic!("it should not fit")
    };
    assert!(sandwich(&graph, &campaign, &Sandwich::new(epsilon).unwrap(), &tight).is_ok());
    let modest = run.with_memory(30_000_000);
    let Err(Error::Memory { epsilon, .. }) = imm(&graph, &campaign, 0.01, &modest) else {
        panic!("it should not fit")
    };
    assert!(imm(&graph, &campaign, epsilon, &modest).is_ok());
}

#[test]
fn weights_follow_their_definitions() {
    let (edges, vectors) =
        ([(0, 2), (1, 2), (3, 2), (2, 4)], [1.0, 0.0, 3.0, 4.0, 2.0, 0.0, -1.0, 0.0, 0.0, 0.0]);
    assert_eq!(Weights::Cosine(&vectors).assign(5, &edges).unwrap(), [1.0, 0.6, 0.0, 0.0]);
    assert_eq!(Weights::CosineCascade(&vectors).assign(5, &edges).unwrap(), [0.625, 0.375, 0.0, 0.0]);
    let many: Vec<_> = (0..3000).map(|user| (user, 0)).collect();
    let drawn = Weights::Trivalency(1).assign(3000, &many).unwrap();
    assert!(
        [0.1, 0.01, 0.001]
            .iter()
            .all(|p| (900..1100).contains(&drawn.iter().filter(|found| *found == p).count()))
    );
}

#[test]
fn invalid_problems_are_refused() {
    let threshold = |p: f32| {
        Graph::new(3, &[(0, 2), (1, 2)], &[0.5, p]).unwrap().with_diffusion(Diffusion::LinearThreshold)
    };
    assert!(threshold(0.5001).is_ok());
    assert!(matches!(threshold(0.501), Err(Error::InWeights(2, _))));
    assert!(Graph::new(2, &[(0, 1)], &[1.5]).is_err() && Graph::new(2, &[(0, 1)], &[f32::NAN]).is_err());
    assert_eq!(Graph::new(2, &[(0, 2)], &[0.5]).unwrap_err(), Error::UnknownUser(2));
    assert!(
        Campaign::new(&[1.1], 1).is_err() && Campaign::new(&[1.0; 2], 1).unwrap().including(&[0, 1]).is_err()
    );
    assert!(Auto::new(0.0).is_err() && Sandwich::new(f64::NAN).is_err());
}

#[test]
fn every_selector_keeps_to_the_campaign_and_those_that_sample_can_be_cancelled() {
    let (graph, opinions) = crate::oracle::medium(1, 4, 300);
    let costs: Vec<f64> = (0..graph.users()).map(|user| 1.0 + (user % 3) as f64).collect();
    let campaign = Campaign::new(&opinions, 6)
        .unwrap()
        .with_budget(&costs, 9.0)
        .unwrap()
        .including(&[4])
        .unwrap()
        .excluding(&[0, 1])
        .unwrap();
    assert_eq!((campaign.k(), campaign.included(), campaign.excluded()), (6, &[4][..], vec![0, 1]));
    for illegal in [&[5][..], &[4, 4], &[4, 0], &[4, 2, 5, 8], &[4, 1 << 30]] {
        assert!(!campaign.allows(illegal));
    }
    let (sandwich, imm) = (Sandwich::new(0.5).unwrap(), Imm::new(0.5).unwrap());
    let selectors: [&dyn Selector; 5] =
        [&Auto::new(0.05).unwrap(), &sandwich, &imm, &DegreeDiscount, &Random];
    for (index, selector) in selectors.into_iter().enumerate() {
        let all = selector.select_many(&graph, &[campaign.clone(), campaign.clone()], &Run::new(0)).unwrap();
        assert!(
            all.len() == 2 && all.iter().all(|found| found.seeds.len() > 1 && campaign.allows(&found.seeds))
        );
        let cancelled = selector.select(&graph, &campaign, &Run::new(0).with_cancel(&|| true));
        assert_eq!(cancelled == Err(Error::Cancelled), index < 3);
    }
    assert_eq!(certify(&graph, &campaign, 0.01, &Run::new(0).with_cancel(&|| true)), Err(Error::Cancelled));
}

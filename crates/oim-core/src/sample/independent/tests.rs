use super::*;

/// Each set, with its root.
pub(crate) fn sets(lists: &Lists) -> impl Iterator<Item = (User, Vec<User>)> {
    lists.by_root().flat_map(|(root, members)| {
        let sets = members.split_inclusive(|member| member.is_last());
        sets.map(move |set| (root, set.iter().map(|member| member.user()).collect()))
    })
}

#[test]
fn lists_hold_the_kept_ancestors_or_only_the_sentinel_that_cut_them_short() {
    // A chain of certain edges, so that the ancestors of a user are all those up to them.
    let chain: Vec<_> = (0..299).map(|user| (user, user + 1)).collect();
    let graph = Graph::new(300, &chain, &[1.0; 299]).unwrap();
    let sentinels = Sentinels::from_iter([200]);
    let sampler = Independent::new(&graph, (0..300).collect(), 9e4);
    let (units, mut found) =
        (sampler.units(Stage { rounds: 3.0, round_work: 9e4, key: 0 }, &sentinels), Vec::new());
    for unit in 0..units.count() {
        found.extend(sets(&units.draw(unit, |user| user % 10 == 5, &Meter::unlimited(), &Run::new(0))));
    }
    found.iter_mut().for_each(|(_, set)| set.sort_unstable());
    let set_of = |root| (root, if root < 200 { (5..=root).step_by(10).collect() } else { vec![200] });
    assert_eq!(found, (5..300).flat_map(|root| [root; 3]).map(set_of).collect::<Vec<_>>());
}

//! A seeded hunt over every goal × diffusion × limit: against enumeration on tiny problems, and against a plain
//! plan of the same size on larger ones. `OIM_HUNT=100` tries a hundred times as many.

use oim_core::{Auto, Campaign, Diffusion, Goal, Graph, Run, Selection, Selector, User, evaluate};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::hunt::times;
use crate::oracle::medium;

const USERS: usize = 7;
const EDGES: usize = 9;
/// The rival, the user who is included, and the seed of an earlier wave.
const RIVAL: User = 0;
const SIGNED: User = 1;
const EARLIER: User = 2;
/// Where the best is next to nothing, this much net opinion is noise.
const FLOOR: f64 = 0.03;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Spread {
    Ic,
    Lt,
    Acceptance,
    Deadline,
    Rival,
    Contain,
    CriticsTalk,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Limit {
    K,
    Budget,
    Both,
    Lists,
    After,
    Exclusive,
    OneBudget,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Aim {
    Net,
    Target,
    Profit,
    Fair,
}

fn spreads() -> [Spread; 7] {
    use Spread::*;
    [Ic, Lt, Acceptance, Deadline, Rival, Contain, CriticsTalk]
}

fn cases() -> impl Iterator<Item = (Aim, Spread, Limit)> {
    use Limit::*;
    let limits = [K, Budget, Both, Lists, After, Exclusive, OneBudget];
    let with_aim =
        move |aim| spreads().into_iter().flat_map(move |spread| limits.map(|limit| (aim, spread, limit)));
    [Aim::Net, Aim::Target, Aim::Profit, Aim::Fair].into_iter().flat_map(with_aim)
}

fn ruled(graph: Graph, spread: Spread, acceptance: &[f64]) -> Graph {
    match spread {
        Spread::Ic => Ok(graph),
        Spread::Lt => graph.with_diffusion(Diffusion::LinearThreshold),
        Spread::Acceptance => graph.with_acceptance(acceptance),
        Spread::Deadline => Ok(graph.with_deadline(1)),
        Spread::Rival => graph.with_rivals(&[RIVAL]),
        Spread::Contain => graph.with_rivals(&[RIVAL]).map(Graph::with_containment),
        Spread::CriticsTalk => graph.with_diffusion(Diffusion::NegativeCascade),
    }
    .unwrap()
}

/// A set of users, as bits.
type Set = usize;

fn set_of(users: &[User]) -> Set {
    users.iter().fold(0, |set, user| set | 1 << user)
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    (0..USERS).filter(move |user| set >> user & 1 == 1)
}

/// A graph that is small enough to list every world.
struct Tiny {
    edges: Vec<(usize, usize, f64)>,
    spread: Spread,
    acceptance: Vec<f64>,
}

impl Tiny {
    fn random(spread: Spread, rng: &mut Rng) -> Self {
        let mut pairs = Vec::from_iter((0..USERS * USERS).map(|pair| (pair / USERS, pair % USERS)));
        pairs.retain(|(source, target)| source != target);
        pairs.shuffle(rng);
        pairs.truncate(EDGES);
        let in_degree = |user| pairs.iter().filter(|pair| pair.1 == user).count() as f64;
        let mut edge = |&(source, target): &(usize, usize)| {
            let most = if spread == Spread::Lt { in_degree(target).recip() } else { 1.0 };
            (source, target, most * rng.random_range(0.1..1.0))
        };
        let edges = pairs.iter().map(&mut edge).collect();
        Self { edges, spread, acceptance: (0..USERS).map(|_| rng.random_range(0.2..1.0)).collect() }
    }

    fn graph(&self) -> Graph {
        let (pairs, chances): (Vec<_>, Vec<_>) =
            self.edges.iter().map(|&(u, v, p)| ((u as User, v as User), p as f32)).unzip();
        ruled(Graph::new(USERS, &pairs, &chances).unwrap(), self.spread, &self.acceptance)
    }

    fn chance_of(&self, live: usize) -> f64 {
        let into = |user| self.edges.iter().enumerate().filter(move |(_, edge)| edge.1 == user);
        let is_live = |index: usize| live >> index & 1 == 1;
        let at = |user| match Vec::from_iter(into(user).filter(|edge| is_live(edge.0)))[..] {
            _ if self.spread != Spread::Lt => {
                into(user).map(|(index, edge)| if is_live(index) { edge.2 } else { 1.0 - edge.2 }).product()
            }
            [] => 1.0 - into(user).map(|(_, edge)| edge.2).sum::<f64>(),
            [(_, edge)] => edge.2,
            _ => 0.0,
        };
        (0..USERS).map(at).product()
    }

    /// The users whom the rival takes in one world, and for each of ours the chance that they praise the item.
    fn cascade(&self, live: usize, seeds: Set, likes: &[f64]) -> (Set, [Option<f64>; USERS]) {
        let mut taken = usize::from(matches!(self.spread, Spread::Rival | Spread::Contain)) << RIVAL;
        let mut praise = [None; USERS];
        members(seeds & !taken).for_each(|seed| praise[seed] = Some(likes[seed]));
        let mut front = seeds | taken;
        for _ in 0..if self.spread == Spread::Deadline { 1 } else { USERS } {
            let mut next = 0;
            for user in 0..USERS {
                if praise[user].is_some() || taken >> user & 1 == 1 {
                    continue;
                }
                let edges = self
                    .edges
                    .iter()
                    .enumerate()
                    .filter(|(index, edge)| live >> index & 1 == 1 && edge.1 == user);
                let sources = front & edges.fold(0, |set, (_, edge)| set | 1 << edge.0);
                if sources & taken != 0 {
                    taken |= 1 << user;
                } else if sources != 0 {
                    let heard: f64 = members(sources).filter_map(|source| praise[source]).sum();
                    praise[user] = Some(likes[user] * heard / f64::from(sources.count_ones()));
                }
                next |= usize::from(sources != 0) << user;
            }
            front = next;
            if front == 0 {
                break;
            }
        }
        (taken, praise)
    }

    /// For each seed set, what each user is expected to be worth.
    fn worths(&self, opinions: &[f64]) -> Vec<[f64; USERS]> {
        let likes = Vec::from_iter(opinions.iter().map(|opinion| (1.0 + opinion) / 2.0));
        let mut worths = vec![[0.0; USERS]; 1 << USERS];
        for (live, chance) in
            (0..1 << EDGES).map(|live| (live, self.chance_of(live))).filter(|world| world.1 > 0.0)
        {
            let contested = self.cascade(live, 0, &likes).0;
            for (seeds, worths) in worths.iter_mut().enumerate() {
                for (user, praise) in self.cascade(live, seeds, &likes).1.into_iter().enumerate() {
                    worths[user] += chance
                        * match (praise, self.spread) {
                            (None, _) => 0.0,
                            (Some(_), Spread::Contain) if contested >> user & 1 == 0 => 0.0,
                            (Some(praise), Spread::CriticsTalk) => 2.0 * praise - 1.0,
                            (Some(_), _) => opinions[user],
                        };
                }
            }
        }
        // Each seed in turn may say no.
        for seed in (0..USERS).filter(|_| self.spread == Spread::Acceptance) {
            for set in (0..1 << USERS).filter(|set| set >> seed & 1 == 1) {
                let (yes, no, chance) = (worths[set], worths[set ^ 1 << seed], self.acceptance[seed]);
                worths[set] = std::array::from_fn(|user| chance * yes[user] + (1.0 - chance) * no[user]);
            }
        }
        worths
    }
}

/// One problem, with what every plan for it is worth. A plan is a set for each item.
struct Case {
    limit: Limit,
    k: usize,
    costs: Vec<f64>,
    budget: f64,
    barred: Set,
    /// For each item and set, what each user adds.
    worths: Vec<Vec<[f64; USERS]>>,
}

impl Case {
    const GROUPS: [&[User]; 2] = [&[0, 1, 2, 3], &[4, 5, 6]];

    fn cost(&self, plan: &[Set]) -> f64 {
        plan.iter().flat_map(|&set| members(set)).map(|user| self.costs[user]).sum()
    }

    fn allows(&self, plan: &[Set]) -> bool {
        let fits = |&set: &Set| set.count_ones() as usize <= self.k && set & self.barred == 0;
        plan.iter().all(fits)
            && self.cost(plan) <= self.budget
            && (self.limit != Limit::Lists || plan[0] >> SIGNED & 1 == 1)
            && (self.limit != Limit::Exclusive || plan[0] & plan[1] == 0)
    }

    fn plans(&self) -> Vec<Vec<Set>> {
        let items = self.worths.len();
        let plan = |bits: usize| (0..items).map(|item| bits >> (item * USERS) & ((1 << USERS) - 1)).collect();
        (0..1 << (items * USERS)).map(plan).filter(|plan: &Vec<Set>| self.allows(plan)).collect()
    }

    fn nets(&self, plan: &[Set]) -> impl Iterator<Item = f64> {
        self.worths.iter().zip(plan).map(|(worths, &set)| worths[set].iter().sum())
    }

    fn share(&self, item: usize, set: Set, group: &[User]) -> f64 {
        group.iter().map(|&user| self.worths[item][set][user as usize]).sum::<f64>() / group.len() as f64
    }

    /// The most that any one seed gives each item's groups.
    fn best_singles(&self) -> Vec<(usize, &'static [User], f64)> {
        let best = |item, group| {
            members(!self.barred).map(|seed| self.share(item, 1 << seed, group)).fold(0.0, f64::max)
        };
        (0..self.worths.len())
            .flat_map(|item| Self::GROUPS.map(|group| (item, group, best(item, group))))
            .collect()
    }
}

/// What is wrong with `auto`'s plan for one random problem, if anything is.
fn fault((aim, spread, limit): (Aim, Spread, Limit), seed: u64) -> Option<String> {
    let rng = &mut Rng::seed_from_u64(seed);
    let tiny = Tiny::random(spread, rng);
    let items = if matches!(limit, Limit::Exclusive | Limit::OneBudget) { 2 } else { 1 };
    let mut opinion =
        |_| if spread == Spread::Contain { 1.0 } else { [1.0, 1.0, 0.6, 0.0, -1.0][rng.random_range(0..5)] };
    let opinions: Vec<Vec<f64>> = (0..items).map(|_| (0..USERS).map(&mut opinion).collect()).collect();
    let has_budget = matches!(limit, Limit::Budget | Limit::Both | Limit::OneBudget);
    let has_prices = has_budget || rng.random_bool(0.5);
    let earlier = usize::from(limit == Limit::After) << EARLIER;
    let added = |opinions: &Vec<f64>| {
        let all = tiny.worths(opinions);
        (0..all.len())
            .map(|set| std::array::from_fn(|user| all[set | earlier][user] - all[earlier][user]))
            .collect()
    };
    let has_rival = matches!(spread, Spread::Rival | Spread::Contain);
    let case = Case {
        limit,
        k: if matches!(limit, Limit::Budget | Limit::OneBudget) { USERS } else { rng.random_range(2..4) },
        costs: (0..USERS).map(|_| if has_prices { rng.random_range(1..6).into() } else { 1.0 }).collect(),
        budget: if has_budget { rng.random_range(4..12).into() } else { f64::INFINITY },
        barred: earlier | usize::from(has_rival) << RIVAL | usize::from(limit == Limit::Lists) << (USERS - 1),
        worths: opinions.iter().map(added).collect(),
    };
    let (plans, margin) = (case.plans(), rng.random_range(1.0..6.0));
    let best = |worth: &dyn Fn(&[Set]) -> f64| plans.iter().map(|plan| worth(plan)).fold(f64::MIN, f64::max);
    let least_net = |plan: &[Set]| case.nets(plan).fold(f64::MAX, f64::min);
    let target = (rng.random_range(0.4..1.3) * best(&least_net)).max(0.2);
    let goal = match aim {
        Aim::Net => Goal::Net,
        Aim::Target => Goal::Target(target),
        Aim::Profit => Goal::Profit(margin),
        Aim::Fair => Goal::Fair(Case::GROUPS.iter().map(|group| group.to_vec()).collect()),
    };
    let campaign = |opinions: &Vec<f64>| {
        let campaign = Campaign::new(opinions, case.k)?
            .with_budget(&case.costs, case.budget)?
            .with_goal(goal.clone())?;
        match limit {
            Limit::Lists => campaign.including(&[SIGNED])?.excluding(&[USERS as User - 1]),
            Limit::After => campaign.after(&[EARLIER]),
            Limit::Exclusive => Ok(campaign.with_exclusive_seeds()),
            _ => Ok(campaign),
        }
    };
    let campaigns: Vec<Campaign> = opinions.iter().map(campaign).collect::<Result<_, _>>().unwrap();
    let (graph, run) = (tiny.graph(), &Run::new(seed));
    let lists: Vec<Selection> =
        Auto::default().select_together(&vec![&graph; items], &campaigns, run).unwrap();
    let plan: Vec<Set> = lists.iter().map(|list| set_of(&list.seeds)).collect();

    let judged = evaluate(&graph, &campaigns[0], &lists[0].seeds, 2000, run).unwrap();
    let net = case.nets(&plan).next().unwrap();
    let mean = judged.outcomes.iter().sum::<f64>() / 2000.0;
    if (judged.net - net).abs() > 5.0 * judged.stderr + 0.01 || (mean - judged.net).abs() > 1e-6 {
        return Some(format!("simulated {} and {mean}, but worth {net}", judged.net));
    }
    let is_met = lists.iter().all(|list| list.meets_target != Some(false));
    let of_met = |list: &Selection| {
        if list.meets_target == Some(false) { set_of(campaigns[0].included()) } else { set_of(&list.seeds) }
    };
    let kept: Vec<Set> = lists.iter().map(of_met).collect();
    let short_of_best = |worth: &dyn Fn(&[Set]) -> f64, floor: f64| {
        let (found, best) = (worth(&plan), best(worth));
        (best - found > 0.03 * best.abs() + floor).then(|| format!("{found} of {best}"))
    };
    match aim {
        Aim::Target if !is_met && !case.allows(&kept) => Some(format!("{kept:?} is not allowed")),
        Aim::Target if !is_met => {
            (best(&least_net) > target + 2.0 * FLOOR).then(|| "called out of reach".into())
        }
        _ if !case.allows(&plan) => Some(format!("{plan:?} is not allowed")),
        Aim::Net => short_of_best(&|plan| case.nets(plan).sum(), FLOOR),
        Aim::Profit => {
            short_of_best(&|plan| margin * case.nets(plan).sum::<f64>() - case.cost(plan), margin * FLOOR)
        }
        Aim::Target if least_net(&plan) < target - FLOOR => {
            Some(format!("{} is below {target}", least_net(&plan)))
        }
        Aim::Target => {
            // A plan that only just meets the target cannot be told from one that only just misses it.
            let meets = |other: &[Set]| other == plan || least_net(other) >= target + 2.0 * FLOOR;
            short_of_best(&|plan| if meets(plan) { -case.cost(plan) } else { f64::MIN }, 0.0)
        }
        Aim::Fair => {
            let mut groups = case.best_singles();
            // Whether a group that gains next to nothing can be helped is too close to call.
            if groups.iter().any(|group| group.2 > 1e-9 && group.2 < FLOOR) {
                return None;
            }
            groups.retain(|group| group.2 > 1e-9);
            let shares = |plan: &[Set]| {
                Vec::from_iter(groups.iter().map(|&(item, group, _)| case.share(item, plan[item], group)))
            };
            short_of_best(&|plan| shares(plan).into_iter().fold(1.0, f64::min), FLOOR / 2.0)
        }
    }
}

#[test]
fn every_goal_is_met_under_every_diffusion_and_limit() {
    let tries = (0..times()).flat_map(|_| cases()).zip(0..);
    let faults =
        tries.filter_map(|(case, seed)| Some(format!("{case:?}, seed {seed}: {}", fault(case, seed)?)));
    assert_eq!(Vec::from_iter(faults), [""; 0]);
}

#[test]
fn each_goal_does_as_well_as_a_plain_plan_of_its_size() {
    let mut faults = Vec::new();
    for (spread, seed) in (0..times()).flat_map(|_| spreads()).zip(0..) {
        let (rng, users) = (&mut Rng::seed_from_u64(seed), 1500);
        let (graph, mut opinions) = medium(seed, 2, users);
        let graph = if spread == Spread::Lt { graph.scaled(0.1).unwrap() } else { graph };
        let graph = ruled(graph, spread, &vec![0.6; users as usize]);
        let graph = if graph.rivals().is_empty() {
            graph
        } else {
            graph.with_rivals(&Vec::from_iter(0..300)).unwrap()
        };
        if spread == Spread::Contain || rng.random_bool(0.5) {
            opinions.iter_mut().for_each(|opinion| *opinion = 0.8 + 0.2 * *opinion);
        }
        let (k, run) = ([20, 60, 150][rng.random_range(0..3)], &Run::new(seed));
        let open = Campaign::new(&opinions, users as usize).unwrap();
        let judge = |seeds: &[User]| evaluate(&graph, &open, seeds, 2000, run).unwrap();
        let select =
            |campaign: Campaign| Auto::new(0.01).unwrap().select(&graph, &campaign, run).unwrap().seeds;
        let for_goal = |k, goal| select(open.clone().with_k(k).unwrap().with_goal(goal).unwrap());
        let plain = for_goal(k, Goal::Net);
        let found = judge(&plain);

        let target = 0.97 * found.net;
        let seeds = for_goal(usize::MAX, Goal::Target(target));
        if seeds.len() > plain.len() + 1 || judge(&seeds).net < 0.98 * target {
            faults.push(format!(
                "{spread:?}, seed {seed}: {} seeds for the target of {}",
                seeds.len(),
                plain.len()
            ));
        }
        let margin = 1.5 * plain.len() as f64 / found.net;
        let profit = |seeds: &[User]| margin * judge(seeds).net - seeds.len() as f64;
        let made = profit(&for_goal(usize::MAX, Goal::Profit(margin)));
        if made < 0.94 * profit(&plain) {
            faults.push(format!("{spread:?}, seed {seed}: a profit of {made}, not {}", profit(&plain)));
        }
        let groups: Vec<Vec<User>> =
            vec![(0..1000).collect(), (1000..1400).collect(), (1400..users).collect()];
        let least = |seeds: &[User]| {
            let share = |group: &Vec<User>| {
                let values =
                    Vec::from_iter((0..users).map(|user| f64::from(group.binary_search(&user).is_ok())));
                let of_group = open.clone().with_values(&values).unwrap();
                evaluate(&graph, &of_group, seeds, 2000, run).unwrap().net / group.len() as f64
            };
            groups.iter().map(share).fold(f64::MAX, f64::min)
        };
        let fairest = least(&for_goal(k, Goal::Fair(groups.clone().into())));
        if fairest < 0.97 * least(&plain) {
            faults
                .push(format!("{spread:?}, seed {seed}: a least share of {fairest}, not {}", least(&plain)));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn once_the_least_share_can_rise_no_more_the_next_least_decides() {
    // User 0 alone is a group, and worth little. Hubs of 10 serve one group of 40, and hubs of 3 another of 12.
    let hubs = (0..4).map(|hub| (1 + 10 * hub, 10)).chain((0..4).map(|hub| (41 + 3 * hub, 3)));
    let edges =
        Vec::from_iter(hubs.flat_map(|(hub, size)| (hub + 1..hub + size).map(move |leaf| (hub, leaf))));
    let graph = Graph::new(53, &edges, &vec![1.0; edges.len()]).unwrap();
    let goal = Goal::Fair([vec![0], (1..41).collect(), (41..53).collect()].into());
    let campaign = Campaign::new(&[&[0.01][..], &[1.0; 52]].concat(), 5).unwrap().with_goal(goal).unwrap();
    let mut seeds = Auto::default().select(&graph, &campaign, &Run::new(0)).unwrap().seeds;
    seeds.sort_unstable();
    assert!(seeds[0] == 0 && seeds[2] < 41 && seeds[3] >= 41, "{seeds:?}");
}

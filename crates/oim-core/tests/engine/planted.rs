//! Problems whose optimum is known by construction, and which trap greedy.
//!
//! A team's members each have fans of their own, and share the critics behind the team's gates. Teams
//! and single users have nothing in common, so the optimum is a small knapsack.

use oim_core::{Auto, Campaign, Diffusion, Graph, Run, User, auto, degree_discount, evaluate, review};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy)]
struct Team {
    members: usize,
    /// Each member's own, reached with probability ½.
    fans: usize,
    gates: usize,
    /// Behind each gate, for certain.
    critics: usize,
    /// The chance that one member opens one gate.
    sharing: f32,
    cost: usize,
}

const TOLL: Team = Team { members: 10, fans: 20, gates: 1, critics: 40, sharing: 1.0, cost: 1 };

fn singles(members: usize, fans: usize) -> Team {
    Team { members, fans, gates: 0, ..TOLL }
}

struct Planted {
    teams: Vec<Team>,
    k: usize,
    budget: Option<usize>,
    /// Users who have a few random links among themselves, and are never worth a place.
    bystanders: usize,
}

impl Planted {
    fn new(k: usize, teams: impl IntoIterator<Item = Team>) -> Self {
        let teams = teams.into_iter().collect();
        Self { teams, k, budget: None, bystanders: 0 }
    }

    fn value(&self, team: &Team, taken: usize) -> f64 {
        let open = 1.0 - (1.0 - f64::from(team.sharing)).powi(taken as i32);
        (taken * team.fans) as f64 / 2.0 - open * (team.gates * team.critics) as f64
    }

    /// With a budget, `k` must be too large to matter.
    fn optimum(&self) -> f64 {
        let room = self.budget.unwrap_or(self.k);
        let mut best = vec![0.0f64; room + 1];
        for team in &self.teams {
            for left in (0..=room).rev() {
                let size = if self.budget.is_some() { team.cost } else { 1 };
                for taken in 1..=team.members.min(left / size) {
                    best[left] = best[left].max(best[left - taken * size] + self.value(team, taken));
                }
            }
        }
        best[room]
    }

    /// Only members may be seeds, apart from the bystanders. Users are numbered at random.
    fn build(&self, seed: u64) -> (Graph, Campaign) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut users, mut edges) = (Vec::<(f64, Option<usize>)>::new(), Vec::new());
        let mut add = |opinion, cost| {
            users.push((opinion, cost));
            users.len() - 1
        };
        for team in &self.teams {
            let gates: Vec<usize> = (0..team.gates).map(|_| add(0.0, None)).collect();
            for &gate in &gates {
                edges.extend((0..team.critics).map(|_| (gate, add(-1.0, None), 1.0)));
            }
            for _ in 0..team.members {
                let member = add(0.0, Some(team.cost));
                edges.extend((0..team.fans).map(|_| (member, add(1.0, None), 0.5)));
                edges.extend(gates.iter().map(|&gate| (member, gate, team.sharing)));
            }
        }
        let bystanders: Vec<usize> =
            (0..self.bystanders).map(|_| add(rng.random_range(-0.5..0.5), Some(9))).collect();
        for &target in &bystanders {
            edges.push((bystanders[rng.random_range(0..bystanders.len())], target, 0.1));
        }
        let mut order: Vec<usize> = (0..users.len()).collect();
        order.shuffle(&mut rng);
        let mut name = vec![0; users.len()];
        (0..).zip(&order).for_each(|(new, &old): (User, _)| name[old] = new);
        let (pairs, chances): (Vec<_>, Vec<_>) =
            edges.iter().map(|&(u, v, p)| ((name[u], name[v]), p)).unzip();
        let graph = Graph::new(users.len(), &pairs, &chances).unwrap();
        let opinions: Vec<f64> = order.iter().map(|&old| users[old].0).collect();
        let excluded: Vec<User> =
            (0..users.len()).filter(|&old| users[old].1.is_none()).map(|old| name[old]).collect();
        let mut campaign = Campaign::new(&opinions, self.k).unwrap().excluding(&excluded).unwrap();
        if let Some(budget) = self.budget {
            let costs: Vec<f64> = order.iter().map(|&old| users[old].1.unwrap_or(0) as f64).collect();
            campaign = campaign.with_budget(&costs, budget as f64).unwrap();
        }
        (graph, campaign)
    }

    #[track_caller]
    fn assert_solved(&self, seed: u64) {
        let ((graph, campaign), run) = (self.build(seed), Run::new(seed));
        let seeds = auto(&graph, &campaign, &Auto::default(), &run).unwrap().seeds;
        let (found, optimum) = (evaluate(&graph, &campaign, &seeds, 20_000, &run).unwrap(), self.optimum());
        assert!(found.net + 3.0 * found.stderr >= 0.98 * optimum, "seed {seed}: {} of {optimum}", found.net);
        assert!(found.net - 5.0 * found.stderr <= optimum + 1e-6, "seed {seed}: {} of {optimum}", found.net);
    }
}

#[test]
fn a_team_that_shares_a_toll_beats_the_users_who_win_alone() {
    let problem = Planted::new(10, [TOLL, singles(10, 6)]);
    assert_eq!(problem.optimum(), 60.0);
    problem.assert_solved(0);
}

#[test]
fn a_review_of_trapped_seeds_returns_the_team_and_a_tight_bound() {
    let ((graph, campaign), run) = (Planted::new(10, [TOLL, singles(10, 6)]).build(0), Run::new(0));
    let trapped: Vec<User> =
        (0..graph.users() as User).filter(|&user| graph.out_edges(user).count() == 6).collect();
    let found = review(&graph, &campaign, &trapped, 0.01, &run).unwrap();
    assert!((60.0..62.0).contains(&found.certificate.upper_bound), "{found:?}");
    let team = found.better_seeds.unwrap();
    assert!(team.len() == 10 && team.iter().all(|&user| graph.out_edges(user).count() == 21));
    assert_eq!(review(&graph, &campaign, &team, 0.01, &run).unwrap().better_seeds, None);
}

#[test]
fn teams_of_any_size_are_found() {
    for members in [2, 3, 30, 200] {
        let team = Team { members, critics: 6 * members, ..TOLL };
        Planted::new(members, [team, singles(members, 6)]).assert_solved(1);
    }
}

#[test]
fn a_team_takes_the_place_of_a_star_when_it_needs_them_all() {
    let team = Team { fans: 200, critics: 800, ..TOLL };
    Planted::new(10, [team, singles(1, 120), singles(100, 6)]).assert_solved(2);
}

#[test]
fn critics_need_be_shared_only_in_part() {
    for (gates, critics, sharing) in [(1, 60, 0.3), (30, 2, 0.3), (100, 1, 0.12)] {
        let team = Team { members: 25, gates, critics, sharing, ..TOLL };
        Planted::new(25, [team, singles(25, 8)]).assert_solved(3);
    }
}

#[test]
fn thousands_of_decoys_do_not_hide_a_team() {
    let hermit = Team { members: 1, fans: 30, critics: 20, ..TOLL };
    let too_few = Team { members: 3, fans: 26, critics: 36, ..TOLL };
    let too_dear = Team { members: 300, fans: 30, critics: 140, ..TOLL };
    let decoys = [vec![hermit; 1500], vec![too_few; 700], vec![too_dear; 3]].concat();
    let problem = Planted::new(10, [TOLL, singles(500, 6)].into_iter().chain(decoys));
    let problem = Planted { bystanders: 125_000, ..problem };
    assert!(problem.build(0).0.users() > 300_000);
    (0..3).for_each(|seed| problem.assert_solved(seed));
}

#[test]
fn many_large_teams_are_all_found() {
    let team = Team { members: 60, fans: 10, critics: 120, sharing: 0.5, ..TOLL };
    Planted::new(600, [team; 14].into_iter().chain([singles(2000, 4)])).assert_solved(5);
}

#[test]
fn the_best_team_is_told_from_hundreds_that_are_nearly_as_good() {
    let near = Team { critics: 50, ..TOLL };
    Planted::new(10, [near; 300].into_iter().chain([TOLL, singles(500, 6)])).assert_solved(6);
}

fn random_teams(rng: &mut Xoshiro256PlusPlus) -> Vec<Team> {
    let team = |_| {
        let (members, fans, gates) =
            (rng.random_range(2..15), rng.random_range(8..30), rng.random_range(1..4));
        let critics = (rng.random_range(0.3..1.1) * (members * fans / 2 / gates) as f64) as usize;
        let (sharing, cost) = ([1.0, 0.6, 0.3][rng.random_range(0..3)], rng.random_range(1..5));
        Team { members, fans, gates, critics, sharing, cost }
    };
    (0..25)
        .map(team)
        .chain([Team { cost: 2, ..singles(60, 4) }, Team { cost: 3, ..singles(3, 14) }])
        .collect()
}

#[test]
fn the_best_mix_of_many_teams_is_found() {
    for seed in 0..20 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Planted::new(rng.random_range(5..60), random_teams(&mut rng)).assert_solved(seed);
    }
}

#[test]
fn the_same_holds_under_a_budget() {
    for seed in 0..20 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let budget = Some(rng.random_range(15..120));
        Planted { budget, ..Planted::new(120, random_teams(&mut rng)) }.assert_solved(seed);
    }
}

/// Under linear thresholds two seeds share a critic only if one can reach the other. So each member leads
/// to the next, and the last to the critics. Whoever seeds the last has paid for everyone.
#[test]
fn a_chain_of_members_is_found_under_linear_thresholds() {
    let (members, decoys, fans, critics, link) = (12, 500, 20, 100, 0.9);
    let (mut opinions, mut edges) = (vec![0.0; members + decoys], Vec::new());
    edges.extend((1..members).map(|member| (member - 1, member, link)));
    let own = (0..members + decoys).map(|user| (user, if user < members { fans } else { 1 }, 1.0, 0.5));
    for (source, count, opinion, weight) in own.chain([(members - 1, critics, -1.0, 1.0)]) {
        edges.extend((opinions.len()..opinions.len() + count).map(|target| (source, target, weight)));
        opinions.extend(vec![opinion; count]);
    }
    let (pairs, weights): (Vec<_>, Vec<_>) =
        edges.iter().map(|&(u, v, w)| ((u as User, v as User), w)).unzip();
    let graph = Graph::new(opinions.len(), &pairs, &weights).unwrap();
    let graph = graph.with_diffusion(Diffusion::LinearThreshold).unwrap();
    let others: Vec<User> = ((members + decoys) as User..opinions.len() as User).collect();
    let (campaign, run) = (Campaign::new(&opinions, 8).unwrap().excluding(&others).unwrap(), Run::new(0));
    let chain = |seeds: &[User]| {
        let mut active = 0.0;
        let reach = |member| {
            active = if seeds.contains(&member) { 1.0 } else { active * f64::from(link) };
            active
        };
        (0..members as User).map(reach).sum::<f64>() * fans as f64 / 2.0 - active * critics as f64
    };
    let subset = |bits: u32| (0..members as User).filter(|user| bits >> user & 1 == 1).collect::<Vec<_>>();
    let with_decoys = |bits: u32| chain(&subset(bits)) + f64::from(8 - bits.count_ones()) / 2.0;
    let best =
        (0..1u32 << members).filter(|bits| bits.count_ones() <= 8).map(with_decoys).fold(0.0, f64::max);
    let seeds = auto(&graph, &campaign, &Auto::default(), &run).unwrap().seeds;
    let found = chain(&seeds) + seeds.iter().filter(|&&seed| seed >= members as User).count() as f64 / 2.0;
    assert!(found >= 0.98 * best, "{found} of {best}");
}

/// As under interest, where a few users are likely to take an item up, and most are not.
#[test]
fn many_faint_opinions_weigh_what_they_should_beside_a_few_strong_ones() {
    // Users 0 to 2 have no opinion. 0 reaches the fan 3; 1 and 2 reach a crowd each, and 2 the critic 4 too.
    for (faint, best) in [(0.00097, 0), (0.00103, 1), (0.0011, 2)] {
        let crowd =
            |first: User, size: User, source: User| (first..first + size).map(move |user| (source, user));
        let edges: Vec<_> = crowd(5, 1000, 1).chain(crowd(1005, 1950, 2)).chain([(0, 3), (2, 4)]).collect();
        let graph = Graph::new(2955, &edges, &vec![0.4; edges.len()]).unwrap();
        let opinions = [&[0.0, 0.0, 0.0, 1.0, -1.0][..], &[faint; 2950]].concat();
        let campaign = Campaign::new(&opinions, 1).unwrap().excluding(&[3]).unwrap();
        for seed in 0..3 {
            let found = auto(&graph, &campaign, &Auto::default(), &Run::new(seed)).unwrap();
            assert_eq!(found.seeds, [best], "at {faint}");
        }
    }
}

/// Such sets are so large that a first sample has only some of the roots,
/// and each of those looks like a prize.
#[test]
fn small_gains_beside_a_large_acyclic_cascade_are_not_lost_to_the_choice_of_roots() {
    for seed in 0..8 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let cite = |user: User| (rng.random_range(user.saturating_sub(200)..user), user);
        let edges: Vec<_> = (5..4000).flat_map(|user| [user; 5]).map(cite).collect();
        let graph = Graph::new(4000, &edges, &vec![0.4; edges.len()]).unwrap();
        let (campaign, run) = (Campaign::new(&[1.0; 4000], 10).unwrap(), Run::new(seed));
        let worth = |seeds: &[User]| evaluate(&graph, &campaign, seeds, 10_000, &run).unwrap().net;
        let found = worth(&auto(&graph, &campaign, &Auto::default(), &run).unwrap().seeds);
        let floor = worth(&degree_discount(&graph, &campaign).unwrap());
        assert!(found > floor - 3.0, "{found} against {floor}, with the seed {seed}");
    }
}

/// A sample with only some of the roots cannot tell the first few users apart.
#[test]
fn a_long_chain_is_seeded_at_its_head() {
    for seed in 0..4 {
        let mut order: Vec<User> = (0..20_000).collect();
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let edges: Vec<_> = order.windows(2).map(|pair| (pair[0], pair[1])).collect();
        let graph = Graph::new(order.len(), &edges, &vec![1.0; edges.len()]).unwrap();
        let campaign = Campaign::new(&vec![1.0; order.len()], 10).unwrap();
        assert_eq!(auto(&graph, &campaign, &Auto::default(), &Run::new(seed)).unwrap().seeds, [order[0]]);
    }
}

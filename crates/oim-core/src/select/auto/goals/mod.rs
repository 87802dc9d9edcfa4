//! Goals other than the most net opinion: a target, profit, fairness,
//! and several items that share their seeds out.
//!
//! Each is a score over the values of a few campaigns on one sample, and one [search](search) serves them
//! all. Samples grow in stages on `auto`'s schedule,
//! until seeds score on a fresh sample what they did on their own.

mod board;
mod kind;
mod search;

use self::board::Board;
pub use self::kind::Goal;
use self::search::Effort;
use super::schedule::Schedule;
use crate::diffusion::Sentinels;
use crate::error::require;
use crate::goal::flagged;
use crate::run::Stream;
use crate::sample::{Focus, Stage, choice};
use crate::{Auto, Campaign, Error, Graph, Run, Selection, User, evaluate};

/// Seeds for a target are tried in this many simulations of their own, and topped up at most this often.
const TOP_UP: (usize, u64) = (2048, 4);

impl Goal {
    /// The best seeds found, for each campaign if the goal is [`Self::Exclusive`].
    /// The limits are the first campaign's.
    pub fn pursue(
        self,
        graph: &Graph,
        campaigns: &[Campaign],
        settings: &Auto,
        run: &Run,
    ) -> Result<Vec<Selection>, Error> {
        self.check(campaigns)?;
        let (run, (sampled, posed)) =
            (&settings.time_limit.map_or(*run, |limit| run.with_time_limit(limit)), graph.pose(campaigns)?);
        choice::require_shared(&posed)?;
        let sampler = &*choice::cheapest(sampled, &posed, false, run);
        let mut schedule = Schedule::start(*settings, sampler.tuning(), sampled, 1, run);
        let mut focus = Focus {
            kept: posed[0].limits.excluded.iter().map(|&barred| !barred).collect(),
            sentinels: Sentinels::new(),
        };
        let mut stage =
            Stage { rounds: schedule.first_rounds(sampler), round_work: sampler.tuning().round_work, key: 0 };
        let (mut found, mut score) = (Vec::<Selection>::new(), None::<f64>);
        for index in 0.. {
            stage.key = Stream::Auto.key(run.seed, index);
            let Some(sample) = schedule.draw(sampler, stage, &focus, index == 0, run)? else { break };
            let candidates = flagged(&focus.kept);
            let mut board = Board::new(self, &sample, &posed, &candidates, run);
            let position = |user: &User| candidates.partition_point(|other| other < user) as User;
            let earlier: Vec<Vec<User>> =
                found.iter().map(|found| found.seeds.iter().map(position).collect()).collect();
            board.set(&earlier);
            let gap = score.map_or(f64::INFINITY, |score| board.gap_from(score));
            let rng = &mut Stream::Probe.rng(stage.key, 1);
            search::improve(&mut board, Effort::Quick, rng);
            score = Some(board.score());
            focus.kept.fill(false);
            board
                .contenders()
                .into_iter()
                .for_each(|user| focus.kept[candidates[user as usize] as usize] = true);

            let bytes = run.total(sample.store.bytes(&focus.kept) as i64) as f64;
            let wanted = schedule.wanted_after(sample.rounds, gap, 1.0, sample.round_work, bytes);
            let next = wanted
                .filter(|_| !schedule.is_stable(gap))
                .and_then(|wanted| schedule.grant(wanted, sample.rounds, bytes, run));
            let users =
                |list: &[User]| list.iter().map(|&user| candidates[user as usize]).collect::<Vec<_>>();
            if next.is_none() {
                search::improve(&mut board, Effort::Thorough, rng);
                for attempt in 0..TOP_UP.1 {
                    // Seeds do better on the sample that chose them than on any other.
                    let Self::Target(target) = self else { break };
                    let fresh = run.silent().reseeded(Stream::Auto.key(run.seed, u64::MAX - attempt));
                    let tried = evaluate(graph, &campaigns[0], &users(&board.lists[0]), TOP_UP.0, &fresh)?;
                    if !search::top_up(&mut board, target - (tried.net - tried.stderr)) {
                        break;
                    }
                }
            }
            let selection = |list: Vec<User>| Selection {
                sets: Some(sample.sets),
                stable: Some(schedule.is_stable(gap)),
                ..users(&list).into()
            };
            found = board.in_order().into_iter().map(selection).collect();
            let Some(rounds) = next else { break };
            stage = Stage { rounds, round_work: sample.round_work, key: 0 };
        }
        let truncated = schedule.truncated || run.is_late();
        Ok(found.into_iter().map(|found| Selection { truncated, ..found }).collect())
    }

    fn check(self, campaigns: &[Campaign]) -> Result<(), Error> {
        let is_money = matches!(self, Self::Target(_) | Self::Profit(_));
        let count = campaigns.len();
        require(
            "the number of campaigns",
            count as f64,
            count == 1 || count > 1 && !is_money,
            "1, or more if the goal is not about money",
        )?;
        let limits = &campaigns[0].limits;
        match self {
            Self::Target(target) => {
                require("the target", target, target > 0.0 && target.is_finite(), "above 0")?
            }
            Self::Profit(margin) => {
                require("the margin", margin, margin > 0.0 && margin.is_finite(), "above 0")?
            }
            _ => 0.0,
        };
        Err(Error::Unsupported(match self {
            _ if limits.exact && is_money => {
                "a target or a margin settles the number of seeds, so it does not go with exactly-k"
            }
            _ if limits.exact && limits.has_budget() => {
                "with fair or exclusive, exactly-k does not go with a budget"
            }
            Self::Profit(_) if !limits.has_budget() => "a margin needs costs",
            Self::Exclusive if !limits.included.is_empty() && count > 1 => {
                "exclusive does not go with included users, who would seed every item"
            }
            _ => return Ok(()),
        }))
    }
}

//! A backtest forward in time: plans are made from the past alone, and scored by what users then did.

use std::cmp::Reverse;

use anyhow::Result;
use oim_core::{Auto, Campaign, Centrality, Graph, Selector, User, Weights, evaluate};
use oim_data::internal::{day_of, start_of_day};
use oim_data::{Dataset, LinkValues, Links, Rating, read_users};
use oim_gnn::Device;
use serde::Serialize;

use crate::failure::bad_input;
use crate::options::{Backtest, OpinionKind, OpinionOptions, Span};
use crate::output::Text;
use crate::pipeline::Context;
use crate::pipeline::load::opinions::{Item, Judge, Valuation};
use crate::pipeline::load::uptake::Reaching;

pub const OURS: &str = "our seeds";
const CUTS: [&str; 3] = ["70%", "80%", "90%"];
/// Lists differ by far more than this leaves undone.
const EPSILON: f64 = 0.02;
const SIMULATIONS: usize = 1000;

/// One list for one item.
#[derive(Debug, Clone, Serialize)]
pub struct Score {
    pub cut: String,
    pub item: Text,
    pub list: Text,
    /// The later adopters whom it reaches and who liked the item, less those who did not.
    pub net: f64,
}

/// One cut, over all its items.
#[derive(Debug, Clone, Serialize)]
pub struct Cut {
    pub cut: String,
    pub period: String,
    pub items: usize,
    /// By users who had been active before the cut.
    pub adoptions: usize,
    pub forecast: Option<f64>,
    /// The items whose adoptions lay within the forecast's 90% interval.
    pub within_interval: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Forward {
    pub cuts: Vec<Cut>,
    pub scores: Vec<Score>,
    pub k: usize,
}

struct History<'a> {
    options: &'a Backtest,
    data: Dataset,
    links: Links,
    /// Of each rating, and the same in order.
    times: Vec<f64>,
    sorted: Vec<f64>,
    in_seconds: bool,
    lists: Vec<(String, Vec<User>)>,
}

pub fn run(options: &Backtest, context: &Context) -> Result<Forward> {
    context.warn_of(options.data.check(&options.format, &["actions", "seeds"])?);
    if options.k == 0 || options.items == 0 {
        return Err(bad_input!("-k and --items must be at least 1"));
    }
    let mut sources = options.data.sources(&options.format, LinkValues::Keep, context)?;
    sources.times = options.data.timed(&sources, &options.format)?;
    let data = context.load(&sources)?;
    let needs = "a backtest needs a network, and --ratings with a column of times; --columns \
                 actions=USER,ITEM,TIME names it";
    let times = data
        .rating_times()
        .filter(|_| !data.network.edges.is_empty())
        .ok_or_else(|| bad_input!("{needs}"))?;
    let (mut sorted, mut lists) = (times.clone(), Vec::new());
    sorted.sort_by(f64::total_cmp);
    for source in &options.seeds {
        let (seeds, reading) = read_users(&options.format.input("seeds", source, false)?, &data.users)?;
        context.report(&reading)?;
        if seeds.len() != options.k {
            context.warn(format_args!(
                "{}: it has {} seeds, and the other lists up to {}; -k changes that",
                reading.file,
                seeds.len(),
                options.k
            ));
        }
        lists.push((reading.file, seeds));
    }
    let in_seconds = data.times.as_ref().is_some_and(|times| times.in_seconds);
    let history = History { options, data, links: sources.links, times, sorted, in_seconds, lists };
    let cuts =
        if options.cut.is_empty() { CUTS.to_vec() } else { options.cut.iter().map(String::as_str).collect() };
    let mut windows = cuts.into_iter().map(|cut| history.window(cut, context)).collect::<Result<Vec<_>>>()?;
    windows.sort_by(|a, b| a.0.total_cmp(&b.0));
    windows.dedup();
    if windows.windows(2).any(|pair| pair[0].1 > pair[1].0) {
        context.warn(
            "the periods of the cuts overlap, so some adoptions count twice and the intervals are too narrow",
        );
    }
    let (device, mut forward) =
        (options.train.open_device(context)?, Forward { k: options.k, ..Forward::default() });
    windows.into_iter().try_for_each(|window| history.test(window, &device, &mut forward, context))?;
    Ok(forward)
}

impl History<'_> {
    /// The last known moment, and the last of the campaign.
    fn window(&self, cut: &str, context: &Context) -> Result<(f64, f64)> {
        let (sorted, last) = (&self.sorted, self.sorted[self.sorted.len() - 1]);
        let at = |count: usize| sorted[count.clamp(1, sorted.len()) - 1];
        let share = cut
            .strip_suffix('%')
            .and_then(|share| share.parse::<f64>().ok())
            .map(|share| (share / 100.0 * sorted.len() as f64) as usize);
        let moment = if self.in_seconds { start_of_day(cut).map(|day| day - 1e-3) } else { None };
        let moment = share.map(at).or(moment).or(cut.parse().ok());
        let moment = moment.filter(|moment| (sorted[0]..last).contains(moment)).ok_or_else(|| {
            let [first, last] = [sorted[0], last].map(|time| day_of(time, self.in_seconds));
            bad_input!(
                "the cut {cut:?} must lie between {first} and {last}, and be written as they are or as a \
                 share like 80%"
            )
        })?;
        let end = match (self.options.period, share) {
            (Some(period), _) => moment + period.on_clock(self.in_seconds)?,
            (_, Some(known)) => {
                at(known + sorted.len() / 10).max(at(sorted.partition_point(|&time| time <= moment) + 1))
            }
            _ => at(sorted.partition_point(|&time| time <= moment) + sorted.len().div_ceil(10)),
        };
        if end > last {
            context.warn(format_args!(
                "after the cut {cut} the data ends within {}, so that is its period",
                Span::of(last - moment, self.in_seconds)
            ));
        }
        Ok((moment, end.min(last)))
    }

    fn during(&self, start: f64, end: f64) -> impl Iterator<Item = Rating> {
        self.data
            .ratings
            .iter()
            .zip(&self.times)
            .filter(move |&(_, &time)| start < time && time <= end)
            .map(|(rating, _)| *rating)
    }

    fn test(
        &self,
        (moment, end): (f64, f64),
        device: &Device,
        forward: &mut Forward,
        context: &Context,
    ) -> Result<()> {
        let (options, cut, run) = (
            self.options,
            day_of(moment + if self.in_seconds { 1e-3 } else { 0.0 }, self.in_seconds),
            context.local_run(),
        );
        context.note(format_args!("Cutting at {cut}"));
        let mut past = Dataset::clone(&self.data);
        past.ratings = self.during(f64::MIN, moment).collect();
        past.times.iter_mut().for_each(|times| times.rows.retain(|row| row.time <= moment));
        if let Links::Jaccard(jaccard) = &self.links {
            past.network = jaccard.network(&past.ratings, context.progress())?;
        }
        let (model, period) = (
            options.train.train(&past, device.clone(), None, context)?.0,
            Span::of(end - moment, self.in_seconds),
        );
        let rule = OpinionOptions {
            tau: options.tau,
            neutral: Some(options.neutral),
            period: model.usual_period().map(|_| period),
            ..OpinionOptions::default()
        };
        let (judge, edges) = (Judge::new(&model, &rule)?, &past.network.edges);
        let cascade = || Weights::Cascade.assign(past.users.len(), edges);
        let graph = Graph::new(
            past.users.len(),
            edges,
            &past.network.probabilities.clone().map_or_else(cascade, Ok)?,
        )?;

        let (mut activity, mut paces) = (vec![None::<f64>; past.users.len()], vec![0; past.items.len()]);
        for row in past.times.iter().flat_map(|times| &times.rows) {
            *activity[row.user as usize].get_or_insert_default() +=
                ((row.time - moment) / (end - moment)).exp();
        }
        self.during(2.0 * moment - end, moment).for_each(|rating| paces[rating.item as usize] += 1);
        let mut items: Vec<u32> = (0..paces.len() as u32).filter(|&item| paces[item as usize] > 0).collect();
        items.sort_by_key(|&item| Reverse(paces[item as usize]));
        items.truncate(options.items);
        let mut active: Vec<User> = (0..activity.len() as User).collect();
        active.sort_by_key(|&user| Reverse(activity[user as usize].map(f64::to_bits)));

        let (auto, everyone) = (Auto::new(EPSILON)?, Campaign::new(&vec![1.0; past.users.len()], options.k)?);
        let (mut names, mut lists): (Vec<&str>, Vec<Vec<User>>) = [
            (OURS, Vec::new()),
            ("the most followed", Centrality::Degree.select(&graph, &everyone, &run)?.seeds),
            ("the most recently active", everyone.first_allowed(active)),
            ("reach alone", auto.select(&graph, &everyone, &run)?.seeds),
        ]
        .into_iter()
        .unzip();
        names.extend(self.lists.iter().map(|list| list.0.as_str()));
        lists.extend(self.lists.iter().map(|list| list.1.clone()));

        let mut found = Cut {
            cut: cut.clone(),
            period: period.to_string(),
            items: items.len(),
            adoptions: 0,
            forecast: None,
            within_interval: None,
        };
        for item in items {
            let views = judge.views_of(Item::Known(item), Valuation::Interest(Reaching::Finds), 1.0)?;
            lists[0] = auto.select(&graph, &Campaign::new(&views.opinions, options.k)?, &run)?.seeds;
            let (mut truth, mut adopters) = (vec![0.0; past.users.len()], 0);
            for rating in self
                .during(moment, end)
                .filter(|rating| rating.item == item && activity[rating.user as usize].is_some())
            {
                truth[rating.user as usize] = judge.opinion(OpinionKind::Threshold, rating.value.into());
                adopters += 1;
            }
            found.adoptions += adopters as usize;
            if let Some((uptake, foreseen)) =
                views.uptake.as_ref().and_then(|uptake| Some((uptake, uptake.forecast?)))
            {
                *found.forecast.get_or_insert_default() += uptake.interest.chances.iter().sum::<f64>();
                *found.within_interval.get_or_insert_default() +=
                    usize::from((foreseen.interval[0]..=foreseen.interval[1]).contains(&adopters));
            }
            let truth = Campaign::new(&truth, 0)?;
            for (name, seeds) in names.iter().zip(&lists) {
                let net = evaluate(&graph, &truth, seeds, SIMULATIONS, &run)?.net;
                forward.scores.push(Score {
                    cut: cut.clone(),
                    item: past.items.name(item).into(),
                    list: (*name).into(),
                    net,
                });
            }
        }
        forward.cuts.push(found);
        Ok(())
    }
}

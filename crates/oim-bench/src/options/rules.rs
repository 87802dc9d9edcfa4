//! Which settings go together. The pipeline applies these rules, so they hold for flags,
//! Python and Rust alike.
//!
//! A check fails on settings that contradict each other. It returns a warning for each that changes nothing,
//! which usually means that another was forgotten.

use anyhow::Result;
use oim_core::MAX_SIMULATIONS;

use super::data::{FILES, split_file, split_filter};
use super::{
    Algorithm, DataOptions, DiffusionModel, Files, FormatOptions, OpinionOptions, ProblemOptions, Request,
    Span, SpreadOptions, WeightScheme,
};
use crate::failure::bad_input;

/// The tables that are read once a problem stands.
pub const READ_LATER: [&str; 4] = ["costs", "include", "exclude", "seeds"];

/// A setting's name, and whether it is given.
type Given = (&'static str, bool);

/// Where a problem's users and opinions come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Files,
    Model,
    /// A problem that is already built, and whether its users have opinions of their own.
    Built {
        has_opinions: bool,
    },
}

fn refuse_beside((name, given): Given, others: &[Given]) -> Result<()> {
    match others.iter().find(|other| given && other.1) {
        Some((other, _)) => Err(bad_input!("--{name} cannot be used with --{other}")),
        None => Ok(()),
    }
}

fn idle(when: bool, why: &str, settings: &[Given]) -> Vec<String> {
    settings
        .iter()
        .filter(|setting| when && setting.1)
        .map(|(name, _)| format!("--{name} has no effect {why}"))
        .collect()
}

impl DataOptions {
    fn network(&self) -> [Given; 7] {
        [
            ("dataset", self.dataset.is_some()),
            ("ratings", self.ratings.is_some()),
            ("graph", self.graph.is_some()),
            ("trust", self.trust.is_some()),
            ("jaccard", self.jaccard.is_some()),
            ("undirected", self.undirected),
            ("reversed", self.reversed),
        ]
    }

    fn check_alone(&self) -> Result<Vec<String>> {
        let [dataset, ratings, graph, trust, _, undirected, reversed] = self.network();
        let scale = ("scale", !self.scale.is_empty());
        refuse_beside(("implicit", self.implicit), &[scale])?;
        refuse_beside(reversed, &[undirected])?;
        let links =
            idle(!(graph.1 || trust.1 || dataset.1), "without --graph or --trust", &[undirected, reversed]);
        Ok([links, idle(!(ratings.1 || dataset.1), "without --ratings", &[scale])].concat())
    }

    /// Checks the data of a command whose own tables are `others`.
    pub(crate) fn check(&self, format: &FormatOptions, others: &[&'static str]) -> Result<Vec<String>> {
        // Test ratings are laid out like those for training.
        let given =
            [&self.given()[..], others, if others.contains(&"test") { &["ratings"] } else { &[] }].concat();
        let has_main = given.iter().any(|&file| file != "titles");
        Ok([self.check_alone()?, format.idle(&given, has_main, &[])].concat())
    }
}

impl ProblemOptions {
    /// A setting that has a default is given if it `differs` from that, or was written out.
    fn setting(&self, name: &'static str, differs: bool) -> Given {
        (name, differs || self.stated.0.contains(&name.replace('-', "_")))
    }

    pub(crate) fn check(&self, origin: Origin) -> Result<Vec<String>> {
        let (Self { data, rule, spread, .. }, usual) = (self, OpinionOptions::default());
        let (has_model, opinions) =
            (origin == Origin::Model, ("opinions", self.opinion_tables().next().is_some()));
        let predictions = ("predictions", rule.predictions.is_some());
        refuse_beside(
            predictions,
            &[opinions, ("model", has_model), ("influence", spread.influence.is_some())],
        )?;
        let subjects = [
            ("item", !self.item.is_empty()),
            ("like", !self.like.is_empty()),
            ("early", self.early.is_some()),
        ];
        refuse_beside(
            ("model", has_model),
            &[&data.network()[..], &[("implicit", data.implicit), opinions]].concat(),
        )?;
        refuse_beside(
            ("influence", spread.influence.is_some()),
            &[&data.network()[..], &[("weights", self.weights.is_some())]].concat(),
        )?;
        refuse_beside(subjects[0], &subjects[1..2])?;
        if self.item.len() > 1 && self.early.is_some() {
            return Err(bad_input!("--early goes with one --item, not several"));
        }
        refuse_beside(
            ("interest", rule.interest),
            &[("diffusion ic-n", spread.diffusion == DiffusionModel::IcN), ("contain", spread.contain)],
        )?;
        match subjects.iter().skip(predictions.1.into()).find(|subject| subject.1) {
            None if has_model => {
                return Err(bad_input!("with --model, one of --item, --like and --early is required"));
            }
            Some((name, _)) if !has_model => return Err(bad_input!("--{name} needs --model")),
            _ if rule.interest && !has_model => return Err(bad_input!("--interest needs --model")),
            _ => {}
        }
        let kinds =
            [self.setting("opinion", rule.opinion != usual.opinion), ("known-ratings", rule.known_ratings)];
        let thresholds = [
            self.setting("tau", rule.tau != usual.tau),
            self.setting("neutral", rule.neutral != usual.neutral),
        ];
        let has_critics = has_model
            || predictions.1
            || spread.diffusion == DiffusionModel::IcN
            || opinions.1
            || origin == Origin::Built { has_opinions: true };
        let given = [
            data.given(),
            self.given(),
            rule.given(),
            spread.given(),
            Vec::from_iter(opinions.1.then_some(opinions.0)),
        ]
        .concat();
        let has_main = data.given().iter().any(|&file| file != "titles" || has_model);
        Ok([
            DataOptions {
                scale: if predictions.1 { Vec::new() } else { data.scale.clone() },
                ..data.clone()
            }
            .check_alone()?,
            spread.check()?,
            idle(
                self.weights != Some(WeightScheme::Trivalency),
                "without --weights trivalency",
                &[("weights-seed", spread.weights_seed.is_some())],
            ),
            idle(
                spread.influence.is_some()
                    || self.weights.is_some_and(|weights| weights > WeightScheme::CosineCascade),
                "without cosine weights",
                &[("user-vectors", spread.user_vectors.is_some())],
            ),
            idle(
                spread.contain || spread.quality.is_some(),
                "with --contain or --quality, where all users are alike",
                &[opinions, predictions, subjects[0]],
            ),
            idle(!has_model && !predictions.1, "without --model", &thresholds),
            idle(
                self.weights != Some(WeightScheme::Uniform),
                "without --weights uniform",
                &[self.setting("probability", spread.probability != SpreadOptions::default().probability)],
            ),
            idle(
                !has_model,
                "without --model",
                &[&kinds[..], &[("horizon", rule.horizon.is_some()), ("period", rule.period.is_some())]]
                    .concat(),
            ),
            idle(rule.interest, "with --interest", &kinds),
            idle(
                !has_critics,
                "when nobody is a critic",
                &[self.setting("negative-weight", spread.negative_weight != 1.0)],
            ),
            self.format.idle(&given, has_main, &READ_LATER),
        ]
        .concat())
    }

    /// The settings that an exported problem does not hold.
    pub(crate) fn idle_in_export(&self) -> Vec<String> {
        let spread = &self.spread;
        let settings = [
            self.setting("negative-weight", spread.negative_weight != 1.0),
            self.setting("simulations", spread.simulations != SpreadOptions::default().simulations),
            ("acceptance", spread.acceptance.is_some()),
            ("default-acceptance", spread.default_acceptance.is_some()),
            ("sensitivity", self.sensitivity.is_some()),
            ("deadline", spread.deadline.is_some()),
            ("rival", spread.rival.is_some()),
            ("values", spread.values.is_some()),
        ];
        idle(true, "on what is exported", &settings)
    }
}

impl SpreadOptions {
    pub(crate) fn check(&self) -> Result<Vec<String>> {
        let talks = self.diffusion == DiffusionModel::IcN;
        match self.deadline {
            _ if self.contain && self.rival.is_none() => Err(bad_input!("--contain needs --rival")),
            _ if self.quality.is_some() && !talks => Err(bad_input!("--quality needs --diffusion ic-n")),
            Some(Span::Count(steps)) if steps.fract() != 0.0 => {
                Err(bad_input!("--deadline takes a whole number of steps, or a time like 14d"))
            }
            _ => Ok(idle(
                self.contain,
                "with --contain, since dislike blocks a rival as praise does",
                &[("diffusion ic-n", talks)],
            )),
        }
    }
}

impl Request {
    /// It needs no data, so a caller may ask before loading any.
    pub(crate) fn check(&self, spread: &SpreadOptions) -> Result<Vec<String>> {
        let Self { algorithm, accuracy, .. } = self;
        accuracy.sandwich()?;
        accuracy.auto()?;
        if spread.simulations > MAX_SIMULATIONS {
            let count = spread.simulations;
            return Err(bad_input!(
                "the number of simulations must be at most {MAX_SIMULATIONS}, but is {count}"
            ));
        }
        if accuracy.time_limit.is_some() && *algorithm != Algorithm::Auto {
            return Err(bad_input!("--time-limit works only with --algorithm auto"));
        }
        let (goal, campaign) = (&self.goal, &self.campaign);
        if self.k.is_none() && campaign.budget.is_none() && !goal.is_about_money() {
            return Err(bad_input!("-k or --budget is required, or else --target or --margin"));
        }
        let goals = [
            ("target", goal.target.is_some()),
            ("margin", goal.margin.is_some()),
            ("fair", goal.fair),
            ("exclusive", goal.exclusive),
        ];
        for (at, &given) in goals.iter().enumerate() {
            refuse_beside(given, &goals[at + 1..])?;
            refuse_beside(
                given,
                &[
                    ("algorithm, other than auto", *algorithm != Algorithm::Auto),
                    ("certify", self.certify && at > 1),
                ],
            )?;
        }
        refuse_beside(goals[2], &[("only", goal.only.is_some())])?;
        if goal.margin.is_some() && campaign.costs.is_none() && campaign.default_cost.is_none() {
            return Err(bad_input!("--margin needs --costs or --default-cost"));
        }
        if goal.control.is_some_and(|share| !(share > 0.0 && share < 1.0)) {
            return Err(bad_input!("--control takes a share between 0 and 1"));
        }

        let samples = matches!(
            algorithm,
            Algorithm::Auto | Algorithm::Sandwich | Algorithm::Imm | Algorithm::Greedy | Algorithm::OpimC
        );
        Ok([
            idle(self.k.is_none(), "without -k", &[("exactly-k", self.campaign.exactly_k)]),
            idle(
                !samples,
                "on an algorithm that draws no samples",
                &[("epsilon", accuracy.epsilon.is_some())],
            ),
            idle(
                !self.certify
                    && !matches!(algorithm, Algorithm::Sandwich | Algorithm::Greedy | Algorithm::OpimC),
                "without --certify or --algorithm sandwich",
                &[("delta", accuracy.delta.is_some())],
            ),
        ]
        .concat())
    }
}

impl FormatOptions {
    /// Each setting's name, with the table that it is for; empty for the main one.
    pub(crate) fn aims(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let valued = [("columns", &self.columns), ("separator", &self.separator), ("read-as", &self.read_as)];
        let valued = valued
            .into_iter()
            .flat_map(|(name, values)| values.iter().map(move |value| (name, split_file(value).0)));
        let bare = [("header", &self.header), ("no-header", &self.no_header)];
        let exact = self.exact_ids.iter().filter(|file| !file.is_empty()).map(|file| ("exact-ids", &**file));
        valued.chain(exact).chain(self.r#where.iter().map(|filter| ("where", split_filter(filter).0))).chain(
            bare.into_iter().flat_map(|(name, files)| files.iter().map(move |file| (name, file.as_str()))),
        )
    }

    /// Warnings of settings for tables that are neither `given` nor read `later`.
    pub(crate) fn idle(&self, given: &[&str], has_main: bool, later: &[&str]) -> Vec<String> {
        let unaimed = self.aims().filter(|aim| aim.1.is_empty() && !has_main);
        let mut warnings: Vec<String> = unaimed
            .map(|(name, _)| format!("--{name} has no effect unless it names its file, as in opinions=…"))
            .collect();
        warnings.extend(
            self.idle_among(
                &FILES.into_iter().filter(|file| !later.contains(file)).collect::<Vec<_>>(),
                given,
            ),
        );
        warnings
    }

    /// Warnings of settings for those of `files` that are not `given`.
    pub(crate) fn idle_among(&self, files: &[&str], given: &[&str]) -> Vec<String> {
        let missing = self.aims().filter(|(_, file)| files.contains(file) && !given.contains(file));
        missing.map(|(name, file)| format!("--{name} has no effect without --{file}")).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::{Context, Problem};

    #[test]
    fn a_rust_caller_who_gives_a_model_and_opinions_is_refused_before_any_file_is_read() {
        let options = ProblemOptions {
            model: Some("none.oim".into()),
            item: vec!["3".into()],
            opinions: Some("none.csv".into()),
            ..ProblemOptions::default()
        };
        let error = Problem::load(&options, &Context::new(0)).unwrap_err();
        assert_eq!(error.to_string(), "--model cannot be used with --opinions");
    }
}

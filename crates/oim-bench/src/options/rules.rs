//! Which settings go together. The pipeline applies these rules, so they hold for flags, Python and Rust alike.
//!
//! A check fails on settings that contradict each other. It returns a warning for each that changes nothing,
//! which usually means that another was forgotten.

use anyhow::Result;
use oim_core::MAX_SIMULATIONS;

use super::data::{FILES, split_file, split_filter};
use super::{
    Algorithm, DataOptions, Files, FormatOptions, OpinionOptions, ProblemOptions, Request, SpreadOptions,
    WeightScheme,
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
        let (has_model, opinions) = (origin == Origin::Model, ("opinions", self.opinions.is_some()));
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
        refuse_beside(subjects[0], &subjects[1..])?;
        match subjects.iter().find(|subject| subject.1) {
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
            ("horizon", rule.horizon.is_some()),
        ];
        let has_critics = has_model || opinions.1 || origin == Origin::Built { has_opinions: true };
        let given = [data.given(), self.given(), spread.given()].concat();
        let has_main = data.given().iter().any(|&file| file != "titles" || has_model);
        Ok([
            data.check_alone()?,
            idle(
                self.weights != Some(WeightScheme::Uniform),
                "without --weights uniform",
                &[self.setting("probability", spread.probability != SpreadOptions::default().probability)],
            ),
            idle(!has_model, "without --model", &[&kinds[..], &thresholds].concat()),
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
        ];
        idle(true, "on what is exported", &settings)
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
        if self.k.is_none() && self.campaign.budget.is_none() {
            return Err(bad_input!("-k or --budget is required"));
        }

        let samples = !matches!(algorithm, Algorithm::Random | Algorithm::DegreeDiscount);
        Ok([
            idle(self.k.is_none(), "without -k", &[("exactly-k", self.campaign.exactly_k)]),
            idle(
                !samples,
                "on an algorithm that draws no samples",
                &[("epsilon", accuracy.epsilon.is_some())],
            ),
            idle(
                !self.certify && *algorithm != Algorithm::Sandwich,
                "without --certify or --algorithm sandwich",
                &[("delta", accuracy.delta.is_some())],
            ),
        ]
        .concat())
    }
}

impl FormatOptions {
    /// Each setting's name, with the table that it is for; empty for the main one.
    fn aims(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let valued = [("columns", &self.columns), ("separator", &self.separator), ("read-as", &self.read_as)];
        let valued = valued
            .into_iter()
            .flat_map(|(name, values)| values.iter().map(move |value| (name, split_file(value).0)));
        let bare = [("header", &self.header), ("no-header", &self.no_header)];
        valued.chain(self.r#where.iter().map(|filter| ("where", split_filter(filter).0))).chain(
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

//! A problem's settings, resolved once and before any file is read, into types that cannot disagree.
//!
//! Resolving fails on settings that contradict each other, and warns of each that changes nothing, which usually
//! means that another was forgotten. The command, configs, Python and Rust all come through here.

use std::path::PathBuf;

use anyhow::Result;
use oim_core::internal::MAX_SIMULATIONS;
use oim_core::{Campaign, Diffusion};

use super::flags::{Given, is_of_problem};
use super::{
    DataOptions, DiffusionModel, FormatOptions, OpinionOptions, ProblemOptions, Source, Span, SpreadOptions,
    WeightScheme,
};
use crate::failure::bad_input;

/// The flags that say where a network's links come from.
const LINKS: [&str; 8] =
    ["dataset", "ratings", "implicit", "graph", "trust", "jaccard", "undirected", "reversed"];

/// What a caller brings beside the settings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Base {
    Nothing,
    Model,
    /// A network that is already built, and whether any of its users is a critic.
    #[cfg(feature = "python")]
    Network {
        has_critics: bool,
    },
}

#[derive(Debug)]
pub(crate) struct Spec {
    pub origin: Origin,
    pub weights: Option<WeightScheme>,
    pub spread: Spread,
    /// The folders of earlier waves.
    pub after: Vec<PathBuf>,
    pub groups: Option<Source>,
    pub names: Option<Source>,
    pub format: FormatOptions,
    pub trace: bool,
    pub sensitivity: Option<f64>,
    pub warnings: Vec<String>,
}

/// Where the links and the opinions come from. Without a table of opinions, everyone is a fan.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a call has only one")]
pub(crate) enum Origin {
    Graph {
        data: DataOptions,
        opinions: Vec<Source>,
    },
    Predictions {
        data: DataOptions,
        items: Vec<String>,
        rule: OpinionOptions,
    },
    Influence {
        folder: PathBuf,
        opinions: Vec<Source>,
    },
    Model(Question),
    /// Without a table, the users keep the opinions that they have.
    #[cfg(feature = "python")]
    Network {
        opinions: Vec<Source>,
    },
}

/// What is asked of a model.
#[derive(Debug)]
pub(crate) struct Question {
    /// Its file, unless the caller brings it.
    pub path: Option<PathBuf>,
    pub items: Items,
    pub rule: OpinionOptions,
    pub titles: Option<Source>,
    /// A folder whose links replace the model's.
    pub influence: Option<PathBuf>,
    /// An export is for solvers of the paper's problem, so dates do not make it a campaign, and it has no lift.
    pub is_export: bool,
}

#[derive(Debug)]
pub(crate) enum Items {
    Known(Vec<String>),
    /// A known item, with ratings that came after training.
    Updated {
        item: String,
        early: Source,
    },
    New {
        like: Vec<String>,
        early: Option<Source>,
    },
}

/// How influence spreads, and how the spread is scored.
#[derive(Debug, Clone)]
pub(crate) struct Spread {
    pub diffusion: Diffusion,
    pub rival: Option<Rival>,
    pub are_simulations_given: bool,
    /// The rest, each within its range.
    pub settings: SpreadOptions,
}

#[derive(Debug, Clone)]
pub(crate) struct Rival {
    pub users: Source,
    /// Whether the aim is to keep users from it.
    pub is_contained: bool,
}

impl Spread {
    pub fn resolve(settings: &SpreadOptions, given: &mut Given) -> Result<Self> {
        let mut diffusion = match settings.diffusion {
            DiffusionModel::Ic => Diffusion::IndependentCascade,
            DiffusionModel::Lt => Diffusion::LinearThreshold,
            DiffusionModel::IcN => Diffusion::NegativeCascade,
        };
        given.needs("contain", &["rival"])?;
        match diffusion {
            Diffusion::NegativeCascade if settings.contain => {
                diffusion = Diffusion::IndependentCascade;
                given.ignore(
                    &["diffusion", "quality"],
                    "with --contain, since dislike blocks a rival as praise does",
                );
            }
            Diffusion::NegativeCascade => {}
            _ if settings.quality.is_some() => return Err(bad_input!("--quality needs --diffusion ic-n")),
            _ => {}
        }
        if matches!(settings.deadline, Some(Span::Count(steps)) if steps.fract() != 0.0) {
            return Err(bad_input!("--deadline takes a whole number of steps, or a time like 14d"));
        }
        for (name, chance) in
            [("quality", settings.quality), ("default-acceptance", settings.default_acceptance)]
        {
            if let Some(chance) = chance.filter(|chance| !(0.0..=1.0).contains(chance)) {
                return Err(bad_input!("{name} must be from 0 to 1, but is {chance}"));
            }
        }
        if settings.simulations > MAX_SIMULATIONS {
            let count = settings.simulations;
            return Err(bad_input!(
                "the number of simulations must be at most {MAX_SIMULATIONS}, but is {count}"
            ));
        }
        Campaign::new(&[], 0)?.with_negative_weight(settings.negative_weight)?;
        let rival = settings.rival.clone().map(|users| Rival { users, is_contained: settings.contain });
        Ok(Self {
            diffusion,
            rival,
            are_simulations_given: given.has("simulations"),
            settings: settings.clone(),
        })
    }

    pub fn contains_rival(&self) -> bool {
        self.rival.as_ref().is_some_and(|rival| rival.is_contained)
    }

    /// Whether each user who is reached counts for their own opinion. The paper's algorithm, the certificate,
    /// interest and samples that serve several items all rest on that.
    pub fn has_fixed_opinions(&self) -> bool {
        self.diffusion != Diffusion::NegativeCascade
    }

    /// Whether it is the independent cascade with nothing to race against.
    pub fn is_plain_cascade(&self) -> bool {
        self.diffusion == Diffusion::IndependentCascade
            && self.rival.is_none()
            && self.settings.deadline.is_none()
    }
}

impl Spec {
    pub fn resolve(options: &ProblemOptions, base: Base) -> Result<Self> {
        let base = if options.model.is_some() { Base::Model } else { base };
        let given = &mut options.given().and_named((base == Base::Model).then_some("model"));
        let spread = Spread::resolve(&options.spread, given)?;
        let origin = Origin::resolve(options, base, given)?;
        options.data.check_links(given)?;
        if given.has("interest") && !spread.has_fixed_opinions() {
            return Err(bad_input!("--interest cannot be used with --diffusion ic-n"));
        }
        given.excludes("interest", &["contain"])?;
        if given.has_any(&["contain", "quality"]) {
            let why = "with --contain or --quality, where all users are alike";
            given.ignore(&["opinions", "predictions", "item"], why);
        }
        let has_critics = match base {
            #[cfg(feature = "python")]
            Base::Network { has_critics: true } => true,
            _ => given.has_any(&["model", "predictions", "opinions"]) || !spread.has_fixed_opinions(),
        };
        if !has_critics || spread.contains_rival() {
            given.ignore(&["negative-weight"], "when nobody is a critic");
        }
        check_weights(options.weights, given)?;
        if let Some(factor) = options.sensitivity.filter(|factor| !(1.0..=1000.0).contains(factor)) {
            return Err(bad_input!("sensitivity must be from 1 to 1000, but is {factor}"));
        }
        if spread.settings.simulations == 0 && options.sensitivity != Some(1.0) {
            given.ignore(&["sensitivity"], "without simulations");
        }
        given.ignore(&["ignore-times", "date-order"], "on a plan, which reads no times");
        let has_main =
            given.has_any(&["ratings", "graph", "trust"]) || given.has("model") && given.has("titles");
        options.format.check(given, has_main, is_of_problem)?;
        Ok(Self {
            origin,
            weights: options.weights,
            spread,
            after: options.after.clone(),
            groups: options.groups.clone(),
            names: options.names.clone(),
            format: options.format.clone(),
            trace: options.trace,
            sensitivity: options.sensitivity,
            warnings: std::mem::take(&mut given.warnings),
        })
    }

    /// The number of items, as far as the settings tell it.
    pub fn items(&self) -> usize {
        let count = match &self.origin {
            Origin::Graph { opinions, .. } | Origin::Influence { opinions, .. } => opinions.len(),
            #[cfg(feature = "python")]
            Origin::Network { opinions } => opinions.len(),
            Origin::Predictions { items, .. }
            | Origin::Model(Question { items: Items::Known(items), .. }) => items.len(),
            Origin::Model(_) => 1,
        };
        count.max(1)
    }
}

impl ProblemOptions {
    pub(crate) fn given(&self) -> Given {
        let groups =
            Given::default().and(self).and(&self.data).and(&self.rule).and(&self.spread).and(&self.format);
        groups.and_named(&self.stated.0)
    }
}

impl Origin {
    fn resolve(options: &ProblemOptions, base: Base, given: &mut Given) -> Result<Self> {
        let ProblemOptions { data, rule, opinions, item, .. } = options.clone();
        given.excludes("predictions", &["opinions", "model", "influence"])?;
        given.excludes("influence", &LINKS)?;
        rule.check()?;
        if base == Base::Model {
            return Question::resolve(options, given).map(Self::Model);
        }
        given.needs("item", &["model", "predictions"])?;
        ["like", "early", "interest"].iter().try_for_each(|name| given.needs(name, &["model"]))?;
        given
            .ignore_without(&["opinion", "known-ratings", "lift", "horizon", "period", "titles"], &["model"]);
        given.ignore_without(&["tau", "neutral"], &["model", "predictions"]);
        Ok(match options.spread.influence.clone() {
            #[cfg(feature = "python")]
            _ if base != Base::Nothing => Self::Network { opinions },
            Some(folder) => Self::Influence { folder, opinions },
            None if !data.has_links() => {
                return Err(bad_input!(
                    "give --model and --item, or a network: --graph, --trust, --influence, --jaccard or --dataset"
                ));
            }
            None if rule.predictions.is_some() => Self::Predictions { data, items: item, rule },
            None => Self::Graph { data, opinions },
        })
    }
}

impl Question {
    fn resolve(options: &ProblemOptions, given: &mut Given) -> Result<Self> {
        given.excludes("model", &LINKS)?;
        given.excludes("model", &["opinions"])?;
        given.excludes("item", &["like"])?;
        if given.has("period") && given.has("horizon") {
            return Err(bad_input!("give either --period or --horizon"));
        }
        if given.has("interest") {
            given.ignore(&["opinion", "known-ratings"], "with --interest");
        }
        if let Some(item) = options
            .item
            .iter()
            .enumerate()
            .find_map(|(at, item)| options.item[..at].contains(item).then_some(item))
        {
            given.warnings.push(format!("--item {item} is given twice, so it gets two lists"));
        }
        let items = match (&options.item[..], options.early.clone()) {
            ([], None) if options.like.is_empty() => {
                return Err(bad_input!("with --model, one of --item, --like and --early is required"));
            }
            ([], early) => Items::New { like: options.like.clone(), early },
            ([item], Some(early)) => Items::Updated { item: item.clone(), early },
            (items, None) => Items::Known(items.to_vec()),
            (_, Some(_)) => return Err(bad_input!("--early goes with one --item, not several")),
        };
        Ok(Self {
            path: options.model.clone(),
            items,
            rule: options.rule.clone(),
            titles: options.data.titles.clone(),
            influence: options.spread.influence.clone(),
            is_export: false,
        })
    }
}

fn check_weights(scheme: Option<WeightScheme>, given: &mut Given) -> Result<()> {
    given.excludes("influence", &["weights"])?;
    if scheme != Some(WeightScheme::Uniform) {
        given.ignore(&["probability"], "without --weights uniform");
    }
    if scheme != Some(WeightScheme::Trivalency) {
        given.ignore(&["weights-seed"], "without --weights trivalency");
    }
    if given.has("influence") || scheme.is_some_and(|scheme| scheme > WeightScheme::CosineCascade) {
        given.ignore(&["user-vectors"], "without cosine weights");
    }
    Ok(())
}

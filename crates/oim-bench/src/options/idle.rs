//! Flags that were given and change nothing, which usually means that another was forgotten.

use clap::ArgMatches;
use clap::parser::ValueSource;

use super::data::{FILES, split_file};

/// The flags of one command, by the names of their fields.
struct Flags<'a>(&'a ArgMatches);

impl Flags<'_> {
    fn has(&self, flag: &str) -> bool {
        self.0.ids().any(|id| id == flag) && self.0.value_source(flag) == Some(ValueSource::CommandLine)
    }

    fn has_any(&self, flags: &[&str]) -> bool {
        flags.iter().any(|flag| self.has(flag))
    }

    fn values(&self, flag: &str) -> Vec<String> {
        let given = self.0.try_get_raw(flag).ok().flatten().filter(|_| self.has(flag));
        given.into_iter().flatten().map(|value| value.to_string_lossy().into_owned()).collect()
    }

    fn is(&self, flag: &str, value: &str) -> bool {
        self.values(flag) == [value]
    }
}

/// A warning for each flag of the command that has no effect.
pub fn warnings(command: &str, matches: &ArgMatches) -> Vec<String> {
    let flags = Flags(matches);
    let samples = !flags.is("algorithm", "random") && !flags.is("algorithm", "degree-discount");
    let rules: [(&[&str], bool, &str); 9] = [
        (&["probability"], flags.is("weights", "uniform"), "without --weights uniform"),
        (&["opinion", "tau", "neutral", "known_ratings", "horizon"], flags.has("model"), "without --model"),
        (&["opinion", "known_ratings"], !flags.has("interest"), "with --interest"),
        (&["negative_weight"], flags.has_any(&["model", "opinions"]), "when nobody is a critic"),
        (
            &["negative_weight", "simulations", "acceptance", "default_acceptance", "sensitivity"],
            command != "export",
            "on what is exported",
        ),
        (
            &["undirected", "reversed"],
            flags.has_any(&["graph", "trust", "dataset"]),
            "without --graph or --trust",
        ),
        (&["scale"], flags.has_any(&["ratings", "dataset"]), "without --ratings"),
        (&["epsilon"], samples, "on an algorithm that draws no samples"),
        (
            &["delta"],
            flags.has("certify") || flags.is("algorithm", "sandwich"),
            "without --certify or --algorithm sandwich",
        ),
    ];
    let warn = |flag: &str, why: &str| format!("--{} has no effect {why}", flag.replace('_', "-"));
    let idle = rules
        .iter()
        .filter(|rule| !rule.1)
        .flat_map(|&(names, _, why)| names.iter().map(move |name| (name, why)));
    let mut warnings: Vec<String> =
        idle.filter(|(name, _)| flags.has(name)).map(|(name, why)| warn(name, why)).collect();

    let has_main_file = flags.has_any(&["ratings", "graph", "trust", "pairs", "test", "actions"])
        || flags.has("model") && flags.has("titles");
    for flag in ["columns", "separator", "read_as", "header", "no_header"] {
        for value in flags.values(flag) {
            match if flag.ends_with("header") { &value } else { split_file(&value).0 } {
                "" if !has_main_file => {
                    warnings.push(warn(flag, "unless it names its file, as in opinions=…"))
                }
                file if FILES.contains(&file)
                    && !flags.has(file)
                    && !(file == "ratings" && flags.has("test")) =>
                {
                    warnings.push(warn(flag, &format!("without --{file}")));
                }
                _ => {}
            }
        }
    }
    warnings
}

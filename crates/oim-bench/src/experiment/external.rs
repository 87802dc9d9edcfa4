//! Algorithms from outside: programs and a caller's selectors. Whatever they do, the run goes on.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use oim_core::{Campaign, Graph, Run, Selector, User};

use super::config::Config;
use super::process_group::ProcessGroup;
use super::tables::{Contender, Failure};
use crate::failure::{bad_input, catching_panics};
use crate::output::exchange::{graph_table, opinion_table};
use crate::output::name_of;

pub type Guest = (String, Arc<dyn Selector + Send + Sync>);

enum Means {
    Program(Vec<String>),
    Selector(Arc<dyn Selector + Send + Sync>),
}

pub struct ExternalAlgorithm {
    pub name: String,
    means: Means,
}

/// Seeds and the seconds that they took, or what went wrong.
type Answer = Result<(Vec<User>, f64), (Failure, String)>;

impl ExternalAlgorithm {
    pub fn all(config: &Config, guests: &[Guest]) -> Result<Vec<Self>> {
        let programs =
            config.experiment.external.iter().map(|one| (&one.name, Means::Program(one.command.clone())));
        let mut all: Vec<Self> = Vec::new();
        for (name, means) in programs
            .chain(guests.iter().map(|(name, selector)| (name, Means::Selector(Arc::clone(selector)))))
        {
            let is_taken = all.iter().any(|other| other.name == *name)
                || matches!(Contender::named(name), Contender::Own(_));
            if is_taken || name.trim().is_empty() || name.trim() != name {
                return Err(bad_input!(
                    "the name {name:?} of an algorithm is taken or empty, or has blanks around it"
                ));
            }
            if matches!(&means, Means::Program(command) if command.is_empty()) {
                return Err(bad_input!(
                    "the command of {name:?} is empty; give a list like [\"./mine\", \"{{graph}}\", \
                     \"{{k}}\"]"
                ));
            }
            all.push(Self { name: name.clone(), means });
        }
        Ok(all)
    }

    pub fn command(&self) -> Option<&[String]> {
        if let Means::Program(command) = &self.means { Some(command) } else { None }
    }

    /// Only a fault of our own, such as a full disk, is an error.
    pub fn choose(&self, graph: &Graph, campaign: &Campaign, config: &Config, run: &Run) -> Result<Answer> {
        let limit = Duration::from_secs_f64(config.experiment.timeout);
        let answer = match &self.means {
            Means::Program(command) => run_program(command, graph, campaign, config, run)?,
            Means::Selector(selector) => {
                let started = Instant::now();
                let is_over = || started.elapsed() > limit || run.check_cancelled().is_err();
                let found =
                    catching_panics(|| Ok(selector.select(graph, campaign, &run.with_cancel(&is_over))));
                match found
                    .map_err(|_| "it panicked".to_owned())
                    .and_then(|found| found.map_err(|error| error.to_string()))
                {
                    _ if started.elapsed() > limit => Err(overran(limit)),
                    Ok(found) => Ok((found.seeds, started.elapsed().as_secs_f64())),
                    Err(cause) => Err((Failure::Failed, cause)),
                }
            }
        };
        run.check_cancelled()?;
        Ok(answer.and_then(|found| {
            breach(&found.0, graph, campaign).map_or(Ok(found), |cause| Err((Failure::Illegal, cause)))
        }))
    }
}

fn overran(limit: Duration) -> (Failure, String) {
    (Failure::Overran, format!("it took over {} s, which experiment.timeout sets", limit.as_secs_f64()))
}

fn breach(seeds: &[User], graph: &Graph, campaign: &Campaign) -> Option<String> {
    let mut sorted = seeds.to_vec();
    sorted.sort_unstable();
    match (sorted.last(), sorted.windows(2).find(|pair| pair[0] == pair[1])) {
        (Some(&last), _) if last as usize >= graph.users() => Some(format!("there is no user {last}")),
        (_, Some(pair)) => Some(format!("the user {} is listed twice", pair[0])),
        _ if seeds.len() > campaign.k() => {
            Some(format!("it gave {} seeds for k = {}", seeds.len(), campaign.k()))
        }
        _ => (!campaign.allows(seeds))
            .then(|| "the seeds break the budget, or the lists of included and excluded users".to_owned()),
    }
}

/// It runs in the config's folder, and its time is that of the process.
fn run_program(
    command: &[String],
    graph: &Graph,
    campaign: &Campaign,
    config: &Config,
    run: &Run,
) -> Result<Answer> {
    let (scratch, home) = (tempfile::tempdir()?, std::path::absolute(Path::new(".").join(&config.base))?);
    let [edges, opinions, output, errors] =
        ["graph.tsv", "opinions.tsv", "output", "errors"].map(|name| scratch.path().join(name));
    fs::write(&edges, graph_table(graph))?;
    fs::write(&opinions, opinion_table(&campaign.opinions()))?;
    let values = [
        ("{graph}", edges.display().to_string()),
        ("{opinions}", opinions.display().to_string()),
        ("{k}", campaign.k().to_string()),
        ("{seed}", run.seed().to_string()),
        ("{diffusion}", name_of(config.spread.diffusion)),
    ];
    let fill = |argument: &String| {
        values.iter().fold(argument.clone(), |text, (name, value)| text.replace(name, value))
    };
    let mut process = Command::new(if command[0].contains('/') {
        home.join(&command[0])
    } else {
        PathBuf::from(&command[0])
    });
    process.args(command[1..].iter().map(fill)).current_dir(home).stdin(Stdio::null());
    process.stdout(File::create(&output)?).stderr(File::create(&errors)?);
    let limit = Duration::from_secs_f64(config.experiment.timeout);
    let mut group = match ProcessGroup::start(&mut process) {
        Ok(group) => group,
        Err(error) => return Ok(Err((Failure::Failed, format!("cannot start {}: {error}", command[0])))),
    };
    let started = Instant::now();
    let status = loop {
        if let Some(status) = group.program.try_wait()? {
            break status;
        }
        if started.elapsed() > limit || run.check_cancelled().is_err() {
            return Ok(Err(overran(limit)));
        }
        std::thread::sleep(
            (started.elapsed() / 100).clamp(Duration::from_micros(200), Duration::from_millis(50)),
        );
    };
    let (seconds, text) = (started.elapsed().as_secs_f64(), |path| {
        fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    });
    let short = |line: &str| line.chars().take(200).collect::<String>();
    if !status.success() {
        return Ok(Err((
            Failure::Failed,
            format!(
                "{status}: {}",
                short(text(errors)?.trim_end().lines().last().unwrap_or("it said nothing"))
            ),
        )));
    }
    let seed = |(line, number): (&str, usize)| {
        let cause =
            |_| (Failure::Illegal, format!("line {number} of its output is no id: {:?}", short(line)));
        (!line.trim().is_empty()).then(|| line.trim().parse().map_err(cause))
    };
    Ok(text(output)?
        .lines()
        .zip(1..)
        .filter_map(seed)
        .collect::<Result<_, _>>()
        .map(|seeds| (seeds, seconds)))
}

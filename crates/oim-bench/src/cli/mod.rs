//! The command line.

mod commands;
mod console;
mod experiment;
mod job;
mod session;

use std::ffi::OsString;
use std::io::Write;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::commands::{
    backtest, devices, evaluate, export, fetch, generate, init, learn, measure, predict, select, stats, train,
};
use self::experiment::Experiment;
use self::job::Job;
use self::session::Session;
use crate::failure;
use crate::options::GlobalOptions;

/// Runs the `oim` command with these arguments, of which the first is its name, and returns its exit code.
///
/// It takes over the process: the global thread pool, Ctrl-C and the panic hook. Call it only once.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli =
        Cli::from_arg_matches(&command().get_matches_from(arguments)).unwrap_or_else(|error| error.exit());
    failure::hold_back_panics();
    let job = Job::join();
    let Err(error) = failure::catching_panics(|| cli.run(&job)) else { return 0 };
    job.fail(|| {
        let _ = writeln!(std::io::stderr(), "error: {error:#}");
        if failure::is_bad_input(&error) { 2 } else { 1 }
    })
}

/// The flags that `-h` shows for a plan, so that it fits on one screen. `--help` has them all.
const FIRST_FLAGS: [&str; 13] = [
    "k", "model", "item", "lift", "graph", "opinions", "control", "costs", "budget", "target", "certify",
    "seeds", "out",
];

fn command() -> clap::Command {
    let shorten = |flag: clap::Arg| match FIRST_FLAGS.contains(&flag.get_id().as_str()) {
        true => flag.help_heading(None),
        false => flag.hide_short_help(true),
    };
    ["select", "evaluate"]
        .into_iter()
        .fold(Cli::command(), |all, name| all.mut_subcommand(name, |command| command.mut_args(shorten)))
}

/// Opinion-aware influence maximization: the seed users whose word of mouth reaches the most fans
/// and the fewest critics.
#[derive(Debug, Parser)]
#[command(name = "oim", version, arg_required_else_help = true)]
#[command(after_help = "Examples:\n  oim init && oim oim.toml\n  oim configs/ciao.toml --quick --set \
                        train.device=cpu")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    experiment: Experiment,
    #[command(flatten)]
    global: GlobalOptions,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Show what was read, and how it was understood
    #[command(after_help = "Example:\n  oim stats --ratings ratings.csv --trust friends.csv")]
    Stats(stats::Stats),
    /// Train a model of who likes what, and of who takes what up
    #[command(after_help = "Example:\n  oim train --ratings ratings.csv --trust friends.csv --out model.oim")]
    Train(train::Train),
    /// Learn who influences whom from a log of actions, and check the result
    #[command(after_help = "Example:\n  oim learn --actions orders.csv --trust friends.csv --out influence")]
    Learn(learn::Learn),
    /// Test a GPU against the CPU, and time both
    #[command(after_help = "Example:\n  oim devices --device cuda")]
    Devices(devices::Devices),
    /// Predict ratings or interest, as CSV
    #[command(after_help = "Example:\n  oim predict --model model.oim --pairs pairs.csv > predictions.csv")]
    Predict(predict::Predict),
    /// Choose seeds
    #[command(after_help = "Examples:\n  oim select --model model.oim --item 42 -k 200 --control 0.5 \
                            --out plan\n  oim select --graph edges.txt --opinions opinions.csv -k 50")]
    Select(Box<select::Select>),
    /// Simulate the spread from given seeds
    #[command(
        after_help = "Example:\n  oim evaluate --graph edges.txt --opinions opinions.csv --seeds seeds.txt"
    )]
    Evaluate(Box<evaluate::Evaluate>),
    /// Find from a trial what a campaign did, and the lift for the next plan
    #[command(
        after_help = "Example:\n  oim measure --plan plan --actions later-orders.csv --trust friends.csv --out trial"
    )]
    Measure(Box<measure::Measure>),
    /// Cut your own history at past dates, and see whether our seeds would have won
    #[command(after_help = "Example:\n  oim backtest --ratings ratings.csv --trust friends.csv --period \
                            90d --out backtest")]
    Backtest(Box<backtest::Backtest>),
    /// Draw an experiment's figures and report again, from its saved tables
    #[command(after_help = "Example:\n  oim plot runs/demo")]
    Plot {
        /// An experiment's folder, or a folder of such folders
        folder: std::path::PathBuf,
    },
    /// Download a public dataset into datasets/
    #[command(after_help = "Example:\n  oim fetch ml-1m")]
    Fetch(fetch::Fetch),
    /// Write a commented config
    #[command(after_help = "Example:\n  oim init --dataset ciao ciao.toml")]
    Init(init::Init),
    /// Write made-up ratings, links, opinions and actions
    #[command(after_help = "Example:\n  oim generate --users 2000 --items 300 --ratings 40000 --edges \
                            16000 --out data")]
    Generate(generate::Generate),
    /// Write a problem's weighted graph and opinions with ids from 0, as other solvers read them
    #[command(
        after_help = "Example:\n  oim export --dataset nethept --weights trivalency --out nethept.trivalency"
    )]
    Export(Box<export::Export>),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  oim completions bash > ~/.local/share/bash-completion/completions/oim"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    fn run(&self, job: &Job) -> Result<()> {
        job.check()?;
        let Some(command) = &self.command else { return self.experiment.run(&self.global, job) };
        self.experiment.check_unused()?;
        let how_to_go_on = match command {
            Command::Train(_) => "Run the same command to resume from the last finished epoch.",
            Command::Select(_) => {
                "Nothing was written. Run it again; --time-limit or a larger --epsilon makes it quicker."
            }
            _ => "No file is left half written. Run the same command again.",
        };
        let session = &Session::start(&self.global, job, how_to_go_on)?;
        match command {
            Command::Select(select) => select.run(session),
            Command::Evaluate(evaluate) => evaluate.run(session),
            _ if !job.is_leader() => Ok(()),
            Command::Stats(stats) => stats.run(session),
            Command::Train(train) => train.run(session),
            Command::Learn(learn) => learn.run(session),
            Command::Measure(measure) => measure.run(session),
            Command::Backtest(backtest) => backtest.run(session),
            Command::Devices(devices) => devices.run(session),
            Command::Predict(predict) => predict.run(session),
            Command::Plot { folder } => {
                let page = crate::report::plot(folder, &session.context)?;
                session.print(&serde_json::json!({ "report": page }), &format!("Wrote {}\n", page.display()))
            }
            Command::Fetch(fetch) => fetch.run(session),
            Command::Init(init) => init.run(session),
            Command::Generate(generate) => generate.run(session),
            Command::Export(export) => export.run(session),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Self::command(), "oim", &mut script);
                session::print(&script)
            }
        }
    }
}

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_data::Ids;
use oim_gnn::Model;

use crate::cli::session::Session;
use crate::failure::bad_input;
use crate::options::ProblemOptions;
use crate::options::spec::{Base, Origin, Spec};
use crate::output::exchange::{graph_table, opinion_table};
use crate::output::{Files, Kind, Output, csv, guarded};
use crate::pipeline::Problem;
use crate::pipeline::load::opinions::Judge;
use crate::pipeline::load::problem::Held;

const NOT_EXPORTED: [&str; 15] = [
    "negative-weight",
    "simulations",
    "acceptance",
    "default-acceptance",
    "sensitivity",
    "deadline",
    "rival",
    "contain",
    "quality",
    "values",
    "after",
    "lift",
    "groups",
    "names",
    "trace",
];
const MODEL_FILES: [&str; 3] = ["predictions.csv", "user-vectors.csv", "item-vectors.csv"];

#[derive(Debug, Args)]
pub struct Export {
    /// The start of the names: NAME.tsv, NAME.ids.csv, NAME.edges.csv, and NAME.N.opinions.tsv for the N-th
    /// item; with --model also its predictions and vectors
    #[arg(long, value_name = "NAME")]
    out: PathBuf,
    #[command(flatten)]
    problem: ProblemOptions,
}

impl Export {
    pub fn run(&self, session: &Session) -> Result<()> {
        let context = &session.context;
        let (mut spec, mut given) = (Spec::resolve(&self.problem, Base::Nothing)?, self.problem.given());
        given.ignore(&NOT_EXPORTED, "on what is exported");
        context.warn_of(given.warnings);
        if let Origin::Model(question) = &mut spec.origin {
            question.is_export = true;
        }
        let stem = self.out.file_name().and_then(|name| name.to_str());
        let stem =
            stem.ok_or_else(|| bad_input!("--out needs the start of a file's name, such as data/network"))?;
        let output = Output::new(self.out.with_file_name(""), Kind::Export(stem.to_owned()));
        let named = |ending: &str| format!("{stem}.{ending}");
        let items = spec.items();
        let mut names = Vec::from(["tsv", "ids.csv", "edges.csv"].map(named));
        names.extend((1..=items).map(|number| named(&format!("{number}.opinions.tsv"))));
        names.extend(MODEL_FILES.map(named).into_iter().filter(|_| self.problem.model.is_some()));
        context.claim(&output, &names)?;

        let problem = Problem::read(spec, Held::default(), context)?;
        let (graph, users) = (problem.network.graph(), problem.network.users());
        let name = |user: u32| guarded(users.name(user));
        let ids = (0..users.len() as u32).map(|user| (user, name(user)));
        let edges = graph.edges().map(|(source, target, p)| (name(source), name(target), p));
        let mut files = vec![
            ("tsv".to_owned(), graph_table(graph).into()),
            ("ids.csv".to_owned(), csv(&["index", "user"], ids)?),
            ("edges.csv".to_owned(), csv(&["source", "target", "probability"], edges)?),
        ];
        for (number, subject) in (1..).zip(&problem.subjects) {
            files.push((format!("{number}.opinions.tsv"), opinion_table(&subject.opinions).into()));
        }
        if let Some(model) = self.problem.model.as_ref().map(Model::load).transpose()?
            && !model.data().implicit
        {
            files.extend(model_files(&model, &problem)?);
            let ((low, high), neutral) =
                (model.data().scale.ends(), Judge::new(&model, &self.problem.rule)?.neutral);
            context.note(format_args!("These predictions go with --scale={low},{high} --neutral {neutral}"));
        }
        context
            .save(&output, &files.into_iter().map(|(ending, contents)| (named(&ending), contents)).collect())
    }
}

/// The predictions for the problem's items, and the vectors.
fn model_files(model: &Model, problem: &Problem) -> Result<Files> {
    let (data, width, mut rows) = (model.data(), model.settings().width, Vec::new());
    for item in problem.subjects.iter().filter_map(|subject| data.items.index(subject.id.as_ref()?)) {
        let ratings = data.users.iter().zip(model.predict_item(item)?);
        rows.extend(ratings.map(|(user, rating)| (guarded(user), guarded(data.items.name(item)), rating)));
    }
    let columns: Vec<String> = (0..width).map(|column| format!("d{column}")).collect();
    let table = |kind: &str, ids: &Ids, vectors: Vec<f32>| {
        let header: Vec<&str> = [kind].into_iter().chain(columns.iter().map(String::as_str)).collect();
        csv(&header, ids.iter().map(guarded).zip(vectors.chunks(width)))
    };
    let tables = [
        csv(&["user", "item", "prediction"], rows)?,
        table("user", &data.users, model.user_vectors())?,
        table("item", &data.items, model.item_vectors())?,
    ];
    Ok(MODEL_FILES.map(str::to_owned).into_iter().zip(tables).collect())
}

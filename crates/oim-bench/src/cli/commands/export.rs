use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_data::Ids;
use oim_gnn::Model;

use crate::cli::session::Session;
use crate::options::ProblemOptions;
use crate::output::{Text, csv, write};
use crate::pipeline::Problem;
use crate::pipeline::exchange::{graph_table, opinion_table};
use crate::pipeline::opinions::Judge;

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
        session.context.warn_of(self.problem.idle_in_export());
        let problem = Problem::load(&self.problem, &session.context)?;
        let (graph, users) = (problem.network.graph(), problem.network.users());
        let name = |user: u32| Text::guarded(users.name(user));
        self.save("tsv", graph_table(graph))?;
        self.save(
            "ids.csv",
            csv(&["index", "user"], (0..users.len() as u32).map(|user| (user, name(user))))?,
        )?;
        self.save(
            "edges.csv",
            csv(
                &["source", "target", "probability"],
                graph.edges().map(|(source, target, p)| (name(source), name(target), p)),
            )?,
        )?;
        for (number, subject) in (1..).zip(&problem.subjects) {
            self.save(&format!("{number}.opinions.tsv"), opinion_table(&subject.opinions))?;
        }
        match self.problem.model.as_ref().map(Model::load).transpose()? {
            Some(model) if !model.data().implicit => self.save_model(&model, &problem, session),
            _ => Ok(()),
        }
    }

    fn save_model(&self, model: &Model, problem: &Problem, session: &Session) -> Result<()> {
        let (data, width, mut rows) = (model.data(), model.settings().width, Vec::new());
        for item in problem.subjects.iter().filter_map(|subject| data.items.index(subject.id.as_ref()?)) {
            let ratings = data.users.iter().zip(model.predict_item(item)?);
            rows.extend(
                ratings.map(|(user, rating)| {
                    (Text::guarded(user), Text::guarded(data.items.name(item)), rating)
                }),
            );
        }
        self.save("predictions.csv", csv(&["user", "item", "prediction"], rows)?)?;
        let columns: Vec<String> = (0..width).map(|column| format!("d{column}")).collect();
        let table = |kind: &str, ids: &Ids, vectors: Vec<f32>| {
            let header: Vec<&str> = [kind].into_iter().chain(columns.iter().map(String::as_str)).collect();
            self.save(
                &format!("{kind}-vectors.csv"),
                csv(&header, ids.iter().map(|id| Text::guarded(id)).zip(vectors.chunks(width)))?,
            )
        };
        table("user", &data.users, model.user_vectors())?;
        table("item", &data.items, model.item_vectors())?;
        let ((low, high), neutral) = (data.scale.ends(), Judge::new(model, &self.problem.rule)?.neutral);
        session
            .context
            .note(format_args!("These predictions go with --scale={low},{high} --neutral {neutral}"));
        Ok(())
    }

    fn save(&self, ending: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        write(&self.out.with_added_extension(ending), contents)
    }
}

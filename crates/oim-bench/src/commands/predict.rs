use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_data::{Ids, read_pairs};
use oim_gnn::{Backend, Model};
use serde_json::json;

use crate::options::{FormatOptions, by_name};
use crate::output::{Text, csv, print};
use crate::session::Session;

#[derive(Debug, Args)]
pub struct Predict {
    /// A model from `oim train`
    #[arg(long)]
    model: PathBuf,
    /// Rows `user item`
    #[arg(long, value_name = "FILE")]
    pairs: PathBuf,
    /// auto, cpu, wgpu or cuda
    #[arg(long, default_value = "cpu", value_parser = by_name::<Backend>)]
    device: Backend,
    #[command(flatten)]
    format: FormatOptions,
}

impl Predict {
    pub fn run(&self, session: &Session) -> Result<()> {
        let mut model = Model::load(&self.model)?;
        if self.device != Backend::Cpu {
            model = model.with_device(session.announce(oim_gnn::Device::open(self.device)?));
        }
        let pairs = read_pairs(&self.format.input("pairs", &self.pairs, true)?)?;
        session.report(&pairs.reading);
        let indices = |ids: &Ids, known: &Ids| {
            ids.names().iter().map(|name| known.index_unguarded(name)).collect::<Vec<_>>()
        };
        let (users, items) =
            (indices(&pairs.users, &model.data().users), indices(&pairs.items, &model.data().items));
        let known: Vec<_> =
            pairs.rows.iter().map(|&(user, item)| (users[user as usize], items[item as usize])).collect();
        let unknown = [
            known.iter().filter(|pair| pair.0.is_none()).count(),
            known.iter().filter(|pair| pair.1.is_none()).count(),
        ];
        if unknown != [0, 0] {
            session.console.warn(format_args!(
                "{} pairs have an unknown user and {} an unknown item; they are predicted from what is known",
                unknown[0], unknown[1]
            ));
        }
        // Single precision is all that the model has, and prints without a tail of noise.
        let rows =
            pairs.rows.iter().zip(model.predict(&known)?).map(|(&(user, item), rating)| {
                (pairs.users.name(user), pairs.items.name(item), rating as f32)
            });
        if session.json {
            let rows: Vec<_> = rows
                .map(|(user, item, rating)| json!({ "user": user, "item": item, "prediction": rating }))
                .collect();
            return session.print(
                &json!({ "predictions": rows, "unknown_users": unknown[0], "unknown_items": unknown[1] }),
                "",
            );
        }
        print(&csv(
            &["user", "item", "prediction"],
            rows.map(|(user, item, rating)| (Text::guarded(user), Text::guarded(item), rating)),
        )?)
    }
}

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_gnn::Model;
use serde_json::json;

use crate::cli::session::{Session, print};
use crate::options::Query;
use crate::output::{csv, guarded};
use crate::pipeline::train::predictions::{Predictions, predict};

#[derive(Debug, Args)]
pub struct Predict {
    /// A model from `oim train`
    #[arg(long)]
    model: PathBuf,
    #[command(flatten)]
    query: Query,
}

impl Predict {
    pub fn run(&self, session: &Session) -> Result<()> {
        let Predictions { pairs, values, unknown_users, unknown_items } =
            predict(&Model::load(&self.model)?, &self.query, &session.context)?;
        // Single precision is all that the model has, and prints without a tail of noise.
        let rows =
            pairs.rows.iter().zip(values).map(|(&(user, item), rating)| {
                (pairs.users.name(user), pairs.items.name(item), rating as f32)
            });
        if session.json {
            let rows: Vec<_> = rows
                .map(|(user, item, rating)| json!({ "user": user, "item": item, "prediction": rating }))
                .collect();
            return session.print(
                &json!({
                    "predictions": rows,
                    "unknown_users": unknown_users,
                    "unknown_items": unknown_items,
                }),
                "",
            );
        }
        print(&csv(
            &["user", "item", "prediction"],
            rows.map(|(user, item, rating)| (guarded(user), guarded(item), rating)),
        )?)
    }
}

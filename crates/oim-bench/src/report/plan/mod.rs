//! A plan as files, as a page and as a picture.

mod files;
mod page;
mod picture;

use std::path::Path;

use anyhow::Result;
use oim_core::Evaluation;

use crate::failure::bad_input;
use crate::pipeline::{Context, Plan, compare_with_imm};

/// Writes one problem's plans, each beside what IMM's seeds would do.
pub fn save_plans(
    plans: &mut [Plan],
    folder: &Path,
    earlier_warnings: &[String],
    context: &Context,
) -> Result<()> {
    compare_with_imm(plans, context)?;
    for (index, plan) in plans.iter().enumerate().filter(|_| context.is_leader()) {
        // Ids are the users' text, so they never become a path.
        let folder =
            if plans.len() == 1 { folder.to_owned() } else { folder.join(format!("item-{}", index + 1)) };
        plan.write(&folder, [earlier_warnings, &context.warnings()].concat())?;
        context.note(format_args!("Wrote {}", folder.join("plan.html").display()));
    }
    Ok(())
}

impl Plan {
    fn simulated(&self) -> Result<&Evaluation> {
        self.evaluation().ok_or_else(|| bad_input!("a plan's files and pictures need simulations"))
    }
}

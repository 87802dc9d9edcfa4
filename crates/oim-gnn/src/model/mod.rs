//! Step 7: a trained model. `trainer` runs the steps that make one, and `storage` keeps it.

mod adoption;
mod calibration;
mod forecast;
mod interest;
mod new_item;
mod profiles;
mod storage;
mod trained;
mod trainer;

pub use calibration::Calibration;
pub use forecast::Forecast;
pub use interest::Interest;
pub use new_item::NewItem;
pub use trained::Model;
pub use trainer::{Milestone, Trainer};

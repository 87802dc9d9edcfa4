//! A model's accuracy in words.

use crate::output::aligned;
use crate::pipeline::train::accuracy::Accuracy;

impl Accuracy {
    pub fn describe(&self) -> String {
        let names = ["negative", "neutral", "positive"];
        let confusion = names.iter().zip(self.confusion).map(|(name, row)| {
            [vec![format!("predicted {name}")], row.map(|count| count.to_string()).to_vec()].concat()
        });
        let calibration = self.calibration.iter().map(|bin| {
            vec![format!("{:.3}", bin.expected), format!("{:.3} ± {:.3}", bin.observed, bin.stderr)]
        });
        format!(
            "Test RMSE {:.4} on {} ratings; the mean rating scores {:.4}.\n\n{}\n{}",
            self.rmse,
            self.test_ratings,
            self.mean_rmse,
            aligned(&["threshold opinions", "truly negative", "neutral", "positive"], 1, confusion),
            aligned(&["expected opinion", "true opinion"], 0, calibration),
        )
    }
}

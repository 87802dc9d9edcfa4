//! A model's record on ratings that it neither saw nor stopped on.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::options::OpinionKind;
use crate::output::mean_and_stderr;
use crate::pipeline::load::opinions::Judge;

const CALIBRATION_BINS: usize = 10;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Accuracy {
    pub test_ratings: usize,
    pub rmse: f64,
    /// The RMSE of always predicting the mean rating.
    pub mean_rmse: f64,
    /// Rows are predicted opinions and columns true ones: negative, neutral, positive.
    pub confusion: [[usize; 3]; 3],
    /// The mean expected and the mean true opinion, in tenths of the ratings by expected opinion.
    pub calibration: Vec<CalibrationBin>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CalibrationBin {
    pub expected: f64,
    pub observed: f64,
    pub stderr: f64,
}

impl Accuracy {
    pub fn measure(judge: &Judge, pairs: &[(Option<u32>, Option<u32>)], ratings: &[f64]) -> Result<Self> {
        let (predictions, mean) =
            (judge.model.predict(pairs)?, judge.model.data().mean_rating().unwrap_or_default());
        let rmse = |predict: &dyn Fn(usize) -> f64| {
            let squares: f64 =
                ratings.iter().enumerate().map(|(row, rating)| (predict(row) - rating).powi(2)).sum();
            (squares / ratings.len().max(1) as f64).sqrt()
        };
        let (mut confusion, mut points) = ([[0; 3]; 3], Vec::new());
        for (&predicted, &rating) in predictions.iter().zip(ratings) {
            let [guess, truth] =
                [predicted, rating].map(|rating| judge.opinion(OpinionKind::Threshold, rating));
            confusion[(guess + 1.0) as usize][(truth + 1.0) as usize] += 1;
            points.push((judge.opinion(OpinionKind::Expected, predicted), truth));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let bin = |points: &[(f64, f64)]| {
            let (expected, observed): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
            let (observed, stderr) = mean_and_stderr(&observed);
            CalibrationBin { expected: mean_and_stderr(&expected).0, observed, stderr }
        };
        let calibration = points.chunks(points.len().div_ceil(CALIBRATION_BINS).max(1)).map(bin).collect();
        Ok(Self {
            test_ratings: ratings.len(),
            rmse: rmse(&|row| predictions[row]),
            mean_rmse: rmse(&|_| mean),
            confusion,
            calibration,
        })
    }
}

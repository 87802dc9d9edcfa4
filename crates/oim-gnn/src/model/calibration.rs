//! From a predicted rating to an expected outcome.

/// A rising curve through the mean outcomes of validation ratings with like predictions.
///
/// It is isotonic regression on bins of equal size, with straight lines between the bins.
#[derive(Debug, Clone, PartialEq)]
pub struct Calibration {
    /// Mean prediction, mean outcome and size.
    bins: Vec<(f64, f64, f64)>,
}

impl Calibration {
    pub(crate) fn fit(mut points: Vec<(f64, f64)>) -> Self {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let size = (points.len() as f64).powf(0.6).ceil().max(1.0) as usize;
        let mut bins: Vec<(f64, f64, f64)> = Vec::new();
        for points in points.chunks(points.len().div_ceil(points.len().div_ceil(size).max(1)).max(1)) {
            let count = points.len() as f64;
            let mut bin = (
                points.iter().map(|point| point.0).sum::<f64>() / count,
                points.iter().map(|point| point.1).sum::<f64>() / count,
                count,
            );
            // Pool adjacent violators.
            while let Some(last) = bins.pop_if(|last| last.1 > bin.1 || last.0 >= bin.0) {
                let total = last.2 + bin.2;
                bin = (
                    (last.0 * last.2 + bin.0 * bin.2) / total,
                    (last.1 * last.2 + bin.1 * bin.2) / total,
                    total,
                );
            }
            bins.push(bin);
        }
        Self { bins }
    }

    /// The expected outcome for a predicted rating.
    pub fn expected(&self, prediction: f64) -> f64 {
        let (below, above) = self.bins.split_at(self.bins.partition_point(|bin| bin.0 < prediction));
        match (below.last(), above.first()) {
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * (prediction - low.0) / (high.0 - low.0),
            (low, high) => low.or(high).map_or(0.0, |bin| bin.1),
        }
    }
}

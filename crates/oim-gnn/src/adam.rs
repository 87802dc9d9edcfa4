//! Adam on the host (Kingma and Ba, ICLR 2015). A GPU uses Burn's, and its self-test compares the two.
//!
//! Burn's takes a dozen passes over the weights on one thread. This takes one, over any part of them.

/// The decay of the running means of the gradient and of its square.
const DECAYS: [f32; 2] = [0.9, 0.999];
pub(crate) const EPSILON: f32 = 1e-8;

/// One step, with the corrections for its number.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    rate: f32,
    epsilon: f32,
}

impl Step {
    /// Steps are numbered from 1.
    pub fn new(number: usize, learning_rate: f64) -> Self {
        let [first, second] = DECAYS.map(|decay| 1.0 - f64::from(decay).powf(number as f64));
        Self { rate: (learning_rate * second.sqrt() / first) as f32, epsilon: EPSILON * second.sqrt() as f32 }
    }

    /// Moves some weights and their two moments.
    pub fn apply(self, weights: &mut [f32], [first, second]: [&mut [f32]; 2], gradient: &[f32]) {
        for (((weight, first), second), slope) in weights.iter_mut().zip(first).zip(second).zip(gradient) {
            *first = DECAYS[0] * *first + (1.0 - DECAYS[0]) * slope;
            *second = DECAYS[1] * *second + (1.0 - DECAYS[1]) * slope * slope;
            *weight -= self.rate * *first / (second.sqrt() + self.epsilon);
        }
    }
}

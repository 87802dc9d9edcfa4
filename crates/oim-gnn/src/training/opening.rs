//! Opening a device that is right and, if there is a choice, fast.

use std::time::Instant;

use oim_data::Generator;

use super::checkpoint::Checkpoint;
use super::task::Task;
use crate::{Backend, Device, Error, Settings};

impl Device {
    /// Opens a back end, or says why it is absent. A GPU must pass its [self-test](Self::self_test).
    pub fn open(backend: Backend) -> Result<Self, Error> {
        Self::first_of(backend, |device| {
            device.self_test()?;
            let (own, cpu) = if backend == Backend::Auto {
                (device.trial()?, Self::default().trial()?)
            } else {
                (0.0, 0.0)
            };
            match own > cpu {
                true => Err(Error::Device(format!(
                    "the device {device} took {:.1} times as long as the CPU in a trial",
                    own / cpu
                ))),
                false => Ok(()),
            }
        })
    }

    /// The ratings that its epochs get through in a second,
    /// on generated data and with the batches that suit it.
    pub fn ratings_per_second(&self) -> Result<f64, Error> {
        Ok(self.pace()?.0)
    }

    /// The seconds that all epochs would take for each rating.
    /// The rest of training is the same on every device.
    fn trial(&self) -> Result<f64, Error> {
        self.pace().map(|(ratings, epochs)| epochs as f64 / ratings)
    }

    /// Ratings a second, and the usual number of epochs. One fold runs first, untimed,
    /// so that kernels are compiled.
    fn pace(&self) -> Result<(f64, usize), Error> {
        let data =
            Generator { users: 4000, items: 2000, ratings: 320_000, edges: 40_000, seed: 0 }.generate()?;
        let settings = Settings { rank: 0, traits: 0, ..Settings::tuned(&data, self.is_gpu()) };
        let task = Task::new(&data, &settings, self);
        let (folds, mut state) =
            (task.prepare(0, &|_, _, _| {}).1, Checkpoint::start(0, task.layout.initial(0)));
        task.run_epoch(&mut state, &folds[..1], |_, _| {})?;
        let started = Instant::now();
        task.run_epoch(&mut state, &folds[1..3], |_, _| {})?;
        Ok((
            (folds[1].pairs.len() + folds[2].pairs.len()) as f64 / started.elapsed().as_secs_f64(),
            settings.epochs,
        ))
    }
}

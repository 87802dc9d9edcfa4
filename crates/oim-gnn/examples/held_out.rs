//! Trains on generated data, and measures the error on ratings that were held out.

use oim_data::{Generator, split};
use oim_gnn::{Error, Settings, Trainer};

fn main() -> Result<(), Error> {
    let mut data = Generator { users: 600, items: 100, ratings: 9000, edges: 4000, seed: 0 }.generate()?;
    let parts = split(&data.ratings, 0.0, 0.1, 0)?;
    data.ratings = parts.train;
    let model = Trainer::default().train(&data, &Settings::for_data(&data))?;

    let pairs: Vec<_> = parts.test.iter().map(|rating| (Some(rating.user), Some(rating.item))).collect();
    let errors = model
        .predict(&pairs)?
        .into_iter()
        .zip(&parts.test)
        .map(|(predicted, rating)| predicted - f64::from(rating.value));
    println!("test RMSE {:.3}", (errors.map(|error| error * error).sum::<f64>() / pairs.len() as f64).sqrt());
    Ok(())
}

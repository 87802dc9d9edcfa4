//! Shows how a file of ratings is understood; with no argument, describes generated data.

use oim_data::{Dataset, Error, Generator, Input, Sources};

fn main() -> Result<(), Error> {
    let mut sources = Sources::default();
    sources.ratings = std::env::args_os().nth(1).map(Input::new);
    let data = match sources.ratings {
        Some(_) => Dataset::load(&sources, &|_, _, _| {})?,
        None => Generator { users: 500, items: 100, ratings: 5000, edges: 2000, seed: 0 }.generate()?,
    };
    println!("{} users gave {} ratings to {} items", data.users.len(), data.ratings.len(), data.items.len());
    data.readings.iter().for_each(|reading| println!("{reading:#?}"));
    Ok(())
}

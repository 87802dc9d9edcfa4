//! Interest, on users who take up mostly the items of their own group.

use oim_data::{Dataset, Generator, Rating, Scale};
use oim_gnn::{Model, NewItem, Settings, Trainer};
use rand::{RngExt, SeedableRng};

const USERS: u32 = 800;
const ITEMS: u32 = 60;
const GROUPS: u32 = 4;

fn true_chance(user: u32, item: u32) -> f64 {
    if user % GROUPS == item % GROUPS { 0.5 } else { 0.03 }
}

/// The model sees half of the ratings of the first ten items, and none of the last. The rest come with it.
fn trained(implicit: bool) -> (Model, Vec<Rating>) {
    let mut data: Dataset =
        Generator { users: USERS as usize, items: ITEMS as usize, ratings: 1, edges: 0, seed: 0 }
            .generate()
            .unwrap();
    let (mut rng, mut hidden) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0), Vec::new());
    data.ratings.clear();
    for (user, item) in (0..USERS).flat_map(|user| (0..ITEMS).map(move |item| (user, item))) {
        if rng.random_bool(true_chance(user, item)) {
            // Of each group, one half likes what the other dislikes.
            let value = if implicit || (user / GROUPS + item / GROUPS).is_multiple_of(2) { 1.0 } else { 5.0 };
            let is_hidden = item < 10 && rng.random_bool(0.5) || item == ITEMS - 1;
            if is_hidden { &mut hidden } else { &mut data.ratings }.push(Rating { user, item, value });
        }
    }
    if implicit {
        (data.implicit, data.scale) = (true, Scale::new(1.0, 1.0).unwrap());
    }
    let mut settings = Settings::for_data(&data);
    settings.epochs = 1;
    (Trainer::default().train(&data, &settings).unwrap(), hidden)
}

fn share_in_group(chances: &[f64], item: u32) -> f64 {
    chances.iter().skip((item % GROUPS) as usize).step_by(GROUPS as usize).sum::<f64>()
        / chances.iter().sum::<f64>()
}

#[test]
fn chances_match_the_hidden_adopters_inside_a_group_and_outside() {
    let (model, _) = trained(true);
    let found = model.interest(&(0..10).collect::<Vec<_>>(), 1.0).unwrap();
    for (inside, slack) in [(true, 0.15), (false, 0.35)] {
        let belongs = |user: u32, item: u32| item < 10 && (user % GROUPS == item % GROUPS) == inside;
        let pairs = (0..USERS).flat_map(|user| (0..10).map(move |item| (user, item)));
        let pairs: Vec<_> = pairs.filter(|&(user, item)| belongs(user, item)).collect();
        let predicted: f64 =
            pairs.iter().map(|&(user, item)| found[item as usize].chances[user as usize]).sum();
        // Half of the adopters are hidden. Their count in one sample is too noisy to compare with.
        let expected: f64 = pairs.iter().map(|&(user, item)| true_chance(user, item) / 2.0).sum();
        assert!((predicted / expected - 1.0).abs() < slack, "{predicted} against {expected}");
    }
    assert!(model.predict_item(0).is_err() && model.interest(&[0], 0.0).is_err());
}

#[test]
fn an_item_left_out_of_training_is_placed_by_early_ratings_or_by_similar_items() {
    let (model, hidden) = trained(false);
    let (new, mut early, mut similar) = (ITEMS - 1, NewItem::default(), NewItem::default());
    let ratings: Vec<Rating> = hidden.into_iter().filter(|rating| rating.item == new).collect();
    early.ratings = ratings[..20].iter().map(|rating| (Some(rating.user), rating.value.into())).collect();
    similar.similar = vec![new - 2 * GROUPS, new - 4 * GROUPS];
    for item in [early, similar] {
        assert!(share_in_group(&model.interest_in_new(&item, 1.0).unwrap().chances, new) > 0.6);
        let predicted = model.predict_new(&item).unwrap();
        let right = ratings[20..]
            .iter()
            .filter(|rating| (predicted[rating.user as usize] > 3.0) == (rating.value > 3.0));
        assert!(right.count() * 10 > 8 * (ratings.len() - 20));
    }
    assert!(model.predict_new(&NewItem::default()).is_err());
}

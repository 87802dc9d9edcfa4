//! An audience, as well as the audiences of all other items can explain it.
//!
//! This is one column of EASE (Steck, WWW 2019). Conjugate gradients find it from the sparse lists, so
//! no matrix of items by items is ever formed.

use std::array::from_fn;

use crate::history::{History, Lists};
use crate::lanes::{LANES, Lanes};

const STEPS: usize = 14;

/// For each node, the sum of its neighbours' values.
pub(crate) fn sums(lists: &Lists, values: &[Lanes]) -> Vec<Lanes> {
    let add = |sum: Lanes, edge: &(u32, f32)| from_fn(|lane| sum[lane] + values[edge.0 as usize][lane]);
    (0..lists.nodes()).map(|node| lists.of(node).iter().fold([0.0; LANES], add)).collect()
}

/// Sets each lane's value for its own item to 0.
pub(crate) fn without_own(mut values: Vec<Lanes>, own: &[Option<u32>; LANES]) -> Vec<Lanes> {
    (0..LANES).for_each(|lane| own[lane].into_iter().for_each(|item| values[item as usize][lane] = 0.0));
    values
}

/// The fitted value of each user, in the regression of `members` on all items but a lane's `own`.
pub(crate) fn fitted(
    history: &History,
    members: &[Lanes],
    own: &[Option<u32>; LANES],
    penalty: f32,
) -> Vec<Lanes> {
    let to_items = |values: &[Lanes]| without_own(sums(&history.by_item, values), own);
    let scales: Vec<f32> = (0..history.by_item.nodes())
        .map(|item| (history.by_item.of(item).len() as f32 + penalty).recip())
        .collect();
    let scaled = |values: &[Lanes]| {
        values.iter().zip(&scales).map(|(value, scale)| value.map(|one| one * scale)).collect::<Vec<_>>()
    };
    let (mut fitted, mut residual) = (vec![[0.0; LANES]; members.len()], to_items(members));
    let mut direction = scaled(&residual);
    let mut size = inner(&residual, &direction);
    for _ in 0..STEPS {
        let by_user = sums(&history.by_user, &direction);
        let mut image = to_items(&by_user);
        add(&mut image, [penalty; LANES], &direction);
        let step = ratio(size, inner(&direction, &image));
        add(&mut fitted, step, &by_user);
        add(&mut residual, step.map(|step| -step), &image);
        let mut next = scaled(&residual);
        let next_size = inner(&residual, &next);
        add(&mut next, ratio(next_size, size), &direction);
        (direction, size) = (next, next_size);
    }
    fitted
}

fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    a.iter().zip(b).fold([0.0; LANES], |sum, (a, b)| from_fn(|lane| sum[lane] + a[lane] * b[lane]))
}

fn add(sums: &mut [Lanes], weight: Lanes, values: &[Lanes]) {
    sums.iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum = from_fn(|lane| sum[lane] + weight[lane] * value[lane]));
}

/// A lane that is empty or solved stays where it is.
fn ratio(above: Lanes, below: Lanes) -> Lanes {
    from_fn(|lane| if below[lane] > 1e-20 { above[lane] / below[lane] } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_plain_coordinate_descent() {
        let data =
            oim_data::Generator { users: 60, items: 25, ratings: 500, edges: 0, seed: 0 }.generate().unwrap();
        let (history, penalty) = (History::new(&data, data.ratings.iter().copied()), 5.0);
        let raters = |item: usize| history.by_item.of(item).iter().map(|edge| edge.0 as usize);
        let mut members = vec![[0.0; LANES]; 61];
        raters(3).for_each(|user| members[user][1] = 1.0);
        let (mut weights, mut expected) = ([0.0; 25], [0.0; 61]);
        for item in (0..500).flat_map(|_| 0..25).filter(|&item| item != 3) {
            let pull: f32 = raters(item).map(|user| members[user][1] - expected[user]).sum();
            let step = (pull - penalty * weights[item]) / (raters(item).count() as f32 + penalty);
            weights[item] += step;
            raters(item).for_each(|user| expected[user] += step);
        }
        let found = fitted(&history, &members, &from_fn(|lane| (lane == 1).then_some(3)), penalty);
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found[1] - expected).abs() < 1e-3 && found[0] == 0.0)
        );
    }
}

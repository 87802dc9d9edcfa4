//! An audience, as well as the audiences of all other items can explain it.
//!
//! This is one column of EASE (Steck, WWW 2019). Conjugate gradients find it from the sparse lists, so
//! no matrix of items by items is ever formed.

use std::array::from_fn;

use super::columns::{Column, LANES, Lanes};
use crate::lanes::{Registers, add_product, times};

const STEPS: usize = 14;

/// The fitted value of each user, in the regression of `members` on the columns.
pub(crate) fn fitted<'a>(
    columns: impl Iterator<Item = Column<'a>> + Clone,
    members: &[Lanes],
    penalty: f32,
) -> Vec<Lanes> {
    Registers::run(
        #[inline(always)]
        |_| {
            let [mut fitted, mut change] = from_fn(|_| vec![[0.0; LANES]; members.len()]);
            // Each column's residual and direction. The first pass turns the members into the residuals.
            let mut states = vec![[[0.0; LANES]; 2]; columns.size_hint().0];
            let (mut size, mut back) = ([0.0; LANES], [1.0; LANES]);
            change.copy_from_slice(members);
            for _ in 0..STEPS {
                let [mut next_size, mut curvature] = [[0.0; LANES]; 2];
                for (column, [residual, direction]) in columns.clone().zip(&mut states) {
                    let mut image = column.sum(&change);
                    add_product(&mut image, &[penalty; LANES], direction);
                    add_product(residual, &back, &image);
                    let scaled = times(residual, &[(column.size() + penalty).recip(); LANES]);
                    add_product(&mut next_size, &times(&column.copies, residual), &scaled);
                }
                let kept = ratio(next_size, size);
                change.fill([0.0; LANES]);
                for (column, [residual, direction]) in columns.clone().zip(&mut states) {
                    *direction = times(direction, &kept);
                    add_product(direction, residual, &[(column.size() + penalty).recip(); LANES]);
                    add_product(&mut curvature, &times(&column.copies, direction), direction);
                    column.spread(direction, &mut change);
                }
                curvature = times(&curvature, &[penalty; LANES]);
                for change in &change {
                    add_product(&mut curvature, change, change);
                }
                let step = ratio(next_size, curvature);
                for (fitted, change) in fitted.iter_mut().zip(&change) {
                    add_product(fitted, &step, change);
                }
                (size, back) = (next_size, step.map(|step| -step));
            }
            fitted
        },
    )
}

/// A lane that is empty or solved stays where it is.
fn ratio(above: Lanes, below: Lanes) -> Lanes {
    from_fn(|lane| if below[lane] > 1e-20 { above[lane] / below[lane] } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::super::columns::Columns;
    use super::*;
    use crate::history::History;

    #[test]
    fn it_agrees_with_plain_coordinate_descent() {
        let generator = oim_data::Generator { users: 30, items: 150, ratings: 400, edges: 0, seed: 0 };
        let data = generator.generate().unwrap();
        let (history, penalty) = (History::new(&data), 5.0);
        let (users, items) = (history.by_user.nodes(), history.by_item.nodes());
        let raters = |item: usize| history.by_item.of(item).iter().map(|edge| edge.0 as usize);
        let columns = Columns::new(&history);
        // One item that has many raters, and one that shares its column with an earlier item.
        let popular = (0..items).max_by_key(|&item| raters(item).count());
        let has_twin = |item: usize| (0..item).any(|other| raters(other).eq(raters(item)));
        let lone = (0..items).find(|&item| raters(item).count() == 1 && has_twin(item));
        for own in [popular.unwrap(), lone.unwrap()] {
            let mut members = vec![[0.0; LANES]; users];
            raters(own).for_each(|user| members[user][1] = 1.0);
            let (mut weights, mut expected) = (vec![0.0; items], vec![0.0; users]);
            for item in (0..500).flat_map(|_| 0..items).filter(|&item| item != own) {
                let pull: f32 = raters(item).map(|user| members[user][1] - expected[user]).sum();
                let step = (pull - penalty * weights[item]) / (raters(item).count() as f32 + penalty);
                weights[item] += step;
                raters(item).for_each(|user| expected[user] += step);
            }
            let found =
                fitted(columns.without(from_fn(|lane| (lane == 1).then_some(own as u32))), &members, penalty);
            for (found, expected) in found.iter().zip(expected) {
                assert!((found[1] - expected).abs() < 1e-3 && found[0] == 0.0, "{found:?} for {expected}");
            }
        }
    }
}

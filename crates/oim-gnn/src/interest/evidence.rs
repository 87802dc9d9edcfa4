//! How a user stands to an item's audience, as numbers of about unit size.
//!
//! None of them depends on whether anyone outside the audience has rated the item itself.

use std::array::from_fn;

use super::columns::{Columns, LANES, Lanes};
use super::ridge;
use crate::history::{History, Lists};
use crate::lanes::{Registers, times};

pub(crate) const FEATURES: usize = 16;

/// The ridge penalty, over the number of raters of the average rating's item.
const PENALTY_SHARE: f32 = 0.5;
const LEAST_PENALTY: f32 = 15.0;

/// The users who are known to have taken something up.
pub(crate) struct Audience {
    /// The item, if the history has it.
    pub item: Option<u32>,
    pub users: Vec<u32>,
}

/// What all evidence is drawn from.
pub(crate) struct Sources<'a> {
    pub history: &'a History,
    /// The value is 1 for the friends whom the user influences, and else 0.
    pub friends: Lists,
    columns: Columns<'a>,
    penalty: f32,
    /// For each user: how many influence them, and the sum of the log popularities of their items.
    influencers: Vec<f32>,
    mainstream: Vec<f32>,
}

/// The evidence about up to [`LANES`] audiences.
pub(crate) struct Evidence<'a> {
    sources: &'a Sources<'a>,
    audiences: &'a [Audience],
    fitted: Vec<Lanes>,
    /// The user's items, weighted by their overlap with the audience, and by its square. Both average 1.
    alike: [Vec<Lanes>; 2],
    /// The members among the user's influencers, and among all their friends.
    influencing: Vec<Lanes>,
    befriended: Vec<Lanes>,
}

impl<'a> Sources<'a> {
    pub fn new(history: &'a History, friends: &Lists) -> Self {
        let (users, popularity) =
            (0..history.by_user.nodes(), |item: usize| history.by_item.of(item).len() as f32);
        let moment = |power| {
            (0..history.by_item.nodes()).map(|item| f64::from(popularity(item)).powi(power)).sum::<f64>()
        };
        let mainstream =
            |user| history.by_user.of(user).iter().map(|edge| popularity(edge.0 as usize).ln()).sum();
        Self {
            history,
            friends: friends.reversed(),
            columns: Columns::new(history),
            penalty: (PENALTY_SHARE * (moment(2) / moment(1)) as f32).max(LEAST_PENALTY),
            influencers: users
                .clone()
                .map(|user| friends.of(user).iter().map(|friend| friend.1).sum())
                .collect(),
            mainstream: users.map(mainstream).collect(),
        }
    }

    pub fn about(&'a self, audiences: &'a [Audience]) -> Evidence<'a> {
        let (history, own) =
            (self.history, from_fn(|lane| audiences.get(lane).and_then(|audience| audience.item)));
        let [mut members, mut weighted, mut influencing, mut befriended] =
            from_fn(|_| vec![[0.0; LANES]; history.by_user.nodes()]);
        for (lane, audience) in audiences.iter().enumerate() {
            for user in audience.users.iter().map(|&user| user as usize) {
                (members[user][lane], weighted[user][lane]) =
                    (1.0, (history.by_user.of(user).len() as f32 + 1.0).powf(-0.5));
                for &(friend, influence) in self.friends.of(user) {
                    befriended[friend as usize][lane] += 1.0;
                    influencing[friend as usize][lane] += influence;
                }
            }
        }
        let (columns, mut alike) =
            (self.columns.without(own), [(); 2].map(|()| vec![[0.0; LANES]; members.len()]));
        Registers::run(
            #[inline(always)]
            |_| {
                for column in columns.clone() {
                    let overlap = times(&column.sum(&weighted), &[(column.size() + 20.0).recip(); LANES]);
                    column.spread(&overlap, &mut alike[0]);
                    column.spread(&times(&overlap, &overlap), &mut alike[1]);
                }
            },
        );
        let (alike, fitted) = (alike.map(relative), ridge::fitted(columns, &members, self.penalty));
        Evidence { sources: self, audiences, fitted, alike, influencing, befriended }
    }
}

impl Evidence<'_> {
    /// [`FEATURES`] for each of `users`, about the audience in `lane`.
    pub fn rows(&self, lane: usize, users: &[u32]) -> Vec<f32> {
        let (Sources { history, friends, influencers, mainstream, .. }, audience) =
            (self.sources, &self.audiences[lane]);
        let raters = audience.item.map_or(&[][..], |item| history.by_item.of(item as usize));
        let (size, everyone) = (audience.users.len() as f32, history.by_user.nodes() as f32);
        let others_rated = |user: u32| {
            let own = f32::from(raters.binary_search_by_key(&user, |edge| edge.0).is_ok());
            (history.by_user.of(user as usize).len() as f32 - own, own)
        };
        let members_activity =
            audience.users.iter().map(|&user| others_rated(user).0.ln_1p()).sum::<f32>() / size.max(1.0);
        let row = |&user: &u32| -> [f32; FEATURES] {
            let ((activity, own), user) = (others_rated(user), user as usize);
            let [broad, close] = [0, 1].map(|power| (self.alike[power][user][lane] + 0.02).ln());
            let (influencing, befriended, degree) =
                (self.influencing[user][lane], self.befriended[user][lane], friends.of(user).len() as f32);
            let popularity = (mainstream[user] - own * (raters.len().max(1) as f32).ln()) / activity.max(1.0);
            let fitted = self.fitted[user][lane];
            [
                activity.ln_1p() / 2.0 - 1.5,
                f32::from(activity == 0.0),
                popularity / 2.0 - 2.0,
                (2.0 * fitted * everyone / (size + 1.0)).asinh() / 2.0,
                3.0 * fitted,
                broad / 2.0,
                close / 2.0,
                close - broad,
                influencing.ln_1p(),
                befriended.ln_1p(),
                ((influencing + 0.5) / (influencers[user] * size / everyone + 0.5)).ln(),
                4.0 * befriended / (degree + 2.0),
                influencers[user].ln_1p() / 2.0 - 1.0,
                degree.ln_1p() / 2.0 - 1.0,
                size.ln_1p() / 2.0 - 2.0,
                members_activity / 2.0 - 2.0,
            ]
        };
        users.iter().flat_map(row).collect()
    }
}

/// Divides each lane by its mean.
pub(crate) fn relative(values: Vec<Lanes>) -> Vec<Lanes> {
    let means: Lanes =
        from_fn(|lane| values.iter().map(|value| value[lane]).sum::<f32>() / values.len() as f32);
    values.into_iter().map(|value| from_fn(|lane| value[lane] / means[lane].max(1e-30))).collect()
}

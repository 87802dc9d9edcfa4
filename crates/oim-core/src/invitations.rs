//! Seeds who may say no, as a wider graph in which every seed says yes.
//!
//! For n users, the node u is the invitation to the user u, and n + u is that user. Only invitations
//! can be seeds, so a seed has the same index in both graphs, and only users have opinions. Where order
//! counts, an invitation would take a step, so those kernels ask the seeds themselves.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::error::require_length;
use crate::rows::Rows;
use crate::{Campaign, Diffusion, Error, Graph, User};

impl Graph {
    /// The graph that samplers work on: the wider one, or else this one.
    pub(crate) fn sampled(&self) -> &Self {
        match self.invitations() {
            Some(chances) => self.wider.get_or_init(|| Arc::new(self.with_invitations(chances))),
            None => self,
        }
    }

    fn invitations(&self) -> Option<&[f32]> {
        self.acceptance().filter(|_| !self.is_ordered())
    }

    /// The nodes of [`Self::sampled`] that are users.
    pub(crate) fn people(&self) -> Range<usize> {
        let first = self.invitations().map_or(0, <[f32]>::len);
        first..first + self.users()
    }

    /// Checks the campaigns, and restates the problem so that every seed says yes.
    pub(crate) fn pose<'a>(&self, campaigns: &'a [Campaign]) -> Result<(&Self, Cow<'a, [Campaign]>), Error> {
        campaigns.iter().try_for_each(|campaign| campaign.check_against(self))?;
        let pose = |campaign| Ok(self.ruled(campaign)?.widened(self.sampled().users()).into_owned());
        let is_plain = self.acceptance().is_none() && !self.is_ordered();
        Ok((
            self.sampled(),
            if is_plain {
                campaigns.into()
            } else {
                campaigns.iter().map(pose).collect::<Result<_, Error>>()?
            },
        ))
    }

    /// A campaign under this graph's rules: rivals cannot be seeds, and critics may talk.
    pub(crate) fn ruled<'a>(&self, campaign: &'a Campaign) -> Result<Cow<'a, Campaign>, Error> {
        campaign.check_against(self)?;
        if !self.is_ordered() {
            return Ok(Cow::Borrowed(campaign));
        }
        if campaign.included().iter().any(|&user| self.contest.is_rival(user)) {
            return Err(Error::Infeasible("an included user is a rival"));
        }
        let campaign = campaign.clone().excluding(self.rivals())?;
        Ok(Cow::Owned(if self.critics_talk() {
            campaign.with_likes(self.contest.quality)?
        } else {
            campaign
        }))
    }

    pub(crate) fn with_invitations(&self, acceptance: &[f32]) -> Self {
        let (n, by_threshold) = (self.users() as User, self.diffusion() == Diffusion::LinearThreshold);
        // Under thresholds a user listens to one node only. So their influencers go through an inbox at
        // 2n + u, whose word the invitation passes on too, in case it was not sent.
        let inboxes = if by_threshold { 2 * n } else { n };
        let mut edges: Vec<_> =
            self.edges().map(|(source, target, p)| (n + source, (inboxes + target, p))).collect();
        for (user, &chance) in (0..n).zip(acceptance) {
            edges.push((user, (n + user, chance)));
            if by_threshold {
                edges.extend([(inboxes + user, (user, 1.0)), (inboxes + user, (n + user, 1.0 - chance))]);
            }
        }
        edges.retain(|&(_, (_, p))| p > 0.0);
        Self::from_rows(Rows::group((inboxes + n) as usize, edges.iter().copied()), self.diffusion())
    }
}

impl Campaign {
    pub(crate) fn check_against(&self, graph: &Graph) -> Result<(), Error> {
        require_length("opinions", self.opinions.len(), graph.users())
    }

    /// The same campaign on a graph of `nodes`, which is wider if seeds may say no.
    pub(crate) fn widened(&self, nodes: usize) -> Cow<'_, Self> {
        let users = self.opinions.len();
        if nodes == users {
            return Cow::Borrowed(self);
        }
        let mut wide = self.clone();
        wide.opinions.resize(nodes, 0);
        wide.opinions.rotate_right(users);
        wide.payoffs.resize(nodes, 0);
        wide.payoffs.rotate_right(users);
        wide.goal = self.goal.shifted(users as User);
        wide.limits.excluded.resize(nodes, true);
        if wide.limits.has_budget() {
            wide.limits.costs.resize(nodes, 0);
        }
        Cow::Owned(wide)
    }
}

//! The mix of bounds at each component, and the fictitious play between it and a fractional y.

use std::hint::select_unpredictable;

use crate::User;
use crate::rows::Rows;

/// On Epinions, twice as many lower the bound by 1%.
const ROUNDS: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Component {
    pub weight: i64,
    /// The weight, and what later components have handed on.
    pub term: i64,
    /// Σ x over the members; and the member with the highest level, with that level.
    pub fraction: f32,
    pub leader: (f32, User),
    /// The fractional y. If no ancestor has a fraction, it is the highest of their levels instead.
    pub value: f32,
    /// How far y lies from its least towards its most.
    pub rise: f32,
    /// The part of a positive term that becomes a constant.
    pub saturation: f32,
    /// The part of a negative term that goes to the leader, and the parent that takes the rest.
    pub kept: f32,
    pub heir: u32,
}

/// Components, each after its parents.
pub(super) struct Game {
    pub components: Vec<Component>,
    /// All fans and critics. A term that has grown to this covers any value of the world, and grows no more.
    pub ceiling: i64,
}

impl Game {
    #[inline(always)]
    pub fn play(&mut self, parents: &Rows<u32>) {
        let all = 0..self.components.len() as u32;
        for index in all.clone() {
            self.respond(parents, index, 1.0);
        }
        for round in 1..=ROUNDS {
            for index in all.clone().rev() {
                self.hand_on(parents, index);
            }
            for index in all.clone() {
                self.respond(parents, index, 2.0 / (round + 1) as f32);
            }
        }
    }

    /// Moves a component's y by `step` to where its term is highest, and its mix to what is least at that y.
    /// The term then starts again from the weight.
    #[inline(always)]
    pub fn respond(&mut self, parents: &Rows<u32>, index: u32, step: f32) {
        let (mut most, mut heir) = (self.components[index as usize].fraction, (f32::NEG_INFINITY, index));
        for &parent in parents.row(index) {
            let value = self.components[parent as usize].value;
            most += value.max(0.0);
            heir = select_unpredictable(value > heir.0, (value, parent), heir);
        }
        let component = &mut self.components[index as usize];
        let towards = |part: f32, all: bool| part + step * (f32::from(all) - part);
        let least = heir.0.max(component.leader.0).min(1.0);
        component.rise = towards(component.rise, component.term > 0);
        component.value = least + component.rise * (most.min(1.0) - least.max(0.0));
        component.saturation = towards(component.saturation, most >= 1.0);
        (component.kept, component.heir) = (towards(component.kept, component.leader.0 > heir.0), heir.1);
        component.term = component.weight;
    }

    /// Replaces a component's term. Returns the constant, and the slope of each member or, if negative,
    /// of the leader.
    #[inline(always)]
    pub fn hand_on(&mut self, parents: &Rows<u32>, index: u32) -> (i64, i64) {
        let Component { term, saturation, kept, heir, .. } = self.components[index as usize];
        let rest = |part: f32| (term as f64 * f64::from(1.0 - part)) as i64;
        // With no parent, the leader keeps all.
        let (gain, loss) = (rest(saturation).min(term).max(0), rest(kept).max(term).min(0));
        self.components[heir as usize].term += loss;
        for &parent in parents.row(index) {
            let term = &mut self.components[parent as usize].term;
            *term = (*term + gain).min(self.ceiling);
        }
        (term.max(0) - gain, gain + term.min(0) - loss)
    }
}

//! Hands a scene to one of the papers' procedures, with what the program says of its objects.

use super::aliasing::Aliasing;
use super::{Analysis, Subject};
use crate::effects::Link;
use crate::facts::{Action, Language};
use crate::models::outline::Outline;
use crate::models::{Case, n908};
use crate::order::{Conflict, Event, Scene, Storage};
use crate::rule::{Model, Rule};

/// The standard that the papers interpret. They order a call with the rest of its expression as it does.
pub const LANGUAGE: Language = Language { is_cxx: false, year: 1999 };

impl<'a> Analysis<'a> {
    /// Whether the chosen paper can find fault with an expression that a glance clears under every standard: N908
    /// orders flags loosely, and in N926 any two volatile objects meet.
    pub(super) fn paper_suspects(&self, subject: Subject) -> bool {
        subject.actions().any(|(_, action)| match action {
            Action::FloatingPoint => self.settings.model == Model::N908,
            Action::Access(access) => self.settings.model == Model::N926 && access.is_volatile,
            _ => false,
        })
    }

    /// Under N908 two unordered stores are no fault if a later one overwrites them, which may be in a call that was
    /// not looked into.
    pub(super) fn may_be_overwritten(&self, scene: &Scene, conflicts: &[Conflict]) -> bool {
        let are_stores = |it: &Conflict| n908::only_stores(&scene[it.first]) && n908::only_stores(&scene[it.second]);
        self.settings.model == Model::N908 && !conflicts.is_empty() && conflicts.iter().all(are_stores)
    }

    pub fn with_case<T>(
        &mut self,
        subject: Subject<'a>,
        scene: &Scene<'a>,
        judge: impl FnOnce(&Self, &Case) -> T,
    ) -> T {
        let aliasing = self.settings.is_enabled(Rule::Conditional).then(|| Aliasing::new(&mut self.effects, subject));
        let may_alias = aliasing.map(|aliasing| {
            let effects = &self.effects;
            move |a: &Event, b: &Event| aliasing.admits(effects, a, b)
        });
        // Only N926 asks how the objects inside calls are qualified.
        let qualified = (self.settings.model == Model::N926).then(|| Scene {
            events: scene.events.iter().map(|event| self.qualified(event)).collect(),
            guards: scene.guards.clone(),
            ..*scene
        });
        let case = Case {
            scene: qualified.as_ref().unwrap_or(scene),
            outline: Outline::new(scene.expression),
            terms: &self.effects.terms,
            settings: self.settings,
            may_alias: may_alias.as_ref().map(|test| test as _),
        };
        judge(self, &case)
    }

    fn qualified(&self, event: &Event) -> Event {
        let Some(Link::Step(entity, step)) = event.trace.and_then(|trace| self.effects.traces.last(trace)) else {
            return *event;
        };
        let storage = match self.effects.program.function(entity).map(|function| &function.step(step).action) {
            _ if event.layout.is_none() => event.storage,
            Some(Action::Access(access)) if access.is_sig_atomic => {
                Storage::SigAtomic { is_volatile: access.is_volatile }
            }
            Some(Action::Access(access)) if access.is_volatile => Storage::Volatile,
            _ => event.storage,
        };
        Event { storage, ..*event }
    }

    /// The first set that names a volatile object, or else the first that names the variable that it is reached from.
    /// All other objects form one more set.
    pub fn volatile_partition(&self, subject: Subject, event: &Event) -> usize {
        let sets = &self.settings.volatile_partitions;
        if sets.is_empty() {
            return 0;
        }
        let object = self.name(&self.links(subject, event), event).code;
        let variable = object.split(|c: char| !c.is_alphanumeric() && c != '_').find(|word| !word.is_empty());
        let naming = |name: &str| sets.iter().position(|set| set.iter().any(|each| each == name));
        naming(&object).or_else(|| naming(variable?)).unwrap_or(sets.len())
    }
}

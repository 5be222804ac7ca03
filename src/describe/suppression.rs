//! Which `NOLINT` comments hold for a conflict.

use super::source::Source;
use crate::check::{Examined, Subject};
use crate::facts::Kind;
use crate::order::{Cause, Conflict};
use crate::report::suppress;
use crate::rule::Rule;
use crate::witness::Step;

pub fn covers(source: &Source, subject: Subject, examined: &Examined, conflict: &Conflict) -> bool {
    let (function, expression) = (subject.function, &examined.scene.expression);
    let step = |node| Step { entity: function.entity, node };
    let mut steps = vec![step(subject.root), step(expression[conflict.node].site)];
    let accesses = [conflict.first, conflict.second].map(|event| examined.trace(event).steps.first());
    steps.extend(accesses.into_iter().flatten().map(|&access| source.marked(access)));
    // Which accesses the search names is its own choice, so a comment beside any of them will do.
    if matches!(conflict.cause, Cause::Witnessed | Cause::Unproven) {
        let acts = |&id: &u32| {
            matches!(function.body[id].kind, Kind::Load | Kind::Assign | Kind::Increment | Kind::Call | Kind::Construct)
        };
        steps.extend(expression.nodes.iter().map(|node| node.site).filter(acts).map(|id| source.marked(step(id))));
    }
    let rules: &[Rule] = match conflict.cause {
        Cause::VolatileReads | Cause::Unproven => conflict.rule.split_from(),
        _ => &[],
    };
    steps.into_iter().any(|step| {
        let patterns = source.site(step).remarks.suppressions;
        rules.iter().chain([&conflict.rule]).any(|&rule| suppress::covers(&patterns, rule))
    })
}

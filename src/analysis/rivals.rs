//! Which calls of an expression are worth a summary. Most are not: nothing unordered with them is within their reach.

use super::Subject;
use crate::effects::{Effects, Moment, Question};
use crate::facts::{Access, Action, Call, Function, Language, NodeId, Op, StepId};
use crate::order::rules::{self, Operands};
use crate::place::{Term, TermId};

/// In a larger expression, every call that has a rival is taken to reach it.
const MOST_NODES_SEARCHED: usize = 256;

pub struct Rivals<'a> {
    subject: Subject<'a>,
    language: Language,
    parents: Vec<NodeId>,
    /// For each node, whether something that a callee could touch is unordered with it.
    has_rival: Vec<bool>,
}

impl<'a> Rivals<'a> {
    pub fn new(subject: Subject<'a>, language: Language) -> Self {
        let Subject { function, expression, .. } = subject;
        let is_shared = |&step: &StepId| is_shared(function, step);
        let mut touches = vec![false; expression.nodes.len()];
        for (id, node) in expression.nodes.iter().enumerate() {
            touches[id] =
                node.steps.iter().any(is_shared) || node.children.iter().any(|&child| touches[child as usize]);
        }
        let mut has_rival = vec![false; expression.nodes.len()];
        for (id, node) in expression.nodes.iter().enumerate().rev() {
            let reads_early = reads_early(language, node.op) && node.steps.iter().any(is_shared);
            let count =
                node.children.iter().filter(|&&child| touches[child as usize]).count() + usize::from(reads_early);
            let exposes = has_rival[id] || (is_unordered(language, node.op) && count > 1);
            node.children.iter().for_each(|&child| has_rival[child as usize] = exposes);
        }
        Self { subject, language, parents: expression.parents(), has_rival }
    }

    pub fn exist(&self, node: NodeId) -> bool {
        self.has_rival[node as usize]
    }

    /// Whether the call at `node` can be sure to conflict with one of its rivals.
    pub fn are_in_reach(&self, effects: &mut Effects, moment: &mut Moment, node: NodeId, call: &Call) -> bool {
        if !self.exist(node) || self.parents.len() > MOST_NODES_SEARCHED {
            return self.exist(node);
        }
        let function = self.subject.function;
        let steps = self.steps_unordered_with(node);
        let mut accesses = Vec::new();
        for step in steps.into_iter().filter(|&step| is_shared(function, step)) {
            match &function.step(step).action {
                Action::Access(access) => accesses.push(access),
                Action::Call(rival) if moment.does_nothing(effects, rival) => {}
                _ => return true,
            }
        }
        accesses.into_iter().any(|access| reaches(effects, moment, call, access))
    }

    fn steps_unordered_with(&self, mut node: NodeId) -> Vec<StepId> {
        let expression = self.subject.expression;
        let (mut steps, mut open) = (Vec::new(), Vec::new());
        while node != expression.root() {
            let parent = &expression[self.parents[node as usize]];
            if is_unordered(self.language, parent.op) {
                open.extend(parent.children.iter().filter(|&&child| child != node));
            }
            if reads_early(self.language, parent.op) {
                steps.extend_from_slice(&parent.steps);
            }
            node = self.parents[node as usize];
        }
        while let Some(node) = open.pop() {
            steps.extend_from_slice(&expression[node].steps);
            open.extend_from_slice(&expression[node].children);
        }
        steps
    }
}

fn reaches(effects: &mut Effects, moment: &mut Moment, call: &Call, access: &Access) -> bool {
    let address = moment.value(effects, access.place.address);
    let arguments: Vec<_> = call.arguments.iter().map(|argument| moment.value(effects, argument.value)).collect();
    let (terms, base) = (&effects.terms, effects.terms.base(address));
    let is_given = |base: TermId| arguments.iter().any(|&argument| terms.base(argument) == base);
    let is_named = |pointer| matches!(terms[terms.root(pointer)], Term::Global(_) | Term::Constant(_));
    let is_local = |pointer| matches!(terms[terms.root(pointer)], Term::Local(_));
    // A local can hold any pointer, and its own address can have been left anywhere.
    let is_held =
        arguments.iter().any(|&it| is_local(it) && terms.base(it) != base && moment.holds_pointers(effects, it));
    let is_own_local = is_local(address);
    if is_named(address)
        || is_held
        || terms.path(address).skip(1).any(is_given)
        || (is_own_local && moment.keeps_locals())
    {
        return true;
    }
    (0..).zip(arguments).any(|(position, argument)| {
        let question = Question::Touches {
            offset: effects.terms.distance(argument, address),
            bytes: (access.place.bits + u64::from(access.place.bit)).div_ceil(8).max(1),
            reads_count: access.mode.writes() || access.is_volatile,
        };
        effects.terms.base(argument) == base && effects.may(moment.entity, call, position, question)
    })
}

fn is_unordered(language: Language, op: Op) -> bool {
    matches!(
        rules::sequencing(language, op).operands,
        Operands::Unsequenced | Operands::Indeterminate | Operands::CalleeFirst(_)
    )
}

fn reads_early(language: Language, op: Op) -> bool {
    matches!(op, Op::CompoundAssign(_)) && rules::call_can_split_update(language)
}

/// Whether a callee could touch what the step does.
fn is_shared(function: &Function, step: StepId) -> bool {
    let Action::Access(access) = &function.step(step).action else { return true };
    let base = function.base(access.place.address);
    !matches!(function.term(base), Term::Local(_)) || function.escaped.binary_search(&base).is_ok()
}

//! Names an object in the terms of the expression that is reported, however deep the call that touches it.

use super::{Analysis, Subject};
use crate::effects::library::Via;
use crate::effects::{Entity, Link};
use crate::facts::{Argument, Passing, StepId};
use crate::order::Event;
use crate::place::{Term, TermId};

/// A name that would grow longer than this stays in the callee's terms.
const LONGEST_NAME: usize = 120;

/// Source text, within words that say which aspect of it is meant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Name {
    pub words: String,
    pub code: String,
    /// The callee whose terms the code is in, if it could not be put in the caller's.
    pub callee: Option<String>,
}

impl Name {
    fn code(code: String) -> Self {
        Self { code, ..Self::default() }
    }

    pub fn plain(&self) -> String {
        format!("{} {}", self.words, self.code).trim().to_owned()
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.words.as_str(), self.code.as_str()) {
            ("", "") => f.write_str("an unnamed object"),
            (words, "") => f.write_str(words),
            ("", code) => write!(f, "'{code}'"),
            (words, code) => write!(f, "{words} '{code}'"),
        }?;
        self.callee.as_ref().map_or(Ok(()), |callee| write!(f, " (in '{callee}')"))
    }
}

impl Analysis<'_> {
    /// The steps from the expression down to the access.
    pub fn links(&self, subject: Subject, event: &Event) -> Vec<Link> {
        event
            .trace
            .map_or_else(|| vec![Link::Step(subject.entity, event.step)], |trace| self.effects.traces.links(trace))
    }

    /// In the terms of the function of the first link.
    pub fn name(&self, links: &[Link], event: &Event) -> Name {
        let (mut name, mut calls) = match *links {
            [ref calls @ .., Link::Step(entity, step), Link::Declared(_, via)] => {
                (self.declared_name(entity, step, via, event), &links[..=calls.len()])
            }
            [.., Link::Step(_, _)] if self.is_whole_state(event) => (self.state_name(event), &links[..0]),
            [.., Link::Step(entity, step)] => {
                (Name::code(self.objects(entity, step).into_iter().next().unwrap_or_default()), links)
            }
            _ => return Name::default(),
        };
        let (innermost, own_code) = (calls.last().copied(), name.code.clone());
        while let [.., Link::Step(caller, step), Link::Step(callee, _)] = *calls {
            let parameters = self.effects.program.function(callee).map_or(&[][..], |function| &function.parameters);
            let first_word = name.code.split(|c| !is_word(c)).find(|word| !word.is_empty());
            let renamed = substitute(&name.code, parameters, &self.arguments(caller, step));
            let is_from_parameter = parameters.iter().any(|parameter| Some(parameter.as_str()) == first_word);
            if !is_from_parameter || renamed.len() > LONGEST_NAME {
                let root = event.layout.map(|layout| self.effects.terms[self.effects.terms.root(layout.base)]);
                return match (root, innermost) {
                    (Some(Term::Global(_) | Term::Constant(_)), _) => Name { code: renamed, ..name },
                    (_, Some(Link::Step(owner, _))) => {
                        Name { code: own_code, callee: Some(self.effects.program.name(owner)), ..name }
                    }
                    _ => name,
                };
            }
            (name.code, calls) = (renamed, &calls[..calls.len() - 1]);
        }
        name
    }

    /// Such as errno, whose spelling in a header would only confuse.
    fn is_whole_state(&self, event: &Event) -> bool {
        let base = event.layout.map(|layout| self.effects.terms[layout.base]);
        matches!(base, Some(Term::Global(entity)) if self.effects.program.is_state(entity))
    }

    fn objects(&self, entity: Entity, step: StepId) -> Vec<String> {
        let function = self.effects.program.function(entity);
        function.map(|function| self.site(entity, function.step(step).site).objects).unwrap_or_default()
    }

    fn arguments(&self, entity: Entity, step: StepId) -> Vec<(String, Argument)> {
        let call = self.effects.program.function(entity).and_then(|function| function.call(step));
        self.objects(entity, step)
            .into_iter()
            .zip(call.iter().flat_map(|call| call.arguments.iter().copied()))
            .collect()
    }

    fn declared_name(&self, entity: Entity, step: StepId, via: Via, event: &Event) -> Name {
        let arguments = self.arguments(entity, step);
        let target = |position: u8| match arguments.get(usize::from(position)) {
            Some((text, argument)) if argument.passing == Passing::Pointer => dereference(text),
            Some((text, _)) => text.clone(),
            None => String::new(),
        };
        let is_global = event
            .layout
            .is_some_and(|layout| layout.start == 0 && matches!(self.effects.terms[layout.base], Term::Global(_)));
        match via {
            Via::Target(position) if is_global && target(position).contains('(') => self.state_name(event),
            Via::Target(position) | Via::Moved(position) => Name::code(target(position)),
            Via::Contents(position) => {
                Name { words: "the contents of".to_owned(), code: target(position), callee: None }
            }
            Via::State(None) => self.state_name(event),
            Via::State(Some(position)) => {
                let code = arguments.get(usize::from(position)).map(|(text, _)| text.clone()).unwrap_or_default();
                Name { words: self.state_name(event).plain(), code, callee: None }
            }
        }
    }

    fn state_name(&self, event: &Event) -> Name {
        let (mut term, mut stars) = (event.layout.map_or(TermId::UNKNOWN, |layout| layout.base), String::new());
        loop {
            match self.effects.terms[term] {
                Term::Keyed { name, .. } => term = name,
                Term::Load { address, .. } => (term, stars) = (address, stars + "*"),
                Term::Global(entity) => {
                    let name = self.effects.program.name(entity);
                    return if name.contains(' ') {
                        Name { words: name, ..Name::default() }
                    } else {
                        Name::code(stars + &name)
                    };
                }
                _ => return Name::default(),
            }
        }
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn dereference(pointer: &str) -> String {
    pointer.strip_prefix('&').map_or_else(|| format!("*{}", as_operand(pointer)), str::to_owned)
}

fn as_operand(text: &str) -> String {
    let mut depth = 0;
    let has_outer_space = text.chars().any(|c| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        depth == 0 && c == ' '
    });
    if has_outer_space { format!("({text})") } else { text.to_owned() }
}

/// Puts arguments for parameters in `code`, and tidies the `(&s)->x` and `*&x` that this makes.
fn substitute(code: &str, parameters: &[String], arguments: &[(String, Argument)]) -> String {
    let (mut result, mut rest) = (String::new(), code);
    while let Some(start) = rest.find(is_word) {
        let end = rest[start..].find(|c| !is_word(c)).map_or(rest.len(), |length| start + length);
        let word = &rest[start..end];
        result.push_str(&rest[..start]);
        rest = &rest[end..];
        let is_member = result.ends_with('.') || result.ends_with("->") || result.ends_with("::");
        let position = parameters.iter().position(|parameter| parameter == word).filter(|_| !is_member);
        let Some((text, argument)) = position.and_then(|position| arguments.get(position)) else {
            result.push_str(word);
            continue;
        };
        let is_object = word == "this" && argument.passing != Passing::Pointer;
        let has_suffix = rest.starts_with(['.', '[']) || rest.starts_with("->");
        let suffixable = |text: &str| if text.starts_with(['*', '&']) { format!("({text})") } else { as_operand(text) };
        match if is_object { Some(text.as_str()) } else { text.strip_prefix('&') } {
            Some(object) if rest.starts_with("->") => {
                result += &(suffixable(object) + ".");
                rest = &rest[2..];
            }
            Some(object) if result.ends_with('*') && !has_suffix => {
                result.pop();
                result.push_str(object);
            }
            _ if has_suffix => result += &suffixable(text),
            _ if result.ends_with('*') => result += &as_operand(text),
            _ => result.push_str(text),
        }
    }
    result + rest
}

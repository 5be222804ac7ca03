//! Names an object in the terms of the expression that is reported, however deep the call that touches it.

use super::source::{Argument, Reader, Source};
use super::variable::{self, Variable};
use crate::facts::{Class, Kind, SymbolFlags};
use crate::report::abridge;
use crate::witness::{Step, Trace, Via};

/// A name that would grow longer than this stays in the callee's terms.
const LONGEST_NAME: usize = 120;
/// A sentence shows no more of a name than this.
const LONGEST_SHOWN: usize = 60;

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

    pub fn abridged(&self) -> Self {
        Self { code: abridge::code(&self.code, LONGEST_SHOWN), ..self.clone() }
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

/// In the terms of the function of the first step.
pub fn name(source: &Source, trace: &Trace) -> Name {
    let (path, steps) = (by_path(source, trace), shown_steps(source, trace));
    let Some(variable) = holding_variable(source, trace) else { return path };
    let name = source.name(variable.entity);
    let owner = Some(variable.mention.entity)
        .filter(|_| source.program.symbols.has(variable.entity, SymbolFlags::STATIC_LOCAL));
    let foreign_owner = owner.filter(|&owner| owner != steps[0].entity);
    let is_named =
        path.code.trim_start_matches(['*', '(']).strip_prefix(name).is_some_and(|it| !it.starts_with(is_word));
    let callee = foreign_owner.map(|owner| source.name(owner).to_owned());
    let is_scalar =
        |step: Step| source.program.function(step.entity).is_some_and(|it| it.body.type_of(step.node).is_scalar());
    match () {
        _ if callee.is_some() && is_array(source, variable.mention) => static_buffer(source, variable),
        _ if is_named => Name { callee: callee.or(path.callee), ..path },
        _ if is_in_callers_terms(source, trace) => path,
        _ if is_scalar(variable.mention) => Name { callee, ..Name::code(name.to_owned()) },
        _ => Name { words: "a part of".to_owned(), code: name.to_owned(), callee },
    }
}

/// In the terms of the function that makes the access, and alike for all its ways to one static buffer.
pub fn own_name(source: &Source, trace: &Trace) -> Name {
    let last = shown_steps(source, trace).last().copied();
    let alone = last.and_then(|last| variable::holding(source.program, &[last], trace.via));
    match alone.filter(|it| trace.state.is_none() && is_array(source, it.mention)) {
        Some(variable) => Name::code(source.name(variable.entity).to_owned()),
        None => innermost_name(source, trace),
    }
}

/// The state of a library that a trace ends in.
pub fn state(trace: &Trace) -> Option<Name> {
    trace.state.clone().map(|state| match state.contains(' ') {
        true => Name { words: state, ..Name::default() },
        false => Name::code(state),
    })
}

fn holding_variable(source: &Source, trace: &Trace) -> Option<Variable> {
    let is_plain = trace.state.is_none() && shown_steps(source, trace).len() == trace.steps.len();
    (is_plain && source.is_for_readers()).then(|| variable::holding(source.program, &trace.steps, trace.via))?
}

fn is_in_callers_terms(source: &Source, trace: &Trace) -> bool {
    by_path(source, &Trace { is_global: false, ..trace.clone() }).callee.is_none()
}

fn is_array(source: &Source, step: Step) -> bool {
    source.program.function(step.entity).is_some_and(|it| it.body.type_of(step.node).class == Class::Array)
}

/// Its own name tells it from the function's other static arrays, if there are any.
fn static_buffer(source: &Source, Variable { entity, mention }: Variable) -> Name {
    let has_others = source.program.function(mention.entity).is_some_and(|function| {
        function.body.subtree(0).filter(|&node| function.body[node].kind == Kind::Global).any(|node| {
            let is_other = |it| it != entity && source.program.symbols.has(it, SymbolFlags::STATIC_LOCAL);
            function.entity_at(node).is_some_and(is_other) && is_array(source, Step { node, ..mention })
        })
    });
    let name = if has_others { format!(" '{}'", source.name(entity)) } else { String::new() };
    Name { words: format!("the static buffer{name} of"), code: source.name(mention.entity).to_owned(), callee: None }
}

/// By putting arguments for parameters, from the access back to the first step.
fn by_path(source: &Source, trace: &Trace) -> Name {
    let (own, steps) = (innermost_name(source, trace), shown_steps(source, trace));
    if own.code.is_empty() || (trace.state.is_some() && own.words.is_empty()) {
        return own;
    }
    let mut code = own.code.clone();
    for pair in steps.windows(2).rev() {
        let parameters = bound_parameters(source, pair[0], pair[1]);
        let first_word = code.split(|c| !is_word(c)).find(|word| !word.is_empty());
        let is_from_parameter = first_word.is_some_and(|word| parameters.contains(&word));
        code = substitute(&code, &parameters, &source.arguments(pair[0], reader(steps, pair[0])));
        if !is_from_parameter || code.len() > LONGEST_NAME {
            let callee = steps.last().map(|step| source.name(step.entity).to_owned());
            return if trace.is_global { Name { code, ..own } } else { Name { callee, ..own } };
        }
    }
    Name { code, ..own }
}

/// A trace that ends within the C++ library is shown up to the call into it.
pub fn shown_steps<'t>(source: &Source, trace: &'t Trace) -> &'t [Step] {
    let last = trace.steps.iter().rposition(|&step| source.is_shown(step));
    &trace.steps[..last.map_or(trace.steps.len(), |last| last + 1)]
}

/// In the terms of the function of the last step that is shown.
pub fn innermost_name(source: &Source, trace: &Trace) -> Name {
    let steps = shown_steps(source, trace);
    let state = state(trace);
    let Some(&last) = steps.last() else { return state.unwrap_or_default() };
    let argument = |position: u8| {
        let constructed = usize::from(source.kind(last) == Some(Kind::Construct));
        let mut all = source.arguments(last, reader(steps, last)).into_iter();
        let first = all.next();
        match usize::from(position) + constructed {
            0 => first,
            index => all.nth(index - 1).or(first.filter(|_| constructed == 1)),
        }
    };
    let target = |position| match argument(position) {
        Some(Argument { text, is_pointer: true }) => dereference(&text),
        other => other.map(|argument| argument.text).unwrap_or_default(),
    };
    let is_cut_short = steps.len() < trace.steps.len();
    match (trace.via, state) {
        (Via::State(Some(key)), Some(state)) if !is_cut_short => {
            Name { words: state.plain(), code: argument(key).map(|it| it.text).unwrap_or_default(), callee: None }
        }
        // The spelling of errno in a header would only confuse.
        (_, Some(state)) => state,
        _ if is_cut_short => Name::code(target(0)),
        (Via::Operand, None) => Name::code(source.object(last, reader(steps, last))),
        (Via::Target(position) | Via::Moved(position), None) => Name::code(target(position)),
        (Via::Contents(position), None) => {
            Name { words: "the contents of".to_owned(), code: target(position), callee: None }
        }
        (Via::State(_) | Via::Unseen, None) => Name::default(),
    }
}

fn reader(steps: &[Step], step: Step) -> Reader {
    if steps.first() == Some(&step) { Reader::Own } else { Reader::Caller }
}

/// The parameters of the function of `next`, or none if a library stands between them and the arguments of `call`.
fn bound_parameters<'p>(source: &Source<'p>, call: Step, next: Step) -> Vec<&'p str> {
    let [Some(caller), Some(callee)] = [call, next].map(|step| source.program.function(step.entity)) else {
        return Vec::new();
    };
    let named = caller.body[call.node].is_call().then(|| caller.direct_callee(call.node)).flatten();
    let is_deleted = caller.entity_at(call.node) == Some(next.entity) && callee.body.parameter_count == 1;
    if !source.is_shown(call) || (named.is_some_and(|named| named != next.entity) && !is_deleted) {
        return Vec::new();
    }
    let parameters = &callee.body.locals[..callee.body.parameter_count as usize];
    parameters.iter().map(|parameter| &callee.body.names[parameter.name]).collect()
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
fn substitute(code: &str, parameters: &[&str], arguments: &[Argument]) -> String {
    let (mut result, mut rest) = (String::new(), code);
    while let Some(start) = rest.find(is_word) {
        let end = rest[start..].find(|c| !is_word(c)).map_or(rest.len(), |length| start + length);
        let word = &rest[start..end];
        result.push_str(&rest[..start]);
        rest = &rest[end..];
        let is_member = result.ends_with('.') || result.ends_with("->") || result.ends_with("::");
        let position = parameters.iter().position(|&parameter| parameter == word).filter(|_| !is_member);
        let Some(Argument { text, is_pointer }) = position.and_then(|position| arguments.get(position)) else {
            result.push_str(word);
            continue;
        };
        let is_object = word == "this" && !is_pointer;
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

//! The sentences of a finding.

use super::naming::Name;
use crate::order::{Cause, Conflict, Mode};
use crate::report::abridge;
use crate::rule::{Rule, Verdict};

/// A sentence shows no more of a call than this.
const LONGEST_CALL: usize = 48;

pub fn verb(mode: Mode, is_move: bool) -> &'static str {
    match mode {
        _ if is_move => "moves from",
        Mode::Read => "reads",
        Mode::Free => "frees",
        _ => "modifies",
    }
}

pub fn quoted_call(call: &str) -> String {
    format!("'{}'", abridge::code(call, LONGEST_CALL))
}

/// One of the two accesses, as a message speaks of it.
pub struct Side {
    /// The call that hides the access.
    pub call: Option<String>,
    /// If that is a constructor which the source does not name.
    pub implicit_class: Option<String>,
    pub mode: Mode,
    pub is_move: bool,
    /// None for all that an unseen callee can reach.
    pub object: Option<Name>,
}

impl Side {
    pub fn verb(&self) -> &'static str {
        verb(self.mode, self.is_move)
    }

    pub fn label(&self) -> String {
        let Some(object) = self.object.as_ref().map(Name::abridged) else {
            return "runs code that is out of sight".to_owned();
        };
        match (&self.implicit_class, &self.call) {
            (Some(class), _) => format!("the implicit constructor of '{class}' {} {object}", self.verb()),
            (None, Some(_)) => format!("this call {} {object}", self.verb()),
            (None, None) => format!("this {} {object}", self.verb()),
        }
    }

    fn actor(&self, otherwise: &str) -> String {
        self.call.as_deref().map_or_else(|| otherwise.to_owned(), quoted_call)
    }

    fn noun(&self) -> &'static str {
        match self.mode {
            _ if self.is_move => "move",
            Mode::Read => "read",
            Mode::Free => "release",
            _ => "modification",
        }
    }

    fn name(&self) -> Name {
        self.object.clone().unwrap_or_default()
    }
}

pub struct Wording<'a> {
    conflict: &'a Conflict,
    /// The one that changes the object, and then the other.
    writer: &'a Side,
    other: &'a Side,
    sides: &'a [Side; 2],
}

impl<'a> Wording<'a> {
    pub fn new(conflict: &'a Conflict, sides: &'a [Side; 2]) -> Self {
        let weight = |side: &Side| (side.mode == Mode::Free, side.mode.writes(), side.call.is_some());
        let first = usize::from(weight(&sides[1]) > weight(&sides[0]));
        Self { conflict, writer: &sides[first], other: &sides[1 - first], sides }
    }

    /// The name that the expression itself uses is the best one.
    pub fn whole_object(&self) -> Name {
        let names =
            [self.writer, self.other].into_iter().filter_map(|side| Some((side.object.as_ref()?, side.call.is_some())));
        let best =
            names.min_by_key(|&(name, is_hidden)| (is_hidden, name.callee.is_some() || name.code.contains(" ? ")));
        best.map(|(name, _)| name.clone()).unwrap_or_default()
    }

    pub fn object(&self) -> Name {
        self.whole_object().abridged()
    }

    /// Ever shorter forms of the message, for a line that has no room for it.
    pub fn briefs(&self) -> Vec<String> {
        let ([a, b], object) = (self.sides, self.object());
        match self.conflict.cause {
            Cause::Same | Cause::VolatileReads if self.conflict.verdict == Verdict::Undefined => Vec::new(),
            Cause::Same | Cause::Witnessed | Cause::Unproven | Cause::Harmless(_) | Cause::IfUnordered => {
                let accesses = match (self.writer.noun(), self.other.noun()) {
                    (first, second) if first == second => format!("unordered {first}s of {object}"),
                    (first, second) => format!("unordered {first} and {second} of {object}"),
                };
                vec![
                    self.clash(),
                    self.brief_clash(str::to_owned),
                    self.brief_clash(abridge::without_arguments),
                    accesses,
                    format!("unordered uses of {object}"),
                ]
            }
            Cause::IfOverlapping(verdict) => vec![format!("{verdict} if {}", overlap_condition(&a.name(), &b.name()))],
            Cause::IfReached if a.object.is_some() || b.object.is_some() => {
                vec![format!("unspecified if a call that is out of sight touches {object}")]
            }
            Cause::IfReached => vec!["unspecified if two calls that are out of sight conflict".to_owned()],
            Cause::Interrupted(_) => vec![format!("a signal handler may interrupt the use of {object}")],
            Cause::VolatileReads => vec![format!("unordered reads of volatile {object}")],
            Cause::DifferentVolatiles | Cause::BlackBox => vec!["unordered accesses to volatile objects".to_owned()],
            Cause::FlagsSetTwice => vec!["floating-point flags may be set twice, unsequenced".to_owned()],
        }
    }

    fn brief_clash(&self, shorten: fn(&str) -> String) -> String {
        let (writer, other, object) = (self.writer, self.other, self.object());
        let [first, second] = [writer, other].map(|side| side.call.as_deref().map(|call| quoted_call(&shorten(call))));
        let both_modify = [writer, other].iter().all(|side| side.verb() == "modifies");
        match (first, second) {
            (Some(first), Some(second)) if first == second && (both_modify || writer.call == other.call) => {
                let verb = if writer.verb() == "modifies" { "modify" } else { "conflict over" };
                format!("two calls {first} {verb} {object}")
            }
            (Some(first), Some(second)) if both_modify => format!("{first} and {second} both modify {object}"),
            (Some(first), Some(second)) => {
                format!("{first} {} {object}, which {second} {}", writer.verb(), other.verb())
            }
            (Some(first), None) if !other.mode.writes() => {
                format!("{first} {} {object}, which is read here", writer.verb())
            }
            (Some(first), None) => format!("{first} {} {object}, which is written here", writer.verb()),
            (None, Some(second)) => format!("{second} {} {object}, which is written here", other.verb()),
            (None, None) => self.clash(),
        }
    }

    pub fn message(&self) -> String {
        let [a, b] = self.sides;
        match self.conflict.cause {
            Cause::Same if self.conflict.verdict == Verdict::Undefined => self.unsequenced(),
            Cause::Same | Cause::Witnessed => format!("{}, in an unspecified order", self.clash()),
            Cause::Unproven => format!("{}, in an unspecified order that may matter", self.clash()),
            Cause::VolatileReads if self.conflict.verdict == Verdict::Undefined => self.unsequenced(),
            Cause::VolatileReads => format!("volatile {} is read twice, in an unspecified order", self.object()),
            Cause::Harmless(_) => format!("{}, in an order that does not change the result", self.clash()),
            Cause::DifferentVolatiles => {
                format!("volatile {} and {} are accessed in an unspecified order", a.name(), b.name())
            }
            Cause::BlackBox => {
                let objects = if a.object == b.object {
                    format!("{} is accessed twice", a.name())
                } else {
                    format!("{} and {} are accessed", a.name(), b.name())
                };
                let is_undefined = self.conflict.verdict == Verdict::Undefined;
                let how = if is_undefined { "with no sequence point between" } else { "in an unspecified order" };
                format!("volatile {objects} {how}")
            }
            Cause::FlagsSetTwice => {
                "two operations may set floating-point flags with no sequence point between".to_owned()
            }
            Cause::Interrupted(_) => {
                let access = |side: &Side| {
                    let within =
                        side.call.as_ref().map(|call| format!(" in {}", quoted_call(call))).unwrap_or_default();
                    format!("{} of {}{within}", if side.mode.writes() { "modification" } else { "read" }, side.name())
                };
                let (first, second) = (access(a), access(b));
                let moment = match () {
                    _ if self.conflict.first == self.conflict.second => format!("before or after the {first}"),
                    _ if first == second => format!("between one {first} and the other"),
                    _ => format!("between the {first} and the {second}"),
                };
                format!("the result depends on whether a signal handler runs {moment}")
            }
            Cause::IfOverlapping(verdict) => {
                let (writer, other) = (self.writer, self.other);
                let condition = overlap_condition(&a.name(), &b.name());
                let (first, second) = (writer.actor("one operand"), other.actor("another"));
                format!(
                    "{verdict} if {condition}: {first} {} {} and {second} {} {}",
                    writer.verb(),
                    writer.name(),
                    other.verb(),
                    other.name()
                )
            }
            Cause::IfReached => match (a.object.is_some(), b.object.is_some()) {
                (false, false) => format!(
                    "unspecified if {} and {} change what the other uses",
                    a.actor("one call"),
                    b.actor("another")
                ),
                (is_first, _) => {
                    let (seen, unseen) = if is_first { (a, b) } else { (b, a) };
                    let verb = if seen.mode.writes() { "uses" } else { "modifies" };
                    format!(
                        "unspecified if {} {verb} {}, which {} {}",
                        unseen.actor("a call"),
                        seen.name(),
                        seen.actor("this expression"),
                        seen.verb()
                    )
                }
            },
            Cause::IfUnordered => format!("{}, which is a fault if their operator leaves them unordered", self.clash()),
        }
    }

    fn unsequenced(&self) -> String {
        let object = self.object();
        match (self.writer.mode.writes(), self.other.mode.writes()) {
            (true, true) => format!("two unsequenced modifications of {object}"),
            (true, false) => format!("unsequenced modification and read of {object}"),
            (false, _) => format!("two unsequenced reads of volatile {object}"),
        }
    }

    fn clash(&self) -> String {
        let (writer, other, object) = (self.writer, self.other, self.object());
        let (first, second) = match (&writer.call, &other.call) {
            (Some(a), Some(b)) if a == b => (format!("one call {}", quoted_call(a)), "the other".to_owned()),
            (None, None) => ("one operand".to_owned(), "another".to_owned()),
            _ => (writer.actor("this expression"), other.actor("the same expression")),
        };
        let too = if writer.verb() == other.verb() { " too" } else { "" };
        format!("{first} {} {object} and {second} {} it{too}", writer.verb(), other.verb())
    }

    /// The access that comes first in the expression.
    pub fn first_access(&self) -> String {
        let [a, b] = self.sides;
        let noun = |side: &Side| if side.mode.writes() { "modification" } else { "read" };
        match &a.call {
            Some(_) if a.call == b.call => "the left call".to_owned(),
            Some(call) => quoted_call(call),
            None if b.call.is_none() && noun(a) == noun(b) => format!("the left {}", noun(a)),
            None => format!("the {} of {}", noun(a), a.name()),
        }
    }

    pub fn use_after_end(&self) -> String {
        let (writer, other, object) =
            (self.writer.actor("the modification"), self.other.actor("the read"), self.object());
        let harm = match self.writer.mode {
            _ if self.writer.is_move => {
                return format!(
                    "if the move comes first, {other} finds {object} moved from; in the other order it finds its value"
                );
            }
            Mode::Free => format!("{object} is used after it is freed"),
            _ => format!("what {object} led to is used after it is gone"),
        };
        format!("if {writer} runs first, {harm}; in the other order all is well")
    }

    /// For a conflict without a witness.
    pub fn consequence(&self) -> String {
        let (writer, other, object) =
            (self.writer.actor("the modification"), self.other.actor("the read"), self.object());
        let are_twins = self.writer.call.is_some() && self.writer.call == self.other.call;
        match self.conflict.cause {
            Cause::Harmless(reason) => format!("the order does not matter, because {reason}"),
            Cause::Unproven => {
                "the search ran out of budget before it could show whether the two orders end alike".to_owned()
            }
            Cause::VolatileReads => {
                "it is no device's register, so the order matters only if something else changes it meanwhile"
                    .to_owned()
            }
            Cause::DifferentVolatiles => "a device may answer differently when the accesses change places".to_owned(),
            Cause::BlackBox => {
                "this model counts each access to a volatile object as a write to all of them".to_owned()
            }
            Cause::FlagsSetTwice => "this model leaves it open which of the flags end up set".to_owned(),
            Cause::Interrupted(_) => {
                "the handler can find the expression half done, or change an object while it is in use".to_owned()
            }
            Cause::IfReached => {
                "the callee's effects are not known, so this may or may not depend on the order".to_owned()
            }
            Cause::IfOverlapping(_) | Cause::IfUnordered => {
                "when the condition does not hold, the expression is well defined".to_owned()
            }
            Cause::Same if self.conflict.verdict == Verdict::Undefined => {
                "the behaviour is undefined: the compiler may take either order, or assume that this never runs"
                    .to_owned()
            }
            _ if self.writer.mode == Mode::Free || self.writer.is_move => self.use_after_end(),
            _ if are_twins || !self.writer.mode.writes() => {
                format!(
                    "whichever runs second finds {object} as the first left it, so the two results can change places"
                )
            }
            _ if self.other.mode.writes() => {
                format!("whichever runs second finds {object} as the first left it, and has the last word on its value")
            }
            Cause::Same | Cause::Witnessed => format!(
                "if {writer} comes first, {other} sees the new value of {object}; in the other order, the old one"
            ),
        }
    }

    pub fn help(&self) -> String {
        match (self.conflict.rule, self.conflict.cause, &self.writer.call) {
            (Rule::Benign, ..) => "nothing needs to change".to_owned(),
            (Rule::Signal, ..) => {
                "read the object once into a local, or block the signal around the expression".to_owned()
            }
            (_, Cause::IfReached, _) => {
                "make the call in a statement of its own, or declare its effects in seqpoint.toml".to_owned()
            }
            _ if self.writer.is_move => "take what is needed from the object in a statement before the move".to_owned(),
            (_, _, Some(call)) => {
                format!(
                    "evaluate {} in a statement of its own, before or after the rest as intended",
                    quoted_call(call)
                )
            }
            (_, _, None) => "make the two accesses in separate statements, in the intended order".to_owned(),
        }
    }
}

/// For two elements of one array, that their indices are equal.
fn overlap_condition(a: &Name, b: &Name) -> String {
    let (x, y) = (subscripts(&a.code), subscripts(&b.code));
    let differing: Vec<_> = x.1.iter().zip(&y.1).filter(|(i, j)| i != j).map(|(i, j)| format!("{i} == {j}")).collect();
    let is_simple = |text: &str| text.starts_with('*') && !text[1..].contains(['*', '(', '[']);
    match () {
        _ if x.0 == y.0 && !differing.is_empty() => differing.join(" and "),
        _ if is_simple(&a.code) && is_simple(&b.code) && a.code != b.code => {
            format!("{} == {}", &a.code[1..], &b.code[1..])
        }
        _ if a == b => format!("both times {a} is the same object"),
        _ => format!("{a} and {b} overlap"),
    }
}

/// The text without what its outermost brackets hold, and what they hold.
fn subscripts(text: &str) -> (String, Vec<String>) {
    let (mut outline, mut indices, mut depth) = (String::new(), Vec::<String>::new(), 0);
    for c in text.chars() {
        depth -= usize::from(c == ']' && depth > 0);
        match indices.last_mut() {
            Some(index) if depth > 0 => index.push(c),
            _ => outline.push(c),
        }
        if c == '[' {
            indices.extend((depth == 0).then(String::new));
            depth += 1;
        }
    }
    (outline, indices)
}

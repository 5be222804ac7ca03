//! Hands a scene to one of the papers' procedures, with what the program says of its objects.

use super::Subject;
use crate::facts::{Kind, NodeFlags, NodeId, TypeFlags};
use crate::models::outline::Outline;
use crate::models::{Case, dr087, n908, n926};
use crate::order::{Conflict, Scene};
use crate::program::Program;
use crate::rule::{Model, Rule};
use crate::settings::Settings;
use crate::stack::with_room;
use crate::witness::{Staged, Step, Trace, Via};

/// Whether the paper can find fault with an expression that a glance clears under every standard: N908 orders flags
/// loosely, and in N926 any two volatile objects meet.
pub fn is_suspect(subject: Subject, model: Model) -> bool {
    let body = &subject.function.body;
    let is_volatile_access = |id: NodeId| {
        matches!(body[id].kind, Kind::Load | Kind::Assign | Kind::Increment)
            && body.type_of(id + 1).has(TypeFlags::VOLATILE)
    };
    match model {
        Model::N908 => body.subtree(subject.root).any(|id| body[id].has(NodeFlags::FENV_ACCESS)),
        Model::N926 => body.subtree(subject.root).any(is_volatile_access),
        Model::Standard | Model::Dr087 => false,
    }
}

/// The conflicts of the enabled rules, and whether they are all of them. Every call must be staged: under N908 two
/// unordered stores are no fault if a later one overwrites them.
pub fn conflicts(program: &Program, staged: &Staged, settings: &Settings) -> (Vec<Conflict>, bool) {
    let case = case(&staged.scene, settings);
    match settings.model {
        Model::N908 => n908::conflicts(&case),
        Model::N926 => n926::conflicts(&case, |event| {
            volatile_partition(program, &staged.traces[event.trace as usize], &settings.volatile_partitions)
        }),
        Model::Dr087 => dr087::conflicts(&case),
        Model::Standard => (Vec::new(), true),
    }
}

pub fn case<'a>(scene: &'a Scene, settings: &'a Settings) -> Case<'a> {
    let wants_possible_overlaps = settings.is_enabled(Rule::Conditional);
    Case { scene, outline: Outline::new(&scene.expression), settings, wants_possible_overlaps }
}

/// The first set that names a volatile object, or else the first that names the variable that it is reached from.
/// All other objects form one more set.
fn volatile_partition(program: &Program, trace: &Trace, sets: &[Vec<String>]) -> usize {
    let naming = |name: &str| sets.iter().position(|set| set.iter().any(|each| each == name));
    let named_set = || {
        let object = object_path(program, trace)?;
        let variable = object.split(|c: char| !c.is_alphanumeric() && c != '_').find(|word| !word.is_empty());
        naming(&object).or_else(|| naming(variable?))
    };
    if sets.is_empty() { 0 } else { named_set().unwrap_or(sets.len()) }
}

/// Such as `port->count`, in the terms of the expression that the trace starts in.
fn object_path(program: &Program, trace: &Trace) -> Option<String> {
    let (&Step { entity, node }, calls) = trace.steps.split_last()?;
    match trace.via {
        Via::Operand => path(program, calls, Step { entity, node: node + 1 }),
        Via::Target(position) => {
            let node = program.function(entity)?.body.arguments(node).nth(position.into())?;
            path(program, calls, Step { entity, node }).map(|pointer| pointee(&pointer))
        }
        _ => trace.state.clone(),
    }
}

/// Spells an lvalue or a pointer without its casts. `calls` lead to its function, and give the parameters' values.
fn path(program: &Program, calls: &[Step], Step { entity, node: id }: Step) -> Option<String> {
    let function = program.function(entity)?;
    let (body, node) = (&function.body, function.body.nodes.get(id as usize)?);
    let part = |node| with_room(|| path(program, calls, Step { entity, node }));
    let argument = || {
        let (call, outer) = calls.split_last().filter(|_| node.value < body.parameter_count.into())?;
        let node = program.function(call.entity)?.body.arguments(call.node).nth(node.value as usize)?;
        with_room(|| path(program, outer, Step { node, ..*call }))
    };
    Some(match node.kind {
        Kind::Constant => node.value.to_string(),
        Kind::Global => program.symbols.name(function.entity_at(id)?).to_owned(),
        Kind::Local => argument().unwrap_or_else(|| body.name(id).to_owned()),
        Kind::Load | Kind::Cast | Kind::Decay | Kind::Increment | Kind::Binary => part(id + 1)?,
        Kind::Address => format!("&{}", part(id + 1)?),
        Kind::Dereference => pointee(&part(id + 1)?),
        Kind::Subscript => {
            let [array, index] = body.operands(id);
            format!("{}[{}]", part(array)?, part(index).unwrap_or_default())
        }
        Kind::Member => {
            let (whole, member) = (part(id + 1)?, body.name(id));
            match whole.strip_prefix('&') {
                Some(object) => format!("{object}.{member}"),
                None if node.has(NodeFlags::ARROW) => format!("{whole}->{member}"),
                None => format!("{whole}.{member}"),
            }
        }
        _ => return None,
    })
}

fn pointee(pointer: &str) -> String {
    pointer.strip_prefix('&').map_or_else(|| format!("*{pointer}"), str::to_owned)
}

//! Calls that pass one object under two names, and so may turn a callee's harmless expression into a faulty one.
//!
//! This only picks the expressions that are worth examining with the caller's arguments. Each test is cheaper than
//! the next: the call graph, the text of the arguments, the callee's body, and last the arguments' values.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Subject;
use crate::facts::{Body, Class, Kind, NameId, Node, NodeFlags, NodeId, Operator, SymbolFlags};
use crate::order::{Layout, Overlap};
use crate::program::{Callee, Entity, Function, Program};
use crate::stack::with_room;
use crate::stage;
use crate::witness::Step;

/// How many callees are looked into for one call.
const MOST_CALLEES: usize = 64;
/// How many expressions are examined for one call.
const MOST_EXPRESSIONS: usize = 32;
/// How many functions are searched for the name of a variable that is handed to the first of them.
const MOST_SEARCHED_FOR_NAME: usize = 16;
/// How many operators of an argument are looked through for the variable that it comes from.
const DEEPEST_ARGUMENT: usize = 16;

/// A set of the first call's arguments, by position. Those beyond its width are not compared.
type Positions = u32;

/// The variable that an address comes from, and the last member that is loaded on the way.
#[derive(Clone, Copy, PartialEq)]
struct Source {
    variable: Variable,
    loaded: Option<NameId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    Local(u32),
    Global(Entity),
}

/// How an object gets its two names.
#[derive(Clone, Copy)]
enum Sharing {
    Arguments(Positions, Positions),
    /// An argument leads to a variable that the callee can name.
    Global(Positions, Entity),
}

/// Whether the function has a call that `shared` would look at. Its body is not decoded.
pub fn may_share(program: &Program, entity: Entity) -> bool {
    program.edges(entity).iter().any(|edge| program.is_entity(edge.to) && can_be_exposed(program, edge.to))
}

/// The expressions to examine, each with the calls from `function` down to it. Those of one call are adjacent.
pub fn shared<'p>(program: &'p Program, function: &Function) -> Vec<(Vec<Step>, Subject<'p>)> {
    let (body, mut found) = (&*function.body, Vec::new());
    // What each local was last given, in the order of the text.
    let mut sources: Vec<Option<Source>> = vec![None; body.locals.len()];
    for id in calls_copies_and_suspects(body) {
        if let Some((local, value)) = copy_at(body, id) {
            sources[local] = source(function, &sources, value);
        } else if let Some(callee) = callee_at(program, function, id) {
            let sharings = sharings(program, function, &sources, id, callee);
            found.extend(expressions_using(program, function, id, callee, sharings));
        }
    }
    found
}

fn expressions_using<'p>(
    program: &'p Program,
    function: &Function,
    call: NodeId,
    callee: Entity,
    sharings: Vec<Sharing>,
) -> Vec<(Vec<Step>, Subject<'p>)> {
    let search = |sharings: Vec<Sharing>| {
        let path = vec![Step { entity: function.entity, node: call }];
        let mut search = Search { program, sharings, path, seen: FxHashSet::default(), found: Vec::new() };
        search.look_into(callee, (0..Positions::BITS).map(|position| 1 << position).collect());
        search
    };
    if sharings.is_empty() {
        return Vec::new();
    }
    let Search { mut sharings, seen, found, .. } = search(sharings);
    // Fewer sharings find no more, unless these have used up the search.
    let is_hopeless = found.is_empty() && (seen.len() < MOST_CALLEES || sharings.len() == 1);
    if is_hopeless || !sharings.iter().any(|it| matches!(it, Sharing::Arguments(..))) {
        return found;
    }
    let Some(handed) = stage::handed(program, function, call) else { return Vec::new() };
    let meet = |a: Layout, b: Layout| a.base == b.base && a.overlap(&b) != Overlap::Disjoint;
    let is_index =
        |at: usize| addresses(&function.body, call).nth(at).flatten().is_some_and(|it| is_index(&function.body, it));
    let count = sharings.len();
    sharings.retain(|&sharing| {
        let Sharing::Arguments(a, b) = sharing else { return true };
        let [a, b] = [a, b].map(|position| position.trailing_zeros() as usize);
        (is_index(a) && is_index(b)) || handed[a].zip(handed[b]).is_some_and(|(a, b)| meet(a, b))
    });
    match sharings.len() {
        0 => Vec::new(),
        left if left == count => found,
        _ => search(sharings).found,
    }
}

fn calls_copies_and_suspects(body: &Body) -> impl Iterator<Item = NodeId> {
    let is_wanted =
        |it: &Node| it.is_call() || matches!(it.kind, Kind::Initialize | Kind::Assign) || it.has(NodeFlags::SUSPECT);
    (0..).zip(&body.nodes).filter(move |(_, node)| is_wanted(node)).map(|(id, _)| id)
}

fn can_be_exposed(program: &Program, callee: Entity) -> bool {
    let (summary, footprint) = (program.summary(callee), program.footprint(callee));
    let may_hold_fault = summary.has_suspects || !program.edges(callee).is_empty();
    summary.parameter_count > 0 && may_hold_fault && (!footprint.writes.is_empty() || footprint.frees)
}

fn callee_at(program: &Program, function: &Function, id: NodeId) -> Option<Entity> {
    let callee = function.body[id].is_call().then(|| function.direct_callee(id))??;
    let has_body = || matches!(function.callee(&program.symbols, id), Some(Callee::Body));
    (can_be_exposed(program, callee) && has_body()).then_some(callee)
}

/// The local that a node gives an address, and the node of that address.
fn copy_at(body: &Body, id: NodeId) -> Option<(usize, NodeId)> {
    let is_copy = matches!(body[id].kind, Kind::Initialize | Kind::Assign) && body[id].op == Operator::None;
    let target = is_copy.then(|| body[id + 1]).filter(|target| target.kind == Kind::Local)?;
    let is_bound = body[id].kind == Kind::Initialize && target.has(NodeFlags::REFERENCE);
    (is_bound || body.type_of(id + 1).class == Class::Pointer).then_some((target.value as usize, target.end))
}

/// By parameter: a constructed object comes first. None for what is neither an address nor a local that may index one.
fn addresses(body: &Body, call: NodeId) -> impl Iterator<Item = Option<NodeId>> {
    let is_address = |&id: &NodeId| {
        body[id].has(NodeFlags::GLVALUE) || body.type_of(id).class == Class::Pointer || is_index(body, id)
    };
    let constructed = (body[call].kind == Kind::Construct).then_some(None);
    constructed
        .into_iter()
        .chain(body.arguments(call).map(move |id| Some(id).filter(is_address)))
        .take(Positions::BITS as usize)
}

fn is_index(body: &Body, id: NodeId) -> bool {
    body[id].kind == Kind::Load && body.type_of(id).is_integer() && body[id + 1].kind == Kind::Local
}

fn source(function: &Function, sources: &[Option<Source>], mut id: NodeId) -> Option<Source> {
    let (body, mut loaded) = (&*function.body, None);
    for _ in 0..DEEPEST_ARGUMENT {
        let node = &body[id];
        id = match node.kind {
            Kind::Global => return Some(Source { variable: Variable::Global(function.entity_at(id)?), loaded }),
            Kind::Local => {
                let own = Source { variable: Variable::Local(node.value as u32), loaded: None };
                let source = sources[node.value as usize].unwrap_or(own);
                return Some(Source { loaded: loaded.or(source.loaded), ..source });
            }
            Kind::Load if body[id + 1].kind != Kind::Local => {
                loaded = loaded.or(Some(body[id + 1].name));
                id + 1
            }
            Kind::Binary if node.op == Operator::Comma => body[id + 1].end,
            Kind::Call => body.arguments(id).next()?,
            Kind::Temporary | Kind::New | Kind::Construct => return None,
            _ => body.children(id).next()?,
        };
    }
    None
}

fn sharings(
    program: &Program,
    function: &Function,
    sources: &[Option<Source>],
    call: NodeId,
    callee: Entity,
) -> Vec<Sharing> {
    let sources: SmallVec<[_; 8]> = addresses(&function.body, call).map(|id| source(function, sources, id?)).collect();
    let mut sharings = Vec::new();
    for (position, source) in sources.iter().enumerate().filter_map(|(position, it)| Some((position, (*it)?))) {
        let twins = (0..position).filter(|&earlier| sources[earlier] == Some(source));
        sharings.extend(twins.map(|earlier| Sharing::Arguments(1 << earlier, 1 << position)));
        if let Variable::Global(variable) = source.variable
            && !program.symbols.has(variable, SymbolFlags::CONST)
            && can_name(program, callee, variable)
        {
            sharings.push(Sharing::Global(1 << position, variable));
        }
    }
    sharings
}

/// Whether a function, or one of the nearest that it calls, mentions a variable.
fn can_name(program: &Program, function: Entity, variable: Entity) -> bool {
    let symbols = &program.symbols;
    let (mut functions, mut next) = (SmallVec::<[Entity; MOST_SEARCHED_FOR_NAME]>::from_slice(&[function]), 0);
    while let Some(&function) = functions.get(next) {
        for entity in program.mentions(function) {
            if entity == variable {
                return true;
            }
            let has_room = functions.len() < MOST_SEARCHED_FOR_NAME;
            if has_room
                && symbols.has(entity, SymbolFlags::FUNCTION)
                && symbols.definition(entity).is_some()
                && !functions.contains(&entity)
            {
                functions.push(entity);
            }
        }
        next += 1;
    }
    false
}

/// Follows the arguments of one call.
struct Search<'p, 'a> {
    program: &'p Program<'a>,
    sharings: Vec<Sharing>,
    /// The calls from the judged function down to the present one.
    path: Vec<Step>,
    seen: FxHashSet<(Entity, Vec<Positions>)>,
    found: Vec<(Vec<Step>, Subject<'p>)>,
}

impl Search<'_, '_> {
    /// `locals` has, for each parameter, the first call's arguments that it comes from.
    fn look_into(&mut self, entity: Entity, mut locals: Vec<Positions>) {
        locals.truncate(self.program.summary(entity).parameter_count as usize);
        if self.seen.len() >= MOST_CALLEES || !self.seen.insert((entity, locals.clone())) {
            return;
        }
        let Some(function) = self.program.function(entity) else { return };
        let (body, mut calls) = (&*function.body, Vec::new());
        locals.resize(body.locals.len(), 0);
        for id in calls_copies_and_suspects(body) {
            if let Some((local, value)) = copy_at(body, id) {
                locals[local] |= origins(body, &locals, value);
            }
            if body[id].has(NodeFlags::SUSPECT)
                && self.found.len() < MOST_EXPRESSIONS
                && self.uses_both_names(function, &locals, id)
            {
                self.found.push((self.path.clone(), Subject { function, root: id }));
            }
            if let Some(callee) = callee_at(self.program, function, id) {
                let handed: Vec<_> =
                    addresses(body, id).map(|it| it.map_or(0, |it| origins(body, &locals, it))).collect();
                calls.extend(self.passes_on(callee, &handed).then_some((id, callee, handed)));
            }
        }
        for (node, callee, handed) in calls {
            self.path.push(Step { entity, node });
            with_room(|| self.look_into(callee, handed));
            self.path.pop();
        }
    }

    fn uses_both_names(&self, function: &Function, locals: &[Positions], root: NodeId) -> bool {
        let body = &*function.body;
        let mentioned = body.subtree(root).filter(|&id| body[id].kind == Kind::Local);
        let used = mentioned.fold(0, |used, id| used | locals[body[id].value as usize]);
        let names = |id: NodeId, variable: Entity| match (body[id].kind, function.entity_at(id)) {
            (Kind::Function, Some(callee)) => can_name(self.program, callee, variable),
            (_, entity) => entity == Some(variable),
        };
        self.sharings.iter().any(|&sharing| match sharing {
            Sharing::Arguments(a, b) => used & a != 0 && used & b != 0,
            Sharing::Global(argument, variable) => {
                used & argument != 0 && body.subtree(root).any(|id| names(id, variable))
            }
        })
    }

    fn passes_on(&self, callee: Entity, handed: &[Positions]) -> bool {
        let used = handed.iter().fold(0, |used, positions| used | positions);
        self.sharings.iter().any(|&sharing| match sharing {
            Sharing::Arguments(a, b) => used & a != 0 && used & b != 0,
            Sharing::Global(argument, variable) => used & argument != 0 && can_name(self.program, callee, variable),
        })
    }
}

/// The arguments that an address may come from.
fn origins(body: &Body, locals: &[Positions], address: NodeId) -> Positions {
    let nodes = body.subtree(address).take(DEEPEST_ARGUMENT).map(|id| &body[id]);
    nodes.filter(|node| node.kind == Kind::Local).fold(0, |all, node| all | locals[node.value as usize])
}

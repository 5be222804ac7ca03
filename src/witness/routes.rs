//! Chooses which accesses a run is steered to: the pairs that may conflict, nearest first, with the calls down to each.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::evidence::Step;
use super::query::Query;
use crate::facts::{Class, Kind, NodeId};
use crate::program::rarity::{self, EITHER, FAILURE, USUAL};
use crate::program::{Contested, Function, Kinds, Program, Root, Touch, Use, Vertex};

/// The functions that are looked into below one call. One that leads on in a single way is not counted.
const MOST_FORKS: usize = 96;
/// For one call: the nearest accesses that are compared, and how many of them may be to one place.
const MOST_TOUCHES: usize = 128;
const MOST_ALIKE: u8 = 2;
/// Beyond this many calls, only the functions that name a contested place are looked into. Passing on is no call.
const NEAR: u32 = 4;
const MOST_FORWARDERS: usize = 16;
const MOST_ACTORS: usize = 24;
const MOST_GOALS: usize = 6;
const MOST_LIFETIME_GOALS: usize = 3;
/// Added to the distance of a pair that only its types bring together.
pub const UNNAMED: u32 = 2;

/// The first step is in the expression, and the last is an access.
pub type Route = Vec<Step>;

pub struct Goal {
    pub routes: [Route; 2],
    /// How rare the two ways are together.
    pub distance: u32,
    /// Whether one access stands in the expression itself.
    pub is_direct: bool,
    /// Whether one frees memory, or replaces a pointer beside a call that does.
    pub ends_life: bool,
    /// Whether a loop replaces a pointer in many objects, and the expression goes through that of one.
    pub rebases: bool,
}

pub struct Goals {
    pub list: Vec<Goal>,
    /// Whether every access that may be contested was compared.
    pub is_complete: bool,
}

#[derive(Clone, Copy)]
struct Reached {
    touch: Touch,
    /// None for an access of the expression itself.
    function: Option<Vertex>,
    local: Option<u32>,
    distance: u32,
    is_failing: bool,
    /// Whether it stores a pointer, in a function that frees memory or in the callee of one.
    replaces: bool,
    /// Whether it does so in a loop.
    rebases: bool,
}

/// The contested accesses that one node of the expression makes or leads to.
struct Neighbourhood {
    actor: NodeId,
    touches: Vec<Reached>,
    /// The vertex and the node that lead to each vertex.
    callers: FxHashMap<Vertex, Option<(Vertex, NodeId)>>,
    is_complete: bool,
}

pub fn goals(program: &Program, query: &Query) -> Goals {
    let (mut areas, mut is_complete) = (Vec::<Neighbourhood>::new(), true);
    let body = &*query.function.body;
    // Calls come first, so that a long list of plain operands does not crowd them out.
    let (calls, others): (Vec<_>, Vec<_>) = body.subtree(query.root).partition(|&id| body[id].is_call());
    for actor in calls.into_iter().chain(others).filter(|&id| body[id].end > id + 1) {
        let is_splittable = || query.operator_between(actor, body[actor].end - 1).is_some();
        if query.is_inner(actor) || is_splittable() {
            let area = Neighbourhood::new(program, query, actor);
            is_complete &= area.is_complete && areas.len() < MOST_ACTORS;
            areas.extend(Some(area).filter(|area| !area.touches.is_empty()));
        }
        if areas.len() > MOST_ACTORS {
            break;
        }
    }

    let mut pairs = Vec::new();
    for (index, a) in areas.iter().enumerate() {
        for b in areas[..index].iter().filter(|b| query.operator_between(a.actor, b.actor).is_some()) {
            for (writer, other) in [(a, b), (b, a)] {
                for write in writer.touches.iter().filter(|it| it.touch.usage != Use::Read) {
                    let nearest = write.nearest_of(&other.touches);
                    pairs.extend(nearest.map(|(distance, rival)| (distance, [(writer, write), (other, rival)])));
                }
            }
        }
    }
    pairs.sort_by_key(|&(distance, _)| distance);

    let (mut list, mut seen, mut counts) = (Vec::new(), FxHashSet::default(), [0; 4]);
    for (distance, ends @ [(area, write), (other, rival)]) in pairs {
        if (write.is_failing || rival.is_failing) && !list.is_empty() {
            continue;
        }
        let replaces = write.replaces
            && write.touch.places.0 < rival.touch.places.1
            && rival.touch.places.0 < write.touch.places.1;
        let ends_life = write.touch.usage == Use::Free || replaces;
        let rebases = replaces && write.rebases && rival.function.is_none() && is_followed(query.function, other.actor);
        let count = &mut counts[[ends_life, replaces, rebases].into_iter().filter(|&it| it).count()];
        // Accesses on the usual path are all met in one run.
        let mut identity = ends.map(|(area, it)| (area.actor, it.distance, it.function.filter(|_| it.distance > 0)));
        identity.sort_unstable();
        if seen.contains(&identity) {
            continue;
        }
        is_complete &= *count < if ends_life { MOST_LIFETIME_GOALS } else { MOST_GOALS };
        if *count < if ends_life { MOST_LIFETIME_GOALS } else { MOST_GOALS } {
            *count += 1;
            seen.insert(identity);
            let is_direct = ends.iter().any(|(_, it)| it.function.is_none());
            let routes = [area.route(program, query, write), other.route(program, query, rival)];

            list.push(Goal { routes, distance, is_direct, ends_life, rebases });
        }
    }
    // These are rare and far, and would get no steps at the end of the list.
    list.sort_by_key(|goal| !goal.rebases);
    Goals { list, is_complete }
}

/// Whether a node gives a pointer that the expression reads or stores through.
fn is_followed(function: &Function, id: NodeId) -> bool {
    let body = &*function.body;
    let user = function.ancestors(id).skip(1).find(|&it| !matches!(body[it].kind, Kind::Cast | Kind::Binary));
    body.type_of(id).class == Class::Pointer
        && user.is_some_and(|it| matches!(body[it].kind, Kind::Subscript | Kind::Dereference | Kind::Member))
}

fn only_forwards(program: &Program, vertex: Vertex) -> bool {
    !program.is_entity(vertex) || (program.summary(vertex).cost == 0 && program.edges(vertex).len() <= 1)
}

fn is_in_loop(program: &Program, step: Step) -> bool {
    program.function(step.entity).is_some_and(|it| it.ancestors(step.node).any(|id| it.body[id].kind == Kind::Loop))
}

impl Reached {
    /// The first of those that meet this write at the least distance. `others` are in the order of their own.
    fn nearest_of<'r>(&self, others: &'r [Self]) -> Option<(u32, &'r Self)> {
        let mut nearest: Option<(u32, &Self)> = None;
        for other in others {
            let least = nearest.map_or(u32::MAX, |(distance, _)| distance);
            if least <= self.distance.max(other.distance) {
                break;
            }
            nearest = self.distance_to(other).filter(|&it| it < least).map(|it| (it, other)).or(nearest);
        }
        nearest
    }

    /// None if `other` cannot meet this write.
    fn distance_to(&self, other: &Self) -> Option<u32> {
        let (a, b) = (&self.touch, &other.touch);
        let is_named = (a.places.0 < b.places.1 && b.places.0 < a.places.1)
            || self.local.is_some_and(|it| other.local == Some(it));
        let is_typed = a.through.intersects(b.through | b.exposed) || a.exposed.intersects(b.through);
        let extra = match () {
            _ if a.places == b.places && a.element.zip(b.element).is_some_and(|(a, b)| a != b) => return None,
            _ if is_named && a.usage != Use::Free => 0,
            _ if is_typed || a.usage == Use::Free => UNNAMED,
            _ => return None,
        };
        // Two calls that meet in one function need its conditions only once.
        let is_mirrored = self.function.is_some() && self.function == other.function;
        Some(extra + if is_mirrored { self.distance.max(other.distance) } else { self.distance + other.distance })
    }
}

impl Neighbourhood {
    fn new(program: &Program, query: &Query, actor: NodeId) -> Self {
        let mut this = Self { actor, touches: Vec::new(), callers: FxHashMap::default(), is_complete: true };
        let contested = &query.contested;
        program.touches_at(query.function, actor, |touch, root| {
            let local = if let Root::Local(local) = root { Some(local) } else { None };
            if contested.includes(&touch) || contested.frees || local.is_some() {
                this.touches.push(Reached {
                    touch,
                    function: None,
                    local,
                    distance: 0,
                    is_failing: false,
                    replaces: false,
                    rebases: false,
                });
            }
        });
        let named = Contested { places: contested.places.clone(), ..Contested::default() };
        let callees = program.callees_at(query.function, actor);
        let mut open: BinaryHeap<_> = callees.into_iter().map(|it| (Reverse((false, 0, 0)), it, None)).collect();
        let mut forks = 0;
        while let Some((Reverse((is_failing, distance, depth)), vertex, caller)) = open.pop() {
            if this.callers.contains_key(&vertex) {
                continue;
            }
            // What needs a failure can only be benign, so one such access is enough.
            if is_failing && !this.touches.is_empty() {
                break;
            }
            if forks == MOST_FORKS {
                this.is_complete = false;
                break;
            }
            this.callers.insert(vertex, caller);
            let mut above =
                std::iter::successors(caller, |(it, _)| this.callers[it]).map(|(it, _)| it).take(MOST_FORWARDERS);
            let is_near_free = program.replaces_memory(vertex)
                || above.find(|&it| !only_forwards(program, it)).is_some_and(|it| program.replaces_memory(it));
            let is_wanted = |it: &&Touch| contested.includes(it) || (contested.frees && vertex_is_first(caller));
            for &touch in program.touches(vertex).iter().filter(is_wanted) {
                let (distance, is_failing) =
                    (distance + u32::from(touch.rarity), is_failing || touch.rarity >= FAILURE);

                let replaces =
                    touch.usage == Use::Write && is_near_free && touch.kinds.intersects(Kinds::POINTER | Kinds::OBJECT);
                let rebases = replaces && is_in_loop(program, Step { entity: vertex, node: touch.node });
                this.touches.push(Reached {
                    touch,
                    function: Some(vertex),
                    local: None,
                    distance,
                    is_failing,
                    replaces,
                    rebases,
                });
            }
            let counts = program.is_entity(vertex) && program.adds_depth(vertex);
            let (edges, before) = (program.edges(vertex), open.len());
            let choice =
                if program.is_entity(vertex) { USUAL } else { rarity::of_one_among(edges.len()).min(EITHER + 1) };
            for edge in edges.iter().filter(|edge| !this.callers.contains_key(&edge.to)) {
                if program.footprint(edge.to).reaches(contested)
                    && (depth < NEAR || program.footprint(edge.to).reaches(&named))
                {
                    let distance = distance + u32::from(edge.rarity) + u32::from(choice);
                    let is_failing = is_failing || edge.rarity >= FAILURE;
                    open.push((
                        Reverse((is_failing, distance, depth + u32::from(counts))),
                        edge.to,
                        Some((vertex, edge.node)),
                    ));
                }
            }
            forks += usize::from(open.len() > before + 1);
        }
        this.keep_nearest();
        this
    }

    fn keep_nearest(&mut self) {
        let mut order: Vec<u64> = (0..).zip(&self.touches).map(|(at, it)| u64::from(it.distance) << 32 | at).collect();
        order.sort_unstable();
        let mut alike = FxHashMap::<_, u8>::with_capacity_and_hasher(order.len().min(MOST_TOUCHES), Default::default());
        let is_new = |&Reached { touch, local, replaces, rebases, .. }: &Reached| {
            let traits = [
                touch.element.is_some().into(),
                touch.element.unwrap_or(0),
                touch.through.bits(),
                touch.usage as u8,
                replaces.into(),
                rebases.into(),
                0,
                0,
            ];
            let count = alike.entry((touch.places, local, u64::from_le_bytes(traits))).or_default();
            *count = count.saturating_add(1);
            *count <= MOST_ALIKE
        };
        let mut nearest = order.into_iter().map(|key| self.touches[key as u32 as usize]).filter(is_new);
        let kept = nearest.by_ref().take(MOST_TOUCHES).collect();
        self.is_complete &= nearest.next().is_none();
        self.touches = kept;
    }

    fn route(&self, program: &Program, query: &Query, end: &Reached) -> Route {
        let upwards =
            std::iter::successors(end.function.map(|it| (it, end.touch.node)), |(vertex, _)| self.callers[vertex]);
        let steps =
            upwards.filter(|&(vertex, _)| program.is_entity(vertex)).map(|(entity, node)| Step { entity, node });
        let mut route: Route = steps.chain([Step { entity: query.function.entity, node: self.actor }]).collect();
        route.reverse();
        route
    }
}

/// What a callee touches itself may be what the other operand frees.
fn vertex_is_first(caller: Option<(Vertex, NodeId)>) -> bool {
    caller.is_none()
}

//! What must be known of a body's variables before its statements are followed.

use rustc_hash::FxHashMap;

use crate::flat::raw::{NODE_GLVALUE, NODE_REFERENCE, TYPE_VOLATILE};
use crate::flat::{Body, Class, Kind, NONE, NodeId, Operator, Tables};

pub struct Survey {
    pub parents: Vec<NodeId>,
    pub locals: Vec<Usage>,
    /// The registers that each loop, switch or try block assigns.
    pub assigned_in: FxHashMap<NodeId, Vec<u32>>,
}

#[derive(Clone, Copy)]
pub struct Usage {
    /// A scalar that is only read and assigned by name, so that its value can be followed.
    pub is_register: bool,
    /// Whether it changes after its declaration.
    pub is_assigned: bool,
    definitions: u32,
    last_value: NodeId,
}

impl Usage {
    /// The one expression that ever gives the local a value.
    pub fn sole_value(&self) -> Option<NodeId> {
        (self.is_register && self.definitions == 1 && self.last_value != NONE).then_some(self.last_value)
    }
}

impl Survey {
    pub fn of(body: &Body, tables: &Tables) -> Self {
        let locals = body.locals.iter().enumerate().map(|(index, local)| {
            let ty = tables.ty(local.type_);
            let is_register = ty.is_scalar() && !ty.has(TYPE_VOLATILE);
            Usage {
                is_register,
                is_assigned: false,
                definitions: (index < body.parameter_count).into(),
                last_value: NONE,
            }
        });
        let parents = vec![NONE; body.nodes.len()];
        let mut survey = Self { parents, locals: locals.collect(), assigned_in: FxHashMap::default() };
        let mut scopes = vec![NONE; body.nodes.len()];
        for (id, node) in body.nodes.iter().enumerate() {
            let is_scope = matches!(node.kind, Kind::Loop | Kind::DoLoop | Kind::Switch | Kind::Try);
            let scope = if is_scope { id as NodeId } else { scopes[id] };
            for child in node.children() {
                survey.parents[child as usize] = id as NodeId;
                scopes[child as usize] = scope;
            }
            if node.kind == Kind::Local {
                survey.note_use(body, tables, id as NodeId, &scopes);
            }
        }
        for assigned in survey.assigned_in.values_mut() {
            assigned.retain(|&local| survey.locals[local as usize].is_register);
            assigned.sort_unstable();
            assigned.dedup();
        }
        survey
    }

    pub fn is_register(&self, local: u32) -> bool {
        self.locals.get(local as usize).is_some_and(|usage| usage.is_register)
    }

    fn note_use(&mut self, body: &Body, tables: &Tables, name: NodeId, scopes: &[NodeId]) {
        let local = body[name].value as u32;
        let usage = &mut self.locals[local as usize];
        let mut lvalue = name;
        while let Some(parent) = body.nodes.get(self.parents[lvalue as usize] as usize) {
            let is_first = parent.child(0) == lvalue;
            match parent.kind {
                Kind::Initialize if is_first => {
                    usage.definitions += 1;
                    usage.last_value = parent.child(1);
                    return;
                }
                _ if body[name].has(NODE_REFERENCE) => return,
                Kind::Assign | Kind::Increment if is_first => {
                    let is_plain = parent.kind == Kind::Assign && parent.op == Operator::None;
                    usage.is_assigned = true;
                    usage.definitions += 1;
                    usage.last_value = if is_plain { parent.child(1) } else { NONE };
                    let mut scope = scopes[name as usize];
                    while scope != NONE {
                        let assigned = self.assigned_in.entry(scope).or_default();
                        if assigned.last() == Some(&local) {
                            break;
                        }
                        assigned.push(local);
                        scope = scopes[scope as usize];
                    }
                    if !parent.has(NODE_GLVALUE) {
                        return;
                    }
                }
                Kind::Load | Kind::Statements => return,
                Kind::Cast if tables.ty(parent.ty).class == Class::Void => return,
                Kind::Binary if parent.op == Operator::Comma && is_first => return,
                Kind::Binary if parent.op == Operator::Comma => {}
                kind if kind.is_statement() && kind != Kind::Return => return,
                _ => {
                    usage.is_register = false;
                    return;
                }
            }
            lvalue = self.parents[lvalue as usize];
        }
    }
}

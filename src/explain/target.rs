//! Finds the full expressions at a position in the source.

use std::iter::successors;

use crate::check::Subject;
use crate::describe::Describer;
use crate::facts::{Kind, NodeId, SiteTable, Span, SymbolFlags};
use crate::order::Expression;
use crate::program::{self, Control, Entity, Function, Program};
use crate::report::finding::Location;
use crate::report::format::sources::Sources;

pub struct Target {
    /// Absolute, with symbolic links resolved.
    pub file: String,
    /// None for the whole file.
    pub line: Option<u32>,
    /// In characters.
    pub column: Option<u32>,
}

impl Target {
    /// The full expressions here, and where each begins.
    pub fn expressions<'p>(&self, program: &'p Program<'p>, describer: &Describer) -> Vec<(Subject<'p>, Location)> {
        let (sources, mut found) = (Sources::new(), Vec::new());
        for entity in 0..program.symbols.count() as Entity {
            let nodes = self.nodes_on_line(program, entity).unwrap_or_default();
            let Some(function) = nodes.first().and_then(|_| program.function(entity)) else { continue };
            let is_root = |&id: &NodeId| function.is_full_expression(id) && is_reachable(function, id);
            let holds_some = |&id: &NodeId| {
                nodes.get(nodes.partition_point(|&node| node < id)).is_some_and(|&node| function.holds(id, node))
            };
            for root in (0..function.body.nodes.len() as NodeId).filter(holds_some).filter(is_root) {
                let expression = Expression::new(&function.body, root);
                let location = |node| describer.location(entity, expression[node].site);
                if self.is_among((0..=expression.root()).map(location), &sources) {
                    let leftmost =
                        successors(Some(expression.root()), |&node| expression[node].children.first().copied());
                    let start = leftmost.map(location).filter(|location| location.file == self.file).min();
                    found.extend(start.map(|start| (Subject { function, root }, start)));
                }
            }
        }
        found
    }

    /// In ascending order. It spares decoding the bodies that lie elsewhere.
    fn nodes_on_line(&self, program: &Program, entity: Entity) -> Option<Vec<NodeId>> {
        let symbols = &program.symbols;
        let definition = symbols.definition(entity).filter(|_| !symbols.has(entity, SymbolFlags::SYSTEM))?;
        let file = symbols.unit(entity).files.iter().position(|file| *file == self.file)?;
        let is_here = |span: &Span| span.file as usize == file && self.is_between(span.line, span.end_line);
        let spans = SiteTable::decode(&definition.sites).ok()?.spans;
        Some(spans.into_iter().filter(|(_, span)| is_here(span)).map(|(node, _)| node).collect())
    }

    fn is_between(&self, first_line: u32, last_line: u32) -> bool {
        self.line.is_none_or(|line| (first_line..=last_line).contains(&line))
    }

    /// The location of an operator may be that of its token alone, so an expression is known by those of all its nodes.
    fn is_among(&self, locations: impl Iterator<Item = Location>, sources: &Sources) -> bool {
        let is_here = |it: &Location| it.file == self.file && self.is_between(it.line, it.end_line);
        let spans: Vec<_> = locations.filter(is_here).map(|it| sources.span(&it)).collect();
        let is_within = |position| {
            spans.iter().any(|span| (span.line, span.column) <= position)
                && spans.iter().any(|span| position <= (span.end_line, span.end_column))
        };
        !spans.is_empty() && self.line.zip(self.column).is_none_or(is_within)
    }
}

/// False behind a constant test, or after a statement that does not complete, unless a jump leads in.
fn is_reachable(function: &Function, id: NodeId) -> bool {
    let body = &function.body;
    let is_entered = |id| function.control(id).intersects(Control::IS_ENTERED);
    let is_cut_off = |id: NodeId| {
        let parent = function.parent(id);
        let earlier = body.children(parent).take_while(|&child| child < id);
        match body[parent].kind {
            Kind::If | Kind::Conditional if id > parent + 1 => {
                program::constant(body, parent + 1).is_some_and(|test| (test != 0) != (earlier.count() == 1))
            }
            Kind::Block => !earlier.fold(true, |runs, it| function.control(it).completes() && (runs || is_entered(it))),
            _ => false,
        }
    };
    !function.ancestors(id).take_while(|&id| !is_entered(id)).any(is_cut_off)
}

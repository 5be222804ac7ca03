//! Where a node is in the source, and how it reads.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::body::NodeId;
use super::codec::{Checked, Reader, Writer};

#[derive(Clone, Debug, Default)]
pub struct Site {
    pub span: Span,
    pub remarks: Remarks,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// An index into the unit's files.
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

/// What the tree does not tell. Only the parts of an expression that may be reported have any.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Remarks {
    /// How the node reads, where printing its tree would not say. For an instantiation, its full name.
    pub text: String,
    /// In a migrated body: for an access its object, and for a call each argument.
    pub objects: Vec<String>,
    /// The macros whose bodies hold it, innermost first, and where in each.
    pub expansions: Vec<(String, Span)>,
    /// What the comments beside it suppress.
    pub suppressions: Vec<String>,
}

/// The site that stands for a symbol as a whole: where it is instantiated, or else where it is defined.
pub const SYMBOL_SITE: NodeId = NodeId::MAX;

/// During a compile, sites are worked out for findings alone, and Clang shows the positions itself.
pub trait Sites {
    /// The number by which Clang knows a node.
    fn origin(&self, symbol: u32, node: NodeId) -> u32;
    fn site(&self, symbol: u32, node: NodeId) -> Site;
    fn file(&self, file: u32) -> String;
}

/// The sites of one body, each list in ascending order.
#[derive(Clone, Debug, Default)]
pub struct SiteTable {
    pub spans: Vec<(NodeId, Span)>,
    pub remarks: Vec<(NodeId, Remarks)>,
}

impl SiteTable {
    pub fn add(&mut self, node: NodeId, site: Site) {
        self.spans.push((node, site.span));
        if site.remarks != Remarks::default() {
            self.remarks.push((node, site.remarks));
        }
    }

    pub fn get(&self, node: NodeId) -> Option<Site> {
        let span = self.spans[self.spans.binary_search_by_key(&node, |&(id, _)| id).ok()?].1;
        let remarks = self.remarks.binary_search_by_key(&node, |&(id, _)| id).map(|at| self.remarks[at].1.clone());
        Some(Site { span, remarks: remarks.unwrap_or_default() })
    }

    /// Each number is stored as a step from the one before.
    pub fn encode(&self) -> Arc<[u8]> {
        let (mut out, mut last) = (Writer::default(), (0, Span::default()));
        out.count(self.spans.len());
        for &(node, span) in &self.spans {
            let step = |from: u32, to: u32| i64::from(to) - i64::from(from);
            let (changes_file, changes_line) = (span.file != last.1.file, span.end_line != span.line);
            out.number(
                u64::from(node.wrapping_sub(last.0)) << 2 | u64::from(changes_file) << 1 | u64::from(changes_line),
            );
            changes_file.then(|| out.number(span.file));
            out.signed(step(last.1.line, span.line));
            changes_line.then(|| out.signed(step(span.line, span.end_line)));
            out.number(span.column);
            out.signed(step(span.column, span.end_column));
            last = (node, span);
        }
        postcard::to_extend(&self.remarks, out.0).unwrap_or_default().into()
    }

    pub fn decode(bytes: &[u8]) -> Checked<Self> {
        let (mut input, mut spans, mut last) = (Reader(bytes), Vec::new(), (0_u32, Span::default()));
        for _ in 0..input.count()? {
            let head: u64 = input.number()?;
            let file = if head & 2 != 0 { input.number()? } else { last.1.file };
            let line = last.1.line.wrapping_add(input.signed()? as u32);
            let end_line = line.wrapping_add(if head & 1 != 0 { input.signed()? as u32 } else { 0 });
            let column: u32 = input.number()?;
            let end_column = column.wrapping_add(input.signed()? as u32);
            last = (last.0.wrapping_add((head >> 2) as u32), Span { file, line, column, end_line, end_column });
            spans.push(last);
        }
        Ok(Self { spans, remarks: postcard::from_bytes(input.0).map_err(|_| "a remark is cut short")? })
    }
}

//! Items by place, so that those that can overlap a given place are found without looking at the rest.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{Layout, TermId};

/// A base, then for a scalar its index and start. Other places come first in their base, under `None`.
type Key = (TermId, Option<(TermId, i64)>);

pub struct PlaceMap<T> {
    items: BTreeMap<Key, SmallVec<[T; 2]>>,
}

impl<T> Default for PlaceMap<T> {
    fn default() -> Self {
        Self { items: BTreeMap::new() }
    }
}

impl<T> PlaceMap<T> {
    /// The items that share a position with `layout`, or for a place that is no scalar, a base.
    pub fn bucket(&mut self, layout: &Layout) -> &mut SmallVec<[T; 2]> {
        self.items.entry((layout.base, layout.is_scalar().then_some((layout.index, layout.start)))).or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.values().flatten()
    }

    /// Includes every item that is sure to overlap `layout`.
    pub fn near(&self, layout: &Layout) -> impl Iterator<Item = &T> {
        let Layout { base, index, start, bits, .. } = *layout;
        let scalars = match layout.is_scalar() {
            true => (index, start.saturating_sub(Layout::WIDEST_SCALAR - 1))..=(index, start.saturating_add(bits - 1)),
            false => (TermId(0), i64::MIN)..=(TermId(u32::MAX), i64::MAX),
        };
        let scalars = self.items.range((base, Some(*scalars.start()))..=(base, Some(*scalars.end())));
        self.items.get(&(base, None)).into_iter().chain(scalars.map(|(_, items)| items)).flatten()
    }

    pub fn in_base(&self, base: TermId) -> impl Iterator<Item = &T> {
        self.items.range((base, None)..=(base, Some((TermId(u32::MAX), i64::MAX)))).flat_map(|(_, items)| items)
    }
}

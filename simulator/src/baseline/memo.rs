//! What a baseline has worked out from the map, kept until the field changes.

use std::collections::HashMap;
use std::sync::Arc;

use crate::field::Map;

#[derive(Default)]
pub(super) struct Memo<T> {
    map: Option<Arc<Map>>,
    items: HashMap<usize, T>,
}

impl<T> Memo<T> {
    pub(super) fn get(&mut self, map: &Arc<Map>, key: usize, work_out: impl FnOnce(&Map) -> T) -> &T {
        if self.map.replace(Arc::clone(map)).is_none_or(|last| !Arc::ptr_eq(&last, map)) {
            self.items.clear();
        }
        self.items.entry(key).or_insert_with(|| work_out(map))
    }
}

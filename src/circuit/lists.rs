//! One list for each index, all in one allocation.

use crate::base::Id;

#[derive(Clone, Debug, Default)]
pub struct Lists<K, V = K> {
    starts: Vec<u32>,
    members: Vec<V>,
    owners: std::marker::PhantomData<K>,
}

impl<K: Id, V: Id> Lists<K, V> {
    /// Groups `(owner, member)` pairs by owner, keeping their order.
    pub fn group(owners: usize, pairs: impl Iterator<Item = (K, V)> + Clone) -> Self {
        let mut starts = vec![0; owners + 1];
        pairs.clone().for_each(|(owner, _)| starts[owner.index() + 1] += 1);
        (0..owners).for_each(|owner| starts[owner + 1] += starts[owner]);
        let (mut next, mut members) = (starts.clone(), vec![V::default(); starts[owners] as usize]);
        for (owner, member) in pairs {
            members[next[owner.index()] as usize] = member;
            next[owner.index()] += 1;
        }
        Self { starts, members, owners: std::marker::PhantomData }
    }

    #[inline(always)]
    pub fn of(&self, owner: K) -> &[V] {
        &self.members[self.starts[owner.index()] as usize..self.starts[owner.index() + 1] as usize]
    }
}

//! Index types, so that an index into one table cannot be used for another.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::ops::Range;

/// An index into a table, stored in 32 bits.
pub trait Id: Copy + Debug + Default + Ord {
    fn new(index: usize) -> Self;

    fn index(self) -> usize;

    #[inline(always)]
    fn range(range: Range<usize>) -> Ids<Self> {
        Ids(range, PhantomData)
    }
}

impl Id for u32 {
    #[inline(always)]
    fn new(index: usize) -> Self {
        index as Self
    }

    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
}

/// Declares an [`Id`] that indexes slices and vectors.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(u32);

        impl $crate::base::Id for $name {
            #[inline(always)]
            fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        index_type!($name indexes [T]);
        index_type!($name indexes Vec<T>);
    };
    ($name:ident indexes $table:ty) => {
        impl<T> std::ops::Index<$name> for $table {
            type Output = T;

            #[inline(always)]
            fn index(&self, id: $name) -> &T {
                &self[id.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $table {
            #[inline(always)]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0 as usize]
            }
        }
    };
}

/// An iterator over consecutive indices.
#[derive(Clone, Debug)]
pub struct Ids<I>(Range<usize>, PhantomData<I>);

impl<I: Id> Ids<I> {
    pub fn start(&self) -> I {
        I::new(self.0.start)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<I: Id> Iterator for Ids<I> {
    type Item = I;

    #[inline(always)]
    fn next(&mut self) -> Option<I> {
        self.0.next().map(I::new)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<I: Id> DoubleEndedIterator for Ids<I> {
    #[inline(always)]
    fn next_back(&mut self) -> Option<I> {
        self.0.next_back().map(I::new)
    }
}

impl<I: Id> ExactSizeIterator for Ids<I> {}

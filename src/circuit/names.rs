//! Hierarchical names, kept as a scope and a local name. The full path is made only on demand,
//! since it grows with the depth of the hierarchy.

/// A name within a scope. Scope 0 is the top.
#[derive(Clone, Debug, Default)]
pub struct ScopedName {
    pub(super) scope: u32,
    pub(super) local: Box<str>,
}

impl ScopedName {
    pub(super) fn new(scope: usize, local: &str, subscript: &str) -> Self {
        Self { scope: scope as u32, local: [local, subscript].concat().into() }
    }
}

impl<T: AsRef<str>> From<T> for ScopedName {
    fn from(name: T) -> Self {
        Self { scope: 0, local: name.as_ref().into() }
    }
}

/// The path of `local` in `scope`. `outer` gives a scope's parent and its own name.
pub(super) fn path<'a>(
    mut scope: usize,
    local: &'a str,
    outer: impl Fn(usize) -> (usize, &'a str),
) -> String {
    let mut parts = vec![local];
    while scope != 0 {
        let (parent, name) = outer(scope);
        parts.push(name);
        scope = parent;
    }
    parts.reverse();
    parts.join("/")
}

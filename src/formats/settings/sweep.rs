//! A table that lists several values for keys of other tables.

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// A swept key: the parts of its path, such as `codec` and `layers`, and its list of values.
pub type SweptKey<'a> = (Vec<Spanned<DeString<'a>>>, Spanned<DeValue<'a>>);

/// The keys of `sweep` in file order. A path may be one quoted key with dots, or nested tables.
pub fn swept_keys<'a>(sweep: &DeTable<'a>) -> Vec<SweptKey<'a>> {
    let mut keys = Vec::new();
    for (key, value) in sweep {
        let part = |name: &str| Spanned::new(key.span(), DeString::Owned(name.into()));
        let path: Vec<_> = key.get_ref().split('.').map(part).collect();
        match value.get_ref().as_table() {
            Some(inner) => keys.extend(
                swept_keys(inner)
                    .into_iter()
                    .map(|(rest, list)| ([path.clone(), rest].concat(), list)),
            ),
            None => keys.push((path, value.clone())),
        }
    }
    keys.sort_by_key(|(_, list)| list.span().start);
    keys
}

/// Gives the key at `path` this value. Both keep their places, so an error points at the sweep.
pub fn set<'a>(
    table: &mut DeTable<'a>,
    path: &[Spanned<DeString<'a>>],
    value: Spanned<DeValue<'a>>,
) {
    match path {
        [] => {}
        [key] => _ = table.insert(key.clone(), value),
        [key, rest @ ..] => {
            let mut inner =
                table.get(key).and_then(|it| it.get_ref().as_table().cloned()).unwrap_or_default();
            set(&mut inner, rest, value);
            table.insert(key.clone(), Spanned::new(key.span(), DeValue::Table(inner)));
        }
    }
}

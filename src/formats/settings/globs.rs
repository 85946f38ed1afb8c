//! Keys that name things by patterns, in which `*` matches any text.

use wildmatch::WildMatch;

use super::given::Given;
use crate::base::{Result, nearest};

/// The ids of the `names` that a pattern matches, once `spelt` as they are. A pattern that matches
/// nothing is an error.
pub fn matching(
    patterns: &Given<Vec<String>>,
    spelt: impl Fn(&String) -> String,
    names: &[(usize, String)],
    (what, remedy): (&str, &str),
) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for pattern in patterns.iter() {
        let (glob, before) = (WildMatch::new(&spelt(pattern)), found.len());
        found.extend(names.iter().filter(|(_, name)| glob.matches(name)).map(|(number, _)| number));
        if found.len() == before {
            let guess = nearest(pattern, names.iter().map(|(_, name)| name.as_str()));
            let remedy =
                guess.map_or(remedy.into(), |guess| format!("{remedy}, such as \"{guess}\""));
            return Err(patterns.refuse(format!("no {what} is named `{pattern}`"), remedy).into());
        }
    }
    Ok(found)
}

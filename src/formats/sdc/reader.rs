//! Finds the commands of an SDC that let a path be slower than its clock.

use itertools::Itertools;

use super::objects::{Evaluated, PathEnd, SdcScope, SdcValue};
use super::tcl::{TclCommand, commands};
use crate::base::Result;
use crate::formats::source::Source;

const PATH_COMMANDS: [&str; 4] =
    ["set_false_path", "set_multicycle_path", "set_max_delay", "set_clock_groups"];

/// The commands that may hide slow paths in other ways, each with the reason why it is not taken.
const OTHER_COMMANDS: [(&str, &str); 4] = [
    ("set_case_analysis", "the patterns do not keep to a constant of mission mode"),
    ("set_disable_timing", "it names a timing arc, and not the ends of a path"),
    ("source", "other files are not read"),
    ("read_sdc", "other files are not read"),
];

/// The commands whose first argument is a variable that they change.
const ASSIGNMENTS: [&str; 6] = ["set", "append", "lappend", "incr", "unset", "foreach"];

const FLAGS: &str = "-setup -hold -rise -fall -start -end -reset_path -ignore_clock_latency \
    -datapath_only -asynchronous -async -logically_exclusive -physically_exclusive -allow_paths -add";

/// The start points and the end points of paths. `None` stands for all.
pub type PathEnds = [Option<Vec<PathEnd>>; 2];

#[derive(Debug)]
pub struct SdcException<'a> {
    /// The command, as a part of the file's text.
    pub text: &'a str,
    /// Its paths, or the reason why they are not known.
    pub ends: Evaluated<PathEnds>,
}

/// Only a file that is not Tcl, or that has no constraint at all, is an error.
pub fn read_exceptions(source: &Source) -> Result<Vec<SdcException<'_>>> {
    let (mut scope, mut found, commands) = (SdcScope::default(), Vec::new(), commands(source)?);
    if let Some(first) = commands.first().filter(|_| !has_constraints(&source.text)) {
        let remedy = "give the SDC that synthesis and layout use";
        return Err(source.blame(first.text, "this file has no SDC command", remedy).into());
    }
    for command @ TclCommand { text, words } in &commands {
        let name = scope.word(&words[0]).ok();
        let name = name.as_ref().and_then(SdcValue::text).unwrap_or_default();
        match (name, &words[1..]) {
            ("set", [variable, value]) => {
                let (variable, value) = (scope.word(variable).ok(), scope.word(value));
                let variable = variable.as_ref().and_then(SdcValue::text).unwrap_or_default();
                scope.variables.insert(variable.trim_start_matches("::").into(), value);
            }
            ("create_clock" | "create_generated_clock", _) => {
                let clock = clock(&scope, command)
                    .map(|it| (it.0, it.1.filter(|_| name == "create_clock")));
                scope.clocks.extend(clock);
            }
            _ if PATH_COMMANDS.contains(&name) => {
                let ends = paths(&scope, name, command).transpose();
                found.extend(ends.map(|ends| SdcException { text, ends }));
            }
            _ => found.extend(unread(&mut scope, name, text)),
        }
    }
    Ok(found)
}

fn has_constraints(text: &str) -> bool {
    let opens = |word: &str| {
        ["set_", "create_", "source", "read_sdc"].iter().any(|it| word.starts_with(it))
    };
    text.split(|c: char| c.is_whitespace() || "{[;".contains(c)).any(opens)
}

/// The exceptions within a command that is not run, such as `if`. Variables that it may change are
/// forgotten.
fn unread<'a>(scope: &mut SdcScope, name: &str, text: &'a str) -> Vec<SdcException<'a>> {
    let mut found = Vec::new();
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with('#')) {
        let words = line.split(|c: char| c.is_whitespace() || "{}[];\"".contains(c));
        let words = words.filter(|word| !word.is_empty()).collect_vec();
        for pair in words.windows(2).filter(|pair| ASSIGNMENTS.contains(&pair[0])) {
            scope.variables.remove(pair[1].trim_start_matches("::"));
        }
        let other = OTHER_COMMANDS.iter().find(|it| words.first() == Some(&it.0));
        let nested = words.iter().any(|word| PATH_COMMANDS.contains(word));
        let reason = other.map(|it| it.1.into());
        let reason =
            reason.or(nested.then(|| format!("it stands within `{name}`, which is not run")));
        found.extend(reason.map(|reason| SdcException { text: line, ends: Err(reason) }));
    }
    found
}

/// Each option with its value, if it takes one. Any other argument stands under an empty option.
fn arguments(scope: &SdcScope, command: &TclCommand) -> Vec<(String, Evaluated)> {
    let mut words = command.words[1..].iter().map(|word| scope.word(word));
    let next = || {
        let word = words.next()?;
        let is_option = |text: &&str| text.starts_with('-') && text.parse::<f64>().is_err();
        let option = word.as_ref().ok().and_then(SdcValue::text).filter(is_option);
        Some(match option.map(str::to_owned) {
            Some(flag) if FLAGS.split_whitespace().contains(&&*flag) => (flag, word),
            Some(option) => {
                let value = words.next().unwrap_or_else(|| Err(format!("`{option}` has no value")));
                (option, value)
            }
            None => (String::new(), word),
        })
    };
    std::iter::from_fn(next).collect()
}

/// The name of a clock, and its ports unless it starts within the design.
fn clock(scope: &SdcScope, command: &TclCommand) -> Option<(String, Option<Vec<String>>)> {
    let (mut name, mut ports) = (None, Some(Vec::new()));
    for (option, value) in arguments(scope, command) {
        match &*option {
            "-name" => name = Some(value.ok()?.text()?.to_owned()),
            "" => {
                let port = |end: PathEnd| {
                    let is_inner = matches!(end, PathEnd::Cell(_)) || end.pattern().contains('/');
                    (!is_inner).then(|| end.pattern().to_owned())
                };
                ports = scope.ends(value.ok()?).ok()?.into_iter().map(port).collect();
            }
            _ => {}
        }
    }
    Some((name.or_else(|| ports.as_ref()?.first().cloned())?, ports))
}

/// Returns `None` for a command that makes no path slower.
fn paths(scope: &SdcScope, name: &str, command: &TclCommand) -> Evaluated<Option<PathEnds>> {
    let arguments = arguments(scope, command);
    let has = |wanted: &str| arguments.iter().any(|(option, _)| option.ends_with(wanted));
    let is_one = |(option, value): &(String, Evaluated)| {
        option.is_empty() && value.as_ref().is_ok_and(|it| it.text() == Some("1"))
    };
    if has("-hold") && !has("-setup")
        || name == "set_multicycle_path" && arguments.iter().any(is_one)
    {
        return Ok(None);
    }
    let (has_through, mut ends) = (has("through"), [None, None]);
    for (option, value) in arguments {
        let (end, more) = match option.rsplit(['-', '_']).next().unwrap_or_default() {
            "from" => (0, scope.ends(value?)?),
            "to" => (1, scope.ends(value?)?),
            // Clocks that exchange data never capture together, so these only have to be known.
            "group" => {
                ends[1] = Some(Vec::new());
                (0, scope.clocks_of(value?)?)
            }
            "" | "through" | "comment" | "name" => continue,
            _ if FLAGS.split_whitespace().contains(&&*option) => continue,
            _ => return Err(format!("its option `{option}` is not known")),
        };
        ends[end].get_or_insert_with(Vec::new).extend(more);
    }
    // Without its `-through`, an exception covers more paths, which is safe if it has a narrow end.
    let is_wide =
        |end: &PathEnd| matches!(end, PathEnd::Clock(_)) || *end == PathEnd::Cell("*".into());
    match ends.iter().flatten().all(|ends| ends.iter().any(is_wide)) {
        true if has_through => Err("only `-through` tells its paths from the others".into()),
        true if ends == [None, None] => Err("it has neither `-from` nor `-to`".into()),
        _ => Ok(Some(ends)),
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::read_exceptions;
    use crate::formats::{Source, mutation};

    const HEAD: &str = "set port clk ;# a comment\nset clock [get_ports $port]\n\
        create_clock -name core -period [expr 2 * 5] $clock\ncreate_clock -name io -period 9\n\
        create_generated_clock -name half -source $clock -divide_by 2 [get_pins div/Q]\n";

    const CASES: [(&str, &str); 22] = [
        (r"set_false_path -from [get_cells {a\[0\] b*}]", r#"[Cell("a[0]"), Cell("b*")] to all"#),
        ("set_multicycle_path 2 -to \\\n [get_pins u/r[*]/D]", r#"all to [Cell("u/r[*]")]"#),
        ("set_max_delay 9 -rise_from core -to x", r#"[Clock("clk")] to [Name("x")]"#),
        ("set_false_path -from [get_clocks io] -to [all_outputs]", r#"[] to [Port("*")]"#),
        ("set r u/q; set_false_path -to \"${r}_reg\"", r#"all to [Name("u/q_reg")]"#),
        ("set_false_path -to [get_cells r -hier]", r#"all to [Cell("*r")]"#),
        ("set_false_path -to [list [get_ports p] c]", r#"all to [Port("p"), Name("c")]"#),
        ("set_false_path -from a -through [get_nets n]", r#"[Name("a")] to all"#),
        ("set_clock_groups -asynchronous -group core -group {io}", r#"[Clock("clk")] to []"#),
        ("set_multicycle_path -hold 1 -to a", ""),
        ("set_multicycle_path -setup 1 -to a", ""),
        ("# set_false_path -to a \\\nset_false_path -to b", ""),
        ("set_false_path -from core -through n", "only `-through`"),
        ("set_false_path -to [get_clocks half]", "`half` is not on a port"),
        ("set_false_path -to [get_cells -filter is_sequential]", "`get_cells -filter`"),
        ("set_false_path -to [all_fanout a]", "`all_fanout`"),
        ("set_false_path -to $::env(CELLS)", "`$::env(CELLS)`"),
        ("set_false_path -fr a", "`-fr`"),
        ("set r a\nif {$x} { set r b }\nset_false_path -to $r", "`$r`"),
        ("foreach r {a b} {\n  set_false_path -to $r\n}", "within `foreach`"),
        ("set_case_analysis 0 mode", "constant"),
        ("source more.sdc", "other files"),
    ];

    #[test]
    fn each_exception_gives_its_ends_or_the_reason_why_it_is_not_taken() {
        for (text, expected) in CASES {
            let source = Source::new("a.sdc", format!("{HEAD}{text}\n"));
            let found =
                read_exceptions(&source).unwrap().into_iter().map(|it| it.ends).collect_vec();
            let end = |end: &Option<_>| end.as_ref().map_or("all".into(), |it| format!("{it:?}"));
            match &found[..] {
                [] => assert_eq!(expected, "", "{text}"),
                [Ok(ends)] => assert_eq!(ends.iter().map(end).join(" to "), expected),
                [Err(reason)] => {
                    assert!(!expected.is_empty() && reason.contains(expected), "{reason}")
                }
                _ => panic!("{text}: {found:?}"),
            }
        }
    }

    #[test]
    fn a_file_that_is_not_tcl_is_refused_and_a_growing_variable_is_bounded() {
        for text in ["set_x {a", "set_x [a", "set_x \"a", &"[".repeat(99_999), "module top;"] {
            assert_eq!(read_exceptions(&Source::new("a.sdc", text)).unwrap_err().status, 2);
        }
        for step in ["set a $a$a\n", "set a [list $a $a]\n"] {
            let text =
                format!("set a {}\n{}set_false_path -to $a", "x".repeat(999), step.repeat(99));
            let source = Source::new("a.sdc", text);
            assert!(
                read_exceptions(&source).unwrap()[0].ends.as_ref().unwrap_err().contains("long")
            );
        }
    }

    #[test]
    fn a_corrupted_file_is_read_or_refused_with_a_place() {
        let sample = format!("{HEAD}{}", CASES.iter().map(|case| case.0).join("\n"));
        let tokens =
            ["{", "}", "[", "]", "\"", "\\", "\\\n", "$", "${", ";", "#", "é", "(", " -to "];
        for seed in 0..mutation::rounds() {
            let source = Source::new("a.sdc", mutation::mutated(&sample, &tokens, seed));
            if let Err(error) = read_exceptions(&source) {
                assert!(error.status == 2 && error.problems[0].place.is_some(), "seed {seed}");
            }
        }
    }
}

//! Finds the commands of an SDC that let a path be slower than its clock.

use itertools::Itertools;

use super::objects::{Evaluated, PathEnd, PathEnds, SdcScope, SdcValue};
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

const FLAGS: &str = "-setup -hold -rise -fall -start -end -reset_path -ignore_clock_latency \
    -datapath_only -asynchronous -async -logically_exclusive -physically_exclusive -allow_paths \
    -add -min -max -add_delay -clock_fall -level_sensitive -source_latency_included -network_latency_included";

#[derive(Debug)]
pub struct SdcException<'a> {
    /// The command, as a part of the file's text.
    pub text: &'a str,
    /// Its sets of paths, or the reason why they are not known.
    pub ends: Evaluated<Vec<PathEnds>>,
}

/// Only a file that is not Tcl, or that has no constraint at all, is an error.
pub fn read_exceptions(source: &Source) -> Result<Vec<SdcException<'_>>> {
    let commands = commands(source)?;
    let opens = |word: &str| {
        ["set_", "create_", "source", "read_sdc"].iter().any(|it| word.starts_with(it))
    };
    if !commands.iter().flat_map(|it| bare_words(it.text)).any(opens) {
        let (start, remedy) = (commands.first(), "give the SDC that synthesis and layout use");
        let start = start.map_or(&source.text[..0], |it| it.text);
        return Err(source.blame(start, "this file has no SDC command", remedy).into());
    }
    // An output delay may come after an exception on its clock.
    let mut first = SdcScope::default();
    run(&mut first, &commands);
    Ok(run(&mut SdcScope { outputs: first.outputs, ..SdcScope::default() }, &commands))
}

fn run<'a>(scope: &mut SdcScope, commands: &[TclCommand<'a>]) -> Vec<SdcException<'a>> {
    let (mut found, mut is_at_top) = (Vec::new(), true);
    for command @ TclCommand { text, words } in commands {
        let name = scope.word(&words[0]).ok();
        let name = full_name(name.as_ref().and_then(SdcValue::text).unwrap_or_default());
        match (name, &words[1..]) {
            ("set", [variable, value]) => {
                let (variable, value) = (scope.word(variable).ok(), scope.word(value));
                let variable = variable.as_ref().and_then(SdcValue::text).unwrap_or_default();
                scope.variables.insert(variable.trim_start_matches("::").into(), value);
                found.extend(unread(name, text));
            }
            ("create_clock" | "create_generated_clock", _) => {
                let clock = clock(scope, command);
                scope
                    .clocks
                    .extend(clock.map(|it| (it.0, it.1.filter(|_| name == "create_clock"))));
            }
            ("set_output_delay", _) => {
                let outputs = outputs(scope, command);
                scope.outputs.extend(outputs);
            }
            ("current_instance", instance) => is_at_top = instance.is_empty(),
            _ if PATH_COMMANDS.contains(&name) => {
                let ends =
                    Some(paths(scope, name, command)).filter(|it| it.as_ref() != Ok(&Vec::new()));
                let moved = || Err("its names start from a `current_instance`".into());
                found.extend(
                    ends.map(|it| SdcException {
                        text,
                        ends: if is_at_top { it } else { moved() },
                    }),
                );
            }
            _ => {
                // Any command but a constraint may change a variable that it is given by name.
                for word in bare_words(text).filter(|_| !name.starts_with("set_")) {
                    scope.variables.remove(word.trim_start_matches("::"));
                    is_at_top &= word != "current_instance";
                }
                found.extend(unread(name, text));
            }
        }
    }
    found
}

fn bare_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "{}[];\"".contains(c)).filter(|it| !it.is_empty())
}

/// A command's name without its namespace. Timing tools also take the start of a name.
fn full_name(word: &str) -> &str {
    let word = word.rsplit("::").next().unwrap_or_default();
    let mut known = PATH_COMMANDS.into_iter().chain(OTHER_COMMANDS.map(|it| it.0));
    known.find(|name| word.len() > "set_f".len() && name.starts_with(word)).unwrap_or(word)
}

/// The exceptions within a command that is not run, such as `if`.
fn unread<'a>(name: &str, text: &'a str) -> impl Iterator<Item = SdcException<'a>> {
    let reason = move |word: &str| match OTHER_COMMANDS.iter().find(|it| it.0 == word) {
        Some((_, reason)) => Some((*reason).to_owned()),
        None => (PATH_COMMANDS.contains(&word))
            .then(|| format!("it stands within `{name}`, which is not run")),
    };
    text.lines().map(str::trim).filter(|line| !line.starts_with('#')).filter_map(move |line| {
        let reason = bare_words(line).map(full_name).find_map(reason)?;
        Some(SdcException { text: line, ends: Err(reason) })
    })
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

/// The ports that an output delay names, each with the port of its clock or that clock's name.
fn outputs(scope: &SdcScope, command: &TclCommand) -> Vec<(String, PathEnd)> {
    let arguments = arguments(scope, command);
    let value = |wanted: &str| arguments.iter().rfind(|it| it.0 == wanted)?.1.clone().ok();
    let ports = value("").and_then(|ports| scope.ends(ports).ok());
    let ports = ports.unwrap_or_else(|| vec![PathEnd::Port("*".into())]);
    let clocks = value("-clock").and_then(|it| scope.clocks_of(it).ok()).unwrap_or_default();
    let clocks =
        clocks.into_iter().filter(|it| matches!(it, PathEnd::Clock(_) | PathEnd::VirtualClock(_)));
    clocks.map(|it| it.pattern().to_owned()).cartesian_product(ports).collect()
}

/// Returns none for a command that makes no path slower.
fn paths(scope: &SdcScope, name: &str, command: &TclCommand) -> Evaluated<Vec<PathEnds>> {
    let arguments = arguments(scope, command);
    let has = |wanted: &str| arguments.iter().any(|(option, _)| option.ends_with(wanted));
    let is_one = |(option, value): &(String, Evaluated)| {
        option.is_empty() && value.as_ref().is_ok_and(|it| it.text() == Some("1"))
    };
    if has("-hold") && !has("-setup")
        || name == "set_multicycle_path" && arguments.iter().any(is_one)
    {
        return Ok(Vec::new());
    }
    let (has_through, mut ends, mut groups) = (has("through"), [None, None], Vec::new());
    for (option, value) in arguments {
        let (end, more) = match option.rsplit(['-', '_']).next().unwrap_or_default() {
            "from" => (0, scope.ends(value?)?),
            "to" => (1, scope.ends(value?)?),
            "group" => {
                groups.push(scope.clocks_of(value?)?);
                continue;
            }
            "" | "through" | "comment" | "name" => continue,
            _ if FLAGS.split_whitespace().contains(&&*option) => continue,
            _ => return Err(format!("its option `{option}` is not known")),
        };
        ends[end].get_or_insert_with(Vec::new).extend(more);
    }
    if let [only] = &groups[..] {
        let mut others = scope.clocks_of(SdcValue::Text("*".into()))?;
        others.retain(|clock| !only.contains(clock));
        groups.push(others);
    }
    if !groups.is_empty() {
        let others = |at: usize| [&groups[..at], &groups[at + 1..]].concat().concat();
        let apart = |at| scope.with_outputs([Some(Vec::clone(&groups[at])), Some(others(at))]);
        return Ok((0..groups.len()).map(apart).collect());
    }
    // Without its `-through`, an exception covers more paths, which is safe if it has a narrow end.
    let is_wide =
        |end: &PathEnd| matches!(end, PathEnd::Clock(_)) || *end == PathEnd::Cell("*".into());
    match ends.iter().flatten().all(|ends| ends.iter().any(is_wide)) {
        true if has_through => Err("only `-through` tells its paths from the others".into()),
        true if ends == [None, None] => Err("it has neither `-from` nor `-to`".into()),
        _ => Ok(vec![scope.with_outputs(ends)]),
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

    const CASES: [(&str, &str); 30] = [
        (r"set_false_path -from [get_cells {a\[0\] b*}]", r#"[Cell("a[0]"), Cell("b*")] to all"#),
        ("set_multicycle_path 2 -to \\\n [get_pins u/r[*]/D]", r#"all to [Cell("u/r[*]")]"#),
        ("set_max_delay 9 -rise_from core -to x", r#"[Clock("clk")] to [Name("x")]"#),
        ("set_false_path -from [get_clocks io] -to [all_outputs]", r#"[] to [Port("*")]"#),
        ("set r u/q; set_false_path -to \"${r}_reg\"", r#"all to [Name("u/q_reg")]"#),
        ("set_false_path -to [get_cells r -hier]", r#"all to [Cell("*r")]"#),
        ("set_false_path -to [list [get_ports p] c]", r#"all to [Port("p"), Name("c")]"#),
        ("set_false_path -from a -through [get_nets n]", r#"[Name("a")] to all"#),
        (
            "set_clock_groups -asynchronous -group core -group {io}",
            r#"[Clock("clk")] to [Port("*")]"#,
        ),
        (
            "set_false_path -to core\nset_output_delay -max 1 y -clock core",
            r#"all to [Clock("clk"), Name("y")]"#,
        ),
        (
            "set_output_delay 1 -clock [get_clocks io] y\nset_false_path -to io",
            r#"all to [Name("y")]"#,
        ),
        ("sta::set_false -to a", r#"all to [Name("a")]"#),
        ("set id [set_false_path -to a]", "within `set`"),
        ("catch {source more.sdc}", "other files"),
        ("current_instance u\nset_false_path -to a", "`current_instance`"),
        ("current_instance u; current_instance; set_false_path -to a", r#"all to [Name("a")]"#),
        ("set r a; append_to_collection r b; set_false_path -to $r", "`$r`"),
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
                [Ok(ends)] => assert_eq!(ends[0].iter().map(end).join(" to "), expected),
                [Err(reason)] => {
                    assert!(!expected.is_empty() && reason.contains(expected), "{reason}")
                }
                _ => panic!("{text}: {found:?}"),
            }
        }
    }

    #[test]
    fn a_file_that_is_not_tcl_is_refused_and_a_growing_variable_is_bounded() {
        for text in ["set_x {a", "set_x [a", "set_x \"a", &"[".repeat(99_999), "module top;", ""] {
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

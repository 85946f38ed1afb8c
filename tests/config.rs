//! Config errors are all reported in one pass, each with its line and a remedy.

use crate::support::Scratch;

const INPUT: &str = "[input]\nrandom = { cells = 40, cubes = 4, density = 0.2 }\n";

#[test]
fn every_error_is_found_in_one_pass_with_its_line() {
    let config = "name = \"my chip\"\n[input]\ncubes = \"gone.cubes\"\n[scan]\nchians = 4\norder = \"interleafed\"\n\
                  [timing]\nsettle = -1\n[solve]\nmax_chains = \"many\"\n";
    Scratch::new().refuses(
        config,
        &[
            "config.toml:1:8",
            "name = \"my_chip\"",
            "config.toml:3:9",
            "there is no file gone.cubes",
            "5 | chians = 4",
            "did you mean `chains`?",
            "did you mean \"interleaved\"?",
            "8 | settle = -1",
            "`max_chains` must be a whole number",
        ],
    );
}

#[test]
fn a_syntax_error_does_not_hide_the_others() {
    let config = format!("{INPUT}[scan]\nchains = = 4\n[power]\nfil = \"zero\"\n");
    Scratch::new().refuses(&config, &["config.toml:4:", "not TOML", "did you mean `fill`?"]);
}

#[test]
fn a_broken_rule_is_named() {
    let cases: [(&str, &[&str]); 11] = [
        ("[codec]\nscheme = \"mcd\"", &["did you mean \"mdc\"?"]),
        (
            "[codec]\nscheme = \"plain\"\nlayers = [4, 2]",
            &["config.toml:5:", "a key of mdc, not of plain"],
        ),
        ("[codec]\nlayers = [4, 2]\nblock = 2", &["is a key of"]),
        ("[scan]\nchains = 9\n[solve]\nmax_chains = 8", &["config.toml:4:", "over `max_chains`"]),
        ("[scan]\nwrap = \"all\"", &["only a netlist"]),
        ("[atpg]\nfaults = \"transition\"", &["config.toml:4:", "only a netlist"]),
        ("[power]\ncapture_limit = 0.2", &["needs responses"]),
        ("[power]\nshift_limit = 25", &["from 0 to 1"]),
        ("[compactor]\npolynomial = [4, 2, 0]", &["config.toml:4:", "primitive"]),
        ("[compactor]\nkind = \"misr\"\nmask = true", &["only the xor compactor has a mask"]),
        ("cubes = \"config.toml\"", &["`random` cannot be given together with a file"]),
    ];
    for (tables, words) in cases {
        Scratch::new().refuses(&format!("{INPUT}{tables}\n"), words);
    }
    Scratch::new().refuses("", &["the config has no [input]"]);
    Scratch::new().refuses(&format!("chains = 4\n{INPUT}"), &["move it under [scan]"]);
    Scratch::new()
        .refuses("[input]\nrandom = { cells = 4 }", &["lacks `cubes`", "lacks `density`"]);
    Scratch::new().refuses(&format!("format = 4\n{INPUT}"), &["upgrade cubepress"]);
}

#[test]
fn a_missing_library_is_refused_even_if_this_build_would_not_read_it() {
    let scratch = Scratch::new();
    scratch.write("config.toml", INPUT);
    let run = scratch.cubepress(&["build", "config.toml", "--liberty", "gone.lib"]);
    run.exits(2).says(&["there is no file gone.lib"]);
}

#[test]
fn a_key_of_one_scheme_chooses_it() {
    assert_eq!(Scratch::new().build(&format!("{INPUT}[codec]\nlayers = [4, 2]"))["scheme"], "mdc");
}

#[test]
fn json_gives_the_errors_too() {
    let scratch = Scratch::new();
    scratch.write("config.toml", format!("{INPUT}[scan]\nchain = 2"));
    let errors = scratch.cubepress(&["build", "config.toml", "--json"]).exits(2).json();
    assert_eq!(
        (&errors["errors"][0]["file"], &errors["errors"][0]["line"]),
        (&"config.toml".into(), &4.into())
    );
}

#[test]
fn init_writes_a_config_that_builds_and_never_replaces_one() {
    let scratch = Scratch::new();
    scratch.write("my data/a \"b\".txt", "01XX\nX1X0\n").write("work/keep", "");
    scratch
        .cubepress(&["init", "my data/a \"b\".txt", "-o", "work/chip.toml"])
        .exits(0)
        .says(&["Next: cubepress build"]);
    assert_eq!(
        scratch.cubepress(&["build", "work/chip.toml", "--json"]).exits(0).json()["cells"],
        4
    );
    scratch.cubepress(&["init", "-o", "work/chip.toml"]).exits(2).says(&["exists already"]);
    scratch.cubepress(&["init", "gone.cubes"]).exits(2).says(&["gone.cubes"]);
    scratch.cubepress(&["init"]).exits(0);
    scratch.cubepress(&["build", "cubepress.toml", "--scheme", "plain"]).exits(0);
}

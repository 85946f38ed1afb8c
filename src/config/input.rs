//! The `[input]` table.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::name::name_from;
use super::request::{ConfigRequest, folder_of};
use crate::base::{Problem, in_home, real_path};
use crate::formats::FileKind;
use crate::formats::cubes::MAX_BITS;
use crate::formats::settings::{Flag, Given, ListOf, Real, Section, Text, Whole};

/// Refuses a mistyped size before memory is allocated. Netlists have the same limit on wires.
const MAX_CELLS: usize = 1 << 26;

/// The input of one core: a cube file, a netlist, both, or random cubes.
#[derive(Clone, Debug, Default)]
pub struct CoreInput {
    /// Empty if the config has a single input and no `cores`.
    pub name: String,
    pub protected: bool,
    pub cubes: Option<InputFile>,
    pub netlist: Option<NetlistInput>,
    pub random: Option<RandomCubes>,
    /// The cell libraries for the netlist and for `--synth`.
    pub liberty: Vec<InputFile>,
}

#[derive(Clone, Debug)]
pub struct NetlistInput {
    pub file: InputFile,
    /// More Verilog files: stubs, sub-modules, or a cell library.
    pub verilog: Vec<InputFile>,
    pub top: Option<String>,
    /// Its placement, and its timing constraints in mission mode.
    pub def: Option<InputFile>,
    pub sdc: Option<InputFile>,
}

#[derive(Clone, Debug)]
pub struct InputFile {
    /// Absolute, or relative to the working directory.
    pub path: PathBuf,
    /// Whether the user gave an absolute path. If so, `solved.toml` keeps it absolute.
    pub absolute: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct RandomCubes {
    pub cells: usize,
    pub cubes: usize,
    pub density: f64,
}

impl InputFile {
    pub fn from_argument(path: &Path) -> Self {
        Self { path: path.to_owned(), absolute: path.is_absolute() }
    }

    /// The path that a file in `folder` names it by. The folder need not exist yet.
    pub fn seen_from(&self, folder: &Path) -> PathBuf {
        if self.absolute {
            return self.path.clone();
        }
        // Resolve symbolic links first, because `..` leads to the real parent folder.
        let file = real_path(folder_of(&self.path)).join(self.path.file_name().unwrap_or_default());
        pathdiff::diff_paths(&file, real_path(folder)).unwrap_or(file)
    }
}

impl CoreInput {
    pub(super) fn from_file(path: &Path, kind: FileKind) -> Self {
        let file = InputFile::from_argument(path);
        match kind {
            FileKind::Netlist => {
                let (verilog, top, def, sdc) = Default::default();
                let netlist = NetlistInput { file, verilog, top, def, sdc };
                Self { netlist: Some(netlist), ..Self::default() }
            }
            _ => Self { cubes: Some(file), ..Self::default() },
        }
    }

    /// The prefix of this core's cell names.
    pub fn prefix(&self) -> String {
        if self.name.is_empty() { String::new() } else { format!("{}/", self.name) }
    }

    pub fn liberty_paths(&self) -> Vec<PathBuf> {
        self.liberty.iter().map(|file| file.path.clone()).collect()
    }

    /// Every file that the config names for this core.
    pub fn files(&self) -> impl Iterator<Item = &InputFile> {
        let netlist = self
            .netlist
            .iter()
            .flat_map(|it| [&it.file].into_iter().chain(&it.verilog).chain(&it.def).chain(&it.sdc));
        self.cubes.iter().chain(netlist).chain(&self.liberty)
    }

    /// The file that gives this core its default name.
    pub fn file(&self) -> Option<&Path> {
        let netlist = self.netlist.as_ref().map(|netlist| &netlist.file);
        netlist.or(self.cubes.as_ref()).map(|file| file.path.as_path())
    }
}

pub fn read(
    root: &mut Section,
    request: &ConfigRequest,
    direct_input: Option<CoreInput>,
) -> Vec<CoreInput> {
    let given = root.table("input", "Where the tests come from", |keys| {
        let cores =
            keys.tables("cores", "Several cores, tested at once", |keys| core(keys, request));
        let mut single = sources(keys, request);
        layout_files(keys, request, &mut single);
        let Some(cores) = cores else { return vec![single] };
        let shared = single.liberty;
        for key in
            ["cubes", "netlist", "random"].into_iter().filter(|key| keys.has(key)).collect_vec()
        {
            keys.refuse_key(
                key,
                format!("`{key}` cannot be given together with `cores`"),
                "move it into a core",
            );
        }
        for name in cores.iter().map(|core| &core.name).duplicates() {
            keys.refuse(
                cores.refuse(format!("two cores are named `{name}`"), "give each its own name"),
            );
        }
        let share = |core: CoreInput| CoreInput {
            liberty: [core.liberty, shared.clone()].concat(),
            ..core
        };
        cores.value.into_iter().map(share).collect()
    });
    if direct_input.is_none() && !root.has("input") {
        let remedy =
            "add a table [input] with cubes = \"FILE\"; `cubepress init` writes an example";
        root.refuse_table("the config has no [input]", remedy);
        return Vec::new();
    }
    let mut cores = direct_input.map_or(given.value, |direct_input| vec![direct_input]);
    if let Err(problem) = apply_options(&mut cores, request) {
        root.refuse(problem);
    }
    cores
}

fn apply_options(cores: &mut [CoreInput], request: &ConfigRequest) -> Result<(), Problem> {
    if let Some(cubes) = &request.cubes {
        let [core] = cores else {
            return Err(Problem::new(
                "--cubes cannot replace several cores",
                "edit `cores` in the config",
            ));
        };
        (core.cubes, core.random) = (Some(InputFile::from_argument(cubes)), None);
    }
    let options = [("netlist", &request.netlist), ("def", &request.def), ("sdc", &request.sdc)];
    if let Some((option, _)) = options.iter().find(|(_, path)| path.is_some())
        && !matches!(cores, [CoreInput { netlist: Some(_), .. }])
    {
        let message = format!("--{option} needs a config with exactly one netlist");
        return Err(Problem::new(message, "edit the config"));
    }
    let mut netlists = cores.iter_mut().filter_map(|core| core.netlist.as_mut()).peekable();
    if netlists.peek().is_none() && request.top.is_some() {
        return Err(Problem::new("--top needs a netlist", "leave it out"));
    }
    if netlists.peek().is_none() && !request.verilog.is_empty() {
        return Err(Problem::new("--verilog needs a netlist", "leave it out"));
    }
    for netlist in netlists {
        if !request.verilog.is_empty() {
            netlist.verilog =
                request.verilog.iter().map(|it| InputFile::from_argument(it)).collect();
        }
        netlist.file =
            request.netlist.as_deref().map_or(netlist.file.clone(), InputFile::from_argument);
        netlist.def = request.def.as_deref().map(InputFile::from_argument).or(netlist.def.take());
        netlist.sdc = request.sdc.as_deref().map(InputFile::from_argument).or(netlist.sdc.take());
        netlist.top = request.top.clone().or(netlist.top.take());
    }
    // Check these even if this build does not read them, because `solved.toml` will name them.
    if let Some(path) = request.liberty.iter().find(|path| !path.exists()) {
        let message = format!("there is no file {}", path.display());
        return Err(Problem::new(message, "check the path after --liberty"));
    }
    for core in cores.iter_mut().filter(|_| !request.liberty.is_empty()) {
        core.liberty = request.liberty.iter().map(|path| InputFile::from_argument(path)).collect();
    }
    Ok(())
}

fn core(keys: &mut Section, request: &ConfigRequest) -> CoreInput {
    let name = keys.value("name", "What the report and the scan map call the core", Text);
    let protected =
        keys.value("protected", "Whether the core must be neither cut nor tapped", Flag);
    let core = sources(keys, request);
    let name = name.unwrap_or_else(|| core.file().map_or("random".into(), name_from));
    CoreInput { name, protected: protected.unwrap_or(false), ..core }
}

fn sources(keys: &mut Section, request: &ConfigRequest) -> CoreInput {
    let cubes = keys.get("cubes", "A file with one cube a line over 0, 1 and X, or STIL", Text);
    let netlist = keys.get("netlist", "A structural Verilog, BLIF or .bench file", Text);
    let verilog = keys.get(
        "verilog",
        "More Verilog files: stubs, sub-modules, or a cell library that has no Liberty",
        ListOf(Text),
    );
    let liberty =
        keys.get("liberty", "Liberty files, for the netlist and for --synth", ListOf(Text));
    let top = keys.value("top", "The netlist's top module", Text);
    let random = keys.table("random", "Random cubes, for sizing a codec", random).value;
    let [has_cubes, has_netlist, has_random] =
        ["cubes", "netlist", "random"].map(|key| keys.has(key));
    if has_random && (has_cubes || has_netlist) {
        keys.refuse_key(
            "random",
            "`random` cannot be given together with a file",
            "keep one of the two",
        );
    } else if !(has_cubes || has_netlist || has_random || keys.has("cores")) {
        keys.refuse_table("there is nothing to test", "add `cubes`, `netlist` or `random`");
    }
    for key in ["top", "verilog"] {
        if keys.has(key) && !has_netlist {
            let rule = format!("`{key}` needs a netlist");
            keys.refuse_key(key, rule, "put it beside `netlist`, or leave it out");
        }
    }
    let mut file = |given: &Given<String>| existing_file(keys, given, &request.config);
    // A file that the command line replaces need not exist.
    let cubes = cubes.filter(|_| request.cubes.is_none()).map(|cubes| file(&cubes));
    let lists = [(liberty, &request.liberty), (verilog, &request.verilog)];
    let [liberty, verilog] = lists.map(|(list, options)| {
        let Some(list) = list.filter(|_| options.is_empty()) else { return Vec::new() };
        let each = |path: &String| file(&Given { value: path.clone(), place: list.place.clone() });
        list.iter().map(each).collect()
    });
    let netlist = netlist.map(|netlist| NetlistInput {
        file: request.netlist.as_deref().map_or_else(|| file(&netlist), InputFile::from_argument),
        verilog,
        top,
        def: None,
        sdc: None,
    });
    CoreInput { cubes, netlist, random, liberty, ..CoreInput::default() }
}

/// Reads the keys that only a single netlist can have.
fn layout_files(keys: &mut Section, request: &ConfigRequest, core: &mut CoreInput) {
    let def = keys.get("def", "The netlist's placement, which the chains then follow", Text);
    let sdc = keys.get("sdc", "The design's SDC, for its false and multicycle paths", Text);
    let Some(netlist) = &mut core.netlist else {
        for key in def.iter().chain(&sdc) {
            keys.refuse(key.refuse("this needs a single netlist", "put it beside `netlist`"));
        }
        return;
    };
    // The config's DEF is of the config's netlist, so --netlist replaces both.
    let def = def.filter(|_| request.def.is_none() && request.netlist.is_none());
    [netlist.def, netlist.sdc] = [def, sdc.filter(|_| request.sdc.is_none())]
        .map(|given| given.map(|given| existing_file(keys, &given, &request.config)));
}

fn existing_file(keys: &mut Section, given: &Given<String>, config: &Path) -> InputFile {
    let (written, home) = (Path::new(&given.value), in_home(given.value.as_ref()));
    let beside = [written.to_owned(), PathBuf::from(given.replace('\\', "/"))]
        .map(|path| folder_of(config).join(path));
    let home = home.filter(|_| !beside[0].exists());
    let absolute = written.is_absolute() || home.is_some();
    let path = home.into_iter().chain(beside).find_or_first(|it| it.exists()).unwrap_or_default();
    if !path.exists() || path.is_dir() {
        let remedy = match given.value.chars().next() {
            _ if given.contains(char::REPLACEMENT_CHARACTER) => {
                "this path is not UTF-8, as a config must be: rename that file or folder"
            }
            Some('~') => "check the path. Only `~/` is expanded, to your own home folder",
            Some('$') => "write the path out, since variables are not expanded",
            _ => "check the path, which starts from the config's folder",
        };
        keys.refuse(given.refuse(format!("there is no file {}", path.display()), remedy));
    }
    InputFile { path, absolute }
}

fn random(keys: &mut Section) -> Option<RandomCubes> {
    let cells = keys.need("cells", "The number of scan cells", Whole(1..=MAX_CELLS));
    let cubes = keys.need("cubes", "The number of cubes", Whole(1..=MAX_BITS / 1024));
    let density = keys.need("density", "The share of cells that a cube sets", Real(0.0..=1.0));
    let random = RandomCubes { cells: cells?.value, cubes: cubes?.value, density: density?.value };
    if random.cells * random.cubes > MAX_BITS {
        keys.refuse_table(
            format!("the cubes exceed the limit of {MAX_BITS} bits"),
            "ask for fewer",
        );
    }
    Some(random)
}

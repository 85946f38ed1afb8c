//! The `Config` type: all tables of a config, read and checked.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::at_speed::AtSpeedKeys;
use super::codec::{self, CodecKeys};
use super::input::{self, CoreInput};
use super::name::{MAX_LENGTH, identifier, name_from};
use super::pins;
use super::request::ConfigRequest;
use super::sweep::Sweep;
use super::tables::{self, AtpgKeys, NEEDS_NETLIST, OutputKeys, PowerKeys, ScanKeys, SolveKeys};
use crate::base::{Error, Problem, Result, path_text};
use crate::cost::{Objective, TesterTiming};
use crate::dft::PinKeys;
use crate::fault::FaultModel;
use crate::formats::settings::{self, Given, SWEEP, Section, Text, Whole};
use crate::formats::{FileKind, Source};
use crate::shell::CompactorKeys;

/// The latest version of configs and `solved.toml`. Later releases open all earlier ones.
const FORMAT: usize = 3;

/// The version of the JSON files, to which keys have only been added.
pub const JSON_FORMAT: usize = 1;

const NO_FAULTS: &str = "only a netlist has faults to make tests for";

pub struct Config {
    /// The file on the command line: a config, or an input that stands for one.
    pub path: PathBuf,
    /// A config of an earlier format keeps the hardware and the defaults that it had then.
    pub format: usize,
    /// The prefix of every module and file. A default name gets a suffix if it clashes.
    pub name: String,
    /// A config without `cores` has one core.
    pub cores: Vec<CoreInput>,
    pub scan: ScanKeys,
    pub pins: PinKeys,
    pub codec: CodecKeys,
    pub compactor: CompactorKeys,
    pub timing: TesterTiming,
    pub at_speed: AtSpeedKeys,
    pub atpg: AtpgKeys,
    pub power: PowerKeys,
    pub solve: SolveKeys,
    /// The number of patterns between resets of the codec.
    pub reset_every: Option<usize>,
    /// The number of pipeline stages on `scan_in` and on `scan_out`, in the wrapper.
    pub pipeline: Option<Given<usize>>,
    pub output: OutputKeys,
    pub sweep: Option<Sweep>,
    pub request: ConfigRequest,
    /// The text of the config file.
    text: String,
    /// Every key as the user gave it, in the file, in a sweep or by `--faults`.
    pub(super) written: toml::Table,
}

impl Config {
    pub fn read(request: &ConfigRequest) -> Result<Self> {
        let (source, direct_input) = match FileKind::of(&request.config)? {
            FileKind::Config => (Source::read(&request.config)?, None),
            kind => (
                Source::new(&request.config, ""),
                Some(CoreInput::from_file(&request.config, kind)),
            ),
        };
        Self::parse(source, request, direct_input, &[])
    }

    /// For each combination of `[sweep]`, the swept keys and the config that has those values.
    pub fn swept(&self) -> Result<Vec<(toml::Table, Self)>> {
        let Some(sweep) = &self.sweep else { return Ok(Vec::new()) };
        sweep.check_options(&self.request)?;
        let one = |picks: Vec<usize>| {
            let config =
                Self::parse(Source::new(&self.path, &self.text), &self.request, None, &picks)?;
            Ok((sweep.values(&picks), config))
        };
        sweep.combinations().map(one).collect()
    }

    fn parse(
        source: Source,
        request: &ConfigRequest,
        direct_input: Option<CoreInput>,
        picks: &[usize],
    ) -> Result<Self> {
        let read = |root: &mut Section| Self::from_keys(root, request, direct_input);
        let config = settings::read(&source, picks, read).0?;
        let mut written: toml::Table =
            source.text.parse().map_err(|cause| Error::reading(&source.path, cause))?;
        written.remove(SWEEP);
        for (key, value) in config.sweep.iter().flat_map(|sweep| sweep.values(picks)) {
            override_key(&mut written, &key, value);
        }
        if !request.faults.is_empty() {
            let faults = toml::Value::try_from(&config.atpg.faults).expect("they are words");
            override_key(&mut written, "atpg.faults", faults);
        }
        Ok(Self { written, text: source.text, ..config })
    }

    /// The JSON schema of a config.
    pub fn schema() -> serde_json::Value {
        let read = |root: &mut Section| Self::from_keys(root, &ConfigRequest::default(), None);
        let mut schema = settings::read(&Source::new("", ""), &[], read).1;
        schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
        schema["title"] = "cubepress config".into();
        schema["required"] = vec!["input"].into();
        schema
    }

    fn from_keys(
        root: &mut Section,
        request: &ConfigRequest,
        direct_input: Option<CoreInput>,
    ) -> Self {
        let format =
            root.get("format", "The version of the config format", Whole(1..=u32::MAX as usize));
        if let Some(later) = format.as_ref().filter(|format| format.value > FORMAT) {
            let rule = format!("this cubepress reads formats up to {FORMAT}");
            root.refuse(later.refuse(rule, "upgrade cubepress"));
        }
        let name = root.get("name", "The prefix of every module and file", Text);
        let cores = input::read(root, request, direct_input);
        let scan = root.table("scan", "How cells form chains", ScanKeys::read).value;
        let read_codec = |keys: &mut Section| CodecKeys::read(keys, request.scheme.as_deref());
        let only_cubes = !cores.is_empty() && cores.iter().all(|core| core.netlist.is_none());
        let read_atpg = |keys: &mut Section| {
            let atpg = AtpgKeys::read(keys, &request.faults);
            if only_cubes {
                keys.refuse_all(NO_FAULTS, NEEDS_NETLIST);
            }
            atpg
        };
        if only_cubes && !request.faults.is_empty() {
            root.refuse(Problem::new(NO_FAULTS, "give a netlist, or leave out --faults"));
        }
        let format = format.map_or(FORMAT, |format| format.value);
        let usual_objective =
            if only_cubes || format < 3 { Objective::Volume } else { Objective::TesterBits };
        let read_solve = |keys: &mut Section| SolveKeys::read(keys, usual_objective);
        let pins = root.table("pins", "How the tester reaches the chip", pins::read);
        let read_timing = |keys: &mut Section| (tables::timing(keys), AtSpeedKeys::read(keys));
        let (timing, at_speed) = root.table("timing", "The tester's timing", read_timing).value;
        let mut config = Self {
            format,
            name: checked_name(root, name, &cores, &request.config),
            cores,
            scan,
            pins: pins.value.clone(),
            codec: root.table("codec", "The decompressor", read_codec).value,
            compactor: root.table("compactor", "The response compactor", codec::compactor).value,
            timing,
            at_speed,
            atpg: root.table("atpg", "Test generation, for a netlist", read_atpg).value,
            power: root.table("power", "Fill and limits on switching", PowerKeys::read).value,
            solve: root.table("solve", "What to minimise, and within what", read_solve).value,
            reset_every: root
                .table("tester", "The shape of the tester program", tables::tester)
                .value,
            pipeline: root
                .table("integration", "The wrapper in integration/", tables::integration)
                .value,
            output: root.table("output", "The form of the large files", OutputKeys::read).value,
            sweep: Sweep::read(root),
            request: request.clone(),
            text: String::new(),
            written: toml::Table::new(),
            path: request.config.clone(),
        };
        let Self { scan, codec, compactor, .. } = &mut config;
        let problems = pins::imply(&pins, scan, codec, compactor);
        problems
            .into_iter()
            .chain(config.check_pins(&pins))
            .for_each(|problem| root.refuse(problem));
        config.cross_check(root);
        config
    }

    /// Whether the config gives `name`. Otherwise the name comes from the input.
    pub fn is_named(&self) -> bool {
        self.written.contains_key("name")
    }

    /// The keys as the user gave them, and the options that override them, except for files and
    /// the form of the output.
    pub fn choices(&self) -> String {
        let mut keys = self.written.clone();
        keys.remove("output");
        let schemes = self.codec.solvers.iter().map(|(scheme, _)| scheme).collect_vec();
        let tops = self.cores.iter().filter_map(|core| core.netlist.as_ref()?.top.as_ref());
        format!("{keys} {schemes:?} {:?}", tops.collect_vec())
    }

    pub fn liberty_paths(&self) -> Vec<PathBuf> {
        self.cores.iter().flat_map(CoreInput::liberty_paths).unique().collect()
    }

    /// Fails unless a config in `folder` can name every input.
    pub fn check_paths(&self, folder: &Path) -> Result<()> {
        let mut files = self.cores.iter().flat_map(CoreInput::files);
        files.try_for_each(|file| path_text(&file.seen_from(folder)).map(drop))
    }

    pub fn has_netlist(&self) -> bool {
        self.cores.iter().any(|core| core.netlist.is_some())
    }

    /// The names of the input files, for the reports.
    pub fn input_names(&self) -> String {
        let name = |core: &CoreInput| match core.file().and_then(Path::file_name) {
            Some(file) => file.to_string_lossy().into_owned(),
            None => "random cubes".into(),
        };
        self.cores.iter().map(name).join(", ")
    }

    /// The problem, if the inputs or the fault model rule out `pins`.
    fn check_pins(&self, pins: &Given<PinKeys>) -> Option<Problem> {
        let is_at_speed = self.atpg.faults.named().contains(&FaultModel::Transition);
        let (rule, remedy) = match (&self.cores[..], &pins.jtag) {
            ([], _) => return None,
            (_, None) if !pins.maps_ports() => return None,
            ([core], _) if core.netlist.is_none() => {
                ("only a netlist has pins to map", NEEDS_NETLIST)
            }
            ([_, _, ..], _) => {
                ("several cores belong to a chip whose pins are not given", "leave out [pins]")
            }
            _ if self.format < 3 => {
                ("a config of this format keeps the ports that it had", "remove the line `format`")
            }
            ([core], None) if core.cubes.is_some() => (
                "given cubes set every input of the design, and [pins] takes some away",
                "leave out the cubes",
            ),
            (_, Some(jtag)) if is_at_speed => {
                let rule = "JTAG applies stuck-at patterns only, since `tck` cannot launch and capture at speed";
                return Some(jtag.refuse(
                    rule,
                    "ask for stuck-at faults alone, or put the test signals on pins",
                ));
            }
            _ => return None,
        };
        Some(pins.refuse(rule, remedy))
    }

    /// Checks the rules that involve more than one table.
    fn cross_check(&self, root: &mut Section) {
        let limited = [
            (&self.scan.chains, &self.solve.max_chains, "max_chains"),
            (&self.codec.channels, &self.solve.max_channels, "max_channels"),
        ];
        for (given, limit, key) in limited {
            if let Some((given, limit)) =
                given.as_ref().zip(limit.as_ref()).filter(|(g, l)| g.value > l.value)
            {
                let rule = format!("{} is over `{key}`, which is {}", given.value, limit.value);
                root.refuse(given.refuse(rule, "lower this, or raise the limit"));
            }
        }
        if !self.has_netlist() && !self.cores.is_empty() {
            let problems =
                [self.scan.netlist_only(), self.power.netlist_only(), self.solve.netlist_only()];
            problems.into_iter().flatten().for_each(|problem| root.refuse(problem));
        }
        let netlist = self.cores.iter().exactly_one().ok().and_then(|core| core.netlist.as_ref());
        let has_def = netlist.is_some_and(|netlist| netlist.def.is_some());
        self.scan.check_order(self.format, has_def).into_iter().for_each(|it| root.refuse(it));
        if netlist.is_none() && !self.cores.is_empty() {
            self.at_speed.one_netlist_only().into_iter().for_each(|it| root.refuse(it));
        }
        let has_cubes = self.cores.iter().any(|core| core.cubes.is_some() || core.random.is_some());
        if has_cubes && self.has_netlist() && self.atpg.faults.generated().len() > 1 {
            let rule = "given cubes are applied under one fault model, and `faults` names two";
            root.refuse(Problem::new(rule, "name one, or leave the cubes out"));
        }
    }
}

fn override_key(written: &mut toml::Table, path: &str, value: toml::Value) {
    let (table, key) = path.split_once('.').expect("it names a table and a key");
    let table = written.entry(table).or_insert_with(|| toml::Table::new().into());
    table.as_table_mut().expect("the config has been checked").insert(key.into(), value);
}

/// Checks the given name, or derives one from the input.
fn checked_name(
    root: &mut Section,
    given: Option<Given<String>>,
    cores: &[CoreInput],
    config: &Path,
) -> String {
    let Some(given) = given else {
        let top = |core: &CoreInput| core.netlist.as_ref()?.top.as_deref().map(identifier);
        return match cores {
            [core] => top(core).unwrap_or_else(|| name_from(core.file().unwrap_or(config))),
            _ => name_from(config),
        };
    };
    if identifier(&given) != given.value {
        let rule = format!(
            "`name` starts every module's name, so it holds up to {MAX_LENGTH} letters, digits and \
             underscores, and starts with a letter"
        );
        root.refuse(given.refuse(rule, format!("write name = \"{}\"", identifier(&given))));
    }
    given.value
}

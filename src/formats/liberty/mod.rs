//! Liberty cell libraries: pins, functions, storage and area.

mod function;
mod syntax;

use std::path::PathBuf;

use itertools::Itertools;

use self::function::Fault;
use self::syntax::Group;
pub use self::syntax::is_liberty;
use super::Source;
use crate::base::{Error, Problem, Result};
use crate::circuit::Logic::{self, Const, Var};
use crate::circuit::{Bounds, Cell, CellPin, Direction, Library, Storage, width};

const MAX_PINS: usize = 1 << 14;

/// Malformed cells that a library may hold, as long as the design uses none of them.
const MAX_DEFECTS: usize = 100;

/// Marks of cells that are not for general use.
const SPECIAL: [&str; 5] =
    ["dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell"];

/// Groups that give a cell state.
const STATEFUL: [&str; 5] = ["ff", "latch", "statetable", "ff_bank", "latch_bank"];

pub fn read_files(paths: &[PathBuf]) -> Result<Library> {
    let mut library = Library::default();
    for path in paths {
        read(&Source::read(path)?, &mut library)?;
    }
    Ok(library)
}

pub fn read(source: &Source, library: &mut Library) -> Result<()> {
    let file = syntax::parse(source)?;
    if file.all("library").next().is_none() {
        let message = format!("{} holds no `library (...) {{ }}` group", source.path.display());
        return Err(Error::new(message, "give a Liberty (.lib) file, as text or gzipped"));
    }
    let mut defects = 0;
    for outer in file.all("library") {
        let unit = outer.get("time_unit").unwrap_or("1ns");
        let refused =
            || source.blame(unit, "this is no unit of time", "write it as \"1ns\" or \"1ps\"");
        library.time_unit_ps.get_or_insert(picoseconds(unit).ok_or_else(refused)?);
        for group in outer.all("cell") {
            let mut cell = Cell { name: group.name().into(), ..Cell::default() };
            if let Err((part, why)) = describe(&mut cell, group, outer) {
                let message = format!("cell `{}` is malformed: {why}", cell.name);
                let problem: Problem = source.blame(part, message, "correct the library");
                defects += 1;
                if defects > MAX_DEFECTS {
                    return Err(problem.into());
                }
                cell.defect = Some(problem);
            }
            for supply in group.all("pg_pin") {
                let kind = supply.get("pg_type").unwrap_or("");
                let high = kind.ends_with("power") || kind.ends_with("nwell");
                library.supplies.entry(supply.name().into()).or_insert(high);
                cell.supplies.push(supply.name().into());
            }
            library.add(cell);
        }
    }
    Ok(())
}

fn picoseconds(time: &str) -> Option<f64> {
    let time = time.to_ascii_lowercase();
    let scaled = |(unit, scale)| Some(time.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale);
    [("ps", 1.0), ("ns", 1e3), ("us", 1e6)]
        .into_iter()
        .find_map(scaled)
        .filter(|ps| ps.is_normal() && *ps > 0.0)
}

fn describe<'a>(cell: &mut Cell, group: &Group<'a>, library: &Group<'a>) -> Result<(), Fault<'a>> {
    let area = group.get("area").unwrap_or("0");
    cell.area =
        area.parse().ok().filter(|a: &f64| a.is_finite()).ok_or((area, "this is no area"))?;
    cell.avoided = SPECIAL.iter().any(|mark| group.is(mark));
    let described = pins(cell, group, library)?;
    let stateful = group.groups.iter().filter(|inner| STATEFUL.contains(&inner.kind)).collect_vec();
    // What is wider than one bit stays a black box.
    if stateful.len() > 1 || group.groups.iter().any(|g| ["bus", "bundle"].contains(&g.kind)) {
        return Ok(());
    }
    let state = cell.pins.len() as u32;
    let states = match stateful.first() {
        Some(table) if table.kind == "statetable" => table.arguments().skip(1).collect(),
        Some(storage) => storage.arguments().collect(),
        None => Vec::new(),
    };
    let pins = cell.pins.clone();
    let name = |name: &str| {
        let inner = group.all("pin").find(|pin| pin.name() == name && is_internal(pin));
        let name = inner.and_then(|pin| pin.get("internal_node")).unwrap_or(name);
        match states.iter().position(|state| *state == name) {
            Some(which) => Some(Var(state).inverted_if(which == 1)),
            None => pins.iter().position(|pin| pin.name == name).map(|pin| Var(pin as u32)),
        }
    };
    if let Some(group) = stateful.first() {
        let Some(storage) = storage(group, state, &name)? else { return Ok(()) };
        cell.storage = Some(storage);
        cell.pins.push(CellPin::new("", Direction::Internal));
    }
    for (pin, group) in cell.pins.iter_mut().zip(described).filter(|(pin, _)| pin.drives()) {
        let text =
            ["function", "state_function", "internal_node"].iter().find_map(|key| group.get(key));
        pin.function = text.map(|text| function::parse(text, &name)).transpose()?;
        if let Some(text) = group.get("three_state") {
            pin.floats = function::parse(text, &name)?;
        }
    }
    Ok(())
}

fn is_internal(pin: &Group) -> bool {
    pin.get("direction") == Some("internal")
}

/// Gives the cell its pins, and returns the group that describes each.
fn pins<'g, 'a>(
    cell: &mut Cell,
    group: &'g Group<'a>,
    library: &Group<'a>,
) -> Result<Vec<&'g Group<'a>>, Fault<'a>> {
    let mut described = Vec::new();
    for inner in group.groups.iter().filter(|inner| !is_internal(inner)) {
        let (names, bus) = match inner.kind {
            "pin" => (inner.arguments().collect_vec(), None),
            "bus" => (vec![inner.name()], Some(bounds(inner, [group, library])?)),
            "bundle" => (
                inner.get("members").unwrap_or("").split(',').map(syntax::unquoted).collect(),
                None,
            ),
            _ => continue,
        };
        let stated =
            std::iter::once(inner).chain(inner.all("pin")).find_map(|g| g.get("direction"));
        let direction = match stated {
            Some("input") => Direction::Input,
            Some("output") => Direction::Output,
            // A bus holder keeps what others drive.
            Some("inout") if inner.get("driver_type") == Some("bus_hold") => Direction::Input,
            Some("inout") => Direction::Inout,
            _ => return Err((inner.kind, "a pin needs a direction: input, output or inout")),
        };
        for name in names {
            if cell.pins.len() + width(bus) > MAX_PINS {
                return Err((name, "it has more than 16,384 pins"));
            }
            let tested = group.all("test_cell").flat_map(|test| test.all("pin"));
            let marks = tested.filter(|pin| pin.name() == name).chain([inner]);
            let mut marks =
                marks.flat_map(|pin| [pin.get("signal_type"), pin.get("nextstate_type")]);
            let scans = marks.any(|mark| mark.is_some_and(|mark| mark.contains("scan_in")));
            cell.pins.extend(CellPin { scans, ..CellPin::new(name, direction) }.bits(bus));
            described.resize(cell.pins.len(), inner);
        }
    }
    Ok(described)
}

fn bounds<'a>(bus: &Group<'a>, scopes: [&Group<'a>; 2]) -> Result<Bounds, Fault<'a>> {
    let mut types = scopes.into_iter().flat_map(|scope| scope.all("type"));
    let kind = types.find(|kind| Some(kind.name()) == bus.get("bus_type"));
    let number = |key| kind?.get(key)?.parse::<i32>().ok();
    let by_width = || Some((number("bit_width")?.checked_sub(1)?, 0));
    let bounds = number("bit_from").zip(number("bit_to")).or_else(by_width);
    bounds.ok_or((bus.kind, "this bus has no `bus_type` that gives its bits"))
}

/// `None` for storage that is not one plain flip-flop or latch.
fn storage<'a>(
    group: &Group<'a>,
    state: u32,
    name: &impl Fn(&str) -> Option<Logic>,
) -> Result<Option<Storage>, Fault<'a>> {
    let (is_latch, clock, data) = match group.kind {
        "ff" if group.get("clocked_on_also").is_none() => (false, "clocked_on", "next_state"),
        "latch" if group.get("enable_also").is_none() => (true, "enable", "data_in"),
        "statetable" => {
            let inputs = group.arguments().next().unwrap_or("").split_whitespace();
            let inputs: Option<Vec<_>> = inputs.map(|pin| Some(name(pin)?.literal()?.0)).collect();
            let latch =
                inputs.and_then(|pins| function::latch_of_table(group.get("table")?, &pins));
            return Ok(latch.map(|(clock, data)| Storage::plain(state, true, clock, data)));
        }
        _ => return Ok(None),
    };
    let logic = |key| group.get(key).map(|text| function::parse(text, name)).transpose();
    let (Some(clock), Some(data)) = (logic(clock)?, logic(data)?) else { return Ok(None) };
    Ok(Some(Storage {
        clear: logic("clear")?.unwrap_or(Const(false)),
        preset: logic("preset")?.unwrap_or(Const(false)),
        both: group
            .get("clear_preset_var1")
            .and_then(|level| ["L", "H"].iter().position(|l| *l == level))
            .map(|l| l == 1),
        ..Storage::plain(state, is_latch, clock, data)
    }))
}

//! What each waveform character of a table does to its signal.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::signals::{STEPS_PER_NAME, StilSignals};
use super::syntax::{Files, Statement, StilTokenKind, StilWord};
use crate::base::Result;

/// The effect of one waveform character. Times are in nanoseconds from the start of the cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wave {
    /// A don't-care: any value may be driven, and nothing is compared.
    Open,
    Drive(bool),
    /// The driver is off.
    Float,
    /// From low to high and back, `count` times.
    Pulse {
        at: f64,
        count: usize,
    },
    Expect {
        value: bool,
        at: f64,
    },
    ExpectFloat,
    /// A waveform that a scan test does not need, or that the tester program cannot express.
    Other,
}

pub struct WaveformTable {
    pub name: String,
    waves: FxHashMap<(usize, u8), Wave>,
}

/// The short and long names of the supported events.
const EVENTS: [(&str, &str); 13] = [
    ("D", "ForceDown"),
    ("U", "ForceUp"),
    ("Z", "ForceOff"),
    ("N", "ForceUnknown"),
    ("P", "ForcePrior"),
    ("L", "CompareLow"),
    ("H", "CompareHigh"),
    ("X", "CompareUnknown"),
    ("T", "CompareOff"),
    ("l", "CompareLowWindow"),
    ("h", "CompareHighWindow"),
    ("t", "CompareOffWindow"),
    ("x", "x"),
];

impl WaveformTable {
    pub fn read(files: &Files, signals: &StilSignals, table: &Statement) -> Result<Self> {
        let mut waves = FxHashMap::default();
        for part in table.block.iter().filter(|part| files.keyword(part) != "Period") {
            if files.keyword(part) != "Waveforms" {
                return Err(files.unsupported(part.words[0]));
            }
            for entry in &part.block {
                let members = signals.resolve(files, entry.words[0])?;
                for shape in &entry.block {
                    for (symbol, wave) in shapes(files, shape)? {
                        files.spend(members.len() * STEPS_PER_NAME / 4, entry.words[0])?;
                        waves.extend(members.iter().map(|&signal| ((signal, symbol), wave)));
                    }
                }
            }
        }
        Ok(Self { name: files.name(files.argument(table)?), waves })
    }

    pub fn wave(&self, signal: usize, symbol: u8) -> Option<Wave> {
        self.waves.get(&(signal, symbol)).copied()
    }
}

/// `01 { '0ns' D/U; }` gives a wave for `0` and one for `1`.
fn shapes(files: &Files, shape: &Statement) -> Result<Vec<(u8, Wave)>> {
    let symbols = files.text(shape.words[0]).as_bytes();
    if shape.words.len() > 1 || symbols.len() > 62 || !symbols.iter().all(u8::is_ascii_alphanumeric)
    {
        return Err(files.unsupported(shape.words[0]));
    }
    let mut events = vec![Vec::new(); symbols.len()];
    for line in &shape.block {
        let at = nanoseconds(files, line.words[0])?;
        let choices = line.words[1..].iter().filter(|&&word| files.text(word) != "/").collect_vec();
        if choices.len() > 1 && choices.len() != symbols.len() {
            let message =
                format!("{} events stand for {} waveform characters", choices.len(), symbols.len());
            return Err(files.error(line.words[0], message, "give one event, or one for each"));
        }
        for (events, &&word) in events.iter_mut().zip(choices.iter().cycle()) {
            let known = EVENTS.iter().find(|pair| [pair.0, pair.1].contains(&files.text(word)));
            events.push((
                at,
                known.map_or('?', |pair| pair.0.as_bytes()[0].to_ascii_uppercase().into()),
            ));
        }
    }
    Ok(symbols.iter().copied().zip(events.iter().map(|events| wave(events))).collect())
}

fn wave(events: &[(f64, char)]) -> Wave {
    let acting = events.iter().filter(|event| !"XP".contains(event.1)).dedup_by(|a, b| a.1 == b.1);
    let (times, shape): (Vec<f64>, String) = acting.copied().unzip();
    let last = times.last().copied().unwrap_or(0.0);
    match shape.as_str() {
        "" | "N" => Wave::Open,
        "D" | "U" => Wave::Drive(shape == "U"),
        "Z" => Wave::Float,
        "L" | "H" | "ZL" | "ZH" => Wave::Expect { value: shape.ends_with('H'), at: last },
        "T" | "ZT" => Wave::ExpectFloat,
        _ => {
            let pulses = shape.strip_prefix('D').unwrap_or(&shape);
            let count = pulses.len() / 2;
            let at = times[shape.len() - pulses.len()];
            if pulses == "UD".repeat(count) { Wave::Pulse { at, count } } else { Wave::Other }
        }
    }
}

fn nanoseconds(files: &Files, word: StilWord) -> Result<f64> {
    let text = files.text(word).replace(['\'', ' ', '\t', '\n'], "");
    let units =
        [("fs", 1e-6), ("ps", 1e-3), ("ns", 1.0), ("us", 1e3), ("ms", 1e6), ("s", 1e9), ("", 1e9)];
    let read =
        |&(unit, scale): &(&str, f64)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * scale);
    let time = units.iter().find_map(read).filter(|_| word.kind == StilTokenKind::Expression);
    time.ok_or_else(|| files.unsupported(word))
}

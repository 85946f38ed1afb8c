//! The `[codec]` and `[compactor]` tables.

use itertools::Itertools;

use crate::dft::MAX_PINS;
use crate::formats::settings::{Flag, Given, ListOf, OneOf, Section, Whole};
use crate::gf2::Polynomial;
use crate::schemes::{SCHEMES, Solver};
use crate::shell::{CompactorKeys, CompactorKind};

pub struct CodecKeys {
    /// The solver of the named scheme, or of every scheme that accepts all the given keys.
    pub solvers: Vec<(&'static str, Box<dyn Solver>)>,
    /// Whether the user named the scheme, or gave keys that only some schemes have.
    pub narrowed: bool,
    pub channels: Option<Given<usize>>,
}

impl CodecKeys {
    pub(super) fn read(keys: &mut Section, option: Option<&str>) -> Self {
        let names = SCHEMES.iter().map(|scheme| (scheme.name, scheme.name)).collect_vec();
        let written =
            keys.value("scheme", "The scheme; left out, the best is chosen", OneOf(&names));
        let named = option.or(written);
        let channels = keys.get("channels", "The width of scan_in", Whole(1..=MAX_PINS));
        let mut readings = Vec::new();
        // Read the named scheme first, so that a key shared by two schemes gets its description.
        for scheme in SCHEMES.iter().sorted_by_key(|scheme| Some(scheme.name) != named) {
            let start = keys.asked().len();
            let wanted = named.is_none_or(|named| named == scheme.name);
            let solver = keys.counting_problems(wanted, scheme.read);
            readings.push((scheme.name, solver, keys.asked()[start..].to_vec()));
        }
        let given = readings.iter().flat_map(|r| r.2.clone()).unique().filter(|key| keys.has(key));
        let given = given.collect_vec();
        let owners = |key| readings.iter().filter(move |r| r.2.contains(&key)).map(|r| r.0);
        let chosen = named.or_else(|| {
            owners(*given.first()?)
                .find_or_first(|&name| given.iter().all(|&key| owners(key).contains(name)))
        });
        for (&key, scheme) in given.iter().cartesian_product(chosen) {
            if !owners(key).contains(scheme) {
                let rule =
                    format!("`{key}` is a key of {}, not of {scheme}", owners(key).join(" and "));
                keys.refuse_key(key, rule, "leave it out, or change the scheme");
            }
        }
        readings.retain(|(name, _, own)| {
            named.is_none_or(|named| named == *name) && given.iter().all(|key| own.contains(key))
        });
        let solvers = readings.into_iter().map(|(name, solver, _)| (name, solver)).collect();
        Self { solvers, narrowed: chosen.is_some(), channels }
    }
}

pub fn compactor(keys: &mut Section) -> CompactorKeys {
    let kind = keys.get("kind", "An XOR network, or a signature register", CompactorKind::WORDS);
    let outputs = keys.get("outputs", "The width of scan_out", Whole(1..=MAX_PINS));
    let mask =
        keys.get("mask", "Whether each load can block segments that hold unknown values", Flag);
    let help = "The exponents of the MISR's primitive polynomial, such as [16, 5, 3, 2, 0]";
    let polynomial = keys.get("polynomial", help, ListOf(Whole(0..=64))).and_then(|exponents| {
        let checked = match &kind {
            Some(kind) if kind.value == CompactorKind::Xor => {
                Err("only a MISR has a polynomial".into())
            }
            _ => Polynomial::from_exponents(&exponents),
        };
        let refuse =
            |rule: String| keys.refuse(exponents.refuse(rule, "give another, or leave it out"));
        Some(Given { value: checked.map_err(refuse).ok()?, place: exponents.place })
    });
    let compactor_seed = keys.value(
        "deal",
        "The compactor seed: how its inputs are assigned to its outputs",
        Whole(0..=1000),
    );
    CompactorKeys { kind, outputs, mask, polynomial, compactor_seed, ..CompactorKeys::default() }
}

//! Reads the keys of `tree`, and checks a Huffman code that the config gives.

use itertools::Itertools;

use super::code::{Code, CodeWord, MAX_BLOCK, MAX_CODED, text};
use crate::dft::MAX_PINS;
use crate::formats::settings::{Flag, Given, Section, Text, Whole};
use crate::schemes::task::Solver;

#[derive(Default)]
pub struct TreeKeys {
    pub partition: Option<Given<bool>>,
    pub splices: Option<Given<Vec<Splice>>>,
    pub huffman: Option<Given<Huffman>>,
}

#[derive(Default)]
pub struct Huffman {
    pub block: Option<usize>,
    pub coded: Option<usize>,
    pub code: Option<Code>,
}

pub fn read(codec: &mut Section) -> Box<dyn Solver> {
    let help = "whether a core may be cut and spliced at several points";
    let partition = codec.get("partition", help, Flag);
    let splices =
        codec.tables("splices", "where each piece of each core joins the tree", read_splice);
    let huffman = codec.table("huffman", "puts a selective Huffman decoder first", read_huffman);
    Box::new(TreeKeys { partition, splices, huffman: codec.has("huffman").then_some(huffman) })
}

fn read_huffman(table: &mut Section) -> Huffman {
    let help = "the bits of a block, which is also the clock ratio";
    let block = table.value("block", help, Whole(2..=MAX_BLOCK));
    let coded =
        table.value("coded", "how many blocks have a word of their own", Whole(1..=MAX_CODED));
    if let Some((block, coded)) = block.zip(coded).filter(|&(block, coded)| coded > 1 << block) {
        let rule =
            format!("`coded` is {coded}, but there are only {} blocks of {block} bits", 1 << block);
        table.refuse_key("coded", rule, "lower `coded`, or raise `block`");
    }
    let words = table.tables("words", "the code, word by word", read_word);
    let words = words.and_then(|words| words.value.into_iter().collect::<Option<Vec<_>>>());
    let code =
        words.map(|words| check_code(&words, block, coded)).transpose().unwrap_or_else(|rule| {
            let remedy = "correct the list, or leave `words` out to have the code solved";
            table.refuse_key("words", rule, remedy);
            None
        });
    Huffman { block, coded, code }
}

/// The bits of a code word, and those of its block.
type WordBits = (Vec<bool>, Option<Vec<bool>>);

fn read_word(table: &mut Section) -> Option<WordBits> {
    let word = table.need("word", "the bits that the tester sends", Text);
    let block = table.get("block", "the bits that the tree takes; left out for the raw word", Text);
    let mut binary = |given: Given<String>| {
        let bits: Option<Vec<_>> = given.chars().map(|c| Some(c.to_digit(2)? == 1)).collect();
        if bits.is_none() {
            table.refuse(given.refuse("this is not a string of bits", "write only 0 and 1"));
        }
        bits
    };
    match (word.and_then(&mut binary), block.map(binary)) {
        (None, _) | (_, Some(None)) => None,
        (Some(word), block) => Some((word, block.flatten())),
    }
}

fn check_code(
    words: &[WordBits],
    block: Option<usize>,
    coded: Option<usize>,
) -> Result<Code, String> {
    let blocks = words.iter().filter_map(|word| word.1.as_ref()).collect_vec();
    if blocks.len() + 1 != words.len() {
        return Err("exactly one word must have no `block`: it announces a raw block".into());
    }
    if !(1..=MAX_CODED).contains(&blocks.len()) || coded.is_some_and(|coded| coded != blocks.len())
    {
        let wanted = coded.map_or(format!("1 to {MAX_CODED}"), |coded| coded.to_string());
        return Err(format!(
            "{} code words have a block, but {wanted} must have one",
            blocks.len()
        ));
    }
    let size = block.unwrap_or(blocks[0].len().clamp(2, MAX_BLOCK));
    if let Some(odd) = blocks.iter().find(|block| block.len() != size) {
        return Err(format!("every block must have {size} bits, but one has {}", odd.len()));
    }
    let sorted = words.iter().map(|word| &word.0).sorted();
    if let Some((short, long)) = sorted.tuple_windows().find(|(a, b)| b.starts_with(a)) {
        return Err(format!(
            "no word may start another, but {} starts {}",
            text(short),
            text(long)
        ));
    }
    let share = |word: &WordBits| MAX_CODED.checked_sub(word.0.len()).map(|rest| 1u64 << rest);
    if words.iter().map(share).sum::<Option<u64>>() != Some(1 << MAX_CODED) {
        return Err("the code must be complete: every string of bits must start with a word".into());
    }
    let number = |bits: &Vec<bool>| bits.iter().fold(0, |sum, &bit| sum << 1 | u16::from(bit));
    let word = |(bits, block): &WordBits| CodeWord {
        bits: bits.clone(),
        block: block.as_ref().map(number),
    };
    Ok(Code::new(size, words.iter().map(word).collect()))
}

/// The start of a piece, which runs to the next splice of its core.
pub struct Splice {
    pub core: Option<Given<String>>,
    pub cell: Option<Given<usize>>,
    pub depth: Given<usize>,
    pub channel: Option<Given<usize>>,
}

fn read_splice(table: &mut Section) -> Splice {
    let any = || Whole(0..=u32::MAX as usize);
    let core = table.get("core", "the name of the core; not needed with only one core", Text);
    let cell = table.get("cell", "the first cell of the piece, from 0 within its core", any());
    let depth = table.need("depth", "how many cells lie between the channel and the piece", any());
    let channel = table.get("channel", "the channel that feeds it", Whole(0..=MAX_PINS - 1));
    Splice { core, cell, depth: depth.unwrap_or(Given::unplaced(0)), channel }
}

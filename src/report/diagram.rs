//! The block diagram of a codec, from `scan_in` down to `scan_out`.

use crate::codec::Codec;
use crate::schemes::DiagramStage;

/// The vertical distance from the top of one block to the top of the next.
const PITCH: usize = 60;
const BLOCK_HEIGHT: usize = 42;

pub struct Diagram {
    pub height: usize,
    pub parts: Vec<DiagramPart>,
    /// The start and end heights of the two bypass lines: into the segments, and out of them.
    pub bypass: [(usize, usize); 2],
}

pub struct DiagramPart {
    pub stage: DiagramStage,
    pub top: usize,
    /// Whether the block lies outside the codec.
    pub outside: bool,
}

impl Diagram {
    pub fn new(codec: &Codec) -> Self {
        let (wiring, compactor) = (codec.wiring(), &codec.shell.compactor);
        let part = |outside, title: &str, detail| DiagramPart {
            stage: DiagramStage { title: title.into(), detail },
            top: 0,
            outside,
        };
        let bits = |count: usize| format!("{count} bit{}", if count == 1 { "" } else { "s" });
        let leaves = compactor.inputs.len();
        let mut parts = vec![part(true, "scan_in", bits(wiring.channels))];
        parts.extend(
            codec
                .decompressor
                .stages()
                .into_iter()
                .map(|stage| part(false, &stage.title, stage.detail)),
        );
        let segments = parts.len() * PITCH + BLOCK_HEIGHT / 2;
        let (count, longest) = (wiring.segments.len(), wiring.longest_segment());
        parts.push(part(true, "Scan segments", format!("{count}, of up to {longest} cells")));
        parts.extend(codec.shell.masks.then(|| part(false, "Segment mask", bits(leaves))));
        parts.push(match &compactor.misr {
            Some(misr) => part(false, "MISR", format!("{leaves} inputs, {} stages", misr.stages())),
            None => part(false, "XOR compactor", format!("{leaves} to {}", compactor.outputs)),
        });
        parts.push(part(true, "scan_out", bits(compactor.outputs)));
        parts.iter_mut().enumerate().for_each(|(index, part)| part.top = index * PITCH);
        let height = (parts.len() - 1) * PITCH + BLOCK_HEIGHT;
        Self {
            height,
            parts,
            bypass: [(BLOCK_HEIGHT / 2, segments - 8), (segments + 8, height - BLOCK_HEIGHT / 2)],
        }
    }
}

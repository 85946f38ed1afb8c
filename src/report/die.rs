//! The length of the scan wire, and the drawing of the chains on the die.

use askama::Template;
use itertools::Itertools;
use serde::Serialize;

use crate::base::{count, grouped};
use crate::dft::{PlacedCells, Segment, distance};
use crate::formats::def::DiePoint;

/// The longer side of the drawing, in its own units.
const SIDE: f64 = 2000.0;

/// Steps of this many degrees give neighbouring segments hues that are far apart.
const HUE_STEP: usize = 137;

/// Manhattan lengths between the neighbouring cells of all segments.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ScanWire {
    pub wire_length_um: f64,
    pub longest_wire_um: f64,
    /// The scan cells that the DEF has no place for. The lengths pass over them.
    pub unplaced_cells: usize,
}

/// Only its lengths go into `report.json`.
#[derive(Clone, Debug, Serialize, Template)]
#[template(path = "report/die.html")]
pub struct DieDrawing {
    #[serde(skip)]
    size: [i64; 2],
    #[serde(skip)]
    size_um: String,
    /// For each segment its hue, its first point, and all its points as SVG lists them.
    #[serde(skip)]
    chains: Vec<(usize, usize, DiePoint, String)>,
    #[serde(flatten)]
    pub wire: ScanWire,
}

impl askama::filters::HtmlSafe for DieDrawing {}

impl DieDrawing {
    /// After layout, `places` has the number in the segments of each cell of `placement`.
    pub fn new(placement: &PlacedCells, places: Option<&[usize]>, segments: &[Segment]) -> Self {
        let mut points = placement.points.clone();
        for (&place, &point) in places.into_iter().flatten().zip(&placement.points) {
            points[place] = point;
        }
        let path = |it: &Segment| it.cells.iter().filter_map(|&cell| points[cell]).collect_vec();
        let paths = segments.iter().map(path).collect_vec();
        let wires = paths.iter().flat_map(|path| path.windows(2)).map(|it| distance(it[0], it[1]));
        let um = |units: i64| (100.0 * units as f64 / placement.units_per_um).round() / 100.0;
        let bounds = [0, 1].map(|axis| {
            let all = placement.die.iter().chain(paths.iter().flatten()).map(|it| it[axis]);
            all.minmax().into_option().unwrap_or_default()
        });
        let size = bounds.map(|(low, high)| high - low);
        let scaled = |units: i64| (SIDE * units as f64 / size[0].max(size[1]).max(1) as f64) as i64;
        let drawn = |[x, y]: DiePoint| [scaled(x - bounds[0].0), scaled(bounds[1].1 - y)];
        let chain = |(index, path): (usize, &Vec<DiePoint>)| {
            let list = path.iter().map(|&it| drawn(it).iter().join(",")).join(" ");
            Some((index, index * HUE_STEP % 360, drawn(*path.first()?), list))
        };
        Self {
            size: size.map(scaled),
            size_um: size.map(um).map(grouped).join(" by "),
            chains: paths.iter().enumerate().filter_map(chain).collect(),
            wire: ScanWire {
                wire_length_um: um(wires.clone().sum()),
                longest_wire_um: um(wires.max().unwrap_or(0)),
                unplaced_cells: points.iter().filter(|point| point.is_none()).count(),
            },
        }
    }
}

impl ScanWire {
    /// The line of the summary.
    pub(super) fn line(self) -> String {
        let [total, longest] = [self.wire_length_um, self.longest_wire_um].map(grouped);
        let line = format!("{total} µm between neighbouring scan cells, {longest} µm at most");
        match self.unplaced_cells {
            0 => line,
            cells => format!("{line}; cells with no place yet: {}", count(cells)),
        }
    }
}

//! Plots, as the coordinates that `templates/report/plot.html` prints.
//!
//! Positions are percentages, so a plot stretches to any width while its text keeps its size.

use askama::Template;
use itertools::Itertools;

use crate::base::grouped;

/// The most steps in a series. A longer one is averaged over equal runs, to keep the page small.
const MAX_STEPS: usize = 400;

#[derive(Template)]
#[template(path = "report/plot.html")]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    lines: Vec<PlotLine>,
    dots: Vec<Dot>,
}

impl askama::filters::HtmlSafe for Plot {}

struct PlotLine {
    label: String,
    class: String,
    path: String,
}

/// The outline of a point of each colour, so that colour is never the only difference.
pub const SHAPES: [&str; 6] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M-3.7-3.7h7.4v7.4h-7.4z",
    "M0-5L4.8 3.6h-9.6z",
    "M0-5.2L5.2 0L0 5.2L-5.2 0z",
    "M0 5L4.8-3.6h-9.6z",
    "M-1.6-5h3.2v3.4h3.4v3.2h-3.4v3.4h-3.2v-3.4h-3.4v-3.2h3.4z",
];

/// The least size of a scatter plot in pixels, and the room that a label or a point takes.
const PLOT_PIXELS: (f64, f64) = (320.0, 190.0);
const LABEL_PIXELS: (f64, f64) = (20.0, 13.0);

struct Dot {
    point: Point,
    x: String,
    y: String,
    /// Where the middle of its label stands, in pixels from the point.
    offset: (f64, f64),
}

pub struct Point {
    pub at: (f64, f64),
    /// The number of its colour and its shape.
    pub style: usize,
    /// A marked point is filled, and has this text beside it.
    pub label: Option<String>,
    pub tooltip: String,
}

struct Axis {
    label: String,
    from: f64,
    to: f64,
    logarithmic: bool,
    /// Each tick's text, and its position as a percentage from the low end.
    ticks: Vec<(String, f64)>,
}

impl Axis {
    /// A linear axis from 0 to a round number at or above `most`.
    fn linear(label: &str, most: f64) -> Self {
        let most = most.max(1.0);
        let unit = 10f64.powf((most / 4.0).log10().floor().max(0.0));
        let step =
            [1.0, 2.0, 5.0, 10.0].map(|m| m * unit).into_iter().find(|step| step * 4.0 >= most);
        let step = step.unwrap_or(most);
        let steps = (most / step).ceil();
        Self::new(label, 0.0, steps * step, false, (0..=steps as usize).map(|n| n as f64 * step))
    }

    /// A logarithmic axis that covers `values`. Those below 1 stand at 1.
    fn logarithmic(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let (least, most) =
            values.map(|value| value.max(1.0)).minmax().into_option().unwrap_or((1.0, 1.0));
        let steps: &[f64] = match most / least {
            ..4.0 => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
            ..100.0 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let round =
            (0..16).flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)));
        let round = round.filter(|tick| tick.fract() == 0.0);
        let from = round.clone().take_while(|&tick| tick <= least).last().unwrap_or(1.0);
        let to = round.clone().find(|&tick| tick >= most && tick > from).unwrap_or(most);
        let ticks = round.filter(|tick| (from..=to).contains(tick));
        Self::new(label, from.log10(), to.log10(), true, ticks)
    }

    fn new(
        label: &str,
        from: f64,
        to: f64,
        logarithmic: bool,
        ticks: impl Iterator<Item = f64>,
    ) -> Self {
        let axis = Self { label: label.into(), from, to, logarithmic, ticks: Vec::new() };
        let text = |tick: f64| match tick {
            1e6.. => format!("{}M", tick / 1e6),
            1e4.. => format!("{}k", tick / 1e3),
            _ => grouped(tick),
        };
        Self { ticks: ticks.map(|tick| (text(tick), axis.percent(tick))).collect(), ..axis }
    }

    fn percent(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.max(1.0).log10() } else { value };
        (1e4 * (value - self.from) / (self.to - self.from)).round() / 100.0
    }
}

/// A label, the number of a colour, and points.
type Curve = (String, usize, Vec<(f64, f64)>);

impl Plot {
    /// A step plot of each series against its index.
    pub fn steps(title: &str, [x, y]: [&str; 2], series: Vec<(&str, Vec<f64>)>) -> Self {
        let count = series.iter().map(|each| each.1.len()).max().unwrap_or(0);
        let stretch = count.div_ceil(MAX_STEPS).max(1);
        let corners = |values: &[f64]| {
            let step = |(part, start): (&[f64], usize)| {
                let mean = part.iter().sum::<f64>() / part.len() as f64;
                [(start as f64, mean), ((start + part.len()) as f64, mean)]
            };
            values.chunks(stretch).zip((0..).step_by(stretch)).flat_map(step).collect()
        };
        let x = if stretch > 1 { format!("{x} (means of {stretch})") } else { x.into() };
        let curves = series
            .iter()
            .enumerate()
            .map(|(n, (label, values))| (label.to_string(), n, corners(values)));
        Self::curves(title, [&x, y], curves.collect())
    }

    /// Coverage in percent. It rises fastest at first, so the other axis is logarithmic.
    pub fn coverage(title: &str, [x, y]: [&str; 2], curves: Vec<Curve>) -> Self {
        let x = Axis::logarithmic(x, curves.iter().flat_map(|it| &it.2).map(|point| point.0));
        let y = Axis::new(y, 0.0, 100.0, false, (0..=100).step_by(20).map(f64::from));
        Self::on_axes(title, [x, y], curves)
    }

    fn curves(title: &str, [x, y]: [&str; 2], curves: Vec<Curve>) -> Self {
        let most = |of: fn(&(f64, f64)) -> f64| {
            curves.iter().flat_map(|c| &c.2).map(of).fold(0.0, f64::max)
        };
        let axes = [Axis::linear(x, most(|point| point.0)), Axis::linear(y, most(|point| point.1))];
        Self::on_axes(title, axes, curves)
    }

    fn on_axes(title: &str, [x, y]: [Axis; 2], curves: Vec<Curve>) -> Self {
        let line = |(label, colour, points): Curve| {
            let corner =
                |point: &(f64, f64)| format!("{} {}", x.percent(point.0), y.percent(point.1));
            PlotLine {
                label,
                class: format!("c{colour}"),
                path: points.iter().map(corner).dedup().join(" "),
            }
        };
        Self {
            title: title.into(),
            lines: curves.into_iter().map(line).collect(),
            dots: Vec::new(),
            x,
            y,
        }
    }

    pub fn scatter(title: &str, [x, y]: [&str; 2], points: Vec<Point>) -> Self {
        let x = Axis::logarithmic(x, points.iter().map(|point| point.at.0));
        let y = Axis::logarithmic(y, points.iter().map(|point| point.at.1));
        let percent = |point: &Point| (x.percent(point.at.0), y.percent(point.at.1));
        let pixels = |(x, y): (f64, f64)| (x * PLOT_PIXELS.0 / 100.0, -y * PLOT_PIXELS.1 / 100.0);
        let (others, mut labels) =
            (points.iter().map(percent).map(pixels).collect_vec(), Vec::new());
        let dot = |point: Point| {
            let at = percent(&point);
            let offset =
                point.label.as_ref().map(|_| place_label(pixels(at), &others, &mut labels));
            Dot {
                x: format!("{}%", at.0),
                y: from_top(&at.1),
                offset: offset.unwrap_or_default(),
                point,
            }
        };
        // Marked points are drawn last, so that none is hidden.
        let dots =
            points.into_iter().map(dot).sorted_by_key(|dot| dot.point.label.is_some()).collect();
        Self { title: title.into(), lines: Vec::new(), dots, x, y }
    }
}

/// Adds a label near `at` that is clear of the other `labels`, and covers the fewest `points`.
/// Returns its offset.
fn place_label(at: (f64, f64), points: &[(f64, f64)], labels: &mut Vec<(f64, f64)>) -> (f64, f64) {
    let (width, height) = LABEL_PIXELS;
    let sides = [
        (0.0, 1.0),
        (0.0, -1.0),
        (1.0, 0.0),
        (-1.0, 0.0),
        (1.0, 1.0),
        (-1.0, 1.0),
        (1.0, -1.0),
        (-1.0, -1.0),
    ];
    let offsets = [1.0, 2.0].into_iter().cartesian_product(sides);
    let offsets = offsets.map(|(far, (x, y))| (far * x * 0.8 * width, -far * y * height));
    let covered = |offset: &(f64, f64), all: &[(f64, f64)], room: f64| {
        let is_near = |other: &&(f64, f64)| {
            (at.0 + offset.0 - other.0).abs() < room * width
                && (at.1 + offset.1 - other.1).abs() < room * height
        };
        all.iter().filter(is_near).count()
    };
    let best = offsets.min_by_key(|it| (covered(it, labels, 1.0), covered(it, points, 0.75)));
    let best = best.expect("there are offsets");
    labels.push((at.0 + best.0, at.1 + best.1));
    best
}

/// Converts a height to SVG's y coordinate, which runs downwards.
fn from_top(percent: &f64) -> String {
    format!("{:.2}%", 100.0 - percent)
}

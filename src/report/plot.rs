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

struct Dot {
    point: Point,
    x: String,
    y: String,
}

pub struct Point {
    pub at: (f64, f64),
    /// The CSS classes that colour it.
    pub class: String,
    /// The text printed beside the point.
    pub label: String,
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

    /// An axis that covers `values`. It is logarithmic if they span a factor of 8 or more.
    fn around(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let (least, most) =
            values.map(|value| value.max(1.0)).minmax().into_option().unwrap_or((1.0, 1.0));
        if most < 8.0 * least {
            return Self::linear(label, most);
        }
        let steps: &[f64] = if most < 100.0 * least { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let round =
            (0..16).flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)));
        let from = round.clone().take_while(|&tick| tick <= least).last().unwrap_or(1.0);
        let to = round.clone().find(|&tick| tick >= most).unwrap_or(most);
        Self::new(
            label,
            from.log10(),
            to.log10(),
            true,
            round.filter(|tick| (from..=to).contains(tick)),
        )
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

    pub fn curves(title: &str, [x, y]: [&str; 2], curves: Vec<Curve>) -> Self {
        let most = |of: fn(&(f64, f64)) -> f64| {
            curves.iter().flat_map(|c| &c.2).map(of).fold(0.0, f64::max)
        };
        let (x, y) =
            (Axis::linear(x, most(|point| point.0)), Axis::linear(y, most(|point| point.1)));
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
        let x = Axis::around(x, points.iter().map(|point| point.at.0));
        let y = Axis::around(y, points.iter().map(|point| point.at.1));
        let mut labelled: Vec<(f64, f64)> = Vec::new();
        let dot = |mut point: Point| {
            let at = (x.percent(point.at.0), y.percent(point.at.1));
            // If two labels would overlap, keep the earlier one.
            if labelled
                .iter()
                .any(|other| (other.0 - at.0).abs() < 6.0 && (other.1 - at.1).abs() < 7.0)
            {
                point.label.clear();
            }
            labelled.extend((!point.label.is_empty()).then_some(at));
            Dot { x: format!("{}%", at.0), y: from_top(&at.1), point }
        };
        Self {
            title: title.into(),
            lines: Vec::new(),
            dots: points.into_iter().map(dot).collect(),
            x,
            y,
        }
    }
}

/// Converts a height to SVG's y coordinate, which runs downwards.
fn from_top(percent: &f64) -> String {
    format!("{:.2}%", 100.0 - percent)
}

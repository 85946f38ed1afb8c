//! Progress on standard error: a bar on a terminal, and otherwise a plain line now and then.

use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use indicatif::{
    HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, WeakProgressBar,
};

use super::log::{BARS, Verbosity, print};

/// A bar appears only after this delay, so that short steps do not make the terminal flicker.
const BAR_DELAY: Duration = Duration::from_millis(400);

/// The seconds between plain lines, unless `CUBEPRESS_PROGRESS_SECONDS` gives another number.
const LINE_SECONDS: f64 = 10.0;

/// The tasks that are under way, the outermost first, each with whether its bar is drawn.
static TASKS: LazyLock<Mutex<Vec<(WeakProgressBar, bool)>>> = LazyLock::new(|| {
    // A timer does the printing, since one step alone may take most of a task's time.
    _ = std::thread::Builder::new().spawn(watch);
    Mutex::default()
});

/// The progress of one task. Its bar is erased when it is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(task: &'static str, steps: usize) -> Self {
        let template = "{prefix:>20} {wide_bar} {percent}% {msg}{elapsed}, about {eta} left";
        let style = ProgressStyle::with_template(template).expect("the template is well formed");
        let bar = ProgressBar::with_draw_target(Some(steps as u64), ProgressDrawTarget::hidden());
        let bar = bar.with_style(style).with_prefix(task).with_finish(ProgressFinish::AndClear);
        TASKS.lock().expect("no thread panics").push((bar.downgrade(), false));
        Self(bar)
    }

    pub fn advance(&self, steps: usize) {
        self.0.inc(steps as u64);
    }

    /// Says that `done` of an estimated `total` steps are done, and what they have achieved.
    pub fn report(&self, done: usize, total: usize, state: &str) {
        self.0.set_length(total as u64);
        self.0.set_position(self.0.position().max(done as u64));
        self.0.set_message(format!("{state}, "));
    }
}

fn watch() {
    let given = std::env::var("CUBEPRESS_PROGRESS_SECONDS").ok().and_then(|it| it.parse().ok());
    let interval = Duration::try_from_secs_f64(given.unwrap_or(LINE_SECONDS));
    let (interval, mut printed) = (interval.unwrap_or(Duration::MAX), Instant::now());
    loop {
        std::thread::sleep(interval.clamp(Duration::from_millis(1), BAR_DELAY));
        let mut tasks = TASKS.lock().expect("no thread panics");
        let mut bars = Vec::new();
        tasks.retain_mut(|(task, is_drawn)| {
            let Some(bar) = task.upgrade() else { return false };
            if !BARS.is_hidden() && !*is_drawn && bar.elapsed() >= BAR_DELAY {
                BARS.add(bar.clone()).enable_steady_tick(BAR_DELAY);
                *is_drawn = true;
            }
            bars.push(bar);
            true
        });
        drop(tasks);
        if let Some(bar) =
            bars.first().filter(|_| BARS.is_hidden() && printed.elapsed() >= interval)
        {
            print(Verbosity::Normal, &plain_line(bar));
            printed = Instant::now();
        }
    }
}

fn plain_line(bar: &ProgressBar) -> String {
    let (done, all) = (bar.position() as f64, bar.length().unwrap_or(0).max(1) as f64);
    let (percent, to_come) = ((100.0 * done / all).floor(), (all - done).max(0.0));
    let left = match bar.position() {
        0 => "time left not known yet".into(),
        _ => format!("about {} left", HumanDuration(bar.elapsed().mul_f64(to_come / done))),
    };
    format!("{}: {percent}% done, {}{left}", bar.prefix(), bar.message())
}

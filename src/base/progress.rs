//! Progress bars and warnings, on standard error.

use std::collections::BTreeSet;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use annotate_snippets::Level;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::error::Problem;

/// Draws nothing when standard error is not a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar appears only after this delay, so that short steps do not make the terminal flicker.
const BAR_DELAY: Duration = Duration::from_millis(400);

pub fn set_quiet() {
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// Prints a warning. `--quiet` does not hide it.
pub fn warn(problem: &Problem) {
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let text = problem.render(Level::WARNING);
    // Several cores may read one file, and each would warn of the same line.
    if problem.place.is_none() || TOLD.lock().expect("no thread panics").insert(text.clone()) {
        BARS.suspend(|| eprintln!("{text}\n"));
    }
}

/// A progress bar that is erased when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(task: &'static str, steps: usize) -> Self {
        let style = ProgressStyle::with_template("{msg:>20} {wide_bar} {pos}/{len} {elapsed}")
            .expect("the template is well formed");
        let bar = ProgressBar::with_draw_target(Some(steps as u64), ProgressDrawTarget::hidden());
        let bar = bar.with_style(style).with_message(task).with_finish(ProgressFinish::AndClear);
        if !BARS.is_hidden() {
            // A timer starts the bar, since the first step alone may take most of the time.
            let waiting = bar.downgrade();
            std::thread::spawn(move || {
                std::thread::sleep(BAR_DELAY);
                if let Some(bar) = waiting.upgrade() {
                    BARS.add(bar).enable_steady_tick(BAR_DELAY);
                }
            });
        }
        Self(bar)
    }

    pub fn advance(&self, steps: usize) {
        self.0.inc(steps as u64);
    }
}

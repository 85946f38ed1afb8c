//! The commands `completions`, `manual` and `schema`, which describe cubepress itself.

use clap_complete::Shell;
use clap_mangen::Man;

use super::common::CommandOutcome;
use crate::config::Config;

pub fn completions(mut command: clap::Command, shell: Shell) -> CommandOutcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "cubepress", &mut script);
    text(&script)
}

/// The manual page, with a section for each command.
pub fn manual(command: clap::Command) -> CommandOutcome {
    let (command, mut page) = (command.disable_help_subcommand(true), Vec::new());
    Man::new(command.clone()).render(&mut page).expect("memory takes any write");
    for command in command.get_subcommands() {
        let (man, mut section) =
            (Man::new(command.clone().bin_name(format!("cubepress {command}"))), Vec::new());
        let written =
            man.render_synopsis_section(&mut section).and(man.render_options_section(&mut section));
        written.expect("memory takes any write");
        let section = String::from_utf8_lossy(&section).replace(".SH ", ".SS ");
        page.extend(
            format!(".SH \"CUBEPRESS {}\"\n{section}", command.get_name().to_uppercase()).bytes(),
        );
    }
    text(&page)
}

pub fn schema() -> CommandOutcome {
    let schema = Config::schema();
    CommandOutcome::new(format!("{schema:#}"), &schema)
}

fn text(bytes: &[u8]) -> CommandOutcome {
    let text = String::from_utf8_lossy(bytes);
    CommandOutcome::new(text.to_string(), &serde_json::json!({ "text": text }))
}

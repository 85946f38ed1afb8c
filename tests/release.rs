//! Each released `solved.toml` must keep giving the RTL and the scan map that are stored with it.

use std::fs;

use crate::support::{SCHEMES, Scratch, project};

#[test]
fn pinned_configs_give_the_released_hardware() {
    let cases = fs::read_dir(project("tests/data/release")).unwrap().map(|e| e.unwrap().path());
    let mut schemes = Vec::new();
    for case in cases.filter(|path| path.is_dir()) {
        let (scratch, case) = (Scratch::new(), case.to_str().unwrap());
        let command = ["build", &format!("{case}/solved.toml"), "-o", "out", "--json"];
        schemes.push(scratch.cubepress(&command).exits(0).json()["scheme"].clone());
        for part in ["rtl", "scan_map.json"] {
            let paths = [format!("{case}/{part}"), format!("out/{part}")];
            scratch.run("diff", &["-ru", &paths[0], &paths[1]]).exits(0);
        }
    }
    assert!(SCHEMES.iter().all(|&scheme| schemes.contains(&scheme.into())));
}

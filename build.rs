//! Looks for the public benchmark data, so that the tests that need it are ignored without it.

use std::path::PathBuf;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(benchmark_data)");
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CUBEPRESS_DATA");
    let folder = std::env::var_os("CUBEPRESS_DATA").map_or("../shared/data".into(), PathBuf::from);
    println!("cargo::rustc-env=BENCHMARK_DATA={}", folder.display());
    // Cargo rebuilds every time if it watches a missing path, so a test notices data added later.
    let cubes = folder.join("cubes");
    if cubes.is_dir() {
        println!("cargo::rerun-if-changed={}", cubes.display());
        println!("cargo::rustc-cfg=benchmark_data");
    }
}

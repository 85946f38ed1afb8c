//! Both HTML reports load in a browser with no errors or requests, and show the JSON's figures.

use std::os::unix::fs::MetadataExt;

use serde_json::Value;

use crate::support::{Scratch, built, mapped_banks};

/// A name that would be markup if it were not escaped.
const FILE: &str = "<img src=x onerror=\"alert('&')\">.cubes";

/// Loads a page in Chromium. Returns its DOM and its console messages.
fn open(scratch: &Scratch, page: &str) -> (String, Vec<String>) {
    let url = format!("file://{}", scratch.path(page).display());
    let mut arguments = vec![
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--user-data-dir=profile",
        "--enable-logging=stderr",
        "--dump-dom",
        &url,
    ];
    // Chromium will not start as root with its sandbox on.
    arguments.extend((scratch.path(page).metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    let run = scratch.run("chromium", &arguments).exits(0);
    // The page's security policy turns every request into a message on the console.
    assert!(run.stdout.contains("default-src 'none'"));
    (
        run.stdout,
        run.stderr.lines().filter(|line| line.contains("CONSOLE")).map(String::from).collect(),
    )
}

fn check(scratch: &Scratch, page: &str, json: &Value) {
    let (dom, messages) = open(scratch, page);
    assert_eq!(messages, [""; 0]);
    assert!(
        dom.contains("&lt;img src=x onerror=\"alert('&amp;')\"&gt;.cubes") && !dom.contains("<img")
    );
    assert!(!dom.contains("NaN") && dom.matches("<svg").count() >= 3);
    let figures: Vec<_> = dom.split("data-figure=\"").skip(1).collect();
    assert!(figures.len() > 15);
    for figure in figures {
        let (key, rest) = figure.split_once("\">").unwrap();
        let shown: f64 = rest[..rest.find('<').unwrap()].replace(',', "").parse().unwrap();
        let truth = json.pointer(&format!("/{}", key.replace('.', "/"))).unwrap().as_f64().unwrap();
        assert!((shown - truth).abs() <= 0.5, "{key}: {shown} for {truth}");
    }
}

#[test]
fn the_pages_show_the_figures_and_names_stay_text() {
    let scratch = Scratch::new();
    scratch.write(
        FILE,
        "01XXXXXXXX1XXXXXXXXXXXXX\nXXXXX1XXXXXXXXXXX0XXXXXX\n011010011001011010010110\n",
    );
    scratch.cubepress(&["build", FILE, "-o", "out", "--scheme", "lpils", "--synth"]).exits(0);
    scratch.cubepress(&["explore", FILE, "-o", "out"]).exits(0);
    check(&scratch, "out/report.html", &scratch.json("out/report.json"));
    check(&scratch, "out/explore.html", &scratch.json("out/explore.json"));

    let design = format!(
        "{}module top (input clk, a, b, output y); core u (clk, a, b, y); DFF r (.CK(clk), .D(y)); endmodule",
        mapped_banks("core", 4, &["clk"])
    );
    let (chip, _) = built(&design, "");
    let file = FILE.replace(".cubes", ".cubes.v");
    chip.write(&file, design);
    chip.cubepress(&[
        "build",
        &file,
        "--liberty",
        "cells.lib",
        "--faults",
        "transition,stuck-at",
        "-o",
        "out",
    ])
    .exits(0);
    check(&chip, "out/report.html", &chip.json("out/report.json"));
    let page = chip.read("out/report.html");
    for part in
        ["Coverage of transition faults", "Module instance", "Passed.", "Scan chains", "SHA-256"]
    {
        assert!(page.contains(part), "{part}");
    }

    scratch.write(
        "bad.html",
        scratch.read("out/report.html").replace("<h1>", "<img src=\"x.png\"><h1>"),
    );
    assert!(!open(&scratch, "bad.html").1.is_empty(), "a request goes unnoticed");
}

//! The pages in a real browser.
#![cfg(unix)]

use std::os::unix::fs::MetadataExt;

use crate::{Desk, TINY, succeeded};

/// Counts the page's own scripts, its panels, those drawn empty, and labels that stick out of theirs.
const PROBE: &str = "<script>const panels = [...document.querySelectorAll('.panels svg')];
    const outside = (part, whole) => part.left < whole.left - 1 || part.right > whole.right + 1 || part.top \
                     < whole.top - 1 || part.bottom > whole.bottom + 1;
    const clipped = panels.flatMap(svg => [...svg.querySelectorAll('text')].filter(text => \
                     outside(text.getBoundingClientRect(), svg.getBoundingClientRect())));
    const empty = panels.filter(svg => svg.getBoundingClientRect().width < 250 || \
                     svg.querySelectorAll('polyline, circle').length < 5);
    document.title = ['scripts', document.scripts.length - 1, 'panels', panels.length, 'empty', \
                     empty.length, 'clipped', clipped.length,
        'overflow', document.documentElement.scrollWidth > innerWidth, 'named', \
                     document.body.textContent.includes('<scr' + 'ipt>')].join(' ');</script>";

#[test]
#[ignore = "needs chromium"]
fn figures_render_and_an_item_named_script_stays_text() {
    let desk = Desk::with_data();
    let rename = |row: &str| row.replacen(",0,", ",<script>,", 1) + "\n";
    desk.write("ratings.csv", desk.read("ratings.csv").lines().map(rename).collect::<String>());
    let experiment = TINY[TINY.find("[train]").unwrap()..].replace("\nitems = 4", "\nitems = 40");
    desk.write(
        "own.toml",
        format!(
            "title = \"<script>\"\n[data]\nratings = \"ratings.csv\"\ngraph = \"graph.csv\"\n{experiment}"
        ),
    );
    desk.ok("own.toml --out runs/own");
    desk.ok("plot runs");
    desk.ok("train --ratings ratings.csv --graph graph.csv --epochs 1 --out model");
    desk.ok("select --model model --item <script> -k 5 --exactly-k --out plan");

    desk.ok("learn --actions actions.csv --graph graph.csv --out influence");
    let checks = desk.read("influence/report.html");
    desk.write("checks.html", checks.replace("</h1>", "&lt;script&gt;</h1>"));

    for (page, panels) in
        [("checks.html", 5), ("runs/own/report.html", 12), ("runs/report.html", 8), ("plan/plan.html", 3)]
    {
        desk.write(
            "probed.html",
            desk.read(page)
                .replace("<details>", "<details open>")
                .replace("</body>", &format!("{PROBE}</body>")),
        );
        for size in ["1280,900", "390,800"] {
            let mut chromium = desk.program("chromium");
            chromium.args(
                "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --dump-dom"
                    .split(' '),
            );
            // Chromium's sandbox refuses to start as root.
            chromium.args((desk.path(".").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
            chromium.args([
                format!("--window-size={size}"),
                format!("--user-data-dir={}", desk.path("profile").display()),
                format!("file://{}", desk.path("probed.html").display()),
            ]);
            let dom = succeeded(chromium.output().unwrap());
            let title = dom.split("<title>").nth(1).and_then(|rest| rest.split("</title>").next()).unwrap();
            assert_eq!(
                title,
                format!("scripts 0 panels {panels} empty 0 clipped 0 overflow false named true"),
                "{page} at {size}"
            );
        }
    }
}

//! Users' text stays text, and a page names only those on its list.

use std::collections::BTreeSet;

use crate::{Desk, files_in};

#[test]
fn pages_and_pictures_name_only_the_seeds() {
    let desk = Desk::with_data();
    for (file, columns) in [("graph.csv", 2), ("actions.csv", 1), ("opinions.csv", 1)] {
        let row = |line: &str| {
            let cell = |(at, cell): (usize, &str)| {
                if at < columns { format!("u{cell}@example.org") } else { cell.to_string() }
            };
            line.split(',').enumerate().map(cell).collect::<Vec<_>>().join(",") + "\n"
        };
        let text = desk.read(file);
        let (header, rows) = text.split_once('\n').unwrap();
        desk.write(file, format!("{header}\n{}", rows.lines().map(row).collect::<String>()));
    }
    desk.write("rival.txt", "u1@example.org\n");
    desk.write("barred.txt", "u2@example.org\nstranger@example.org\n");
    let lists = "--rival rival.txt --exclude barred.txt --opinions opinions.csv";
    let plan = desk.json(&format!("select --graph graph.csv -k 10 --control 0.5 {lists} --out out/plan"));
    desk.ok("learn --actions actions.csv --graph graph.csv --out out/log");
    desk.ok("backtest --ratings actions.csv --implicit --graph graph.csv --cut 80% -k 3 --seeds rival.txt --out out/past");
    let mut named = BTreeSet::new();
    for (path, bytes) in files_in(&desk.path("out")) {
        if path.extension().is_some_and(|ending| ending == "html" || ending == "svg") {
            let text = String::from_utf8(bytes).unwrap();
            let words = text.split(|mark: char| !mark.is_alphanumeric() && !"@.".contains(mark));
            named.extend(words.filter(|word| word.contains("@example")).map(str::to_owned));
        }
    }
    assert_eq!(named, serde_json::from_value(plan["seeds"].clone()).unwrap());
}

#[test]
fn an_id_is_no_formula_after_a_semicolon_and_breaks_no_xml() {
    let desk = Desk::new();
    desk.write("graph.csv", "source,target\n\"x;=1+1;\",a\u{fffe}b\n\"x;=1+1;\",c\na\u{fffe}b,d\n");
    let plan = desk.json("select --graph graph.csv -k 2 --exactly-k --out plan");
    assert!(desk.read("plan/seeds.csv").contains("x;'=1+1;") && plan["seeds"][0] == "x;=1+1;");
    assert_eq!(desk.json("evaluate --graph graph.csv --seeds plan/seeds.csv")["seeds"], plan["seeds"]);
    assert!(
        ["network.graphml", "plan.svg"]
            .iter()
            .all(|name| !desk.read(&format!("plan/{name}")).contains('\u{fffe}'))
    );
}

#[test]
fn a_table_for_latex_is_plain_ascii() {
    let desk = Desk::with_data();
    let experiment =
        "[data]\ngraph = \"graph.csv\"\n[experiment]\nalgorithms = [\"degree\"]\nks = [1]\nrepeats = 2\n";
    desk.write("own.toml", format!("title = \"ε 中 Zoë Łą\\uFFFF\"\n{experiment}"));
    desk.ok("own.toml --out out");
    let table = desk.read("out/table.tex");
    assert!(
        table.is_ascii() && table.contains(r#"{$\varepsilon$ [U+4E2D] Zo\"{e} \L{}[U+0105] }"#),
        "{table}"
    );
}

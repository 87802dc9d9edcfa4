//! A folder is the old one or the new one, and keeps what is not ours.

use std::time::Instant;

use crate::Desk;

#[test]
fn old_items_go_and_other_files_stay() {
    let desk = Desk::with_data();
    let select = "select --graph graph.csv -k 2 --out plan --opinions opinions.csv";
    desk.ok(&format!("{select} --opinions opinions.csv --opinions opinions.csv"));
    desk.write("plan/item-2/notes.txt", "mine");
    desk.ok(select);
    assert!(
        !desk.path("plan/item-3").exists()
            && !desk.path("plan/item-2/seeds.csv").exists()
            && !desk.path("plan/mailing.csv").exists()
    );
    assert_eq!(desk.read("plan/item-2/notes.txt"), "mine");
    desk.write("other/seeds.csv", "mine");
    desk.fails("select --graph graph.csv -k 2 --out other", 2, &["seeds.csv", "not from oim"]);
}

/// `OIM_KILLS=100` kills each command that often.
#[test]
fn a_kill_leaves_the_old_folder_or_the_new() {
    let (desk, kills) =
        (Desk::with_data(), std::env::var("OIM_KILLS").map_or(8, |kills| kills.parse().unwrap()));
    let cases = [
        ("select --graph graph.csv --out plan -k", ["plan/seeds.csv", "plan/reach.csv", "plan/plan.html"]),
        (
            "learn --actions actions.csv --graph graph.csv --out log --seed",
            ["log/edges.csv", "log/learned.json", "log/report.html"],
        ),
    ];
    for (command, files) in cases {
        let (started, contents) = (Instant::now(), || files.map(|file| desk.read(file)));
        let whole = [1, 2].map(|value| (desk.ok(&format!("{command} {value}")), contents()).1);
        let length = started.elapsed() / 2;
        for kill in 0..kills {
            let other = 1 + usize::from(contents() == whole[0]);
            let mut child = desk.oim(&format!("{command} {other}")).spawn().unwrap();
            std::thread::sleep(length.mul_f64(0.7 + 0.4 * f64::from(kill) / f64::from(kills)));
            child.kill().and_then(|()| child.wait()).unwrap();
            assert!(whole.contains(&contents()), "{command}");
        }
        desk.ok(&format!("{command} 1"));
        assert!(contents() == whole[0]);
    }
}

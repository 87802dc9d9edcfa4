//! A folder holds the old output or the new one, whatever happens while it is written.

use std::fs;
use std::time::Instant;

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::{Desk, succeeded};

/// Each command with two values, and some files that differ between those.
const CASES: [(&str, [&str; 3]); 4] = [
    ("select --graph graph.csv --out plan -k", ["plan/seeds.csv", "plan/reach.csv", "plan/plan.html"]),
    (
        "learn --actions actions.csv --graph graph.csv --out log --seed",
        ["log/edges.csv", "log/learned.json", "log/report.html"],
    ),
    (
        "generate --users 99 --items 9 --ratings 300 --edges 400 --out made --seed",
        ["made/ratings.csv", "made/graph.csv", "made/opinions.csv"],
    ),
    (
        "export --graph graph.csv --weights trivalency --out sent/net --weights-seed",
        ["sent/net.tsv", "sent/net.edges.csv", "sent/net.ids.csv"],
    ),
];

/// `OIM_KILLS=100` kills each command that often, and runs it twice at once as often.
fn rounds() -> u32 {
    std::env::var("OIM_KILLS").map_or(6, |kills| kills.parse().unwrap())
}

#[test]
fn a_kill_never_leaves_a_mix() {
    let desk = Desk::with_data();
    for (command, files) in CASES {
        let (started, contents) = (Instant::now(), || files.map(|file| fs::read(desk.path(file)).ok()));
        let whole = [1, 2].map(|value| (desk.ok(&format!("{command} {value}")), contents()).1);
        let length = started.elapsed() / 2;
        for kill in 0..rounds() {
            let other = 1 + usize::from(contents() == whole[0]);
            let mut child = desk.oim(&format!("{command} {other}")).spawn().unwrap();
            std::thread::sleep(length.mul_f64(0.7 + 0.4 * f64::from(kill) / f64::from(rounds())));
            child.kill().and_then(|()| child.wait()).unwrap();
            let is_part_of = |whole: &[_; 3]| {
                contents().iter().zip(whole).all(|(found, all)| found.is_none() || found == all)
            };
            assert!(whole.iter().any(is_part_of), "{command}");
        }
        desk.ok(&format!("{command} 1"));
        assert!(contents() == whole[0]);
    }
}

#[test]
fn two_runs_at_once_do_not_mix() {
    let desk = Desk::with_data();
    for (command, files) in CASES {
        let contents = || files.map(|file| desk.read(file));
        let whole = [1, 2].map(|value| (desk.ok(&format!("{command} {value}")), contents()).1);
        for _ in 0..rounds() {
            let runs = [1, 2].map(|value| desk.oim(&format!("{command} {value}")).spawn().unwrap());
            runs.into_iter().for_each(|run| drop(succeeded(run.wait_with_output().unwrap())));
            assert!(whole.contains(&contents()), "{command}");
        }
    }
}

/// The folder is put into each state that a kill can leave, with a journal as this release writes it.
#[test]
fn a_reader_finds_the_old_or_the_new_after_a_kill_at_any_step() {
    let desk = Desk::with_data();
    desk.write(
        "few.csv",
        desk.read("actions.csv").lines().take(2000).map(|line| format!("{line}\n")).collect::<String>(),
    );
    desk.ok("learn --actions few.csv --graph graph.csv --out old");
    desk.ok("learn --actions actions.csv --graph graph.csv --out new");
    let names = [".oim-files", "edges.csv", "users.csv", "report.html", "learned.json"];
    let contents = |folder: &str| names.map(|name| desk.read(&format!("{folder}/{name}")));
    let sums = names.iter().zip(contents("old")).map(|(name, text)| {
        (
            name.to_string(),
            json!(Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect::<String>()),
        )
    });
    let journal = json!({ "old": serde_json::Map::from_iter(sums), "new": names }).to_string();
    for steps in 0..=1 + 2 * names.len() {
        let at = |name: &str| format!("{steps}/{name}");
        for (number, ((name, old), new)) in names.iter().zip(contents("old")).zip(contents("new")).enumerate()
        {
            desk.write(&at(name), old);
            desk.write(&at(&format!(".oim-new/{number}")), new);
        }
        for step in 0..steps {
            match step.checked_sub(1 + names.len()) {
                _ if step == 0 => desk.write(&at(".oim-new/journal"), &journal),
                None => fs::remove_file(desk.path(&at(names[names.len() - step]))).unwrap(),
                Some(number) => {
                    fs::rename(desk.path(&at(&format!(".oim-new/{number}"))), desk.path(&at(names[number])))
                        .unwrap()
                }
            }
        }
        let reader = if steps % 2 == 0 {
            format!("--influence {steps}")
        } else {
            format!("--graph {steps}/edges.csv")
        };
        desk.ok(&format!("select {reader} -k 1 --simulations 0"));
        assert!(contents(&steps.to_string()) == contents(if steps == 0 { "old" } else { "new" }), "{steps}");
    }
}

#[test]
#[cfg(unix)]
fn a_full_disk_changes_nothing() {
    let desk = Desk::with_data();
    for (command, _) in CASES {
        desk.ok(&format!("{command} 1"));
        let before = crate::files_in(&desk.path(""));
        // A limit on the size of files fails writes as a full disk does, and needs no privileges.
        let script = format!("trap '' XFSZ; ulimit -f 2; exec '{}' {command} 2", crate::OIM);
        assert_eq!(desk.program("sh").args(["-c", &script]).output().unwrap().status.code(), Some(1));
        assert!(crate::files_in(&desk.path("")) == before, "{command}");
    }
}

#[test]
#[cfg(unix)]
fn a_replaced_file_keeps_its_mode_and_its_link_and_the_folder_is_the_same() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    let desk = Desk::with_data();
    let cases = [
        ("select --graph graph.csv --out plan -k", "plan/seeds.csv"),
        ("train --ratings ratings.csv --epochs 0 --out plan/model --seed", "plan/model"),
    ];
    for (command, file) in cases {
        desk.ok(&format!("{command} 1"));
        let (folder, path, moved) =
            (desk.path("plan").metadata().unwrap().ino(), desk.path(file), desk.path("moved"));
        fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
        desk.ok(&format!("{command} 2"));
        fs::rename(&path, &moved).and_then(|()| symlink("../moved", &path)).unwrap();
        let before = fs::read(&moved).unwrap();
        desk.ok(&format!("{command} 3"));
        assert!(path.is_symlink() && fs::read(&moved).unwrap() != before);
        assert_eq!(
            (moved.metadata().unwrap().mode() & 0o777, desk.path("plan").metadata().unwrap().ino()),
            (0o640, folder)
        );
    }
}

#[test]
fn a_file_of_ours_that_was_cut_is_refused() {
    let desk = Desk::with_data();
    let cut = |name: &str, lines: usize| {
        desk.write(
            name,
            desk.read(name).lines().take(lines).map(|line| format!("{line}\n")).collect::<String>(),
        );
    };
    for name in ["edges.csv", "users.csv"] {
        desk.ok("learn --actions actions.csv --graph graph.csv --out log");
        cut(&format!("log/{name}"), 100);
        desk.fails("select --influence log -k 1", 2, &[name, "cut or changed", "--graph"]);
        desk.ok("select --graph log/edges.csv --acceptance log/users.csv --default-acceptance 0 -k 1");
        // An earlier release kept no checksums.
        desk.write("log/learned.json", desk.read("log/learned.json").replace("\"files\"", "\"unknown\""));
        desk.fails("select --influence log -k 1", 2, &[name, "it has 99 rows of"]);
    }
    desk.write("tiny.toml", crate::TINY);
    desk.ok("tiny.toml --out out");
    cut("out/runs.csv", 20);
    desk.fails("plot out", 2, &["runs.csv has 19 of the"]);
}

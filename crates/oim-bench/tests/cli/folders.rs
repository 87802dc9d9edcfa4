//! A folder holds the old output or the new one, whatever happens while it is written.

use std::fs;
use std::time::Instant;

use serde_json::json;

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

/// Kills the command at each of its renames in turn.
#[test]
#[ignore = "needs strace"]
fn a_reader_finds_the_old_output_after_a_kill_at_any_step() {
    let desk = Desk::with_data();
    let cases = [
        (
            "select --graph graph.csv -k 8 --control 0.5 --out plan --seed",
            "plan",
            "evaluate --graph graph.csv --seeds plan/seeds.csv",
        ),
        (CASES[1].0, "log", "select --influence log -k 1"),
        (CASES[2].0, "made", "stats --graph made/graph.csv"),
        (
            "backtest --ratings actions.csv --implicit --graph graph.csv --cut 80% --items 6 --out past -k",
            "past",
            "plot past",
        ),
    ];
    for (command, folder, reader) in cases {
        desk.ok(&format!("{command} 1"));
        let visible = || {
            let mut files = crate::files_in(&desk.path(folder));
            files.retain(|path, _| !path.to_string_lossy().contains(".oim-new"));
            files
        };
        let (old, mut kills) = (visible(), 0);
        for step in 1.. {
            // strace counts each call apart. The moves are `rename`s, on machines that have that call.
            let call = if cfg!(target_arch = "x86_64") { "rename" } else { "renameat" };
            let inject = format!("inject={call}:signal=KILL:when={step}");
            let mut killed = desk.program("strace");
            killed.args(["-e", &inject, crate::OIM]).args(command.split(' ')).arg("2");
            if killed.output().unwrap().status.success() {
                break;
            }
            kills += usize::from(visible() != old);
            desk.oim(reader).output().unwrap();
            assert!(visible() == old, "{command}, at step {step}");
        }
        assert!(kills >= 5 && visible() != old, "{command}: {kills}");
    }
}

/// The journal is as this release leaves it when it is killed between the two new files.
#[test]
fn what_is_written_after_a_kill_is_not_lost_when_that_is_undone() {
    let desk = Desk::with_data();
    let rename = |from, to, checksum: Option<&str>| json!({ "from": from, "to": to, "checksum": checksum });
    let journal = [
        rename("a.csv", ".oim-new/old-0", None),
        rename("b.csv", "kept-1/b.csv", None),
        rename(".oim-new/new-0", "a.csv", Some("that of the new a.csv")),
        rename(".oim-new/new-1", "b.csv", Some("that of the new b.csv")),
    ];
    desk.write("out/.oim-new/journal", json!(journal).to_string());
    let files = [
        (".oim-new/old-0", "1,2"),
        ("kept-1/b.csv", "old"),
        (".oim-new/new-1", "new"),
        ("a.csv", "edited"),
        ("b.csv", "added"),
    ];
    files.iter().for_each(|(name, text)| desk.write(&format!("out/{name}"), text));
    desk.ok("stats --graph out/a.csv");
    let found =
        ["a.csv", "a.csv.kept-1", "b.csv", "b.csv.kept-1"].map(|name| desk.read(&format!("out/{name}")));
    assert_eq!(found, ["1,2", "edited", "old", "added"]);
    assert!(!desk.path("out/.oim-new").exists() && !desk.path("out/kept-1").exists());
}

#[test]
#[cfg(unix)]
fn what_is_private_stays_private() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};

    let desk = Desk::with_data();
    let (mode, restrict) = (
        |name: &str| desk.path(name).metadata().unwrap().mode() & 0o777,
        |path: std::path::PathBuf, mode| fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap(),
    );
    let trial = "select --graph graph.csv --opinions opinions.csv --opinions opinions.csv --control 0.5 --out plan -k";
    desk.ok(&format!("{trial} 6"));
    crate::files_in(&desk.path("plan")).into_keys().for_each(|file| restrict(file, 0o600));
    restrict(desk.path("plan/item-1"), 0o700);
    desk.ok(&format!("{trial} 4 --trace"));
    assert_eq!(
        ["plan/kept-1/item-1", "plan/item-1", "plan/item-2/cascade.csv"].map(mode),
        [0o700, 0o700, 0o600]
    );

    desk.write(
        "night.toml",
        "[data]\nratings = \"ratings.csv\"\ngraph = \"graph.csv\"\n[plan]\nitem = 3\nk = 2\n",
    );
    let models = || crate::files_in(&desk.path("night/models")).into_keys();
    desk.ok("night.toml --out night --set train.epochs=0");
    models().for_each(|file| restrict(file, 0o600));
    desk.ok("night.toml --out night --set train.epochs=1");
    assert_eq!(Vec::from_iter(models().map(|file| mode(file.to_str().unwrap()))), [0o600; 2]);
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

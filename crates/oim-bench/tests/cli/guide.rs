#![cfg(unix)]

use crate::{Desk, OIM, succeeded};

#[test]
fn the_commands_of_the_guide_run() {
    let blocks = include_str!("../../../../docs/guide.md")
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap());
    let (desk, script) =
        (Desk::new(), format!("oim() {{ '{OIM}' \"$@\"; }}\n{}", blocks.collect::<String>()));
    let printed = succeeded(desk.program("sh").args(["-ec", &script]).output().unwrap());
    assert!(printed.contains("of the best possible") && desk.path("plan/plan.html").exists());
}

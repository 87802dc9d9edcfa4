//! `oim`: from ratings and a social graph to seeds, campaign plans and the paper's experiments.

#[cfg(not(feature = "python"))]
mod allocator;

fn main() -> std::process::ExitCode {
    oim_bench::run_command(std::env::args_os()).into()
}

//! `oim`: from ratings and a social graph to seeds, campaign plans and the paper's experiments.

/// It reuses freed memory and asks for huge pages, and the samplers are bound by page-table misses.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    oim_bench::run_command(std::env::args_os()).into()
}

#!/usr/bin/env bash
# Runs the three experiments, copies their tables to results/, and draws everything there again.
# A killed run goes on where it stopped. To redraw without running: oim plot results
set -euo pipefail
cd "$(dirname "$0")/.."

oim() { cargo run --quiet -p oim-bench -- "$@"; }

for name in ciao epinions movielens; do
    oim "configs/$name.toml"
    mkdir -p "results/$name"
    cp "runs/$name"/{manifest.json,runs.csv,backtest.csv,items.csv,weights.csv} "results/$name/"
done
oim plot results

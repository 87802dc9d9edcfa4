#!/usr/bin/env bash
# Runs the experiments, copies their tables to results/, and draws everything there again.
# A killed run goes on where it stopped. To redraw without running: oim plot results
set -euo pipefail
cd "$(dirname "$0")/.."

oim() { cargo run --quiet -p oim-bench -- "$@"; }

# Only totals are kept, and no file with a row for each user or link.
keep() {
    rm -rf "results/${2:?}"
    mkdir -p "results/$2"
    cp "runs/$1"/{manifest.json,runs.csv,backtest.csv,items.csv,weights.csv} "results/$2/"
    if [ -d "runs/$1/influence" ]; then
        mkdir -p "results/$2/influence"
        cp "runs/$1/influence"/{learned.json,report.html} "results/$2/influence/"
    fi
}

oim configs/ciao-learned.toml
keep ciao-learned learned/ciao
oim configs/ciao-learned.toml --set data.reversed=true --set 'title="Ciao, reversed"' --out runs/ciao-reversed
keep ciao-reversed learned/ciao-reversed
oim plot results/learned

for name in ciao epinions movielens; do
    oim "configs/$name.toml"
    keep "$name" "$name"
done
oim plot results

oim configs/classic.toml
for run in runs/classic/0*; do keep "${run#runs/}" "${run#runs/}"; done
oim plot results/classic

rm -rf results/forward
oim backtest --dataset ciao-large --cut 45% --cut 60% --cut 75% --neutral 3.125 --out results/forward
# Its warnings name files by their full path.
[ -z "${OIM_DATA_DIR:-}" ] || sed -i "s|${OIM_DATA_DIR%/}/||" results/forward/backtest.json
scripts/critics.py target/debug/oim runs/{ciao,epinions,movielens} >results/critics.csv
scripts/two_seeds.py target/debug/oim ciao filmtrust >results/two-seeds.csv

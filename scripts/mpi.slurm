#!/usr/bin/env bash
#SBATCH --job-name=oim-mpi
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=02:00:00
#SBATCH --requeue
#
# One rank on each node, with all of its cores and memory. The arguments go to oim:
#   cargo build -p oim-bench --features mpi
#   sbatch scripts/mpi.slurm select --graph edges.tsv --opinions opinions.tsv -k 50 --out plan
#   sbatch scripts/mpi.slurm configs/epinions.toml
# Every node must see the input files and the output folder.
set -euo pipefail
cd "${SLURM_SUBMIT_DIR:-.}"

oim=${OIM:-target/debug/oim}
[ -x "$oim" ] || { echo "error: there is no $oim; build it with --features mpi" >&2; exit 1; }
command -v mpirun >/dev/null || { echo "error: mpirun is not on the PATH; load an Open MPI module" >&2; exit 1; }

mpirun --map-by node --bind-to none "$oim" "$@"

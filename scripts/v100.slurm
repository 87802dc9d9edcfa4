#!/usr/bin/env bash
#SBATCH --job-name=oim-v100
#SBATCH --gres=gpu:v100:1
#SBATCH --cpus-per-task=8
#SBATCH --mem=24G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#
# From the top of the repository: sbatch scripts/v100.slurm
# Compute nodes often have no network, so first run this on a login node:
#   cargo run -p oim-bench --features cuda -- fetch epinions
# Queued again, the job resumes from the last finished epoch or task.
set -euo pipefail
cd "${SLURM_SUBMIT_DIR:-.}"

fail() { echo "error: $*" >&2; exit 1; }

[ -f configs/v100.toml ] || fail "submit this from the top of the repository"
command -v cargo >/dev/null || fail "cargo is not on the PATH"
nvidia-smi --list-gpus || fail "no NVIDIA GPU is visible"
command -v nvcc >/dev/null || fail "the CUDA toolkit is not on the PATH; load a CUDA 12 module"
[[ $(nvcc --version) == *"release 12."* ]] || fail "a V100 needs CUDA 12.x"
[ -d "${OIM_DATA_DIR:-datasets}/epinions" ] || [ -d datasets/epinions ] || fail "fetch epinions first; see the top of this script"

cargo run --locked --offline -p oim-bench --features cuda -- configs/v100.toml --threads "${SLURM_CPUS_PER_TASK:-8}"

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
# Compute nodes often have no network, and the build downloads LLVM, so first run this on a login node:
#   CUDARC_CUDA_VERSION=12090 cargo run --release -p oim-bench --features cuda -- fetch epinions
# Queued again, the job resumes from the last finished epoch or task.
set -euo pipefail
cd "${SLURM_SUBMIT_DIR:-.}"

fail() { echo "error: $*" >&2; exit 1; }

[ -f configs/v100.toml ] || fail "submit this from the top of the repository"
command -v cargo >/dev/null || fail "cargo is not on the PATH"
nvidia-smi --list-gpus || fail "no NVIDIA GPU is visible"

# Kernels are compiled by LLVM, which needs one file of the toolkit, and no nvcc. CubeCL looks for that
# file under $CUDA_PATH, and modules name their toolkit in other ways.
libdevice=nvvm/libdevice/libdevice.10.bc
nvcc=$(command -v nvcc || true)
for root in "${CUDA_PATH:-}" "${CUDA_HOME:-}" "${CUDA_ROOT:-}" "${EBROOTCUDA:-}" "${nvcc%/bin/nvcc}" \
    /usr/local/cuda /opt/cuda /usr/lib/cuda /usr; do
    if [ -n "$root" ] && [ -f "$root/$libdevice" ]; then
        export CUDA_PATH=$root
        break
    fi
done
[ -f "${CUDA_PATH:-}/$libdevice" ] || fail "no toolkit has $libdevice; load a CUDA module, or set CUDA_PATH"
# Without this, the build asks nvcc, and stops at a toolkit that is newer than it knows.
export CUDARC_CUDA_VERSION=${CUDARC_CUDA_VERSION:-12090}
[ -d "${OIM_DATA_DIR:-datasets}/epinions" ] || [ -d datasets/epinions ] || fail "fetch epinions first; see the top of this script"

oim=(cargo run --release --locked --offline -p oim-bench --features cuda --)
"${oim[@]}" devices --device cuda --threads "${SLURM_CPUS_PER_TASK:-8}"
"${oim[@]}" configs/v100.toml --threads "${SLURM_CPUS_PER_TASK:-8}"

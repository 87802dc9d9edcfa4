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
# The job compiles and downloads nothing, so first run this on a login node:
#   scripts/build-portable.sh cuda wgpu && target/portable/oim-wgpu fetch epinions
# Queued again, the job resumes from the last finished epoch or task.
set -euo pipefail
cd "${SLURM_SUBMIT_DIR:-.}"

fail() { echo "error: $*" >&2; exit 1; }

[ -f configs/v100.toml ] || fail "submit this from the top of the repository"
[ -d "${OIM_DATA_DIR:-datasets}/epinions" ] || [ -d datasets/epinions ] || fail "fetch epinions first; see the top of this script"
nvidia-smi --query-gpu=name,driver_version,memory.free --format=csv || fail "no NVIDIA GPU is visible"
work=$(realpath -m "${CARGO_TARGET_DIR:-target}")/portable
threads=(--threads "${SLURM_CPUS_PER_TASK:-8}")
# Kernels are compiled by LLVM, which needs the toolkit's libdevice and no nvcc.
export CUDA_PATH=$work/toolkit

# It fails, with the cause, if the binary is missing or does not start here, or the card fails its test.
works() { "$work/oim-$1" devices --device "$1" "${threads[@]}"; }

device=cuda
if ! works cuda; then
    echo "CUDA failed. Trying again with an older version of PTX." >&2
    export LD_LIBRARY_PATH=$work/older-ptx${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    if ! works cuda; then
        echo "CUDA does not work here, for the reasons above. Falling back to WGPU on the same card." >&2
        device=wgpu
        # Mesa's software device would pass the test too.
        works wgpu | tee /dev/stderr | grep -i 'tesla\|nvidia' >/dev/null || fail "neither CUDA nor WGPU can use the card; see the top of this script"
    fi
fi
"$work/oim-$device" configs/v100.toml --set "train.device=$device" "${threads[@]}"

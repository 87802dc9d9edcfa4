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
work=$(realpath -m "${CARGO_TARGET_DIR:-target}")/portable
python=$work/toolkit/bin/python3
[ -x "$python" ] || fail "run scripts/build-portable.sh first; see the top of this script"
threads=(--threads "${SLURM_CPUS_PER_TASK:-8}")
# Kernels are compiled by LLVM, which needs the toolkit's libdevice and no nvcc.
export CUDA_PATH=$work/toolkit

# The kit's self-test fails, with the cause, if the binary is missing or does not start here, or if the card
# computes wrongly or is a software adapter.
mkdir -p runs/v100-checks
for device in cuda wgpu; do
    check=$(mktemp -d "runs/v100-checks/$device.XXXX")
    if "$python" scripts/gpu_kit/run.py --oim "$work/oim-$device" --device "$device" --only self-test --minutes 30 \
        --out "$check" "${threads[@]}"; then
        exec "$work/oim-$device" configs/v100.toml --set "train.device=$device" "${threads[@]}"
    fi
    echo "$device does not work here, for the reason above. $check/log.txt has all that it printed." >&2
done
fail "neither CUDA nor WGPU can use the card"

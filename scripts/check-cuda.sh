#!/usr/bin/env bash
# Checks the CUDA build without a GPU, on Debian. It links the build, trains against a driver that
# records kernels and computes nothing, assembles each kernel for a V100, and prints what the host costs.
# It shows nothing about a GPU's speed, or whether its numbers are right.
#
# It trains on MovieLens 1M if $OIM_DATA_DIR has it, and otherwise on generated data of that size.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() { echo "error: $*" >&2; exit 1; }
step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$target/check-cuda
toolkit=$work/toolkit
mkdir -p "$work"

step "Toolkit"
packages=(g++ libxml2-dev python3)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
fi
if [ ! -e "$toolkit/.tracel-llvm-installed" ]; then
    command -v micromamba >/dev/null || fail "install micromamba, which fetches LLVM and ptxas from conda-forge"
    micromamba create -q -y -p "$toolkit" -c conda-forge llvmdev=22.1.2 cuda-nvcc-tools=12.9 zlib zstd
    touch "$toolkit/.tracel-llvm-installed"
fi
# CubeCL would download an LLVM of its own into this folder; conda-forge's stands in for it.
bundle=$(sed -n '/name = "tracel-llvm-bundler"/{n;s/version = "\(.*\)"/\1/p}' Cargo.lock)
mkdir -p "$work/data/tracel"
ln -sfn "$toolkit" "$work/data/tracel/tracel-llvm-$bundle"

step "Build"
XDG_DATA_HOME=$work/data CUDARC_CUDA_VERSION=12090 LD_LIBRARY_PATH=$toolkit/lib \
    cargo build --locked -p oim-bench --no-default-features --features cuda
rm -f "$work/oim"
mv "$target/debug/oim" "$work/oim"
rm -rf "$work/run"
mkdir -p "$work/run/ptx"
cc -shared -fPIC -O1 scripts/recording_driver.c -o "$work/run/libcuda.so"

data=(--dataset ml-1m)
if [ -d "${OIM_DATA_DIR:-}/ml-1m" ]; then
    OIM_DATA_DIR=$(realpath "$OIM_DATA_DIR")
else
    data=(--ratings ratings.csv --graph graph.csv)
fi
cd "$work/run"
oim() {
    CUDA_PATH=$toolkit LD_LIBRARY_PATH=$PWD:$toolkit/lib PTX_DIR=ptx XDG_CACHE_HOME=$PWD/cache "$work/oim" "$@"
}
[ "${data[0]}" = --dataset ] || oim generate --quiet --users 6040 --items 3706 --ratings 1000209 --edges 696170 --out . 2>/dev/null

step "The self-test refuses a driver that computes nothing"
oim generate --quiet --users 100 --items 20 --ratings 500 --edges 300 --out small 2>/dev/null
small=(train --ratings small/ratings.csv --graph small/graph.csv --epochs 1 --out small.oim)
if oim "${small[@]}" --device cuda 2>cold.log; then fail "the recording driver was accepted"; fi
grep "recording V100) failed its self-test" cold.log || fail "$(cat cold.log)"
oim "${small[@]}" --json >auto.json 2>auto.log || fail "$(cat auto.log)"
grep "failed its self-test.*moving on" auto.log || fail "auto did not say why it passed over the GPU"
mv ptx self-test-ptx
mkdir ptx

step "Training"
# The inner product is fitted on the CPU before any kernel runs, so it is left out.
for epochs in 1 4; do
    oim train "${data[@]}" --device cuda --skip-self-test --rank 0 --epochs $epochs --out model.oim --json --quiet \
        >$epochs.json 2>$epochs.log || fail "$(cat $epochs.log)"
done

step "Assembling for sm_70"
kernels=(ptx/*.ptx self-test-ptx/*.ptx)
printf '%s\0' "${kernels[@]}" | xargs -0 -n 1 -P "$(nproc)" "$toolkit/bin/ptxas" -arch=sm_70 -o /dev/null
echo "All ${#kernels[@]} kernels assemble."

python3 - <<'PYTHON'
import json, re, statistics

def launches(run: str) -> int:
    return int(re.findall(r"launches (\d+)", open(f"{run}.log").read())[-1])

cold, warm, tested = (json.load(open(f"{run}.json")) for run in ["1", "4", "auto"])
print(f"Launches an epoch: {(launches('4') - launches('1')) // (warm['epochs'] - 1):,}")
print(f"Host seconds an epoch: {statistics.median(warm['timing']['epochs']):.2f}")
print(f"Seconds to open and test the device, with cached kernels: {tested['timing']['device']:.2f}")
print(f"Seconds to fit the biases on the CPU: {warm['timing']['biases']:.2f}")
print(f"Seconds from there to the end of the first batch: {warm['timing']['first_batch']:.2f} with cached kernels,"
      f" {cold['timing']['first_batch']:.2f} without")
PYTHON

#!/usr/bin/env bash
# Checks the CUDA build without a GPU. It builds as users do, trains against a driver that
# records kernels and computes nothing, assembles each kernel for a V100 and an H100, and prints what the host costs.
# It shows nothing about a GPU's speed, or whether its numbers are right.
#
# It trains on MovieLens 1M if $OIM_DATA_DIR has it, and otherwise on generated data of that size.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() { echo "error: $*" >&2; exit 1; }
step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }

work=$(realpath -m "${CARGO_TARGET_DIR:-target}")/portable
toolkit=$work/toolkit

step "Build"
OIM_PROFILE=${OIM_PROFILE:-dev} scripts/build-portable.sh cuda
rm -rf "$work/run"
mkdir -p "$work/run"/{V100,H100}
cc -shared -fPIC -O1 scripts/recording_driver.c -o "$work/run/libcuda.so.1"
ln -s libcuda.so.1 "$work/run/libcuda.so"

data=(--dataset ml-1m)
if [ -d "${OIM_DATA_DIR:-}/ml-1m" ]; then
    OIM_DATA_DIR=$(realpath "$OIM_DATA_DIR")
else
    data=(--ratings ratings.csv --graph graph.csv)
fi
cd "$work/run"
oim() {
    local kernels
    kernels=$(mktemp -d "${RECORDING_CARD:-V100}/kernels.XXXX")
    CUDA_PATH=$toolkit LD_LIBRARY_PATH=$PWD PTX_DIR=$kernels XDG_CACHE_HOME=${cache:-$PWD/cache} "$work/oim-cuda" "$@"
}
[ "${data[0]}" = --dataset ] || oim generate --quiet --users 6040 --items 3706 --ratings 1000209 --edges 696170 --out . 2>/dev/null

step "The self-test refuses a driver that computes nothing"
oim generate --quiet --users 100 --items 20 --ratings 500 --edges 300 --out small 2>/dev/null
small=(train --ratings small/ratings.csv --graph small/graph.csv --epochs 1 --out small.oim)
if oim "${small[@]}" --device cuda 2>cold.log; then fail "the recording driver was accepted"; fi
grep "recording V100) failed its self-test" cold.log || fail "$(cat cold.log)"
oim "${small[@]}" --json >auto.json 2>auto.log || fail "$(cat auto.log)"
grep "failed its self-test.*moving on" auto.log || fail "auto did not say why it passed over the GPU"

step "A failure names its cause"
refused() {
    if oim "${small[@]}" --device cuda 2>fault.log; then fail "the fault $RECORDING_FAULT went unnoticed"; fi
    grep "$1" fault.log || fail "$(cat fault.log)"
    oim "${small[@]}" >/dev/null 2>fault.log || fail "$(cat fault.log)"
    grep -q "$1" fault.log || fail "auto did not say why it passed over the GPU"
}
RECORDING_FAULT=busy refused "busy.*UNAVAILABLE"
RECORDING_FAULT=memory refused "memory.*OUT_OF_MEMORY"
RECORDING_FAULT=ptx refused "^[a-z]*: .*UNSUPPORTED_PTX_VERSION"
# Only some kernels need libdevice, so this also shows that their failure reaches the result.
if toolkit=/nowhere cache=$PWD/cold oim "${small[@]}" --device cuda 2>fault.log; then fail "it ran without libdevice"; fi
grep "self-test.*Set CUDA_PATH" fault.log || fail "$(cat fault.log)"

step "Drivers of CUDA 13 get a PTX that both they and our LLVM know"
writes() {
    RECORDING_CARD=$1 RECORDING_VERSION=$2 oim "${small[@]}" --device cuda --skip-self-test --quiet 2>version.log || fail "$(cat version.log)"
    if grep -i "not a recognized" version.log; then fail "LLVM did not know the version for the driver $2"; fi
    local newest
    newest=$(ls -td "$1"/kernels.* | sed -n 1p)
    [ "$(cat "$newest"/*.ptx | grep '^.version' | sort -u)" = ".version $3" ] || fail "the driver $2 did not get PTX $3 for the $1"
    # The toolkit's assembler is of CUDA 12.9, and these kernels come again below.
    rm -r "$newest"
}
writes V100 13000 8.8
writes H100 13010 9.0
writes H100 13050 9.0

train() {
    oim train "${data[@]}" "${@:2}" --device cuda --skip-self-test --out model.oim --json --quiet \
        >"$1.json" 2>"$1.log" || fail "$(cat "$1.log")"
}
assemble() {
    local kernels=("$1"/*/*.ptx)
    printf '%s\0' "${kernels[@]}" | xargs -0 -n 1 -P "$(nproc)" "$toolkit/bin/ptxas" -arch="$2" -o /dev/null
    echo "All ${#kernels[@]} kernels assemble for $2; $(grep -l 'mma\.' "${kernels[@]}" | wc -l) use tensor cores."
}

step "An H100"
(
    export RECORDING_CARD=H100 RECORDING_VERSION=12090
    if oim "${small[@]}" --device cuda 2>h100.log; then fail "the recording driver was accepted"; fi
    grep "recording H100) failed its self-test: it differs from the CPU" h100.log || fail "$(cat h100.log)"
    train h100 --epochs 1
    # These have other shapes, and a matrix kernel is chosen by its shapes.
    train h100 --epochs 1 --rank 0
    train h100 --epochs 1 --rank 0 --architecture published
    train h100 --epochs 1 --rank 0 --width 7 --hidden 10 --neighbours 3 --batch-size 30001
    assemble H100 sm_90a
)

step "A V100"
train cold --epochs 1
# This one has its kernels from the cache.
train whole
assemble V100 sm_70

python3 - <<'PYTHON'
import json, re, statistics

def launches(run: str) -> int:
    return int(re.findall(r"launches (\d+)", open(f"{run}.log").read())[-1])

cold, warm, tested = (json.load(open(f"{run}.json")) for run in ["cold", "whole", "auto"])
print(f"Launches an epoch: {(launches('whole') - launches('cold')) // (warm['epochs'] - 1):,}")
print(f"Host seconds an epoch: {statistics.median(warm['timing']['epochs']):.2f}")
print(f"Seconds to open and test the device, with cached kernels: {tested['timing']['device']:.2f}")
print(f"Seconds for a whole training of {warm['epochs']} epochs: {warm['seconds']:.1f}")
print(f"Seconds to fit the biases on the CPU: {warm['timing']['biases']:.2f}")
print(f"Seconds from there to the end of the first batch: {warm['timing']['first_batch']:.2f} with cached kernels,"
      f" {cold['timing']['first_batch']:.2f} without")
PYTHON

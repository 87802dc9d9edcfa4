#!/usr/bin/env bash
# Packs a build and its measurements for a machine that has a GPU and Python, but no Rust and no network.
#
#   scripts/gpu-kit.sh         target/gpu-kit/, with the CUDA build
#   scripts/gpu-kit.sh wgpu    target/gpu-kit-wgpu/
#   scripts/gpu-kit.sh BINARY  target/gpu-kit-own/, from a binary that is built already, packed in a hurry
#
# Copy the folder there, and run `python3 run.py --device cuda --out DIR` in it.
# The kit holds ml-1m and epinions if $OIM_DATA_DIR has them, so share it only as you may share those.
set -euo pipefail

fail() { echo "error: $*" >&2; exit 1; }

[ $# -le 1 ] || fail "name one of cuda, wgpu or a binary"
product=${1:-cuda}
data=$(realpath -m "${OIM_DATA_DIR:-$(dirname "$0")/../datasets}")
case $product in
cuda | wgpu) ;;
*) [ -f "$product" ] && binary=$(realpath "$product") || fail "there is no $product; name cuda, wgpu or a binary" ;;
esac
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
toolkit=$target/portable/toolkit
mkdir -p "$target"
stage=$(mktemp -d "$target/gpu-kit.XXXXXX")
trap 'rm -rf "$stage"' EXIT
mkdir -p "$stage"/{kit,contents/{lib,configs,datasets}}
contents=$stage/contents

if [ -n "${binary:-}" ]; then
    kit=$target/gpu-kit-own strip=strip packing=(-0 -T0)
else
    # The dev profile builds in a third of the time, and is the one that the docs' figures come from.
    OIM_PROFILE=${OIM_PROFILE:-dev} scripts/build-portable.sh "$product"
    binary=$target/portable/oim-$product strip=$toolkit/bin/x86_64-conda-linux-gnu-strip
    packing=(-T1 --x86 "--lzma2=preset=9,dict=256MiB")
    libraries=$(ldd "$binary" | grep -o "$toolkit/lib/[^ ]*" | sed 's|.*/||' || true)
    if [ "$product" = cuda ]; then
        kit=$target/gpu-kit
        install -D -m 644 "$toolkit/nvvm/libdevice/libdevice.10.bc" "$contents/cuda/nvvm/libdevice/libdevice.10.bc"
    else
        # Machines without a display often have a Vulkan driver, but not the library that loads it.
        kit=$target/gpu-kit-wgpu libraries+=" libvulkan.so.1"
    fi
    for library in $libraries; do "$strip" -o "$contents/lib/$library" "$toolkit/lib/$library"; done
fi
"$strip" -o "$contents/oim" "$binary"
cp configs/{demo,movielens}.toml "$contents/configs/"
for name in ml-1m epinions; do
    if [ -d "$data/$name" ]; then
        cp -rL --no-preserve=mode "$data/$name" "$contents/datasets/"
    else
        echo "warning: there is no $data/$name, so the kit goes without it" >&2
    fi
done
git describe --always --dirty >"$contents/commit" 2>/dev/null || echo unknown >"$contents/commit"
[ "$kit" = "$target/gpu-kit-own" ] || echo "$product" >"$contents/back-end"

echo "Packing. A build for a GPU takes a minute or two." >&2
tar -C "$contents" --owner=0 --group=0 -cf - . | xz "${packing[@]}" >"$stage/kit/contents.tar.xz"
cp scripts/gpu_kit/*.py "$stage/kit/"
mkdir -p "$kit"
mv "$stage"/kit/* "$kit/"
echo "Wrote $kit ($(du -m "$kit/contents.tar.xz" | cut -f 1) MiB)."

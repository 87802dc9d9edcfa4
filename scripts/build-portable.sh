#!/usr/bin/env bash
# Builds with conda-forge's compiler, C library and LLVM, so that neither the build nor its product needs a glibc
# after 2.27. It needs cargo, micromamba and a network, and no root, CUDA toolkit or GPU.
#
#   scripts/build-portable.sh cuda wgpu    target/portable/oim-cuda and oim-wgpu
#   scripts/build-portable.sh wheel        a wheel in target/portable/wheels; it needs maturin too
#
# OIM_PROFILE=dev builds in a third of the time. The binaries load libraries from target/portable/toolkit, so keep it.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() { echo "error: $*" >&2; exit 1; }

[ $# -gt 0 ] || fail "name what to build: cuda, wgpu or wheel"
work=$(realpath -m "${CARGO_TARGET_DIR:-target}")/portable
toolkit=$work/toolkit
profile=${OIM_PROFILE:-release}

# Python is for the Slurm job, since a cluster's own is often too old.
packages=(llvmdev=22.1.2 cuda-nvcc-tools=12.9 gxx_linux-64=14 sysroot_linux-64=2.17 zlib zstd libxml2-devel libvulkan-loader python=3.11)
# CubeCL takes this file to mean that LLVM is there.
installed=$toolkit/.tracel-llvm-installed
if [ "$(cat "$installed" 2>/dev/null)" != "${packages[*]}" ]; then
    command -v micromamba >/dev/null || fail "install micromamba, which fetches the compiler and LLVM from conda-forge"
    micromamba create -q -y -p "$toolkit" --override-channels -c conda-forge "${packages[@]}"
    echo "${packages[*]}" >"$installed"
fi
# CubeCL would download an LLVM that needs glibc 2.34 into this folder; conda-forge's stands in for it.
bundle=$(sed -n '/name = "tracel-llvm-bundler"/{n;s/version = "\(.*\)"/\1/p}' Cargo.lock)
mkdir -p "$work/data/tracel"
ln -sfn "$toolkit" "$work/data/tracel/tracel-llvm-$bundle"

tools=$toolkit/bin/x86_64-conda-linux-gnu
export CC=$tools-gcc CXX=$tools-g++ AR=$tools-ar CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=$tools-gcc
export CARGO_TARGET_DIR=$work/build XDG_DATA_HOME=$work/data CUDARC_CUDA_VERSION=12090 CUDA_PATH=$toolkit

check_glibc() {
    local highest
    highest=$("$tools-objdump" -T "$@" | grep -v ' w ' | grep -o 'GLIBC_[0-9.]*' | sort -uV | tail -1)
    [ "$(printf '%s\n' "$highest" GLIBC_2.27 | sort -V | tail -1)" = GLIBC_2.27 ] || fail "$1 needs $highest"
    echo "$1 needs $highest at most."
}

for product in "$@"; do
    case $product in
    cuda | wgpu)
        # GNU ld would need LLVM's archives in another order than Cargo gives them, so Rust's own linker is used.
        link=(-fuse-ld=lld "-B$(rustc --print target-libdir)/../bin/gcc-ld")
        if [ "$product" = cuda ]; then
            # Cargo does not watch this file, so its name changes with its source.
            object=$work/ptx_version-$(cksum <scripts/ptx_version.c | cut -d ' ' -f 1).o
            "$CC" -c -fPIC scripts/ptx_version.c -o "$object"
            link+=("$object" "-Wl,--wrap=LLVMCreateTargetMachine")
        fi
        cargo rustc --locked --profile "$profile" -p oim-bench --bin oim --no-default-features --features "$product" -- \
            "${link[@]/#/-Clink-arg=}"
        install "$CARGO_TARGET_DIR/${profile/dev/debug}/oim" "$work/oim-$product"
        check_glibc "$work/oim-$product" "$toolkit/bin/llvm-config" "$toolkit"/lib/lib{stdc++,z,zstd}.so
        ;;
    wheel) maturin build --compatibility manylinux_2_27 --out "$work/wheels" ;;
    *) fail "there is no $product; name cuda, wgpu or wheel" ;;
    esac
done

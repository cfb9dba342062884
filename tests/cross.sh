#!/usr/bin/env bash
# Runs the kernel on every target under an emulator, and compares each with the host.
#
#   tests/cross.sh [CHECK...]   every check, or those named (an unknown name lists them)
#
# GLAUBER, an absolute path, names a host command that is already built.
# Installs what it lacks, as root or with sudo. Where rustup cannot add targets, or with
# CROSS_COMPILER=debian, it uses Debian 12's compiler for the cross builds only.
set -euo pipefail
cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.."

cache=${XDG_CACHE_HOME:-$HOME/.cache}/glauber-cross
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export CROSS_WORK=$target/cross CROSS_HOST=${GLAUBER:-$target/debug/glauber}
mkdir -p "$cache" "$CROSS_WORK"

# The host is built first, by the default toolchain.
[[ ${GLAUBER:-} ]] || cargo build --quiet --locked --bin glauber
# Flags meant for the host would break the targets, or change what is measured.
unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS

# Runs in one checkout share their build folder, and all runs share the tools.
exec 8>"$CROSS_WORK/lock" 9>"$cache/lock"
flock 8
flock 9
# shellcheck source=tests/cross/tools.sh
source tests/cross/tools.sh
provide_system_tools
provide_qemu
# Only the checks of the C interface need these, and they are large.
[[ $# != 0 && " $*" != *" c-"* ]] || provide_c_tools
provide_rust
exec 9>&-

exec python3 -B tests/cross/main.py "$@"

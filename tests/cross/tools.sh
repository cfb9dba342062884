# shellcheck shell=bash
# Finds or installs what the cross checks need. Sourced by cross.sh.
#
# Debian's compiler and QEMU are unpacked into $cache, not installed: the first would replace or
# shadow the default toolchain, and the second conflicts with a backported qemu-utils.

TARGETS=(thumbv6m-none-eabi thumbv7em-none-eabihf riscv32imac-unknown-none-elf
    wasm32-unknown-unknown aarch64-unknown-linux-gnu)
APT_OPTIONS=(-qq -o Acquire::Retries=2 -o Acquire::http::Timeout=30 -o DPkg::Lock::Timeout=120)

fail() {
    echo "cross.sh: $*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

apt_as_root() {
    local sudo=()
    [[ $EUID == 0 ]] || sudo=(sudo)
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get "${APT_OPTIONS[@]}" "$@" >/dev/null
}

# update_lists WANTED...
update_lists() {
    have apt-get || fail "there is no apt-get here, so install these another way: $*"
    [[ ${lists_updated:-} ]] || apt_as_root update || echo "cross.sh: using the old package lists" >&2
    lists_updated=1
}

install_packages() {
    update_lists "$@"
    echo "installing $*" >&2
    apt_as_root install -y --no-install-recommends --no-remove "$@" || fail "could not install $*"
}

# unpack FOLDER PATTERN PACKAGE...: unpacks the packages, and those of their dependencies that match
# the pattern, into a folder of the cache. Installs their other dependencies.
unpack() {
    local folder=$cache/$1 pattern=$2 all libraries deb
    shift 2
    [[ -d $folder ]] && [[ $(installed <"$folder/libraries") == "$(<"$folder/libraries")" ]] && return
    update_lists "$@"
    # Resolved as for an empty system, so that nothing installed can conflict or be left out.
    all=$(apt-get install -s --no-install-recommends -o Dir::State::status=/dev/null "$@" |
        awk '/^Inst/ { print $2 }') || fail "Debian's packages $* are not available"
    libraries=$(grep -E "$pattern" <<<"$all" | xargs apt-cache depends --important |
        awk '$1 == "Depends:" && $2 ~ /^lib/ { print $2 }' | grep -Ev "$pattern" | sort -u)
    # shellcheck disable=SC2046
    [[ $(installed <<<"$libraries") == "$libraries" ]] ||
        install_packages $(comm -13 <(installed <<<"$libraries") - <<<"$libraries")
    echo "unpacking $* into $folder" >&2
    rm -rf "$folder" "$folder.part"
    mkdir -p "$folder.part"
    grep -E "$pattern" <<<"$all" | (cd "$folder.part" &&
        xargs apt-get "${APT_OPTIONS[@]}" -o APT::Sandbox::User="$(id -un)" download) ||
        fail "could not download $*"
    for deb in "$folder.part"/*.deb; do
        dpkg -x "$deb" "$folder.part"
        rm "$deb"
    done
    echo "$libraries" >"$folder.part/libraries"
    mv "$folder.part" "$folder"
}

# Keeps those package names on standard input that are installed.
installed() {
    { xargs dpkg-query -W -f '${db:Status-Status} ${Package}\n' 2>/dev/null || true; } |
        awk '$1 == "installed" { print $2 }' | sort -u
}

provide_system_tools() {
    local missing=()
    have python3 || missing+=(python3)
    have nm || missing+=(binutils)
    have node || missing+=(nodejs)
    have aarch64-linux-gnu-gcc || missing+=(gcc-aarch64-linux-gnu)
    [[ -e /usr/aarch64-linux-gnu/lib/crt1.o ]] || missing+=(libc6-dev-arm64-cross)
    [[ ${#missing[@]} == 0 ]] || install_packages "${missing[@]}"
}

provide_c_tools() {
    local missing=()
    have cmake || missing+=(cmake)
    have make || missing+=(make)
    have riscv64-linux-gnu-gcc || missing+=(gcc-riscv64-linux-gnu)
    have arm-none-eabi-gcc || missing+=(gcc-arm-none-eabi)
    [[ $(arm-none-eabi-gcc -print-file-name=nano.specs 2>/dev/null) == /* ]] || missing+=(libnewlib-arm-none-eabi)
    [[ ${#missing[@]} == 0 ]] || install_packages "${missing[@]}"
}

provide_qemu() {
    have qemu-system-arm && have qemu-system-riscv32 && have qemu-aarch64 && return
    unpack qemu '^qemu-' qemu-system-arm qemu-system-misc qemu-user
    PATH=$cache/qemu/usr/bin:$PATH
}

rustup_has_targets() {
    have rustup || return
    local missing
    missing=$(printf '%s\n' "${TARGETS[@]}" | grep -vxFf <(rustup target list --installed)) || return 0
    # Having once needed Debian's compiler, do not wait for the download again.
    [[ ! -d $cache/rust ]] || return 1
    # shellcheck disable=SC2086
    RUSTUP_MAX_RETRIES=0 RUSTUP_DOWNLOAD_TIMEOUT=20 timeout 120 rustup target add $missing 2>/dev/null
}

# Leaves a `cargo` on the PATH that can build for every target.
provide_rust() {
    [[ ${CROSS_COMPILER:-} != debian ]] && rustup_has_targets && return
    echo "building the targets' libraries from source, with Debian's compiler" >&2
    unpack rust '^(rustc-web|rust-web-|cargo-web|libstd-rust-web|lld-|libllvm)' \
        rustc-web cargo-web rust-web-src rust-web-clippy lld-22
    local usr=$cache/rust/usr
    ln -sf "$usr/lib/llvm-22/bin/lld" "$usr/bin/rust-lld"
    PATH=$usr/bin:$PATH
    LD_LIBRARY_PATH=$usr/lib:$usr/lib/$(uname -m)-linux-gnu${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    export LD_LIBRARY_PATH RUSTC=$usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core
}

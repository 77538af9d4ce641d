# shellcheck shell=bash
# How the scripts get the tools that they need. They source it at the top of the checkout.

# Where other targets are built.
products=${CARGO_TARGET_DIR:-$PWD/target}/platforms

install() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    if ! command -v apt-get >/dev/null; then
        echo "error: install your system's equivalents of these Debian packages: $*" >&2
        exit 1
    fi
    local sudo=sudo
    [ "$(id -u)" -ne 0 ] || sudo=
    $sudo apt-get update
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}

# cargo_for TARGET ARGUMENTS... runs Cargo with rustup's target, or else has Debian's Rust build its own.
cargo_for() {
    local target=$1 command=$2
    shift 2
    if [ -d "$(rustc --print target-libdir --target "$target")" ] || rustup target add "$target" 2>/dev/null; then
        CARGO_TARGET_DIR=$products cargo "$command" --locked --target "$target" "$@"
    else
        install rustc-web cargo-web rust-web-src
        # WebAssembly is linked by rust-lld, which only the first Rust has.
        PATH=/usr/bin:$PATH:$(rustc --print target-libdir)/../bin \
            RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_abort \
            CARGO_TARGET_DIR=$products cargo "$command" --locked --target "$target" "$@"
    fi
}

# shellcheck shell=bash disable=SC2034
# How the scripts get the tools that they need. They source it at the top of the checkout.
# Like them, it keeps to what macOS has: bash 3.2, and no GNU options.

# Where other targets are built.
products=${CARGO_TARGET_DIR:-$PWD/target}/platforms

has() {
    command -v "$1" >/dev/null
}

# lacking WHAT ends the script for want of a tool, and leaves word for the table of scripts/test.
lacking() {
    if [ -n "${INTCODEC_LACKING:-}" ]; then
        echo "$1" >"$INTCODEC_LACKING"
    else
        echo "error: this needs $1" >&2
    fi
    exit 1
}

# at_least VERSION MAJOR.MINOR
at_least() {
    awk -v have="$1" -v want="$2" 'BEGIN {
        split(have, h, "."); split(want, w, ".")
        exit !(h[1] * 1000 + h[2] >= w[1] * 1000 + w[2])
    }'
}

# It never asks for a password, as nobody may be watching by then.
as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo -n "$@"; fi
}

# Whether system packages can be installed. The first call updates their lists.
can_install() {
    [ -z "${are_lists_fresh:-}" ] || return 0
    has apt-get && as_root true 2>/dev/null || return
    echo "Updating the lists of system packages with apt-get"
    # One source that is down does not spoil the others.
    as_root apt-get update -qq || true
    are_lists_fresh=yes
}

# The version of a package that apt-get would install, without its epoch. Nothing if there is none.
offered() {
    LC_ALL=C apt-cache policy "$1" | sed -En 's/^ *Candidate: ([0-9]+:)?([0-9].*)/\2/p'
}

# offers PACKAGE MAJOR.MINOR says whether that version or a later one can be installed.
offers() {
    can_install && at_least "$(offered "$1")" "$2"
}

try_install() {
    can_install || return
    echo "Installing system packages with apt-get: $*"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends --no-remove "$@"
}

is_installed() {
    dpkg -s "$@" >/dev/null 2>&1
}

install() {
    is_installed "$@" || try_install "$@" || lacking "these Debian packages: $*"
}

# Sets `python`. The system's own may be too old, with a newer one beside it.
find_python() {
    for python in python3 python3.{14,13,12,11,10}; do
        "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null && return
    done
    return 1
}

get_python() {
    find_python || { offers python3-venv 3.10 && try_install python3-venv && find_python; }
}

oldest_node=20.19
node_advice="Node.js $oldest_node or later with npm (nodejs.org)"

# A Node.js that is too old is left alone: it may be the user's own, which would hide the system's.
get_node() {
    has node || { offers nodejs $oldest_node && try_install nodejs npm; } || return
    at_least "$(node --version | tr -d v)" $oldest_node || return
    has npm || try_install npm
}

chromium_advice="Chromium or Chrome, not as a snap (on the PATH, or named by CHROMIUM)"

# Exports CHROMIUM. Ubuntu's is a stub that asks for a snap, whose private /tmp would hide downloads.
find_chromium() {
    local names=(chromium chromium-browser google-chrome "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
    local name version
    [ -z "${CHROMIUM:-}" ] || names=("$CHROMIUM")
    for name in "${names[@]}"; do
        if version=$("$name" --version 2>/dev/null) && [[ $version != *snap* ]]; then
            CHROMIUM=$(command -v "$name")
            export CHROMIUM
            return
        fi
    done
    return 1
}

get_chromium() {
    find_chromium && return
    [ -z "${CHROMIUM:-}" ] && can_install || return
    case $(offered chromium) in
    "" | *snap*) return 1 ;;
    esac
    try_install chromium fonts-dejavu-core && find_chromium
}

# Exports FIREFOX.
get_firefox() {
    [ -n "${FIREFOX:-}" ] || has firefox-esr || has firefox || try_install firefox-esr fonts-dejavu-core || return
    FIREFOX=$(command -v "${FIREFOX:-firefox-esr}" || command -v "${FIREFOX:-firefox}") && export FIREFOX
}

get_target() {
    [ -d "$(rustc --print target-libdir --target "$1")" ] && return
    has rustup || return
    echo "Installing Rust's target $1 with rustup"
    rustup target add "$1"
}

get_debians_rust() {
    local packages=(rustc-web cargo-web rust-web-src) oldest
    oldest=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    is_installed "${packages[@]}" || { offers rustc-web "$oldest" && try_install "${packages[@]}"; }
}

# cargo_for TARGET ARGUMENTS... runs Cargo with rustup's target, or else has Debian's Rust build its own.
cargo_for() {
    local target=$1 command=$2
    shift 2
    if get_target "$target"; then
        CARGO_TARGET_DIR=$products cargo "$command" --locked --target "$target" "$@"
    elif get_debians_rust; then
        # WebAssembly is linked by rust-lld, which only the first Rust has.
        PATH=/usr/bin:$PATH:$(rustc --print target-libdir)/../bin \
            RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_abort \
            CARGO_TARGET_DIR=$products cargo "$command" --locked --target "$target" "$@"
    else
        lacking "another target for Rust (rustup target add $target)"
    fi
}

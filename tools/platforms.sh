# What build_wheel and check_platform know about the other platforms. It is sourced, not run.

# Sets the facts of "windows" or "arm".
choose_platform() {
    case $1 in
    windows)
        compiler=x86_64-w64-mingw32-gcc-posix compiler_package=gcc-mingw-w64-x86-64-posix
        conda_platform=win-64 wheel_tags=(win_amd64)
        ;;
    arm)
        compiler=aarch64-linux-gnu-gcc compiler_package="gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
        [ "$(uname -m)" != aarch64 ] || compiler_package=build-essential
        conda_platform=linux-aarch64 wheel_tags=(manylinux_2_{17,24,27,28}_aarch64 manylinux2014_aarch64)
        ;;
    *) fail "unknown platform '$1'; choose windows or arm" ;;
    esac
}

fail() {
    echo "error: $*" >&2
    exit 2
}

# need COMMAND PACKAGE...: installs Debian's packages if the command is missing.
need() {
    ! command -v "$1" >/dev/null || return 0
    [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || fail "$1 is missing; on Debian, install ${*:2}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${@:2}" >/dev/null
}

version_of() { "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])'; }

# fetch_python VERSION FOLDER: conda-forge's Python for the chosen platform.
fetch_python() {
    command -v micromamba >/dev/null || fail "micromamba is missing; it fetches the other platform's Python"
    CONDA_OVERRIDE_WIN=10 CONDA_OVERRIDE_GLIBC=2.28 CONDA_OVERRIDE_LINUX=5 MAMBA_ROOT_PREFIX="$2.mamba" \
        micromamba create -y -q --no-rc -c conda-forge --platform "$conda_platform" -p "$2" "python=$1" >/dev/null
}

# fetch_packages PYTHON FOLDER PACKAGE...: their wheels for the chosen platform, unpacked.
fetch_packages() {
    "$1" -m pip install -q --no-warn-conflicts --disable-pip-version-check --target "$2" \
        "${wheel_tags[@]/#/--platform=}" --only-binary :all: "${@:3}"
}

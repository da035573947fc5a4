#!/usr/bin/env bash
# Runs the wheel on Debian's arm64 Python under qemu, and compares its result with this machine's.
# It installs nothing on this machine, and says nothing about a Pi's speed. Needs Debian 12.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$(realpath -s "${1:-.venv/bin/python}")
work=$PWD/.cache/aarch64

unpack() { # architecture, folder, packages
    local state=$work/apt-$1 folder=$2
    local apt=(apt-get -qq -o APT::Architecture="$1" -o APT::Architectures::="$1" -o APT::Sandbox::User="$(id -un)"
        -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state")
    mkdir -p "$state/lists/partial" "$state/archives/partial" "$folder"
    touch "$state/status"
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends "${@:3}"
    for package in "$state"/archives/*.deb; do dpkg-deb -x "$package" "$folder"; done
}

[ -d "$work/qemu" ] || unpack "$(dpkg --print-architecture)" "$work/qemu" qemu-user-static
[ -d "$work/root" ] || unpack arm64 "$work/root" python3 libstdc++6

rm -rf "$work/wheel" "$work/site"
"$python" -m pip wheel --quiet --no-deps --wheel-dir "$work/wheel" . gpsd-py3 # the latter may come as source only
"$python" -m pip install --quiet --no-compile --target "$work/site" --python-version 3.11 --only-binary=:all: \
    --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
    "$work"/wheel/*.whl

on_arm() { PYTHONPATH=$work/site "$work/qemu/usr/bin/qemu-aarch64-static" -L "$work/root" "$work/root/usr/bin/python3.11" "$@"; }

cd "$work"
"$python" "$OLDPWD/tools/smoke_recording.py" patient.csv
on_arm -c 'import platform, heartward.cli.run; print("The daemon imports on", platform.machine())'
on_arm -m heartward analyze patient.csv --json >arm.json
"$python" -m heartward analyze patient.csv --json >here.json
grep -q st_elevation arm.json
cmp arm.json here.json
echo "analyze finds the ST elevation on aarch64, with the same result to the byte as on $(uname -m)"

# shellcheck shell=bash
# What the scripts here share. It leaves them in the repository's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
echo "== ${0##*/}"

# Installs those of these Debian packages that are missing.
need_packages() {
  local missing=() as_root=()
  for package; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

need_node() {
  command -v npm >/dev/null || need_packages nodejs npm
  # Any of the emulator's programs installs its packages first.
  bench-firmware/emulator/launch serve
}

need_thumb_target() {
  if [ -x ../shared/tools/add-thumb-target ]; then
    ../shared/tools/add-thumb-target
  else
    rustup target add thumbv6m-none-eabi
  fi
}

# Puts a program from conda-forge on the path, unless it is there.
need_from_conda_forge() {
  PATH=$PATH:$PWD/target/conda/$1/bin
  command -v "$1" >/dev/null || micromamba create -q -y -p "$PWD/target/conda/$1" -c conda-forge "$1"
}

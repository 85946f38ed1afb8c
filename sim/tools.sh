#!/usr/bin/env bash
# Installs whichever of the named programs are missing, and says so: from Debian's packages where
# it can, and otherwise from conda-forge into .tools/, which the Makefile puts on the PATH.
set -euo pipefail
tools=$(cd "$(dirname "$0")/.." && pwd)/.tools

# Three names are Debian's packages, which have no program of their own.
have() {
  case $1 in
    python3-venv) python3 -c 'import ensurepip' 2>/dev/null ;;
    python3-tk) python3 -c 'import tkinter' 2>/dev/null ;;
    qflow-tech-osu018) [ -d /usr/share/qflow/tech/osu018 ] ;;
    *) type -P "$1" >/dev/null ;;
  esac
}

lacking() {
  for program in "$@"; do have "$program" || echo "$program"; done
}

debian_package() {
  case $1 in
    cc) echo gcc ;;
    c++) echo g++ ;;
    sta) echo opensta ;;
    srun) echo slurm-client ;;
    *) echo "$1" ;;
  esac
}

conda_package() {
  case $1 in
    cc) echo c-compiler ;;
    c++) echo cxx-compiler ;;
    cargo) echo rust ;;
    python3*) echo python ;;
    sta) echo opensta ;;
    *) echo "$1" ;;
  esac
}

from_debian() {
  local root=() packages=() package
  have apt-get || return 0
  if [ "$(id -u)" != 0 ]; then
    have sudo || return 0
    root=(sudo)
  fi
  "${root[@]}" apt-get update -qq || true
  for program in "$@"; do
    package=$(debian_package "$program")
    # Debian's Rust is too old for this crate, and one unknown package would fail them all.
    if [ "$program" != cargo ] && apt-get install --simulate "$package" >/dev/null 2>&1; then
      packages+=("$package")
    fi
  done
  [ ${#packages[@]} != 0 ] || return 0
  echo "Installing from Debian's packages: ${packages[*]}"
  "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null || true
}

from_conda() {
  local manager verb
  manager=$(command -v micromamba || command -v mamba || command -v conda) || return 0
  for program in "$@"; do
    if [ -d "$tools/conda-meta" ]; then verb=install; else verb=create; fi
    echo "Installing from conda-forge into .tools/: $(conda_package "$program")"
    "$manager" $verb -y -q -p "$tools" --override-channels -c conda-forge \
      "$(conda_package "$program")" >/dev/null || true
  done
}

PATH=$PATH:$tools/bin:/usr/sbin
for source in from_debian from_conda; do
  missing=$(lacking "$@")
  # shellcheck disable=SC2086 # one word a program
  [ -z "$missing" ] || $source $missing
done

missing=$(lacking "$@")
if [ -n "$missing" ]; then
  echo "Could not install:" $missing >&2
  echo "Install them by hand (Rust from https://rustup.rs), or install micromamba and run this again." >&2
  exit 2
fi

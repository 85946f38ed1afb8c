#!/usr/bin/env bash
# Installs cubepress as a user would, into a new virtual environment outside the checkout, and runs
# the tests of tests/flows on what was installed.
#   sim/install.sh wheel   builds a wheel from the working tree, and installs that
#   sim/install.sh git     installs the last commit from the checkout's git URL
# Further arguments go to pytest. MATURIN_PEP517_ARGS="--profile dev" saves a release build.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv venv
export PATH=$scratch/venv/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH

case ${1:-} in
  wheel)
    CARGO_TARGET_DIR=$target pip wheel -q --no-deps -w wheels "$root"
    # With no other program and no index in reach, it can need neither Rust nor another package.
    PATH=$scratch/venv/bin pip install -q --no-index wheels/*.whl
    ;;
  git)
    # Cargo could take the clone's build for the checkout's, so the two never share a folder.
    CARGO_TARGET_DIR=$target/from-git \
      pip install -q "git+file://$root@$(git -C "$root" rev-parse HEAD)"
    ;;
  *)
    echo "Usage: $0 wheel|git [ARGUMENTS OF PYTEST]" >&2
    exit 2
    ;;
esac

venv/bin/cubepress build "$root/configs/designs/example.cubes" --quiet -o example
venv/bin/cubepress sim example --simulator icarus

pip install -q -r "$root/tests/flows/requirements.txt"
PYTHONDONTWRITEBYTECODE=1 pytest -q -p no:cacheprovider "$root/tests/flows" "${@:2}"

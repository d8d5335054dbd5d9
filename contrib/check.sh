#!/usr/bin/env bash
# Installs what is missing, then checks the format, lints, and runs all tests.
# With --debug it builds and tests against deal.II's Debug library instead, and does no more.
set -euo pipefail
cd "$(dirname "$0")/.."
source contrib/setup.sh

install_missing "${build_packages[@]}" libgtest-dev clang-format clang-tidy shellcheck flake8 \
  mypy doxygen git file

if [[ ${1:-} == --debug ]]; then
  build build-debug -DCMAKE_BUILD_TYPE=Debug -DXHDG_TESTS=ON -DXHDG_WERROR=ON
  exec ctest --test-dir build-debug --output-on-failure --parallel "$(nproc)"
fi

# The rival is kept as it was written.
mapfile -t cpp < <(find include source tests contrib/step-* contrib/random_shapes \
  contrib/fuzz_readers contrib/benchmark/departures.cc -name '*.h' -o -name '*.cc' | sort)
python=(contrib/plot contrib/*.py contrib/benchmark/*.py)
clang-format --dry-run --Werror "${cpp[@]}"
shellcheck --external-sources contrib/*.sh contrib/slurm/*.sh .ci/run
/usr/bin/python3 -m flake8 "${python[@]}" tests/program
/usr/bin/python3 -m mypy --strict --ignore-missing-imports --follow-imports=skip "${python[@]}"

build build -DCMAKE_BUILD_TYPE=Release -DXHDG_TESTS=ON -DXHDG_WERROR=ON
doxygen docs/Doxyfile

# clang-tidy would check a file once for each target that compiles it, and knows not all of gcc's flags.
mkdir -p build/tidy
/usr/bin/python3 -c 'import json, sys
json.dump(list({c["file"]: c for c in reversed(json.load(sys.stdin))}.values()), sys.stdout)' \
  < build/compile_commands.json > build/tidy/compile_commands.json
printf '%s\n' "${cpp[@]}" | grep '\.cc$' | xargs -P "$(nproc)" -n 1 clang-tidy -p build/tidy --quiet \
  --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-ignored-optimization-argument \
  2> >(grep -v 'warnings\? generated' >&2)

contrib/check_install.sh --reuse build
ctest --test-dir build --output-on-failure --parallel "$(nproc)"

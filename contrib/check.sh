#!/usr/bin/env bash
# Installs what is missing, then checks the format, lints, and runs all tests.
# With --debug it builds and tests against deal.II's Debug library instead, and does no more.
set -euo pipefail
cd "$(dirname "$0")/.."
source contrib/setup.sh

install_missing "${build_packages[@]}" libgtest-dev shellcheck flake8 mypy doxygen git file

# Each version of LLVM formats and lints in its own way, so the project keeps to one.
llvm=14
has_llvm() { hash "clang-format-$llvm" "clang-tidy-$llvm" 2> /dev/null; }
if ! (install_missing "clang-format-$llvm" "clang-tidy-$llvm") || ! has_llvm; then
  echo "This system has no LLVM $llvm, as Debian 12 has, so C++ is not formatted or linted here."
  [[ -z ${CI:-} ]] || exit 1
fi

if [[ ${1:-} == --debug ]]; then
  build build-debug -DCMAKE_BUILD_TYPE=Debug -DXHDG_TESTS=ON -DXHDG_WERROR=ON
  exec ctest --test-dir build-debug --output-on-failure --parallel "$(nproc)"
fi

# The rival is kept as it was written.
mapfile -t cpp < <(find include source tests contrib/step-* contrib/random_shapes \
  contrib/fuzz_readers contrib/benchmark/departures.cc -name '*.h' -o -name '*.cc' | sort)
python=(contrib/plot contrib/*.py contrib/benchmark/*.py)
if has_llvm; then
  "clang-format-$llvm" --dry-run --Werror "${cpp[@]}"
fi
shellcheck --external-sources contrib/*.sh contrib/slurm/*.sh .ci/run
/usr/bin/python3 -m flake8 "${python[@]}" tests/program
/usr/bin/python3 -m mypy --strict --ignore-missing-imports --follow-imports=skip "${python[@]}"

build build -DCMAKE_BUILD_TYPE=Release -DXHDG_TESTS=ON -DXHDG_WERROR=ON
doxygen docs/Doxyfile

# clang-tidy takes each file once, and those that are compiled together as one, since most of its
# time goes to the headers. It knows not all of gcc's flags.
if has_llvm; then
  mkdir -p build/tidy
  /usr/bin/python3 -c 'import json
commands = {c["file"]: c for c in reversed(json.load(open("build/compile_commands.json")))}
json.dump(list(commands.values()), open("build/tidy/compile_commands.json", "w"))
print(*commands, sep="\n")' |
    xargs -d '\n' -P "$(nproc)" -n 1 "clang-tidy-$llvm" -p build/tidy --config-file=.clang-tidy --quiet \
      --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-ignored-optimization-argument \
      2> >(grep -v 'warnings\? generated' >&2)
fi

contrib/check_install.sh --reuse build
ctest --test-dir build --output-on-failure --parallel "$(nproc)"

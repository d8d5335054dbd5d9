#!/usr/bin/env bash
# Installs what is missing, then checks the format, lints, and runs all tests with assertions on.
# With --debug it builds and tests against deal.II's Debug library instead, and does no more.
# With --long it builds and runs the long verifications instead.
set -euo pipefail
cd "$(dirname "$0")/.."
source contrib/setup.sh

# stage NAME COMMAND... runs a command, and keeps its time for the table at the end.
times=""
stage() {
  local start=$SECONDS
  "${@:2}"
  times+=$(printf '%6d s  %s' $((SECONDS - start)) "$1")$'\n'
}
trap 'printf "\nThe time of each stage:\n%s%6d s  in all\n" "$times" "$SECONDS"' EXIT

# Each version of LLVM formats and lints in its own way, so the project keeps to one of each. From
# version 22 on, the linter passes over the system's headers, which took most of its time.
formatter=clang-format-14
linter=clang-tidy-22

install_packages() {
  install_missing "${build_packages[@]}" libgtest-dev shellcheck flake8 mypy doxygen git file \
    python3-scipy python3-pandas python3-venv python3-setuptools python3-wheel
  local tool
  for tool in "$formatter" "$linter"; do
    if ! (install_missing "$tool") || ! hash "$tool" 2> /dev/null; then
      echo "This system has no $tool, as Debian 12 has, so that check is left out here."
      [[ -z ${CI:-} ]] || exit 1
    fi
  done
}

check_style() {
  # The rival is kept as it was written.
  local cpp python=(contrib/plot contrib/*.py contrib/benchmark/*.py contrib/python/xhdg/*.py)
  mapfile -t cpp < <(find include source tests contrib/step-* contrib/random_shapes \
    contrib/fuzz_readers contrib/benchmark/departures.cc -name '*.h' -o -name '*.cc' | sort)
  if hash "$formatter" 2> /dev/null; then
    "$formatter" --dry-run --Werror "${cpp[@]}"
  fi
  shellcheck --external-sources contrib/*.sh contrib/slurm/*.sh .ci/run
  /usr/bin/python3 -m flake8 "${python[@]}" tests/program
  /usr/bin/python3 -m mypy --strict --ignore-missing-imports --follow-imports=skip "${python[@]}"
}

# clang-tidy takes each batch of files as one, since most of its time goes to the headers. The
# sanitized parsers are files of the library. It knows not all of gcc's flags, and it would take
# what libstdc++ itself calls for a use of deprecated functions.
lint_cpp() {
  hash "$linter" 2> /dev/null || return 0
  mkdir -p build/tidy
  /usr/bin/python3 -c 'import json
commands = {c["file"]: c for c in json.load(open("build/compile_commands.json"))
            if "sanitized_parsers" not in c["command"]}
json.dump(list(commands.values()), open("build/tidy/compile_commands.json", "w"))
print(*commands, sep="\n")' |
    xargs -d '\n' -P "$(nproc)" -n 1 "$linter" -p build/tidy --config-file=.clang-tidy --quiet \
      --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-ignored-optimization-argument \
      --extra-arg=-Wno-deprecated-declarations \
      2> >(grep -v 'warnings\? generated' >&2)
}

# The check of the installed package uses one core, so it runs beside the linter.
lint_and_install() {
  contrib/check_install.sh --reuse build > build/install.log 2>&1 &
  local install=$!
  lint_cpp
  wait "$install" || { cat build/install.log; return 1; }
}

options=(-DXHDG_TESTS=ON -DXHDG_WERROR=ON -DXHDG_ASSERTIONS=ON)
testing=(--output-on-failure --parallel "$(nproc)")
stage "packages" install_packages
if [[ ${1:-} == --debug ]]; then
  stage "build" build build-debug -DCMAKE_BUILD_TYPE=Debug "${options[@]}"
  stage "tests" ctest --test-dir build-debug "${testing[@]}" --label-exclude long
elif [[ ${1:-} == --long ]]; then
  stage "build" build build -DCMAKE_BUILD_TYPE=Release "${options[@]}"
  stage "long verifications" ctest --test-dir build "${testing[@]}" --label-regex long
else
  stage "format, shell and Python" check_style
  stage "build" build build -DCMAKE_BUILD_TYPE=Release "${options[@]}"
  stage "reference" doxygen docs/Doxyfile
  stage "clang-tidy and the installed package" lint_and_install
  stage "tests" ctest --test-dir build "${testing[@]}" --label-exclude long
fi

#!/usr/bin/env bash
# Proves that the installed program and library work with the checkout gone.
#
#   contrib/check_install.sh              builds a clone of this repository and its source archive
#   contrib/check_install.sh --reuse DIR  takes the build in DIR instead, which saves two builds
set -euo pipefail
cd "$(dirname "$0")/.."
source contrib/setup.sh
top=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# run_example PREFIX
run_example() (
  cd "$scratch"
  "$1/bin/xhdg_cd" "$1/share/xhdg/prm/pipe_in_duct.prm" | grep -- '-4\.2975013'
)

if [[ ${1:-} == --reuse ]]; then
  tree=$(realpath "$2")
else
  git clone --quiet "file://$top" "$scratch/checkout"
  (cd "$scratch/checkout" && build build)
  tree=$scratch/checkout/build
fi
cmake --install "$tree" --prefix "$scratch/installed" > /dev/null
cpack --config "$tree/CPackConfig.cmake" -B "$scratch/packages"
cpack --config "$tree/CPackSourceConfig.cmake" -B "$scratch/packages"
rm -rf "$scratch/checkout"

run_example "$scratch/installed"
dpkg-deb --extract "$scratch"/packages/*.deb "$scratch/deb"
run_example "$scratch/deb/usr"

# The Python package, from the .deb and by pip, gives the tortuosity of straight pores.
cat > "$scratch/pores.py" << 'PYTHON'
import numpy, xhdg
case = xhdg.Case()
case.boundary["solid"].level_set = xhdg.scan(numpy.indices((8, 8, 8))[1] % 4 < 2)
case.effective.set(properties="diffusivity", directions="x")
assert abs(xhdg.run(case).effective.tortuosity[0] - 1) < 1e-8
PYTHON
cp -r contrib/python "$scratch/python"
/usr/bin/python3 -m venv --system-site-packages "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --no-index --no-build-isolation "$scratch/python"
rm -rf "$scratch/python"
PATH=$scratch/installed/bin:$PATH "$scratch/venv/bin/python" "$scratch/pores.py"
PATH=$scratch/deb/usr/bin:$PATH PYTHONPATH=$scratch/deb/usr/lib/python3/dist-packages \
  /usr/bin/python3 "$scratch/pores.py"

mkdir "$scratch/archive"
tar -xf "$scratch"/packages/*.tar.gz -C "$scratch/archive" --strip-components 1
if [[ ${1:-} == --reuse ]]; then
  for part in CMakeLists.txt include source prm; do
    diff -r "$top/$part" "$scratch/archive/$part"
  done
else
  (cd "$scratch/archive" && build build && cmake --install build --prefix "$scratch/unpacked")
  rm -rf "$scratch/archive"
  run_example "$scratch/unpacked"
fi

# The installed headers that no step includes compile with no other header of the source tree.
for header in parameter_file.h study/design.h study/effective.h; do
  mpicxx -std=c++17 -fsyntax-only -DOMPI_SKIP_MPICXX -I "$scratch/installed/include" -x c++ - \
    <<< "#include <xhdg/$header>"
done

# The tutorial steps, from the package's own copy. The first two check their results themselves.
for step in step-xhdg step-elasticity step-hdg; do
  cd "$scratch/deb/usr/share/xhdg/$step"
  build build -DCMAKE_PREFIX_PATH="$scratch/deb/usr" -DCMAKE_CXX_FLAGS="-Werror -g0"
  mpirun -np 2 "build/$step"
done

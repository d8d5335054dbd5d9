#!/usr/bin/env bash
# Installs what is missing, builds build/xhdg_cd, runs an example and draws it.
set -euo pipefail
cd "$(dirname "$0")/.."
source contrib/setup.sh

install_missing "${build_packages[@]}"
build build
mpirun -np 2 build/xhdg_cd prm/pipe_in_duct.prm
contrib/plot output/pipe_in_duct
echo "Open $PWD/output/pipe_in_duct/field.png, or solution.pvd beside it in ParaView."

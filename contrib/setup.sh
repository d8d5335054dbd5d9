# shellcheck shell=bash
# What quickstart.sh and check.sh share. They source it from the top of the tree.

# Debian 13's deal.II links with mold, and its package does not depend on that.
# shellcheck disable=SC2034  # The scripts that source this use it.
build_packages=(g++ cmake make ninja-build ccache mold libdeal.ii-dev libopenblas-dev openmpi-bin
                libtiff-dev libpng-dev libvtk9-dev nlohmann-json3-dev libnlopt-dev
                python3-numpy python3-matplotlib python3-vtk9)

# Installs those of the packages that are missing, where there is apt.
install_missing() {
  if ! command -v apt-get > /dev/null; then
    echo "There is no apt here, so these are taken to be installed: $*"
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2> /dev/null) == installed ]] ||
      missing+=("$package")
  done
  [[ ${#missing[@]} -gt 0 ]] || return 0
  [[ $EUID -eq 0 ]] || as_root=(sudo)
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

# build DIRECTORY [CMAKE OPTIONS]
build() {
  local generator=()
  if [[ ! -f $1/CMakeCache.txt ]] && command -v ninja > /dev/null; then
    generator=(-G Ninja)
  fi
  cmake -S . -B "$1" "${generator[@]}" "${@:2}"
  cmake --build "$1" --parallel "$(nproc)"
}

# Open MPI 4 and 5 each have their own way to allow more ranks than cores.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
export OPENBLAS_NUM_THREADS=1
if [[ $EUID -eq 0 ]]; then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

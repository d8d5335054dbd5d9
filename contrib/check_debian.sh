#!/usr/bin/env bash
# Makes a bare Debian system in a folder, and runs the README's commands on the last commit in it:
# the quick start, the example of the picture, and all tests. It needs root and about 6 GB.
#
#   contrib/check_debian.sh FOLDER [RELEASE]    the release is trixie (Debian 13) by default
#
# A folder that holds such a system already is used again, with its packages and its build.
set -euo pipefail
if [[ $# -lt 1 || $# -gt 2 || $EUID -ne 0 ]]; then
  echo "Usage, as root: $0 FOLDER [RELEASE]" >&2
  exit 2
fi
system=$(realpath -m "$1")
release=${2:-trixie}
cd "$(dirname "$0")/.."
source contrib/setup.sh

if [[ ! -f $system/.xhdg-system ]]; then
  if [[ -n $(ls -A "$system" 2> /dev/null) ]]; then
    echo "$system holds other files; name a new folder." >&2
    exit 2
  fi
  install_missing debootstrap git
  debootstrap --variant=minbase --include=git "$release" "$system"
  cp /etc/hosts "$system/etc/hosts"
  git init --quiet "$system/xhdg_cd"
  touch "$system/.xhdg-system"
fi
git -C "$system/xhdg_cd" fetch --quiet "$PWD" HEAD
git -C "$system/xhdg_cd" checkout --quiet --force --detach FETCH_HEAD

commands='set -ex
cd /xhdg_cd
rm -rf output
contrib/quickstart.sh
test -s output/pipe_in_duct/field.png
source contrib/setup.sh
mpirun -np 2 build/xhdg_cd prm/heat_sink_flow.prm
contrib/check.sh'

# The mounts belong to a namespace of their own, and go with it.
# shellcheck disable=SC2016  # The inner shell expands its arguments.
unshare --mount bash -ec '
  for folder in proc sys dev; do mount --rbind "/$folder" "$1/$folder"; done
  exec chroot "$1" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
    ${OPENBLAS_CORETYPE:+OPENBLAS_CORETYPE="$OPENBLAS_CORETYPE"} bash -c "$2"' - "$system" "$commands"
echo "The quick start and all tests pass on Debian $(cat "$system/etc/debian_version")."

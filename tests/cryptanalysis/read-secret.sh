#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Encrypts silence and then a secret with qgzpenc mode=paper, and reads the
# secret back without the private key. Builds qgzp if it is not on the path.

set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
group=p98
secret='Meet me at the old bridge at nine.'

usage() {
  cat <<END
Usage: tests/cryptanalysis/read-secret.sh [--group GROUP] [--secret TEXT]

  --group GROUP  as for qgzp keygen (default $group; random:64 is quick)
  --secret TEXT  what follows the silence
END
}

while (($# > 0)); do
  case $1:$# in
    -h:* | --help:*) usage && exit 0 ;;
    *:1) usage >&2 && exit 2 ;;
    --group:*) group=$2 ;;
    --secret:*) secret=$2 ;;
    *) usage >&2 && exit 2 ;;
  esac
  shift 2
done

if ! hash qgzp gp 2>/dev/null; then
  "$here/../../scripts/install-packages.sh" attack
  "$here/../../scripts/build.sh" >&2
  # shellcheck source=../../scripts/env.sh
  . "$here/../../scripts/env.sh"
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

qgzp keygen victim --group "$group" >&2
rm victim.key
echo "Deleted victim.key" >&2

# Eight blocks of silence, even for the largest prime.
{
  head -c 8192 /dev/zero
  printf '%s' "$secret"
} >plain
gst-launch-1.0 -q filesrc location=plain ! \
  qgzpenc mode=paper public-key=victim.pub sync-interval=0 ! \
  filesink location=stream.qgzp >&2
rm plain

echo "Attacking $(wc -c <stream.qgzp) bytes of ciphertext" >&2
found=$("$here/read-stream.py" victim.pub stream.qgzp | tr -d '\0')
echo "The secret is: $found"
[[ $found == "$secret" ]]

#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Installs and builds what is missing, and runs the benchmark. See --help.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
QGZP_BUILD_DIR=$(realpath -m "${QGZP_BUILD_DIR:-$root/build}")
export QGZP_BUILD_DIR

"$root/scripts/install-packages.sh" demo
"$root/scripts/build.sh" -Dtests=enabled >&2
# shellcheck source=scripts/env.sh
. "$root/scripts/env.sh"
exec /usr/bin/python3 -B "$root/tests/benchmark/benchmark.py" "$@"

# SPDX-License-Identifier: LGPL-2.1-or-later
"""A second decoder of qgzp files, written from docs/format.md alone.

It is for tests: slow, variable-time, and with the whole file in memory.
"""

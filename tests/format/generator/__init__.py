# SPDX-License-Identifier: LGPL-2.1-or-later
"""Makes the frozen files. No test uses this package."""

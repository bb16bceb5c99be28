/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* Checks of field/f4.h, compiled once for each width as the kernels are. */

#pragma once

#include "fixtures.h"

G_BEGIN_DECLS

void check_f4_8 (Fixture *fixture);
void check_f4_16 (Fixture *fixture);
void check_f4_32 (Fixture *fixture);

G_END_DECLS

/* SPDX-License-Identifier: LGPL-2.1-or-later */

#pragma once

#include "dec/gstqgzpdec.h"

G_BEGIN_DECLS

void gst_qgzp_dec_set_pad_functions (GstQgzpDec *self);

G_END_DECLS

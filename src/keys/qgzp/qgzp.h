/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The public API of libqgzp. */

#pragma once

#include "qgzp-error.h"
#include "qgzp-key-session.h"

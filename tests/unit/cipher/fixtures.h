/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* What the field and cipher tests share. */

#pragma once

#include "field/cpu.h"
#include "field/field.h"

G_BEGIN_DECLS

/* One back end on one field. */
typedef struct {
  QgzpField *field;
  QgzpCpuLevel level;
  const gchar *backend; /* the name that it should report */
  GRand *random; /* seeded alike on every run */
} Fixture;

typedef void (*FixtureFunc) (Fixture *fixture);

typedef enum {
  FIXTURES_F4 = 1 << 0,
  FIXTURES_FOLDING = 1 << 1, /* p98, p213 and p251 */
  FIXTURES_OTHER = 1 << 2, /* primes from 9 to 8192 bits */
  FIXTURES_TUNED = FIXTURES_F4 | FIXTURES_FOLDING,
  FIXTURES_ALL = FIXTURES_TUNED | FIXTURES_OTHER,
} FixtureSet;

/* Adds the test /@name/FIELD/BACKEND for each fixture in @set. It is skipped
 * if the CPU lacks that back end. */
void fixtures_add (const gchar *name, FixtureSet set, FixtureFunc func);

/* A number in @low..@high. */
guint fixture_pick (Fixture *fixture, guint low, guint high);

/* Exactly @size bytes, so that AddressSanitizer sees any overrun. */
guint8 *fixture_bytes (Fixture *fixture, gsize size);

/* A number in 1..p-1. Three times in four it is at an end of that range, next
 * to a power of two, or made of long runs of equal bits. */
void fixture_number (Fixture *fixture, mpz_t n);

G_END_DECLS

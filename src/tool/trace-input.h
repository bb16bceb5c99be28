/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The numbers that 'qgzp trace' starts from. */

#pragma once

#include <glib.h>
#include <gmp.h>

G_BEGIN_DECLS

typedef struct {
  guint len;
  mpz_t *at;
} QgzpTraceList;

/* Those in the singular hold one number. */
typedef struct {
  QgzpTraceList prime;
  QgzpTraceList generator;
  QgzpTraceList private_key;
  QgzpTraceList key;
  QgzpTraceList leaders;
  QgzpTraceList exponents; /* for K, then for each leader */
  QgzpTraceList messages;
} QgzpTraceInput;

void qgzp_trace_list_init (QgzpTraceList *list, guint len);
void qgzp_trace_list_clear (QgzpTraceList *list);

/* Fills a zeroed @input from the options, or else from the paper's example, and
 * checks every number's range. */
gboolean qgzp_trace_input_parse (QgzpTraceInput *input, GOptionContext *context,
    gchar ***args, GError **error);
void qgzp_trace_input_clear (QgzpTraceInput *input);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (QgzpTraceList, qgzp_trace_list_clear)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (QgzpTraceInput, qgzp_trace_input_clear)

G_END_DECLS

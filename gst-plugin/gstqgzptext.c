/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "gstqgzptext.h"

#include <gst/tag/tag.h>
#include <gst/video/video.h>
#include <string.h>

#define WORD_CHARACTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "_-+/:."
#define NAME_OVERHEAD 64
#define SAMPLE_PARTS 4

typedef struct {
  const gchar *at;
  guint depth; /* of this string in others */
  guint *n_values; /* shared with the strings nested in this one */
  gboolean is_tag_list;
  guint n_lists; /* that are open */
} Scanner;

static gboolean check_structure (Scanner in);

static gboolean
take (Scanner *in, gchar c)
{
  while (*in->at == ' ')
    in->at++;
  if (*in->at != c)
    return FALSE;
  in->at++;
  return TRUE;
}

/* A word, a string with its quotes, or NULL. */
static gchar *
take_token (Scanner *in)
{
  const gboolean quoted = take (in, '"');
  const gchar *start = in->at - quoted;

  if (quoted) {
    for (; *in->at != '"'; in->at++) {
      in->at += *in->at == '\\';
      if (*in->at == '\0')
        return NULL;
    }
    in->at++;
  } else {
    in->at += strspn (in->at, WORD_CHARACTERS);
  }
  return in->at > start ? g_strndup (start, (gsize) (in->at - start)) : NULL;
}

static gboolean
may_intern (const gchar *name)
{
  static gint spent;

  if (name == NULL || *name == '"')
    return FALSE;
  if (g_quark_try_string (name) != 0)
    return TRUE;
  if (g_atomic_int_get (&spent) >= GST_QGZP_TEXT_NAME_BUDGET)
    return FALSE;
  g_atomic_int_add (&spent, (gint) strlen (name) + NAME_OVERHEAD);
  g_quark_from_string (name);
  return TRUE;
}

static GType
find_type (const gchar *name)
{
  const struct {
    const gchar *name;
    GType type;
  } known[] = {
    { "int", G_TYPE_INT },
    { "uint", G_TYPE_UINT },
    { "float", G_TYPE_FLOAT },
    { "double", G_TYPE_DOUBLE },
    { "boolean", G_TYPE_BOOLEAN },
    { "string", G_TYPE_STRING },
    { "buffer", GST_TYPE_BUFFER },
    { "fraction", GST_TYPE_FRACTION },
    { "bitmask", GST_TYPE_BITMASK },
    { "flagset", GST_TYPE_FLAG_SET },
    { "date", G_TYPE_DATE },
    { "datetime", GST_TYPE_DATE_TIME },
    { "sample", GST_TYPE_SAMPLE },
    { "structure", GST_TYPE_STRUCTURE },
    { "array", GST_TYPE_ARRAY },
    { "list", GST_TYPE_LIST },
    /* Asking for these registers them. */
    { "GstVideoMultiviewFlagsSet", GST_TYPE_VIDEO_MULTIVIEW_FLAGSET },
    { "GstTagImageType", GST_TYPE_TAG_IMAGE_TYPE },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (known); i++) {
    if (g_str_equal (name, known[i].name))
      return known[i].type;
  }
  return g_type_from_name (name);
}

/* Bits without a name parse, and then cannot be printed. */
static gboolean
has_named_flags (const GValue *value)
{
  g_autoptr (GFlagsClass) klass = g_type_class_ref (G_VALUE_TYPE (value));
  guint left = g_value_get_flags (value);
  const GFlagsValue *flag;

  while (left != 0 && (flag = g_flags_get_first_value (klass, left)) != NULL)
    left &= ~flag->value;
  return left == 0;
}

/* GStreamer leaks a list if one of its values fails, so each is tried first. */
static gboolean
parses (GType type, const gchar *token)
{
  g_auto (GValue) value = G_VALUE_INIT;

  return type == G_TYPE_INVALID ||
      (gst_value_deserialize (g_value_init (&value, type), token) &&
          (!G_VALUE_HOLDS_FLAGS (&value) || has_named_flags (&value)));
}

static gboolean
check_nested (const Scanner *in, const gchar *text)
{
  return text != NULL &&
      check_structure ((Scanner){ .at = text,
          .depth = in->depth + in->n_lists + 1,
          .n_values = in->n_values });
}

static gboolean
check_quoted (const Scanner *in, const gchar *token)
{
  g_auto (GValue) text = G_VALUE_INIT;

  g_value_init (&text, G_TYPE_STRING);
  return gst_value_deserialize (&text, token) &&
      check_nested (in, g_value_get_string (&text));
}

/* The strings in a sample are in base64, with their terminators. */
static gboolean
check_encoded (const Scanner *in, gchar *part)
{
  g_autofree guchar *text = NULL;
  gsize size;

  if (g_str_equal (part, "None"))
    return TRUE;
  text = g_base64_decode (g_strdelimit (part, "_", '='), &size);
  return size > 0 && text[size - 1] == '\0' &&
      check_nested (in, (const gchar *) text);
}

static gboolean
check_buffer (const gchar *token)
{
  const gsize digits = strspn (token, G_CSET_DIGITS "abcdefABCDEF");

  return token[digits] == '\0' && digits % 2 == 0;
}

/* A buffer, and then its caps, segment and info. */
static gboolean
check_sample (const Scanner *in, const gchar *token)
{
  g_auto (GStrv) parts = g_strsplit (token, ":", SAMPLE_PARTS + 1);
  gboolean ok =
      g_strv_length (parts) == SAMPLE_PARTS && check_buffer (parts[0]);

  for (guint i = 1; ok && i < SAMPLE_PARTS; i++)
    ok = check_encoded (in, parts[i]);
  return ok;
}

static gboolean
check_enum (GType type, const gchar *token)
{
  GEnumClass *klass = g_type_class_ref (type);
  const gboolean known = g_enum_get_value_by_name (klass, token) != NULL ||
      g_enum_get_value_by_nick (klass, token) != NULL;

  g_type_class_unref (klass);
  return known;
}

/* Whether sscanf() could read @n as the one int that has no negative. It wraps
 * where a long has 64 bits, and saturates where it has 32. */
static gboolean
may_become_min_int (gint64 n)
{
  return n < G_MININT || (gint) n == G_MININT;
}

static gboolean
check_fraction (const gchar *token)
{
  gchar *end;
  const gint64 numerator = g_ascii_strtoll (token, &end, 10);
  const gint64 denominator =
      *end == '/' ? g_ascii_strtoll (end + 1, NULL, 10) : 1;

  return *token != '"' && !may_become_min_int (numerator) &&
      !may_become_min_int (denominator);
}

/* @type is G_TYPE_INVALID if GStreamer is left to guess. */
static gboolean
check_scalar (const Scanner *in, GType type, const gchar *token)
{
  /* Tag lists refuse these, and no list with a NULL can be printed. */
  if ((g_str_equal (token, "NULL") && (in->is_tag_list || in->n_lists > 0)) ||
      (g_str_equal (token, "\"\"") && in->is_tag_list))
    return FALSE;
  if (type == G_TYPE_INVALID || type == GST_TYPE_FRACTION)
    return check_fraction (token);
  if (type == GST_TYPE_STRUCTURE || type == GST_TYPE_CAPS)
    return check_quoted (in, token);
  if (type == GST_TYPE_BUFFER)
    return check_buffer (token);
  if (type == GST_TYPE_SAMPLE)
    return check_sample (in, token);
  if (G_TYPE_IS_ABSTRACT (type))
    return FALSE;
  if (G_TYPE_IS_ENUM (type))
    return check_enum (type, token);
  return (type >= G_TYPE_UCHAR && type <= G_TYPE_STRING) ||
      G_TYPE_IS_FLAGS (type) || g_type_is_a (type, GST_TYPE_FLAG_SET) ||
      type == GST_TYPE_BITMASK || type == G_TYPE_DATE ||
      type == GST_TYPE_DATE_TIME;
}

/* Like GStreamer, this finds the closing bracket without regard to quotes. */
static gboolean
check_bracketed (Scanner *in, GType type)
{
  const gchar *start = in->at;
  g_autofree gchar *text = NULL;

  for (gsize open = 1; open > 0; in->at++) {
    if (*in->at == '\0')
      return FALSE;
    open += (*in->at == '[') - (*in->at == ']');
  }
  text = g_strndup (start, (gsize) (in->at - start) - 1);
  return check_nested (in, text) && parses (type, text);
}

static gboolean check_value (Scanner *in, GType type);

static gboolean
check_list (Scanner *in, GType type, gchar closer)
{
  if (take (in, closer))
    return TRUE;
  if (in->depth + ++in->n_lists > GST_QGZP_TEXT_MAX_DEPTH)
    return FALSE;
  do {
    if (!check_value (in, type))
      return FALSE;
  } while (take (in, ','));
  in->n_lists--;
  return take (in, closer);
}

/* @type is that of the list around the value, if it has one. */
static gboolean
check_value (Scanner *in, GType type)
{
  g_autofree gchar *token = NULL;

  if (++*in->n_values > GST_QGZP_TEXT_MAX_VALUES)
    return FALSE;
  if (take (in, '(')) {
    g_autofree gchar *name = take_token (in);

    type = name != NULL ? find_type (name) : G_TYPE_INVALID;
    if (type == G_TYPE_INVALID || !take (in, ')'))
      return FALSE;
  }
  if (take (in, '['))
    return (type == GST_TYPE_STRUCTURE || type == GST_TYPE_CAPS) &&
        check_bracketed (in, type);
  if (take (in, '<'))
    return check_list (in, type, '>');
  if (take (in, '{'))
    return check_list (in, type, '}');
  token = take_token (in);
  return token != NULL && check_scalar (in, type, token) &&
      parses (type, token);
}

/* GStreamer warns of the names that version 0.10 had. */
static gboolean
is_obsolete (const gchar *name)
{
  return g_str_has_prefix (name, "video/x-raw-") ||
      g_str_has_prefix (name, "audio/x-raw-");
}

static gboolean
check_structure (Scanner in)
{
  static const gchar interlaced[] = "(" GST_CAPS_FEATURE_FORMAT_INTERLACED ")";
  g_autofree gchar *name = take_token (&in);

  if (in.depth > GST_QGZP_TEXT_MAX_DEPTH || !may_intern (name) ||
      !g_ascii_isalpha (*name) || is_obsolete (name) ||
      g_str_equal (name, "NULL"))
    return FALSE;
  in.is_tag_list = g_str_equal (name, "taglist");
  /* Any other feature would be a lie about the buffers' memory or metas. */
  if (strncmp (in.at, interlaced, strlen (interlaced)) == 0)
    in.at += strlen (interlaced);

  while (take (&in, ',')) {
    g_autofree gchar *field = take_token (&in);

    if (!may_intern (field) || !take (&in, '=') ||
        !check_value (&in, G_TYPE_INVALID))
      return FALSE;
  }
  take (&in, ';');
  return *in.at == '\0';
}

gboolean
gst_qgzp_text_is_safe (const gchar *text)
{
  guint n_values = 0;

  return check_structure ((Scanner){ .at = text, .n_values = &n_values });
}

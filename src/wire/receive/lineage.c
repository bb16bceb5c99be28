/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "wire/receive/lineage.h"

#include "keys/kdf.h"
#include "wire/format/bytes.h"
#include "wire/format/index.h"

#define MAX_ENTRIES 1024
/* How far a sender's clock may get ahead between two sessions. */
#define MAX_CLOCK_GAIN (60 * G_TIME_SPAN_SECOND)

typedef struct {
  guint8 bytes[QGZP_STREAM_ID_SIZE];
} Id;

struct _QgzpLineageEntry {
  GList link;
  QgzpLineage *lineage;
  guint users;

  Id name; /* from the hash of its header */
  Id claimed; /* the stream that it names */
  Id family; /* the stream that it belongs to */
  Id shown; /* the stream that it is passed on as */
  gint64 start;
  guint64 first;
  QgzpHandover handover;
  gboolean proven; /* its sender's proof has been checked */
  QgzpFingerprint sender;

  gint64 enrolled_at;
  guint64 next; /* one above its highest counter; 0 until it is heard */
  gint64 heard_at; /* when that rose */
  QgzpRange places; /* of its records; empty until it is heard */

  guint64 ends_at; /* a counter, or QGZP_NONE */
  guint64 closed_at; /* a place, or QGZP_NONE */
  gboolean closed_by_other; /* stream of its sender */

  guint n_recipients;
  QgzpFingerprint recipients[];
};

typedef QgzpLineageEntry Entry;

struct _QgzpLineage {
  GMutex lock;
  GQueue entries; /* the most recently used first */
  guint retractions;
};

#define SAME(a, b) (memcmp (&(a), &(b), sizeof (a)) == 0)

QgzpLineage *
qgzp_lineage_new (void)
{
  QgzpLineage *self = g_atomic_rc_box_new0 (QgzpLineage);

  g_mutex_init (&self->lock);
  return self;
}

QgzpLineage *
qgzp_lineage_ref (QgzpLineage *self)
{
  return g_atomic_rc_box_acquire (self);
}

static void
clear_lineage (gpointer data)
{
  QgzpLineage *self = data;

  while (self->entries.head != NULL)
    g_free (g_queue_pop_head_link (&self->entries)->data);
  g_mutex_clear (&self->lock);
}

void
qgzp_lineage_unref (QgzpLineage *self)
{
  g_atomic_rc_box_release_full (self, clear_lineage);
}

static gboolean
check_age (gint64 start, const QgzpTerms *terms, GError **error)
{
  const gint64 age = terms->now.real - start;

  if (terms->max_age == 0 || ABS (age) <= terms->max_age * G_TIME_SPAN_SECOND)
    return TRUE;
  return qgzp_fail (error, TOO_OLD,
      "the session is too %s: it began %.1f s %s, and max-age is %u s",
      age > 0 ? "old" : "far ahead", (gdouble) ABS (age) / G_TIME_SPAN_SECOND,
      age > 0 ? "ago" : "from now", terms->max_age);
}

gboolean
qgzp_lineage_screen (
    const QgzpHeader *header, const QgzpTerms *terms, GError **error)
{
  return check_age (header->start, terms, error);
}

static gboolean
is_later (const Entry *entry, const Entry *than)
{
  return entry->start != than->start ? entry->start > than->start
                                     : entry->first > than->first;
}

static gboolean
have_one_sender (const Entry *a, const Entry *b)
{
  return a->proven && b->proven && SAME (a->sender, b->sender);
}

static gboolean
has_recipient (const Entry *entry, const QgzpFingerprint *recipient)
{
  for (guint i = 0; i < entry->n_recipients; i++) {
    if (SAME (entry->recipients[i], *recipient))
      return TRUE;
  }
  return FALSE;
}

static gboolean
removes_a_recipient (const Entry *later, const Entry *earlier)
{
  for (guint i = 0; i < earlier->n_recipients; i++) {
    if (!has_recipient (later, &earlier->recipients[i]))
      return TRUE;
  }
  return FALSE;
}

/* Applies rules 2 and 3. */
static void
supersede (const Entry *later, Entry *earlier)
{
  const gboolean kin = SAME (later->family, earlier->family);
  guint *retractions = &earlier->lineage->retractions;

  if (kin && later->first < earlier->ends_at) {
    earlier->ends_at = later->first;
    *retractions += earlier->next > earlier->ends_at;
  }
  if ((kin || have_one_sender (later, earlier)) &&
      qgzp_range_size (later->places) > 0 &&
      later->places.start < earlier->closed_at &&
      removes_a_recipient (later, earlier)) {
    earlier->closed_at = later->places.start;
    earlier->closed_by_other = !kin;
    *retractions += earlier->places.end > earlier->closed_at;
  }
}

/* Something has been learnt of @entry. */
static void
compare_with_all (Entry *entry)
{
  for (GList *link = entry->lineage->entries.head; link != NULL;
       link = link->next) {
    Entry *other = link->data;

    if (is_later (entry, other))
      supersede (entry, other);
    else if (is_later (other, entry))
      supersede (other, entry);
  }
}

/* Without tokens or proofs, a rekey can only be told by its being possible. */
static gboolean
is_plausible (const Entry *entry, const Entry *after, const QgzpNow *now)
{
  const gint64 elapsed = now->monotonic - after->enrolled_at;

  return entry->first >= after->next &&
      (entry->start - MAX_CLOCK_GAIN <= now->real ||
          entry->start - after->start <= elapsed + MAX_CLOCK_GAIN);
}

/* Applies rule 5 to the new @entry and a @known session with its stream id. */
static gboolean
belongs_with (const Entry *entry, const Entry *known, const QgzpNow *now)
{
  const gboolean later = is_later (entry, known);

  if (later && known->ends_at != QGZP_NONE)
    return FALSE;
  if (have_one_sender (entry, known))
    return TRUE;
  if (entry->handover.present || known->handover.present)
    return later ? qgzp_handover_follows (&entry->handover, &known->handover)
                 : qgzp_handover_follows (&known->handover, &entry->handover);
  return !later || is_plausible (entry, known, now);
}

static void
find_family (Entry *entry, const QgzpNow *now)
{
  for (const GList *link = entry->lineage->entries.head; link != NULL;
       link = link->next) {
    const Entry *known = link->data;

    if (SAME (known->claimed, entry->claimed) &&
        belongs_with (entry, known, now)) {
      entry->family = known->family;
      /* Counters that a recipient has used up must not count as seen. */
      entry->shown = is_later (entry, known) && entry->first < known->next
          ? entry->name
          : known->shown;
      return;
    }
    if (SAME (known->claimed, entry->claimed) ||
        SAME (known->name, entry->claimed))
      entry->family = entry->shown = entry->name;
  }
}

static Entry *
new_entry (const QgzpAnnouncement *announcement, const QgzpTerms *terms)
{
  const QgzpSession *session = announcement->session;
  const QgzpHeader *header = &session->header;
  Entry *entry = g_malloc0 (
      sizeof *entry + header->n_recipients * sizeof (QgzpFingerprint));
  guint8 hash[QGZP_HASH_SIZE];

  qgzp_sha256 (session->bytes, session->size, hash);
  memcpy (&entry->name, hash, sizeof (Id));
  memcpy (&entry->claimed, announcement->context.stream_id, sizeof (Id));
  entry->link.data = entry;
  entry->family = entry->shown = entry->claimed;
  entry->start = header->start;
  entry->first = header->first;
  entry->handover = announcement->context.handover;
  entry->proven = terms->proving;
  if (header->proven)
    entry->sender = qgzp_header_sender (header, session->bytes);
  entry->enrolled_at = terms->now.monotonic;
  entry->ends_at = entry->closed_at = QGZP_NONE;
  entry->n_recipients = header->n_recipients;
  for (guint i = 0; i < header->n_recipients; i++)
    entry->recipients[i] = qgzp_header_recipient (header, session->bytes, i);
  return entry;
}

static void
make_room (QgzpLineage *self)
{
  GList *link = self->entries.tail;

  if (self->entries.length < MAX_ENTRIES)
    return;
  while (link->prev != NULL && ((const Entry *) link->data)->users > 0)
    link = link->prev;
  if (((const Entry *) link->data)->users == 0) {
    g_queue_unlink (&self->entries, link);
    g_free (link->data);
  }
}

static Entry *
find_or_add (QgzpLineage *self, const QgzpAnnouncement *announcement,
    const QgzpTerms *terms)
{
  g_autofree Entry *entry = new_entry (announcement, terms);

  for (GList *link = self->entries.head; link != NULL; link = link->next) {
    if (SAME (((const Entry *) link->data)->name, entry->name))
      return link->data;
  }
  entry->lineage = self;
  if (terms->on_link)
    find_family (entry, &terms->now);
  compare_with_all (entry);
  make_room (self);
  g_queue_push_head_link (&self->entries, &entry->link);
  return g_steal_pointer (&entry);
}

static gboolean
fail_replaced (GError **error)
{
  return qgzp_fail (
      error, DAMAGED, "a session comes again after the one that replaced it");
}

static gboolean
check_context (const Entry *entry, const QgzpContext *context, GError **error)
{
  if (!SAME (entry->claimed, context->stream_id))
    return qgzp_fail (
        error, DAMAGED, "a session comes again under another stream id");
  return context->first <= entry->ends_at || fail_replaced (error);
}

QgzpLineageEntry *
qgzp_lineage_enrol (QgzpLineage *self, QgzpAnnouncement *announcement,
    const QgzpTerms *terms, GError **error)
{
  Entry *entry;

  g_mutex_lock (&self->lock);
  entry = find_or_add (self, announcement, terms);
  if (check_context (entry, &announcement->context, error)) {
    memcpy (announcement->context.stream_id, &entry->shown, sizeof (Id));
    entry->users++;
  } else {
    entry = NULL;
  }
  g_mutex_unlock (&self->lock);
  return entry;
}

void
qgzp_lineage_release (QgzpLineageEntry *entry)
{
  g_mutex_lock (&entry->lineage->lock);
  entry->users--;
  g_mutex_unlock (&entry->lineage->lock);
}

static gboolean
has_lapsed (const Entry *entry, const QgzpTerms *terms)
{
  return entry->next == 0 ||
      (terms->on_link &&
          terms->now.monotonic - entry->heard_at >
              terms->max_age * G_TIME_SPAN_SECOND);
}

static gboolean
check_record (const Entry *entry, guint64 counter, guint64 place,
    const QgzpTerms *terms, GError **error)
{
  const gboolean closed = place >= entry->closed_at;

  if (closed && entry->closed_by_other)
    return qgzp_fail (error, DAMAGED,
        "a session is older than another from its sender, and has a recipient "
        "that the other lacks; if the sender's clock was set back, it needs a "
        "decoder of its own");
  if (closed || counter >= entry->ends_at)
    return fail_replaced (terms->on_link ? NULL : error);
  return !has_lapsed (entry, terms) || check_age (entry->start, terms, error);
}

static void
hear (Entry *entry, guint64 counter, guint64 place, gint64 now)
{
  const gboolean sooner =
      qgzp_range_size (entry->places) == 0 || place < entry->places.start;

  if (counter >= entry->next) {
    entry->next = counter + 1;
    entry->heard_at = now;
  }
  entry->places.end = MAX (entry->places.end, place + 1);
  if (sooner) {
    entry->places.start = place;
    compare_with_all (entry);
  }
  g_queue_unlink (&entry->lineage->entries, &entry->link);
  g_queue_push_head_link (&entry->lineage->entries, &entry->link);
}

gboolean
qgzp_lineage_admit (QgzpLineageEntry *entry, guint64 counter,
    const QgzpTerms *terms, GError **error)
{
  /* A link has one place, so what is closed there stays closed. */
  const guint64 place = terms->on_link ? 0 : terms->place;
  gboolean ok;

  g_mutex_lock (&entry->lineage->lock);
  if (terms->proving && !entry->proven) {
    entry->proven = TRUE;
    compare_with_all (entry);
  }
  ok = check_record (entry, counter, place, terms, error);
  if (ok)
    hear (entry, counter, place, terms->now.monotonic);
  g_mutex_unlock (&entry->lineage->lock);
  return ok;
}

guint
qgzp_lineage_count_retractions (QgzpLineage *self)
{
  guint count;

  g_mutex_lock (&self->lock);
  count = self->retractions;
  g_mutex_unlock (&self->lock);
  return count;
}

void
qgzp_lineage_forget_places (QgzpLineage *self)
{
  g_mutex_lock (&self->lock);
  for (GList *link = self->entries.head; link != NULL; link = link->next) {
    Entry *entry = link->data;

    entry->places = (QgzpRange){ 0, 0 };
    entry->closed_at = QGZP_NONE;
  }
  g_mutex_unlock (&self->lock);
}

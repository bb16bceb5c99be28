/* SPDX-License-Identifier: LGPL-2.1-or-later */

/* The paper's protocol from key generation to decryption, with every number
 * shown. Alice works only from what Bob sends her. */

#include "tool/tool.h"

#include "cipher/chain.h"
#include "keys/elgamal.h"
#include "keys/secret.h"
#include "tool/trace-input.h"

/* What goes from Bob to Alice. */
typedef struct {
  QgzpTraceList gammas;
  QgzpTraceList deltas;
  QgzpTraceList ciphertexts;
} Channel;

/* Secret 0 is K, and the others are the leaders. */
static void
print_secret_name (guint i)
{
  if (i == 0)
    gmp_printf ("K");
  else
    gmp_printf ("a_%u", i);
}

static void
print_leaders (const gchar *title, const QgzpChain *chain)
{
  gmp_printf ("%s (", title);
  for (guint i = 0; i < chain->n_leaders; i++)
    gmp_printf ("%s%Zd", i > 0 ? ", " : "", chain->leaders[i]);
  gmp_printf (")\n");
}

static void
generate_key (const QgzpTraceInput *in, mpz_t y)
{
  mpz_srcptr p = in->prime.at[0];
  mpz_srcptr alpha = in->generator.at[0];
  mpz_srcptr a = in->private_key.at[0];

  mpz_powm_sec (y, alpha, a, p);

  gmp_printf ("Key generation (Alice)\n");
  gmp_printf ("  p = %Zd, alpha = %Zd, private key a = %Zd\n", p, alpha, a);
  gmp_printf ("  y = alpha^a mod p = %Zd\n", y);
  gmp_printf ("  public key (%Zd, %Zd, %Zd)\n", p, alpha, y);
}

static QgzpChain *
send_secrets (const QgzpTraceInput *in, const mpz_t y, Channel *channel)
{
  mpz_srcptr p = in->prime.at[0];

  gmp_printf ("\nSession key generation (Bob)\n");
  gmp_printf ("  (Gamma, Delta) = (alpha^e, secret y^e) mod p\n");

  for (guint i = 0; i < in->exponents.len; i++) {
    mpz_srcptr secret = i == 0 ? in->key.at[0] : in->leaders.at[i - 1];
    mpz_srcptr e = in->exponents.at[i];
    QgzpResidue m, exponent;

    qgzp_residue_from_mpz (&m, secret);
    qgzp_residue_from_mpz (&exponent, e);
    qgzp_elgamal_gamma (
        channel->gammas.at[i], in->generator.at[0], &exponent, p);
    qgzp_elgamal_delta (channel->deltas.at[i], &m, y, &exponent, p);

    gmp_printf ("  ");
    print_secret_name (i);
    gmp_printf (" = %Zd, e = %Zd: send (%Zd, %Zd)\n", secret, e,
        channel->gammas.at[i], channel->deltas.at[i]);
  }

  return qgzp_chain_new (p, in->key.at[0], in->leaders.at, in->leaders.len);
}

static QgzpChain *
receive_secrets (const mpz_t p, const mpz_t a, const Channel *channel)
{
  g_auto (QgzpTraceList) secrets;

  qgzp_trace_list_init (&secrets, channel->gammas.len);
  gmp_printf ("\nEstablishment of the stream cipher (Alice)\n");
  gmp_printf ("  secret = Delta / Gamma^a mod p\n");

  for (guint i = 0; i < secrets.len; i++) {
    mpz_srcptr gamma = channel->gammas.at[i];
    mpz_srcptr delta = channel->deltas.at[i];
    QgzpResidue m;

    qgzp_elgamal_decrypt (&m, gamma, delta, a, p);
    qgzp_residue_to_mpz (&m, secrets.at[i]);

    gmp_printf ("  (%Zd, %Zd) gives ", gamma, delta);
    print_secret_name (i);
    gmp_printf (" = %Zd\n", secrets.at[i]);
  }

  return qgzp_chain_new (p, secrets.at[0], secrets.at + 1, secrets.len - 1);
}

static void
copy_leaders (QgzpTraceList *copy, const QgzpChain *chain)
{
  qgzp_trace_list_init (copy, chain->n_leaders);
  for (guint i = 0; i < chain->n_leaders; i++)
    mpz_set (copy->at[i], chain->leaders[i]);
}

static void
encrypt_message (QgzpChain *chain, guint number, mpz_t c, const mpz_t m)
{
  g_auto (QgzpTraceList) leaders;

  copy_leaders (&leaders, chain);
  qgzp_chain_encrypt (chain, c, m);

  gmp_printf ("  m_%u = %Zd\n", number, m);
  for (guint i = 0; i < leaders.len; i++)
    gmp_printf ("    %Zd * %Zd = %Zd\n", leaders.at[i], chain->layers[i],
        chain->layers[i + 1]);
  gmp_printf ("    send c_%u = %Zd\n", number, c);
  print_leaders ("    leaders", chain);
}

static void
decrypt_message (QgzpChain *chain, guint number, const mpz_t c)
{
  g_auto (QgzpTraceList) leaders;
  g_auto (QgzpNumber) m;

  mpz_init (m);
  copy_leaders (&leaders, chain);
  qgzp_chain_decrypt (chain, m, c);

  gmp_printf ("  c_%u = %Zd\n", number, c);
  for (guint i = leaders.len; i > 0; i--)
    gmp_printf ("    %Zd \\ %Zd = %Zd\n", leaders.at[i - 1], chain->layers[i],
        chain->layers[i - 1]);
  gmp_printf ("    recover m_%u = %Zd\n", number, m);
  print_leaders ("    leaders", chain);
}

static void
run_stream (const QgzpTraceList *messages, QgzpChain *bob, QgzpChain *alice,
    Channel *channel)
{
  g_auto (QgzpNumber) order;

  mpz_init (order);
  mpz_sub_ui (order, bob->p, 1);

  gmp_printf ("\nStream encryption (Bob)\n");
  gmp_printf ("  i * j = i / (1 + (%Zd + j) mod %Zd) mod %Zd\n", bob->key,
      order, bob->p);
  print_leaders ("  leaders", bob);
  for (guint i = 0; i < messages->len; i++)
    encrypt_message (bob, i + 1, channel->ciphertexts.at[i], messages->at[i]);

  gmp_printf ("\nStream decryption (Alice)\n");
  gmp_printf ("  i \\ j = ((i / j mod %Zd) - 1 - %Zd) mod %Zd\n", alice->p,
      alice->key, order);
  print_leaders ("  leaders", alice);
  for (guint i = 0; i < channel->ciphertexts.len; i++)
    decrypt_message (alice, i + 1, channel->ciphertexts.at[i]);
}

static void
trace (const QgzpTraceInput *in)
{
  g_autoptr (QgzpChain) bob = NULL;
  g_autoptr (QgzpChain) alice = NULL;
  g_auto (QgzpNumber) y;
  Channel channel;

  mpz_init (y);
  qgzp_trace_list_init (&channel.gammas, in->exponents.len);
  qgzp_trace_list_init (&channel.deltas, in->exponents.len);
  qgzp_trace_list_init (&channel.ciphertexts, in->messages.len);

  generate_key (in, y);
  bob = send_secrets (in, y, &channel);
  alice = receive_secrets (in->prime.at[0], in->private_key.at[0], &channel);
  run_stream (&in->messages, bob, alice, &channel);

  qgzp_trace_list_clear (&channel.gammas);
  qgzp_trace_list_clear (&channel.deltas);
  qgzp_trace_list_clear (&channel.ciphertexts);
}

gboolean
qgzp_tool_trace (GOptionContext *context, gchar ***args, GError **error)
{
  g_auto (QgzpTraceInput) input = { 0 };

  if (!qgzp_trace_input_parse (&input, context, args, error))
    return FALSE;

  trace (&input);

  return TRUE;
}

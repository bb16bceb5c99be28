\\ SPDX-License-Identifier: LGPL-2.1-or-later
\\
\\ Key recovery for the bare cipher with one, two or three leaders.
\\
\\ C holds consecutive ciphertext blocks of the plaintext m, m, m, ..., where m
\\ is 0 or p-2. Each function prints its candidates, one to a line: the number
\\ of the guess, K, and the layers x_1 .. x_(k-1) of block C[1].
\\
\\ The unknowns are X = K + 1 and U = x_1. Each "mod (p-1)" is "mod p" plus a
\\ carry, so once the carries are guessed, every step is an equation mod p:
\\
\\   h(x) = X + x + e                 with e in 0..1
\\   a_k  = 1 + x_1 + ... + x_k + q   with q in 0..k-1

[U, X];  \\ fixes the order of the variables

report(guess, values) = print(strjoin(concat(guess, lift(values)), " "));

\\ h(m), whose carry is the same for every key.
known_h(p, m) = Mod(1, p) * if (m == 0, X, X - 1);

roots_mod(f, p) = if (f == 0, [], polrootsmod(lift(f), p));

\\ The value of f at X = x and U = u, as a list that is empty at a pole.
value_at(f, x, u) = iferr([subst(subst(f, X, x), U, u)], e, [], errname(e) == "e_INV");

\\ Section 4.1. The leader follows from C[1], so C[2] gives h(m) away.
one_leader(p, m, C) = {
  my(h = lift(Mod(1 + C[1] % (p-1), p) / C[2]));
  report(1, [(h - 1 - m) % (p-1)]);
}

\\ Section 4.2. C[2] gives U in terms of X, and C[3] then a cubic in X.
two_leaders(p, m, C) = {
  my(h = known_h(p, m), guess = 0);
  forvec (carries = vector(4, i, [0, 1]),
    my([q1, e1, q2, e2] = carries, u, cubic);
    guess++;
    u = h * (C[2] * (X + e1) - 1 - C[1] - q1) / (h - C[2]);
    cubic = numerator(C[3] * (u / h^2 + X + e2) - (1 + u / h + C[2] + q2));
    foreach (roots_mod(cubic, p), x,
      foreach (value_at(u, x, 0), x1, report(guess, [x - 1, x1]))));
}

\\ For three leaders a guess is, for each of three blocks, [q, e of x_1, e of x_2].
\\ The ciphertext shows how likely each q is. Every e is 1 with the same unknown
\\ chance, K/p, so the e tend to agree.
likelihood(p, C, guess) = {
  my(ones = sum(t = 1, 3, guess[t][2] + guess[t][3]));
  prod(t = 1, 3,
    my(c = 1. * C[t] / p, low = (1 - c)^2 / 2, high = c^2 / 2);
    [low, 1 - low - high, high][guess[t][1] + 1]) / binomial(6, ones);
}

likeliest_first(p, C) = {
  my(block = vector(12, i, [(i - 1) \ 4, (i - 1) \ 2 % 2, (i - 1) % 2]), all = List());
  forvec (i = vector(3, t, [1, 12]), listput(all, vecextract(block, i)));
  vecsort(Vec(all), guess -> likelihood(p, C, guess), 4);
}

\\ Returns x_2 of block C[1], and two polynomials that vanish, all in X and U.
\\ The next x_2 follows both from the last one and from the next ciphertext.
equations(h, C, guess) = {
  my(u = U, v, result = vector(3));
  for (t = 1, 3,
    my([q, e1, e2] = guess[t], b, w, next_v);
    b = (1 + u + C[t] + q) / C[t+1] - X - e2;
    u /= h;
    w = u + X + e1;
    if (t == 1, result[1] = v = b * w / (1 - w / C[2]));
    next_v = b + v / C[t+1];
    if (t > 1,
      my(f = numerator(next_v * w - v));
      result[t] = f * denominator(content(f)));
    v = next_v);
  result;
}

\\ Section 4.3 stops at the two polynomials. Their resultant is one in X alone.
three_leaders(p, m, C) = {
  my(h = known_h(p, m), guesses = likeliest_first(p, C));
  for (guess = 1, #guesses,
    my([v, f, g] = equations(h, Mod(C, p), guesses[guess]), R = polresultant(f, g, U));
    if (R == 0, next);
    foreach (roots_mod(R / gcd(R, R'), p), x,
      foreach (roots_mod(gcd(subst(f, X, x), subst(g, X, x)), p), x1,
        foreach (value_at(v, x, x1), x2, report(guess, [x - 1, x1, x2])))));
}

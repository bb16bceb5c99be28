#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# qgzp trace, with qgzp on PATH.

# shellcheck source=../tap.sh
. "$(dirname "$0")/../tap.sh"

test_the_papers_example() {
  qgzp trace >out
  while IFS= read -r line; do
    grep -qF -- "$line" out
  done <<'END'
public key (65537, 13, 29656)
K = 35469, e = 53882: send (1845, 57308)
a_1 = 41866, e = 19495: send (13023, 32389)
a_2 = 44005, e = 7737: send (39691, 7691)
a_3 = 27025, e = 4256: send (14791, 21654)
(1845, 57308) gives K = 35469
(14791, 21654) gives a_3 = 27025
41866 * 64816 = 6851
44005 * 6851 = 44908
27025 * 44908 = 19753
leaders (6851, 44908, 5977)
send c_2 = 27000
send c_3 = 38834
27025 \ 19753 = 44908
44005 \ 44908 = 6851
41866 \ 6851 = 64816
recover m_3 = 52916
leaders (63033, 63437, 34233)
END
}

# y = 5^6 = 8, Gamma = 5^3 = 10, Delta = 7 * 8^3 = 19, and 4 / (1 + 7 + 9) = 7.
test_given_numbers() {
  qgzp trace --prime 23 --generator 5 --private 6 --key 7 --leaders 4 \
    --exponents 3,2 --messages '9, 0,0x15' >out
  grep -qF 'public key (23, 5, 8)' out
  grep -qF 'K = 7, e = 3: send (10, 19)' out
  grep -qF '4 * 9 = 7' out
  [[ $(sed -n 's/.*recover m_. = //p' out | xargs) == '9 0 21' ]]
}

test_numbers_left_out_suit_the_others() {
  prints 'recover m_1 = 3' qgzp trace --prime 5 --messages 3
  prints 'gives a_5 = 5' qgzp trace --leaders 1,2,3,4,5
  prints 'recover m_3 = 52916' qgzp trace --prime 0x1fffffffffffffff
}

test_bad_numbers() {
  while read -r option value words; do
    fails 2 "$option: $words" qgzp trace "$option=$value"
  done <<END
--prime 65536 give a prime
--prime 3 give a prime
--prime 7,11 give one number
--generator 1 number 1 is not in 2..p-2
--private 0 number 1 is not in 1..p-2
--key 65536 number 1 is not in 1..p-2
--key -1 '-1' is not a whole number
--key 1e3 '1e3' is not a whole number
--leaders 1,,2 '' is not a whole number
--leaders 1,65537 number 2 is not in 1..p-1
--leaders $(seq -s, 17) give 1 to 16 numbers
--exponents 1,2 give 4 numbers
--messages 65536 number 1 is not in 0..p-2
END
}

run_tests

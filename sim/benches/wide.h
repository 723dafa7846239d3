// Unsigned numbers of more than 64 bits for cpp_writer.py, and the same functions for those of up to 64.
#pragma once
#include <bitset>
#include <cstdint>

#define SMALL inline __attribute__((always_inline))

SMALL uint64_t word(uint64_t value, int) { return value; }
SMALL uint64_t parity(uint64_t value) { return std::bitset<64>(value).count() & 1; }
SMALL uint64_t shift_left(uint64_t value, uint64_t places) { return places < 64 ? value << places : 0; }
SMALL uint64_t shift_right(uint64_t value, uint64_t places) { return places < 64 ? value >> places : 0; }

template <int N> struct Wide {
    uint64_t words[N];  // the lowest first

    friend SMALL uint64_t word(const Wide &value, int index) { return value.words[index]; }

    friend uint64_t parity(Wide value)
    {
        uint64_t all = 0;
        for (uint64_t each : value.words) all ^= each;
        return parity(all);
    }

    friend Wide shift_left(Wide value, uint64_t places)
    {
        Wide result = {};
        for (uint64_t to = places / 64, from = 0; to < N; to++, from++) {
            result.words[to] = value.words[from] << places % 64;
            if (from > 0) result.words[to] |= shift_right(value.words[from - 1], 64 - places % 64);
        }
        return result;
    }

    friend Wide shift_right(Wide value, uint64_t places)
    {
        Wide result = {};
        for (uint64_t from = places / 64, to = 0; from < N; to++, from++) {
            result.words[to] = value.words[from] >> places % 64;
            if (from + 1 < N) result.words[to] |= shift_left(value.words[from + 1], 64 - places % 64);
        }
        return result;
    }

    friend Wide operator&(Wide a, Wide b) { for (int i = 0; i < N; i++) a.words[i] &= b.words[i]; return a; }
    friend Wide operator|(Wide a, Wide b) { for (int i = 0; i < N; i++) a.words[i] |= b.words[i]; return a; }
    friend Wide operator^(Wide a, Wide b) { for (int i = 0; i < N; i++) a.words[i] ^= b.words[i]; return a; }
    friend Wide operator~(Wide a) { for (uint64_t &each : a.words) each = ~each; return a; }

    friend Wide operator+(Wide a, Wide b)
    {
        bool carry = false;
        for (int i = 0; i < N; i++) {
            a.words[i] += b.words[i] + carry;
            carry = a.words[i] < b.words[i] || (carry && a.words[i] == b.words[i]);
        }
        return a;
    }

    friend Wide operator-(Wide a) { return ~a + Wide{{1}}; }
    friend Wide operator-(Wide a, Wide b) { return ~(~a + b); }

    friend Wide operator*(Wide a, Wide b)
    {
        Wide product = {};
        for (int i = 0; i < 2 * N; i++)
            for (int j = 0; i + j < 2 * N; j++)
                product = product + shift_left(Wide{{a.half_word(i) * b.half_word(j)}}, 32 * (i + j));
        return product;
    }

    uint64_t half_word(int index) const { return uint32_t(words[index / 2] >> index % 2 * 32); }

    friend bool operator<(Wide a, Wide b)
    {
        for (int i = N - 1; i >= 0; i--)
            if (a.words[i] != b.words[i]) return a.words[i] < b.words[i];
        return false;
    }

    friend bool operator>(Wide a, Wide b) { return b < a; }
    friend bool operator<=(Wide a, Wide b) { return !(b < a); }
    friend bool operator>=(Wide a, Wide b) { return !(a < b); }
    friend bool operator!=(Wide a, Wide b) { return a < b || b < a; }
    friend bool operator==(Wide a, Wide b) { return !(a != b); }
};

// Vectors of 16-bit times for the CPU, in the vector types of GCC and Clang. Each function has a portable form, and
// some a shorter one for AVX2.
#pragma once

#include "core/maths.h"
#include "core/views.h"

#ifdef __AVX2__
#include <immintrin.h>
#endif

#ifdef __clang__
#define DSCHED_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define DSCHED_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, decltype(a){__VA_ARGS__})
#endif

namespace dsched
{

using Short8 = Short __attribute__((vector_size(16)));

#ifdef __AVX2__
using Shorts = Short __attribute__((vector_size(32)));
#else
using Shorts = Short8;
#endif

using SignedShorts = std::int16_t __attribute__((vector_size(sizeof(Shorts))));

template <class V> constexpr int WIDTH = sizeof(V) / sizeof(Short);
constexpr Short FULL = 0xFFFF;

template <class V> DSCHED_INLINE V broadcast(Time value)
{
    return V{} + static_cast<Short>(value);
}

template <class V, class T> DSCHED_INLINE V load(View<T> values, Index at)
{
    V vector;
    memcpy(&vector, values.part(at, sizeof(V) / sizeof(T)).data, sizeof(V));
    return vector;
}

// Asks the cache for entry `at` of what follows a block of genes, which is the next block or nothing.
DSCHED_INLINE void prefetch_after(View<int const> block, Index at)
{
    std::uintptr_t const address = reinterpret_cast<std::uintptr_t>(block.data) + (block.size + at) * sizeof(int);
    __builtin_prefetch(reinterpret_cast<void const *>(address)); // NOLINT(performance-no-int-to-ptr)
}

// A vector whose entries are all equal, kept in 32 bits: to store and to load it then takes one instruction each.
struct Repeated
{
    std::uint32_t pair;

    static Repeated of(Time value)
    {
        return {value * 0x10001U};
    }

    template <class V> DSCHED_INLINE void set(V vector)
    {
        memcpy(&pair, &vector, sizeof pair);
    }

    template <class V> DSCHED_INLINE V get() const
    {
#ifdef __AVX2__
        // As a float, GCC spreads it in the load itself.
        if constexpr (WIDTH<V> == 8)
            return V(_mm_set1_ps(bit_cast<float>(pair)));
#endif
        typedef std::uint32_t Pairs __attribute__((vector_size(sizeof(V)))); // NOLINT(modernize-use-using)
        return bit_cast<V>(Pairs{} + pair);
    }

    Time value() const
    {
        return pair & FULL;
    }
};

// Each entry moves up by so many places, and zeros come in.
template <int By> DSCHED_INLINE Short8 shift_up(Short8 x)
{
#ifdef __AVX2__
    return Short8(_mm_slli_si128(__m128i(x), 2 * By));
#else
    return DSCHED_SHUFFLE(Short8{}, x, 8 - By, 9 - By, 10 - By, 11 - By, 12 - By, 13 - By, 14 - By, 15 - By);
#endif
}

template <int By> DSCHED_INLINE Short8 shift_down(Short8 x)
{
#ifdef __AVX2__
    return Short8(_mm_srli_si128(__m128i(x), 2 * By));
#else
    return DSCHED_SHUFFLE(x, Short8{}, By, By + 1, By + 2, By + 3, By + 4, By + 5, By + 6, By + 7);
#endif
}

// The sum, or FULL where it would be more.
DSCHED_INLINE Short8 saturated_sum(Short8 a, Short8 b)
{
#ifdef __AVX2__
    return Short8(_mm_adds_epu16(__m128i(a), __m128i(b)));
#else
    return min<Short8>(a, ~b) + b;
#endif
}

DSCHED_INLINE Short least_entry(Short8 x)
{
#ifdef __AVX2__
    return Short8(_mm_minpos_epu16(__m128i(x)))[0];
#else
    x = min(x, shift_down<4>(x));
    x = min(x, shift_down<2>(x));
    return min(x, shift_down<1>(x))[0];
#endif
}

// The least entry, in every place.
DSCHED_INLINE Short8 least(Short8 x)
{
#ifdef __AVX2__
    return Short8(_mm_broadcastw_epi16(_mm_minpos_epu16(__m128i(x))));
#else
    return broadcast<Short8>(least_entry(x));
#endif
}

// Within each eight entries, the low or the high halves of two vectors, taking `Run` entries from each in turn.
template <int Run, bool High> DSCHED_INLINE Shorts interleave(Shorts a, Shorts b)
{
#ifdef __AVX2__
    auto const x = __m256i(a), y = __m256i(b);
    if constexpr (Run == 1)
        return Shorts(High ? _mm256_unpackhi_epi16(x, y) : _mm256_unpacklo_epi16(x, y));
    else if constexpr (Run == 2)
        return Shorts(High ? _mm256_unpackhi_epi32(x, y) : _mm256_unpacklo_epi32(x, y));
    else
        return Shorts(High ? _mm256_unpackhi_epi64(x, y) : _mm256_unpacklo_epi64(x, y));
#else
    constexpr int A = High ? 4 : 0, B = A + 8;
    if constexpr (Run == 1)
        return DSCHED_SHUFFLE(a, b, A, B, A + 1, B + 1, A + 2, B + 2, A + 3, B + 3);
    else if constexpr (Run == 2)
        return DSCHED_SHUFFLE(a, b, A, A + 1, B, B + 1, A + 2, A + 3, B + 2, B + 3);
    else
        return DSCHED_SHUFFLE(a, b, A, A + 1, A + 2, A + 3, B, B + 1, B + 2, B + 3);
#endif
}

// A vector from eights: `eight(0)`, and `eight(1)` if there is room.
template <class Eight> DSCHED_INLINE Shorts from_eights(Eight eight)
{
#ifdef __AVX2__
    return Shorts(_mm256_inserti128_si256(_mm256_castsi128_si256(__m128i(eight(0))), __m128i(eight(1)), 1));
#else
    return eight(0);
#endif
}

#ifdef __AVX2__
DSCHED_INLINE Shorts saturated_sum(Shorts a, Shorts b)
{
    return Shorts(_mm256_adds_epu16(__m256i(a), __m256i(b)));
}

DSCHED_INLINE Shorts saturated_difference(Shorts a, Shorts b)
{
    return Shorts(_mm256_subs_epu16(__m256i(a), __m256i(b)));
}

DSCHED_INLINE Shorts least(Shorts x)
{
    __m128i const half = _mm_min_epu16(_mm256_castsi256_si128(__m256i(x)), _mm256_extracti128_si256(__m256i(x), 1));
    return Shorts(_mm256_broadcastw_epi16(_mm_minpos_epu16(half)));
}
#endif

// The difference, or 0 where it would be less.
DSCHED_INLINE Short8 saturated_difference(Short8 a, Short8 b)
{
#ifdef __AVX2__
    return Short8(_mm_subs_epu16(__m128i(a), __m128i(b)));
#else
    return max(a, b) - b;
#endif
}

// The upper 16 bits of the product.
DSCHED_INLINE Shorts high_product(Shorts a, Shorts b)
{
#ifdef __AVX2__
    return Shorts(_mm256_mulhi_epu16(__m256i(a), __m256i(b)));
#else
    using Wide = Time __attribute__((vector_size(2 * sizeof(Shorts))));
    return __builtin_convertvector(__builtin_convertvector(a, Wide) * __builtin_convertvector(b, Wide) >> 16, Shorts);
#endif
}

// Transposes eight vectors, each eight entries on their own.
DSCHED_INLINE void transpose(Shorts (&rows)[8])
{
    Shorts pairs[8], fours[8];
    DSCHED_UNROLL
    for (int at = 0; at < 8; at += 2)
    {
        pairs[at] = interleave<1, false>(rows[at], rows[at + 1]);
        pairs[at + 1] = interleave<1, true>(rows[at], rows[at + 1]);
    }
    DSCHED_UNROLL
    for (int at = 0; at < 8; at += 2)
    {
        int const first = at / 4 * 4 + at / 2 % 2;
        fours[at] = interleave<2, false>(pairs[first], pairs[first + 2]);
        fours[at + 1] = interleave<2, true>(pairs[first], pairs[first + 2]);
    }
    DSCHED_UNROLL
    for (int at = 0; at < 8; at += 2)
    {
        rows[at] = interleave<4, false>(fours[at / 2], fours[at / 2 + 4]);
        rows[at + 1] = interleave<4, true>(fours[at / 2], fours[at / 2 + 4]);
    }
}

} // namespace dsched

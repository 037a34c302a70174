// What every kernel uses, on the CPU and on a GPU alike.
#pragma once

#include <cstdint>

#ifdef __CUDACC__
#define DSCHED_BOTH __host__ __device__
#else
#define DSCHED_BOTH
#endif

// For the few small functions of an innermost loop, whose values must stay in registers.
#ifdef DSCHED_CHECKED
#define DSCHED_INLINE inline
#else
#define DSCHED_INLINE inline __attribute__((always_inline))
#endif
// For a larger function that is compiled once, with all that it calls inside it, so that its loops vectorise.
#if defined(__CUDACC__) || defined(DSCHED_CHECKED)
#define DSCHED_APART __attribute__((noinline))
#else
#define DSCHED_APART __attribute__((noinline, flatten))
#endif

// Loops over a few registers are written out, so that their arrays need no memory. nvcc does that unasked.
#ifdef __CUDACC__
#define DSCHED_UNROLL
#else
#define DSCHED_UNROLL _Pragma("GCC unroll 16")
#endif

// A loop over as many numbers as a vector holds stays a loop until it is vectorised. Written out, GCC leaves it scalar.
#if defined(__CUDACC__) || defined(__clang__)
#define DSCHED_ROLLED
#else
#define DSCHED_ROLLED _Pragma("GCC unroll 1")
#endif

namespace dsched
{

// Unsigned, so that the sums of an invalid individual wrap round. Those of a valid one stay below NEVER.
using Time = std::uint32_t;
using Short = std::uint16_t;

constexpr Time NEVER = 1U << 30;

template <class T> DSCHED_BOTH DSCHED_INLINE T min(T a, T b)
{
    return a < b ? a : b;
}

template <class T> DSCHED_BOTH DSCHED_INLINE T max(T a, T b)
{
    return a > b ? a : b;
}

template <class T> DSCHED_BOTH DSCHED_INLINE T clamp(T value, T low, T high)
{
    return min(max(value, low), high);
}

template <class T> DSCHED_BOTH DSCHED_INLINE void swap(T &a, T &b) noexcept
{
    T const kept = a;
    a = b;
    b = kept;
}

// Any integer as an index from 0 to `last`. One that is out of range becomes `last`.
DSCHED_BOTH DSCHED_INLINE int at_most(int value, int last)
{
    return static_cast<int>(min(static_cast<unsigned>(value), static_cast<unsigned>(last)));
}

template <class T> DSCHED_BOTH constexpr T round_up(T value, T multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

} // namespace dsched

// What every kernel uses, on the CPU and on a GPU alike.
#pragma once

// DSCHED_CARD says that NVRTC compiles this for a card, and DSCHED_TEAMS that lanes have a card's teams: there, or on
// the host that plays them or plans for them.
#ifdef __CUDACC_RTC__
#define DSCHED_CARD
#define DSCHED_TEAMS
#include "card/standard.h"
#else
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#endif

// For the few small functions of an innermost loop, whose values must stay in registers.
#if defined(DSCHED_CHECKED) || defined(DSCHED_PLANNER)
#define DSCHED_INLINE inline
#else
#define DSCHED_INLINE inline __attribute__((always_inline))
#endif
// For a larger function that is compiled once, with all that it calls inside it, so that its loops vectorise. On a card
// a call would move the search's objects from registers to the stack.
#ifdef DSCHED_CARD
#define DSCHED_APART __attribute__((always_inline))
#elif defined(DSCHED_CHECKED)
#define DSCHED_APART __attribute__((noinline))
#else
#define DSCHED_APART __attribute__((noinline, flatten))
#endif

// Loops over a few registers are written out, so that their arrays need no memory. The second is for those whose length
// only a card knows when it is compiled.
#ifdef DSCHED_CARD
#define DSCHED_UNROLL _Pragma("unroll")
#define DSCHED_UNROLL_ON_CARD _Pragma("unroll")
#else
#define DSCHED_UNROLL _Pragma("GCC unroll 16")
#define DSCHED_UNROLL_ON_CARD
#endif

// A loop over as many numbers as a vector holds stays a loop until it is vectorised. Written out, GCC leaves it scalar.
#if defined(DSCHED_CARD) || defined(__clang__)
#define DSCHED_ROLLED
#else
#define DSCHED_ROLLED _Pragma("GCC unroll 1")
#endif

namespace dsched
{

#ifdef DSCHED_CARD
constexpr bool ON_CARD = true;
#else
constexpr bool ON_CARD = false;
#endif

// Unsigned, so that the sums of an invalid individual wrap round. Those of a valid one stay below NEVER.
using Time = std::uint32_t;
using Short = std::uint16_t;

constexpr Time NEVER = 1U << 30;

template <class T> constexpr DSCHED_INLINE T min(T a, T b)
{
    return a < b ? a : b;
}

template <class T> constexpr DSCHED_INLINE T max(T a, T b)
{
    return a > b ? a : b;
}

template <class T> DSCHED_INLINE T clamp(T value, T low, T high)
{
    return min(max(value, low), high);
}

template <class T> DSCHED_INLINE void swap(T &a, T &b) noexcept
{
    T const kept = a;
    a = b;
    b = kept;
}

// Any integer as an index from 0 to `last`. One that is out of range becomes `last`.
DSCHED_INLINE int at_most(int value, int last)
{
    return static_cast<int>(min(static_cast<unsigned>(value), static_cast<unsigned>(last)));
}

template <class T> constexpr T round_up(T value, T multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

} // namespace dsched

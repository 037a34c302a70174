// Exponentials and logarithms from the four basic operations, to about five digits.
//
// A library's versions round differently from one machine to the next, and a seed would then not repeat. The build
// turns off fused multiply-add for the same reason. These also vectorise.
#pragma once

#include "core/basics.h"

namespace dsched
{

constexpr float LN2 = 0.69314718F;
constexpr float HUGE_COST = 3e38F;

template <class To, class From> DSCHED_INLINE To bit_cast(From from)
{
    static_assert(sizeof(To) == sizeof(From));
    To to;
    memcpy(&to, &from, sizeof(To));
    return to;
}

// The power is cut off at -60 and 60.
DSCHED_INLINE float exponential(float power)
{
    float const halvings = clamp(power, -60.0F, 60.0F) * (1 / LN2);
    int const exponent = static_cast<int>(halvings + 127.5F);
    float const x = (halvings - static_cast<float>(exponent - 127)) * LN2;
    float const square = x * x;
    float const series = (1 + x) + square * ((0.5F + x * (1.0F / 6)) + square * (1.0F / 24 + x * (1.0F / 120)));
    return series * bit_cast<float>(exponent << 23);
}

// For a positive number.
DSCHED_INLINE float logarithm(float value)
{
    // The value is split into a power of two and a factor between the square roots of a half and of two.
    int const exponent = (bit_cast<int>(value) - 0x3F3504F3) >> 23;
    auto const factor = bit_cast<float>(bit_cast<int>(value) - exponent * (1 << 23));
    float const x = (factor - 1) / (factor + 1);
    float const square = x * x;
    return static_cast<float>(exponent) * LN2 + x * (2 + square * (2.0F / 3 + square * 0.4F));
}

DSCHED_INLINE float power_of_two(float power)
{
    return exponential(power * LN2);
}

// A time of a valid schedule.
DSCHED_INLINE float as_float(Time time)
{
    return static_cast<float>(static_cast<int>(time));
}

// `a - b`, exact before it is rounded.
DSCHED_INLINE float difference(Time a, Time b)
{
    return as_float(a - b);
}

// A sum with twice the digits of a float, so that terms can come and go for ever. Most cards are slow at doubles.
struct LongSum
{
    // The rounded sum, and what the rounding left out.
    float high, low;

    // By Knuth's error-free addition.
    DSCHED_INLINE void add(float term)
    {
        float const sum = high + term, taken = sum - high;
        float const rest = low + ((high - (sum - taken)) + (term - taken));
        high = sum + rest;
        low = rest - (high - sum);
    }
};

} // namespace dsched

// Random numbers for one lane.
#pragma once

#include "core/maths.h"

namespace dsched
{

// SplitMix64, by Steele, Lea and Flood.
class Rng
{
  public:
    DSCHED_BOTH explicit Rng(std::uint32_t seed) : state_(seed)
    {
    }

    DSCHED_BOTH std::uint32_t bits()
    {
        state_ += 0x9E3779B97F4A7C15U;
        std::uint64_t mixed = (state_ ^ (state_ >> 30)) * 0xBF58476D1CE4E5B9U;
        mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
        return static_cast<std::uint32_t>(mixed >> 32);
    }

    // From 0 to `bound - 1`; 0 if the bound is 0.
    DSCHED_BOTH int below(int bound)
    {
        return static_cast<int>(std::uint64_t{bits()} * static_cast<std::uint32_t>(bound) >> 32);
    }

    // From 0 to `bound - 1` without `taken`. The bound is at least 2.
    DSCHED_BOTH int other(int bound, int taken)
    {
        int const drawn = below(bound - 1);
        return drawn < taken ? drawn : drawn + 1;
    }

    DSCHED_BOTH float uniform()
    {
        return static_cast<float>(static_cast<int>(bits() >> 8)) * 0x1p-24F;
    }

    DSCHED_BOTH bool chance(float probability)
    {
        return uniform() < probability;
    }

    // Exponentially distributed with mean 1. Times a temperature, it is the worsening that the Metropolis rule allows.
    DSCHED_BOTH float exponential_variate()
    {
        return -logarithm(1 - uniform());
    }

    template <class Values> DSCHED_BOTH void shuffle(Values const values)
    {
        for (int at = 1; at < values.size; ++at)
            swap(values[at], values[below(at + 1)]);
    }

  private:
    std::uint64_t state_;
};

// Number `index` of a seed's draws, from 0 to `bound - 1`; 0 if the bound is 0. The twins draw with this, since
// `hashed_below` in dsched_jax/kernels/rng.py gives their array forms the same numbers.
DSCHED_BOTH DSCHED_INLINE int hashed_below(std::uint32_t seed, int index, int bound)
{
    std::uint32_t mixed = seed ^ (static_cast<std::uint32_t>(index) * 0x27D4EB2FU);
    mixed = (mixed ^ (mixed >> 16)) * 0x85EBCA6BU;
    mixed = (mixed ^ (mixed >> 13)) * 0xC2B2AE35U;
    return static_cast<int>((mixed ^ (mixed >> 16)) % static_cast<std::uint32_t>(max(bound, 1)));
}

// Breaks ties among many candidates at the cost of one draw.
class TieBreak
{
  public:
    static constexpr int BITS = 7;

    DSCHED_BOTH explicit TieBreak(Rng &rng) : salt_(rng.bits())
    {
    }

    DSCHED_BOTH DSCHED_INLINE int operator()(int candidate) const
    {
        return static_cast<int>((static_cast<std::uint32_t>(candidate) + salt_) * (salt_ | 1) >> (32 - BITS));
    }

  private:
    std::uint32_t salt_;
};

} // namespace dsched

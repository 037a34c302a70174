// Random numbers for one lane.
#pragma once

#include "core/maths.h"

namespace dsched
{

// SplitMix64, by Steele, Lea and Flood.
class Rng
{
  public:
    explicit Rng(std::uint32_t seed) : state_(seed)
    {
    }

    std::uint32_t bits()
    {
        state_ += STEP;
        std::uint64_t mixed = (state_ ^ (state_ >> 30)) * 0xBF58476D1CE4E5B9U;
        mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
        return static_cast<std::uint32_t>(mixed >> 32);
    }

    // The generator as it will be after so many draws.
    Rng after(int draws) const
    {
        Rng later = *this;
        later.state_ += STEP * draws;
        return later;
    }

    // From 0 to `bound - 1`; 0 if the bound is 0.
    int below(int bound)
    {
        return static_cast<int>(std::uint64_t{bits()} * static_cast<std::uint32_t>(bound) >> 32);
    }

    // From 0 to `bound - 1` without `taken`. The bound is at least 2.
    int other(int bound, int taken)
    {
        int const drawn = below(bound - 1);
        return drawn < taken ? drawn : drawn + 1;
    }

    float uniform()
    {
        return static_cast<float>(static_cast<int>(bits() >> 8)) * 0x1p-24F;
    }

    bool chance(float probability)
    {
        return uniform() < probability;
    }

    // Exponentially distributed with mean 1. Times a temperature, it is the worsening that the Metropolis rule allows.
    float exponential_variate()
    {
        return -logarithm(1 - uniform());
    }

    template <class Values> void shuffle(Values const values)
    {
        for (int at = 1; at < values.size; ++at)
            swap(values[at], values[below(at + 1)]);
    }

  private:
    static constexpr std::uint64_t STEP = 0x9E3779B97F4A7C15U;

    std::uint64_t state_;
};

// Number `index` of a seed's draws, from 0 to `bound - 1`; 0 if the bound is 0. The twins draw with this, since
// `hashed_below` in dsched_jax/kernels/rng.py gives their array forms the same numbers.
DSCHED_INLINE int hashed_below(std::uint32_t seed, int index, int bound)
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

    explicit TieBreak(Rng &rng) : salt_(rng.bits())
    {
    }

    DSCHED_INLINE int operator()(int candidate) const
    {
        return static_cast<int>((static_cast<std::uint32_t>(candidate) + salt_) * (salt_ | 1) >> (32 - BITS));
    }

  private:
    std::uint32_t salt_;
};

} // namespace dsched

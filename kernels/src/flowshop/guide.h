// How a beam ranks the partial schedules of a flow shop. For the CPU only.
//
// A machine's bound is its work and its idle time so far. The score adds the weighted idle times at both ends, a smooth
// maximum of the bounds, and the largest bound. Idle time on the early machines of an end counts most, since on the
// late ones it opens the gaps that later jobs need. The bounds count more as the jobs run out, and more in a long line
// on few machines, whose makespan is settled by its first and last jobs. Setups are not part of the score.
#pragma once

#include "core/arena.h"
#include "core/simd.h"
#include "flowshop/shop.h"

namespace dsched::flowshop
{

// The front is side 0 and the back side 1, and each side counts the machines from its own first one.
class Guide
{
  public:
    // So many jobs are ranked side by side.
    static constexpr int BLOCK = 32;

    Guide(Shop const &shop, int factories, Arena &arena)
        : machines_(shop.machines()), jobs_(static_cast<float>(shop.jobs)), factories_(static_cast<float>(factories)),
          totals_(arena.take<float>(2 * machines_)), weights_(arena.take<float>(2 * machines_)),
          bounds_(arena.take<float>(round_up<Index>(machines_, 8))), shares_(arena.take<float>(bounds_.size)),
          products_(arena.take<float>(bounds_.size)), gaps_(arena.take<Short>(machines_)),
          rates_(arena.take<Short>(machines_)), slacks_(arena.take<Short>(machines_))
    {
        for (View<float> const values : {totals_, bounds_, shares_, products_})
            fill(values, 0.0F);
        for (int job = 0; job < shop.jobs; ++job)
            for (Index machine = 0; machine < machines_; ++machine)
                totals_[2 * machines_ - 1 - machine] = totals_[machine] += as_float(shop.times[job][machine]);
        for (Index machine = 0; machine < machines_; ++machine)
            mean_time_ += totals_[machine] / (jobs_ * static_cast<float>(machines_));
        mean_time_ = max(mean_time_, 1e-3F);
        ticks_ = 500 / mean_time_;
    }

    // A time in the 16 bits in which children are ranked.
    Short in_ticks(float time) const
    {
        return static_cast<Short>(static_cast<int>(clamp(time * ticks_ + 0.5F, 0.0F, 65535.0F)));
    }

    // Sets the weights for a level. `placed` is the work at each side. The constants were fitted by an evolution
    // strategy; `many` and `length` adapt them to the numbers of machines and jobs.
    void prepare(int level, float const (&placed)[2], float idle_weight)
    {
        float const many = logarithm(clamp(static_cast<float>(machines_), 20.0F, 60.0F) / 35);
        float const length = logarithm(clamp(jobs_ / factories_, 100.0F, 600.0F) / 250);
        float const progress = static_cast<float>(level + 1) / jobs_, odds = logarithm(progress / (1.02F - progress));
        float const left = logarithm((jobs_ - static_cast<float>(level)) / factories_);
        float const steepness = exponential(2.55F * many - 0.3F * length), idle = clamp(idle_weight / 8, 1e-6F, 1e6F);
        smooth_ = exponential(-1.87F - 2.75F * many + 1.37F * length + steepness * odds);
        hard_ = exponential(-2.7F - 2.6F * many + 1.05F * length + 0.5F * odds);
        softness_ = factories_ * mean_time_ * exponential(-0.94F + 0.15F * many + 0.58F * length + 0.45F * left);
        float const whole = idle + smooth_ + hard_;
        smooth_ /= whole;
        hard_ /= whole;

        float const slope =
            (1 - progress) * (3.3F - 0.85F * many + 0.5F * length) + progress * (0.63F + 0.38F * many + 0.73F * length);
        float const curve = -2.1F + 1.6F * many + length;
        float const per_load = 0.47F * (1 + length) / mean_time_ * exponential(-0.5F * logarithm(jobs_));
        heaviest_ = 0;
        for (Index side = 0; side < 2; ++side)
        {
            View<float> const weights = weights_.part(side * machines_, machines_);
            float const jobs =
                clamp(placed[side] / (mean_time_ * factories_ * static_cast<float>(machines_)), 0.F, jobs_);
            float sum = 0;
            for (int machine = 0; machine < machines_; ++machine)
            {
                auto const number = static_cast<float>(machine);
                float const place = number / static_cast<float>(max<Index>(machines_ - 1, 1)) - 0.5F;
                sum += weights[machine] =
                    exponential(-1.8F * logarithm(jobs + 0.5F + 1.5F * number) + (curve * place - slope) * place +
                                per_load * (totals_[side * machines_ + machine] - jobs_ * mean_time_));
            }
            for (int machine = 0; machine < machines_; ++machine)
                heaviest_ = max(heaviest_, weights[machine] *= idle / whole / sum);
        }
    }

    // Takes up a parent whose children add a job behind these edges, and returns its own score.
    DSCHED_APART float consider(View<float> const idle, View<float> const edges, int side)
    {
        Index const size = machines_, own = side * size, other = 2 * size - 1 - own;
        View<float> const bounds = bounds_, shares = shares_, products = products_;
        View<float> const weights = weights_, totals = totals_;
        for (Index machine = 0; machine < size; ++machine)
            bounds[machine] = totals[own + machine] + idle[own + machine] + idle[other - machine];
        for (Index machine = 0; machine < size; ++machine)
            products[machine] = weights[machine] * idle[machine] + weights[size + machine] * idle[size + machine];
        float const top = fold(bounds, max<float>), steep = 1 / softness_, ticks = ticks_;
        for (Index machine = 0; machine < size; ++machine)
            shares[machine] = exponential((bounds[machine] - top) * steep);
        auto const add = [](float a, float b) { return a + b; };
        float const sum = fold(shares, add), per_share = smooth_ / sum;

        // A child's score is that of its parent, plus each machine's wait at the rate that the parent has there.
        highest_rate_ = heaviest_ + per_share;
        float const scale = 65535 / highest_rate_;
        auto const in_16_bits = [](float value) { return static_cast<int>(clamp(value, 0.0F, 65535.0F)); };
        View<Short> const gaps = gaps_, rates = rates_, slacks = slacks_;
        for (Index machine = 1; machine < size; ++machine)
        {
            gaps[machine] = in_16_bits((edges[machine] - edges[machine - 1]) * ticks + 0.5F);
            slacks[machine] = in_16_bits((top - bounds[machine]) * ticks + 0.5F);
            rates[machine] = in_16_bits((shares[machine] * per_share + weights[own + machine]) * scale);
        }
        float const excess = top - jobs_ * mean_time_;
        return fold(products, add) + (smooth_ + hard_) * excess + smooth_ * softness_ * logarithm(sum);
    }

    // The scores of a block of children, from their times in ticks by machine and job.
    DSCHED_INLINE void score(View<Short> const times, float of_parent, float (&scores)[BLOCK]) const
    {
        constexpr int COUNT = BLOCK / WIDTH<Shorts>;
        Shorts wait[COUNT] = {}, weighted[COUNT] = {}, overrun[COUNT] = {};
        for (Index machine = 1; machine < machines_; ++machine)
        {
            auto const gap = broadcast<Shorts>(gaps_[machine]), rate = broadcast<Shorts>(rates_[machine]),
                       slack = broadcast<Shorts>(slacks_[machine]);
            DSCHED_UNROLL
            for (Index at = 0; at < COUNT; ++at)
            {
                auto const time = load<Shorts>(times, (machine - 1) * BLOCK + at * WIDTH<Shorts>);
                wait[at] = saturated_difference(saturated_sum(wait[at], time), gap);
                weighted[at] = saturated_sum(weighted[at], high_product(wait[at], rate));
                overrun[at] = max(overrun[at], saturated_difference(wait[at], slack));
            }
        }
        Short sums[BLOCK], overruns[BLOCK];
        memcpy(sums, weighted, sizeof sums);
        memcpy(overruns, overrun, sizeof overruns);
        float const per_sum = highest_rate_ / ticks_, per_overrun = hard_ / ticks_;
        DSCHED_ROLLED
        for (int at = 0; at < BLOCK; ++at)
            scores[at] = of_parent + per_sum * as_float(sums[at]) + per_overrun * as_float(overruns[at]);
    }

  private:
    // In eight strands, which vectorise and round alike in every build.
    template <class Combine> static DSCHED_INLINE float fold(View<float> const values, Combine combine)
    {
        float strands[8] = {}, result = 0;
        for (Index first = 0; first < values.size; first += 8)
        {
            DSCHED_ROLLED
            for (int at = 0; at < 8; ++at)
                strands[at] = combine(strands[at], values[first + at]);
        }
        for (float const strand : strands)
            result = combine(result, strand);
        return result;
    }

    Index machines_;
    float jobs_, factories_, mean_time_ = 0, ticks_ = 1;
    // By side and machine: its work in all, and the weight of its idle time.
    View<float> totals_, weights_;
    // The largest of those weights, the weights of the two maxima, and how far below the top a bound still counts.
    float heaviest_ = 0, smooth_ = 0, hard_ = 0, softness_ = 1;
    // Of the parent, by machine, with zeros up to a multiple of eight.
    View<float> bounds_, shares_, products_;
    // Of the parent, by machine: how much later it is free than the one before, what a wait costs as a share of the
    // highest rate, and how far its bound lies below the largest.
    View<Short> gaps_, rates_, slacks_;
    float highest_rate_ = 1;
};

} // namespace dsched::flowshop

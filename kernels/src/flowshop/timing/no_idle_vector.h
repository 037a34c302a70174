// The paths of `NoIdle` in 16-bit vectors, if all machines are marked.
//
// A head holds when the first machine ends, and then how much later each machine ends than the one before it. A tail
// holds how much later each machine starts than the one before it, and in one more entry the last machine's work. Its
// first entry is the start that its release dates ask for. No entry depends on another, and a line's makespan is the
// sum of the larger ones.
#pragma once

#include "flowshop/paths_vector.h"

namespace dsched::flowshop
{

template <int Count, Extras With> class MachineLags : public VectorRows<Count, With, 2>
{
    using Rows = VectorRows<Count, With, 2>;
    using Rows::DATES, Rows::own, Rows::release;

  public:
    using Rows::Rows;
    using typename Rows::Row;

    DSCHED_INLINE void append(Row &result, Row const &before, int /*previous*/, int job) const
    {
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
            result.part[at] =
                released(saturated_difference(before.part[at], own(job, EARLIER, at)), job, at) + own(job, TIME, at);
    }

    DSCHED_INLINE void prepend(Row &result, Row const &after, int job, int /*next*/) const
    {
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
            result.part[at] =
                released(saturated_difference(after.part[at], own(job, TIME, at)), job, at) + own(job, EARLIER, at);
    }

    DSCHED_INLINE Time join(Row const &before, int /*previous*/, int /*next*/, Row const &after) const
    {
        using Pairs = Time __attribute__((vector_size(sizeof(Short8))));
        Pairs sum{};
        DSCHED_UNROLL
        for (int at = 0; at < Count; ++at)
        {
            auto const lags = Pairs(max(before.part[at], after.part[at]));
            sum += (lags & FULL) + (lags >> 16);
        }
        sum += Pairs(shift_down<4>(Short8(sum)));
        return (sum + Pairs(shift_down<2>(Short8(sum))))[0];
    }

  private:
    // A job's two rows: its time on each machine, and on the one before it.
    static constexpr int TIME = 0, EARLIER = 1;

    DSCHED_INLINE Short8 released(Short8 lags, int job, int part) const
    {
        return DATES && part == 0 ? max(lags, release(job)) : lags;
    }
};

inline std::unique_ptr<Pricer> fast_pricer(NoIdle /*rule*/, Shop const &shop, FastTables const &fast, Arena &arena)
{
    return shop.has_releases() ? vector_pricer<MachineLags, Extras::SetupsAndDates>(shop, fast, arena)
                               : vector_pricer<MachineLags, Extras::None>(shop, fast, arena);
}

} // namespace dsched::flowshop

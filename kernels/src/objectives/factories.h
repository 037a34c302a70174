// The totals of each factory, and the verdict on a change to some of them.
#pragma once

#include "objectives/assembly.h"

namespace dsched
{

class Factories
{
  public:
    Assembly assembly;

    Factories(int count, ObjectiveTables const &tables, Arena &arena)
        : assembly(tables, arena), settled_(arena.take<Totals>(count)), tried_(arena.take<Totals>(count))
    {
    }

    // The factory's totals under the change that is being tried.
    DSCHED_INLINE Totals &tried(int factory) const
    {
        return tried_[factory];
    }

    DSCHED_INLINE float makespan(int factory) const
    {
        return settled_[factory].makespan;
    }

    // Of all factories as they are being tried. `completion(job)` gives each job's end.
    template <class Completion> DSCHED_INLINE Totals sum(Weighting const &weights, Completion completion) const
    {
        Totals all = tried_[0];
        for (int factory = 1; factory < tried_.size; ++factory)
            all.add(tried_[factory]);
        if (weights.assembly > 0)
            assembly.add_to(all, completion);
        return all;
    }

    DSCHED_INLINE void keep(int factory) const
    {
        settled_[factory] = tried_[factory];
    }

    DSCHED_INLINE void undo(int factory) const
    {
        tried_[factory] = settled_[factory];
    }

    // Accepts what is being tried if it worsens the guide by no more than the allowance. `totals` then become its.
    template <class Completion>
    DSCHED_INLINE Outcome judge(Weighting const &weights, Totals &totals, float allowance, Completion completion) const
    {
        Totals const all = sum(weights, completion);
        float const worsening = weights.guide(all) - weights.guide(totals);
        if (!(worsening <= allowance))
            return {};
        totals = all;
        return {true, worsening};
    }

  private:
    Scratch<Totals> settled_, tried_;
};

} // namespace dsched

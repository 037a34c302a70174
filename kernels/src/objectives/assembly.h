// The assembly machine, which takes the products in the order in which they become ready.
#pragma once

#include "core/arena.h"
#include "core/rng.h"
#include "objectives/totals.h"

namespace dsched
{

class Assembly
{
  public:
    // By product: when its last job ends, as of the latest `add_to`.
    Scratch<Time> ready;

    Assembly(ObjectiveTables const &tables, Arena &arena)
        : ready(arena.take<Time>(tables.assembly_time.size)), product_(tables.product), time_(tables.assembly_time),
          mean_time_(tables.mean_time), onward_(arena.take<Time>(ready.size)), order_(arena.take<int>(ready.size))
    {
    }

    void clear() const
    {
        for (int at = 0; at < order_.size; ++at)
            order_[at] = at;
    }

    // `completion(job)` gives each job's end.
    template <class Completion> DSCHED_INLINE void add_to(Totals &totals, Completion completion) const
    {
        fill(ready, 0U);
        for (int job = 0; job < product_.size; ++job)
            ready[product_[job]] = max(ready[product_[job]], completion(job));
        sort();
        Time last = 0, onward = 0;
        for (Index at = order_.size - 1; at >= 0; --at)
        {
            onward_[order_[at]] = onward += time_[order_[at]];
            last = max(last, ready[order_[at]] + onward);
        }
        // Each job has a path through its product's assembly and all later ones. A smooth maximum sees them all.
        float const softness = SOFTNESS * mean_time_[0], steepness = 1 / softness;
        float sum = 0;
        for (int job = 0; job < product_.size; ++job)
            sum += exponential(steepness * difference(completion(job) + onward_[product_[job]], last));
        totals.assembly = as_float(last);
        totals.assembly_excess = softness * logarithm(sum);
    }

    // The job whose path is the longest, of so many random ones and this one.
    template <class Completion> int urgent_job(Rng &rng, int job, int tries, Completion completion) const
    {
        auto const path = [&](int one) { return completion(one) + onward_[product_[one]]; };
        for (; tries > 0; --tries)
            if (int const other = rng.below(static_cast<int>(product_.size)); path(other) > path(job))
                job = other;
        return job;
    }

    // Another product, mostly one that is assembled near this one. There must be two.
    int neighbour(Rng &rng, int product) const
    {
        int const last = static_cast<int>(order_.size) - 1;
        int at = 0;
        while (order_[at] != product)
            ++at;
        int const step = at == last || (at > 0 && rng.chance(0.5F)) ? -1 : 1;
        at += step;
        while (at > 0 && at < last && rng.chance(0.5F))
            at += step;
        return order_[at];
    }

  private:
    // In mean processing times.
    static constexpr float SOFTNESS = 1;

    // By insertion, since the order seldom changes.
    void sort() const
    {
        for (int at = 1; at < order_.size; ++at)
        {
            int const product = order_[at];
            int to = at;
            for (; to > 0 && ready[order_[to - 1]] > ready[product]; --to)
                order_[to] = order_[to - 1];
            order_[to] = product;
        }
    }

    View<int const> product_;
    View<Time const> time_;
    View<float const> mean_time_;
    // By product: its assembly and all later ones.
    Scratch<Time> onward_;
    Scratch<int> order_;
};

} // namespace dsched

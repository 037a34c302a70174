// The paths and the decoder of `NoWait` on the CPU. A job ends a fixed delay after the one before it, unless its
// release date holds it back, so a head is one number.
#pragma once

#include "flowshop/decode.h"
#include "flowshop/prices.h"

namespace dsched::flowshop
{

// `pair_times` has the delays by previous and next job, and then a row of each job's end if it starts at its release
// date. If the factories differ, it has those rows for each in turn.
class Delays
{
  public:
    Delays(Shop const &shop, FastTables const &fast)
        : all_(fast.pair_times), own_(all_), width_(shop.jobs + 1),
          factory_size_(shop.factories_differ() ? (width_ + 1) * width_ : 0)
    {
    }

    static bool fits(Shop const &shop, FastTables const &fast)
    {
        return fast.bits() > 0 && fast.pair_times.size == shop.times.rows * (shop.jobs + 2);
    }

    DSCHED_INLINE void move_to(int factory)
    {
        own_ = all_.from(factory * factory_size_);
    }

    DSCHED_INLINE Time delay(int previous, int job) const
    {
        return own_[previous * width_ + job];
    }

    DSCHED_INLINE Time earliest_end(int job) const
    {
        return own_[width_ * width_ + job];
    }

  private:
    View<Time const> all_, own_;
    Index width_, factory_size_;
};

class DelayPaths : public Delays
{
  public:
    // In a head, the job's end. In a tail, the time from that to the line's end, and the end that release dates force.
    struct Row
    {
        Time length, forced;
    };

    DelayPaths(Shop const &shop, FastTables const &fast, Arena &arena)
        : Delays(shop, fast), heads_(arena.take<Row>(shop.jobs + 1)), tails_(arena.take<Row>(shop.jobs + 1))
    {
    }

    void clear() const
    {
        heads_[heads_.size - 1] = tails_[tails_.size - 1] = Row{};
    }

    DSCHED_INLINE Row &head(int job) const
    {
        return heads_[job];
    }

    DSCHED_INLINE Row &tail(int job) const
    {
        return tails_[job];
    }

    static DSCHED_INLINE Row spare(int /*which*/)
    {
        return {};
    }

    static DSCHED_INLINE void assign(Row &to, Row const &from)
    {
        to = from;
    }

    DSCHED_INLINE void append(Row &result, Row const &before, int previous, int job) const
    {
        result.length = max(before.length + delay(previous, job), earliest_end(job));
    }

    DSCHED_INLINE void prepend(Row &result, Row const &after, int job, int next) const
    {
        Time const length = after.length + delay(job, next);
        result = {length, max(after.forced, earliest_end(job) + length)};
    }

    DSCHED_INLINE Time join(Row const &before, int previous, int next, Row const &after) const
    {
        return max(before.length + delay(previous, next) + after.length, after.forced);
    }

  private:
    Scratch<Row> heads_, tails_;
};

inline std::unique_ptr<Pricer> fast_pricer(NoWait /*rule*/, Shop const &shop, FastTables const &fast, Arena &arena)
{
    return Delays::fits(shop, fast) ? std::make_unique<PathPricer<DelayPaths>>(shop, fast, arena) : nullptr;
}

// The makespan of an order without release dates, in factories that are alike. `pair_rows` then has the delays in 16
// bits, of which more stay in the cache.
DSCHED_INLINE Time sum_of_delays(Table<Short const> const delays, int jobs, View<int const> const order)
{
    Time makespan = 0;
    for (Index at = 0; at < order.size; ++at)
    {
        Time end = 0;
        for (int previous = jobs; at < order.size && static_cast<unsigned>(order[at]) < static_cast<unsigned>(jobs);
             previous = order[at++])
            end += delays[previous][order[at]];
        makespan = max(makespan, end);
    }
    return makespan;
}

inline void decode_by_delays(Decode const &kernel, Delays delays, int lane)
{
    Shop const &shop = kernel.shop;
    View<int const> const order = kernel.orders[lane];
    kernel.outputs.clear(lane);
    Time end = 0;
    for (int at = 0, previous = shop.jobs, factory = 0; at < order.size; ++at)
    {
        int const job = at_most(order[at], shop.jobs);
        end = job < shop.jobs ? max(end + delays.delay(previous, job), delays.earliest_end(job)) : 0;
        if (job < shop.jobs)
            kernel.outputs.note_job(lane, job, end);
        else
            delays.move_to(min(++factory, shop.factories - 1));
        previous = job;
    }
}

inline bool fast_decoder(NoWait /*rule*/, Decode const &kernel)
{
    Shop const &shop = kernel.shop;
    if (!Delays::fits(shop, kernel.fast))
        return false;
    Delays const delays(shop, kernel.fast);
    Table<Short const> const short_delays{kernel.fast.pair_rows.data, shop.jobs + 1, shop.jobs + 1};
    bool const plain = kernel.outputs.completion.rows == 0 && kernel.fast.bits() == 16 &&
                       kernel.fast.pair_rows.size == short_delays.flat().size;
    for (int lane = 0; lane < kernel.lanes; ++lane)
        if (plain)
            kernel.outputs.makespan[lane][0] = sum_of_delays(short_delays, shop.jobs, kernel.orders[lane]);
        else
            decode_by_delays(kernel, delays, lane);
    return true;
}

} // namespace dsched::flowshop

// A search of a hybrid flow shop's full schedule, in which each stage has an order of its own. For the CPU only.
//
// It sweeps over the stages, forwards and backwards in turn. With the heads that the stages before it give, and the
// tails of those after it, one stage's order is annealed for a smooth maximum of its jobs' paths. The order in which
// they then end is, reversed, the one in which they start on the way back.
#pragma once

#include "core/ticket.h"
#include "jobshop/stages.h"

namespace dsched::jobshop
{

class StageSweeper
{
  public:
    // Each stage's jobs, in the order of their starts in the next sweep.
    View<int> orders;
    // Of the last sweep.
    Time makespan = 0;

    StageSweeper(StageTables const &tables, Arena &arena)
        : orders(arena.take<int>(tables.times.flat().size)), tables_(tables),
          ends_(arena.take<Time>(Index{2} * (tables.stages + 2) * tables.jobs)), spare_(arena.take<Time>(tables.jobs)),
          tried_(arena.take<int>(tables.jobs)), machine_of_(arena.take<int>(tables.jobs)),
          weights_(arena.take<float>(WEIGHTS))
    {
    }

    void read(View<int const> const genes)
    {
        for (int stage = 0; stage < tables_.stages; ++stage)
            read_order(order_of(stage), genes.part(Index{stage} * tables_.jobs, tables_.jobs), tried_);
        fill(ends_, 0U);
    }

    // A path that is `softness` shorter than another weighs e times less.
    void soften(float softness)
    {
        softness_ = softness;
        resolution_ = 0;
        while (as_float(1U << resolution_) < softness / 16)
            ++resolution_;
        for (int at = 0; at < WEIGHTS; ++at)
            weights_[at] = exponential(static_cast<float>(at - MIDDLE) * as_float(1U << resolution_) / softness);
    }

    // With so many proposals in each stage. It needs the tails of a sweep the other way.
    void sweep(Rng &rng, bool backwards, int proposals, float temperature)
    {
        Time const reference = makespan;
        for (int step = 0; step < tables_.stages; ++step)
        {
            int const stage = tables_.stage_at(step, backwards), before = backwards ? stage + 1 : stage - 1;
            Paths const paths{ends_of(backwards, before), tables_.times[stage], ends_of(!backwards, 2 * stage - before),
                              reference};
            with_count(tables_.machines_in_use(stage), [&](auto count) {
                anneal<count()>(rng, stage, paths, proposals, temperature);
                finish<count()>(stage, paths, ends_of(backwards, stage));
            });
        }
    }

    // The schedule of a sweep forwards as an individual, stage by stage. The orders are then those for the way back.
    void write(Rng &rng, Individual<View<int>> const one)
    {
        int const jobs = tables_.jobs;
        copy(one.sequence, orders);
        fill(one.factory, 0);
        sweep(rng, false, 0, 0);
        for (int stage = 0; stage < tables_.stages; ++stage)
            for (int at = 0, machines = tables_.machines_in_use(stage); at < jobs; ++at)
            {
                // It has taken the machine of the job that left then.
                int const job = one.sequence[stage * jobs + at];
                machine_of_[job] = at < machines ? at : machine_of_[order_of(stage)[jobs - 1 - (at - machines)]];
                one.choice[job * tables_.stages + stage] = machine_of_[job];
            }
    }

  private:
    // The table of weights is for paths round the last makespan, which has the entry in its middle.
    static constexpr int WEIGHTS = 1024, MIDDLE = WEIGHTS / 2;

    // By job, and shifted as the times are. `reference` is not.
    struct Paths
    {
        View<Time> heads;
        View<Time const> times;
        View<Time> tails;
        Time reference;
    };

    View<int> order_of(int stage) const
    {
        return orders.part(Index{stage} * tables_.jobs, tables_.jobs);
    }

    // There are zeros before the first stage and after the last.
    View<Time> ends_of(bool backwards, int stage) const
    {
        return ends_.part((Index{backwards ? tables_.stages + 2 : 0} + stage + 1) * tables_.jobs, tables_.jobs);
    }

    template <int Count> DSCHED_INLINE float weight_of(int stage, Paths const &paths, View<int> const order) const
    {
        Machines<Time, Count> free(tables_.machines_in_use(stage), spare_);
        int const bits = tables_.job_bits;
        float sum = 0;
        for (int at = 0; at < order.size; ++at)
        {
            int const job = order[at];
            Time const end = max(paths.heads[job], free[0]) + paths.times[job];
            auto const excess = static_cast<int>((end >> bits) + (paths.tails[job] >> bits) - paths.reference);
            sum += weights_[clamp((excess >> resolution_) + MIDDLE, 0, WEIGHTS - 1)];
            free.replace_first(end);
        }
        return sum;
    }

    template <int Count>
    DSCHED_APART void anneal(Rng &rng, int stage, Paths const &paths, int proposals, float temperature) const
    {
        View<int> const order = order_of(stage);
        float weight = proposals > 0 ? weight_of<Count>(stage, paths, order) : 0;
        for (; proposals > 0; --proposals)
        {
            copy(tried_, order);
            Change::near(rng, rng.below(tables_.jobs), tables_.jobs)
                .apply([&](int at, int job) { tried_[at] = job; }, order);
            float const own = weight_of<Count>(stage, paths, tried_);
            if (own > weight * exponential(temperature * rng.exponential_variate() / softness_))
                continue;
            weight = own;
            copy(order, tried_);
        }
    }

    // Times the stage, and turns its order into that for the way back.
    template <int Count> DSCHED_APART void finish(int stage, Paths const &paths, View<Time> const ends)
    {
        int const machines = tables_.machines_in_use(stage), jobs = tables_.jobs;
        Machines<Time, Count> free(machines, spare_);
        View<int> const order = order_of(stage);
        Time const mask = tables_.job_mask();
        for (int at = 0; at < jobs; ++at)
        {
            int const job = order[at];
            if (at >= machines)
                tried_[jobs - 1 - (at - machines)] = static_cast<int>(free[0] & mask);
            ends[job] = max(paths.heads[job], free[0] & ~mask) + paths.times[job];
            free.replace_first(ends[job] | job);
        }
        for (int machine = 0; machine < machines; ++machine)
            tried_[machines - 1 - machine] = static_cast<int>(free[machine] & mask);
        copy(order, tried_);
        makespan = free[machines - 1] >> tables_.job_bits;
    }

    StageTables tables_;
    // By direction, stage and job.
    View<Time> ends_;
    // To work in: a row of machines, an order, and each job's machine.
    View<Time> spare_;
    View<int> tried_, machine_of_;
    // An entry of the table stands for 2 to the power of `resolution_` units of time.
    View<float> weights_;
    int resolution_ = 0;
    float softness_ = 1;
};

struct StageSweeps
{
    StageTables tables;
    Table<int const> start;
    Setting<std::uint32_t> seed;
    // A sweep here is one forwards and one backwards.
    Setting<int> ticket, sweeps, proposals;
    Setting<float> temperature, softness;
    // Where each chain ends, and the best schedule that it passes.
    Table<int> current;
    Population<int> best;
    int lanes;

    struct Work
    {
        StageSweeper sweeper;
        View<int> best_orders;
    };

    explicit StageSweeps(Call &call)
        : tables(call), start(call.row_per_lane<int>("stage_orders", tables.times.flat().size)),
          seed(call.setting<std::uint32_t>("seed")), ticket(call.setting<int>("ticket")),
          sweeps(call.setting<int>("sweeps")), proposals(call.setting<int>("proposals")),
          temperature(call.setting<float>("temperature")), softness(call.setting<float>("softness")),
          current(call.result<int>("current", start.width)),
          best{call.result<int>("individual.sequence", start.width),
               call.result<int>("individual.factory", tables.jobs), call.result<int>("individual.choice", start.width)},
          lanes(call.lanes())
    {
    }

    Work workspace(Arena &arena) const
    {
        return {{tables, arena}, arena.take<int>(start.width)};
    }

    void run(int lane, Work &work) const
    {
        Rng rng(seed[lane]);
        StageSweeper &sweeper = work.sweeper;
        Time least = UINT32_MAX;
        sweeper.read(start[lane]);
        sweeper.soften(max(softness[lane], 1e-3F));
        for (int turn = 0; turn == 0 || (turn <= sweeps[lane] && !is_called_off(ticket[lane])); ++turn)
        {
            // A schedule is kept after a sweep backwards, so that one makes no proposal if the one before it was the
            // best.
            sweeper.sweep(rng, false, turn > 0 ? proposals[lane] : 0, temperature[lane]);
            sweeper.sweep(rng, true, sweeper.makespan < least ? 0 : proposals[lane], temperature[lane]);
            if (sweeper.makespan < least)
                copy(work.best_orders, sweeper.orders);
            least = min(least, sweeper.makespan);
        }
        copy(current[lane], sweeper.orders);
        copy(sweeper.orders, work.best_orders);
        sweeper.write(rng, best[lane]);
    }
};

} // namespace dsched::jobshop

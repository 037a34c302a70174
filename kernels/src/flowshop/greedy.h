// Iterated greedy with insertions and with swaps between factories.
//
// It minimises a soft makespan, since the makespan alone would not notice a gain in any factory but the critical one.
#pragma once

#include "flowshop/chains.h"

namespace dsched::flowshop
{

class Rebuilder
{
  public:
    static constexpr int MOST_DESTROYED = 16;

    // The prices of a line's gaps, and for a swap what each adds to the sum inside the soft makespan.
    Prices prices;
    Scratch<float> growths;
    Lines lines;
    // In time units: how far below the makespan a factory still counts.
    float softness = 1;
    std::int64_t moves = 0;

    Rebuilder(SearchTables const &tables, Arena &arena)
        : prices(arena, tables.shop.jobs + 1), growths(arena.take<float>(tables.shop.jobs)), lines(tables, arena)
    {
    }

    float soft_makespan() const
    {
        Time const top = lines.makespan();
        float sum = 0;
        for (int factory = 0; factory < lines.factories; ++factory)
            sum += exponential(difference(lines.spans[factory], top) / softness);
        return as_float(top) + softness * logarithm(sum);
    }

    // Takes out so many jobs, and puts each back at its softest place.
    void rebuild(Rng &rng, int count)
    {
        int removed[MOST_DESTROYED];
        for (int at = 0; at < count; ++at)
            removed[at] = remove(at == 0 ? often_critical(rng) : lines.random_job(rng));
        for (int at = 0; at < count; ++at)
            insert(rng, removed[at]);
    }

    // Exchanges a job with its best partner in another factory, if that gains. The partner then finds its own place.
    void try_swap(Rng &rng)
    {
        Place const own = often_critical(rng);
        Place best = own;
        float lowest = 0;
        for (int other = 0; other < lines.factories; ++other)
        {
            if (other == own.factory || lines.length(other) == 0)
                continue;
            int const gap = best_swap(own, other);
            if (growths[gap] < lowest)
            {
                lowest = growths[gap];
                best = {other, gap};
            }
        }
        if (best.factory == own.factory)
            return;
        int const partner = lines.run_after(best, 1).jobs[0];
        lines.splice(best, 1, Run{{remove(own)}, 1});
        lines.measure(best);
        insert(rng, partner);
    }

  private:
    // A factory's term in the soft makespan, continued in a straight line where it would overflow.
    static DSCHED_INLINE float weight(Time span, Time top, float steepness)
    {
        float const height = difference(span, top) * steepness;
        return exponential(min(height, 40.0F)) * max(height - 39, 1.0F);
    }

    // The gap before a job, half the time one of the critical factory.
    Place often_critical(Rng &rng) const
    {
        int const critical = largest_at(lines.spans);
        if (rng.chance(0.5F) && lines.length(critical) > 0)
            return {critical, rng.below(lines.length(critical))};
        return lines.random_job(rng);
    }

    int remove(Place place)
    {
        int const job = lines.run_after(place, 1).jobs[0];
        lines.splice(place, 1, Run{});
        lines.measure(place);
        return job;
    }

    // Where the job adds least to the soft makespan. Within a line, ties fall at random.
    DSCHED_APART void insert(Rng &rng, int job)
    {
        Time const top = lines.makespan();
        Run const run{{job}, 1};
        Place best{};
        Time best_span = 0;
        float lowest = 0;
        for (int factory = 0; factory < lines.factories; ++factory)
        {
            int const gaps = lines.length(factory) + 1;
            lines.price->insertions(lines, run, {factory, 0, gaps}, prices.there);
            moves += gaps;
            TieBreak const tie(rng);
            std::uint64_t const least = Team::least(gaps, std::uint64_t{UINT64_MAX}, [&](int gap) {
                return std::uint64_t{prices.there[gap]} << 32 | static_cast<Time>(tie(gap) << 24 | gap);
            });
            auto const span = static_cast<Time>(least >> 32);
            float const growth = weight(span, top, 1 / softness) - weight(lines.spans[factory], top, 1 / softness);
            if (factory == 0 || growth < lowest)
            {
                lowest = growth;
                best = {factory, static_cast<int>(least & 0xFFFFFF)};
                best_span = span;
            }
        }
        lines.splice(best, 0, run);
        lines.set_span(best.factory, best_span);
    }

    // Prices an exchange with each job of the other factory. Returns the first that gains most, or any if none gains.
    DSCHED_APART int best_swap(Place own, int other)
    {
        int const count = lines.length(other);
        lines.price->exchanges(lines, own, {other, 0, count}, prices);
        moves += count;
        Time const top = lines.makespan();
        float const steepness = 1 / softness;
        float const ours = weight(lines.spans[own.factory], top, steepness);
        float const theirs = weight(lines.spans[other], top, steepness);
        Team::for_each(count, [=, spans = prices, added = growths](int at) {
            added[at] =
                (weight(spans.here[at], top, steepness) - ours) + (weight(spans.there[at], top, steepness) - theirs);
        });
        // The bits of a negative number are the larger, the lower it is.
        return first_least(count, [added = growths](int at) { return ~bit_cast<std::uint32_t>(added[at]); });
    }
};

struct IteratedGreedy
{
    SearchTables tables;
    Chains chains;
    // The parameters of the same names on the page of `ig`.
    Setting<int> destroyed;
    Setting<float> patience, swap_rate, temperature, softness;
    int lanes;

    explicit IteratedGreedy(Call &call)
        : tables(call), chains(call, tables.shop), destroyed(call.setting<int>("destroyed")),
          patience(call.setting<float>("patience")), swap_rate(call.setting<float>("swap_rate")),
          temperature(call.setting<float>("temperature")), softness(call.setting<float>("softness")),
          lanes(call.lanes())
    {
    }

    Rebuilder workspace(Arena &arena) const
    {
        return {tables, arena};
    }

    // Destroys, rebuilds and descends. Returns the steps taken.
    int iterate(int lane, Rebuilder &search, Rng &rng) const
    {
        int const most = min(tables.shop.jobs, int{Rebuilder::MOST_DESTROYED});
        search.rebuild(rng, clamp(2 + rng.below(2 * destroyed[lane] - 3), 1, most));
        float const idle_limit = patience[lane] * static_cast<float>(tables.shop.jobs);
        float lowest = search.soft_makespan();
        int steps = 1;
        for (int idle = 0; static_cast<float>(idle) < idle_limit && steps < chains.steps[lane]; ++steps)
        {
            if (is_called_off(chains.ticket[lane]))
                break;
            if (tables.shop.factories > 1 && rng.chance(swap_rate[lane]))
                search.try_swap(rng);
            else
                search.rebuild(rng, 1);
            float const value = search.soft_makespan();
            idle = value < lowest - 0.05F ? 0 : idle + 1;
            lowest = min(value, lowest);
        }
        return steps;
    }

    void run(int lane, Rebuilder &search) const
    {
        if (!chains.begin(lane, search.lines))
            return;
        Rng rng(chains.seed[lane]);
        search.softness = softness[lane] * tables.mean_time[0];
        search.moves = 0;
        search.lines.write(chains.current[lane]);
        float accepted = search.soft_makespan();
        for (int steps = 0; steps < chains.steps[lane] && !is_called_off(chains.ticket[lane]);)
        {
            steps += iterate(lane, search, rng);
            if (search.lines.makespan() <= chains.best_cost[lane])
                chains.keep(lane, search.lines);
            float const value = search.soft_makespan();
            if (value - accepted <= temperature[lane] * tables.mean_time[0] * rng.exponential_variate())
            {
                accepted = value;
                search.lines.write(chains.current[lane]);
            }
            else
                search.lines.read({chains.current[lane].data, chains.current.width});
        }
        chains.count_moves(lane, search.moves);
    }
};

} // namespace dsched::flowshop

// The moves of `adaptive-anneal` in a flow shop: a job goes to one of eight neighbouring places, in its own factory or
// another, or swaps with the job there.
#pragma once

#include "core/rng.h"
#include "flowshop/trial.h"

namespace dsched::flowshop
{

class LineMoves
{
  public:
    using Shop = flowshop::Shop;
    static constexpr float PRICED = CHANGES;
    // Machines that start later are priced as such: see `read`.
    static constexpr float IDLE_LEFT = 1;

    Totals totals;

    DSCHED_BOTH LineMoves(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : lines_(shop, tables, arena), places_(arena.take<Place>(shop.jobs)), opening_(arena.take<Time>(shop.machines)),
          spare_(arena.take<Time>(shop.machines)), by_factory_(arena.take<Totals>(shop.factories))
    {
        for (Trial &trial : trials_)
        {
            trial.free = arena.take<Eight>(shop.machines);
            trial.spare = arena.take<Eight>(shop.machines);
        }
    }

    DSCHED_BOTH void read(View<int const> const genes, Weighting const &weights)
    {
        Shop const &shop = lines_.shop;
        lines_.weights = weights;
        lines_.read_jobs(genes);
        // Machines that open late never wait for a release date, and those that open far apart never wait for a job.
        Time const late = weights.postponing ? NEVER / static_cast<Time>(shop.machines) : 0;
        for (int machine = 0; machine < shop.machines; ++machine)
            lines_.row(shop.jobs)[machine] = late * (shop.timing.opens_apart() ? machine + 1 : shop.machines);
        for (int factory = 0; factory < shop.factories; ++factory)
            refresh(factory, 0);
        add_up();
    }

    DSCHED_BOTH void write(View<int> const genes) const
    {
        lines_.write(genes);
    }

    DSCHED_BOTH DSCHED_APART Outcome propose(Rng &rng, float temperature, float transfer_rate)
    {
        float handicap[CHANGES];
        std::uint32_t draws[CHANGES];
        for (std::uint32_t &draw : draws)
            draw = rng.bits() >> 8;
        // Each change has a threshold of its own, so that any of them can be taken.
        DSCHED_ROLLED
        for (int change = 0; change < CHANGES; ++change)
            handicap[change] = temperature * logarithm(1 - as_float(draws[change]) * 0x1p-24F);
        int const count = choose_changes(rng, transfer_rate, handicap);
        float fixed[CHANGES]{};
        for (int one = 0; one < count; ++one)
            trials_[one].begin(lines_);
        if (count == 2 && lines_.weights.needs_loads())
            price_loads(fixed);
        Totals const rest = others(count);
        for (int stride = 1;; stride = min(2 * stride, 8))
        {
            for (int one = 0; one < count; ++one)
                if (!trials_[one].is_done())
                    trials_[one].advance(lines_, stride);
            float price[CHANGES];
            price_all(count, rest, fixed, price);
            int best = 0;
            for (int change = 1; change < CHANGES; ++change)
                best = price[change] + handicap[change] < price[best] + handicap[best] ? change : best;
            if (!(price[best] + handicap[best] <= 0))
                return {};
            if (trials_[0].is_done() && trials_[count - 1].is_done())
            {
                apply(count, best);
                return {true, price[best]};
            }
        }
    }

  private:
    TimedLines lines_;
    // By job: the gap before it.
    Scratch<Place> places_;
    // Two rows of machines to work in.
    Scratch<Time> opening_, spare_;
    Scratch<Totals> by_factory_;
    Trial trials_[2];
    int last_factory_ = 0;

    // Recomputes a line from this position on.
    DSCHED_BOTH DSCHED_APART void refresh(int factory, int from)
    {
        Shop const &shop = lines_.shop;
        Weighting const &weights = lines_.weights;
        Scratch<int> const line = lines_.jobs_of(factory);
        auto const step_at = shop.steps(factory, line);
        copy(opening_, lines_.row(shop.jobs));
        shop.timing.open(opening_, spare_, lines_.length(factory), step_at);
        Scratch<Time> const first_starts = lines_.first_starts.part(Index{factory} * shop.machines, shop.machines);
        Scratch<Time> const last_ends = lines_.last_ends.part(Index{factory} * shop.machines, shop.machines);
        if (line.size == 0)
        {
            copy(first_starts, opening_);
            copy(last_ends, opening_);
        }
        for (int at = from; at < line.size; ++at)
        {
            Scratch<Time> const head = lines_.row(line[at]), before = at > 0 ? lines_.row(line[at - 1]) : opening_;
            if (at > 0 && at < line.size - 1)
                shop.timing.append(head, before, step_at(at));
            else
                shop.timing.append(head, before, step_at(at), [&](int machine, Time start, Time end) {
                    first_starts[machine] = at == 0 ? start : first_starts[machine];
                    last_ends[machine] = at == line.size - 1 ? end : last_ends[machine];
                });
            places_[line[at]] = {factory, at};
        }
        Totals own;
        float slope = weights.needs_loads() ? add_loads(factory, own) : 0;
        for (Index at = line.size - 1; at >= 0; --at)
        {
            int const job = line[at];
            lines_.slope[job] = slope;
            own.add_job(lines_.tables, job, shop.release(job), lines_.end(job));
            bool const late = static_cast<int>(lines_.end(job)) > lines_.tables.due[job];
            slope += weights.flow_time + (late ? weights.tardiness * lines_.tables.weight[job] : 0);
        }
        own.end_squares = own.makespan * own.makespan / static_cast<float>(lines_.factories);
        by_factory_[factory] = own;
    }

    // Returns what it costs if the factory's machines all end one unit later.
    DSCHED_BOTH float add_loads(int factory, Totals &own) const
    {
        int const machines = lines_.shop.machines;
        Scratch<int> const line = lines_.jobs_of(factory);
        Scratch<Time> const loads = lines_.loads.part(Index{factory} * machines, machines);
        fill(loads, 0U);
        for (Index at = 0; at < line.size; ++at)
        {
            View<Time const> const time = lines_.shop.time(factory, line[at]);
            for (int machine = 0; machine < machines; ++machine)
                loads[machine] += time[machine];
        }
        float idle_power = 0;
        for (int number = factory * machines; number < (factory + 1) * machines; ++number)
        {
            own.add_machine(lines_.tables, number, lines_.loads[number],
                            lines_.last_ends[number] - lines_.first_starts[number], share());
            idle_power += lines_.tables.idle_power[number];
        }
        return lines_.weights.idle_energy * idle_power;
    }

    DSCHED_BOTH float share() const
    {
        return 1 / static_cast<float>(lines_.loads.size);
    }

    DSCHED_BOTH void add_up()
    {
        totals = {};
        for (int factory = 0; factory < lines_.factories; ++factory)
        {
            last_factory_ = by_factory_[factory].makespan >= totals.makespan ? factory : last_factory_;
            totals.add(by_factory_[factory]);
        }
    }

    // The factories that no trial changes. Only their maxima and squares are needed.
    DSCHED_BOTH Totals others(int count) const
    {
        Totals rest;
        if (lines_.weights.makespan + lines_.weights.max_workload > 0)
            for (int factory = 0; factory < lines_.factories; ++factory)
                if (factory != trials_[0].factory && factory != trials_[count - 1].factory)
                    rest.add(by_factory_[factory]);
        return rest;
    }

    // The first of eight places among so many, mostly near this one.
    DSCHED_BOTH static int window(Rng &rng, int near, int places)
    {
        int const reach = max(CHANGES, rng.chance(0.5F) ? 0 : 2 * places >> rng.below(4));
        return clamp(near - CHANGES / 2 + rng.below(reach + 1) - reach / 2, 0, max(places - CHANGES, 0));
    }

    // Where the makespan counts, more often a job of the factory that ends last.
    DSCHED_BOTH int pick(Rng &rng) const
    {
        Scratch<int> const last_line = lines_.jobs_of(last_factory_);
        bool const critical = lines_.weights.makespan > 0 && last_line.size > 0 && rng.chance(0.3F);
        return critical ? last_line[rng.below(static_cast<int>(last_line.size))] : rng.below(lines_.shop.jobs);
    }

    // Sets up the trials and returns how many there are. A change that does nothing, or repeats another, is barred.
    DSCHED_BOTH int choose_changes(Rng &rng, float transfer_rate, float (&handicap)[CHANGES])
    {
        int const job = pick(rng);
        int const home = places_[job].factory, from = places_[job].gap;
        int const target = lines_.factories > 1 && rng.chance(transfer_rate) ? rng.other(lines_.factories, home) : home;
        Scratch<int> const line = lines_.jobs_of(target);
        bool const swaps = line.size > 0 && rng.chance(target == home ? 0.3F : 0.7F);
        int const places = static_cast<int>(line.size) + static_cast<int>(target != home && !swaps);
        int const first = window(rng, static_cast<int>(Index{from} * places / lines_.jobs_of(home).size), places);
        Trial &own = trials_[0], &other = trials_[1];
        own.clear(home);
        other.clear(target);
        for (int change = 0; change < CHANGES; ++change)
        {
            int const to = min(first + change, places - 1);
            handicap[change] =
                first + change >= places || (target == home && to == from) ? HUGE_COST : handicap[change];
            own.out[change] = from;
            if (swaps || target == home)
            {
                own.at[change] = swaps ? from : to;
                own.job[change] = swaps ? line[to] : job;
            }
            own.other_at[change] = swaps && target == home ? to : NOWHERE;
            own.other_job[change] = other.job[change] = job;
            other.at[change] = to;
            other.out[change] = swaps ? to : NOWHERE;
        }
        return target == home ? 1 : 2;
    }

    // What the changes add by the work that they take to another factory's machines.
    DSCHED_BOTH DSCHED_APART void price_loads(float (&price)[CHANGES]) const
    {
        Weighting const &weights = lines_.weights;
        Totals const rest = others(2);
        for (int change = 0; change < CHANGES; ++change)
        {
            Totals loaded = rest;
            for (Trial const &trial : trials_)
                price[change] += price_work(trial, change, loaded);
            price[change] += weights.max_workload * (weights.smoothed(loaded.max_workload, loaded.load_squares) -
                                                     weights.smoothed(totals.max_workload, totals.load_squares));
        }
    }

    DSCHED_BOTH float price_work(Trial const &trial, int change, Totals &loaded) const
    {
        Shop const &shop = lines_.shop;
        Weighting const &weights = lines_.weights;
        int const leaves = trial.out[change] == NOWHERE ? shop.jobs : lines_.jobs_of(trial.factory)[trial.out[change]];
        View<Time const> const less = shop.time(trial.factory, leaves);
        View<Time const> const more =
            shop.time(trial.factory, trial.at[change] == NOWHERE ? shop.jobs : trial.job[change]);
        float price = 0;
        for (int machine = 0; machine < shop.machines; ++machine)
        {
            int const number = trial.factory * shop.machines + machine;
            float const added = difference(more[machine], less[machine]), load = as_float(lines_.loads[number]) + added;
            price += added * (weights.work_energy * lines_.tables.power[number] + weights.total_workload -
                              weights.idle_energy * lines_.tables.idle_power[number]);
            loaded.max_workload = max(loaded.max_workload, load);
            loaded.load_squares += share() * load * load;
        }
        return price;
    }

    // A bound on what each change adds to the guide.
    DSCHED_BOTH DSCHED_INLINE void price_all(int count, Totals const &rest, float const (&fixed)[CHANGES],
                                             float (&price)[CHANGES]) const
    {
        Weighting const weights = lines_.weights;
        Trial const &own = trials_[0], &other = trials_[count - 1];
        auto const second = static_cast<float>(count - 1);
        DSCHED_ROLLED
        for (int change = 0; change < CHANGES; ++change)
            price[change] = fixed[change] + own.least[change] + second * other.least[change];
        if (weights.makespan == 0)
            return;
        float const before = weights.smoothed(totals.makespan, totals.end_squares);
        float const each = 1 / static_cast<float>(lines_.factories);
        DSCHED_ROLLED
        for (int change = 0; change < CHANGES; ++change)
        {
            float const one = own.end[change], two = second * other.end[change];
            float const squares = rest.end_squares + each * (one * one + two * two);
            price[change] += weights.makespan * (weights.smoothed(max(rest.makespan, max(one, two)), squares) - before);
        }
    }

    DSCHED_BOTH void apply(int count, int change)
    {
        for (int one = 0; one < count; ++one)
        {
            Trial const &trial = trials_[one];
            if (trial.out[change] != NOWHERE)
                lines_.splice({trial.factory, trial.out[change]}, 1, Run{});
            if (trial.at[change] != NOWHERE)
                lines_.splice({trial.factory, trial.at[change]}, 0, Run{{trial.job[change]}, 1});
            if (trial.other_at[change] != NOWHERE)
                lines_.splice({trial.factory, trial.other_at[change]}, 1, Run{{trial.other_job[change]}, 1});
            refresh(trial.factory, trial.from);
        }
        add_up();
    }
};

} // namespace dsched::flowshop

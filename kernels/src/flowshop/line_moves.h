// The moves of `adaptive-anneal` in a flow shop: a job goes to one of eight neighbouring places, in its own factory or
// another, or swaps with the job there.
//
// Its prices rest on delays passing through a line unchanged, and on objectives that add up over the jobs.
// order_moves.h takes the other shops and objectives.
#pragma once

#include "core/rng.h"
#include "flowshop/trial.h"

namespace dsched::flowshop
{

class LineMoves
{
  public:
    using Shop = flowshop::Shop;
    static constexpr int TEAM = WARP;
    static constexpr float PRICED = CHANGES;
    static constexpr float SHARE = 1;
    static constexpr bool KNOWS_SPEEDS = false;
    // Machines that start later are priced as such: see `read`.
    static constexpr float IDLE_LEFT = 1;

    Totals totals;

    LineMoves(Shop const &shop, ObjectiveTables const &tables, Arena &arena)
        : lines_(shop, tables, arena), places_(arena.take<Place>(shop.jobs)),
          opening_(arena.take<Time>(shop.machines())), spare_(arena.take<Time>(shop.machines())),
          by_factory_(arena.take<Totals>(shop.factories))
    {
        for (Trial &trial : trials_)
        {
            trial.free = {shop, arena};
            trial.spare = {shop, arena};
        }
    }

    void read(View<int const> const genes, Weighting const &weights)
    {
        Shop const &shop = lines_.shop;
        lines_.weights = weights;
        lines_.read_jobs(genes);
        Team::for_each(shop.machines(), [&](int machine) {
            lines_.row(shop.jobs)[machine] = weights.postponing ? shop.late_opening(machine) : 0;
        });
        for (int factory = 0; factory < shop.factories; ++factory)
            Team::once([&] { refresh(factory, 0); });
        add_up();
    }

    void write(View<int> const genes) const
    {
        lines_.write(genes);
    }

    DSCHED_APART Outcome propose(Rng &rng, float temperature, float transfer_rate)
    {
        ByChange<float> handicap;
        ByChange<std::uint32_t> draws;
        for (int const change : OwnChanges{})
            draws[change] = rng.after(change).bits() >> 8;
        rng = rng.after(CHANGES);
        // Each change has a threshold of its own, so that any of them can be taken.
        DSCHED_ROLLED
        for (int const change : OwnChanges{})
            handicap[change] = temperature * logarithm(1 - as_float(draws[change]) * 0x1p-24F);
        int const count = choose_changes(rng, transfer_rate, handicap);
        ByChange<float> fixed{};
        each_trial(count, [&](Trial &trial) { trial.begin(lines_); });
        if (count == 2 && lines_.weights.needs_loads())
            price_loads(fixed);
        Totals const rest = others();
        for (int stride = 1;; stride = min(2 * stride, 8))
        {
            bool all_done = true;
            each_trial(count, [&](Trial &trial) {
                if (!trial.is_done())
                    trial.advance(lines_, stride);
                all_done = all_done && trial.is_done();
            });
            ByChange<float> price, excess;
            price_all(count, rest, fixed, price);
            for (int const change : OwnChanges{})
                excess[change] = price[change] + handicap[change];
            int best = 0;
            float lowest = excess.of(0);
            for (int change = 1; change < CHANGES; ++change)
            {
                float const own = excess.of(change);
                best = own < lowest ? change : best;
                lowest = own < lowest ? own : lowest;
            }
            if (!(lowest <= 0))
                return {};
            if (all_done)
            {
                each_trial(count, [&](Trial const &trial) { apply(trial, best); });
                add_up();
                return {true, price.of(best)};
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

    template <class Visit> DSCHED_INLINE void each_trial(int count, Visit visit)
    {
        DSCHED_UNROLL_ON_CARD
        for (int one = 0; one < 2; ++one)
            if (one < count)
                visit(trials_[one]);
    }

    // Recomputes a line from this position on.
    DSCHED_APART void refresh(int factory, int from)
    {
        Shop const &shop = lines_.shop;
        Weighting const &weights = lines_.weights;
        Scratch<int> const line = lines_.jobs_of(factory);
        auto const step_at = shop.steps(factory, line);
        copy(opening_, lines_.row(shop.jobs));
        shop.timing.open(opening_, spare_, lines_.length(factory), step_at);
        Scratch<Time> const first_starts = lines_.first_starts.part(Index{factory} * shop.machines(), shop.machines());
        Scratch<Time> const last_ends = lines_.last_ends.part(Index{factory} * shop.machines(), shop.machines());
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
            own.add_job(lines_.tables, job, lines_.end(job));
            bool const late = static_cast<int>(lines_.end(job)) > lines_.tables.due[job];
            slope += weights.flow_time +
                     (weights.weighted_flow_time + (late ? weights.tardiness : 0)) * lines_.tables.weight[job];
        }
        own.end_squares = own.makespan * own.makespan / static_cast<float>(lines_.factories);
        by_factory_[factory] = own;
    }

    // Returns what it costs if the factory's machines all end one unit later.
    float add_loads(int factory, Totals &own) const
    {
        int const machines = lines_.shop.machines();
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

    float share() const
    {
        return 1 / static_cast<float>(lines_.loads.size);
    }

    void add_up()
    {
        totals = {};
        for (int factory = 0; factory < lines_.factories; ++factory)
        {
            last_factory_ = by_factory_[factory].makespan >= totals.makespan ? factory : last_factory_;
            totals.add(by_factory_[factory]);
        }
    }

    // The factories that no trial changes. Only their maxima and squares are needed.
    Totals others() const
    {
        Totals rest;
        if (lines_.weights.makespan + lines_.weights.max_workload > 0)
            for (int factory = 0; factory < lines_.factories; ++factory)
                if (factory != trials_[0].factory && factory != trials_[1].factory)
                    rest.add(by_factory_[factory]);
        return rest;
    }

    // The first of eight places among so many, mostly near this one.
    static int window(Rng &rng, int near, int places)
    {
        int const reach = max(CHANGES, rng.chance(0.5F) ? 0 : 2 * places >> rng.below(4));
        return clamp(near - CHANGES / 2 + rng.below(reach + 1) - reach / 2, 0, max(places - CHANGES, 0));
    }

    // Where the makespan counts, more often a job of the factory that ends last.
    int pick(Rng &rng) const
    {
        Scratch<int> const last_line = lines_.jobs_of(last_factory_);
        bool const critical = lines_.weights.makespan > 0 && last_line.size > 0 && rng.chance(0.3F);
        return critical ? last_line[rng.below(static_cast<int>(last_line.size))] : rng.below(lines_.shop.jobs);
    }

    // Sets up the trials and returns how many there are. A change that does nothing, or repeats another, is barred.
    int choose_changes(Rng &rng, float transfer_rate, ByChange<float> &handicap)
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
        for (int const change : OwnChanges{})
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
    DSCHED_APART void price_loads(ByChange<float> &price) const
    {
        Weighting const &weights = lines_.weights;
        Totals const rest = others();
        for (int const change : OwnChanges{})
        {
            Totals loaded = rest;
            DSCHED_UNROLL_ON_CARD
            for (Trial const &trial : trials_)
                price[change] += price_work(trial, change, loaded);
            price[change] += weights.max_workload * (weights.smoothed(loaded.max_workload, loaded.load_squares) -
                                                     weights.smoothed(totals.max_workload, totals.load_squares));
        }
    }

    float price_work(Trial const &trial, int change, Totals &loaded) const
    {
        Shop const &shop = lines_.shop;
        Weighting const &weights = lines_.weights;
        int const leaves = trial.out[change] == NOWHERE ? shop.jobs : lines_.jobs_of(trial.factory)[trial.out[change]];
        View<Time const> const less = shop.time(trial.factory, leaves);
        View<Time const> const more =
            shop.time(trial.factory, trial.at[change] == NOWHERE ? shop.jobs : trial.job[change]);
        float price = 0;
        for (int machine = 0; machine < shop.machines(); ++machine)
        {
            int const number = trial.factory * shop.machines() + machine;
            float const added = difference(more[machine], less[machine]), load = as_float(lines_.loads[number]) + added;
            price += added * (weights.work_energy * lines_.tables.power[number] + weights.total_workload -
                              weights.idle_energy * lines_.tables.idle_power[number]);
            loaded.max_workload = max(loaded.max_workload, load);
            loaded.load_squares += share() * load * load;
        }
        return price;
    }

    // A bound on what each change adds to the guide.
    DSCHED_INLINE void price_all(int count, Totals const &rest, ByChange<float> const &fixed,
                                 ByChange<float> &price) const
    {
        Weighting const weights = lines_.weights;
        Trial const &own = trials_[0], &other = trials_[1];
        auto const second = [count](float value) { return count == 2 ? value : 0; };
        DSCHED_ROLLED
        for (int const change : OwnChanges{})
            price[change] = fixed[change] + own.least[change] + second(other.least[change]);
        if (weights.makespan == 0)
            return;
        float const before = weights.smoothed(totals.makespan, totals.end_squares);
        float const each = 1 / static_cast<float>(lines_.factories);
        DSCHED_ROLLED
        for (int const change : OwnChanges{})
        {
            float const one = own.end[change], two = second(other.end[change]);
            float const squares = rest.end_squares + each * (one * one + two * two);
            price[change] += weights.makespan * (weights.smoothed(max(rest.makespan, max(one, two)), squares) - before);
        }
    }

    void apply(Trial const &trial, int change)
    {
        if (int const out = trial.out.of(change); out != NOWHERE)
            lines_.splice({trial.factory, out}, 1, Run{});
        if (int const at = trial.at.of(change); at != NOWHERE)
            lines_.splice({trial.factory, at}, 0, Run{{trial.job.of(change)}, 1});
        if (int const at = trial.other_at.of(change); at != NOWHERE)
            lines_.splice({trial.factory, at}, 1, Run{{trial.other_job.of(change)}, 1});
        Team::once([&] { refresh(trial.factory, trial.from); });
    }
};

} // namespace dsched::flowshop

// Beams in each lane, each on an open factory of that lane's split, or a walk over splits. For the CPU only.
#pragma once

#include "jobshop/individual.h"
#include "jobshop/split_walk.h"

#include <numeric>

namespace dsched::jobshop
{

// Splits on their way to a target, one in each lane.
template <class Int, class Bool> struct Attempts
{
    // By job, and by factory.
    Table<Int> factory;
    Table<Bool> solved;
    // By operation: when a beam placed it, and on which machine of its factory.
    Table<Int> step, machine;
    // The target, and the tries that are left.
    View<Int> target, tries;
};

struct SplitBeam
{
    Shop shop;
    SetTables tables;
    GraphTables graph;
    LoadTables loads;
    Attempts<int const, bool const> given;
    Table<std::uint32_t const> given_sets;
    // The best schedule's split and makespan.
    Table<int const> best_split;
    Setting<int> best_cost;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    // Further beams, with other weights and wider, on the last open factory of a split.
    Setting<int> retries;
    Attempts<int, bool> attempts;
    Table<std::uint32_t> sets;
    // A solved attempt's schedule; any other gives some valid individual.
    Population<int> found;
    View<float> moves;
    // The call's option.
    int width;
    int lanes;

    explicit SplitBeam(Call &call)
        : shop(call), tables(call, shop), graph(call, shop), loads(call, shop),
          given{call.row_per_lane<int>("attempt.factory", shop.jobs),
                call.row_per_lane<bool>("attempt.solved", shop.factories),
                call.row_per_lane<int>("attempt.step", shop.operations),
                call.row_per_lane<int>("attempt.machine", shop.operations),
                call.flat<int>("attempt.target", call.lanes()),
                call.flat<int>("attempt.tries", call.lanes())},
          given_sets(call.row_per_lane<std::uint32_t>("attempt.solved_sets")),
          best_split(call.row_per_lane<int>("best_split", shop.jobs)), best_cost(call.setting<int>("best_cost")),
          seed(call.setting<std::uint32_t>("seed")), ticket(call.setting<int>("ticket")),
          retries(call.setting<int>("retries")), attempts{call.result<int>("attempt.factory", shop.jobs),
                                                          call.result<bool>("attempt.solved", shop.factories),
                                                          call.result<int>("attempt.step", shop.operations),
                                                          call.result<int>("attempt.machine", shop.operations),
                                                          call.numbers<int>("attempt.target"),
                                                          call.numbers<int>("attempt.tries")},
          sets(call.result<std::uint32_t>("attempt.solved_sets", given_sets.width)),
          found(resulting_population(call, shop)), moves(call.numbers<float>("moves")), width(call.option),
          lanes(call.lanes())
    {
        if (width < 1 || width > 1 << 22)
            throw std::invalid_argument("a beam is from 1 to 4,194,304 wide");
    }

    Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(shop.operations);
    }

    void run(int lane, Scratch<int> const operations) const
    {
        Rng rng(seed[lane]);
        Splitter splitter(shop, tables, attempts.factory[lane], attempts.solved[lane]);
        read_split(splitter.split, given.factory[lane]);
        copy(splitter.fixed, given.solved[lane]);
        copy(attempts.step[lane], given.step[lane]);
        copy(attempts.machine[lane], given.machine[lane]);
        attempts.target[lane] = clamp(best_cost[lane], 0, 1 << 24) - 1;
        attempts.tries[lane] = given.tries[lane];
        moves[lane] = 0;
        copy(sets[lane], given_sets[lane]);
        if (suits_walk(lane) && rng.chance(0.75F))
        {
            walk(lane, rng);
            write_individual(lane, operations);
            return;
        }
        bool outdated = given.target[lane] != attempts.target[lane] || open_factories(lane) == 0;
        for (int beams = 0; beams < MOST_BEAMS && moves[lane] < EFFORT && !is_called_off(ticket[lane]); ++beams)
        {
            if (outdated || attempts.tries[lane] <= 0)
                draw_split(lane, rng, splitter, outdated);
            outdated = false;
            attack(lane, rng, splitter);
            if (open_factories(lane) == 0)
                break;
        }
        write_individual(lane, operations);
    }

  private:
    // A call ends after so many beams or ranked partial schedules, which take some hundredths of a second.
    static constexpr int MOST_BEAMS = 64;
    static constexpr float EFFORT = 1e6F;
    // Retries widen a narrow beam up to this.
    static constexpr int WIDE = 4096;

    // Within 1.5 % of the load bound, beams do better than tabu search.
    bool suits_walk(int lane) const
    {
        View<int const> const times = tables.times.flat();
        int const target = attempts.target[lane];
        return sets.width >= 4 && shop.factories > 1 && shop.jobs <= SolvedSets::MOST_JOBS &&
               target < SolvedSets::LONGEST && static_cast<float>(target) > 1.015F * loads.bound[0] &&
               std::equal(times.data + tables.times.width, times.data + times.size, times.data);
    }

    // Afterwards no factory counts as solved, so that beams begin with a new split.
    void walk(int lane, Rng &rng) const
    {
        Arena arena;
        SolvedSets memory(shop, graph, loads, sets[lane], rng.bits(), ticket[lane], arena);
        SplitWalk(shop, tables, memory, attempts.target[lane])
            .run(rng, attempts.factory[lane], attempts.step[lane], attempts.machine[lane]);
        fill(attempts.solved[lane], false);
        attempts.tries[lane] = 0;
        moves[lane] = static_cast<float>(memory.priced);
    }

    void read_split(View<int> const split, View<int const> const from) const
    {
        for (int job = 0; job < shop.jobs; ++job)
            split[job] = home_from(shop, job, from[job]);
    }

    int open_factories(int lane) const
    {
        View<bool> const solved = attempts.solved[lane];
        return static_cast<int>(std::count(solved.data, solved.data + solved.size, false));
    }

    // The next split mostly keeps what is solved, if two factories are still open. Else it is a neighbour of the best
    // split, or a random one.
    void draw_split(int lane, Rng &rng, Splitter &splitter, bool outdated) const
    {
        int const open = open_factories(lane);
        bool const keeps = !outdated && open > 1 && open < shop.factories && rng.chance(0.9F);
        bool const near = !keeps && rng.chance(0.3F);
        if (!keeps)
        {
            fill(splitter.fixed, false);
            read_split(splitter.split, best_split[lane]);
        }
        splitter.shake(rng, near ? 1 + rng.below(2) : shop.jobs);
        // Goals range from the most even split to any that fits, since long jobs can matter more than loads.
        splitter.balance(rng, static_cast<float>(attempts.target[lane]) * (1 - (near ? 0.01F : 0.04F) * rng.uniform()));
        attempts.tries[lane] = 1;
    }

    void attack(int lane, Rng &rng, Splitter const &splitter) const
    {
        View<bool> const solved = attempts.solved[lane];
        int factory = 0;
        float tightest = -1;
        for (int each = 0; each < shop.factories; ++each)
        {
            auto const [tight, count] = splitter.tightness(each);
            solved[each] = solved[each] || count == 0;
            factory = !solved[each] && tight > tightest ? each : factory;
            tightest = solved[each] ? tightest : max(tightest, tight);
        }
        auto const scale = [&rng] { return power_of_two(2 * rng.uniform() - 1); };
        Weights const weights{1.5F * scale(), scale(), 0.06F * scale()};
        std::vector<int> const jobs = splitter.jobs_in(factory);
        int const count = static_cast<int>(jobs.size());
        int const retry = open_factories(lane) == 1 ? clamp(further(lane) + 1 - max(attempts.tries[lane], 1), 0, 2) : 0;
        int const wide = min(width << 2 * retry, max(width, int{WIDE}));
        solved[factory] = count <= min(splitter.room, int{SetTables::MOST_JOBS}) &&
                          (count <= 8    ? solve<8>(lane, factory, jobs, weights, wide)
                           : count <= 16 ? solve<16>(lane, factory, jobs, weights, wide)
                                         : solve<SetTables::MOST_JOBS>(lane, factory, jobs, weights, wide));
        attempts.tries[lane] = solved[factory] ? 1 + further(lane) : attempts.tries[lane] - 1;
    }

    int further(int lane) const
    {
        return open_factories(lane) == 1 ? at_most(retries[lane], 1 << 30) : 0;
    }

    template <int Jobs> bool solve(int lane, int factory, std::vector<int> const &jobs, Weights weights, int wide) const
    {
        FactoryBeam<Jobs> beam(shop, tables, factory, attempts.target[lane], wide, weights);
        bool const fitted = beam.solve(jobs, ticket[lane], attempts.step[lane], attempts.machine[lane]);
        moves[lane] += static_cast<float>(beam.ranked);
        return fitted;
    }

    void write_individual(int lane, Scratch<int> const operations) const
    {
        View<int> const step = attempts.step[lane];
        std::iota(operations.data, operations.data + operations.size, 0);
        sort(operations, [&](int a, int b) { return std::pair(step[a], a) < std::pair(step[b], b); });
        copy(found.factory[lane], attempts.factory[lane]);
        for (int operation = 0; operation < shop.operations; ++operation)
        {
            found.sequence[lane][operation] = shop.job_of[operations[operation]];
            int const factory = attempts.factory[lane][shop.job_of[operation]], row = shop.row(factory, operation);
            int option = shop.option_count[row] - 1;
            while (option > 0 && shop.option_machine[row][option] % shop.machines != attempts.machine[lane][operation])
                --option;
            found.choice[lane][operation] = option;
        }
    }
};

} // namespace dsched::jobshop

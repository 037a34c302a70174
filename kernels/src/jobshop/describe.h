// What the population of `tabu` keeps of each individual.
#pragma once

#include "jobshop/individual.h"

namespace dsched::jobshop
{

struct Descriptions
{
    // With its sequence in the order of time.
    Population<int> individuals;
    // Each factory's makespan, and a number for the operation before each on its machine; 0 if there is none.
    Table<Time> spans;
    Table<int> before;

    Descriptions(Call &call, Shop const &shop)
        : individuals(resulting_population(call, shop)), spans(call.result<Time>("spans", shop.factories)),
          before(call.result<int>("before", shop.operations))
    {
    }

    void pass_over(int lane, Individual<View<int const>> const one) const
    {
        assign(individuals[lane], one);
        fill(spans[lane], NEVER);
        fill(before[lane], 0);
    }
};

struct Describer
{
    Draft one;
    Schedule schedule;
    // By machine: the number of its last operation so far.
    Scratch<int> latest;

    Describer(Shop const &shop, Arena &arena)
        : one(take_draft(shop, arena)), schedule(shop, arena), latest(arena.take<int>(shop.all_machines()))
    {
    }

    void take(Shop const &shop, Individual<View<int const>> const given)
    {
        read(shop, one, given);
        schedule.decode(shop, one);
    }

    void describe(Shop const &shop, Descriptions const &results, int lane) const
    {
        fill(latest, 0);
        fill(results.spans[lane], 0U);
        for (int at = 0; at < shop.operations; ++at)
        {
            int const operation = schedule.in_time[at], job = shop.job_of[operation];
            Time &span = results.spans[lane][one.factory[job]];
            span = max(span, schedule.end[operation]);
            results.before[lane][operation] = latest[schedule.machine[operation]];
            latest[schedule.machine[operation]] = operation + job + 1;
            one.sequence[at] = job;
        }
        assign(results.individuals[lane], one);
    }
};

// Individuals as they are. It needs no team, so a card takes a whole population at once.
struct Describe
{
    Shop shop;
    Population<int const> given;
    Descriptions results;
    int lanes;

    explicit Describe(Call &call)
        : shop(call), given(given_population(call, shop, {"sequence", "factory", "choice"})), results(call, shop),
          lanes(call.lanes())
    {
    }

    Describer workspace(Arena &arena) const
    {
        return {shop, arena};
    }

    void run(int lane, Describer &describer) const
    {
        describer.take(shop, given[lane]);
        describer.describe(shop, results, lane);
    }
};

} // namespace dsched::jobshop

// New individuals, and the children of two parents.
#pragma once

#include "jobshop/assignment.h"
#include "jobshop/job_order.h"

namespace dsched::jobshop
{

struct LoadTables
{
    // The load bound, the unit in which loads are weighed.
    View<float const> bound;
    // By job and factory: its least work there, per machine.
    Table<float const> work;
    // A sequence in which jobs with more operations left come first, and where each position's level starts.
    View<int const> levels, level_start;

    LoadTables(Call &call, Shop const &shop)
        : bound(call.flat<float>("loads.bound", 1)), work(call.table<float>("loads.work", shop.jobs, shop.factories)),
          levels(call.flat<int>("loads.levels", shop.operations)),
          level_start(call.flat<int>("loads.level_start", shop.operations))
    {
    }
};

struct Nursery
{
    static constexpr int PASSES = 12;

    Shop shop;
    LoadTables tables;
    Draft child;
    Balancer balancer;
    JobOrder job_order;
    // By job.
    Scratch<int> spare;

    Nursery(Shop const &shop, LoadTables const &tables, Arena &arena)
        : shop(shop), tables(tables), child(take_draft(shop, arena)), balancer(shop, arena), job_order(shop, arena),
          spare(arena.take<int>(shop.jobs))
    {
    }

    void shuffle_levels(Rng &rng) const
    {
        for (int at = 0; at < shop.operations; ++at)
        {
            child.sequence[at] = tables.levels[at];
            swap(child.sequence[at], child.sequence[at - rng.below(at - tables.level_start[at] + 1)]);
        }
    }

    // A random sequence by levels, or job by job if that is better. Every job is placed several times over, while the
    // weight shifts from low total work to even loads.
    void build(Rng &rng, int passes, int ticket)
    {
        shuffle_levels(rng);
        for (int job = 0; job < shop.jobs; ++job)
        {
            spare[job] = job;
            child.factory[job] = home_from(shop, job, rng.below(shop.factories));
            for (int operation = shop.first[job]; operation < shop.first[job + 1]; ++operation)
                child.choice[operation] = rng.below(shop.option_count[shop.row(child.factory[job], operation)]);
        }
        rng.shuffle(spare);
        balancer.begin(child);
        float const steepest = 10 + 50 * rng.uniform();
        for (int step = 0, steps = passes * shop.jobs; step < steps && !is_called_off(ticket); ++step)
        {
            float const progress = static_cast<float>(step + 1) / static_cast<float>(steps);
            balancer.replace(spare[step % shop.jobs], Balancer::ANY,
                             (steepest * progress * progress + 1) / tables.bound[0]);
        }
        job_order.offer(child, rng, passes * min(shop.jobs / 2, 30000 / shop.operations), ticket);
    }

    // POX: about half of the jobs that both have in one factory take the mate's order and machines.
    void cross(Rng &rng, Draft const mate) const
    {
        Scratch<int> const from_mate = spare;
        for (int job = 0; job < shop.jobs; ++job)
            from_mate[job] = static_cast<int>(rng.chance(0.5F) && child.factory[job] == mate.factory[job]);
        for (int at = 0, next = 0; at < shop.operations; ++at)
        {
            if (from_mate[shop.job_of[at]] != 0)
                child.choice[at] = mate.choice[at];
            if (from_mate[child.sequence[at]] == 0)
                continue;
            while (from_mate[mate.sequence[next]] == 0)
                ++next;
            child.sequence[at] = mate.sequence[next++];
        }
    }

    // Of a random number of random moves and swaps out of the critical factory, makes the one that promises the least
    // makespan.
    void transfer(Rng &rng, View<int const> const spans)
    {
        constexpr int MOST_COMPARED = 16;
        int const worst = largest_at(spans);
        int leaves = -1, comes = -1, target = 0;
        float lowest = HUGE_COST;
        for (int left = 1 + rng.below(MOST_COMPARED); left > 0; --left)
        {
            int const other = rng.other(shop.factories, worst), job = random_job_in(rng, worst);
            if (job < 0 || !shop.allowed[job][other])
                continue;
            int const partner = random_job_in(rng, other);
            bool const swaps = rng.chance(0.8F) && partner >= 0 && shop.allowed[partner][worst];
            float const gained = (swaps ? tables.work[partner][worst] : 0) - tables.work[job][worst];
            float const added = tables.work[job][other] - (swaps ? tables.work[partner][other] : 0);
            float const promise =
                max(static_cast<float>(spans[worst]) + gained, static_cast<float>(spans[other]) + added) +
                0.5F * (gained + added);
            if (promise >= lowest)
                continue;
            lowest = promise;
            leaves = job;
            comes = swaps ? partner : -1;
            target = other;
        }
        balancer.begin(child);
        if (leaves >= 0)
            balancer.replace(leaves, target, 8 / tables.bound[0]);
        if (comes >= 0)
            balancer.replace(comes, worst, 8 / tables.bound[0]);
    }

    // -1 if the factory has none.
    int random_job_in(Rng &rng, int factory) const
    {
        int count = 0;
        for (int job = 0; job < shop.jobs; ++job)
        {
            spare[count] = job;
            count += static_cast<int>(child.factory[job] == factory);
        }
        return count > 0 ? spare[rng.below(count)] : -1;
    }
};

struct Build
{
    Shop shop;
    LoadTables tables;
    Setting<std::uint32_t> seed;
    Setting<int> ticket, passes;
    Population<int> built;
    int lanes;

    explicit Build(Call &call)
        : shop(call), tables(call, shop), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), passes(call.setting<int>("passes")),
          built(resulting_population(call, shop)), lanes(call.lanes())
    {
    }

    Nursery workspace(Arena &arena) const
    {
        return {shop, tables, arena};
    }

    void run(int lane, Nursery &nursery) const
    {
        Rng rng(seed[lane]);
        nursery.build(rng, clamp(passes[lane], 0, int{Nursery::PASSES}), ticket[lane]);
        assign(built[lane], nursery.child);
    }
};

// A new individual for a free place; else a job transfer or a crossover.
struct Breed
{
    Shop shop;
    LoadTables tables;
    Population<int const> parents, mates;
    // The parent's makespan in each factory.
    Table<int const> spans;
    Setting<bool> parent_is_free, mate_is_free;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    // The parameters `transfer_rate` and `handicap` on the page of `tabu`.
    Setting<float> transfer_rate, mean_handicap;
    Population<int> children;
    // What is added to the parent's makespan when it competes with the children. Moving a job changes most
    // predecessors, so distance cannot detect a repeated split; a random handicap lets worse splits in.
    View<int> handicap;
    int lanes;

    struct Work
    {
        Nursery nursery;
        Draft mate;
    };

    explicit Breed(Call &call)
        : shop(call), tables(call, shop),
          parents(given_population(call, shop, {"parent.sequence", "parent.factory", "parent.choice"})),
          mates(given_population(call, shop, {"mate.sequence", "mate.factory", "mate.choice"})),
          spans(call.row_per_lane<int>("spans", shop.factories)), parent_is_free(call.setting<bool>("parent_is_free")),
          mate_is_free(call.setting<bool>("mate_is_free")), seed(call.setting<std::uint32_t>("seed")),
          ticket(call.setting<int>("ticket")), transfer_rate(call.setting<float>("transfer_rate")),
          mean_handicap(call.setting<float>("handicap")), children(resulting_population(call, shop)),
          handicap(call.numbers<int>("handicap")), lanes(call.lanes())
    {
        // Few lanes breed, and each goes its own way.
        call.constants.team = 1;
    }

    Work workspace(Arena &arena) const
    {
        return {{shop, tables, arena}, take_draft(shop, arena)};
    }

    void run(int lane, Work &work) const
    {
        Rng rng(seed[lane]);
        Nursery &nursery = work.nursery;
        read(shop, nursery.child, parents[lane]);
        if (parent_is_free[lane])
            nursery.build(rng, Nursery::PASSES, ticket[lane]);
        else if (shop.factories > 1 && rng.chance(transfer_rate[lane]))
            nursery.transfer(rng, spans[lane]);
        else if (!mate_is_free[lane])
        {
            read(shop, work.mate, mates[lane]);
            nursery.cross(rng, work.mate);
        }
        assign(children[lane], nursery.child);
        float const mean_time =
            tables.bound[0] * static_cast<float>(shop.all_machines()) / static_cast<float>(shop.operations);
        float const drawn = shop.factories > 1 ? rng.exponential_variate() * mean_handicap[lane] * mean_time : 0;
        handicap[lane] = static_cast<int>(clamp(drawn, 0.0F, 5e7F));
    }
};

} // namespace dsched::jobshop

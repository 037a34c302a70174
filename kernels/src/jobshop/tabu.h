// Tabu search on individuals whose jobs stay in their factories.
#pragma once

#include "core/ticket.h"
#include "jobshop/moves.h"

namespace dsched::jobshop
{

template <bool Lagged> class TabuSearch
{
  public:
    Graph<Lagged> graph;
    MachineMoves machine_moves;
    // A moved operation keeps its machine for 2 iterations and up to this many more. After a jump, its order with
    // those that it passed stays for 2 and up to three eighths as many more.
    int tenure = 0;

    DSCHED_BOTH TabuSearch(Shop const &shop, GraphTables const &tables, Arena &arena)
        : graph(shop, tables, arena), machine_moves(WIDEST, arena), arcs_(arena),
          rests_until_(arena.take<int>(graph.row.size)), path_(arena.take<int>(shop.operations + 2)),
          records_(arena.take<Time>(shop.factories)), best_order_(arena.take<int>(shop.operations)),
          best_option_(arena.take<int>(shop.operations)),
          window_(shop.operations <= 80 * shop.factories ? WIDEST / 2 : WIDEST)
    {
    }

    DSCHED_BOTH void begin(Draft const one, Scratch<int> const operations)
    {
        graph.build(one, operations);
        arcs_.clear();
        fill(rests_until_, 0);
        for (int factory = 0; factory < graph.shop.factories; ++factory)
            keep(factory, graph.end[graph.last_node(factory)]);
        last_ = 0;
    }

    DSCHED_BOTH void leave_all_but(int factory) const
    {
        for (int other = 0; other < records_.size; ++other)
            records_[other] = other == factory ? records_[other] : 0;
    }

    // Works on the factory whose best makespan is the largest. Returns how many moves it priced.
    DSCHED_BOTH DSCHED_APART int iterate(int iteration, Rng &rng)
    {
        if (last_ == 0)
        {
            factory_ = largest_at(records_);
            last_ = graph.last_node(factory_);
        }
        int const length = trace_critical_path(graph, last_, rng.bits(), path_);
        int const first = 1 + clamp(rng.below(length + window_ / 2) - 3 * window_ / 4, 0, max(length - window_, 0));
        int const stop = min(first + window_, length + 1);
        MoveChoice choice(rng, records_[factory_]);
        arcs_.now = iteration;
        for (int at = first; at < stop; ++at)
        {
            offer_jumps<true>(graph, path_, at, arcs_, choice);
            offer_jumps<false>(graph, path_, at, arcs_, choice);
        }
        for (int at = first; at < stop && graph.shop.option_time.width > 1; ++at)
            machine_moves.list(graph, path_[at], rests_until_[path_[at]] > iteration, rng, choice);
        machine_moves.offer(graph, rng.bits(), choice);
        if (!choice.found())
            return 0;
        if (choice.move.option == graph.option[choice.move.node])
            arcs_.forbid_return(graph, choice.move, iteration + 3 + rng.below(3 * tenure / 8 + 1));
        graph.apply(choice.move, factory_);
        rests_until_[choice.move.node] = iteration + 3 + rng.below(tenure + 1);
        last_ = graph.last_node(factory_, rng.below(graph.shop.machines));
        if (graph.end[last_] <= records_[factory_])
        {
            keep(factory_, graph.end[last_]);
            // Another factory may be the critical one now.
            last_ = largest_at(records_) == factory_ ? last_ : 0;
        }
        return choice.priced;
    }

    DSCHED_BOTH void write_best(Draft const one) const
    {
        for (int at = 0; at < graph.shop.operations; ++at)
        {
            int const operation = graph.row[best_order_[at]] % graph.shop.operations;
            one.sequence[at] = graph.shop.job_of[operation];
            one.choice[operation] = best_option_[at];
        }
    }

  private:
    static constexpr int WIDEST = 32;

    DSCHED_BOTH void keep(int factory, Time span) const
    {
        records_[factory] = span;
        for (int at = graph.order_start[factory], stop = graph.order_start[factory + 1]; at < stop; ++at)
            best_option_[at] = graph.option[best_order_[at] = graph.order[at]];
    }

    TabuArcs arcs_;
    Scratch<int> rests_until_, path_;
    // Each factory's best makespan, and the order and options that give those.
    Scratch<Time> records_;
    Scratch<int> best_order_, best_option_;
    // How much of the critical path is priced in one iteration.
    int window_;
    // The factory that is being searched, and its node that ends last; 0 if they are yet to be found.
    int factory_ = 0, last_ = 0;
};

template <bool Lagged> struct Tabu
{
    Shop shop;
    GraphTables tables;
    Population<int const> start;
    Setting<std::uint32_t> seed;
    Setting<int> ticket;
    // With none, an individual is only described. Below that it is passed over, and its makespans are NEVER.
    Setting<int> iterations;
    // Each lane draws its tenure, from this to nearly three times as much.
    Setting<int> tenure;
    // The weight of added work is doubled so many times.
    Setting<float> work_weight, doublings;
    // The best that was found, with its sequence in the order of time.
    Population<int> best;
    // Each factory's makespan, and the node before each operation on its machine.
    Table<Time> spans;
    Table<int> before;
    View<float> moves;
    int lanes;

    struct Work
    {
        Draft one;
        Schedule schedule;
        TabuSearch<Lagged> search;
    };

    explicit Tabu(Call &call)
        : shop(call), tables(call, shop), start(given_population(call, shop, "start")),
          seed(call.setting<std::uint32_t>("seed")), ticket(call.setting<int>("ticket")),
          iterations(call.setting<int>("iterations")), tenure(call.setting<int>("tenure")),
          work_weight(call.setting<float>("work_weight")), doublings(call.setting<float>("doublings")),
          best(resulting_population(call, shop)), spans(call.result<Time>("spans", shop.factories)),
          before(call.result<int>("before", shop.operations)), moves(call.numbers<float>("moves")), lanes(call.lanes())
    {
    }

    DSCHED_BOTH Work workspace(Arena &arena) const
    {
        return {take_draft(shop, arena), {shop, arena}, {shop, tables, arena}};
    }

    DSCHED_BOTH void run(int lane, Work &work) const
    {
        moves[lane] = 0;
        if (iterations[lane] < 0 || is_called_off(ticket[lane]))
        {
            assign(best[lane], start[lane]);
            fill(spans[lane], NEVER);
            fill(before[lane], 0);
            return;
        }
        read(shop, work.one, start[lane]);
        work.schedule.decode(shop, work.one);
        if (iterations[lane] > 0)
            search(lane, work);
        describe(lane, work);
    }

    DSCHED_BOTH void search(int lane, Work &work) const
    {
        Rng rng(seed[lane]);
        float const drawn = static_cast<float>(tenure[lane]) * power_of_two(1.5F * rng.uniform());
        float const weight = 16 * work_weight[lane] * power_of_two(doublings[lane]) + rng.uniform();
        work.search.tenure = static_cast<int>(clamp(drawn, 0.0F, 1e8F));
        work.search.machine_moves.work_weight = static_cast<int>(clamp(weight, 0.0F, 65536.0F));
        work.search.begin(work.one, work.schedule.in_time);
        std::int64_t priced = 0;
        for (int iteration = 0; iteration < iterations[lane] && !is_called_off(ticket[lane]); ++iteration)
            priced += work.search.iterate(iteration, rng);
        moves[lane] = static_cast<float>(priced);
        work.search.write_best(work.one);
        work.schedule.decode(shop, work.one);
    }

    DSCHED_BOTH void describe(int lane, Work &work) const
    {
        Schedule const &schedule = work.schedule;
        Scratch<int> const latest = work.search.graph.last_slot;
        fill(latest, 0);
        fill(spans[lane], 0U);
        for (int at = 0; at < shop.operations; ++at)
        {
            int const operation = schedule.in_time[at], job = shop.job_of[operation];
            Time &span = spans[lane][work.one.factory[job]];
            span = max(span, schedule.end[operation]);
            before[lane][operation] = latest[schedule.machine[operation]];
            latest[schedule.machine[operation]] = work.search.graph.node_of(operation);
            work.one.sequence[at] = job;
        }
        assign(best[lane], work.one);
    }
};

} // namespace dsched::jobshop

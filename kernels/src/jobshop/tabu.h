// Tabu search on individuals whose jobs stay in their factories.
#pragma once

#include "core/ticket.h"
#include "jobshop/describe.h"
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
    static constexpr float LONGEST_TENURE = 32000;

    TabuSearch(Shop const &shop, GraphTables const &tables, Arena &arena)
        : graph(shop, tables, arena), machine_moves(WIDEST, arena), arcs_(arena),
          rests_until_(arena.take<Short>(graph.row.size)), path_(arena.take_narrow<StoredIndex>(shop.operations + 2)),
          records_(arena.take<Time>(shop.factories)),
          best_order_(arena.cold([&] { return arena.take<int>(shop.operations); })),
          best_option_(arena.cold([&] { return arena.take<int>(shop.operations); })),
          window_(shop.operations <= 80 * shop.factories ? WIDEST / 2 : WIDEST)
    {
    }

    void begin(Draft const one, Scratch<int> const operations)
    {
        graph.build(one, operations);
        arcs_.clear();
        fill_together(rests_until_, 0);
        for (int factory = 0; factory < graph.shop.factories; ++factory)
            keep(factory, graph.end[graph.last_node(factory)]);
        last_ = 0;
    }

    void leave_all_but(int factory) const
    {
        Team::for_each(graph.shop.factories,
                       [&](int other) { records_[other] = other == factory ? records_[other] : 0; });
    }

    // Works on the factory whose best makespan is the largest. Returns how many moves it priced.
    DSCHED_APART int iterate(int iteration, Rng &rng)
    {
        if (last_ == 0)
        {
            factory_ = largest_at(records_);
            last_ = graph.last_node(factory_);
        }
        int const now = clock(iteration);
        std::uint32_t const turns = rng.bits();
        int const length = Team::broadcast([&] { return trace_critical_path(graph, last_, turns, path_); });
        int const first = 1 + clamp(rng.below(length + window_ / 2) - 3 * window_ / 4, 0, max(length - window_, 0));
        MoveChoice const choice = cheapest_move(first, min(window_, length + 1 - first), now, rng);
        if (!choice.found())
            return 0;
        Move const move = choice.move;
        int const order_stays = now + 3 + rng.below(3 * tenure / 8 + 1), rests = now + 3 + rng.below(tenure + 1);
        Team::once([&] {
            if (move.option == graph.option[move.node])
                arcs_.forbid_return(graph, move, order_stays);
            rests_until_[move.node] = rests;
        });
        graph.apply(move, factory_);
        last_ = graph.last_node(factory_, rng.below(graph.shop.machines));
        if (graph.end[last_] <= records_[factory_])
        {
            keep(factory_, graph.end[last_]);
            // Another factory may be the critical one now.
            last_ = largest_at(records_) == factory_ ? last_ : 0;
        }
        return Team::sum(choice.priced);
    }

    void write_best(Draft const one) const
    {
        Team::for_each(graph.shop.operations, [&](int at) {
            int const operation = graph.row[best_order_[at]] % graph.shop.operations;
            one.sequence[at] = graph.shop.job_of[operation];
            one.choice[operation] = best_option_[at];
        });
    }

  private:
    static constexpr int WIDEST = 32, EPOCH = 1 << 15;

    // The iteration as the tabu lists count it, in 16 bits. Now and then they are all turned back.
    int clock(int iteration)
    {
        if (iteration > 0 && iteration % EPOCH == 0)
        {
            arcs_.turn_back(EPOCH);
            Team::for_each(static_cast<int>(rests_until_.size),
                           [&](int node) { rests_until_[node] = max(rests_until_[node] - EPOCH, 0); });
        }
        return arcs_.now = iteration % EPOCH;
    }

    // Among those of so many nodes of the critical path. In a team, each member prices those of one.
    DSCHED_INLINE MoveChoice cheapest_move(int first, int count, int now, Rng &rng)
    {
        MoveChoice choice(rng, records_[factory_]);
        Team::for_each(count, [&](int at) {
            offer_jumps<true>(graph, path_, first + at, at * MOVES_OF_NODE, arcs_, choice);
            offer_jumps<false>(graph, path_, first + at, at * MOVES_OF_NODE, arcs_, choice);
        });
        choice.agree();
        if (graph.shop.option_time.width == 1)
            return choice;
        MoveChoice const best_jump = choice;
        std::uint32_t const coins = rng.bits();
        Team::for_each(count, [&](int at) {
            int const node = path_[first + at];
            machine_moves.consider(graph, node, at * MOVES_OF_NODE, rests_until_[node] > now, coins, best_jump, choice);
        });
        machine_moves.offer_listed(graph, coins, choice);
        choice.agree();
        return choice;
    }

    void keep(int factory, Time span) const
    {
        int const first = graph.order_start[factory];
        Team::once([&] { records_[factory] = span; });
        Team::for_each(graph.order_start[factory + 1] - first, [&](int at) {
            best_option_[first + at] = graph.option[best_order_[first + at] = graph.order[first + at]];
        });
    }

    TabuArcs arcs_;
    Scratch<Short> rests_until_;
    Indices path_;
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
    // Of the best that was found.
    Descriptions best;
    View<float> moves;
    int lanes;

    struct Work
    {
        Describer describer;
        TabuSearch<Lagged> search;
    };

    explicit Tabu(Call &call)
        : shop(call), tables(call, shop),
          start(given_population(call, shop, {"start.sequence", "start.factory", "start.choice"})),
          seed(call.setting<std::uint32_t>("seed")), ticket(call.setting<int>("ticket")),
          iterations(call.setting<int>("iterations")), tenure(call.setting<int>("tenure")),
          work_weight(call.setting<float>("work_weight")), doublings(call.setting<float>("doublings")),
          best(call, shop), moves(call.numbers<float>("moves")), lanes(call.lanes())
    {
        call.constants.team = WARP;
    }

    Work workspace(Arena &arena) const
    {
        return {arena.cold([&] { return Describer(shop, arena); }), {shop, tables, arena}};
    }

    void run(int lane, Work &work) const
    {
        bool const is_passed_over = iterations[lane] < 0 || is_called_off(ticket[lane]);
        Team::once([&] {
            moves[lane] = 0;
            if (is_passed_over)
                best.pass_over(lane, start[lane]);
            else
                work.describer.take(shop, start[lane]);
        });
        if (is_passed_over)
            return;
        if (iterations[lane] > 0)
            search(lane, work);
        Team::once([&] { work.describer.describe(shop, best, lane); });
    }

    void search(int lane, Work &work) const
    {
        Rng rng(seed[lane]);
        float const drawn = static_cast<float>(tenure[lane]) * power_of_two(1.5F * rng.uniform());
        float const weight = 16 * work_weight[lane] * power_of_two(doublings[lane]) + rng.uniform();
        work.search.tenure = static_cast<int>(clamp(drawn, 0.0F, float{TabuSearch<Lagged>::LONGEST_TENURE}));
        work.search.machine_moves.work_weight = static_cast<int>(clamp(weight, 0.0F, 65536.0F));
        Draft const one = work.describer.one;
        work.search.begin(one, work.describer.schedule.in_time);
        std::int64_t priced = 0;
        for (int iteration = 0; iteration < iterations[lane] && !is_called_off(ticket[lane]); ++iteration)
            priced += work.search.iterate(iteration, rng);
        work.search.write_best(one);
        Team::once([&] {
            moves[lane] = static_cast<float>(priced);
            work.describer.schedule.decode(shop, one);
        });
    }
};

} // namespace dsched::jobshop

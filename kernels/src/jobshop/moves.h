// The cheapest move of a critical operation, priced from heads and tails.
//
// A price estimates the longest path through the operations that the move shifts. A move that could make a cycle is
// not priced.
#pragma once

#include "core/rng.h"
#include "jobshop/graph.h"

namespace dsched::jobshop
{

// Keeps the cheapest move on offer. A tabu move counts only if its price beats the record, or as a random last resort.
class MoveChoice
{
  public:
    Move move{};
    int priced = 0;

    DSCHED_BOTH MoveChoice(Rng &rng, Time record) : tie_(rng), record_(record)
    {
    }

    DSCHED_BOTH bool found() const
    {
        return move.node != 0;
    }

    // Whether a move at this price or more could be the choice.
    DSCHED_BOTH DSCHED_INLINE bool wants(Time price, std::int64_t surcharge, bool tabu) const
    {
        return level(price, surcharge, tabu) * TIES < key_;
    }

    DSCHED_BOTH DSCHED_INLINE void offer(Move offered, Time price, std::int64_t surcharge, bool tabu)
    {
        std::int64_t const key = level(price, surcharge, tabu) * TIES + tie_(priced++);
        if (key < key_)
        {
            key_ = key;
            move = offered;
        }
    }

  private:
    static constexpr std::int64_t TIES = 1 << TieBreak::BITS, LAST_RESORT = std::int64_t{1} << 50;

    DSCHED_BOTH DSCHED_INLINE std::int64_t level(Time price, std::int64_t surcharge, bool tabu) const
    {
        return tabu && price >= record_ ? LAST_RESORT : price + surcharge;
    }

    TieBreak tie_;
    Time record_;
    std::int64_t key_ = INT64_MAX;
};

// A longest path back from `node`, with a dummy at either end. Returns its length.
DSCHED_BOTH inline int trace_critical_path(Graph const &graph, int node, std::uint32_t coins, Scratch<int> const path)
{
    int length = 0;
    path[0] = 0;
    while (graph.end[node] > 0)
    {
        path[++length] = node;
        Time const coin = coins >> (length & 31) & 1;
        node = graph.end[node - 1] + coin > graph.end[graph.before[node]] ? node - 1 : graph.before[node];
    }
    path[length + 1] = 0;
    return length;
}

// Jumps of the node at `path[at]` within its block, later in time or earlier, that start or end at an end of the block.
// As in the estimate of Balas and Vazacopoulos, the jumped operations are retimed.
template <bool Later>
DSCHED_BOTH DSCHED_INLINE void offer_jumps(Graph const &graph, Scratch<int> const path, int at, bool tabu,
                                           MoveChoice &choice)
{
    constexpr int REACH = 6;
    // Going earlier is going later with time reversed. The path runs back in time.
    constexpr int STEP = Later ? 1 : -1;
    Scratch<Time> const past = Later ? graph.end : graph.tail, future = Later ? graph.tail : graph.end;
    Scratch<int> const behind = Later ? graph.before : graph.after, beyond = Later ? graph.after : graph.before;

    int const node = path[at], machine = graph.machine[node];
    bool const outermost = graph.machine[path[at + STEP]] != machine;
    Time const ready = past[node - STEP], rest = future[node + STEP];
    Time free = past[behind[node]], longest = 0;
    for (int jump = 1; jump <= REACH; ++jump)
    {
        int const other = path[at - jump * STEP];
        if (graph.machine[other] != machine || future[other] <= rest)
            return;
        free = max(free, past[other - STEP]) + graph.time[other];
        longest = max(longest, free + future[other + STEP]);
        if (!outermost && graph.machine[path[at - (jump + 1) * STEP]] == machine)
            continue;
        Time const through = max(free, ready) + graph.time[node] + max(rest, future[beyond[other]]);
        choice.offer({node, graph.option[node], graph.slot[other] - (Later ? 0 : 1)}, max(longest, through), 0, tabu);
    }
}

// The node on another machine. As Mastrolilli and Gambardella show, the best place lies after all that ends before the
// job predecessor does, and before all with a shorter tail than the job successor's.
DSCHED_BOTH DSCHED_INLINE void offer_machine(Graph const &graph, int node, int option, int work_weight, bool tabu,
                                             MoveChoice &choice)
{
    constexpr int SLOTS = 3;
    Time const ready = graph.end[node - 1], rest = graph.tail[node + 1];
    Time const time = graph.tables.times[graph.row[node]][option];
    std::int64_t const surcharge = ((std::int64_t{time} - graph.time[node]) * work_weight + 8) >> 4;
    if (!choice.wants(ready + time + rest, surcharge, tabu))
        return;
    int const machine = graph.shop.option_machine[graph.row[node]][option];
    int slot = graph.tables.queue_start[machine];
    for (int count = graph.last_slot[machine] - slot + 1; count > 1; count -= count / 2)
        slot += graph.end[graph.queue[slot + count / 2]] <= ready ? count / 2 : 0;
    Time free = ready;
    for (int tried = 0; tried < SLOTS; ++tried, ++slot)
    {
        int const next = graph.queue[slot + 1];
        choice.offer({node, option, slot}, free + time + max(rest, graph.tail[next]), surcharge, tabu);
        if (graph.tail[next] <= rest)
            return;
        free = graph.end[next];
    }
}

// A run of the node's other options from a random one. `work_weight` is in sixteenths.
DSCHED_BOTH DSCHED_INLINE void offer_machines(Graph const &graph, int node, int work_weight, bool tabu, Rng &rng,
                                              MoveChoice &choice)
{
    constexpr int MOST_OPTIONS = 4;
    int const others = graph.shop.option_count[graph.row[node]] - 1;
    int other = others > MOST_OPTIONS ? rng.below(others) : 0;
    for (int tried = min(others, MOST_OPTIONS); tried > 0; --tried)
    {
        offer_machine(graph, node, other + static_cast<int>(other >= graph.option[node]), work_weight, tabu, choice);
        other = other + 1 == others ? 0 : other + 1;
    }
}

} // namespace dsched::jobshop

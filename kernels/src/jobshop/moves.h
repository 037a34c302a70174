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
template <class Graph>
DSCHED_BOTH int trace_critical_path(Graph const &graph, int node, std::uint32_t coins, Scratch<int> const path)
{
    int length = 0;
    path[0] = 0;
    while (graph.end[node] > 0)
    {
        path[++length] = node;
        Time const coin = coins >> (length & 31) & 1;
        node = graph.ready(node) + coin > graph.free(node) ? node - 1 : graph.before[node];
    }
    path[length + 1] = 0;
    return length;
}

// Until when one node may not come before another on their machine, since a jump has just turned them round. Pairs
// share the entries of a hash table, which at worst forbids a move for a few iterations.
class TabuArcs
{
  public:
    int now = 0;

    DSCHED_BOTH explicit TabuArcs(Arena &arena) : until_(arena.take<int>(1 << BITS))
    {
    }

    DSCHED_BOTH void clear() const
    {
        fill(until_, 0);
    }

    DSCHED_BOTH DSCHED_INLINE bool forbids(int first, int second) const
    {
        return entry(first, second) > now;
    }

    // To be called before the node jumps.
    template <class Graph> DSCHED_BOTH void forbid_return(Graph const &graph, Move const jump, int until) const
    {
        for (int slot = graph.slot[jump.node] + 1; slot <= jump.slot; ++slot)
            entry(jump.node, graph.queue[slot]) = until;
        for (int slot = jump.slot + 1; slot < graph.slot[jump.node]; ++slot)
            entry(graph.queue[slot], jump.node) = until;
    }

  private:
    static constexpr int BITS = 11;

    DSCHED_BOTH DSCHED_INLINE int &entry(unsigned first, unsigned second) const
    {
        return until_[(first * 0x9E3779B1U + second * 0x85EBCA6BU) >> (32 - BITS)];
    }

    Scratch<int> until_;
};

// Whether this place of the path lies beyond an end of a machine's block.
template <bool Lagged>
DSCHED_BOTH DSCHED_INLINE bool is_past_block(Graph<Lagged> const &graph, Scratch<int> const path, int place,
                                             int machine)
{
    if (path[place] != 0)
        return graph.machine[path[place]] != machine;
    return Lagged && place > 0 && graph.ready(path[place - 1]) > 0;
}

// Jumps of the node at `path[at]` within its block, later in time or earlier. As in the estimate of Balas and
// Vazacopoulos, the jumped operations are retimed.
//
// Without setups, a jump can only shorten the path if it starts or ends at an end of the block. The ends of the path do
// not count as such, unless it begins at a release date.
template <bool Later, bool Lagged>
DSCHED_BOTH DSCHED_INLINE void offer_jumps(Graph<Lagged> const &graph, Scratch<int> const path, int at,
                                           TabuArcs const &arcs, MoveChoice &choice)
{
    constexpr int REACH = 12;
    // Going earlier is going later with time reversed. The path runs back in time.
    constexpr int STEP = Later ? 1 : -1;
    Scratch<Time> const past = Later ? graph.end : graph.tail, future = Later ? graph.tail : graph.end;
    Scratch<int> const behind = Later ? graph.before : graph.after, beyond = Later ? graph.after : graph.before;
    auto const job_past = [&](int one) { return Later ? graph.ready(one) : graph.rest(one); };
    auto const job_future = [&](int one) { return Later ? graph.rest(one) : graph.ready(one); };

    int const node = path[at], machine = graph.machine[node];
    auto const lag = [&](int one, int next) {
        return Later ? graph.lag_between(machine, one, next) : graph.lag_between(machine, next, one);
    };
    bool const any_jump_counts = graph.has_setups() || is_past_block(graph, path, at + STEP, machine);
    bool tabu = false;
    Time const ready = job_past(node), rest = job_future(node);
    int previous = behind[node];
    Time free = past[previous], longest = 0;
    for (int jump = 1; jump <= REACH; ++jump)
    {
        int const other = path[at - jump * STEP];
        if (graph.machine[other] != machine || future[other] <= rest)
            return;
        free = max(free + lag(previous, other), job_past(other)) + graph.time[other];
        previous = other;
        longest = max(longest, free + job_future(other));
        tabu |= Later ? arcs.forbids(other, node) : arcs.forbids(node, other);
        if (!any_jump_counts && !is_past_block(graph, path, at - (jump + 1) * STEP, machine))
            continue;
        Time const through = max(free + lag(other, node), ready) + graph.time[node] +
                             max(rest, lag(node, beyond[other]) + future[beyond[other]]);
        choice.offer({node, graph.option[node], graph.slot[other] - (Later ? 0 : 1)}, max(longest, through), 0, tabu);
    }
}

// Moves of nodes to other machines. As Mastrolilli and Gambardella show, the best place lies after all that ends before
// the job predecessor does, and before all with a shorter tail than the job successor's.
//
// All are listed first and their binary searches then take turns, since each step of one waits for the step before it.
class MachineMoves
{
  public:
    // In sixteenths, what a unit of added work counts against a move, beside a unit of makespan.
    int work_weight = 0;

    DSCHED_BOTH MachineMoves(int nodes, Arena &arena)
        : node_(arena.take<int>(Index{nodes} * MOST_OPTIONS)), option_(arena.take<int>(node_.size)),
          slot_(arena.take<int>(node_.size)), last_slot_(arena.take<int>(node_.size)),
          ready_(arena.take<Time>(node_.size))
    {
    }

    // Lists a run of the node's other options from a random one, if they could beat the choice so far.
    template <class Graph>
    DSCHED_BOTH DSCHED_INLINE void list(Graph const &graph, int node, bool tabu, Rng &rng, MoveChoice const &choice)
    {
        int const row = graph.row[node], others = graph.shop.option_count[row] - 1, present = graph.option[node];
        Time const ready = graph.ready(node), least = ready + graph.rest(node);
        int other = others > MOST_OPTIONS ? rng.below(others) : 0;
        for (int left = min(others, int{MOST_OPTIONS}); left > 0; --left)
        {
            int const option = other + static_cast<int>(other >= present),
                      machine = graph.shop.option_machine[row][option];
            int const first = graph.tables.queue_start[machine], last = graph.last_slot[machine];
            Time const time = graph.tables.times[row][option];
            node_[count_] = tabu ? -node : node;
            option_[count_] = option;
            slot_[count_] = first;
            last_slot_[count_] = last;
            ready_[count_] = ready;
            longest_queue_ = max<Index>(longest_queue_, last - first);
            count_ += static_cast<Index>(choice.wants(least + time, surcharge(graph, node, time), tabu));
            other = other + 1 == others ? 0 : other + 1;
        }
    }

    // Offers what is listed, and clears the list.
    template <class Graph>
    DSCHED_BOTH DSCHED_INLINE void offer(Graph const &graph, std::uint32_t coins, MoveChoice &choice)
    {
        int step = 1;
        while (2 * Index{step} <= longest_queue_)
            step *= 2;
        for (; step > 0; step /= 2)
            for (Index at = 0; at < count_; ++at)
            {
                int const slot = slot_[at], probe = min(slot + step, last_slot_[at]);
                slot_[at] = graph.end[graph.queue[probe]] <= ready_[at] ? probe : slot;
            }
        for (Index at = 0; at < count_; ++at)
            offer_best_slot(graph, at, coins >> (at & 31) & 3, choice);
        count_ = longest_queue_ = 0;
    }

  private:
    static constexpr int MOST_OPTIONS = 4, SLOTS = 3;

    template <class Graph>
    DSCHED_BOTH DSCHED_INLINE std::int64_t surcharge(Graph const &graph, int node, Time time) const
    {
        return ((std::int64_t{time} - graph.time[node]) * work_weight + 8) >> 4;
    }

    template <class Graph>
    DSCHED_BOTH DSCHED_INLINE void offer_best_slot(Graph const &graph, Index at, unsigned coins,
                                                   MoveChoice &choice) const
    {
        int const node = max(node_[at], -node_[at]), first = slot_[at];
        int const machine = graph.shop.option_machine[graph.row[node]][option_[at]];
        Time const rest = graph.rest(node), time = graph.tables.times[graph.row[node]][option_[at]];
        Time free = ready_[at];
        std::uint64_t best = UINT64_MAX;
        // Past the last place that makes no cycle, that one is priced again.
        for (unsigned tried = 0, offset = 0; tried < SLOTS; ++tried)
        {
            int const previous = graph.queue[Index{first} + offset], next = graph.queue[Index{first} + offset + 1];
            Time const start =
                graph.has_setups() ? max(free, graph.end[previous] + graph.lag_between(machine, previous, node)) : free;
            Time const after = max(rest, graph.lag_between(machine, node, next) + graph.tail[next]);
            best = min(best, std::uint64_t{start + after} << 2 | (offset ^ coins));
            Time const goes_on = graph.tail[next] > rest ? ~0U : 0U;
            free = max(free, graph.end[next] & goes_on);
            offset -= goes_on;
        }
        Move const move{node, option_[at], first + static_cast<int>((best & 3) ^ coins)};
        choice.offer(move, static_cast<Time>(best >> 2) + time, surcharge(graph, node, time), node_[at] < 0);
    }

    // A tabu node is listed with a minus sign.
    Scratch<int> node_, option_, slot_, last_slot_;
    Scratch<Time> ready_;
    Index count_ = 0, longest_queue_ = 0;
};

} // namespace dsched::jobshop

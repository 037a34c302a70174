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
// Each move has a number, which breaks ties, so that the order of the offers does not matter.
class MoveChoice
{
  public:
    Move move{};
    int priced = 0;

    MoveChoice(Rng &rng, Time record) : salt_(rng.bits()), record_(record)
    {
    }

    bool found() const
    {
        return move.node != 0;
    }

    // Whether a move at this price or more could be the choice.
    DSCHED_INLINE bool wants(Time price, std::int64_t surcharge, bool tabu) const
    {
        return level(price, surcharge, tabu) << TIE_BITS < key_;
    }

    DSCHED_INLINE void offer(int number, Move offered, Time price, std::int64_t surcharge, bool tabu)
    {
        std::uint64_t const key = level(price, surcharge, tabu) << TIE_BITS | tie(number);
        ++priced;
        if (key < key_)
        {
            key_ = key;
            move = offered;
        }
    }

    // After the members of a team have each been offered their own moves.
    DSCHED_INLINE void agree()
    {
        Team::take_least(key_, move.node, move.option, move.slot);
    }

  private:
    // A surcharge may be negative, down to minus LOWEST.
    static constexpr std::int64_t LOWEST = std::int64_t{1} << 44, LAST_RESORT = 4 * LOWEST;
    static constexpr int TIE_BITS = 16;

    DSCHED_INLINE std::uint64_t level(Time price, std::int64_t surcharge, bool tabu) const
    {
        return tabu && price >= record_ ? LAST_RESORT : LOWEST + price + surcharge;
    }

    // A random permutation of the numbers.
    DSCHED_INLINE Short tie(int number) const
    {
        return static_cast<Short>((number + (salt_ >> TIE_BITS)) * (salt_ | 1));
    }

    std::uint32_t salt_;
    Time record_;
    std::uint64_t key_ = UINT64_MAX;
};

// The numbers of a node's moves begin at this multiple of its place in the window: first its jumps either way, and then
// its other options.
constexpr int REACH = 12, MOST_OPTIONS = 4, MOVES_OF_NODE = 2 * REACH + MOST_OPTIONS;

// A longest path back from `node`, with a dummy at either end. Returns its length.
template <class Graph> int trace_critical_path(Graph const &graph, int node, std::uint32_t coins, Indices const path)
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

    explicit TabuArcs(Arena &arena) : until_(arena.take<Short>(1 << BITS))
    {
    }

    void clear() const
    {
        fill_together(until_, 0);
    }

    // Makes so many iterations ago the new 0.
    void turn_back(int iterations) const
    {
        Team::for_each(1 << BITS, [&](int at) { until_[at] = max(until_[at] - iterations, 0); });
    }

    DSCHED_INLINE bool forbids(int first, int second) const
    {
        return entry(first, second) > now;
    }

    // To be called before the node jumps.
    template <class Graph> void forbid_return(Graph const &graph, Move const jump, int until) const
    {
        for (int slot = graph.slot[jump.node] + 1; slot <= jump.slot; ++slot)
            entry(jump.node, graph.queue[slot]) = until;
        for (int slot = jump.slot + 1; slot < graph.slot[jump.node]; ++slot)
            entry(graph.queue[slot], jump.node) = until;
    }

  private:
    static constexpr int BITS = 11;

    DSCHED_INLINE Short &entry(unsigned first, unsigned second) const
    {
        return until_[(first * 0x9E3779B1U + second * 0x85EBCA6BU) >> (32 - BITS)];
    }

    Scratch<Short> until_;
};

// Whether this place of the path lies beyond an end of a machine's block.
template <bool Lagged>
DSCHED_INLINE bool is_past_block(Graph<Lagged> const &graph, Indices const path, int place, int machine)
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
DSCHED_INLINE void offer_jumps(Graph<Lagged> const &graph, Indices const path, int at, int number, TabuArcs const &arcs,
                               MoveChoice &choice)
{
    // Going earlier is going later with time reversed. The path runs back in time.
    constexpr int STEP = Later ? 1 : -1;
    Lengths const past = Later ? graph.end : graph.tail, future = Later ? graph.tail : graph.end;
    Indices const behind = Later ? graph.before : graph.after, beyond = Later ? graph.after : graph.before;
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
        choice.offer(number + (Later ? 0 : REACH) + jump - 1,
                     {node, graph.option[node], graph.slot[other] - (Later ? 0 : 1)}, max(longest, through), 0, tabu);
    }
}

// Moves of nodes to other machines. As Mastrolilli and Gambardella show, the best place lies after all that ends before
// the job predecessor does, and before all with a shorter tail than the job successor's.
//
// One thread lists all first and lets their binary searches take turns, since each step of one waits for the step
// before it. In a team, each member sees its own moves through.
class MachineMoves
{
  public:
    // In sixteenths, what a unit of added work counts against a move, beside a unit of makespan.
    int work_weight = 0;

    MachineMoves(int nodes, Arena &arena)
        : listed_(arena.take<Candidate>(Team::IS_ONE_THREAD ? nodes * MOST_OPTIONS : 0))
    {
    }

    // Takes up a run of the node's other options from a random one, if they could beat `rival`. `coins` are random
    // bits.
    template <class Graph>
    DSCHED_INLINE void consider(Graph const &graph, int node, int number, bool tabu, std::uint32_t coins,
                                MoveChoice const &rival, MoveChoice &choice)
    {
        int const row = graph.row[node], others = graph.shop.option_count[row] - 1, present = graph.option[node];
        Time const ready = graph.ready(node);
        int other = others > MOST_OPTIONS ? hashed_below(coins, number, others) : 0;
        for (int left = min(others, MOST_OPTIONS); left > 0; --left)
        {
            int const option = other + static_cast<int>(other >= present),
                      machine = graph.shop.option_machine[row][option];
            int const first = graph.tables.queue_start[machine], last = graph.last_slot[machine];
            Time const time = graph.tables.times[row][option];
            Candidate candidate{number + MOVES_OF_NODE - left, node, option, first, last, ready, time, tabu};
            bool const is_wanted = rival.wants(graph.ready_on(machine, node) + time + graph.rest_on(machine, node),
                                               surcharge(graph, node, time), tabu);
            if constexpr (Team::IS_ONE_THREAD)
            {
                listed_[count_] = candidate;
                longest_queue_ = max(longest_queue_, last - first);
                count_ += static_cast<Index>(is_wanted);
            }
            else if (is_wanted)
            {
                for (int step = first_step(last - first); step > 0; step /= 2)
                    narrow_down(graph, candidate, step);
                offer_best_slot(graph, candidate, coins, choice);
            }
            other = other + 1 == others ? 0 : other + 1;
        }
    }

    // Offers what is listed, and clears the list.
    template <class Graph> DSCHED_INLINE void offer_listed(Graph const &graph, std::uint32_t coins, MoveChoice &choice)
    {
        if constexpr (Team::IS_ONE_THREAD)
        {
            for (int step = first_step(longest_queue_); step > 0; step /= 2)
                for (Index at = 0; at < count_; ++at)
                    narrow_down(graph, listed_[at], step);
            for (Index at = 0; at < count_; ++at)
                offer_best_slot(graph, listed_[at], coins, choice);
            count_ = longest_queue_ = 0;
        }
    }

  private:
    static constexpr int SLOTS = 3;

    // A node's move to another machine, after a slot that is yet to be found between `slot` and `last_slot`.
    struct Candidate
    {
        int number, node, option, slot, last_slot;
        Time ready, time;
        bool tabu;
    };

    static DSCHED_INLINE int first_step(int length)
    {
        int step = 1;
        while (2 * step <= length)
            step *= 2;
        return step;
    }

    template <class Graph> static DSCHED_INLINE void narrow_down(Graph const &graph, Candidate &candidate, int step)
    {
        int const slot = candidate.slot, probe = min(slot + step, candidate.last_slot);
        candidate.slot = graph.end[graph.queue[probe]] <= candidate.ready ? probe : slot;
    }

    template <class Graph> DSCHED_INLINE std::int64_t surcharge(Graph const &graph, int node, Time time) const
    {
        return ((std::int64_t{time} - graph.time[node]) * work_weight + 8) >> 4;
    }

    template <class Graph>
    DSCHED_INLINE void offer_best_slot(Graph const &graph, Candidate const &candidate, std::uint32_t all_coins,
                                       MoveChoice &choice) const
    {
        int const node = candidate.node, first = candidate.slot;
        bool const depends_on_machine = graph.has_setups() || graph.has_trips();
        int const machine = depends_on_machine ? graph.shop.option_machine[graph.row[node]][candidate.option] : 0;
        unsigned const coins = all_coins >> (candidate.number % 31) & 3;
        Time const rest = graph.rest(node), time = candidate.time;
        // The present trips decide which places make no cycle, and the new ones what those places cost.
        Time const new_rest = graph.rest_on(machine, node);
        Time free = graph.has_trips() ? graph.ready_on(machine, node) : candidate.ready;
        std::uint64_t best = UINT64_MAX;
        // Past the last place that makes no cycle, that one is priced again.
        for (unsigned tried = 0, offset = 0; tried < SLOTS; ++tried)
        {
            int const previous = graph.queue[Index{first} + offset], next = graph.queue[Index{first} + offset + 1];
            Time const start =
                depends_on_machine ? max(free, graph.end[previous] + graph.lag_between(machine, previous, node)) : free;
            Time const after = max(new_rest, graph.lag_between(machine, node, next) + graph.tail[next]);
            best = min(best, std::uint64_t{start + after} << 2 | (offset ^ coins));
            Time const goes_on = graph.tail[next] > rest ? ~0U : 0U;
            free = max(free, graph.end[next] & goes_on);
            offset -= goes_on;
        }
        Move const move{node, candidate.option, first + static_cast<int>((best & 3) ^ coins)};
        choice.offer(candidate.number, move, static_cast<Time>(best >> 2) + time, surcharge(graph, node, time),
                     candidate.tabu);
    }

    Scratch<Candidate> listed_;
    Index count_ = 0;
    int longest_queue_ = 0;
};

} // namespace dsched::jobshop

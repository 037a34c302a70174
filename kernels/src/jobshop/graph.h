// One job shop solution as a disjunctive graph that a move updates in place.
//
// Operations are nodes, numbered job by job with a dummy before and after each job, so that a node's neighbours in its
// job are the numbers next to it. Node 0 is a dummy, and also stands for no neighbour on a machine. A dummy's paths
// are 0.
#pragma once

#include "jobshop/individual.h"

namespace dsched::jobshop
{

struct GraphTables
{
    // `option_time` with no zeros, since the rules against cycles compare path lengths.
    Table<Time const> times;
    // By how much those times were scaled up, as the lags must be too.
    View<Time const> scale;
    // Where each machine's queue starts, and then the total. It has room for all its options and two dummies.
    View<int const> queue_start;
    // At least the last entry of `queue_start`. It comes as a shape, since the host must know it.
    Index queue_size;

    GraphTables(Call &call, Shop const &shop)
        : times(call.table<Time>("graph.times", shop.option_time.rows, shop.option_time.width)),
          scale(call.flat<Time>("graph.scale", 1)),
          queue_start(call.flat<int>("graph.queue_start", shop.all_machines() + 1)),
          queue_size(call.table<int>("graph.queues").rows)
    {
        call.constants.narrow = call.says("graph.narrow");
    }
};

// The node takes an option, and goes after what is now at `slot` of that machine's queue.
struct Move
{
    int node, option, slot;
};

using Indices = Scratch<StoredIndex>;
using Lengths = Scratch<StoredTime>;

// Without `Lagged`, every lag is 0 and costs no time.
template <bool Lagged> struct Graph
{
    Shop shop;
    GraphTables tables;

    // All by node. `row` is its row of the option tables, and `slot` its index in `queue`.
    Indices row, option, machine, slot, before, after, position;
    Lengths time;
    // Its lags behind the nodes before it in its job and on its machine. A dummy has none.
    Lengths job_lag, machine_lag;
    // The longest path up to the node's end, and the longest from its start.
    Lengths end, tail;

    // A topological order, factory by factory, and where each factory's part starts.
    Indices order, order_start;
    // Each machine's nodes between two zeros, and the slot of its last node.
    Indices queue, last_slot;
    Indices postponed;

    Graph(Shop const &shop, GraphTables const &tables, Arena &arena)
        : shop(shop), tables(tables), row(arena.take_narrow<StoredIndex>(shop.operations + shop.jobs + 1)),
          option(arena.take_narrow<StoredIndex>(row.size)), machine(arena.take_narrow<StoredIndex>(row.size)),
          slot(arena.take_narrow<StoredIndex>(row.size)), before(arena.take_narrow<StoredIndex>(row.size)),
          after(arena.take_narrow<StoredIndex>(row.size)), position(arena.take_narrow<StoredIndex>(row.size)),
          time(arena.take_narrow<StoredTime>(row.size)), job_lag(arena.take_narrow<StoredTime>(Lagged ? row.size : 0)),
          machine_lag(arena.take_narrow<StoredTime>(job_lag.size)), end(arena.take_narrow<StoredTime>(row.size)),
          tail(arena.take_narrow<StoredTime>(row.size)), order(arena.take_narrow<StoredIndex>(shop.operations)),
          order_start(arena.take_narrow<StoredIndex>(shop.factories + 1)),
          queue(arena.take_narrow<StoredIndex>(tables.queue_size)),
          last_slot(arena.take_narrow<StoredIndex>(shop.all_machines())),
          postponed(arena.take_narrow<StoredIndex>(shop.operations + 1))
    {
    }

    int node_of(int operation) const
    {
        return operation + shop.job_of[operation] + 1;
    }

    // When the node's job lets it start, and the longest path after it through its job.
    DSCHED_INLINE Time ready(int node) const
    {
        return end[node - 1] + lag(job_lag, node);
    }

    DSCHED_INLINE Time rest(int node) const
    {
        return tail[node + 1] + lag(job_lag, node + 1);
    }

    // Those two on another machine, which changes the trips to and from the node.
    DSCHED_INLINE Time ready_on(int on, int node) const
    {
        return ready(node) + trip(machine[node - 1], on) - trip(machine[node - 1], machine[node]);
    }

    DSCHED_INLINE Time rest_on(int on, int node) const
    {
        return rest(node) + trip(on, machine[node + 1]) - trip(machine[node], machine[node + 1]);
    }

    // The same by its present machine.
    DSCHED_INLINE Time free(int node) const
    {
        return end[before[node]] + lag(machine_lag, node);
    }

    DSCHED_INLINE Time queued(int node) const
    {
        return tail[after[node]] + lag(machine_lag, after[node]);
    }

    // The lag that two nodes would have as neighbours on a machine. Either may be 0, for none.
    DSCHED_INLINE Time lag_between(int on, int previous, int node) const
    {
        if (!has_setups() || node == 0)
            return 0;
        int const first_row = row[node] / shop.operations * shop.operations;
        int const earlier = previous == 0 ? NO_OPERATION : row[previous] - first_row;
        return tables.scale[0] * shop.timing.machine_lag(on, earlier, row[node] - first_row);
    }

    DSCHED_INLINE bool has_trips() const
    {
        return Lagged && shop.timing.has_trips();
    }

    DSCHED_INLINE bool has_setups() const
    {
        return Lagged && shop.timing.has_setups();
    }

    // Each machine runs its operations in the order of `operations`.
    void build(Draft const one, Scratch<int> const operations)
    {
        fill_together(end, 0U);
        fill_together(tail, 0U);
        fill_together(job_lag, 0U);
        fill_together(machine_lag, 0U);
        fill_together(machine, DEPOT);
        Team::for_each(shop.all_machines(), [&](int each) {
            last_slot[each] = tables.queue_start[each];
            queue[last_slot[each]] = queue[last_slot[each] + 1] = 0;
        });
        Team::once([&] { enter(one, operations); });
        update_paths(0, shop.operations, 0, shop.operations);
    }

    // The node of a factory that ends last; 0 if it has none. The search for it starts at machine number `turn`.
    int last_node(int factory, int turn = 0) const
    {
        auto const node_at = [&](int count) {
            int const on = turn + 1 + count;
            return queue[last_slot[factory * shop.machines + (on < shop.machines ? on : on - shop.machines)]];
        };
        return node_at(first_least(shop.machines, [&](int count) { return ~Time{end[node_at(count)]}; }));
    }

    // The move must make no cycle.
    void apply(Move move, int factory)
    {
        int const node = move.node, previous = queue[move.slot], next = queue[move.slot + 1];
        int const first = next != 0 ? min<int>(position[node], position[next]) : position[node];
        int const last = previous != 0 ? max<int>(position[node], position[previous]) : position[node];
        reorder(node, first, last, max<Time>(rest(node), tail[next]));
        if (move.option == option[node] && move.slot > slot[node])
            --move.slot;
        unlink(node);
        int const on = shop.option_machine[row[node]][move.option], follower = queue[move.slot + 1];
        shift_queue(move.slot + 1, last_slot[on] + 1, 1);
        Team::once([&] { link(move, on, follower); });
        update_paths(first, order_start[factory + 1], order_start[factory], last + 1);
#ifdef DSCHED_CHECKED
        require_consistency();
#endif
    }

  private:
    // A dummy's machine is the depot. No job goes back there.
    DSCHED_INLINE Time trip(int from, int to) const
    {
        return has_trips() && to != DEPOT ? tables.scale[0] * shop.timing.trip(from, to) : 0;
    }

    void enter(Draft const one, Scratch<int> const operations) const
    {
        // Each factory's entry counts up from its start to the next one's.
        fill(order_start, 0);
        for (int job = 0; job < shop.jobs; ++job)
            order_start[one.factory[job] + 1] += shop.first[job + 1] - shop.first[job];
        for (int factory = 0, sum = 0; factory < shop.factories; ++factory)
        {
            int const count = order_start[factory + 1];
            order_start[factory + 1] = sum;
            sum += count;
        }
        for (int at = 0; at < shop.operations; ++at)
        {
            int const operation = operations[at], node = node_of(operation);
            int const factory = one.factory[shop.job_of[operation]];
            row[node] = shop.row(factory, operation);
            if (Lagged)
                job_lag[node] = tables.scale[0] * shop.timing.job_lag(operation);
            position[node] = order_start[factory + 1]++;
            order[position[node]] = node;
            int const chosen = one.choice[operation];
            int const on = shop.option_machine[row[node]][chosen];
            queue[last_slot[on] + 2] = 0;
            link({node, chosen, last_slot[on]}, on, 0);
        }
    }

    // The order is topological, the queues agree with the links, and every path is up to date.
    void require_consistency() const
    {
        for (int at = 0; at < shop.operations; ++at)
        {
            int const node = order[at];
            auto const is_earlier = [&](int other) { return machine[other] < 0 || position[other] < at; };
            if (position[node] != at || !is_earlier(node - 1) || !is_earlier(before[node]) ||
                queue[slot[node]] != node || queue[slot[node] - 1] != before[node] ||
                queue[slot[node] + 1] != after[node] ||
                free(node) != end[before[node]] + lag_between(machine[node], before[node], node) ||
                end[node] != max(ready(node), free(node)) + time[node] ||
                tail[node] != max(rest(node), queued(node)) + time[node])
                std::abort();
        }
    }

    DSCHED_INLINE void set_machine_lag(int on, int node) const
    {
        if (has_setups())
            machine_lag[node] = lag_between(on, before[node], node);
    }

    // Moves the slots from `first` to `last` by one place.
    DSCHED_INLINE void shift_queue(int first, int last, int by) const
    {
        auto const slot_at = [=](int at) { return by < 0 ? first + at : last - at; };
        Team::pass(
            last - first + 1, [&](int at) { return int{queue[slot_at(at)]}; },
            [&](int at, int node) { slot[queue[slot_at(at) + by] = node] = slot_at(at) + by; });
    }

    void unlink(int node) const
    {
        shift_queue(slot[node] + 1, last_slot[machine[node]] + 1, -1);
        Team::once([&] {
            after[before[node]] = after[node];
            before[after[node]] = before[node];
            set_machine_lag(machine[node], after[node]);
            --last_slot[machine[node]];
        });
    }

    // The node goes on this machine before `next`. Its slot must be free.
    void link(Move const move, int on, int next) const
    {
        int const node = move.node, previous = queue[move.slot];
        if (has_trips())
        {
            job_lag[node] += trip(machine[node - 1], on) - trip(machine[node - 1], machine[node]);
            job_lag[node + 1] += trip(on, machine[node + 1]) - trip(machine[node], machine[node + 1]);
        }
        option[node] = move.option;
        machine[node] = on;
        time[node] = tables.times[row[node]][move.option];
        before[node] = previous;
        after[node] = next;
        after[previous] = before[next] = node;
        set_machine_lag(on, node);
        set_machine_lag(on, next);
        ++last_slot[on];
        slot[queue[move.slot + 1] = node] = move.slot + 1;
    }

    // A stable partition of the positions from `first` to `last` round the node, in place of a sort. What ends before
    // its job is ready, or has a tail above `longest_tail`, goes before it. That set holds its own ancestors.
    void reorder(int node, int first, int last, Time longest_tail) const
    {
        Time const earliest = ready(node);
        int const own = position[node];
        auto const get = [&](int at) {
            int const other = order[first + at + static_cast<int>(first + at >= own)];
            return Sifted{
                other, (static_cast<int>(end[other] <= earliest) | static_cast<int>(tail[other] > longest_tail)) != 0};
        };
        // One thread writes to both lists, which spares it a branch. What is wrong is overwritten.
        int const ahead = first + Team::sift(last - first, get, [&](int at, Sifted other, int kept) {
                              if (Team::IS_ONE_THREAD || other.kept)
                                  position[order[first + kept] = other.value] = first + kept;
                              if (Team::IS_ONE_THREAD || !other.kept)
                                  postponed[1 + at - kept] = other.value;
                          });
        Team::once([&] { postponed[0] = node; });
        Team::for_each(last - ahead + 1, [&](int at) { position[order[ahead + at] = postponed[at]] = ahead + at; });
    }

    // A node's end or tail, from those of its neighbours in its job and on its machine.
    struct Longest
    {
        StoredTime &own;
        StoredTime const &in_job, &on_machine;
        Time job_lag, machine_lag, time;

        DSCHED_INLINE StoredTime &cell() const
        {
            return own;
        }

        DSCHED_INLINE StoredTime value() const
        {
            return max(in_job + job_lag, on_machine + machine_lag) + time;
        }
    };

    DSCHED_INLINE Longest end_of(int node) const
    {
        return {end[node], end[node - 1], end[before[node]], lag(job_lag, node), lag(machine_lag, node), time[node]};
    }

    DSCHED_INLINE Longest tail_of(int node) const
    {
        int const next = after[node];
        return {tail[node], tail[node + 1], tail[next], lag(job_lag, node + 1), lag(machine_lag, next), time[node]};
    }

    static DSCHED_INLINE Time lag(Lengths const lags, int node)
    {
        return Lagged ? lags[node] : 0U;
    }

    // The ends of one range of positions, and the tails of another. One thread lets the two take turns while both have
    // work left, since each step of one waits for the step before it.
    void update_paths(Index ahead, Index ends_stop, Index tails_first, Index behind) const
    {
        for (Index both = Team::IS_ONE_THREAD ? min(ends_stop - ahead, behind - tails_first) : 0; both > 0; --both)
        {
            Longest const forward = end_of(order[ahead++]), backward = tail_of(order[--behind]);
            forward.cell() = forward.value();
            backward.cell() = backward.value();
        }
        Team::in_order(static_cast<int>(ends_stop - ahead), [&](int at) { return end_of(order[ahead + at]); });
        Team::in_order(static_cast<int>(behind - tails_first), [&](int at) { return tail_of(order[behind - 1 - at]); });
    }
};

} // namespace dsched::jobshop

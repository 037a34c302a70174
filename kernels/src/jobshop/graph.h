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
    }
};

// The node takes an option, and goes after what is now at `slot` of that machine's queue.
struct Move
{
    int node, option, slot;
};

// Without `Lagged`, every lag is 0 and costs no time.
template <bool Lagged> struct Graph
{
    Shop shop;
    GraphTables tables;

    // All by node. `row` is its row of the option tables, and `slot` its index in `queue`.
    Scratch<int> row, option, machine, slot, before, after, position;
    Scratch<Time> time;
    // Its lags behind the nodes before it in its job and on its machine. A dummy has none.
    Scratch<Time> job_lag, machine_lag;
    // The longest path up to the node's end, and the longest from its start.
    Scratch<Time> end, tail;

    // A topological order, factory by factory, and where each factory's part starts.
    Scratch<int> order, order_start;
    // Each machine's nodes between two zeros, and the slot of its last node.
    Scratch<int> queue, last_slot;
    Scratch<int> postponed;

    DSCHED_BOTH Graph(Shop const &shop, GraphTables const &tables, Arena &arena)
        : shop(shop), tables(tables), row(arena.take<int>(shop.operations + shop.jobs + 1)),
          option(arena.take<int>(row.size)), machine(arena.take<int>(row.size)), slot(arena.take<int>(row.size)),
          before(arena.take<int>(row.size)), after(arena.take<int>(row.size)), position(arena.take<int>(row.size)),
          time(arena.take<Time>(row.size)), job_lag(arena.take<Time>(Lagged ? row.size : 0)),
          machine_lag(arena.take<Time>(job_lag.size)), end(arena.take<Time>(row.size)),
          tail(arena.take<Time>(row.size)), order(arena.take<int>(shop.operations)),
          order_start(arena.take<int>(shop.factories + 1)), queue(arena.take<int>(tables.queue_size)),
          last_slot(arena.take<int>(shop.all_machines())), postponed(arena.take<int>(shop.operations + 1))
    {
    }

    DSCHED_BOTH int node_of(int operation) const
    {
        return operation + shop.job_of[operation] + 1;
    }

    // When the node's job lets it start, and the longest path after it through its job.
    DSCHED_BOTH DSCHED_INLINE Time ready(Index node) const
    {
        return end[node - 1] + (Lagged ? job_lag[node] : 0);
    }

    DSCHED_BOTH DSCHED_INLINE Time rest(Index node) const
    {
        return tail[node + 1] + (Lagged ? job_lag[node + 1] : 0);
    }

    // The same by its machine.
    DSCHED_BOTH DSCHED_INLINE Time free(Index node) const
    {
        return end[before[node]] + (Lagged ? machine_lag[node] : 0);
    }

    DSCHED_BOTH DSCHED_INLINE Time queued(Index node) const
    {
        return tail[after[node]] + (Lagged ? machine_lag[after[node]] : 0);
    }

    // The lag that two nodes would have as neighbours on a machine. Either may be 0, for none.
    DSCHED_BOTH DSCHED_INLINE Time lag_between(int on, int previous, int node) const
    {
        if (!has_setups() || node == 0)
            return 0;
        int const first_row = row[node] / shop.operations * shop.operations;
        int const earlier = previous == 0 ? NO_OPERATION : row[previous] - first_row;
        return tables.scale[0] * shop.timing.machine_lag(on, earlier, row[node] - first_row);
    }

    DSCHED_BOTH DSCHED_INLINE bool has_setups() const
    {
        return Lagged && shop.timing.has_setups();
    }

    // Each machine runs its operations in the order of `operations`.
    DSCHED_BOTH void build(Draft const one, Scratch<int> const operations)
    {
        fill(end, 0U);
        fill(tail, 0U);
        fill(job_lag, 0U);
        fill(machine_lag, 0U);
        fill(machine, -1);
        for (int each = 0; each < shop.all_machines(); ++each)
        {
            last_slot[each] = tables.queue_start[each];
            queue[last_slot[each]] = queue[last_slot[each] + 1] = 0;
        }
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
            link({node, chosen, last_slot[shop.option_machine[row[node]][chosen]]});
        }
        update_paths(0, shop.operations, 0, shop.operations);
    }

    // The node of a factory that ends last; 0 if it has none. The search for it starts at machine number `turn`.
    DSCHED_BOTH int last_node(int factory, int turn = 0) const
    {
        int last = 0;
        Time latest = 0;
        for (int count = 0; count < shop.machines; ++count)
        {
            turn = turn + 1 == shop.machines ? 0 : turn + 1;
            int const node = queue[last_slot[factory * shop.machines + turn]];
            last = end[node] > latest ? node : last;
            latest = max(latest, end[node]);
        }
        return last;
    }

    // The move must make no cycle.
    DSCHED_BOTH void apply(Move move, int factory)
    {
        int const node = move.node, previous = queue[move.slot], next = queue[move.slot + 1];
        int const first = next != 0 ? min(position[node], position[next]) : position[node];
        int const last = previous != 0 ? max(position[node], position[previous]) : position[node];
        reorder(node, first, last, max(rest(node), tail[next]));
        if (move.option == option[node] && move.slot > slot[node])
            --move.slot;
        unlink(node);
        link(move);
        update_paths(first, order_start[factory + 1], order_start[factory], last + 1);
#ifdef DSCHED_CHECKED
        require_consistency();
#endif
    }

  private:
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

    DSCHED_BOTH DSCHED_INLINE void set_machine_lag(int on, int node) const
    {
        if (has_setups())
            machine_lag[node] = lag_between(on, before[node], node);
    }

    DSCHED_BOTH void unlink(int node) const
    {
        after[before[node]] = after[node];
        before[after[node]] = before[node];
        set_machine_lag(machine[node], after[node]);
        int const last = last_slot[machine[node]]--;
        for (int at = slot[node]; at <= last; ++at)
            slot[queue[at] = queue[at + 1]] = at;
    }

    DSCHED_BOTH void link(Move const move) const
    {
        int const node = move.node;
        option[node] = move.option;
        machine[node] = shop.option_machine[row[node]][move.option];
        time[node] = tables.times[row[node]][move.option];
        before[node] = queue[move.slot];
        after[node] = queue[move.slot + 1];
        after[before[node]] = before[after[node]] = node;
        set_machine_lag(machine[node], node);
        set_machine_lag(machine[node], after[node]);
        for (int at = ++last_slot[machine[node]]; at > move.slot; --at)
            slot[queue[at + 1] = queue[at]] = at + 1;
        slot[queue[move.slot + 1] = node] = move.slot + 1;
    }

    // A stable partition of the positions from `first` to `last` round the node, in place of a sort. What ends before
    // its job is ready, or has a tail above `longest_tail`, goes before it. That set holds its own ancestors.
    DSCHED_BOTH void reorder(int node, int first, int last, Time longest_tail) const
    {
        Time const earliest = ready(node);
        int ahead = first, behind = 1;
        postponed[0] = node;
        for (int at = first; at <= last; ++at)
        {
            int const other = order[at];
            int const stays = static_cast<int>(end[other] <= earliest) | static_cast<int>(tail[other] > longest_tail);
            int const counts = static_cast<int>(other != node);
            order[ahead] = postponed[behind] = other;
            position[other] = ahead;
            ahead += stays & counts;
            behind += (1 - stays) & counts;
        }
        for (int at = 0; at < behind; ++at)
            position[order[ahead + at] = postponed[at]] = ahead + at;
    }

    // The ends of one range of positions, and the tails of another. The two take turns while both have work left,
    // since each step of one waits for the step before it.
    DSCHED_BOTH void update_paths(Index ahead, Index ends_stop, Index tails_first, Index behind) const
    {
        auto const forward = [this](Index node) { end[node] = max(ready(node), free(node)) + time[node]; };
        auto const backward = [this](Index node) { tail[node] = max(rest(node), queued(node)) + time[node]; };
        for (Index both = min(ends_stop - ahead, behind - tails_first); both > 0; --both)
        {
            forward(order[ahead++]);
            backward(order[--behind]);
        }
        while (ahead < ends_stop)
            forward(order[ahead++]);
        while (behind > tails_first)
            backward(order[--behind]);
    }
};

} // namespace dsched::jobshop

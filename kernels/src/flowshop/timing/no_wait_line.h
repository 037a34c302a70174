// The order of one line under `NoWait`, which is a travelling salesman's tour over the delays. For the CPU only.
//
// An iterated local search lets two neighbouring stretches of the tour change places. It tries only the arcs that are
// cheap by the reduced costs of the assignment problem, which nearly all arcs of a good tour are.
#pragma once

#include "core/reduced_costs.h"
#include "core/rng.h"
#include "core/ticket.h"
#include "flowshop/line_task.h"
#include "flowshop/timing/no_wait_delays.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace dsched::flowshop
{

class Tour
{
  public:
    // The nodes in the order of the tour, and by how much it has become longer.
    View<int> order;
    std::int64_t length = 0;
    float moves = 0;

    Tour(Table<std::int64_t> const costs, Arena &arena)
        : order(arena.take<int>(costs.rows)), costs_(costs), size_(static_cast<int>(costs.rows)),
          choices_(min(8, size_ - 1)), place_(arena.take<int>(size_)),
          cheapest_(arena.take<int>(Index{size_} * choices_)), waiting_(size_)
    {
        for (int node = 0; node < size_; ++node)
        {
            std::iota(waiting_.begin(), waiting_.end(), 0);
            std::partial_sort(waiting_.begin(), waiting_.begin() + choices_, waiting_.end(), [&](int a, int b) {
                return std::pair(costs[node][a], a) < std::pair(costs[node][b], b);
            });
            std::copy_n(waiting_.begin(), choices_, cheapest(node).data);
            order[node] = place_[node] = node;
        }
    }

    // The mean step from one of a node's cheapest arcs to the next.
    float spacing() const
    {
        float sum = 0;
        for (int node = 0; node < size_; ++node)
            sum += static_cast<float>(costs_[node][cheapest(node)[choices_ - 1]]);
        return sum / static_cast<float>(cheapest_.size);
    }

    void assign(View<int> const nodes, std::int64_t new_length)
    {
        copy(order, nodes);
        for (int at = 0; at < size_; ++at)
            place_[order[at]] = at;
        length = new_length;
    }

    // Makes moves at the nodes that are waiting, until none shortens the tour.
    DSCHED_APART void descend()
    {
        while (!waiting_.empty())
        {
            int const node = waiting_.back();
            waiting_.pop_back();
            improve(node);
        }
    }

    // Some moves along cheap arcs, each from where the last one ended, whatever they cost.
    DSCHED_APART void kick(Rng &rng, int count)
    {
        for (int a = rng.below(size_), tries = 8 * count; count > 0 && tries > 0; --tries)
        {
            int const b = before(cheapest(a)[rng.below(choices_)]), c = before(cheapest(b)[rng.below(choices_)]);
            if (!is_in_order(a, b, c))
                continue;
            move(a, b, c);
            a = c;
            --count;
        }
    }

  private:
    View<int> cheapest(int node) const
    {
        return cheapest_.part(Index{node} * choices_, choices_);
    }

    int before(int node) const
    {
        return order[(place_[node] == 0 ? size_ : place_[node]) - 1];
    }

    int after(int node) const
    {
        return order[place_[node] + 1 == size_ ? 0 : place_[node] + 1];
    }

    bool is_in_order(int a, int b, int c) const
    {
        return static_cast<int>(place_[a] < place_[b]) + static_cast<int>(place_[b] < place_[c]) +
                   static_cast<int>(place_[c] < place_[a]) ==
               2;
    }

    // What `from` saves if it leads to the node after `other`.
    std::int64_t saving(int from, int other) const
    {
        return costs_[from][after(from)] - costs_[from][after(other)];
    }

    // The stretch after `a` up to `b` changes places with the one after `b` up to `c`.
    void move(int a, int b, int c)
    {
        length -= saving(a, b) + saving(b, c) + saving(c, a);
        waiting_.insert(waiting_.end(), {a, b, c});
        int cuts[] = {place_[a] + 1, place_[b] + 1, place_[c] + 1};
        std::sort(cuts, cuts + 3);
        std::rotate(order.data + cuts[0], order.data + cuts[1], order.data + cuts[2]);
        for (int at = cuts[0]; at < cuts[2]; ++at)
            place_[order[at]] = at;
    }

    void improve(int a)
    {
        for (int first = 0; first < choices_; ++first)
        {
            int const b = before(cheapest(a)[first]);
            std::int64_t const one = saving(a, b);
            for (int second = 0; one > 0 && second < choices_; ++second)
            {
                int const c = before(cheapest(b)[second]);
                std::int64_t const two = one + saving(b, c);
                if (two <= 0)
                    break;
                moves += 1;
                if (is_in_order(a, b, c) && two + saving(c, a) > 0)
                {
                    move(a, b, c);
                    return;
                }
            }
        }
    }

    Table<std::int64_t> costs_;
    int size_, choices_;
    View<int> place_, cheapest_;
    std::vector<int> waiting_;
};

// It makes 16 kicks for each unit of the task's width, and cools meanwhile.
inline void reorder(NoWait /*rule*/, LineTask &task, Arena &arena)
{
    if (!Delays::fits(task.shop, task.fast))
        return;
    Delays delays(task.shop, task.fast);
    delays.move_to(task.factory);
    // The last node is no job.
    Index const size = task.line.size + 1;
    View<int> const jobs = arena.take<int>(size), current = arena.take<int>(size), best = arena.take<int>(size);
    copy(jobs, task.line);
    jobs[size - 1] = task.shop.jobs;
    Table<std::int64_t> const costs{arena.take<std::int64_t>(size * size).data, size, size};
    for (Index from = 0; from < size; ++from)
        for (Index to = 0; to < size; ++to)
            costs[from][to] = from == to ? std::int64_t{1} << 45 : delays.delay(jobs[from], jobs[to]);
    reduce_costs(costs, task.ticket);

    Tour tour(costs, arena);
    tour.descend();
    copy(current, tour.order);
    copy(best, tour.order);
    std::int64_t length = tour.length, least = tour.length;
    Rng rng(bit_cast<std::uint32_t>(task.random));
    int const kicks = 16 * task.width;
    float const hot = 1.5F * tour.spacing();
    for (int kick = 0; kick < kicks && !is_called_off(task.ticket); ++kick)
    {
        tour.kick(rng, 2 + rng.below(2));
        tour.descend();
        float const temperature = hot * static_cast<float>(kicks - kick) / static_cast<float>(kicks);
        if (static_cast<float>(tour.length - length) > temperature * rng.exponential_variate())
            tour.assign(current, length);
        else
        {
            copy(current, tour.order);
            length = tour.length;
        }
        if (length < least)
        {
            copy(best, current);
            least = length;
        }
    }
    task.moves += tour.moves;
    Index const end = std::find(best.data, best.data + size, size - 1) - best.data;
    for (Index at = 0; at < task.line.size; ++at)
        task.line[at] = jobs[best[(end + 1 + at) % size]];
}

} // namespace dsched::flowshop

// The CPU's twins of dsched_jax/kernels/fronts.py. A lane holds a whole population's keys, objective by objective.
#pragma once

#include "core/arena.h"
#include "core/call.h"

#include <cmath>
#include <cstring>

namespace dsched
{

// Sorts indices stably by one key after another, the least significant first.
class RadixSort
{
  public:
    View<int> order;

    RadixSort(Index size, Arena &arena)
        : order(arena.take<int>(size)), next_(arena.take<int>(size)), starts_(arena.take<int>((1 << BITS) + 1))
    {
    }

    void reset() const
    {
        for (int at = 0; at < order.size; ++at)
            order[at] = at;
    }

    template <class Keys> void by(Keys const key)
    {
        Index const size = order.size;
        int least = key[0], most = key[0];
        for (Index at = 0; at < size; ++at)
        {
            least = min<int>(least, key[at]);
            most = max<int>(most, key[at]);
        }
        std::uint64_t const range = static_cast<Time>(most) - static_cast<Time>(least);
        for (int shift = 0; range >> shift > 0; shift += BITS)
        {
            View<int> const starts = starts_.part(0, min<Index>(starts_.size, static_cast<Index>(range >> shift) + 2));
            View<int> const from = order, to = next_;
            auto const digit = [=](int index) {
                return (static_cast<Time>(key[index]) - static_cast<Time>(least)) >> shift & ((1 << BITS) - 1);
            };
            fill(starts, 0);
            for (int at = 0; at < size; ++at)
                ++starts[digit(at) + 1];
            for (Index at = 1; at < starts.size; ++at)
                starts[at] += starts[at - 1];
            for (Index at = 0; at < size; ++at)
                to[starts[digit(from[at])]++] = from[at];
            swap(order, next_);
        }
    }

  private:
    static constexpr int BITS = 11;

    View<int> next_, starts_;
};

// The stable order of the individuals by their first key, then their second, and so on.
struct Lexsort
{
    Table<int const> keys;
    Table<int> orders;
    int lanes;

    explicit Lexsort(Call &call)
        : keys(call.row_per_lane<int>("keys")), orders(call.result<int>("result")), lanes(call.lanes())
    {
    }

    RadixSort workspace(Arena &arena) const
    {
        return {orders.width, arena};
    }

    void run(int lane, RadixSort &sort) const
    {
        sort.reset();
        for (Index column = keys.width - orders.width; column >= 0; column -= orders.width)
            sort.by(keys[lane].part(column, orders.width));
        copy(orders[lane], sort.order);
    }
};

// The ranks of points that come in lexicographic order, so that none dominates an earlier one. A point's rank is found
// by bisection over the fronts so far. With two objectives, only a front's latest point need be asked.
struct Ranks
{
    Table<int const> keys;
    Table<int> ranks;
    int lanes;

    struct Work
    {
        // Each front's latest point, and the one before each point in its front.
        Scratch<int> latest, earlier;
    };

    explicit Ranks(Call &call)
        : keys(call.row_per_lane<int>("keys")), ranks(call.result<int>("result")), lanes(call.lanes())
    {
    }

    Work workspace(Arena &arena) const
    {
        return {arena.take<int>(ranks.width), arena.take<int>(ranks.width)};
    }

    bool is_dominated(View<int const> const key, Work const work, int front, int point) const
    {
        Index const size = ranks.width;
        if (key.size == 2 * size)
            return key[size + work.latest[front]] <= key[size + point];
        for (int other = work.latest[front]; other >= 0; other = work.earlier[other])
        {
            Index column = size;
            while (column < key.size && key[column + other] <= key[column + point])
                column += size;
            if (column >= key.size)
                return true;
        }
        return false;
    }

    void run(int lane, Work const work) const
    {
        View<int const> const key = keys[lane];
        View<int> const rank = ranks[lane];
        int fronts = 0;
        for (int point = 0; point < rank.size; ++point)
        {
            bool repeats = point > 0;
            for (Index column = 0; repeats && column < key.size; column += rank.size)
                repeats = key[column + point] == key[column + point - 1];
            if (repeats)
            {
                rank[point] = rank[point - 1];
                continue;
            }
            int low = 0;
            for (int left = fronts; left > 0; left /= 2)
                low += is_dominated(key, work, low + (left - 1) / 2, point) ? (left + 1) / 2 : 0;
            work.earlier[point] = low < fronts ? work.latest[low] : -1;
            work.latest[low] = point;
            fronts = max(fronts, low + 1);
            rank[point] = low;
        }
    }
};

// `standing` for two objectives. In the order of the first, a front's points follow one another in the second too, so
// one sort gives the ranks and both neighbours of each point.
struct Standing
{
    Table<int const> keys;
    Table<float const> values;
    Table<int> orders, leaders;
    int lanes;

    struct Front
    {
        int first, latest;
    };

    struct Work
    {
        RadixSort sort;
        // By front, and the second key of its latest point.
        Scratch<Front> fronts;
        Scratch<int> lowest;
        // By point. A point without a neighbour on one side has itself there.
        Scratch<int> rank, earlier, later, crowded;
    };

    explicit Standing(Call &call)
        : keys(call.row_per_lane<int>("keys")), values(call.row_per_lane<float>("values", keys.width)),
          orders(call.result<int>("order", keys.width / 2)), leaders(call.result<int>("leaders", 1)),
          lanes(call.lanes())
    {
    }

    Work workspace(Arena &arena) const
    {
        Index const size = orders.width;
        return {{size, arena},         arena.take<Front>(size), arena.take<int>(size), arena.take<int>(size),
                arena.take<int>(size), arena.take<int>(size),   arena.take<int>(size)};
    }

    // Returns the number of fronts. A repeated point gets no neighbours, and the complement of its rank.
    static int link(View<int const> const one, View<int const> const two, Work const &work)
    {
        int count = 0;
        for (int at = 0, previous = 0, low = 0; at < one.size; ++at)
        {
            int const point = work.sort.order[at], key = two[point];
            if (at > 0 && key == two[previous] && one[point] == one[previous])
            {
                work.rank[point] = ~low;
                continue;
            }
            low = 0;
            for (int left = count; left > 0; left /= 2)
                low += -static_cast<int>(work.lowest[low + (left - 1) / 2] <= key) & (left + 1) / 2;
            if (low == count)
                work.fronts[count++] = {point, point};
            work.earlier[point] = work.fronts[low].latest;
            work.later[work.fronts[low].latest] = point;
            work.later[point] = work.fronts[low].latest = previous = point;
            work.lowest[low] = key;
            work.rank[point] = low;
        }
        return count;
    }

    static float share(View<float const> const value, int low, int high, int least, int most)
    {
        float const span = value[most] - value[least];
        return span > 0 ? (value[high] - value[low]) / span : 0;
    }

    void run(int lane, Work &work) const
    {
        auto const size = static_cast<int>(orders.width);
        work.sort.reset();
        work.sort.by(keys[lane].from(size));
        work.sort.by(keys[lane].part(0, size));
        int const count = link(keys[lane].part(0, size), keys[lane].from(size), work);
        int leading = 0;
        for (int point = 0; point < size; ++point)
        {
            float room = 0;
            if (int const rank = work.rank[point]; rank < 0)
                work.rank[point] = min(~rank + count, size - 1);
            else if (int const before = work.earlier[point], after = work.later[point];
                     before == point || after == point)
                room = INFINITY;
            else
                room = share(values[lane], before, after, work.fronts[rank].first, work.fronts[rank].latest) +
                       share(values[lane].from(size), after, before, work.fronts[rank].latest, work.fronts[rank].first);
            int bits = INT32_MAX;
            if (!std::isnan(room))
                memcpy(&bits, &room, sizeof bits);
            work.crowded[point] = -((bits & INT32_MAX) >> 10);
            leading += static_cast<int>(work.rank[point] == 0);
        }
        work.sort.reset();
        work.sort.by(work.crowded);
        work.sort.by(work.rank);
        copy(orders[lane], work.sort.order);
        leaders[lane][0] = leading;
    }
};

} // namespace dsched

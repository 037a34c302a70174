// The twins of dsched_jax/kernels/genes.py: moves and crossovers on one row of genes.
#pragma once

#include "core/arena.h"
#include "core/call.h"
#include "core/rng.h"

namespace dsched::genes
{

// Copies between two arrays that do not overlap. A GPU would run `memcpy` byte by byte.
template <class From> DSCHED_INLINE void copy_row(View<int> const to, From const from)
{
    if constexpr (ON_CARD)
        copy(to, from);
    else
        memcpy(to.part(0, from.size).data, from.data, from.size * sizeof(int));
}

// Some rows of a table of integers, in 32 bits.
template <class Gene> struct RowsAt
{
    Table<Gene const> table;
    Setting<int> indices;
    Table<int> results;
    int lanes;

    explicit RowsAt(Call &call)
        : table(call.table<Gene>("table")), indices(call.setting<int>("index")),
          results(call.result<int>("result", table.width)), lanes(call.lanes())
    {
    }

    static int workspace(Arena & /*arena*/)
    {
        return 0;
    }

    void run(int lane, int /*work*/) const
    {
        copy(results[lane], table[at_most(indices[lane], static_cast<int>(table.rows) - 1)]);
    }
};

struct Rearrange
{
    static constexpr int SWAP = 0, INSERT = 1, REVERSE = 2;

    Table<int const> rows;
    Setting<int> kinds, firsts, seconds;
    Table<int> results;
    int lanes;

    explicit Rearrange(Call &call)
        : rows(call.row_per_lane<int>("genes")), kinds(call.setting<int>("kind")), firsts(call.setting<int>("first")),
          seconds(call.setting<int>("second")), results(call.result<int>("result", rows.width)), lanes(call.lanes())
    {
    }

    static int workspace(Arena & /*arena*/)
    {
        return 0;
    }

    void run(int lane, int /*work*/) const
    {
        View<int const> const genes = rows[lane];
        View<int> const result = results[lane];
        int const size = static_cast<int>(genes.size), kind = kinds[lane];
        int const first = at_most(firsts[lane], size - 1), second = at_most(seconds[lane], size - 1);
        int const low = min(first, second), high = max(first, second);
        copy_row(result, genes);
        if (kind == SWAP)
            swap(result[first], result[second]);
        else if (kind == INSERT)
        {
            int const forwards = static_cast<int>(first < second);
            copy_row(result.from(low + 1 - forwards), genes.part(low + forwards, high - low));
            result[second] = genes[first];
        }
        else if (kind == REVERSE)
        {
            for (int at = low; at <= high; ++at)
                result[at] = genes[low + high - at];
        }
        else
        {
            // A rotation, which takes the gene at `first` to `second`.
            int const steps = (second - first + size) % size;
            copy_row(result.from(steps), genes.part(0, size - steps));
            copy_row(result, genes.from(size - steps));
        }
    }
};

// Writes `value(at)` for each position whose `wanted(at)` is 1, in order, and returns how many there are.
//
// An unwanted value is written too and then overwritten, which avoids a branch. Eight are read before any is written,
// since some CPUs hold every read back until they know where the write before it goes.
template <class Value, class Wanted>
DSCHED_INLINE int compact(Scratch<int> const to, int size, Value value, Wanted wanted)
{
    constexpr int BLOCK = 8;
    int count = 0, at = 0;
    for (; at + BLOCK <= size; at += BLOCK)
    {
        int values[BLOCK], steps[BLOCK];
        DSCHED_UNROLL
        for (int next = 0; next < BLOCK; ++next)
        {
            values[next] = value(at + next);
            steps[next] = wanted(at + next);
        }
        DSCHED_UNROLL
        for (int next = 0; next < BLOCK; ++next)
        {
            to[count] = values[next];
            count += steps[next];
        }
    }
    for (; at < size; ++at)
    {
        to[count] = value(at);
        count += wanted(at);
    }
    return count;
}

// Lists the marked positions, and returns how many there are.
DSCHED_INLINE int list_marked(Scratch<int> const places, View<bool const> const marked)
{
    return compact(
        places, static_cast<int>(marked.size), [](int at) { return at; },
        [&](int at) { return static_cast<int>(marked[at]); });
}

struct Pick
{
    Table<bool const> marks;
    Setting<std::uint32_t> seeds;
    Table<int> picks;
    int lanes;

    explicit Pick(Call &call)
        : marks(call.row_per_lane<bool>("marks")), seeds(call.setting<std::uint32_t>("seed")),
          picks(call.result<int>("result")), lanes(call.lanes())
    {
    }

    Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(marks.width);
    }

    void run(int lane, Scratch<int> const places) const
    {
        int const count = list_marked(places, marks[lane]);
        for (int at = 0; at < picks.width; ++at)
            picks[lane][at] = count == 0 ? 0 : places[hashed_below(seeds[lane], at, count)];
    }
};

struct Refill
{
    Table<int const> rows;
    Table<bool const> holes;
    Table<int const> donors;
    Table<bool const> offered;
    Table<int> results;
    int lanes;

    struct Work
    {
        Scratch<int> to, from;
    };

    explicit Refill(Call &call)
        : rows(call.row_per_lane<int>("genes")), holes(call.row_per_lane<bool>("holes", rows.width)),
          donors(call.row_per_lane<int>("donor")), offered(call.row_per_lane<bool>("offered", donors.width)),
          results(call.result<int>("result", rows.width)), lanes(call.lanes())
    {
    }

    Work workspace(Arena &arena) const
    {
        return {arena.take<int>(rows.width), arena.take<int>(donors.width)};
    }

    void run(int lane, Work const work) const
    {
        copy_row(results[lane], rows[lane]);
        int const count = min(list_marked(work.to, holes[lane]), list_marked(work.from, offered[lane]));
        for (int at = 0; at < count; ++at)
            results[lane][work.to[at]] = donors[lane][work.from[at]];
    }
};

// Fisher and Yates's shuffle of the marked genes among their places.
struct Shuffle
{
    Table<int const> rows;
    Table<bool const> marks;
    Setting<std::uint32_t> seeds;
    Table<int> results;
    int lanes;

    explicit Shuffle(Call &call)
        : rows(call.row_per_lane<int>("genes")), marks(call.row_per_lane<bool>("marks", rows.width)),
          seeds(call.setting<std::uint32_t>("seed")), results(call.result<int>("result", rows.width)),
          lanes(call.lanes())
    {
    }

    Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(rows.width);
    }

    void run(int lane, Scratch<int> const places) const
    {
        View<int> const result = results[lane];
        std::uint32_t const seed = seeds[lane];
        copy_row(result, rows[lane]);
        int const count = list_marked(places, marks[lane]);
        for (int at = 1; at < count; ++at)
            swap(result[places[at]], result[places[hashed_below(seed, at, at + 1)]]);
    }
};

struct Crossing
{
    // 1 for each gene that the child takes from the father, and else 0.
    Scratch<int> from_father;
    // Those genes in the father's order.
    Scratch<int> supply;

    // Fills the supply. If an invalid father has fewer than `needed` of them, zeros follow.
    DSCHED_INLINE void collect(View<int const> const father, int needed) const
    {
        int const last = static_cast<int>(from_father.size) - 1;
        int count = compact(
            supply, static_cast<int>(father.size), [&](int at) { return father[at]; },
            [&](int at) { return from_father[at_most(father[at], last)]; });
        for (; count < needed; ++count)
            supply[count] = 0;
    }
};

struct OrderCrossover
{
    Table<int const> mothers, fathers;
    Setting<int> firsts, seconds;
    Table<int> children;
    int lanes;

    explicit OrderCrossover(Call &call)
        : mothers(call.row_per_lane<int>("genes")), fathers(call.row_per_lane<int>("father", mothers.width)),
          firsts(call.setting<int>("first")), seconds(call.setting<int>("second")),
          children(call.result<int>("result", mothers.width)), lanes(call.lanes())
    {
    }

    Crossing workspace(Arena &arena) const
    {
        return {arena.take<int>(mothers.width + 1), arena.take<int>(mothers.width)};
    }

    void run(int lane, Crossing const work) const
    {
        View<int const> const mother = mothers[lane];
        View<int> const child = children[lane];
        int const size = static_cast<int>(mother.size);
        int const first = at_most(firsts[lane], size - 1), second = at_most(seconds[lane], size - 1);
        int const low = min(first, second), kept = max(first, second) - low + 1;
        if (kept == size)
        {
            copy_row(child, mother);
            return;
        }
        fill(work.from_father, 1);
        for (int at = low; at < low + kept; ++at)
            work.from_father[at_most(mother[at], size)] = 0;
        work.collect(fathers[lane], size - kept);
        copy_row(child, work.supply.part(0, low));
        copy_row(child.from(low), mother.part(low, kept));
        copy_row(child.from(low + kept), work.supply.part(low, size - kept - low));
    }
};

struct Pox
{
    Table<int const> mothers, fathers;
    Table<bool const> kept_jobs;
    Table<int> children;
    int lanes;

    explicit Pox(Call &call)
        : mothers(call.row_per_lane<int>("genes")), fathers(call.row_per_lane<int>("father", mothers.width)),
          kept_jobs(call.row_per_lane<bool>("kept")), children(call.result<int>("result", mothers.width)),
          lanes(call.lanes())
    {
    }

    Crossing workspace(Arena &arena) const
    {
        return {arena.take<int>(kept_jobs.width), arena.take<int>(mothers.width)};
    }

    void run(int lane, Crossing const work) const
    {
        View<int const> const mother = mothers[lane];
        View<bool const> const kept = kept_jobs[lane];
        View<int> const child = children[lane];
        int const last = static_cast<int>(kept.size) - 1;
        int moving = 0;
        for (int job = 0; job <= last; ++job)
            moving += work.from_father[job] = static_cast<int>(!kept[job]);
        if (moving == 0)
        {
            copy_row(child, mother);
            return;
        }
        work.collect(fathers[lane], static_cast<int>(mother.size));
        Index used = 0;
        for (Index at = 0; at < mother.size; ++at)
        {
            // A mask, since the compiler would turn a choice into a branch that cannot be predicted.
            int const gene = mother[at], hole = work.from_father[at_most(gene, last)];
            child[at] = gene ^ ((gene ^ work.supply[used]) & -hole);
            used += hole;
        }
    }
};

} // namespace dsched::genes

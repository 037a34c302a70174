// Exact prices of moves over a window of gaps, from heads and tails. Nothing is edited to find them.
#pragma once

#include "flowshop/orders.h"
#include "flowshop/sweep.h"

namespace dsched::flowshop
{

// So many gaps of a line, from `first` on.
struct Window
{
    int factory, first, count;
};

// An entry for each gap of a window.
struct Prices
{
    // The makespan of the window's line.
    Scratch<Time> there;
    // The makespan of the line that the jobs leave.
    Scratch<Time> here;

    Prices(Arena &arena, int size) : there(arena.take<Time>(size)), here(arena.take<Time>(size))
    {
    }
};

// The CPU has many kinds of paths. Its searches call them through this class, once for a whole window, and so are
// compiled only once. A team has one kind.
#ifdef DSCHED_TEAMS
#define DSCHED_OVERRIDE
struct Pricer
{
};
#else
#define DSCHED_OVERRIDE override
struct Pricer
{
    virtual ~Pricer() = default;
    virtual void clear() const = 0;
    virtual Time replacement(Orders const &lines, Place place, int removed, Scratch<int> jobs) const = 0;
    virtual void insertions(Orders const &lines, Run run, Window window, Scratch<Time> there) const = 0;
    virtual void shifts(Orders const &lines, Run run, int own, Window window, Scratch<Time> there) const = 0;
    virtual void exchanges(Orders const &lines, Place own, Window window, Prices prices) const = 0;
};
#endif

template <class Paths> class PathPricer final : public Pricer
{
  public:
    PathPricer(Shop const &shop, FastTables const &fast, Arena &arena) : paths_(shop, fast, arena)
    {
    }

    void clear() const DSCHED_OVERRIDE
    {
        paths_.clear();
    }

    // The makespan of a line with these jobs in place of so many after a gap.
    DSCHED_APART Time replacement(Orders const &lines, Place place, int removed,
                                  Scratch<int> const jobs) const DSCHED_OVERRIDE
    {
        update(lines, place.factory, place.gap, place.gap + removed);
        Paths const paths = in(place.factory);
        int previous = lines.line(place.factory)[place.gap];
        auto head = paths.spare(0);
        paths.assign(head, paths.head(previous));
        for (Index at = 0; at < jobs.size; previous = jobs[at++])
            paths.append(head, head, previous, jobs[at]);
        int const next = lines.line(place.factory)[place.gap + removed + 1];
        return paths.join(head, previous, next, paths.tail(next));
    }

    // The run, which is in no line or in another, at each gap.
    DSCHED_APART void insertions(Orders const &lines, Run const run, Window const window,
                                 Scratch<Time> const there) const DSCHED_OVERRIDE
    {
        update(lines, window.factory, window.first + window.count - 1, window.first);
        if (!ON_CARD && run.count == 1)
            insertions_of<true>(lines, run, window, there);
        else
            insertions_of<false>(lines, run, window, there);
    }

    // The run after gap `own` at each other gap of its line. Gaps are numbered as they are once it has left, and the
    // window holds `own`.
    DSCHED_APART void shifts(Orders const &lines, Run const run, int own, Window const window,
                             Scratch<Time> const there) const DSCHED_OVERRIDE
    {
        update(lines, window.factory, own, own + run.count);
        if (!ON_CARD && run.count == 1)
            shifts_of<true>(lines, run, own, window, there);
        else
            shifts_of<false>(lines, run, own, window, there);
    }

    // The job after the gap `own` in exchange for the job after each gap of another line.
    DSCHED_APART void exchanges(Orders const &lines, Place const own, Window const window,
                                Prices const prices) const DSCHED_OVERRIDE
    {
        update(lines, own.factory, own.gap, own.gap + 1);
        update(lines, window.factory, window.first + window.count - 1, window.first + 1);
        Paths const here = in(own.factory), there = in(window.factory);
        Run const leaving = lines.run_after(own, 1);
        int const before = lines.line(own.factory)[own.gap], after = lines.line(own.factory)[own.gap + 2];
        auto const head = here.head(before), tail = here.tail(after);
        Scratch<int> const job = lines.line(window.factory).from(window.first);
        Team::for_each(window.count, [&](int at) {
            int const previous = job[at], next = job[at + 2];
            prices.here[at] = through<true>(here, head, before, Run{{job[at + 1]}, 1}, after, tail);
            prices.there[at] = through<true>(there, there.head(previous), previous, leaving, next, there.tail(next));
        });
    }

  private:
    using Row = typename Paths::Row;

    DSCHED_INLINE Paths in(int factory) const
    {
        Paths paths = paths_;
        paths.move_to(factory);
        return paths;
    }

    // Brings up to date the heads of the jobs before one gap and the tails of those after another.
    DSCHED_APART void update(Orders const &lines, int factory, int heads_before, int tails_after) const
    {
        Paths const paths = in(factory);
        Scratch<int> const job = lines.line(factory);
        int const size = lines.length(factory);
        int const ahead = lines.known_heads[factory], behind = size - lines.known_tails[factory];
        if (ahead >= heads_before && behind <= tails_after)
            return;
        Team::once([&] {
            lines.known_heads[factory] = max(ahead, heads_before);
            lines.known_tails[factory] = size - min(behind, tails_after);
        });
        sweep(paths, job, {job[ahead], ahead + 1, max(heads_before - ahead, 0)},
              {job[behind + 1], behind, max(behind - tails_after, 0)}, [&](bool is_head, int at, Row const &row) {
                  paths.assign(is_head ? paths.head(job[at]) : paths.tail(job[at]), row);
              });
    }

    // The makespan of a line in which a run stands between two other jobs. `Single` promises that it has one job.
    template <bool Single>
    static DSCHED_INLINE Time through(Paths const &paths, Row const &head, int previous, Run const &run, int next,
                                      Row const &tail)
    {
        auto row = paths.spare(0);
        paths.append(row, head, previous, run.jobs[0]);
        for (int at = 1; !Single && at < run.count; ++at)
            paths.append(row, row, run[at - 1], run[at]);
        return paths.join(row, run[Single ? 0 : run.count - 1], next, tail);
    }

    template <bool Single>
    DSCHED_INLINE void insertions_of(Orders const &lines, Run const run, Window const window,
                                     Scratch<Time> const there) const
    {
        Paths const paths = in(window.factory);
        Scratch<int> const job = lines.line(window.factory).from(window.first);
        Team::for_each(window.count, [&](int at) {
            there[at] = through<Single>(paths, paths.head(job[at]), job[at], run, job[at + 1], paths.tail(job[at + 1]));
        });
    }

    template <bool Single>
    DSCHED_INLINE void shifts_of(Orders const &lines, Run const run, int own, Window const window,
                                 Scratch<Time> const there) const
    {
        Paths const paths = in(window.factory);
        Scratch<int> const job = lines.line(window.factory);
        Team::once([&] { there[own - window.first] = NEVER; });
        // Later gaps keep their tails, and the head is carried along over the jobs that close up. Earlier gaps keep
        // their heads, and the tail is carried.
        int const after = own + run.count + 1;
        sweep(paths, job, {job[own], after, window.first + window.count - own - 1},
              {job[after], own, own - window.first}, [&](bool is_later, int at, Row const &carried) {
                  int const previous = job[is_later ? at : at - 1], next = job[is_later ? at + 1 : at];
                  there[at - (is_later ? run.count : 1) - window.first] =
                      through<Single>(paths, is_later ? carried : paths.head(previous), previous, run, next,
                                      is_later ? paths.tail(next) : carried);
              });
    }

    Paths paths_;
};

} // namespace dsched::flowshop

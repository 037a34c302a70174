// Exact prices of moves over a window of gaps, from heads and tails. Nothing is edited to find them.
#pragma once

#include "flowshop/lines.h"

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

    DSCHED_BOTH Prices(Arena &arena, int size) : there(arena.take<Time>(size)), here(arena.take<Time>(size))
    {
    }
};

// The makespan of a line in which a run stands between two other jobs. `Single` promises that it has one job.
template <bool Single, class Paths>
DSCHED_BOTH DSCHED_INLINE Time span_through(Paths const &paths, typename Paths::Row const &head, int previous,
                                            Run const &run, int next, typename Paths::Row const &tail)
{
    auto row = paths.spare(0);
    paths.append(row, head, previous, run.jobs[0]);
    for (int at = 1; !Single && at < run.count; ++at)
        paths.append(row, row, run.jobs[at - 1], run.jobs[at]);
    return paths.join(row, run.jobs[Single ? 0 : run.count - 1], next, tail);
}

// The run, which is in no line or in another, at each gap.
template <bool Single, class Paths>
DSCHED_BOTH void price_insertions(Lines<Paths> &lines, Run const run, Window const window, Scratch<Time> const there)
{
    lines.update(window.factory, window.first + window.count - 1, window.first);
    Paths const paths = lines.paths;
    Scratch<int> const job = lines.line(window.factory).from(window.first);
    for (int at = 0; at < window.count; ++at)
        there[at] =
            span_through<Single>(paths, paths.head(job[at]), job[at], run, job[at + 1], paths.tail(job[at + 1]));
}

// The run after gap `own` at each other gap of its line. Gaps are numbered as they are once it has left, and the
// window holds `own`.
template <bool Single, class Paths>
DSCHED_BOTH void price_shifts(Lines<Paths> &lines, Run const run, int own, Window const window,
                              Scratch<Time> const there)
{
    lines.update(window.factory, own, own + run.count);
    Paths const paths = lines.paths;
    Scratch<int> const job = lines.line(window.factory);
    there[own - window.first] = NEVER;

    // Later gaps keep their tails, and the head is carried along over the jobs that close up.
    auto carried = paths.spare(1);
    int passed = job[own];
    paths.assign(carried, paths.head(passed));
    for (int gap = own + 1; gap < window.first + window.count; ++gap)
    {
        int const previous = job[gap + run.count], next = job[gap + run.count + 1];
        paths.append(carried, carried, passed, previous);
        passed = previous;
        there[gap - window.first] = span_through<Single>(paths, carried, previous, run, next, paths.tail(next));
    }

    // Earlier gaps keep their heads.
    passed = job[own + run.count + 1];
    paths.assign(carried, paths.tail(passed));
    for (int gap = own - 1; gap >= window.first; --gap)
    {
        int const previous = job[gap], next = job[gap + 1];
        paths.prepend(carried, carried, next, passed);
        passed = next;
        there[gap - window.first] = span_through<Single>(paths, paths.head(previous), previous, run, next, carried);
    }
}

// The job after the gap `own` in exchange for the job after each gap of another line.
template <class Paths>
DSCHED_BOTH void price_exchanges(Lines<Paths> &lines, Place const own, Window const window, Prices const prices)
{
    lines.update(own.factory, own.gap, own.gap + 1);
    lines.update(window.factory, window.first + window.count - 1, window.first + 1);
    Paths const paths = lines.paths;
    Run const leaving = lines.run_after(own, 1);
    int const before = lines.line(own.factory)[own.gap], after = lines.line(own.factory)[own.gap + 2];
    auto const head = paths.head(before), tail = paths.tail(after);
    Scratch<int> const job = lines.line(window.factory).from(window.first);
    for (int at = 0; at < window.count; ++at)
    {
        int const previous = job[at], next = job[at + 2];
        prices.here[at] = span_through<true>(paths, head, before, Run{{job[at + 1]}, 1}, after, tail);
        prices.there[at] = span_through<true>(paths, paths.head(previous), previous, leaving, next, paths.tail(next));
    }
}

} // namespace dsched::flowshop

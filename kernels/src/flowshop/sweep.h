// Carrying a head forwards over a stretch of a line, and a tail backwards over another.
#pragma once

#include "flowshop/paths.h"

namespace dsched::flowshop
{

// So many jobs of a line, from the position `first` on. They come after the job `from`, whose row is known.
struct Stretch
{
    int from, first, count;
};

// Calls `visit(true, position, head)` for each job ahead, and `visit(false, position, tail)` for each behind.
template <class Paths, class Visit>
DSCHED_INLINE void sweep(Paths const &paths, Scratch<int> const job, Stretch const ahead, Stretch const behind,
                         Visit visit)
{
    auto carried = paths.spare(1);
    paths.assign(carried, paths.head(ahead.from));
    for (int at = ahead.first, passed = ahead.from; at < ahead.first + ahead.count; passed = job[at++])
    {
        paths.append(carried, carried, passed, job[at]);
        visit(true, at, carried);
    }
    paths.assign(carried, paths.tail(behind.from));
    for (int at = behind.first, passed = behind.from; at > behind.first - behind.count; passed = job[at--])
    {
        paths.prepend(carried, carried, job[at], passed);
        visit(false, at, carried);
    }
}

// The paths of a team, which sweeps as a wavefront. Each member appends one job by the timing rule's own recurrence,
// and keeps the rule's lead behind the member before it. Some members carry the head meanwhile and some the tail.
class TeamPaths : public WidePaths
{
  public:
    TeamPaths(Shop const &shop, FastTables const &fast, Arena &arena)
        : WidePaths(shop, fast, arena), members_(DSCHED_CONSTANT(team, members_for(shop))),
          stage_(take_rows(arena, members_ + 2)), setups_(take_rows(arena, shop.has_setups() ? members_ : 0))
    {
    }

    // A warp, or for long lines a block.
    static int members_for(Shop const &shop)
    {
        return shop.jobs > 4 * WARP * shop.factories ? 4 * WARP : WARP;
    }

    template <class Visit>
    DSCHED_INLINE void sweep_together(Scratch<int> const job, Stretch ahead, Stretch behind, Visit visit) const
    {
        Row head_so_far = head(ahead.from), tail_so_far = tail(behind.from);
        while (ahead.count + behind.count > 0)
        {
            int const forwards = min(ahead.count, members_ - min(behind.count, members_ / 2));
            int const backwards = min(behind.count, members_ - forwards);
            Team::together(members_, [&](int member) {
                bool const is_ahead = member < forwards, has_job = member < forwards + backwards;
                int const place = is_ahead ? member : member - forwards;
                Part const part{is_ahead, has_job, has_job ? place : 0, max(forwards, backwards)};
                Side const side = is_ahead ? Side{ahead, forwards, head_so_far} : Side{behind, backwards, tail_so_far};
                take_part(part, side, member, job, visit);
            });
            if (forwards > 0)
            {
                ahead = {job[ahead.first + forwards - 1], ahead.first + forwards, ahead.count - forwards};
                head_so_far = row_in(stage_, members_ + 1);
            }
            if (backwards > 0)
            {
                behind = {job[behind.first - backwards + 1], behind.first - backwards, behind.count - backwards};
                tail_so_far = row_in(stage_, members_);
            }
        }
    }

  private:
    // A member's part in a wave, whose longer side has `longest` jobs.
    struct Part
    {
        bool is_ahead, has_job;
        int place, longest;

        // So many steps, which begin `lead` ticks after those of the member before.
        template <class Step> DSCHED_INLINE void take(int steps, int lead, Step step) const
        {
            int const ticks = lead * (longest - 1) + steps;
            Team::staggered(ticks, has_job ? lead * place : ticks, steps, step);
        }
    };

    // The head's or the tail's share of a wave: the first `jobs` of a stretch, which come after the row `so_far`.
    struct Side
    {
        Stretch stretch;
        int jobs;
        Row so_far;
    };

    template <class Visit>
    DSCHED_INLINE void take_part(Part const part, Side const side, int member, Scratch<int> const job,
                                 Visit visit) const
    {
        int const onwards = part.is_ahead ? 1 : -1, position = side.stretch.first + onwards * part.place;
        int const own = part.has_job ? job[position] : shop_.jobs;
        int const passed = part.place > 0 ? job[position - onwards] : side.stretch.from;
        Row const before = part.place > 0 ? row_in(stage_, member - 1) : side.so_far, row = row_in(stage_, member);
        append_in_wave(part, row, before, member, own, passed);
        if (!part.has_job)
            return;
        visit(part.is_ahead, position, row);
        // The next wave goes on from a copy.
        if (part.place == side.jobs - 1 && side.jobs < side.stretch.count)
            assign(row_in(stage_, members_ + static_cast<int>(part.is_ahead)), row);
    }

    // A job whose operations come one in each tick.
    template <class Plain> struct StepInWave
    {
        Time release;
        Plain plain;
        Part part;
        int lead;

        template <class Visit> DSCHED_INLINE void each_operation(Visit visit) const
        {
            part.take(plain.machines, lead, [&](int at) { visit(plain.operation(at)); });
        }
    };

    DSCHED_INLINE void append_in_wave(Part const part, Row const row, Row const before, int member, int job,
                                      int passed) const
    {
        // The setups are fetched at once, so that no tick waits for global memory.
        Row setups = row;
        if (shop_.has_setups())
        {
            setups = row_in(setups_, member);
            if (part.has_job)
                copy_machines(setups, part.is_ahead ? shop_.setup(passed, job) : shop_.setup(job, passed));
        }
        auto const durations = [this, rows = rows_of(setups, job)](int machine) {
            return shop_.has_setups() ? rows(machine) : Durations<Time>{0, rows.time[machine]};
        };
        Time const release = part.is_ahead ? shop_.release(job) : 0;
        auto const step = shop_.step_of(release, durations, !part.is_ahead);
        Appended<Time> path{};
        if (int const lead = shop_.timing.lead(); lead > 0)
            path = shop_.timing.append(row, before, StepInWave<decltype(step)>{release, step, part, lead});
        else
            part.take(1, 1, [&](int /*step*/) { path = shop_.timing.append(row, before, step); });
        if (shop_.has_releases())
            part.take(1, 1, [&](int /*step*/) { add_release(row, before, job, path); });
    }

    int members_;
    // A row for each member and two for what is carried from wave to wave; and each member's setups.
    Row stage_, setups_;
};

template <class Visit>
DSCHED_INLINE void sweep(TeamPaths const &paths, Scratch<int> const job, Stretch const ahead, Stretch const behind,
                         Visit visit)
{
    paths.sweep_together(job, ahead, behind, visit);
}

} // namespace dsched::flowshop

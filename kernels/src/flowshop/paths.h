// Heads and tails of a flow shop's jobs, entry by entry, for any timing rule. The CPU has the same operations in
// vectors.
//
// A job's head says when it leaves each machine free. Its tail is the longest path from its start on each machine to
// the end of its line, which is its head in the line run backwards. No job has rows of zeros.
#pragma once

#include "flowshop/rows.h"

namespace dsched::flowshop
{

class WidePaths
{
  public:
    // An entry for each machine, in a tail from the last one on. With release dates a tail has one more: the longest
    // path that begins at the date of this job or a later one.
    using Row = Scratch<StoredTime>;

    WidePaths(Shop const &shop, FastTables const &fast, Arena &arena)
        : shop_(shop), times_(shop, fast, arena), stride_(row_stride(entries(), fast)),
          heads_(take_rows(arena, shop.jobs + 1)), tails_(take_rows(arena, shop.jobs + 1)),
          spares_{{shop, arena}, {shop, arena}}
    {
    }

    // For a copy of the paths: it then has the times of this factory.
    void move_to(int factory)
    {
        factory_ = factory;
    }

    void clear() const
    {
        fill_together(head(shop_.jobs), 0U);
        fill_together(tail(shop_.jobs), 0U);
    }

    DSCHED_INLINE Row head(int job) const
    {
        return row_in(heads_, job);
    }

    DSCHED_INLINE Row tail(int job) const
    {
        return row_in(tails_, job);
    }

    // One of two rows to work in.
    DSCHED_INLINE OwnRow<Time> spare(int which) const
    {
        return spares_[which];
    }

    template <class To, class From> DSCHED_INLINE void assign(To const &to, From const &from) const
    {
        copy_machines(whole(to), whole(from));
    }

    // The head of `job` after `previous`, whose head is `before`.
    template <class Result, class Before>
    DSCHED_APART void append(Result const &result, Before const &before, int previous, int job) const
    {
        auto const step = shop_.step_of(shop_.release(job), rows_of(shop_.setup(previous, job), job));
        shop_.timing.append(whole(result), whole(before), step);
    }

    // The tail of `job` before `next`, whose tail is `after`.
    template <class Result, class After>
    DSCHED_APART void prepend(Result const &result, After const &after, int job, int next) const
    {
        auto const step = shop_.step_of(Time{0}, rows_of(shop_.setup(job, next), job), true);
        add_release(result, after, job, shop_.timing.append(whole(result), whole(after), step));
    }

    // The makespan of a line in which `next` follows `previous`. The whole tail counts as a setup of one last job.
    template <class Before, class After>
    DSCHED_APART Time join(Before const &before, int previous, int next, After const &after) const
    {
        View<Time const> const setup = shop_.setup(previous, next);
        int const last = shop_.machines() - 1;
        auto const tail = whole(after);
        auto const rest = [=](int machine) {
            return Durations<Time>{(DSCHED_CONSTANT(setups, true) ? setup[machine] : 0U) + tail[last - machine], 0};
        };
        Time unused = 0;
        Time const release = shop_.has_releases() ? tail[last + 1] : 0U;
        return shop_.timing.append(Nowhere{unused}, whole(before), shop_.step_of(release, rest)).end;
    }

  protected:
    DSCHED_INLINE int entries() const
    {
        return shop_.machines() + static_cast<int>(shop_.has_releases());
    }

    DSCHED_INLINE Row take_rows(Arena &arena, int count) const
    {
        return arena.take_narrow<StoredTime>(Index{count} * stride_);
    }

    DSCHED_INLINE Row row_in(Row const rows, int index) const
    {
        return aligned<4>(rows.part(Index{index} * stride_, entries()));
    }

    template <class Setups> DSCHED_INLINE RowsOfJob<Setups, Times::Row> rows_of(Setups const setups, int job) const
    {
        return {setups, times_[shop_.row_of(factory_, job)]};
    }

    // Completes a tail.
    template <class Result, class After>
    DSCHED_INLINE void add_release(Result const &result, After const &after, int job, Appended<Time> path) const
    {
        if (shop_.has_releases())
            result[shop_.machines()] = max(after[shop_.machines()] + path.push, shop_.release(job) + path.end);
    }

    Shop shop_;

  private:
    // A row that nobody reads.
    struct Nowhere
    {
        Time &entry;

        Time &operator[](int /*machine*/) const
        {
            return entry;
        }
    };

    template <class Any> DSCHED_INLINE auto whole(Any const &row) const
    {
        return row.part(0, entries());
    }

    Times times_;
    int stride_;
    Row heads_, tails_;
    OwnRow<Time> spares_[2]; // NOLINT(modernize-use-default-member-init): they need the arena.
    int factory_ = 0;
};

} // namespace dsched::flowshop

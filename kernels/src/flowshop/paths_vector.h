// What the timing rules' paths on the CPU share: rows of machines in `Count` vectors of eight 16-bit times.
//
// Machine m is entry m / Count of vector m % Count, so that a running maximum over a row needs its shifts only once.
#pragma once

#include "core/simd.h"
#include "flowshop/prices.h"

namespace dsched::flowshop
{

// What a shop has besides its times. Each kind of path is compiled for these, so that a plain shop pays for none.
enum class Extras : std::uint8_t
{
    None,
    Setups,
    SetupsAndDates,
};

// `job_rows` has `Kinds` rows for each job, by factory if they differ. `pair_rows` has the setups of each pair of jobs.
template <int Count, Extras With, int Kinds> class VectorRows
{
  public:
    static constexpr bool DATES = With == Extras::SetupsAndDates;

    // With dates, the largest entry of a tail's extra vector is the longest path that begins at a release date.
    struct Row
    {
        Short8 part[Count + static_cast<int>(DATES)];
    };

    VectorRows(Shop const &shop, FastTables const &fast, Arena &arena)
        : job_rows_(fast.job_rows), rows_(shop.jobs + 1), factory_size_(shop.factories_differ() ? rows_ * JOB_SIZE : 0),
          // Without setups, every pair has the zeros of no job.
          setups_(shop.has_setups() ? fast.pair_rows : job_rows_.from(shop.jobs * JOB_SIZE)),
          pair_size_(shop.has_setups() ? 8 * Count : 0), releases_(shop.releases), heads_(arena.take<Row>(rows_)),
          tails_(arena.take<Row>(rows_))
    {
        if (fast.pair_rows.size != rows_ * rows_ * pair_size_)
            throw std::invalid_argument("the array 'pair_rows' has the wrong size");
    }

    // Whether the tables are laid out for these rows.
    static bool fits(Shop const &shop, FastTables const &fast)
    {
        return fast.bits() > 0 && fast.job_rows.size == shop.times.rows * JOB_SIZE;
    }

    void clear() const
    {
        heads_[rows_ - 1] = tails_[rows_ - 1] = Row{};
    }

    DSCHED_INLINE Row &head(int job) const
    {
        return heads_[job];
    }

    DSCHED_INLINE Row &tail(int job) const
    {
        return tails_[job];
    }

    static DSCHED_INLINE Row spare(int /*which*/)
    {
        return {};
    }

    static DSCHED_INLINE void assign(Row &to, Row const &from)
    {
        DSCHED_UNROLL
        for (int at = 0; at < Count + static_cast<int>(DATES); ++at)
            to.part[at] = from.part[at];
    }

    DSCHED_INLINE void move_to(int factory)
    {
        job_rows_ = job_rows_.from(factory * factory_size_);
    }

  protected:
    DSCHED_INLINE Short8 own(int job, int kind, int part) const
    {
        return load<Short8>(job_rows_, ((Index{job} * Kinds + kind) * Count + part) * 8);
    }

    DSCHED_INLINE Short8 setup(int previous, int job, int part) const
    {
        if constexpr (With == Extras::None)
            return Short8{};
        return load<Short8>(setups_,
                            (previous * rows_ + job) * (DATES ? pair_size_ : Index{8} * Count) + Index{part} * 8);
    }

    // The job's release date in the entry of the first machine.
    DSCHED_INLINE Short8 release(int job) const
    {
        return DATES && releases_.size > 0 ? Short8{static_cast<Short>(releases_[job])} : Short8{};
    }

  private:
    static constexpr Index JOB_SIZE = Index{Kinds} * 8 * Count;

    View<Short const> job_rows_;
    Index rows_, factory_size_;
    View<Short const> setups_;
    Index pair_size_;
    View<Time const> releases_;
    Scratch<Row> heads_, tails_;
};

// The pricer with as many vectors to a row as the tables have; none if they have no rows.
template <template <int, Extras> class Paths, Extras With, int Count = 1>
std::unique_ptr<Pricer> vector_pricer(Shop const &shop, FastTables const &fast, Arena &arena)
{
    if (Paths<Count, With>::fits(shop, fast))
        return std::make_unique<PathPricer<Paths<Count, With>>>(shop, fast, arena);
    // The counts are 1, 2, 3, 5 and 8, as in dsched_jax/kernels/compiled/vector_tables.py.
    if constexpr (Count < 8)
        return vector_pricer < Paths, With, Count<3 ? Count + 1 : 2 * Count - 1 - Count / 5>(shop, fast, arena);
    return nullptr;
}

// Unless a rule's header has a better one.
inline std::unique_ptr<Pricer> fast_pricer(Rule /*rule*/, Shop const & /*shop*/, FastTables const & /*fast*/,
                                           Arena & /*arena*/)
{
    return nullptr;
}

} // namespace dsched::flowshop

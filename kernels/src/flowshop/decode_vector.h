// The `permutation` decoder on the CPU, with an individual in each 16-bit entry of a vector.
//
// Its table has a row for each job, or with setups for each previous and next job. A row lists each machine's setup,
// if any, and time, in fields of 8 or 16 bits. At each position the individuals' rows are loaded eight words at a time
// and transposed in registers, so nothing is gathered. In the rows of no job, the first machine's time is all ones.
#pragma once

#include "core/simd.h"
#include "flowshop/decode.h"

namespace dsched::flowshop
{

template <int Bits, bool Setups> class VectorDecode
{
  public:
    static constexpr int LANES = WIDTH<Shorts>;

    VectorDecode(Decode const &kernel, Table<Short const> table, Arena &arena)
        : kernel_(kernel), words_(table.flat()), row_words_(static_cast<int>(table.width)),
          used_words_(round_up(kernel.shop.machines * FIELDS * Bits, 16) / 16),
          free_(arena.take<Shorts>(round_up(kernel.shop.machines, machines_in(8))))
    {
    }

    // Decodes LANES individuals from `first` on.
    DSCHED_APART void run(int first)
    {
        bool const completion = kernel_.output == Output::CompletionTimes;
        block_ = kernel_.orders.flat().part(first * kernel_.orders.width, LANES * kernel_.orders.width);
        Shorts makespan{};
        fill(free_, Shorts{});
        if (completion)
            fill(kernel_.ends.flat().part(first * kernel_.ends.width, LANES * kernel_.ends.width), 0U);
        for (int start = 0, size = 0; start < kernel_.orders.width; start += size)
        {
            Index const left = kernel_.orders.width - start;
            size = left <= LONGEST_TILE ? static_cast<int>(left) : TILE;
            find_rows(start, size);
            tile_start_ = start;
            sweep_group<true>(0, size);
            for (int word = 8; word < used_words_; word += 8)
                sweep_group<false>(word, size);
            for (int at = 0; at < size; ++at)
                makespan = max(makespan, ready_[at] & keep_[at]);
            for (int lane = 0; completion && lane < LANES; ++lane)
                write_ends(lane, kernel_.orders[first + lane].part(start, size), kernel_.ends[first + lane]);
        }
        for (int lane = 0; !completion && lane < LANES; ++lane)
            kernel_.ends[first + lane][0] = makespan[lane];
    }

  private:
    // Positions that are decoded together, one group of machines after the other. The table with setups is large, so
    // few of its rows stay in the fastest cache until the next group.
    static constexpr int TILE = Setups ? 16 : 128;
    // The last tile takes in a rest that would not fill a vector of genes.
    static constexpr int LONGEST_TILE = TILE + 8;
    static constexpr int FIELDS = Setups ? 2 : 1;
    static constexpr Short NO_JOB = (1 << Bits) - 1;

    static constexpr int machines_in(int words)
    {
        return words * 16 / Bits / FIELDS;
    }

    static DSCHED_INLINE Shorts field(Shorts const (&words)[8], int index)
    {
        if constexpr (Bits == 16)
            return words[index];
        else
            return index % 2 == 0 ? words[index / 2] & 0xFF : words[index / 2] >> 8;
    }

    DSCHED_INLINE void find_rows(Index start, int size)
    {
        using Genes = unsigned __attribute__((vector_size(sizeof(Shorts))));
        constexpr int STEP = sizeof(Genes) / sizeof(int), BACK = Setups ? 1 : 0;
        auto const jobs = static_cast<unsigned>(kernel_.shop.jobs), row_words = static_cast<unsigned>(row_words_);
        auto const row = [&](auto previous, auto job) {
            auto const none = decltype(job){} + jobs;
            return min(job, none) * row_words + (Setups ? min(previous, none) * ((jobs + 1) * row_words) : none * 0);
        };
        View<int const> const genes = block_;
        Index const length = kernel_.orders.width;
        // The first position has no previous job to load, and a short tile fills no vector.
        int const skipped = start == 0 ? BACK : 0, single = size < skipped + STEP ? size : skipped;
        for (int at = 0; at < single; ++at)
            for (Index lane = 0, gene = start + at; lane < LANES; ++lane, gene += length)
                rows_[lane][at] = row(start + at == 0 ? jobs : static_cast<unsigned>(genes[gene - BACK]),
                                      static_cast<unsigned>(genes[gene]));
        for (int next = single; next < size; next += STEP)
        {
            // The last vector overlaps the one before it.
            int const at = min(next, size - STEP);
            DSCHED_UNROLL
            for (Index lane = 0; lane < LANES; ++lane)
            {
                Index const gene = lane * length + start + at;
                Genes const found = row(load<Genes>(genes, gene - BACK), load<Genes>(genes, gene));
                memcpy(View<unsigned>{rows_[lane], LONGEST_TILE}.part(at, STEP).data, &found, sizeof found);
            }
        }
    }

    void write_ends(int lane, View<int const> const order, View<Time> const ends) const
    {
        for (Index at = 0; at < order.size; ++at)
            if (order[at] >= 0 && order[at] < ends.size)
                ends[order[at]] = ready_[at][lane];
    }

    // A short last group has code of its own, from which the compiler drops the shuffles of the unused words.
    template <bool First, int Words = 8> void sweep_group(int word, int size)
    {
        // The two fields of a machine may take two words.
        constexpr int STEP = (FIELDS * Bits + 15) / 16;
        if constexpr (Words > STEP)
            if (used_words_ - word < Words)
                return sweep_group<First, Words - STEP>(word, size);
        sweep<First, machines_in(Words)>(word, size);
    }

    template <bool First, int Machines> DSCHED_APART void sweep(int word, int size)
    {
        View<Short const> const words = words_.from(word);
        View<Shorts> const stored = free_.part(machines_in(word), Machines);
        Shorts free[Machines];
        DSCHED_UNROLL
        for (int machine = 0; machine < Machines; ++machine)
            free[machine] = stored[machine];
        for (Index at = 0; at < size; ++at)
        {
            Shorts fields[8];
            DSCHED_UNROLL
            for (int lane = 0; lane < 8; ++lane)
                fields[lane] = from_eights([&](int half) { return load<Short8>(words, rows_[8 * half + lane][at]); });
            transpose(fields);
            if (First)
                prefetch_after(block_, (tile_start_ + at) * LANES);
            // A separator clears every machine through this mask, so that factories need no branch.
            Shorts const keep = First ? Shorts(field(fields, FIELDS - 1) != NO_JOB) : keep_[at];
            Shorts end = First ? Shorts{} : ready_[at];
            DSCHED_UNROLL
            for (int machine = 0; machine < Machines; ++machine)
            {
                Shorts const set_up = Setups ? free[machine] + field(fields, FIELDS * machine) : free[machine];
                end = max(end, set_up) + field(fields, FIELDS * machine + FIELDS - 1);
                free[machine] = end & keep;
            }
            ready_[at] = end;
            if (First)
                keep_[at] = keep;
        }
        DSCHED_UNROLL
        for (int machine = 0; machine < Machines; ++machine)
            stored[machine] = free[machine];
    }

    Shorts ready_[LONGEST_TILE], keep_[LONGEST_TILE];
    // Where each individual's row at each position starts.
    unsigned rows_[LANES][LONGEST_TILE];
    Decode const &kernel_;
    View<Short const> words_;
    int row_words_, used_words_;
    Scratch<Shorts> free_;
    // The orders that are being decoded, and the first position of the tile.
    View<int const> block_;
    Index tile_start_ = 0;
};

template <int Bits, bool Setups> void decode_in_vectors(Decode const &kernel, Table<Short const> table)
{
    Arena arena;
    VectorDecode<Bits, Setups> decode(kernel, table, arena);
    // The last block overlaps the one before it.
    for (int first = 0; first < kernel.lanes; first += decode.LANES)
        decode.run(min(first, kernel.lanes - decode.LANES));
}

// Whether the vector path could take the call.
inline bool try_vectors(Decode const &kernel)
{
    bool const setups = kernel.shop.has_setups();
    if (kernel.output == Output::Timetable || kernel.lanes < WIDTH<Shorts> ||
        kernel.bytes.rows + kernel.shorts.rows == 0)
        return false;
    if (kernel.bytes.rows > 0)
        (setups ? decode_in_vectors<8, true> : decode_in_vectors<8, false>)(kernel, kernel.bytes);
    else
        (setups ? decode_in_vectors<16, true> : decode_in_vectors<16, false>)(kernel, kernel.shorts);
    return true;
}

} // namespace dsched::flowshop

// The `permutation` decoder on the CPU, with an individual in each 16-bit entry of a vector.
//
// Its table has a row for each job, or with setups for each previous and next job. A row lists each machine's setup,
// if any, and time, in fields of 8 or 16 bits. At each position the individuals' rows are loaded eight words at a time
// and transposed in registers, so nothing is gathered. An individual that could outgrow 16 bits is decoded again in 32.
#pragma once

#include "core/simd.h"
#include "flowshop/decode.h"

namespace dsched::flowshop
{

template <class Rule, int Bits, bool Setups> class VectorDecode
{
  public:
    static constexpr int LANES = WIDTH<Shorts>;

    VectorDecode(Decode const &kernel, Arena &arena)
        : kernel_(kernel), words_(Setups ? kernel.fast.pair_rows : kernel.fast.job_rows),
          used_words_(round_up(kernel.shop.machines() * FIELDS * Bits, 16) / 16), row_words_(round_up(used_words_, 8)),
          free_(arena.take<Shorts>(machines_in(row_words_))), marks_(arena.take<bool>(free_.size)),
          rows_32_(kernel.workspace(arena))
    {
        Index const rows = kernel.shop.jobs + 1;
        if (words_.size <= (Setups ? rows * rows : rows) * row_words_)
            throw std::invalid_argument("the rows for the vector decoder have the wrong size");
        fill(marks_, false);
        copy(marks_, kernel.shop.timing.marks);
    }

    // Decodes LANES individuals from `first` on.
    DSCHED_APART void run(int first)
    {
        Outputs const &outputs = kernel_.outputs;
        block_ = kernel_.orders.flat().part(first * kernel_.orders.width, LANES * kernel_.orders.width);
        Shorts makespan{};
        keep_[0] = Shorts{};
        fill(free_, Shorts{});
        for (int lane = 0; outputs.completion.rows > 0 && lane < LANES; ++lane)
            fill(outputs.completion[first + lane], 0U);
        for (int start = 0, size = 0; start < kernel_.orders.width; start += size)
        {
            Index const left = kernel_.orders.width - start;
            size = left <= LONGEST_TILE ? static_cast<int>(left) : TILE;
            run_tile(start, size);
            for (int at = 0; at < size; ++at)
                makespan = max(makespan, ends_[at] & keep_[at + 1]);
            for (int lane = 0; outputs.completion.rows > 0 && lane < LANES; ++lane)
                write_ends(lane, kernel_.orders[first + lane].part(start, size), outputs.completion[first + lane]);
        }
        if (outputs.makespan.rows > 0)
        {
            View<Time> const spans = outputs.makespan.flat().part(first, LANES);
            for (int lane = 0; lane < LANES; ++lane)
                spans[lane] = makespan[lane];
        }
        // The table's last word is the latest end after which one more job cannot overflow.
        Short const safe_end = words_[words_.size - 1];
        Short latest = 0;
        for (int lane = 0; lane < LANES; ++lane)
            latest = max<Short>(latest, makespan[lane]);
        for (int lane = 0; latest > safe_end && lane < LANES; ++lane)
            if (makespan[lane] > safe_end)
                kernel_.run(first + lane, rows_32_);
    }

  private:
    // So many positions have their rows looked up at once, in vectors. The table with setups is large, so few of its
    // rows stay in the fastest cache until the next group of machines.
    static constexpr int TILE = Setups && Rule::SEPARABLE ? 16 : 128;
    // The last tile takes in a rest that would not fill a vector of genes.
    static constexpr int LONGEST_TILE = TILE + 8;
    static constexpr int FIELDS = Setups ? 2 : 1;
    // In the rows of no job, the first machine's time is all ones.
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

    // The two fields of a machine may take two words.
    static constexpr int STEP = (FIELDS * Bits + 15) / 16;

    // Calls `use` with so many words, at most `Words`, as a type. The compiler then drops the shuffles of the others.
    template <int Words = 8, class Use> static DSCHED_INLINE void with_words(int words, Use use)
    {
        if (words >= Words)
            use(std::integral_constant<int, Words>{});
        else if constexpr (Words > STEP)
            with_words<Words - STEP>(words, use);
    }

    // The jobs at one position, as a step of the timing rule: on the machines of so many words, or with 0 on all.
    template <int Words> struct Jobs
    {
        Shorts release;
        View<Short const> words;
        View<bool> marks;
        int used_words;
        // Volatile, or the compiler loads them all at once and then has to spill them.
        unsigned const volatile (&rows)[LANES][LONGEST_TILE];
        Index at;
        // Becomes all ones where there is a job, if the words are the first of their rows.
        Shorts &is_job;

        template <class Visit> DSCHED_INLINE void each_operation(Visit visit) const
        {
            if constexpr (Words > 0)
                each_in_group<(Words < 8 ? Words : 8)>(0, visit);
            if constexpr (Words > 8)
                each_in_group<Words - 8>(8, visit);
            if constexpr (Words == 0)
                for (int word = 0; word < used_words; word += 8)
                    with_words(used_words - word, [&](auto count) { each_in_group<count()>(word, visit); });
        }

        template <int Count, class Visit> DSCHED_INLINE void each_in_group(int word, Visit visit) const
        {
            View<Short const> const group = words.from(word);
            Shorts fields[8];
            DSCHED_UNROLL
            for (int lane = 0; lane < 8; ++lane)
                fields[lane] = from_eights([&](int half) { return load<Short8>(group, rows[8 * half + lane][at]); });
            transpose(fields);
            if (word == 0)
                is_job = Shorts(field(fields, FIELDS - 1) != NO_JOB);
            constexpr int MACHINES = machines_in(Count);
            DSCHED_UNROLL
            for (int own = 0; own < MACHINES; ++own)
            {
                int const machine = machines_in(word) + own;
                visit(Operation<Shorts>{Setups ? field(fields, FIELDS * own) : Shorts{},
                                        field(fields, FIELDS * own + FIELDS - 1), machine, marks[machine]});
            }
        }
    };

    // After a separator this mask clears every machine, so that factories need no branch.
    struct Masked
    {
        View<Shorts> free;
        Shorts keep;

        DSCHED_INLINE Shorts operator[](int machine) const
        {
            return free[machine] & keep;
        }
    };

    // Runs a tile's jobs on the machines from this word on. A group of machines is held in registers.
    template <int Words, bool First> DSCHED_APART void sweep(Index start, int size, int word)
    {
        constexpr int HELD = machines_in(Words);
        Shorts held[HELD + 1];
        View<Shorts> const stored = free_.from(machines_in(word)), free = Words > 0 ? View<Shorts>{held, HELD} : stored;
        DSCHED_UNROLL
        for (int machine = 0; machine < HELD; ++machine)
            held[machine] = stored[machine];
        View<Short const> const words = words_.from(word);
        View<bool> const marks = marks_.from(machines_in(word));
        View<int const> const block = block_;
        int const used_words = used_words_;
        // The table is made only if all jobs have one release date.
        auto const release = broadcast<Shorts>(kernel_.shop.release(0));
        Shorts keep = keep_[0];
        for (Index at = 0; at < size; ++at)
        {
            Shorts is_job{};
            Jobs<Words> const jobs{First ? release : ends_[at], words, marks, used_words, rows_, at, is_job};
            Shorts const end = Rule::append(free, Masked{free, keep}, jobs, NoNote{}).end;
            if (First)
            {
                prefetch_after(block, (start + at) * LANES);
                keep_[at + 1] = is_job;
            }
            keep = First ? is_job : keep_[at + 1];
            ends_[at] = end;
        }
        DSCHED_UNROLL
        for (int machine = 0; machine < HELD; ++machine)
            stored[machine] = held[machine];
    }

    void run_tile(Index start, int size)
    {
        find_rows(start, size);
        if constexpr (Rule::SEPARABLE)
        {
            with_words(used_words_, [&](auto count) { sweep<count(), true>(start, size, 0); });
            for (int word = 8; word < used_words_; word += 8)
                with_words(used_words_ - word, [&](auto count) { sweep<count(), false>(start, size, word); });
        }
        else if (constexpr int MOST = Bits == 8 && !Setups ? 10 : 0; used_words_ > MOST)
            sweep<0, true>(start, size, 0);
        else if constexpr (MOST > 0)
            // Up to 20 machines with short times are one group.
            with_words<MOST>(used_words_, [&](auto count) { sweep<count(), true>(start, size, 0); });
        keep_[0] = keep_[size];
    }

    DSCHED_INLINE void find_rows(Index start, int size)
    {
        using Genes = unsigned __attribute__((vector_size(sizeof(Shorts))));
        constexpr int GENES = sizeof(Genes) / sizeof(int), BACK = Setups ? 1 : 0;
        auto const jobs = static_cast<unsigned>(kernel_.shop.jobs), row_words = static_cast<unsigned>(row_words_);
        auto const row = [&](auto previous, auto job) {
            auto const none = decltype(job){} + jobs;
            return min(job, none) * row_words + (Setups ? min(previous, none) * ((jobs + 1) * row_words) : none * 0);
        };
        View<int const> const genes = block_;
        Index const length = kernel_.orders.width;
        // The first position has no previous job to load, and a short tile fills no vector.
        int const skipped = start == 0 ? BACK : 0, single = size < skipped + GENES ? size : skipped;
        for (int at = 0; at < single; ++at)
            for (Index lane = 0, gene = start + at; lane < LANES; ++lane, gene += length)
                rows_[lane][at] = row(start + at == 0 ? jobs : static_cast<unsigned>(genes[gene - BACK]),
                                      static_cast<unsigned>(genes[gene]));
        for (int next = single; next < size; next += GENES)
        {
            // The last vector overlaps the one before it.
            int const at = min(next, size - GENES);
            DSCHED_UNROLL
            for (Index lane = 0; lane < LANES; ++lane)
            {
                Index const gene = lane * length + start + at;
                Genes const found = row(load<Genes>(genes, gene - BACK), load<Genes>(genes, gene));
                memcpy(View<unsigned>{rows_[lane], LONGEST_TILE}.part(at, GENES).data, &found, sizeof found);
            }
        }
    }

    void write_ends(int lane, View<int const> const order, View<Time> const ends) const
    {
        for (Index at = 0; at < order.size; ++at)
            if (order[at] >= 0 && order[at] < ends.size)
                ends[order[at]] = ends_[at][lane];
    }

    Shorts ends_[LONGEST_TILE];
    // Whether the position before each has a job.
    Shorts keep_[LONGEST_TILE + 1];
    // Where each individual's row at each position starts.
    unsigned rows_[LANES][LONGEST_TILE];
    Decode const &kernel_;
    View<Short const> words_;
    int used_words_, row_words_;
    View<Shorts> free_;
    View<bool> marks_;
    Decode::Work rows_32_;
    // The orders that are being decoded.
    View<int const> block_;
};

template <class Rule, int Bits, bool Setups> void decode_blocks(Decode const &kernel)
{
    Arena arena;
    VectorDecode<Rule, Bits, Setups> decode(kernel, arena);
    // The last block overlaps the one before it.
    for (int first = 0; first < kernel.lanes; first += decode.LANES)
        decode.run(min(first, kernel.lanes - decode.LANES));
}

// Returns whether the vector path could take the call. A rule's header may have a better one.
template <class Rule> bool fast_decoder(Rule /*rule*/, Decode const &kernel)
{
    bool const setups = kernel.shop.has_setups(), in_bytes = kernel.fast.bits() == 8;
    if (kernel.lanes < WIDTH<Shorts> || kernel.fast.bits() == 0 || (Rule::PUSHES && kernel.outputs.completion.rows > 0))
        return false;
    if (in_bytes)
        (setups ? decode_blocks<Rule, 8, true> : decode_blocks<Rule, 8, false>)(kernel);
    else
        (setups ? decode_blocks<Rule, 16, true> : decode_blocks<Rule, 16, false>)(kernel);
    return true;
}

} // namespace dsched::flowshop

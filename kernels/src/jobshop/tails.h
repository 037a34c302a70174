// The twins of dsched_jax/kernels/jobshop/tails.py: the operation at each position, and the longest path after it.
#pragma once

#include "core/arena.h"
#include "core/call.h"

namespace dsched::jobshop
{

struct Operations
{
    // The number of each job's first operation, and then the total.
    View<int const> first;
    Table<int const> sequences;
    Table<int> operations;
    int lanes;

    explicit Operations(Call &call)
        : first(call.flat<int>("first")), sequences(call.row_per_lane<int>("sequence")),
          operations(call.result<int>("result", sequences.width)), lanes(call.lanes())
    {
    }

    Scratch<int> workspace(Arena &arena) const
    {
        return arena.take<int>(first.size);
    }

    void run(int lane, Scratch<int> const following) const
    {
        View<int const> const sequence = sequences[lane];
        View<int> const operation = operations[lane];
        copy(following, first);
        for (Index at = 0; at < sequence.size; ++at)
            operation[at] = following[at_most(sequence[at], static_cast<int>(first.size) - 2)]++;
    }
};

// `option` is the number of machines in all factories.
struct Tails
{
    View<int const> job_of;
    // By position, and then by operation.
    Table<int const> operations, machines;
    Table<Time const> times;
    Table<Time> tails;
    int machine_count, lanes;

    // The longest path from the start of the next operation of each job, and of each machine.
    struct Work
    {
        Scratch<Time> of_job, of_machine;
    };

    explicit Tails(Call &call)
        : job_of(call.flat<int>("job_of")), operations(call.row_per_lane<int>("operations", job_of.size)),
          machines(call.row_per_lane<int>("machines", job_of.size)),
          times(call.row_per_lane<Time>("times", job_of.size)), tails(call.result<Time>("result", job_of.size)),
          machine_count(call.option), lanes(call.lanes())
    {
    }

    Work workspace(Arena &arena) const
    {
        // No job is without an operation, so there are at most as many jobs.
        return {arena.take<Time>(job_of.size), arena.take<Time>(machine_count)};
    }

    void run(int lane, Work const work) const
    {
        View<Time> const tail = tails[lane];
        int const last = static_cast<int>(job_of.size) - 1;
        fill(tail, 0U);
        fill(work.of_job, 0U);
        fill(work.of_machine, 0U);
        for (int at = last; at >= 0; --at)
        {
            int const operation = at_most(operations[lane][at], last);
            int const job = job_of[operation], machine = at_most(machines[lane][operation], machine_count - 1);
            tail[operation] = max(work.of_job[job], work.of_machine[machine]);
            work.of_job[job] = work.of_machine[machine] = tail[operation] + times[lane][operation];
        }
    }
};

} // namespace dsched::jobshop

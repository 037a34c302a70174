// The order of one line under `Buffered`: a whole beam over its jobs, by their times alone.
#pragma once

#include "flowshop/beam.h"
#include "flowshop/line_task.h"

namespace dsched::flowshop
{

inline void reorder(Buffered /*rule*/, LineTask &task, Arena &arena)
{
    View<int> const line = task.line, found = arena.take<int>(line.size);
    Shop part = task.shop;
    part.jobs = static_cast<int>(line.size);
    View<Time> const times = arena.take<Time>(line.size * part.machines());
    for (Index at = 0; at < line.size; ++at)
        copy(times.from(at * part.machines()), task.shop.time(task.factory, line[at]));
    part.times = {times.data, line.size, part.times.width};

    int const width = min(task.width, INT32_MAX / part.jobs);
    Beam beam(part, 1, width, arena);
    Shortlist shortlist(width);
    beam.restart();
    for (int level = 0; level < part.jobs; ++level)
    {
        task.moves += static_cast<float>(beam.extend(level, 4 + 12 * task.random, shortlist));
        if (beam.size == 0 || is_called_off(task.ticket))
            return;
    }
    beam.write_best(found);
    for (Index at = 0; at < found.size; ++at)
        found[at] = line[found[at]];
    copy(line, found);
}

} // namespace dsched::flowshop

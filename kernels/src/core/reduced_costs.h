// The reduced costs of an assignment problem, by shortest augmenting paths. For the CPU only.
#pragma once

#include "core/ticket.h"
#include "core/views.h"

#include <vector>

namespace dsched
{

class Potentials
{
  public:
    explicit Potentials(Table<std::int64_t> const costs)
        : costs_(costs), size_(costs.rows), of_row_(size_), of_column_(size_ + 1), row_of_(size_ + 1, -1),
          reached_from_(size_)
    {
    }

    // Gives one more row a column, and moves other rows as it must.
    void add(Index row)
    {
        // The search begins at a column beyond the table.
        Index column = size_;
        row_of_[column] = row;
        distance_.assign(size_, INT64_MAX);
        is_settled_.assign(size_ + 1, 0);
        while (row_of_[column] >= 0)
            column = settle(column);
        for (; column != size_; column = reached_from_[column])
            row_of_[column] = row_of_[reached_from_[column]];
    }

    std::int64_t reduced(Index row, Index column) const
    {
        return costs_[row][column] - of_row_[row] - of_column_[column];
    }

  private:
    // Returns the nearest column that is not yet settled.
    Index settle(Index column)
    {
        is_settled_[column] = 1;
        Index nearest = -1;
        for (Index other = 0; other < size_; ++other)
        {
            if (is_settled_[other] != 0)
                continue;
            if (std::int64_t const through = reduced(row_of_[column], other); through < distance_[other])
            {
                distance_[other] = through;
                reached_from_[other] = column;
            }
            nearest = nearest < 0 || distance_[other] < distance_[nearest] ? other : nearest;
        }
        std::int64_t const step = distance_[nearest];
        for (Index other = 0; other <= size_; ++other)
            if (is_settled_[other] != 0)
            {
                of_row_[row_of_[other]] += step;
                of_column_[other] -= step;
            }
            else
                distance_[other] -= step;
        return nearest;
    }

    Table<std::int64_t> costs_;
    Index size_;
    std::vector<std::int64_t> of_row_, of_column_, distance_;
    std::vector<Index> row_of_, reached_from_;
    std::vector<char> is_settled_;
};

// Afterwards the cheapest assignment costs 0. All assignments change alike, also if the run is called off.
inline void reduce_costs(Table<std::int64_t> const costs, int ticket)
{
    Potentials potentials(costs);
    for (Index row = 0; row < costs.rows && !is_called_off(ticket); ++row)
        potentials.add(row);
    for (Index row = 0; row < costs.rows; ++row)
        for (Index column = 0; column < costs.rows; ++column)
            costs[row][column] = potentials.reduced(row, column);
}

} // namespace dsched

// Many priority queues over one set of items, each of which is in at most one. They are skew heaps.
#pragma once

#include "core/arena.h"

namespace dsched
{

// A queue is known by its first item: the one with the least key, and of equal keys the lowest.
class Heaps
{
  public:
    static constexpr int EMPTY = -1;

    Heaps(int items, Arena &arena) : nodes_(arena.take<Node>(items))
    {
    }

    std::uint64_t key(int item) const
    {
        return nodes_[item].key;
    }

    void push(int &queue, int item, std::uint64_t its_key) const
    {
        nodes_[item] = {its_key, EMPTY, EMPTY};
        queue = merged(queue, item);
    }

    int pop(int &queue) const
    {
        int const first = queue;
        queue = merged(nodes_[first].left, nodes_[first].right);
        return first;
    }

  private:
    struct Node
    {
        std::uint64_t key;
        int left, right;
    };

    bool precedes(int one, int other) const
    {
        return key(one) < key(other) || (key(one) == key(other) && one < other);
    }

    int merged(int one, int other) const
    {
        if (one == EMPTY || other == EMPTY)
            return one == EMPTY ? other : one;
        if (precedes(other, one))
            swap(one, other);
        // Down the right sides, which become the left ones.
        for (int parent = one; other != EMPTY;)
        {
            int child = nodes_[parent].right;
            if (child == EMPTY || precedes(other, child))
                swap(child, other);
            nodes_[parent].right = nodes_[parent].left;
            parent = nodes_[parent].left = child;
        }
        return one;
    }

    Scratch<Node> nodes_;
};

} // namespace dsched

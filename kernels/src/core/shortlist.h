// The best candidates of one level of a beam search. For the CPU only.
#pragma once

#include "core/maths.h"

#include <algorithm>
#include <vector>

namespace dsched
{

// Keeps the `width` lowest scores. Ties go to the lower number, so the result is the same with any standard library.
class Shortlist
{
  public:
    explicit Shortlist(int width) : width_(width)
    {
        keys_.reserve(2 * width_);
    }

    void clear()
    {
        keys_.clear();
        bar_ = HUGE_COST;
    }

    // No score from here up can get in.
    float bar() const
    {
        return bar_;
    }

    // Numbers must rise from one offer to the next.
    void offer(float score, std::uint32_t number)
    {
        if (!(score < bar_))
            return;
        keys_.push_back(std::uint64_t{bit_cast<std::uint32_t>(max(score, 0.0F))} << 32 | number);
        if (keys_.size() == 2 * width_)
            cut();
    }

    // The numbers that stay, in rising order.
    std::vector<std::uint32_t> const &finish()
    {
        if (keys_.size() > width_)
            cut();
        numbers_.assign(keys_.begin(), keys_.end());
        return numbers_;
    }

  private:
    void cut()
    {
        sorted_ = keys_;
        auto const last = sorted_.begin() + static_cast<std::ptrdiff_t>(width_ - 1);
        std::nth_element(sorted_.begin(), last, sorted_.end());
        std::size_t size = 0;
        for (std::uint64_t const key : keys_)
        {
            keys_[size] = key;
            size += static_cast<std::size_t>(key <= *last);
        }
        keys_.resize(size);
        bar_ = bit_cast<float>(static_cast<std::uint32_t>(*last >> 32));
    }

    std::size_t width_;
    float bar_ = HUGE_COST;
    // A score's bits, which sort as it does, and then its number.
    std::vector<std::uint64_t> keys_, sorted_;
    std::vector<std::uint32_t> numbers_;
};

} // namespace dsched

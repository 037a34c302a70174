// NVRTC has no standard library. This is the little of it that the kernels use.
#pragma once

namespace std
{

using uint8_t = unsigned char;
using int16_t = short;
using uint16_t = unsigned short;
using uint32_t = unsigned;
using int64_t = long;
using uint64_t = unsigned long;
using ptrdiff_t = long;

template <bool Condition, class Then, class Else> struct conditional
{
    using type = Then;
};

template <class Then, class Else> struct conditional<false, Then, Else>
{
    using type = Else;
};

template <bool Condition, class Then, class Else>
using conditional_t = typename conditional<Condition, Then, Else>::type;

template <class T> constexpr bool is_floating_point_v = false;

[[noreturn]] inline void abort()
{
    __trap();
}

} // namespace std

// Declared for the code of the CPU, which a card parses and never calls.
void *memmove(void *to, void const *from, std::uint64_t bytes);

constexpr int INT32_MAX = 0x7FFFFFFF;
constexpr std::uint32_t UINT32_MAX = ~0U;
constexpr std::uint64_t UINT64_MAX = ~0UL;

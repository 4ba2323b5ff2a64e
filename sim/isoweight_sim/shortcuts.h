// Forms of CXXRTL's commonest operations for values of up to 64 bits. Its own loop over 32-bit
// chunks, and unrolling those loops takes most of the compiler's time. SHORTCUTS puts these in
// their place within a block's namespace, and rewiring.py puts `part` in place of slices.

#include <cxxrtl/cxxrtl.h>

namespace shortcuts {

using cxxrtl::value;

template <size_t Bits> CXXRTL_ALWAYS_INLINE uint64_t word(const value<Bits> &x) {
  if constexpr (Bits == 0) return 0;
  else if constexpr (Bits <= 32) return x.data[0];
  else return x.data[0] | uint64_t(x.data[1]) << 32;
}

template <size_t Bits> CXXRTL_ALWAYS_INLINE value<Bits> cut(uint64_t x) {
  constexpr uint32_t top = value<Bits>::msb_mask;
  if constexpr (Bits <= 32) return value<Bits>{uint32_t(x) & top};
  else return value<Bits>{uint32_t(x), uint32_t(x >> 32) & top};
}

template <size_t High, size_t Low = High, size_t Bits>
CXXRTL_ALWAYS_INLINE value<High - Low + 1> part(const value<Bits> &x) {
  constexpr size_t width = High - Low + 1, first = Low / 32, last = High / 32;
  if constexpr (last == first) return cut<width>(x.data[first] >> Low % 32);
  else if constexpr (last == first + 1)
    return cut<width>((x.data[first] | uint64_t(x.data[last]) << 32) >> Low % 32);
  else return x.template slice<High, Low>().val();
}

#define UNARY(name, result)                                                          \
  template <size_t Y, size_t A> CXXRTL_ALWAYS_INLINE value<Y> name(const value<A> &a) { \
    if constexpr (Y > 64 || A > 64) return cxxrtl_yosys::name<Y>(a);                 \
    else return cut<Y>(result);                                                      \
  }
#define BINARY(name, op)                                                             \
  template <size_t Y, size_t A, size_t B>                                            \
  CXXRTL_ALWAYS_INLINE value<Y> name(const value<A> &a, const value<B> &b) {         \
    if constexpr (Y > 64 || A > 64 || B > 64) return cxxrtl_yosys::name<Y>(a, b);    \
    else return cut<Y>(word(a) op word(b));                                          \
  }

UNARY(not_u, ~word(a))
UNARY(reduce_or, word(a) != 0)
BINARY(and_uu, &)
BINARY(or_uu, |)
BINARY(xor_uu, ^)
BINARY(add_uu, +)
BINARY(sub_uu, -)
BINARY(eq_uu, ==)
BINARY(ne_uu, !=)
BINARY(lt_uu, <)

} // namespace shortcuts

#define SHORTCUTS                                                                    \
  using shortcuts::not_u, shortcuts::reduce_or, shortcuts::and_uu, shortcuts::or_uu, \
      shortcuts::xor_uu, shortcuts::add_uu, shortcuts::sub_uu, shortcuts::eq_uu,     \
      shortcuts::ne_uu, shortcuts::lt_uu;

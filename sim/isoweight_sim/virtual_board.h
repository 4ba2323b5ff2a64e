// The virtual board's clock loop. virtual_board.py puts the device's blocks before this text,
// each compiled by CXXRTL into a namespace of its own, and lists their ports in macros.
//
// CXXRTL evaluates all of a block's logic on each of its clocks, so a block that waits on a stream
// has its clock stopped. The blocks meet only in valid/ready streams, so that changes how many
// clocks things take, and never which bytes come out.

#include <cstddef>
#include <cstdint>

namespace {

using cxxrtl::value;
using cxxrtl::wire;

template <size_t Bits> const value<Bits> &now(const value<Bits> &port) { return port; }
template <size_t Bits> const value<Bits> &now(const wire<Bits> &port) { return port.curr; }
template <class Port> bool high(const Port &port) { return now(port).data[0]; }

// Only a register can be read before its block is evaluated. Any other port fails to compile.
inline bool asks(const wire<1> &port) { return port.curr.data[0]; }

// Brings the outputs up to date with the inputs, without a clock edge.
template <class Block> void settle(Block &block) {
  block.p_clk.data[0] = block.prev_p_clk.data[0] = 1;
  block.step();
}

// Evaluates a rising edge. Until the block latches, the outputs are those that the edge sampled.
template <class Block> void edge(Block &block) {
  if (!Block::one_pass) settle(block);
  block.p_rst.data[0] = 0;
  block.p_clk.data[0] = 1;
  block.prev_p_clk.data[0] = 0;
  block.Block::eval();
}

// The most clocks that a unit gets before the executor has another.
constexpr unsigned BURST = 1024;

#define UNIT_PORT(unit, stream, signal) unit.p_##stream##____##signal
#define HUB_PORT(unit, stream, signal) executor.p_##unit##____##stream##____##signal

#define OFFERED(unit, stream) || asks(HUB_PORT(unit, stream, valid))
#define DRIVE(unit, stream)                                                                  \
  UNIT_PORT(unit, stream, valid) = HUB_PORT(unit, stream, valid).curr;                       \
  if (offered) UNIT_PORT(unit, stream, payload) = now(HUB_PORT(unit, stream, payload));
#define ACCEPT(unit, stream)                                                                 \
  HUB_PORT(unit, stream, ready) = now(UNIT_PORT(unit, stream, ready));                       \
  moved |= high(UNIT_PORT(unit, stream, valid)) && high(UNIT_PORT(unit, stream, ready));

// Clocks a unit that the executor is waiting for, until something passes between them.
#define SERVE(unit, INPUTS)                                                                  \
  if (bool offered = false INPUTS(OFFERED, unit), wanted = asks(HUB_PORT(unit, out, ready)); \
      offered || wanted) {                                                                   \
    if (offered) settle(executor);                                                           \
    INPUTS(DRIVE, unit)                                                                      \
    UNIT_PORT(unit, out, ready).data[0] = wanted;                                            \
    bool moved = false;                                                                      \
    for (unsigned i = 0; i < BURST && !moved; i++, clocks++) {                               \
      edge(unit);                                                                            \
      moved = wanted && high(UNIT_PORT(unit, out, valid));                                   \
      HUB_PORT(unit, out, valid).data[0] = moved;                                            \
      if (moved) HUB_PORT(unit, out, payload) = now(UNIT_PORT(unit, out, payload));          \
      INPUTS(ACCEPT, unit)                                                                   \
      unit.latch();                                                                          \
    }                                                                                        \
  }
#define PASS(field) executor.p_commands____##field = now(decoder.p_commands____##field);
#define DECLARE(unit, INPUTS) block_##unit::Block unit;

struct Board {
  block_decoder::Block decoder;
  block_executor::Block executor;
  block_framer::Block framer;
  UNITS(DECLARE)
  bool decoding = true;

  bool idle() const { return !decoding && !high(executor.p_commands____valid); }

  void clock_decoder(const uint8_t *byte) {
    decoder.p_rx____valid.data[0] = byte != nullptr;
    if (byte) decoder.p_rx____payload.data[0] = *byte;
    decoder.p_commands____ready = executor.p_commands____ready.curr;
    edge(decoder);
    COMMAND_FIELDS(PASS)
    executor.p_abort = now(decoder.p_abort);
    decoding = decoder.commit();
  }

  // Clocks the framer until it is ready for a part, which by then it has taken if one is offered.
  __attribute__((flatten, noinline))
  uint8_t *clock_framer(uint8_t *__restrict out, bool offered, bool abort) {
    framer.p_replies____valid.data[0] = offered;
    framer.p_abort.data[0] = abort;
    do {
      framer.p_tx____ready.data[0] = 1;
      edge(framer);
      *out = now(framer.p_tx____payload).data[0];
      out += high(framer.p_tx____valid);
      framer.latch();
    } while (!abort && !high(framer.p_replies____ready));
    return out;
  }

  size_t run(const uint8_t *in, size_t in_size, uint8_t *out, size_t enough, uint64_t budget) {
    const uint8_t *in_end = in + in_size, *start = out;
    for (uint64_t clocks = 0;
         in < in_end || (!idle() && clocks < budget && size_t(out - start) < enough); clocks++) {
      if (in < in_end)
        clock_decoder(in++);
      else if (decoding || asks(executor.p_commands____ready))
        clock_decoder(nullptr);
      bool replying = asks(executor.p_replies____valid), abort = high(executor.p_abort);
      if (!high(executor.p_commands____valid) && !abort) continue;
      UNITS(SERVE)
      executor.p_replies____ready.data[0] = replying;
      edge(executor);
      if (replying) framer.p_replies____payload = now(executor.p_replies____payload);
      if (replying || abort) out = clock_framer(out, replying, abort);
      executor.latch();
    }
    return clock_framer(out, false, false) - start;
  }
};

} // namespace

#pragma GCC visibility push(default)
extern "C" {

void *board_new() { return new Board; }
void board_free(void *board) { delete static_cast<Board *>(board); }
int board_idle(void *board) { return static_cast<Board *>(board)->idle(); }

// Feeds in all of `in`, a byte a clock, and runs on until the device is idle, has sent `enough`
// or has had `budget` clocks. Returns the bytes sent: at most `enough`, or 128 for each byte of
// `in` if that is more, and 1,024 besides.
size_t board_run(void *board, const uint8_t *in, size_t in_size, uint8_t *out, size_t enough,
                 uint64_t budget) {
  return static_cast<Board *>(board)->run(in, in_size, out, enough, budget);
}
}
#pragma GCC visibility pop

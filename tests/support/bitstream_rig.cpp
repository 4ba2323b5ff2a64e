// A host's UART on the pins of `pins`, which Verilator has compiled from an unpacked bitstream.

#include <cstddef>
#include <cstdint>

#include "Vpins.h"

double sc_time_stamp() { return 0; }

namespace {

Vpins *chip;
double clocks_per_bit, now;
// The receiver: when the start bit began, how many bits have been sampled, and their values.
double began;
int sampled = -1;
unsigned shifted;

void run(double bits, int level, uint8_t *&out) {
  static double due;
  chip->rx = level;
  for (due += bits * clocks_per_bit; now < due; now++) {
    for (int clock : {0, 1}) {
      chip->oscillator = clock;
      chip->eval();
    }
    if (sampled < 0 && !chip->tx) began = now, sampled = 0, shifted = 0;
    if (sampled >= 0 && now >= began + (sampled + 0.5) * clocks_per_bit) {
      shifted |= chip->tx << sampled++;
      if (sampled < 10) continue;
      if ((shifted & 0x201) == 0x200) *out++ = shifted >> 1;
      sampled = -1;
    }
  }
}

} // namespace

extern "C" {

void power_up(double clocks) {
  chip = new Vpins;
  clocks_per_bit = clocks;
}

// Sends `in`, then idles for as long as `rest` bytes take. Returns how many bytes it received.
size_t exchange(const uint8_t *in, size_t size, size_t rest, uint8_t *out) {
  uint8_t *start = out;
  for (size_t i = 0; i < size; i++)
    for (int bit = 0; bit < 10; bit++) run(1, (in[i] << 1 | 0x200) >> bit & 1, out);
  run(10.0 * rest, 1, out);
  return out - start;
}
}

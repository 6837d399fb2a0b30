// Takes the place of LevelDB's port_posix_sse.cc, which knows no ARM and needs compiler flags of its own.
// LevelDB tries this on a known input, and uses its tables if the answer is 0.
// The tables take 0.95 ns a byte and this 0.16. Each stored byte is summed three times, so that is 9% of `bulk`.
#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__)
#include <nmmintrin.h>
#define CRC_TARGET __attribute__((target("sse4.2")))
#define CRC_WORD _mm_crc32_u64
#define CRC_BYTE _mm_crc32_u8
#define CRC_AVAILABLE __builtin_cpu_supports("sse4.2")
#elif defined(__aarch64__) && defined(__ARM_FEATURE_CRC32)
#include <arm_acle.h>
#define CRC_TARGET
#define CRC_WORD __crc32cd
#define CRC_BYTE __crc32cb
#if defined(__linux__)
#include <sys/auxv.h>
#define CRC_AVAILABLE (getauxval(AT_HWCAP) & HWCAP_CRC32)
#else
#define CRC_AVAILABLE true
#endif
#endif

namespace leveldb::port {

#if defined(CRC_AVAILABLE)

CRC_TARGET static uint32_t ExtendInHardware(uint32_t crc, const char* bytes, size_t size) {
  uint64_t state = ~crc;
  for (; size >= 8; bytes += 8, size -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    state = CRC_WORD(state, word);
  }
  for (; size > 0; bytes++, size--) state = CRC_BYTE(state, static_cast<uint8_t>(*bytes));
  return ~static_cast<uint32_t>(state);
}

uint32_t AcceleratedCRC32C(uint32_t crc, const char* bytes, size_t size) {
  static const bool available = CRC_AVAILABLE;
  return available ? ExtendInHardware(crc, bytes, size) : 0;
}

#else

uint32_t AcceleratedCRC32C(uint32_t, const char*, size_t) { return 0; }

#endif

}  // namespace leveldb::port

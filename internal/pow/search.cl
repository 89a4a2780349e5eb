// One work item makes one try. The host defines ROW_SIZE and the tables' contents.
// Loops of a fixed length are unrolled so that their arrays live in registers and their zeros fold away.

__constant uint sha256_constants[64] = {SHA256_CONSTANTS};
__constant uint sha256_initial_state[8] = {SHA256_INITIAL_STATE};
__constant ulong keccak_constants[24] = {KECCAK_CONSTANTS};

#define INLINE static inline __attribute__((always_inline))
#define ROTR(x, n) rotate((uint)(x), (uint)(32 - (n)))
#define ROTL64(x, n) rotate((ulong)(x), (ulong)(n))

INLINE void sha256_compress(uint *state, uint *w) {
	uint a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
#pragma unroll
	for (int t = 0; t < 64; t++) {
		if (t >= 16) {
			uint x = w[(t - 15) & 15], y = w[(t - 2) & 15];
			w[t & 15] += (ROTR(x, 7) ^ ROTR(x, 18) ^ x >> 3) + w[(t - 7) & 15] + (ROTR(y, 17) ^ ROTR(y, 19) ^ y >> 10);
		}
		uint t1 = h + sha256_constants[t] + w[t & 15] + bitselect(g, f, e) + (ROTR(e, 6) ^ ROTR(e, 11) ^ ROTR(e, 25));
		uint t2 = bitselect(b, c, a ^ b) + (ROTR(a, 2) ^ ROTR(a, 13) ^ ROTR(a, 22));
		h = g, g = f, f = e, e = d + t1, d = c, c = b, b = a, a = t1 + t2;
	}
	state[0] += a, state[1] += b, state[2] += c, state[3] += d, state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

// PLANE makes plane y from five lanes, each given with its rotation.
#define PLANE(y, i0, r0, i1, r1, i2, r2, i3, r3, i4, r4)                                                      \
	{                                                                                                         \
		ulong b0 = ROTL64(t[i0], r0), b1 = ROTL64(t[i1], r1), b2 = ROTL64(t[i2], r2), b3 = ROTL64(t[i3], r3), \
		      b4 = ROTL64(t[i4], r4);                                                                         \
		a[5 * y] = b0 ^ (~b1 & b2), a[5 * y + 1] = b1 ^ (~b2 & b3), a[5 * y + 2] = b2 ^ (~b3 & b4);           \
		a[5 * y + 3] = b3 ^ (~b4 & b0), a[5 * y + 4] = b4 ^ (~b0 & b1);                                       \
	}

INLINE void keccak_round(ulong *a, ulong round_constant) {
	ulong parity[5], t[25];
#pragma unroll
	for (int x = 0; x < 5; x++) parity[x] = a[x] ^ a[x + 5] ^ a[x + 10] ^ a[x + 15] ^ a[x + 20];
#pragma unroll
	for (int i = 0; i < 25; i++) t[i] = a[i] ^ (parity[(i + 4) % 5] ^ ROTL64(parity[(i + 1) % 5], 1));
	PLANE(0, 0, 0, 6, 44, 12, 43, 18, 21, 24, 14)
	PLANE(1, 3, 28, 9, 20, 10, 3, 16, 45, 22, 61)
	PLANE(2, 1, 1, 7, 6, 13, 25, 19, 8, 20, 18)
	PLANE(3, 4, 27, 5, 36, 11, 10, 17, 15, 23, 56)
	PLANE(4, 2, 62, 8, 55, 14, 39, 15, 41, 21, 2)
	a[0] ^= round_constant;
}

INLINE ulong swap_bytes(uint x) { return bitselect(ROTR(x, 8), ROTR(x, 24), 0x00ff00ffU); }

// The first and last rounds stand outside the loop, where the compiler can fold the one and prune the other.
INLINE ulong keccak_top(const uint *digest) {
	ulong a[25] = {0};
#pragma unroll
	for (int i = 0; i < 4; i++) a[i] = swap_bytes(digest[2 * i]) | swap_bytes(digest[2 * i + 1]) << 32;
	a[4] = 0x01, a[16] = 0x80UL << 56;
	keccak_round(a, keccak_constants[0]);
	for (int round = 1; round < 23; round++) keccak_round(a, keccak_constants[round]);
	keccak_round(a, 0);
	return a[3];
}

// sift keeps the lowest item whose seal is within the ceiling.
INLINE void sift(uint *state, uint *block, ulong count, ulong ceiling, volatile __global uint *lowest) {
	sha256_compress(state, block);
	uint item = get_global_id(0);
	if (keccak_top(state) <= ceiling && item < count && item < *lowest) atomic_min(lowest, item);
}

// The input is the page's midstates: every column's first word, then every second word, and so on.
__kernel void v1(__global const uint *input, __global uint *lowest, ulong first, ulong count, ulong ceiling) {
	ulong number = first + get_global_id(0);
	uint state[8], block[16] = {0};
#pragma unroll
	for (int i = 0; i < 8; i++) state[i] = input[i * ROW_SIZE + number % ROW_SIZE];
	block[0] = (uint)(number / ROW_SIZE) << 8 | 0x80, block[15] = 131 * 8;
	sift(state, block, count, ceiling, lowest);
}

// The input is the block, of which the first two words are the nonce's.
__kernel void legacy(__global const uint *input, __global uint *lowest, ulong first, ulong count, ulong ceiling) {
	ulong number = first + get_global_id(0);
	uint state[8], block[16] = {0};
#pragma unroll
	for (int i = 0; i < 8; i++) state[i] = sha256_initial_state[i], block[2 + i] = input[2 + i];
	block[0] = number >> 32, block[1] = number, block[10] = 0x80000000, block[15] = 40 * 8;
	sift(state, block, count, ceiling, lowest);
}

// The Metropolis test, with exactly the verdicts of manychain/chains/acceptance.py, as
// tests/gpu/cupy/test_floats.py checks.
//
// That test reads a table of -ln u which is too large for the cache, so floats decide all but the close calls.
// The table is within 2^-12 of -ln u. At temperature T, all rounding here adds less than 2^-16 T to that error.
// A call is close if the delta lies within 1.25 * 2^-12 T of the estimate, which covers both errors.
//
// A step accepts if delta <= T * -ln u. With its 16-bit draw, u = (draw + 1/2) / 2^16, and so
//     T * -ln u = (16 - log2(draw + 1/2)) * ln 2 * T.
// The chain's present segment (see stepping.cuh) holds the temperature, as T = mantissa * 2^12 / 2^shift.
//
// A crew is the group of threads (a warp or a block) that runs one chain.

// A bar holds a step's draw, and as its height an estimate of the largest delta that the step accepts.
struct Bar { u32 draw; float height; };

struct Judge {
    float temperature;

    static __device__ __forceinline__ Segment segment(const Program& program) {
        return program.segments[crew().books.chain.segment];
    }

    __device__ __forceinline__ explicit Judge(const Segment& segment)
        : temperature(__fdividef(float(segment.mantissa) * 4096.0f, float(i64(1) << segment.shift))) {}

    __device__ __forceinline__ Bar bar(u32 draw) const {
        return Bar{draw, (16.0f - __log2f(float(draw) + 0.5f)) * (0.69314718f * temperature)};
    }

    __device__ __forceinline__ bool accepts(const Program& program, const Bar bar, Delta change) const {
        const float excess = float(change) - bar.height;
        if (fabsf(excess) > temperature * (1.25f / 4096)) return excess < 0;
        const Segment exact = segment(program);
        return change <= i64(u64(exact.mantissa) * __ldg(program.neg_log + bar.draw) >> int(exact.shift));
    }
};

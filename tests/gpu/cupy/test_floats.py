"""Where the kernel uses floats, it still gives the integers' answers, for every input."""

import numpy as np

from manychain.chains.acceptance import COLDEST, DRAWS, HOTTEST, neg_log_table
from manychain.chains.program import assemble, hold
from manychain.gpu.cupy.backend import kernel_source
from tests.gpu.cupy.comparing import layout_named, typed_qap

PROBES = """
extern "C" __global__ void judge_all(const Segment* segments, const u16* neg_log, const i64* bars, int* found) {
    if (is_leader()) crew().books.chain.segment = 0;
    SYNC();
    const Program program = {segments, nullptr, neg_log};
    const Judge judge(segments[0]);
    for (int draw = thread(); draw < 1 << 16; draw += THREADS) {
        const Bar bar = judge.bar(draw);
        found[draw] = judge.accepts(program, bar, bars[draw]) + 2 * judge.accepts(program, bar, bars[draw] + 1);
    }
}

extern "C" __global__ void pairs_at(const i64* steps, int count, int* pairs) {
    for (int k = thread(); k < count; k += THREADS) pairs[k] = packed(cyclic_pair(steps[k]));
}
"""


def run_probe(device, entry, arguments, count, **defines):
    layout = layout_named("sums-64", typed_qap(9, "64/64"), device)
    defines = layout.defines | defines
    kernel = device.compile(kernel_source(layout.way) + PROBES, entry, defines, defines["SHARED_BYTES"])
    answers = device.allocate(4 * count)
    arguments = [device.upload(each) if isinstance(each, np.ndarray) else each for each in arguments]
    device.launch(kernel, 1, layout.threads, defines["SHARED_BYTES"], [*arguments, answers])
    return device.download(answers, np.dtype(np.int32))


def test_every_draw_accepts_its_threshold_and_rejects_one_more(any_gpu):
    for temperature in COLDEST, 0.7, 1.0, 5600.0, 2**24 + 0.5, 3.3e12, HOTTEST:
        segments = assemble([hold(temperature)], [1], size=9, seed=0).segments
        bars = segments["mantissa"] * neg_log_table().astype(np.int64) >> segments["shift"]
        verdicts = run_probe(any_gpu, "judge_all", [segments, neg_log_table(), bars], DRAWS)
        assert set(verdicts.tolist()) == {1}, temperature


def test_every_row_of_the_largest_problem_begins_and_ends_where_it_should(any_gpu):
    n, rows = 8192, np.arange(1, 8192)
    steps = np.concatenate([rows * (rows - 1) // 2, rows * (rows + 1) // 2 - 1])
    small = layout_named("sums-64", typed_qap(9, "64/64"), any_gpu).shared_bytes
    arguments = [steps, np.int32(len(steps))]
    pairs = run_probe(any_gpu, "pairs_at", arguments, len(steps), N=n, SHARED_BYTES=small - 32 + 2 * n)
    assert (pairs >> 16).tolist() == [*rows, *rows]
    assert (pairs & 0xFFFF).tolist() == [0] * len(rows) + [*rows - 1]

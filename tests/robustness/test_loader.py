"""Whatever LLVM makes of a routine can be loaded."""

import numpy as np

from tilerender.simd import routines

FILL = """
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

define i64 @fill(ptr %start, i64 %count, i64 %b, i64 %c, i64 %d) nounwind {
    call void @llvm.memset.p0.i64(ptr %start, i8 7, i64 %count, i1 false)
    ret i64 0
}
"""


def test_a_routine_may_call_the_c_library():
    routine, memory = routines.from_source(FILL, "fill"), np.zeros(8, np.uint8)
    routine.run(memory.ctypes.data, 5, 0, 0, 0)
    assert b"memset" in routine.code
    assert memory.tolist() == [7] * 5 + [0] * 3

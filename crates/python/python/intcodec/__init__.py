"""Runs Intcode programs, and compiles their hot parts to native code.

>>> doubler = Program("3,9, 1002,9,2,9, 4,9, 99")
>>> doubler.run([21])
[42]
>>> doubler.start().push(10**30).output()
2000000000000000000000000000000
"""

from intcodec._faults import Fault, Halted, NeedsInput
from intcodec._native import Machine, Program, __version__

__all__ = ["Fault", "Halted", "Machine", "NeedsInput", "Program", "__version__"]

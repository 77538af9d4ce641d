"""The exceptions of a machine that cannot go on."""


class Fault(Exception):
    """An instruction could not run. The machine is as it was before it.

    `kind` is one of "opcode", "mode", "address", "relative base", "overflow", "step limit",
    "memory limit", "number limit", "input" and "halted". `address` is the instruction's, if one is
    to blame. From `Program.run`, `outputs` are those that came before.
    """

    __module__ = "intcodec"

    def __init__(self, message: str, kind: str, address: int | None) -> None:
        super().__init__(message, kind, address)
        self.kind = kind
        self.address = address
        self.outputs: list[int] = []

    def __str__(self) -> str:
        return str(self.args[0])


class NeedsInput(Fault):
    """The program reads, and no input is queued."""

    __module__ = "intcodec"


class Halted(Fault):
    """The program has halted, where more was expected of it."""

    __module__ = "intcodec"

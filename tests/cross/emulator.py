"""Runs unmodified firmware under QEMU, and measures its instructions and its stack from outside.

QEMU hands each semihosting call to a debugger, and stops until it answers. This module is that
debugger, so it can read the instruction counter and the memory at every line that is printed.
"""

import json
import socket
import subprocess
from dataclasses import dataclass, field

from shell import Failure, require

PAINT = bytes.fromhex("5ac3a53c")
PACKET_BYTES = 1024
TIMEOUT_SECONDS = 300


@dataclass
class Outcome:
    lines: list = field(default_factory=list)
    # For each line, the instructions executed before its end.
    instructions: list = field(default_factory=list)
    # The most bytes of stack that had been used when the last line was printed.
    stack: int = 0
    status: int = 0


class Debugger:
    """The little that is needed of GDB's remote protocol."""

    def __init__(self, connection):
        self.stream = connection.makefile("rwb")

    def ask(self, request):
        self.stream.write(f"${request}#{sum(request.encode()) % 256:02x}".encode())
        self.stream.flush()
        packet = b""
        while packet[-3:-2] != b"#":
            byte = self.stream.read(1)
            require(byte, "QEMU stopped unexpectedly")
            packet += byte
        return packet[packet.index(b"$") + 1 : -3].decode()

    def read(self, start, end):
        starts = range(start, end, PACKET_BYTES)
        return bytes.fromhex(
            "".join(self.ask(f"m{at:x},{min(PACKET_BYTES, end - at):x}") for at in starts)
        )

    def paint(self, start, end):
        for at in range(start, end, PACKET_BYTES):
            size = min(PACKET_BYTES, end - at)
            reply = self.ask(f"M{at:x},{size:x}:{(PAINT * (size // 4)).hex()}")
            require(reply == "OK", f"the board has no RAM at {at:#x}")

    def painted(self, start, end):
        """How many bytes from `start` on still have their paint."""
        for at in range(start, end, 4 * PACKET_BYTES):
            data = self.read(at, min(at + 4 * PACKET_BYTES, end))
            for offset in range(0, len(data), 4):
                if data[offset : offset + 4] != PAINT:
                    return at + offset - start
        return end - start


class Monitor:
    """QEMU's machine protocol."""

    def __init__(self, connection):
        self.stream = connection.makefile("rw")
        self.ask("qmp_capabilities")

    def ask(self, command):
        print(json.dumps({"execute": command}), file=self.stream, flush=True)
        for reply in map(json.loads, self.stream):
            require("error" not in reply, f"QEMU refused {command}: {reply}")
            if "return" in reply:
                return reply["return"]
        raise Failure("QEMU stopped unexpectedly")


def emulate(machine, elf, stack=None):
    """Runs `elf` to its exit. `stack` is the range of free RAM, if its use is to be measured."""
    (gdb, their_gdb), (qmp, their_qmp) = socket.socketpair(), socket.socketpair()
    options = f"""-display none -serial none -monitor none -S -icount shift=0
        -chardev socket,id=gdb,fd={their_gdb.fileno()} -gdb chardev:gdb
        -chardev socket,id=qmp,fd={their_qmp.fileno()} -mon qmp,mode=control
        -semihosting-config enable=on,target=gdb -kernel"""
    with gdb, qmp:
        with their_gdb, their_qmp:
            qemu = subprocess.Popen(
                [*machine.split(), *options.split(), elf],
                pass_fds=[their_gdb.fileno(), their_qmp.fileno()],
            )
        try:
            gdb.settimeout(TIMEOUT_SECONDS)
            qmp.settimeout(TIMEOUT_SECONDS)
            return serve(Monitor(qmp), Debugger(gdb), stack)
        finally:
            qemu.kill()
            qemu.wait()


def serve(monitor, debugger, stack):
    outcome, text = Outcome(), ""
    if stack:
        debugger.paint(*stack)
    stop = debugger.ask("c")
    while not stop.startswith("W"):
        call, *arguments = stop.split(",")
        if call == "Fclose":
            stop = debugger.ask("F0")
            continue
        require(call == "Fwrite", f"the firmware stopped with {stop}")
        _, start, size = (int(argument, 16) for argument in arguments)
        *lines, text = (text + debugger.read(start, start + size).decode()).split("\n")
        for line in lines:
            outcome.lines.append(line)
            outcome.instructions.append(monitor.ask("query-replay")["icount"])
            if stack:
                outcome.stack = stack[1] - stack[0] - debugger.painted(*stack)
        stop = debugger.ask(f"F{size:x}")
    outcome.status = int(stop[1:3], 16)
    return outcome

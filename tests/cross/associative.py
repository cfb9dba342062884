"""Drives the associative memory through QEMU's serial port."""

import random
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from c_interface import SOURCE, flash, for_board, is_float, symbols
from emulator import Debugger, Monitor
from firmware import M0
from shell import detail, require

SIDE = 10
BITMAPS = [
    (
        "....##....,....##....,....##....,....##....,##########,"
        "##########,....##....,....##....,....##....,....##...."
    ),
    (
        "##########,##########,##......##,##......##,##......##,"
        "##......##,##......##,##......##,##########,##########"
    ),
    (
        "##......##,###....###,.###..###.,..######..,...####...,"
        "...####...,..######..,.###..###.,###....###,##......##"
    ),
    (
        "#.........,##........,###.......,####......,#####.....,"
        "######....,#######...,########..,#########.,##########"
    ),
]
# An instruction takes 64 ns, as on a core of 16 MHz at its best.
OPTIONS = "-display none -monitor none -S -icount shift=6"
TIMEOUT_SECONDS = 120


class Device:
    def __init__(self, serial: socket.socket, gdb: socket.socket, qmp: socket.socket) -> None:
        self.serial = serial.makefile("rw")
        self.debugger, self.monitor = Debugger(gdb), Monitor(qmp)

    def send(self, line: str) -> None:
        print(line, file=self.serial, flush=True)

    def reply(self) -> str:
        return self.serial.readline().strip()

    def ask(self, line: str) -> str:
        self.send(line)
        return self.reply()

    def expect(self, line: str, reply: str) -> None:
        found = self.ask(line)
        require(reply in found, f"{line} gave {found!r}, not {reply!r}")

    def resume(self) -> None:
        self.debugger.stream.write(b"$c#63")
        self.debugger.stream.flush()

    def halt(self) -> None:
        self.monitor.ask("stop")
        while (byte := self.debugger.stream.read(1)) != b"#":
            require(byte, "QEMU stopped unexpectedly")
        self.debugger.stream.read(2)

    def lose_power_while_saving(self, write_word: int, words: int) -> None:
        self.halt()
        self.debugger.ask(f"Z0,{write_word & ~1:x},2")
        self.send("save")
        for _ in range(words):
            self.debugger.ask("s")
            self.debugger.ask("c")
        self.debugger.ask(f"z0,{write_word & ~1:x},2")
        self.monitor.ask("system_reset")
        self.resume()


@contextmanager
def switched_on(elf: Path) -> Iterator[Device]:
    with ExitStack() as stack:
        ours, theirs = zip(*(socket.socketpair() for _ in range(3)), strict=True)
        command = [*M0.machine.split(), *OPTIONS.split(), "-kernel", str(elf)]
        uses = ["-serial chardev:c0", "-gdb chardev:c1", "-mon c2,mode=control"]
        for index, (end, use) in enumerate(zip(theirs, uses, strict=True)):
            command += ["-chardev", f"socket,id=c{index},fd={end.fileno()}", *use.split()]
        qemu = stack.enter_context(subprocess.Popen(command, pass_fds=[e.fileno() for e in theirs]))
        stack.callback(qemu.kill)
        for own, other in zip(ours, theirs, strict=True):
            other.close()
            stack.enter_context(own).settimeout(TIMEOUT_SECONDS)
        yield Device(*ours)


def recall(device: Device, bitmap: str, hidden: list[int]) -> tuple[str, dict[str, int]]:
    """The restored bitmap, and the figures of the reply."""
    damaged = "".join("?" if pixel in hidden else value for pixel, value in enumerate(bitmap))
    *words, status = device.ask(f"recall {damaged}").split()
    require(status == "ok", f"recall gave {words} {status}")
    found = "".join(words[:SIDE])
    kept = all(a in ("?", b) for a, b in zip(damaged, found, strict=True))
    require(kept, f"a known pixel changed: {found}")
    figures = {name: int(value) for name, value in (word.split("=") for word in words[SIDE:])}
    # No slice takes under 100 instructions, of which the emulator makes 15,625 in a millisecond.
    require(figures["ms"] > figures["slices"] * 100 / 15_625, f"the timer did not run: {figures}")
    require(figures["longest"] <= 1, f"a slice took more than a millisecond: {figures}")
    return found, figures


def check() -> str:
    elf = for_board(M0, SOURCE / "examples/memory") / "memory"
    names = symbols(elf)
    require(not any(map(is_float, names)) and "_malloc_r" not in names, "floats or a heap")
    free = names["_bss_end"], names["_stack_top"]
    bitmaps = [bitmap.replace(",", "") for bitmap in BITMAPS]
    generator, half = random.Random(1), list(range(SIDE * SIDE // 2, SIDE * SIDE))
    with switched_on(elf) as device:
        device.debugger.paint(*free)
        device.resume()
        require(device.reply() == "empty", "no greeting")
        require(recall(device, bitmaps[0], half)[0] != bitmaps[0], "recalled before learning")
        for bitmap in BITMAPS[:3]:
            device.expect("learn " + bitmap.replace(",", " "), "ok")
        device.expect("learn ##", "error: a bitmap is")
        device.expect("learn " + "#" * 500, "error: a bitmap is")
        device.expect("learn " + "?" * 100, "error: only recall")
        device.expect("remembers", "error: the commands")
        for bitmap in bitmaps[:3]:
            for hidden in [half, generator.sample(range(SIDE * SIDE), 60)]:
                found, figures = recall(device, bitmap, hidden)
                require(found == bitmap, f"{bitmap} came back as {found}")

        # The first save is whole, and the second is cut short.
        device.expect("save", "ok")
        device.expect("forget " + bitmaps[0], "ok")
        device.expect("learn " + bitmaps[3], "ok")
        device.lose_power_while_saving(names["write_word"], words=100)
        require(device.reply() == "restored", "nothing was restored after the power cut")
        remembered = [recall(device, bitmap, half)[0] == bitmap for bitmap in bitmaps]
        require(remembered == [True, True, True, False], f"after the power cut: {remembered}")
        for line in ["forget " + bitmaps[0], "learn " + bitmaps[3], "save"]:
            device.expect(line, "ok")
        device.expect("restart", "restored")
        remembered = [recall(device, bitmap, half)[0] == bitmap for bitmap in bitmaps]
        require(remembered == [False, True, True, True], f"after the restart: {remembered}")
        device.halt()
        stack = free[1] - free[0] - device.debugger.painted(*free)
    static = 1024 * M0.ram_kb - (free[1] - free[0])
    require(0 < stack < free[1] - free[0], "the stack reached the static data")
    detail(
        f"associative memory: flash {flash(elf)}, static RAM {static} + stack {stack}; {figures}"
    )
    return f"learns, restores and survives a power cut in {static + stack} bytes of RAM"

"""Builds a copy of the firmware template, changed only as a user would change it."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from emulator import emulate
from shell import BUILD, ROOT, WORK, cargo, require, run

TEMPLATE = ROOT / "kernel/firmware"
PROBES = Path(__file__).parent / "probes"
COPY = WORK / "firmware"


@dataclass(frozen=True)
class Board:
    name: str
    target: str
    ram_kb: int
    machine: str

    def with_ram(self, kb):
        """The same core with more RAM. The other boards have megabytes to spare already."""
        more = f" -global nrf51-soc.sram-size={1024 * kb}" if "microbit" in self.machine else ""
        return Board(self.name, self.target, kb, self.machine + more)


M0 = Board("Cortex-M0", "thumbv6m-none-eabi", 16, "qemu-system-arm -M microbit")
M4F = Board("Cortex-M4F", "thumbv7em-none-eabihf", 64, "qemu-system-arm -M mps2-an386")
RISCV = Board("RV32IMAC", "riscv32imac-unknown-none-elf", 64, "qemu-system-riscv32 -M virt -bios none")
BOARDS = [M0, M4F, RISCV]


def replace(text, pattern, replacement):
    text, count = re.subn(pattern, lambda match: match[1] + str(replacement), text)
    require(count == 1, f"the template has {count} matches for {pattern}")
    return text


def write(path, content):
    """Leaves an unchanged file alone, so that cargo does not rebuild it."""
    content = content.encode() if isinstance(content, str) else content
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def prepare(board, settings, image, prints_panics=True):
    files = {
        str(path.relative_to(TEMPLATE)): path.read_text()
        for pattern in ["Cargo.toml", "build.rs", "src/*.rs", "memory/*.x"]
        for path in TEMPLATE.glob(pattern)
    }
    files |= {f"src/bin/{path.name}": path.read_text() for path in PROBES.glob("*.rs")}
    manifest = replace(files["Cargo.toml"], r'(path = )"\.\."', f"'{ROOT / 'kernel'}'")
    files["Cargo.toml"] = replace(manifest, r"(\[dependencies\]\n)", 'bytemuck = "1"\n')
    if not prints_panics:
        files["Cargo.toml"] = replace(files["Cargo.toml"], r'("stdio"), "panic-handler"', "")
    for name, value in settings.items():
        pattern = rf"(const {name.upper()}: \w+ = )[^;]+"
        files["src/settings.rs"] = replace(files["src/settings.rs"], pattern, value)
    memory = f"memory/{board.target}.x"
    files[memory] = replace(files[memory], r"(RAM : .* LENGTH = )\d+", board.ram_kb)
    for name, content in files.items():
        write(COPY / name, content)
    write(COPY / "Cargo.lock", (TEMPLATE / "Cargo.lock").read_text())
    write(COPY / "model.glb", image)


def build(board, program="glauber-firmware", features="", settings=None, image=b"", link=None):
    prepare(board, settings or {}, image, prints_panics=program != "flip_loop")
    options = ["--target", board.target, "--bin", program, "--features", features]
    linked = ["--", f"-Clink-arg={link}"] if link else []
    cargo("rustc", "--release", *options, *linked, cwd=COPY)
    return Program(board, BUILD / board.target / "release" / program)


class Program:
    """A linked program. The next build overwrites its file."""

    def __init__(self, board, elf):
        self.board, self.elf = board, elf
        rows = (line.split(maxsplit=2) for line in run("nm", "--defined-only", elf).splitlines())
        self.symbols = {row[2]: int(row[0], 16) for row in rows if len(row) == 3}
        self.free_ram = self.symbols["__sheap"], self.symbols["_stack_start"]
        self.static_ram = 1024 * board.ram_kb - (self.free_ram[1] - self.free_ram[0])

    @property
    def flash(self):
        """The bytes in the ELF file's loadable segments."""
        data = self.elf.read_bytes()
        (table,), (size, count) = struct.unpack_from("<I", data, 28), struct.unpack_from("<2H", data, 42)
        segments = (struct.unpack_from("<5I", data, table + size * k) for k in range(count))
        return sum(stored for kind, _, _, _, stored in segments if kind == 1)

    def run(self, status=0, measure_stack=False):
        outcome = emulate(self.board.machine, self.elf, self.free_ram if measure_stack else None)
        printed = "\n".join(outcome.lines)
        require(outcome.status == status, f"exit status {outcome.status}, after:\n{printed}")
        return outcome

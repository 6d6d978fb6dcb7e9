"""Generated code on a Cortex-M7: built by gcc-arm-none-eabi, and run by QEMU."""

from generated import STRICT, library_sources, output_of
from places import ROOT

BOARD = ROOT / "tests/generation/board"
TOOLS = ("arm-none-eabi-gcc", "arm-none-eabi-size", "qemu-system-arm")
_FLAGS = "-mcpu=cortex-m7 -mfpu=fpv5-d16 -mfloat-abi=hard -O2 -ffunction-sections -fdata-sections"


def _firmware(folder, name, sources, specs, flash, ram):
    """The linker refuses what does not fit."""
    linking = f"-Wl,--gc-sections,--defsym=flash_size={flash},--defsym=ram_size={ram}"
    flags = *f"{STRICT} {_FLAGS} {specs}".split(), linking, "-I.", "-T", BOARD / "memory.ld"
    output_of(TOOLS[0], *flags, BOARD / "startup.c", *sources, "-lm", "-o", name, folder=folder)
    return folder / name


def one_agent(folder):
    """The bytes of flash and of RAM. No function is recursive, so all frames bound the stack."""
    sources = [BOARD / "one_agent.c", "-fstack-usage", *library_sources(folder)]
    specs = "--specs=nano.specs --specs=nosys.specs"
    image = _firmware(folder, "agent.elf", sources, specs, "128K", "64K")
    text, data, bss = map(int, output_of(TOOLS[1], image).splitlines()[1].split()[:3])
    frames = [
        line.split("\t") for one in folder.glob("*.su") for line in one.read_text().splitlines()
    ]
    assert {kind for *_, kind in frames} == {"static"}
    return text + data, data + bss + sum(int(size) for _, size, _ in frames)


def emulated_loop(folder):
    """What `simulate` prints there."""
    sources = ["simulate.c", "plant.c", *library_sources(folder)]
    image = _firmware(folder, "simulate.elf", sources, "--specs=rdimon.specs", "4M", "4M")
    machine = "-machine mps2-an500 -display none -serial none -monitor none -semihosting"
    machine += " -nic user,restrict=on"  # the board has a network card, which must lead somewhere
    return output_of(TOOLS[2], *machine.split(), "-kernel", image)

"""How many replicates a device takes at once. `work` is the numbers that one replicate fits."""

from jaxcap.runtime.devices import Hardware

#: On a CPU a batch should stay in the cache, and a chunk take some seconds at most.
CPU_BATCH, CPU_BATCH_VALUES = 16, 1 << 15
CPU_CHUNK, CPU_CHUNK_VALUES = 2048, 1 << 24
#: What a fit is taken to hold for each of its numbers, derivatives included, and the share of memory to plan for.
BYTES_PER_VALUE, MEMORY_SHARE = 512, 0.5
MAX_BATCH = 1 << 16
#: Few replicates need a second interval, so a large batch would be mostly padding.
FALLBACK_BATCH = 512
#: On an accelerator, results come back to the host once in this many batches.
BATCHES_PER_CHUNK = 4
MAX_CHUNK = BATCHES_PER_CHUNK * MAX_BATCH


def batch_size(hardware: Hardware, work: int, replicates: int) -> int:
    """How many replicates are fitted together under `vmap`: a power of two."""
    if hardware.platform == "cpu":
        return _power_below(min(CPU_BATCH, CPU_BATCH_VALUES // work))
    room = int(MEMORY_SHARE * hardware.memory) // (BYTES_PER_VALUE * work)
    return _power_below(min(MAX_BATCH, room, 2 * replicates - 1))


def call_length(hardware: Hardware, work: int, batch: int) -> int:
    """The most replicates in one call of a kernel: a whole number of batches."""
    if hardware.platform == "cpu":
        return max(min(CPU_CHUNK, CPU_CHUNK_VALUES // work) // batch, 1) * batch
    return BATCHES_PER_CHUNK * batch


def chunk_length(hardware: Hardware, work: int, batch: int, total: int) -> int:
    """On a CPU, short enough that a study of `total` replicates in all has work for several cores."""
    longest = call_length(hardware, work, batch)
    return (
        min(longest, max(max(total // 8, 64) // batch, 1) * batch) if hardware.platform == "cpu" else longest
    )


def _power_below(limit: int) -> int:
    return 1 << max(limit.bit_length() - 1, 0)

"""Ranks and their blocks of a vector, the launcher, threads and memory."""

from .blocks import Blocks, Gather
from .events import log_events, logged
from .launcher import launched_rank, launched_ranks, unconnected_tasks, under_launcher
from .memory import available_memory, memory_share, require_memory, share_one_heap
from .random import gaussian_vector, random_block
from .ranks import MPIRanks, Ranks, portable_error
from .threads import has_spare_core, kernel_threads, numba_pool, one_blas_thread, share_cores, side_by_side

"""The processes that share one volume, each with a slab of its pages. Usually there is one.

Every method is collective. Only arrays and JSON travel, never a pickle.

An error on one rank must end the others, which would else wait for ever. So the ranks agree that
all is well before each collective. One that fails goes straight to that meeting, and first sends
an alarm to its neighbours, which may be waiting for its pages.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError

_ALARM = 2
"""The tag after those of the two ways."""
_KINDS: tuple[type[Exception], ...] = (
    InputError,
    MemoryError,
    OSError,
    FloatingPointError,
    RuntimeError,
)


class FailedElsewhere(Exception):
    """On its way to `sharing`, which raises the other rank's error in its place."""

    def __init__(self, has_met: bool) -> None:
        self.has_met = has_met


class Ranks:
    def __init__(self, comm: Any = None) -> None:
        """One process; for several, use `sharing`."""
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self._comm = comm
        self.sharers = 1
        """How many of the ranks run on this machine."""
        self.messages = self.bytes = self.collectives = 0
        if comm is not None:
            from mpi4py import MPI

            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.sharers = machine.size
            machine.Free()
            self._alarm = comm.Irecv(bytearray(), MPI.ANY_SOURCE, _ALARM)
            self._sending: list[Any] = []

    @property
    def is_first(self) -> bool:
        return self.rank == 0

    @property
    def is_last(self) -> bool:
        return self.rank == self.size - 1

    def share(self, pages: int) -> range:
        """This rank's pages, in an even division."""
        if pages < self.size:
            raise InputError(f"{self.size} ranks cannot share {pages} pages; start fewer ranks")
        return range(pages * self.rank // self.size, pages * (self.rank + 1) // self.size)

    def agree(self) -> None:
        """Return once every rank has come this far."""
        if self.size > 1 and self._meet(failed=False):
            raise FailedElsewhere(has_met=True)

    def each(self, values: Any) -> Array:
        """Every rank's ``values``, which have one shape, along a new first axis."""
        own = np.array(values, order="C")[None]
        return self.concatenate(own, np.ones(self.size, int))

    def sum(self, values: Any) -> Any:
        """Added in the same order on every rank, so that all take the same decisions."""
        return self.each(values).sum(axis=0)

    def concatenate(self, own: Array, lengths: Array | None = None) -> Array:
        if self.size == 1:
            return own
        lengths = self.each(len(own)) if lengths is None else lengths
        own, every = np.ascontiguousarray(own), np.empty((lengths.sum(), *own.shape[1:]), own.dtype)
        self.agree()
        self.collectives += 1
        self._comm.Allgatherv(own, (every, lengths * prod(own.shape[1:])))
        return every

    def tell(self, content: Any) -> list[Any]:
        """Every rank's ``content``, which JSON can hold."""
        line = np.frombuffer(json.dumps(content).encode() + b"\n", np.uint8)
        return [json.loads(each) for each in self.concatenate(line).tobytes().splitlines()]

    def margins(self, values: Array, halo: int, periodic: bool) -> tuple[Array, Array]:
        """The pages before and after a slab, mirrored at an end. A slab may be thinner."""
        before, after = np.empty((2, halo, *values.shape[1:]), values.dtype)
        count = len(values)
        for depth in range(halo):
            first = values[depth] if depth < count else after[depth - count]
            last = values[-1 - depth] if depth < count else before[count - 1 - depth]
            before[-1 - depth], after[depth] = first, last
            pages = first.copy("C"), last.copy("C"), before[-1 - depth], after[depth]
            sent, other, behind, ahead = (page.view(np.uint8) for page in pages)
            self.exchange(sent, other, behind, ahead, periodic)
        return before, after

    def exchange(
        self, first: Array, last: Array, before: Array, after: Array, periodic: bool
    ) -> None:
        """``before`` gets the previous rank's ``last``, and ``after`` the next one's ``first``."""
        if self.size == 1:
            if periodic:
                before[...], after[...] = last, first
            return
        from mpi4py import MPI

        receiving, self._sending = [], []
        for way, is_end in enumerate((self.is_first, self.is_last)):
            if periodic or not is_end:
                other, sent = self._neighbour(way), (first, last)[way]
                receiving.append(self._comm.Irecv((before, after)[way], other, tag=1 - way))
                self._sending.append(self._comm.Isend(sent, other, tag=way))
                self.messages += 1
                self.bytes += sent.nbytes
        requests = [self._alarm, *receiving, *self._sending]
        for _ in requests[1:]:
            if MPI.Request.Waitany(requests) == 0:
                _cancel(receiving)
                raise FailedElsewhere(has_met=False)

    def _neighbour(self, way: int) -> int:
        return (self.rank + 2 * way - 1) % self.size

    def _meet(self, failed: bool) -> bool:
        """Whether any rank has failed."""
        failures = np.zeros(1, np.int32)
        self.collectives += 1
        self._comm.Allreduce(np.array([failed], np.int32), failures)
        return bool(failures[0])

    def _first_failure(self, error: Exception) -> Exception:
        """The error of the first rank that had one of its own, once no message is under way."""
        from mpi4py import MPI

        is_own = not isinstance(error, FailedElsewhere)
        if not getattr(error, "has_met", False):
            self._sending += [self._comm.Issend(b"", self._neighbour(k), _ALARM) for k in (0, 1)]
            self._meet(failed=True)
        _cancel([self._alarm])
        status, barrier = MPI.Status(), None
        while barrier is None or not barrier.Test():
            if self._comm.Iprobe(status=status):
                self._comm.Recv(bytearray(status.Get_count()), status.source, status.tag)
            if barrier is None and MPI.Request.Testall(self._sending):
                barrier = self._comm.Ibarrier()
        kind = next((k for k, kind in enumerate(_KINDS) if isinstance(error, kind)), -1)
        text = str(error) or ("out of memory" if isinstance(error, MemoryError) else repr(error))
        told = self.tell([self.rank, kind, text] if is_own else None)
        rank, kind, text = next(filter(None, told))
        if rank == self.rank and _KINDS[kind] not in (MemoryError, OSError):
            return error
        return _KINDS[kind](text if _KINDS[kind] is InputError else f"on rank {rank}: {text}")


@contextmanager
def sharing(comm: Any) -> Iterator[Ranks]:
    """The ranks of an mpi4py communicator. An error on any of them is raised on all.

    They talk on a duplicate, so the caller's own messages may be under way.
    """
    if isinstance(comm, Ranks):
        yield comm
        return
    if comm is not None and not hasattr(comm, "Allgatherv"):
        raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
    if comm is None or comm.size == 1:
        yield Ranks()
        return
    ranks = Ranks(own := comm.Dup())
    try:
        yield ranks
        ranks.agree()
    except Exception as error:
        # The duplicate is not freed: a late message could reach the next one that is made.
        first = ranks._first_failure(error)
        raise first from (error.__cause__ if first is error else None)
    _cancel([ranks._alarm])
    own.Free()


def _cancel(requests: list[Any]) -> None:
    for request in filter(None, requests):
        request.Cancel()
        request.Wait()

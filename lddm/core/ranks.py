"""The processes that share one volume, each with a slab of its pages. Usually there is one.

Every method is collective. Only arrays and JSON travel, never a pickle.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from lddm.core.arrays import Array
from lddm.core.errors import InputError


class Ranks:
    def __init__(self, comm: Any = None) -> None:
        """``comm`` is an mpi4py communicator."""
        if comm is not None and not hasattr(comm, "Allgatherv"):
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self._comm = comm
        self.sharers = 1
        """How many of the ranks run on this machine."""
        self.messages = self.bytes = self.collectives = 0
        if self.size > 1:
            from mpi4py import MPI

            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.sharers = machine.size
            machine.Free()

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

    def each(self, values: Any) -> Array:
        """Every rank's ``values``, which have one shape, along a new first axis."""
        own = np.array(values, order="C")[None]
        if self.size == 1:
            return own
        self.collectives += 1
        every = np.empty((self.size, *own.shape[1:]), own.dtype)
        self._comm.Allgather(own, every)
        return every

    def sum(self, values: Any) -> Any:
        """Added in the same order on every rank, so that all take the same decisions."""
        return self.each(values).sum(axis=0)

    def concatenate(self, own: Array, lengths: Array | None = None) -> Array:
        if self.size == 1:
            return own
        lengths = self.each(len(own)) if lengths is None else lengths
        self.collectives += 1
        every = np.empty((lengths.sum(), *own.shape[1:]), own.dtype)
        self._comm.Allgatherv(np.ascontiguousarray(own), (every, lengths * prod(own.shape[1:])))
        return every

    def tell(self, content: Any) -> list[Any]:
        """Every rank's ``content``, which JSON can hold."""
        line = np.frombuffer(json.dumps(content).encode() + b"\n", np.uint8)
        return [json.loads(each) for each in self.concatenate(line).tobytes().splitlines()]

    def neighbours(self, periodic: bool) -> tuple[bool, bool]:
        """Whether a slab lies before this one, and after it."""
        return periodic or not self.is_first, periodic or not self.is_last

    def exchange(
        self, first: Array, last: Array, before: Array, after: Array, periodic: bool
    ) -> None:
        """``before`` gets the previous rank's ``last``, and ``after`` the next one's ``first``."""
        if self.size == 1:
            if periodic:
                before[...], after[...] = last, first
            return
        from mpi4py import MPI

        requests = []
        for way, exists in enumerate(self.neighbours(periodic)):
            if exists:
                other, sent = (self.rank + 2 * way - 1) % self.size, (first, last)[way]
                requests.append(self._comm.Irecv((before, after)[way], other, tag=1 - way))
                requests.append(self._comm.Isend(sent, other, tag=way))
                self.messages += 1
                self.bytes += sent.nbytes
        MPI.Request.Waitall(requests)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raise on every rank the bad input that any met. The block must not communicate."""
        if self.size == 1:
            yield
            return
        fault = None
        try:
            yield
        except (InputError, OSError) as error:
            fault = str(error)
        if faults := [message for message in self.tell(fault) if message is not None]:
            raise InputError(faults[0])

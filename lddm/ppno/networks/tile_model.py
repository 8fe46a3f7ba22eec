"""A network, with the encoding that makes it a map from a tile's ``a`` and ``g`` to a field."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from lddm.core.arrays import Field
from lddm.core.errors import InputError
from lddm.learning import weights
from lddm.learning.precision import without_tf32
from lddm.learning.state import load_state, state_arrays, to_array, to_tensor
from lddm.ppno.networks import baselines
from lddm.ppno.networks.encoding import Respond, TileModelConfig, on_cells, on_nodes
from lddm.ppno.networks.gated import GatedPPNO
from lddm.ppno.networks.own import Own, OwnNetwork
from lddm.ppno.networks.printed import PPNO

GATED, OWN = "gated ppno", "own"
ARCHITECTURES: dict[str, Any] = {
    "ppno": PPNO,
    "fcnn": baselines.FCNN,
    "cnn": baselines.CNN,
    "transformer": baselines.Transformer,
    "row transformer": baselines.RowTransformer,
    "vit": baselines.ViT,
    "fno": baselines.FNO,
}
_CELLS_ON_A_CPU, _CELLS_ON_A_GPU = 1 << 17, 1 << 21
"""In one batch. A larger one would fall out of a CPU's cache, or fill a GPU's memory."""


class TileModel(nn.Module):
    """Predicts u on the nodes, or its gradient on the cells with the tile's side as unit length.

    ``own`` is the class of a user's network. ``precision`` is that of the network's inner layers.
    """

    def __init__(self, config: TileModelConfig, own: OwnNetwork | None = None) -> None:
        super().__init__()
        self.config, self.precision = config, torch.float32
        self.network: Any
        if config.architecture == OWN:
            assert own is not None
            self.network = Own(own, *config.channels, config.nodes, config.options)
            return
        if config.architecture == GATED:
            self.network = GatedPPNO(1 if config.target == "u" else 4, **config.options)
        else:
            build = ARCHITECTURES[config.architecture]
            self.network = build(*config.channels, config.nodes, **config.options)
        # A small first output keeps early training from settling on zero.
        *_, last = (p for p in self.network.parameters() if p.ndim > 1)
        with torch.no_grad():
            last *= 0.03
        if config.architecture in (GATED, "ppno"):
            self.network.to(memory_format=torch.channels_last)

    @classmethod
    def load(cls, path: Path, own: OwnNetwork | None = None) -> "TileModel":
        arrays, config = weights.read(path, "tile")
        if (config.get("architecture") == OWN) != (own is not None):
            whose = (
                "one of lddm's networks, which takes no"
                if own
                else "a network of your own; give its"
            )
            raise InputError(f"{path} holds the weights of {whose} class as `network`")
        try:
            model = cls(TileModelConfig(**config), own)
            load_state(model, arrays)
        except (KeyError, TypeError, RuntimeError) as error:
            what = "that class" if own else "their configuration"
            raise InputError(f"{path} holds weights that do not fit {what}") from error
        return model.eval()

    def save(self, path: Path) -> None:
        weights.write(path, "tile", state_arrays(self), asdict(self.config))

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def forward(self, a: Tensor) -> Respond:
        """The map from rim values to answers, for (tiles, n - 1, n - 1) coefficients."""
        encoding = on_cells if self.config.architecture == GATED else on_nodes
        return encoding(self.network, self.config, a, self.precision)

    @torch.no_grad()
    @without_tf32()
    def solver(self, a: Tensor) -> Callable[[Tensor], Tensor]:
        """`predict` for many ``g`` in turn, on the model's device."""
        size = self._batch(a)
        responses = [self(part) for part in a.split(size)]

        @torch.no_grad()
        @without_tf32()
        def solve(g: Tensor) -> Tensor:
            answers = (
                respond(part) for respond, part in zip(responses, g.split(size), strict=True)
            )
            fields = torch.cat([x.base + x.scale * x.output for x in answers])
            return fields[:, 0] if self.config.target == "u" else fields

        return solve

    def solve_once(self, a: Tensor, g: Tensor) -> Tensor:
        """Holds the gates of only one batch at a time."""
        parts = zip(*(each.split(self._batch(a)) for each in (a, g)), strict=True)
        return torch.cat([self.solver(coefficients)(rims) for coefficients, rims in parts])

    def predict(self, a: Field, g: Field) -> Field:
        """(tiles, n, n) values of u, or (tiles, 2, n - 1, n - 1) of its gradient."""
        return to_array(self.solve_once(*(to_tensor(each, self.device) for each in (a, g))))

    def _batch(self, a: Tensor) -> int:
        return max(1, (_CELLS_ON_A_CPU if a.is_cpu else _CELLS_ON_A_GPU) // a[0].numel())

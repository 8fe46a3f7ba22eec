"""The figures that Wu, Kovachki and Liu report (arXiv 2507.17328). Errors are in per cent."""

import pandas as pd

TILE_MODELS = {
    "ppno": {"paper_parameters": 35_281_537, "paper_u": 0.2846},
    "fno": {"paper_parameters": 39_537_409, "paper_u": 1.057},
    "vit": {"paper_parameters": 34_629_945, "paper_u": 1.908},
    "fcnn": {"paper_parameters": 34_099_458, "paper_u": 4.436},
    "cnn": {"paper_parameters": 37_243_265, "paper_u": 4.625},
}
NETWORKS = {"printed": "paper's PPNO", "ppno": "gated PPNO"}
"""What the report calls the architecture as the paper prints it, and ours."""
TILE_GRADIENT = 2.395
TILES = {"nodes": 129, "grains": 50, "images": None}
"""The settings under ``data`` that give the paper's tiles."""

CASES = {
    "square": {"u": 0.645, "gradient_x": 5.99, "iterations": 100},
    "l_shape": {"u": 0.388, "gradient_x": 8.10, "iterations": 20},
    "i_shape": {"u": 0.0392, "gradient_x": 3.89, "iterations": 20},
}
DOMAINS = {
    "square": {"shape": "rectangle", "tiles": (10, 10), "pattern": "voronoi", "grains": 2583},
    "l_shape": {"shape": "L", "tiles": (4, 4), "pattern": "voronoi", "grains": 4690},
    "i_shape": {"shape": "I", "tiles": (3, 11), "pattern": "graded", "grains": 720},
}
"""The settings that match what the paper says of each case. Its tiles overlap by 31.25 %."""
RECTANGLES = ("graded", "hexagonal", "fibre")

TITLES = {
    "square": "Square",
    "l_shape": "L shape",
    "i_shape": "I shape",
    "graded": "Graded rectangle",
    "hexagonal": "Hexagonal rectangle",
    "fibre": "Fibre rectangle",
}


def shown(method: str) -> str:
    """A method's name for a reader, such as "gated PPNO, alternating"."""
    network, comma, rest = method.partition(",")
    others = {"shipped": "gated PPNO as shipped", "paper": "published"}
    others |= {
        "fno": "FNO",
        "vit": "ViT",
        "transformer": "Transformer",
        "fcnn": "FCNN",
        "cnn": "CNN",
    }
    return (NETWORKS | others).get(network, network) + comma + rest


def named(table: pd.DataFrame) -> pd.DataFrame:
    """With its methods as `shown`."""
    return table.assign(
        **{key: table[key].map(shown) for key in ("method", "network") if key in table}
    )

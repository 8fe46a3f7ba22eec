"""The figures that Wu, Kovachki and Liu report (arXiv 2507.17328). Errors are in per cent."""

TILE_MODELS = {
    "ppno": {"paper_parameters": 35_281_537, "paper_u": 0.2846},
    "fno": {"paper_parameters": 39_537_409, "paper_u": 1.057},
    "vit": {"paper_parameters": 34_629_945, "paper_u": 1.908},
    "fcnn": {"paper_parameters": 34_099_458, "paper_u": 4.436},
    "cnn": {"paper_parameters": 37_243_265, "paper_u": 4.625},
}
BASELINES = ("fno", "vit", "transformer", "fcnn", "cnn")
"""The text names five. Its table has no figure for the Transformer."""
NETWORKS = {"printed": "paper's PPNO", "ppno": "gated PPNO"}
"""What the report calls the architecture as the paper prints it, and ours."""
TILE_GRADIENT = 2.395

CASES = {
    "square": {"u": 0.645, "gradient_x": 5.99, "iterations": 100},
    "l_shape": {"u": 0.388, "gradient_x": 8.10, "iterations": 20},
    "i_shape": {"u": 0.0392, "gradient_x": 3.89, "iterations": 20},
}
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
    """A method's name for a reader, such as "gated PPNO, Anderson"."""
    network, comma, rest = method.partition(",")
    others = {"shipped": "gated PPNO as shipped", "paper": "published"}
    return (NETWORKS | others).get(network, network) + comma + rest


BEYOND = {
    "disc": "A disc, by the gated PPNO.",
    "nonlinear": "A square that conducts as a + 4u², by the gated PPNO.",
    "in_time": "A square some time after its rim was set, by exact tiles.",
}

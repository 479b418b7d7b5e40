"""The CP-SAT parameters that the peers change. It imports no solver, so any process can print them."""

CUMULATIVE_SETTINGS = {"lns_initial_difficulty": 0.1, "lns_initial_deterministic_limit": 0.01}
"""With its default, larger neighbourhoods, CP-SAT seldom gets past the hint in a few seconds."""

CIRCUIT_SETTINGS = CUMULATIVE_SETTINGS | {"use_lns_only": True, "linearization_level": 0, "cp_model_probing_level": 0}
"""Without these too, it does not get past the hint on circuits, on two threads."""


def described(settings: dict[str, float]) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items())

"""Life models, one module for each kind of actuator. A device imports only those it uses."""

from myocore.model import INFINITY as INFINITY
from myocore.model import Model as Model


def build(spec: dict) -> Model:
    """The model for a spec that the host has validated: `myocore.models.KIND.build(spec)`."""
    kind = spec["kind"]
    try:
        module = __import__("myocore.models." + kind, None, None, ["build"])
    except ImportError:  # a user's own kind, when the firmware runs on a PC
        module = __import__(kind + "_board")
    model = module.build(spec)
    if spec.get("stroke_from") == "pressure" and "free_stroke" in spec:
        from myocore.estimate import Estimated

        return Estimated(model, spec["free_stroke"])
    return model

"""What a Transform costs to run."""

from streamxfer.colour import transform as ops
from streamxfer.colour.transform import Baked, Transform

# What each operation adds to a 1080p frame, in about a millisecond. Only the ratios matter.
_COSTS = {
    ops.Affine: 0.0,
    ops.Clamp: 0.25,
    ops.Project: 0.5,
    ops.RollOff: 0.7,
    ops.Log2: 1.0,
    ops.Exp2: 1.0,
    ops.Power: 2.4,
    ops.Curves: 3.5,
    ops.Rendering: 4.0,
    ops.Lut3D: 7.0,
}
_BLEND_COST = 0.3


def cost_of(transform: Transform) -> float:
    total = 0.0
    for operation in transform.operations:
        if isinstance(operation, ops.Sum | ops.Product):
            total += _BLEND_COST + cost_of(operation.first) + cost_of(operation.second)
        elif isinstance(operation, ops.Carried):
            back, tint = operation.way_back.back, operation.way_back.tint
            total += sum(_BLEND_COST + cost_of(each) for each in (operation.into, operation.look, tint, back, back))
        elif isinstance(operation, ops.Regions):
            total += sum(2 * _BLEND_COST + cost_of(inner) for _, inner in operation.regions)
        else:
            total += _COSTS[ops.Lut3D if isinstance(operation, Baked) else type(operation)]
    return total

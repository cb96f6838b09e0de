"""What a neuron must answer."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mae_cli.errors import InputError
from mae_cli.model.component import ModelComponent
from mae_cli.model.engine.arguments import Membrane, NeuronCode
from mae_cli.model.engine.fingerprint import fingerprint

State = tuple[float, ...]


class Neuron(ModelComponent):
    """The base of a neuron: the S cells, and the γ cells while they learn.

    Define `start` and `step`. Annotated class attributes are the neuron's parameters, which a
    config sets under `s_cells.parameters`; they must be numbers. numba compiles `step`, so it may
    use arithmetic, `if`, `math`, its parameters, `self.membrane`, and the numbers and functions of
    its module. It may call no other method.

    Attributes:
        brian2: For `to_brian2`: the `model`, `threshold` and `reset` of the same neuron. If it
            has more than two variables, `state` names them in the order of `start`, as "v, w, u".

    Examples:
        >>> import mae_cli as mae
        >>> @mae.register("neuron", "shallow")
        ... class Shallow(mae.Neuron):
        ...     reset_mv: float = 2.0
        ...     def start(self):
        ...         return (0.0,)
        ...     def step(self, state, drive_mv, inhibition, dt_ms):
        ...         (v,) = state
        ...         v += dt_ms / self.membrane.tau_ms * (drive_mv - v - inhibition * v)
        ...         fired = v >= self.membrane.threshold_mv
        ...         return (self.reset_mv if fired else v,), fired
        >>> run = mae.learn(settings={"s_cells.neuron": "shallow"})
        >>> mae.score(mae.play(run)).order_correlation > 0.9
        True
    """

    brian2: ClassVar[Mapping[str, str]] = {}

    def start(self) -> State:
        """The state at rest, as a tuple of numbers. The first is the voltage, in mV."""
        raise self.missing("start")

    def step(
        self, state: State, drive_mv: float, inhibition: float, dt_ms: float
    ) -> tuple[State, bool]:
        """The state one step later, after any reset; and whether the cell fired.

        After a spike, the voltage is held for `s_cells.refractory_ms`, while the rest moves on.

        Args:
            state: As `start` gives it, in 32-bit numbers.
            drive_mv: Rest, bias, input, the rhythm's current and noise. The built-in neuron
                would settle at this voltage, and fires if it is above 20 mV.
            inhibition: The rhythm's conductance, in units of the leak.
            dt_ms: The length of the step.
        """
        raise self.missing("step")

    @property
    def membrane(self) -> Membrane:
        """`tau_ms`, `threshold_mv` and `rest_mv` of `s_cells`. In `step`, the cell's own."""
        s: Any = self.config.s_cells
        return Membrane(s.tau_ms, s.threshold_mv, s.rest_mv)

    def code(self) -> NeuronCode:
        """What an engine needs in order to run this neuron."""
        name, step, parameters = type(self).__name__, type(self).step, self.model_dump()
        if step is Neuron.step:
            raise self.missing("step")
        start = self.start()
        if not (isinstance(start, tuple) and start and _are_numbers(start)):
            raise InputError(f"{name}.start should give a tuple of finite numbers")
        if not _are_numbers(parameters.values()):
            raise InputError(f"{name}: a neuron's parameters should all be numbers")
        return NeuronCode(name, step, parameters, start)

    def fingerprint(self) -> str:
        """A digest that changes with the neuron's code, and with any value that the code reads."""
        code = self.code()
        return fingerprint((code.step, code.start))


def _are_numbers(values: Any) -> bool:
    return all(isinstance(value, Real) and np.isfinite(float(value)) for value in values)

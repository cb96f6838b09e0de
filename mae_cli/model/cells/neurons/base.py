"""What a neuron must answer."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mae_cli.errors import InputError
from mae_cli.kernels.layer import Compiled
from mae_cli.kernels.neuron import Membrane, compiled_word
from mae_cli.model.component import ModelComponent

State = tuple[float, ...]
NUMBAS_OWN = re.compile(r"Failed in |During: |No implementation |Pass |\W*$")


class Neuron(ModelComponent):
    """The base of a neuron: the S cells, and the γ cells while they learn.

    Define `start` and `step`. Annotated class attributes are the neuron's parameters, which a
    config sets under `s_cells.parameters`; they must be numbers. numba compiles `step`, so it may
    use arithmetic, `if`, `math`, its parameters and `self.membrane`, and no other method.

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

    def compiled(self) -> Compiled:
        name, step, parameters = type(self).__name__, type(self).step, self.model_dump()
        if step is Neuron.step:
            raise self.missing("step")
        start = self.start()
        if not (isinstance(start, tuple) and start and _are_numbers(start)):
            raise InputError(f"{name}.start should give a tuple of finite numbers")
        if not _are_numbers(parameters.values()):
            raise InputError(f"{name}: a neuron's parameters should all be numbers")
        try:
            word = compiled_word(step, tuple(parameters), len(start))
        except Exception as error:  # numba raises many kinds, with no common base
            raise InputError(f"{name}.step cannot be compiled: {_cause(error)}") from error
        constants = [self.config.dt_ms, self.config.s_cells.rest_mv, *parameters.values()]
        return Compiled(word.address, np.array(constants, np.float32), np.array(start, np.float32))


def _are_numbers(values: Any) -> bool:
    return all(isinstance(value, Real) and np.isfinite(float(value)) for value in values)


def _cause(error: Exception) -> str:
    """The first lines of numba's message that are about the user's code."""
    lines = (re.sub(r"\x1b\[\d+m", "", line).strip() for line in str(error).splitlines())
    own = [line for line in lines if not NUMBAS_OWN.match(line)]
    said = [line for line in own if "the state should" in line] or own[:2]
    return " ".join(said)[:400]

"""The base of the families of components."""

from pydantic import Field

from mae_cli._util.messages import InputError
from mae_cli.config import components
from mae_cli.config.experiment import ModelConfig


class ModelComponent(components.Component):
    """A component, with the type of its config known."""

    config: ModelConfig = Field(exclude=True, repr=False)

    def missing(self, method: str) -> Exception:
        return InputError(
            f"the component {type(self).__name__} has no `{method}` method, which it needs"
        )

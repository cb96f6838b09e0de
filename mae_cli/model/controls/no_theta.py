"""Take away the rhythm or, under another mechanism, whatever stands in for it."""

from mae_cli.components import register
from mae_cli.model.controls.base import Control


@register("control", "no-theta")
class NoTheta(Control):
    def keeps_rhythm(self) -> bool:
        return False

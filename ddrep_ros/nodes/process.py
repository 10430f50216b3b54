"""The one process that talks to the robot: the gate, and the nodes that its stage needs.

The node that the process was started as has the robot's topics. Under a launch that is `gate`.
The logger, the controller or the dob is that node when it is started alone.
"""

from __future__ import annotations

import threading

from rclpy.node import Node

from ..errors import DdrepError
from ..gate import events
from ..gate.config.settings import Settings, with_logger
from . import base
from .bringup.stages import ALONE, LOGGER, hosted
from .gate.loop import GateLoop
from .law import LawNode
from .logger import LoggerNode

_KINDS = {"gate": Node, LOGGER: LoggerNode, events.CONTROLLER: LawNode, events.DOB: LawNode}


class RobotProcess:
    def __init__(self, role: str) -> None:
        first = _KINDS[role](role, **base.OPTIONS)
        self.nodes: dict[str, Node] = {role: first}
        given = {"stage": ALONE.get(role), **base.given(first)}
        roles = hosted(Settings(given))
        if role not in ("gate", *roles):
            raise DdrepError(
                f"The stage {given['stage']} has no {role} with these parameters. Leave stage "
                "and dob.enabled out, or start gate_node."
            )
        for other in (each for each in roles if each != role):
            renamed = ["--ros-args", "-r", f"__node:={other}"]  # or a remapping renames them all
            self.nodes[other] = _KINDS[other](other, cli_args=renamed, **base.CLOCKLESS)
        if LOGGER in roles:
            given = with_logger(given, base.given(self.nodes[LOGGER]))
        settings = Settings(given)
        settings.check("gate")
        for name, node in self.nodes.items():
            base.declare(node, settings, {name, "gate"} if node is first else {name})

        self._laws = [node for node in self.nodes.values() if isinstance(node, LawNode)]
        self._loggers = [node for node in self.nodes.values() if isinstance(node, LoggerNode)]
        for logger in self._loggers:
            logger.open(settings)
        self._loop = GateLoop(first, settings, self._send)
        for law in self._laws:
            law.tell_gate = self._loop.process

    def spin(self, stopped: threading.Event) -> None:
        try:
            self._loop.spin([*self.nodes.values()], stopped)
        finally:
            for logger in self._loggers:
                logger.close()

    def destroy_node(self) -> None:
        for node in self.nodes.values():
            node.destroy_node()

    def _send(self, output: events.Stepped | events.Run) -> None:
        if isinstance(output, events.Stepped):
            for law in self._laws:
                law.show(output)
        else:
            for logger in self._loggers:
                logger.record(output)

"""The controller and dob nodes: lifecycle nodes that step a law on each sample."""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Float64MultiArray, String

from ..errors import DdrepError
from ..io import design_file
from ..live.runner import Controlling, Law, Observing, Runner
from ..live.wire import CONTROLLER, DOB, TRIAL, Sample, design_number
from . import base


class LawNode(LifecycleNode):
    """Configured, it follows the robot; active, it also answers. It activates itself."""

    def __init__(self, name: str, kind: type[Law], topic: str) -> None:
        super().__init__(name, **base.OPTIONS)
        base.declare(self, name)
        self._kind, self._runner = kind, Runner(kind)
        self._answers = self.create_publisher(Float64MultiArray, base.answer_topic(name), 10)
        self._public = self.create_publisher(Float64MultiArray, topic, 100)
        self._message, self._inputs = Float64MultiArray(), list[Any]()
        self._answering = False
        self.trigger_configure()
        self.trigger_activate()
        self.get_logger().info("Waiting for a design from the gate.")

    def on_configure(self, state: Any) -> Any:
        self._inputs = [
            self.create_subscription(Float64MultiArray, base.SAMPLE, self._on_sample, base.LOOP),
            self.create_subscription(String, base.LOADED, self._on_design, base.LATCHED),
        ]
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        self._answering = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self._answering = False
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        while self._inputs:
            self.destroy_subscription(self._inputs.pop())
        self._runner, self._answering = Runner(self._kind), False
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_cleanup(state)

    def _on_design(self, message: String) -> None:
        try:
            design = design_file.loads(message.data)
        except DdrepError as error:
            self.get_logger().error(str(error))
            return
        if self._kind is Controlling or design.observer_law:
            self._runner.learn(design_number(message.data), design)

    def _on_sample(self, message: Float64MultiArray) -> None:
        sample = Sample.unpack(message.data)
        answer = self._runner.step(sample)
        if not (self._answering and answer.rows):
            return
        self._message.data = base.doubles(answer.pack())
        self._answers.publish(self._message)
        number = sample.candidate if sample.phase == TRIAL else sample.incumbent
        if number in answer.rows and self._public.get_subscription_count():
            shown = self._runner.laws[number].shown(sample, answer.rows[number].values)
            self._message.data = base.doubles(shown)
            self._public.publish(self._message)


class Controller(LawNode):
    def __init__(self) -> None:
        super().__init__(CONTROLLER, Controlling, "ddrep/command")


class Dob(LawNode):
    def __init__(self) -> None:
        super().__init__(DOB, Observing, "ddrep/disturbance")

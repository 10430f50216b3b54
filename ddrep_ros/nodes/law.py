"""The controller and dob nodes: lifecycle nodes that step a design on each sample."""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Float64MultiArray, String

from ..errors import DdrepError
from ..io import design_file
from ..live.loop.runner import Replica, Runner
from ..live.wire import CONTROLLER, DOB, TRIAL, Answer, Row, Sample
from . import base


class LawNode(LifecycleNode):
    """Configured, it follows the robot; active, it also answers. It activates itself."""

    def __init__(self, name: str, topic: str) -> None:
        super().__init__(name, **base.CLOCKLESS)
        base.declare(self, name)
        self._name, self._runner = name, Runner()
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
        self._runner, self._answering = Runner(), False
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_cleanup(state)

    def _on_design(self, message: String) -> None:
        number, _, text = message.data.partition("\n")
        try:
            self._runner.learn(int(number), design_file.loads(text))
        except (DdrepError, ValueError) as error:
            self.get_logger().error(str(error))

    def _on_sample(self, message: Float64MultiArray) -> None:
        sample = Sample.unpack(message.data)
        self._runner.step(sample)
        rows = {
            number: self._row(replica, sample) for number, replica in self._runner.replicas.items()
        }
        if not (self._answering and rows):
            return
        self._message.data = base.doubles(Answer(sample.number + 1, rows).pack())
        self._answers.publish(self._message)
        number = sample.driver or (sample.candidate if sample.phase == TRIAL else sample.incumbent)
        if number in rows and rows[number].progress and self._public.get_subscription_count():
            shown = rows[number].values
            if self._name == CONTROLLER:
                shown = self._runner.replicas[number].pilot.limit(shown, sample.u)
            self._message.data = base.doubles(shown)
            self._public.publish(self._message)

    def _row(self, replica: Replica, sample: Sample) -> Row:
        """The observer also works alone, around a baseline. Then no replica drives."""
        if self._name == CONTROLLER:
            return Row(replica.offer.command.tolist(), float(replica.drives))
        return Row(replica.offer.correction.tolist(), float(replica.drives or not sample.driver))


class Controller(LawNode):
    def __init__(self) -> None:
        super().__init__(CONTROLLER, "ddrep/command")


class Dob(LawNode):
    def __init__(self) -> None:
        super().__init__(DOB, "ddrep/disturbance")

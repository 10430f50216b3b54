"""The gate: the only writer of the robot's command, and the clock of the loop."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from ..arguments import MAX_MAGNITUDE
from ..errors import DdrepError
from ..io import design_file
from ..live.health import awaited
from ..live.mission import Entry, Mission
from ..live.sampler import Tick
from ..live.supervisor import Supervisor
from ..live.wire import FALLBACK, SOURCES, WAITING, Answer, Sample
from . import base
from .drivers import Driver, Listener
from .status import Status
from .topics import Reader, Values, resolve

_CHORES = 0.05  # seconds between checks for silence


class Gate(Node):
    """Wires the `Supervisor` to topics, services and timers."""

    def __init__(self) -> None:
        super().__init__("gate", **base.OPTIONS)
        self.settings = settings = base.declare(self, "gate")
        self._status = Status(self)
        self.mission = Mission(settings, self._status.tell, partial(resolve, self))
        self.loop = Supervisor(settings, self.mission)
        self._outputs = Reader(self, settings["outputs"], settings.types, self._on_measurement)
        self._driver = (Listener if settings.passive else Driver)(
            self, self.loop, settings, self._send
        )
        self._samples = self.create_publisher(Float64MultiArray, base.SAMPLE, base.LOOP)
        self._message = Float64MultiArray()
        self._loaded = self.create_publisher(String, base.LOADED, base.LATCHED)
        self._announced: Entry | None = None
        self._suspect = False
        for source in SOURCES:
            on_answer = partial(self._on_answer, source)
            self.create_subscription(Float64MultiArray, base.answer_topic(source), on_answer, 10)
        self.create_subscription(Float64MultiArray, base.REFERENCE, self._on_reference, 10)
        self.create_subscription(String, base.DESIGN, self._on_design, base.LATCHED)
        self._serve("ddrep/retune", partial(self._start, anew=True))
        self.urgent_services = [
            self._serve("ddrep/start", self._start),
            self._serve("ddrep/stop", self._stop),
        ]
        if path := settings["design"]:
            self.mission.offer(design_file.read_text(Path(path).expanduser()), path)
        self._status.tell(WAITING, "", False)
        if settings["autostart"] or settings["stage"] == "replay":
            self.mission.start(patient=True)
        base.every(self, _CHORES, self._chores)

    def close(self) -> None:
        self._driver.close()
        if self.mission.is_active:
            self._status.tell(FALLBACK, "Shutting down.", False)

    def _on_measurement(self, values: Values, stamp: float) -> None:
        now = self._driver.now()
        for index, value in values:
            if not -MAX_MAGNITUDE < value < MAX_MAGNITUDE:
                self._driver.lose(f"{self.settings['outputs'][index]} is {value}: not finite.", now)
                return
        tick: Tick | None = self.loop.sampler.receive(values, stamp, now)
        if tick is not None:
            self._driver.take(tick, now)

    def _send(self, sample: Sample) -> None:
        candidate = self.mission.candidate
        if candidate is not self._announced:
            self._announced = candidate
            if candidate:
                self._loaded.publish(String(data=candidate.text))
        self._message.data = base.doubles(sample.pack())
        self._samples.publish(self._message)

    def _on_answer(self, source: str, message: Float64MultiArray) -> None:
        self.loop.answers[source] = Answer.unpack(message.data, len(self.loop.applied))
        self._driver.retry()

    def _on_reference(self, message: Float64MultiArray) -> None:
        try:
            self.loop.aim(list(message.data))
        except DdrepError as error:
            self.get_logger().warning(f"Ignored: {error}", throttle_duration_sec=2.0)

    def _on_design(self, message: String) -> None:
        try:
            self.mission.offer(message.data)
        except DdrepError as error:
            self.mission.refuse(str(error))

    def _serve(self, name: str, action: Callable[[], str]) -> Any:
        def on_request(_: Any, response: Any) -> Any:
            try:
                response.success, response.message = True, action()
            except DdrepError as error:
                response.success, response.message = False, str(error)
            return response

        return self.create_service(Trigger, name, on_request)

    def _start(self, *, anew: bool = False) -> str:
        obstacle = self._obstacle(self._driver.now())
        if obstacle and self.mission.phase != WAITING:
            raise DdrepError(f"Cannot start: waiting for {obstacle}.")
        answer = self.mission.start(anew=anew)
        return f"{answer} First waiting for {obstacle}." if obstacle else answer

    def _stop(self) -> str:
        self.mission.fall_back("Stopped by ddrep/stop.")
        self._driver.rest(self._driver.now())
        return "Stopped."

    def _obstacle(self, now: float) -> str:
        return self.loop.obstacle(now) + self._outputs.hint(self.loop.sampler.silent(now))

    def _chores(self) -> None:
        self._outputs.connect()
        self._driver.connect()
        now = self._driver.now()
        silent = self.loop.sampler.silent(now)
        # Twice in a row, since after a stall of this process the messages are there but unread.
        if (silent and self._suspect) or not self.loop.sampler.dt:
            self._driver.lose(f"{silent} is stale.", now)
        self._suspect = bool(silent)
        waiting_for = awaited(self.loop, now) + self._outputs.hint(silent)
        self.mission.lapse(waiting_for)
        self._status.update(self.loop, now, waiting_for)
